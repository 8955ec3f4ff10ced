"""Arm, under emulation: the emitted kernels against a dense matrix, and the program against this machine's."""

import json
import os
import shutil
from pathlib import Path

import numpy as np
import pytest
from kernels import DRIVERS, STRICT, dense_collision, generate
from support import EXAMPLES, PLAIN, execute

EMULATOR = ["qemu-aarch64", "-L", "/usr/aarch64-linux-gnu"]
COMPILER = "aarch64-linux-gnu-gcc"


def cross(test):
    return pytest.mark.long(pytest.mark.cross(test))


def on_arm(*words, **options):
    return execute(*EMULATOR, os.environ["STABLB_ARM"], *words, **options)


def check_one_step(name, file):
    """Runs the host that has just been built."""
    collision = dense_collision(name, file)
    f = (np.arange(len(collision) * 37 * 5 * 4) ** 2 % 101 / 50 - 1).reshape(-1, 4, 5, 37)
    streamed = np.array([np.roll(field, c, axis=(2, 1, 0)) for field, c in zip(f, file["velocities"], strict=True)])
    expected = np.tensordot(collision, streamed, 1).ravel()
    errors = abs(np.loadtxt(execute(*EMULATOR, "./host").stdout.splitlines()).T - expected).max(1)
    assert errors[0] < 1e-13 and errors[1] < 1e-5


@pytest.mark.parametrize("name", ["D3Q33", pytest.param("fitted D3Q19", marks=[pytest.mark.long, pytest.mark.cross])])
def test_the_emitted_c(name):
    file = generate(name)
    execute(COMPILER, "-std=c99", *STRICT, "-O2", "-I.", DRIVERS / "one_step.c", "lee.c", "-o", "host")
    check_one_step(name, file)


@cross
def test_the_emitted_rust():
    file = generate("D3Q33")
    rustc = [os.environ["ARM_RUSTC"], "--edition=2024", "-O", "--target=aarch64-unknown-linux-gnu", "-o", "host"]
    execute(*rustc, f"-Clinker={COMPILER}", shutil.copy(DRIVERS / "one_step.rs", "."))
    check_one_step("D3Q33", file)
    execute(*rustc, f"-Clinker={COMPILER}", shutil.copy(DRIVERS / "large.rs", "."))
    execute(*EMULATOR, "./host")


@cross
@pytest.mark.parametrize(
    "flags",
    [
        ["--u0", "0.1,0.05,0.2"],
        ["--mach", "0.3,-0.2,0.1", "--method", "fitted", "--dispersion", "corrected"],
        ["--model", EXAMPLES / "models/elastic-2d.toml"],
    ],
)
def test_generated_files_have_the_same_bytes(flags):
    words = ["gen", *flags, "--lang", "rust,c,cuda,fortran,opencl", "--out"]
    on_arm(*words, "arm")
    execute(PLAIN, *words, "here")
    arm, here = ({path.name: path.read_bytes() for path in Path(name).iterdir()} for name in ("arm", "here"))
    assert len(here) == 7 and arm == here


PLANE = """
grid = { size = [44, 30], cells = [44, 30] }
initial.p = 'exp(-((x - 14)^2 + (y - 15)^2)/20)'
probe = [{ name = 'mic', position = [20, 20] }]
"""
STILL = "medium = { sound_speed = 1, density = 1 }\n"
WIND = "medium = { sound_speed = '1 + y/300', density = '1 + x/200', mach = ['y/150', 0] }\n"
CASES = {
    "a wind with open faces": f"{PLANE}{WIND}boundary = {{ x = 'open', y = 'slip' }}\nscheme.dispersion = 'corrected'",
    "a wind in the paper's method": f"{PLANE}{WIND}boundary = {{ x = 'absorbing', y = 'slip' }}",
    "a body and a matched layer": f"{PLANE}{STILL}boundary = {{ x = 'pml', y = 'slip' }}\n"
    "body = [{ sphere = { centre = [32, 14], radius = 6 }, kind = 'impedance', impedance = 3 }]",
    "single precision in 3D": "medium = { sound_speed = 1, density = 1, mach = [0.2, 0.1, -0.1] }\n"
    "grid = { size = [37, 9, 8], cells = [37, 9, 8] }\nscheme = { method = 'fitted', precision = 'f32' }\n"
    "source = [{ position = [9, 4, 4], mass = 'sin(t/3)^3' }]\nprobe = [{ name = 'mic', position = [12, 4, 4] }]",
}


@cross
@pytest.mark.parametrize("name", CASES)
def test_a_run_agrees_to_rounding_and_its_checkpoint_moves_both_ways(name):
    def run(program, out, end, *flags, **options):
        Path("case.toml").write_text(f"{CASES[name]}\ntime.end = {end}")
        return json.loads(program("run", "case.toml", "--out", out, "--json", *flags, **options).stdout)

    def here(*words):
        return execute(PLAIN, *words)

    run(here, "here", 60)
    assert run(on_arm, "neon", 60)["isa"] == "neon"
    assert run(on_arm, "portable", 60, env={"STABLB_ISA": "portable"})["isa"] == "portable"
    run(here, "moved", 40)
    assert run(on_arm, "moved", 50, "--resume")["first_step"] > 0 < run(here, "moved", 60, "--resume")["first_step"]
    wanted = np.load("here/final.npz")["p"]
    for out in ("neon", "portable", "moved"):
        error = abs(np.load(f"{out}/final.npz")["p"] - wanted).max() / abs(wanted).max()
        assert error < (1e-4 if "single" in name else 1e-11), out
