"""The time to carry a spherical pulse ten half-widths within an error, beside DRP finite differences.
Each method gets about the smallest grid that is accurate enough."""

import subprocess
import sys
import time
from collections.abc import Callable
from functools import partial
from itertools import product
from pathlib import Path

import numpy as np
from measures import OBLIQUE, Bench, Sample, report_of, spread

# Each flow, with the cells that we and DRP need for an error of 1%, as a first guess.
FLOWS = {
    "At rest": ([0.0, 0.0, 0.0], 114, 96),
    "Mach (0.3, 0, 0)": ([0.3, 0.0, 0.0], 122, 100),
    "Mach (0.3, 0.2, 0.1)": (OBLIQUE, 125, 108),
}
TYPES = {"f64": "double", "f32": "float"}
# Steps for each cell along an axis. With fewer, the error of Runge-Kutta needs a finer grid.
DRP_STEPS = (0.45, 0.6)


def ours(bench: Bench, precision: str, mach: list[float], n: int) -> Sample:
    began = time.perf_counter()
    sample = bench.run(
        f"medium = {{ sound_speed = 1, density = 1, mach = {mach} }}\ntime.end = 10\n"
        f"grid = {{ origin = {[-15] * 3}, size = {[30] * 3}, cells = {[n] * 3} }}\n"
        f"scheme = {{ dispersion = 'corrected', precision = '{precision}' }}\n"
        "initial.p = 'exp(-ln(2) * (x^2 + y^2 + z^2))'\n"
    )
    whole = time.perf_counter() - began
    with np.load(bench.folder / "result/final.npz") as final:
        t = float(final["t"])
        offsets = [(final[axis] - speed * t + 15) % 30 - 15 for axis, speed in zip("xyz", mach, strict=True)]
        r = np.sqrt(sum(offset**2 for offset in np.meshgrid(*offsets, indexing="ij", sparse=True))) + 1e-9
        exact = sum(s * np.exp2(-s * s) for s in (r - t, r + t)) / (2 * r)
        error = float(np.abs(final["p"] - exact).max() / np.abs(exact).max())
    steps = sample["steps"] + sample["extra_steps"]
    seconds = n**3 * steps / 1e6 / sample["mlups"]
    return {"n": n, "error": error, "seconds": seconds, "whole": whole, "steps": steps}


def drp(bench: Bench, precision: str, mach: list[float], share: float, n: int) -> Sample:
    program = bench.folder / f"drp-{precision}"
    if not program.exists():
        flags = ["-O3", "-march=native", "-fopenmp", f"-DREAL={TYPES[precision]}"]
        subprocess.run(["gcc", *flags, Path(__file__).with_name("drp.c"), "-lm", "-o", program], check=True)
    steps = round(share * n)
    return report_of([program, n, steps, *mach], OMP_NUM_THREADS=str(bench.threads)) | {"n": n, "steps": steps}


def coarsest(measure: Callable[[int], Sample], guess: int, error: float) -> Sample:
    """A sample whose error is just within `error`. Errors fall at about the third power of the cells."""
    found = measure(round(guess * (0.01 / error) ** (1 / 3)))
    for trial in range(12):
        if found["error"] <= error and (trial > 0 or found["error"] > 0.92 * error):
            return found
        factor = min((found["error"] / error) ** (1 / 3), 1.3)
        found = measure(max(int(found["n"] * factor) + 1, 8))
    sys.exit(f"no grid up to {found['n']} cells reaches an error of {error}")


def samples(bench: Bench, error: float, rounds: int) -> dict[str, list[dict[str, list[Sample]]]]:
    """For each flow, round and precision, our sample and that of DRP."""
    found: dict[str, list[dict[str, list[Sample]]]] = {}
    for name, (mach, our_guess, their_guess) in FLOWS.items():
        print(f"time to an answer: {name}", file=sys.stderr)
        tried = [coarsest(partial(drp, bench, "f32", mach, share), their_guess, error) for share in DRP_STEPS]
        best = min(tried, key=lambda attempt: attempt["n"] ** 3 * attempt["steps"])
        cells, share = coarsest(partial(ours, bench, "f32", mach), our_guess, error)["n"], best["steps"] / best["n"]
        found[name] = [
            {kind: [ours(bench, kind, mach, cells), drp(bench, kind, mach, share, best["n"])] for kind in TYPES}
            for _ in range(rounds)
        ]
    return found


def table(found: dict[str, list[dict[str, list[Sample]]]]) -> str:
    lines = ["| Flow | Our grid, steps and error | DRP's |", "|---|---|---|"]
    for name, rounds in found.items():
        grids = [f"{run['n']}³, {run['steps']} steps, {run['error']:.2%}" for run in rounds[0]["f64"]]
        lines.append(f"| {' | '.join([name, *grids])} |")
    heads = ["Flow and precision", "Our seconds", "DRP's seconds", "Ours over DRP's", "Seconds of our whole command"]
    lines += ["", f"| {' | '.join(heads)} |", "|---" * len(heads) + "|"]
    for (name, rounds), kind in product(found.items(), TYPES):
        pairs = [measured[kind] for measured in rounds]
        seconds = [
            [our["seconds"], their["seconds"], our["seconds"] / their["seconds"], our["whole"]] for our, their in pairs
        ]
        columns = [spread(list(column), 2) for column in zip(*seconds, strict=True)]
        lines.append(f"| {' | '.join([f'{name}, {kind}', *columns])} |")
    return "\n".join(lines)
