"""Models of equations: their stepper's speed beside Euler's D3Q19, and the time to an answer beside Yee's scheme."""

import subprocess
import time
from functools import partial
from pathlib import Path

import numpy as np
from answer import coarsest
from measures import Bench, Sample, report_of, spread

FOLDER = Path(__file__).resolve().parents[2] / "examples/models"
# `cargo xtask bench` bakes the same, under these names.
MODELS = ("shallow-water", "elastic-2d", "euler-entropy", "maxwell-3d", "elastic-3d")
# The pulse stays within so many half-widths of the origin. The cells that we and Yee need for 1% are first guesses.
SIZE, CELLS = 14, (125, 229)


def speeds(bench: Bench, rounds: int) -> str:
    heads = ["Model", "Populations", "Seconds to fit", "MLUPS", "Bytes over Euler's D3Q19", "The same, baked"]
    lines = [f"| {' | '.join(heads)} |", "|---" * len(heads) + "|"]
    for name in MODELS:
        began, symbol = time.perf_counter(), name.replace("-", "_")
        operator = bench.operator(symbol, f"--model {FOLDER / name}.toml --dispersion corrected")
        seconds = time.perf_counter() - began
        size = bench.size * 2 // 3 if name.endswith("3d") else round(2048 * (bench.size / 192) ** 1.5)
        measure = partial(bench.stepper, "--operator", operator, "--size", size)
        usual = partial(bench.stepper, "--lattice", "D3Q19", "--size", bench.size * 2 // 3)
        samples = [(usual(), measure(STABLB_KERNEL="unrolled"), measure()) for _ in range(rounds)]
        flows = np.array([[sample["mlups"] * sample["bytes_per_cell"] for sample in each] for each in samples])
        installed, baked = (spread(list(flows[:, column] / flows[:, 0]), 2) for column in (1, 2))
        cells = [name, str(samples[0][1]["bytes_per_cell"] // 16), f"{seconds:.1f}"]
        cells += [spread([each[1]["mlups"] for each in samples], 0), installed]
        lines.append(f"| {' | '.join(cells)} | {baked if 'baked' in samples[0][2]['kernel'] else 'not baked'} |")
    return "\n".join(lines)


def ours(bench: Bench, n: int) -> Sample:
    began, slope = time.perf_counter(), "2*ln(2)*exp(-ln(2)*(x^2 + y^2 + z^2))"
    walls = (
        f"{axis} = {{ kind = 'slip', zero = '{odd}' }}" for axis, odd in zip("xyz", ("Ey", "Ex", "Ez"), strict=True)
    )
    sample = bench.run(
        f"model = {{ file = '{FOLDER}/maxwell-3d.toml', parameters = {{ eps = 1, mu = 1 }} }}\ntime.end = 10\n"
        f"grid = {{ size = {[SIZE] * 3}, cells = {[n] * 3} }}\nboundary = {{ {', '.join(walls)} }}\n"
        f"scheme = {{ dispersion = 'corrected', precision = 'f32' }}\n"
        f"initial = {{ Ex = '-y*{slope}', Ey = 'x*{slope}' }}\n"
    )
    whole = time.perf_counter() - began
    with np.load(bench.folder / "result/final.npz") as final:
        x, y, z = np.meshgrid(*(final[axis] for axis in "xyz"), indexing="ij", sparse=True)
        r, t = np.sqrt(x * x + y * y + z * z), float(final["t"])
        exact = sum(np.exp2(-s * s) * (1 - 2 * np.log(2) * s * s - s / r) for s in (r - t, r + t)) * y / (2 * r * r)
        error = float(np.abs(final["Ex"] - exact).max() / np.abs(exact).max())
    steps = sample["steps"] + sample["extra_steps"]
    return {"n": n, "error": error, "seconds": n**3 * steps / 1e6 / sample["mlups"], "whole": whole, "steps": steps}


def yee(bench: Bench, n: int) -> Sample:
    program = bench.folder / "yee"
    if not program.exists():
        flags = ["-O3", "-march=native", "-fopenmp", "-DREAL=float"]
        subprocess.run(["gcc", *flags, Path(__file__).with_name("yee.c"), "-lm", "-o", program], check=True)
    began = time.perf_counter()
    return report_of([program, n], OMP_NUM_THREADS=str(bench.threads)) | {"whole": time.perf_counter() - began}


def beside_yee(bench: Bench, error: float, rounds: int) -> str:
    methods = {"stablb": partial(ours, bench), "Yee": partial(yee, bench)}
    cells = [coarsest(method, guess, error)["n"] for method, guess in zip(methods.values(), CELLS, strict=True)]
    pairs = [[method(n) for method, n in zip(methods.values(), cells, strict=True)] for _ in range(rounds)]
    lines = [
        "| Maxwell's, in f32 | Grid, steps and error | Seconds of stepping | Of the whole command |",
        "|---|---|---|---|",
    ]
    for name, runs in zip(methods, zip(*pairs, strict=True), strict=True):
        times = " | ".join(spread([run[key] for run in runs], 1) for key in ("seconds", "whole"))
        lines.append(f"| {name} | {runs[0]['n']}³, {runs[0]['steps']} steps, {runs[0]['error']:.2%} | {times} |")
    ratios = " | ".join(spread([our[key] / their[key] for our, their in pairs], 2) for key in ("seconds", "whole"))
    return "\n".join([*lines, f"| Ours over Yee's | | {ratios} |"])
