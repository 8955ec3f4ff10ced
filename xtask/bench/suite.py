"""The benchmark behind `cargo xtask bench`. It goes round all measures several times, so that noise
falls on each alike, and reports medians with their range. Ratios are taken within a round."""

import argparse
import json
import sys
import tempfile
from collections.abc import Callable
from functools import partial
from pathlib import Path
from statistics import median

import answer
import arrays
import costs
import jet
import models
from matplotlib.figure import Figure
from measures import Bench, Sample, spread

Samples = dict[str, list[Sample]]
CASES = {"D3Q33": [0.3, 0.2, 0.0], "D3Q19": [0.3, 0.0, 0.0]}
BASE = "D3Q33 f64"
VARIANT = f"{BASE}, "
TIMED = "stablb"
FITTED = "--mach 0.3,0.2,0.1 --method fitted"
PARTS = ("emitted", "kernels", "costs", "walls", "open", "arrays", "answer", "jet", "models", "yee", "stepper")


def plan(bench: Bench) -> dict[str, Callable[[], Sample]]:
    """Measures that are compared stand next to each other."""
    step, size, plane = bench.stepper, bench.size, round(4096 * (bench.size / 192) ** 1.5)
    every: dict[str, Callable[[], Sample]] = {
        "lbmpy D3Q19 f64": partial(bench.lbmpy, "D3Q19"),
        "D3Q19 f64": partial(step, "--lattice", "D3Q19"),
        "D3Q19 f64, one thread": partial(step, "--lattice", "D3Q19", "--threads", 1),
        "D3Q19 f32": partial(step, "--lattice", "D3Q19", "--precision", "f32"),
        "lbmpy D3Q27 f64": partial(bench.lbmpy, "D3Q27"),
        f"{BASE}, one thread": partial(step, "--threads", 1),
        BASE: step,
        f"{BASE}, ranks for threads": partial(step, ranks=bench.threads),
    }
    for other in (size - 2, size + 1, size * 4 // 3, round(size * 10 ** (1 / 3))):
        every[f"{BASE}, size {other}"] = partial(step, "--size", other)
    every |= {
        f"{BASE}, baked": partial(step, "--operator", bench.baked),
        f"{BASE}, no tiles": partial(step, STABLB_TILE="1"),
        f"{BASE}, AVX2": partial(step, STABLB_ISA="avx2"),
        f"{BASE}, portable": partial(step, STABLB_ISA="portable"),
        "D3Q33 f32": partial(step, "--precision", "f32"),
    }
    for lattice in ("D2Q9", "D2Q13"):
        for precision in ("f64", "f32"):
            every[f"{lattice} {precision}"] = partial(
                step, "--lattice", lattice, "--precision", precision, "--size", plane
            )
    for lattice, mach in CASES.items():
        for kind in ("periodic", "full"):
            every[f"run {lattice} f64, {kind} case"] = partial(bench.case, mach, "f64", kind == "full")
    every["run D3Q19 f32, full case"] = partial(bench.case, CASES["D3Q19"], "f32", True)
    for words in ("gen --mach 3/20,1/10,1/5 --exact", f"gen {FITTED}", "map"):
        every[f"stablb {words}"] = partial(bench.command, *words.split())
    return every


def tables(samples: Samples, size: int) -> str:
    def of(name: str, key: str = "mlups") -> list[float]:
        return [sample[key] for sample in samples[name]]

    def ratio(first: str, second: str, key: str = "mlups") -> str:
        return spread([a / b for a, b in zip(of(first, key), of(second, key), strict=True)], 2)

    lines = ["| Measure | MLUPS | Bandwidth, GB/s | Share of the roofline |", "|---|---|---|---|"]
    for name in (name for name in samples if not name.startswith(TIMED)):
        rest = " | "
        if "bandwidth_gbs" in samples[name][0]:
            rest = f"{spread(of(name, 'bandwidth_gbs'), 0)} | {spread(of(name, 'roofline_fraction'), 2)}"
        lines.append(f"| {name} | {spread(of(name), 0)} | {rest} |")

    pairs = [("D3Q19 f64", "lbmpy D3Q19 f64"), (BASE, "lbmpy D3Q27 f64")]
    pairs += [(name, f"{name}, one thread") for name in ("D3Q19 f64", BASE)]
    pairs += [(f"run {lattice} f64, full case", f"run {lattice} f64, periodic case") for lattice in CASES]
    lines += ["", "| Speed of | Against | Ratio |", "|---|---|---|"]
    lines += [f"| {first} | {second} | {ratio(first, second)} |" for first, second in pairs]
    for name in (name for name in samples if name.startswith(VARIANT) and "one thread" not in name):
        lines.append(
            f"| {name} | {BASE} | {spread([sample['mlups'] / sample['baseline'] for sample in samples[name]], 2)} |"
        )

    lines += ["", "| Peak memory of | Over q × size × cells |", "|---|---|"]
    in_full = [
        ("run D3Q33 f64, full case", 33 * 8),
        ("run D3Q19 f64, full case", 19 * 8),
        ("run D3Q19 f32, full case", 19 * 4),
    ]
    for name, cell in [*in_full, (BASE, 33 * 8), (f"{BASE}, ranks for threads", 33 * 8)]:
        if all(of(name, "peak_memory_bytes")):
            lines.append(f"| {name} | {max(of(name, 'peak_memory_bytes')) / cell / size**3:.3f} |")
    lines += ["", f"Each rank sends {samples[f'{BASE}, ranks for threads'][0]['halo_bytes']} bytes a step."]

    lines += ["", "| Command | Seconds |", "|---|---|"]
    lines += [f"| `{name}` | {spread(of(name, 'seconds'), 2)} |" for name in samples if name.startswith("stablb")]
    return "\n".join([*lines, "", "lbmpy's collision is nonlinear and does more arithmetic."])


def kernels(bench: Bench, rounds: int) -> str:
    """The stepper on its other kinds of kernel, each against the usual one just before it."""
    small, medium, large = (partial(bench.stepper, "--lattice", name) for name in ("D3Q19", "D3Q27", "D3Q33"))

    def of(name: str, flags: str) -> Callable[..., Sample]:
        return partial(bench.stepper, "--operator", bench.operator(name, flags))

    fitted, single = of("fitted", FITTED), ("--precision", "f32")
    pairs: dict[str, tuple[Callable[[], Sample], Callable[[], Sample]]] = {
        "D3Q19, fitted": (small, fitted),
        "D3Q19, fitted, both in f32": (partial(small, *single), partial(fitted, *single)),
        "D3Q19, fitted, both on AVX2": (partial(small, STABLB_ISA="avx2"), partial(fitted, STABLB_ISA="avx2")),
        "D3Q27, fitted": (medium, of("larger", f"{FITTED} --lattice D3Q27")),
        "D3Q19 in lbmpy's order": (small, of("ordered", "--mach 0.3,0,0 --order lbmpy")),
        "D3Q19 on the general loop": (small, partial(small, STABLB_KERNEL="general")),
        "D3Q33 on the general loop": (large, partial(large, STABLB_KERNEL="general")),
    }
    lines = ["| The stepper, in f64 | Over the paper's operator on its unrolled kernel |", "|---|---|"]
    for name, (usual, other) in pairs.items():
        speeds = [(usual()["mlups"], other()["mlups"]) for _ in range(rounds)]
        lines.append(f"| {name} | {spread([second / first for first, second in speeds], 2)} |")
    return "\n".join(lines)


def stepper(bench: Bench, rounds: int) -> Samples:
    measures = plan(bench)
    samples: Samples = {name: [] for name in measures}
    for number in range(rounds):
        for name, measure in measures.items():
            # The machine drifts within seconds, so each variant gets a baseline of its own.
            baseline = {"baseline": measures[BASE]()["mlups"]} if name.startswith(VARIANT) else {}
            samples[name].append(measure() | baseline)
            print(f"round {number + 1} of {rounds}: {name}", file=sys.stderr)
    return samples


def chart(samples: Samples, path: Path) -> None:
    shown = {
        name: [sample["mlups"] for sample in taken] for name, taken in samples.items() if not name.startswith(TIMED)
    }
    figure = Figure(figsize=(9, 1.5 + 0.26 * len(shown)), layout="constrained")
    axes = figure.subplots()
    for row, (name, speeds) in enumerate(shown.items()):
        middle, colour = median(speeds), "#d55e00" if name.startswith("lbmpy") else "#0072b2"
        axes.barh(row, middle, color=colour, xerr=[[middle - min(speeds)], [max(speeds) - middle]])
        if "roofline_fraction" in samples[name][0]:
            roofline = median(sample["mlups"] / sample["roofline_fraction"] for sample in samples[name])
            axes.plot(
                roofline,
                row,
                "D",
                color="#f0e442",
                markeredgecolor="black",
                label="memory roofline" * (row == 1),
            )
    axes.set_yticks(range(len(shown)), list(shown))
    axes.set(xlabel="million cell updates a second: median and range", ylim=(len(shown) - 0.4, -0.6))
    axes.legend()
    figure.savefig(path, dpi=90)


def main() -> None:
    parser = argparse.ArgumentParser("cargo xtask bench", epilog="Example: cargo xtask bench --rounds 3")
    parser.add_argument("--stablb", type=Path, required=True, help=argparse.SUPPRESS)
    parser.add_argument("--baked", type=Path, required=True, help=argparse.SUPPRESS)
    parser.add_argument("--rounds", type=int, default=5, help="times round all measures")
    parser.add_argument("--size", type=int, default=192, help="cells along each axis in 3D; 192 needs 22 GB")
    parser.add_argument("--sizes", type=int, choices=(1, 2, 3), default=3, help="sizes for the emitted kernels")
    parser.add_argument("--only", nargs="+", choices=PARTS, default=PARTS, help="the parts to measure")
    parser.add_argument("--threads", type=int, default=2)
    parser.add_argument("--error", type=float, default=0.01, help="the error to reach on the pulse")
    parser.add_argument("--out", type=Path, default=Path("target/bench"), help="folder for the table and the chart")
    parser.add_argument("--json", action="store_true", help="print every sample as JSON")
    arguments = parser.parse_args()
    if arguments.rounds < 1 or arguments.size < 24 or arguments.threads < 1 or arguments.error <= 0:
        parser.error("give at least one round, one thread, a size of 24 and an error above zero")
    arguments.out.mkdir(parents=True, exist_ok=True)
    texts, samples = [], {}
    with tempfile.TemporaryDirectory() as folder:
        bench = Bench(arguments.stablb, arguments.baked, Path(folder), arguments.size, arguments.threads)
        if "emitted" in arguments.only:
            print("the emitted kernels", file=sys.stderr)
            sizes = [arguments.size, arguments.size - 2, arguments.size * 4 // 3]
            emitted = bench.emitted(sizes[: arguments.sizes], arguments.rounds)
            (arguments.out / "emitted.json").write_text(json.dumps(emitted["samples"]))
            texts.append(emitted["table"])
        if "kernels" in arguments.only:
            texts.append(kernels(bench, arguments.rounds))
        if "costs" in arguments.only:
            texts.append(costs.table(bench, arguments.rounds))
        if "walls" in arguments.only:
            texts.append(costs.table(bench, arguments.rounds, costs.walls))
        if "answer" in arguments.only:
            found = answer.samples(bench, arguments.error, arguments.rounds)
            (arguments.out / "answer.json").write_text(json.dumps(found))
            texts.append(answer.table(found))
        if "open" in arguments.only:
            texts.append(costs.open_faces(bench, arguments.rounds))
        if "arrays" in arguments.only:
            texts.append(arrays.table(bench, arguments.rounds))
        if "jet" in arguments.only:
            texts.append(jet.table(bench, arguments.rounds))
        if "models" in arguments.only:
            texts.append(models.speeds(bench, arguments.rounds))
        if "yee" in arguments.only:
            texts.append(models.beside_yee(bench, arguments.error, arguments.rounds))
        if "stepper" in arguments.only:
            samples = stepper(bench, arguments.rounds)
            (arguments.out / "samples.json").write_text(json.dumps(samples))
            chart(samples, arguments.out / "speed.png")
            texts.append(f"{tables(samples, arguments.size)}\nThe chart is {arguments.out / 'speed.png'}.")
    (arguments.out / "speed.md").write_text("\n\n".join(texts) + "\n")
    print(json.dumps(samples) if arguments.json else "\n\n".join(texts))


if __name__ == "__main__":
    main()
