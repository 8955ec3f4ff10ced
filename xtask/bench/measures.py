"""The things that the benchmark times. Each returns a sample with `mlups`, `seconds` or both."""

import json
import os
import subprocess
import sys
import time
from dataclasses import dataclass
from pathlib import Path
from statistics import median
from typing import Any

Sample = dict[str, Any]
OBLIQUE = [0.3, 0.2, 0.1]


def spread(values: list[float], digits: int) -> str:
    return f"{median(values):.{digits}f} ({min(values):.{digits}f}–{max(values):.{digits}f})"


def report_of(command: list[Any], **environment: str) -> Sample:
    permissive = {"OMPI_ALLOW_RUN_AS_ROOT": "1", "OMPI_ALLOW_RUN_AS_ROOT_CONFIRM": "1"}
    words = [str(word) for word in command]
    done = subprocess.run(words, env=os.environ | permissive | environment, capture_output=True, text=True)
    if done.returncode != 0:
        sys.exit(f"{' '.join(words)} failed:\n{done.stderr}")
    return dict(json.loads(done.stdout))


@dataclass
class Bench:
    stablb: Path
    baked: Path
    folder: Path
    size: int
    threads: int

    def stepper(self, *flags: Any, ranks: int = 1, **environment: str) -> Sample:
        launcher = ["mpirun", "-n", ranks] if ranks > 1 else []
        common = ["--size", self.size, "--threads", self.threads // ranks, "--samples", 1, "--json"]
        return report_of([*launcher, self.stablb, "bench", *common, *flags], **environment)

    def operator(self, name: str, flags: str) -> Path:
        """The operator file that `gen` writes for these flags."""
        report_of([self.stablb, "gen", *flags.split(), "--name", name, "--lang", "c", "--out", self.folder, "--json"])
        return self.folder / f"{name}.json"

    def lbmpy(self, stencil: str) -> Sample:
        return report_of([sys.executable, Path(__file__).with_name("lbmpy_peer.py"), stencil, self.size, self.threads])

    def run(self, text: str) -> Sample:
        case = self.folder / "case.toml"
        case.write_text("output.final_checkpoint = false\n" + text)
        flags = ["--out", self.folder / "result", "--overwrite", "--threads", self.threads, "--json"]
        return report_of([self.stablb, "run", case, *flags])

    def case(self, mach: list[float], precision: str, full: bool) -> Sample:
        """A grid of `size` cubed with its layers: periodic, or with a wall, a source, probes and output."""
        n, layer = self.size, self.size // 12 if full else 0
        cells = [n - 2 * layer, n - 2 * layer, n - layer]
        text = f"medium = {{ sound_speed = 1, density = 1, mach = {mach} }}\ntime.end = 50\n"
        text += f"grid = {{ size = {cells}, cells = {cells} }}\nscheme.precision = '{precision}'\n"
        text += "initial.p = '1 + x'\n"
        if full:
            absorbing = f"{{ kind = 'absorbing', width = {layer} }}"
            text += f"boundary = {{ x = {absorbing}, y = {absorbing}, z_min = 'slip', z_max = {absorbing} }}\n"
            shape = f"exp(-ln(2) * ((x - {n // 3})^2 + (y - {n // 3})^2 + (z - {n // 3})^2) / 9)"
            text += f"source = [{{ shape = '{shape}', mass = 'sin(t / 5)' }}]\n"
            text += "output.formats = ['vti', 'png']\n"
            for k in range(16):
                text += f"[[probe]]\nname = 'm{k}'\nposition = {[n * (0.1 + 0.04 * k)] * 3}\n"
        return self.run(text)

    def emitted(self, sizes: list[int], rounds: int) -> Sample:
        """The emitted kernels beside lbmpy: a `table`, and its `samples`."""
        flags = ["--stablb", self.stablb, "--threads", self.threads, "--rounds", rounds, "--sizes", *sizes]
        return report_of([sys.executable, Path(__file__).with_name("emitted.py"), *flags])

    def command(self, *words: Any) -> Sample:
        """The wall time of a whole command, from the start of the process."""
        start = time.perf_counter()
        report_of([self.stablb, *words, "--out", self.folder / "command", "--json"])
        return {"seconds": time.perf_counter() - start}
