"""Times the emitted kernels beside lbmpy's, in one process and on the same memory. Prints a table of
ratios, each taken within a round."""

import argparse
import ctypes
import json
import os
import subprocess
import sys
import tempfile
from collections.abc import Callable
from functools import partial
from pathlib import Path
from statistics import median
from typing import Any

import lbmpy_peer as peer
from measures import report_of, spread

HERE = Path(__file__).resolve().parent
# Each of our operators with its flags, its ghost layers and lbmpy's nearest stencil.
LATTICES = {
    "D3Q19": ("--mach 0.3,0,0", 1, "D3Q19"),
    "D3Q19 fitted": ("--mach 0.3,0.2,0.1 --method fitted", 1, "D3Q19"),
    "D3Q33": ("--mach 0.3,0.2,0.1", 2, "D3Q27"),
}
COMPILERS = ("gcc", "clang")
FLAGS = ["-O3", "-march=native", "-fopenmp"]
STEPS, BLOCKED_STEPS, DEPTH = 4, 24, 6
HELPED = {"in place": "Rust with the host's prefetch", "two arrays": "Rust with the host's prefetch and stores"}
Measures = dict[str, Callable[[], float]]


class Strides(ctypes.Structure):
    _fields_ = [(name, ctypes.c_int64) for name in ("population", "x", "y", "z")]


class Box(ctypes.Structure):
    _fields_ = [("lo", ctypes.c_int64 * 3), ("hi", ctypes.c_int64 * 3)]


class Grid(ctypes.Structure):
    _fields_ = [("strides", Strides), ("box", Box), ("length", ctypes.c_size_t)]


def build(stablb: Path, lattice: str, folder: Path) -> dict[str, ctypes.CDLL]:
    """The kernels under each compiler, with the flags that the manual gives."""
    run = partial(subprocess.run, check=True, cwd=folder, stdout=subprocess.DEVNULL)
    run(
        [
            stablb,
            "gen",
            *LATTICES[lattice][0].split(),
            "--lattice",
            lattice[:5],
            "--lang",
            "c,rust",
            "--precision",
            "f64",
        ]
    )
    for compiler in COMPILERS:
        run([compiler, *FLAGS, "-fPIC", "-c", "lee.c"])
        run([compiler, *FLAGS, "-shared", "lee.o", "-o", f"{compiler}.so"])
        run([compiler, *FLAGS, "-I.", HERE / "../../examples/hosts/c/blocked.c", "lee.o", "-lm", "-o", compiler])
    (folder / "sweeps.rs").write_text((HERE / "sweeps.rs").read_text())
    flags = ["--edition=2024", "-Copt-level=3", "-Ctarget-cpu=native", "--crate-type=cdylib"]
    run(["rustc", *flags, "sweeps.rs", "-o", "rust.so"])
    return {name: ctypes.CDLL(str(folder / f"{name}.so")) for name in (*COMPILERS, "rust")}


def ours(libraries: dict[str, ctypes.CDLL], memory: list[Any], lattice: str, size: int, threads: int) -> Measures:
    ghosts = LATTICES[lattice][1]
    arrays = [peer.populations(block, int(lattice[3:5]), size, ghosts) for block in memory]
    x, y, z, population = (stride // 8 for stride in arrays[0].strides)
    strides, box = Strides(population, x, y, z), Box((ghosts,) * 3, (ghosts + size,) * 3)
    grid = ctypes.byref(Grid(strides, box, population * int(lattice[3:5])))
    f, sizes = [ctypes.c_void_p(array.ctypes.data) for array in arrays], [ctypes.c_int64(size)] * 3
    # The step gets its arrays as malloc gives them.
    whole = [ctypes.c_void_p(block.ctypes.data) for block in memory]

    def in_c(library: ctypes.CDLL) -> dict[str, peer.Sweep]:
        return {
            "in place": lambda k: library.lee_sweep_in_place_f64(f[0], strides, box, k % 2),
            "two arrays": lambda k: library.lee_sweep_f64(f[k % 2], f[1 - k % 2], strides, box),
            "step": lambda k: library.lee_step_f64(whole[k % 2], whole[1 - k % 2], *sizes),
        }

    def alone(step: peer.Sweep) -> float:
        libraries["gcc"].omp_set_num_threads(1)
        speed = peer.mlups(step, size, 2)
        libraries["gcc"].omp_set_num_threads(threads)
        return speed

    measures: Measures = {}
    for compiler in COMPILERS:
        for name, step in in_c(libraries[compiler]).items():
            measures[f"{name}, {compiler}"] = partial(peer.mlups, step, size, STEPS)
    in_rust: dict[str, peer.Sweep] = {
        "in place": lambda k: libraries["rust"].in_place(f[0], grid, k % 2),
        "two arrays": lambda k: libraries["rust"].two_arrays(f[k % 2], f[1 - k % 2], grid),
    }
    helped: dict[str, peer.Sweep] = {
        "in place": lambda k: libraries["rust"].prefetching(f[0], grid, k % 2),
        "two arrays": lambda k: libraries["rust"].streaming(f[k % 2], f[1 - k % 2], grid),
    }
    for name, step in in_rust.items():
        measures[f"{name}, one thread"] = partial(alone, in_c(libraries["gcc"])[name])
        measures[f"{name}, Rust"] = partial(alone, step)
        measures[f"{name}, {HELPED[name]}"] = partial(alone, helped[name])
    return measures


def blocked(program: Path, size: int) -> float:
    return float(report_of([program, size, BLOCKED_STEPS, DEPTH])["mlups"])


def sample(measures: Measures, rounds: int) -> dict[str, list[float]]:
    """The speeds in each round, after one to warm up. lbmpy's best variant is that of the best median."""
    speeds = [{name: measure() for name, measure in measures.items()} for _ in range(rounds + 1)][1:]
    samples = {name: [measured[name] for measured in speeds] for name in measures}
    for name, patterns in (("lbmpy in place", peer.IN_PLACE), ("lbmpy pull", ("pull",))):
        samples[name] = max((samples[variant] for variant in measures if variant.startswith(patterns)), key=median)
    return samples


def table(results: dict[str, dict[int, dict[str, list[float]]]]) -> str:
    pairs = [(f"{name}, {compiler}", "lbmpy in place") for name in ("in place", "blocked") for compiler in COMPILERS]
    pairs += [(f"{name}, {compiler}", "lbmpy pull") for name in ("two arrays", "step") for compiler in COMPILERS]
    pairs += [(f"{name}, {rust}", f"{name}, one thread") for name in HELPED for rust in ("Rust", HELPED[name])]
    sizes = list(next(iter(results.values())))
    lines = [f"| Emitted kernel | Against | {' | '.join(f'{n}³' for n in sizes)} | MLUPS at {sizes[0]}³ |"]
    lines.append("|---" * (len(sizes) + 3) + "|")
    for lattice, by_size in results.items():
        first = by_size[sizes[0]]
        for name, other in (pair for pair in pairs if pair[0] in first):
            ratios = [spread([a / b for a, b in zip(s[name], s[other], strict=True)], 2) for s in by_size.values()]
            against = other.replace("lbmpy", f"lbmpy {LATTICES[lattice][2]}").replace("one thread", "gcc")
            speeds = f"{median(first[name]):.0f} against {median(first[other]):.0f}"
            lines.append(f"| {' | '.join([f'{lattice} {name}', against, *ratios, speeds])} |")
    return "\n".join(lines)


def main() -> None:
    parser = argparse.ArgumentParser()
    parser.add_argument("--stablb", type=Path, required=True)
    parser.add_argument("--sizes", type=int, nargs="+", required=True)
    parser.add_argument("--rounds", type=int, required=True)
    parser.add_argument("--threads", type=int, required=True)
    arguments = parser.parse_args()
    # clang's threads would spin for long after a loop, on the cores that gcc's need next.
    os.environ |= {"OMP_NUM_THREADS": str(arguments.threads), "KMP_BLOCKTIME": "1"}
    results: dict[str, dict[int, dict[str, list[float]]]] = {}
    for lattice, (_, ghosts, stencil) in LATTICES.items():
        with tempfile.TemporaryDirectory() as folder:
            libraries = build(arguments.stablb.resolve(), lattice, Path(folder))
            for size in arguments.sizes:
                print(f"emitted kernels: {lattice} at {size}", file=sys.stderr)
                memory = [peer.memory_for(int(lattice[3:5]), size, ghosts) for _ in range(2)]
                arrays = [peer.populations(block, int(stencil[3:]), size, 1) for block in memory]
                theirs = peer.variants(stencil, arrays, ("pull", *peer.IN_PLACE))
                measures: Measures = {name: partial(peer.mlups, step, size, STEPS) for name, step in theirs.items()}
                measures |= ours(libraries, memory, lattice, size, arguments.threads)
                for compiler in COMPILERS if stencil == "D3Q19" else ():
                    measures[f"blocked, {compiler}"] = partial(blocked, Path(folder) / compiler, size)
                results.setdefault(lattice, {})[size] = sample(measures, arguments.rounds)
                print(table({lattice: {size: results[lattice][size]}}), file=sys.stderr)
                del memory, arrays, theirs, measures
    print(json.dumps({"table": table(results), "samples": results}))


if __name__ == "__main__":
    main()
