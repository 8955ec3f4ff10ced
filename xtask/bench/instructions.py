"""Counts the instructions that the kernels take for a cell, with NEON and with AVX2, by tracing them in QEMU.

Usage: instructions.py ARM_PROGRAM X86_PROGRAM
"""

import json
import os
import re
import subprocess
import sys
import tempfile
from collections import Counter
from dataclasses import dataclass
from pathlib import Path

CELLS, STEPS = 512 * 4 * 4, 2
# The Mach numbers and the method of each.
KERNELS = {
    "D2Q9": ([0.2, 0], "paper"),
    "D2Q9, fitted": ([0.2, 0.1], "fitted"),
    "D3Q19": ([0.2, 0, 0], "paper"),
    "D3Q19, fitted": ([0.2, 0.1, 0.1], "fitted"),
    "D3Q33": ([0.2, 0.1, 0.1], "paper"),
}


@dataclass
class Machine:
    isa: str
    program: str
    emulator: str
    objdump: str
    # What marks an instruction that reads or writes the stack.
    stack: str


def output(*words: str | Path, **variables: str) -> str:
    return subprocess.run(words, capture_output=True, text=True, check=True, env=os.environ | variables).stdout


def write_case(program: str, mach: list[float], method: str, folder: Path) -> Path:
    """A case of a few steps. Its operator is derived beforehand, which would take long under the trace."""
    output(program, "gen", "--mach", ",".join(map(str, mach)), "--method", method, "--out", folder)
    step, cells = json.loads((folder / "lee.json").read_text())["cs2"] ** 0.5, [512, 4, 4] if mach[2:] else [512, 16]
    (folder / "case.toml").write_text(f"""
        medium = {{ sound_speed = 1, density = 1, mach = {mach} }}
        grid = {{ size = {cells}, cells = {cells} }}
        time.end = {STEPS * step}
        scheme.operator = 'lee.json'
        output = {{ formats = ['npz'], final_checkpoint = false }}
    """)
    return folder / "case.toml"


def per_cell(machine: Machine, case: Path) -> list[float]:
    """The instructions of the loops along rows, and those of them that use the stack."""
    log = case.with_name("log")

    def logged(*words: str | Path) -> str:
        output(*machine.emulator.split(), "-D", log, *words, STABLB_ISA=machine.isa, STABLB_TILE="1")
        return log.read_text()

    name = rf"\S*LoopsOf\d+{machine.isa}"
    symbols = re.findall(rf"(?m)^(\w+) .*\s(\w+)\s+{name}", output(machine.objdump, "-t", machine.program))
    loops = [range(int(start, 16), int(start, 16) + int(size, 16)) for start, size in symbols]
    base = int(re.findall(r"(?m)^([0-9a-f]+)-", logged("-d", "page", machine.program, "--version"))[0], 16)
    bounds = f"{base + min(loop.start for loop in loops):#x}..{base + max(loop.stop for loop in loops):#x}"
    run = [machine.program, "run", str(case), "--threads=1", "--overwrite", "--out", str(case.with_name("out"))]
    trace = logged("-d", "in_asm,exec,nochain", "-dfilter", bounds, *run)
    # QEMU lists each block of instructions once, and then names its address each time that it runs.
    runs = Counter(int(address, 16) for address in re.findall(rf"(?m)^Trace .*\[\w+/(\w+)/.* {name}", trace))
    totals = [0, 0]
    for address, block in dict(re.findall(rf"IN: {name}.*\n(?=0x(\w+))((?:0x.*\n)+)", trace)).items():
        # The bytes of a long x86 instruction go on in a line of their own.
        lines = [line for line in block.splitlines() if not re.fullmatch(r"0x\w+:( +[0-9a-f]{2})+ *", line)]
        totals[0] += runs[int(address, 16)] * len(lines)
        totals[1] += runs[int(address, 16)] * sum(machine.stack in line for line in lines)
    assert totals[0] > 0
    return [total / (CELLS * STEPS) for total in totals]


def main() -> None:
    machines = [
        Machine("neon", sys.argv[1], "qemu-aarch64 -L /usr/aarch64-linux-gnu", "aarch64-linux-gnu-objdump", "[sp"),
        Machine("avx2", sys.argv[2], "qemu-x86_64 -cpu max", "objdump", "(%rsp"),
    ]
    print("| Kernel | NEON | On the stack | AVX2 | On the stack |\n|---|---|---|---|---|")
    with tempfile.TemporaryDirectory() as folder:
        for name, (mach, method) in KERNELS.items():
            case = write_case(sys.argv[2], mach, method, Path(folder))
            cells = [f"{count:.1f}" for machine in machines for count in per_cell(machine, case)]
            print(f"| {name} | {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main()
