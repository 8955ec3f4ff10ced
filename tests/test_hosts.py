"""The emitted kernels inside other programs."""

import json
import shutil
import sys
from pathlib import Path

import numpy as np
import pytest
from kernels import CUDA, HOSTS, NVCC, SHIM, Kernels, build
from support import FULL, ROOT, TARGET, execute, launcher, run, slow, stablb
from sweeps import Box, Strides

CHECKED = ["-std=c11", "-Wall", "-Wextra", "-Werror", "-O1", "-I."]


@pytest.mark.parametrize("host", ["c", "fortran", slow("cuda"), "opencl", "python", slow("rust")])
def test_the_example_hosts_check_themselves(host):
    source = HOSTS / host
    if host in ("fortran", "cuda", "python"):
        stablb("gen", "--u0", "0.1,0.05,0.2", "--lang", "c" if host == "python" else host)
    program = ["./pulse"]
    if host == "opencl":
        stablb("gen", "--u0", "0.1,0.05,0.2", "--lang", "c,opencl")
    if host == "c":
        execute("cmake", "-S", source, "-B", ".", f"-DSTABLB={FULL}")
        execute("cmake", "--build", ".")
    elif host == "fortran":
        execute("gfortran", "-O2", "lee.c", "lee.f90", source / "pulse.f90", "-o", "pulse")
    elif host == "cuda":
        execute(*NVCC, f"-L{CUDA}/lib", source / "pulse.cu", "-o", "for-a-gpu")
        execute(*SHIM, source / "pulse.cu", "-o", "pulse")
    elif host == "opencl":
        execute("cc", "-Wall", "-Wextra", "-Werror", "-I.", source / "pulse.c", "-lOpenCL", "-lm", "-o", "pulse")
    elif host == "python":
        execute("cc", "-O2", "-shared", "-fPIC", "lee.c", "-o", "liblee.so")
        program = [sys.executable, source / "pulse.py"]
    else:
        shutil.copy(ROOT / "Cargo.lock", source)
        program = ["cargo", "run", "--manifest-path", source / "Cargo.toml", "--target-dir", TARGET / "host"]
    assert 1e-4 < float(execute(*program).stdout.removeprefix("relative error")) < 0.03


def test_a_host_with_mpi_matches_stablb_run():
    stablb("gen", "--u0", "0.1,0.05,0", "--lang", "c", "--precision", "f64")
    expected = run((HOSTS / "c/wall.toml").read_text())["rho"]
    execute("mpicc", *CHECKED, HOSTS / "c/wall.c", "lee.c", "-lm", "-o", "wall")
    for ranks in (1, 3, 8):
        execute(*launcher(ranks), "./wall", "density.bin")
        found = np.fromfile("density.bin").reshape(-1, *expected.shape[1::-1]).T[..., : expected.shape[2]]
        assert np.abs(found - expected).max() < 1e-13 * np.abs(expected).max(), ranks


@pytest.mark.parametrize("mach", ["0.3,0,0", slow("0.3,0.2,0.1")])
def test_blocking_in_time_changes_nothing_and_stays_in_bounds(mach):
    stablb("gen", "--mach", mach, "--lang", "c", "--precision", "f64")
    flags = ["-fopenmp", "-fsanitize=address,undefined", "-fno-sanitize-recover"]
    execute("gcc", *CHECKED, *flags, HOSTS / "c/blocked.c", "lee.c", "-lm", "-o", "blocked")

    def error(cells, steps, depth, threads):
        return json.loads(execute("./blocked", cells, steps, depth, env={"OMP_NUM_THREADS": threads}).stdout)["error"]

    plain = error(35, 14, 1, 1)
    assert [error(35, 14, *choice) for choice in ((4, 2), (3, 3), (14, 2))] == pytest.approx([plain] * 3, rel=1e-11)
    assert 3.5 < plain / error(70, 28, 5, 2) < 4.5


@pytest.mark.long
@pytest.mark.parametrize("pattern", ["pull", "aa"])
def test_the_sweeps_run_on_lbmpys_arrays_with_its_ghost_layers(pattern):
    import pystencils as ps
    from lbmpy import LBStencil
    from lbmpy.advanced_streaming import LBMPeriodicityHandling, Timestep

    stablb("gen", "--mach", "0.3,0,0", "--order", "lbmpy", "--lang", "c")
    file = json.loads(Path("lee.json").read_text())
    kernel, cs, u0 = Kernels(*build("c", file), np.float64), file["cs2"] ** 0.5, np.array(file["u0"])
    direction, errors = np.ones(3) / 3**0.5, []
    for n in (24, 48):
        data = ps.create_data_handling((n, n, n), periodicity=True, default_layout="fzyx", default_ghost_layers=1)
        data.add_array("f", values_per_cell=19), data.add_array("g", values_per_cell=19)
        data.fill("f", np.nan, ghost_layers=True)
        wrap = LBMPeriodicityHandling(LBStencil("D3Q19"), data, "f", streaming_pattern=pattern)
        x, y, z, population = (stride // 8 for stride in data.cpu_arrays["f"].strides)
        grid, dense = (Strides(population, x, y, z), Box((1, 1, 1), (n + 1,) * 3)), Strides(n**3, n * n, n, 1)

        def exact(t, n=n):
            return np.sin(2 * np.pi / n * (np.indices((n, n, n)).sum(axis=0) - 3**0.5 * (u0 @ direction + cs) * t))

        data.fill("f", 0.0)
        layout, moments = int(pattern == "aa"), np.zeros((4, n, n, n))
        kernel(
            "add_source",
            data.cpu_arrays["f"],
            *grid,
            layout,
            exact(0),
            Strides(0, n * n, n, 1),
            np.r_[1, u0 + cs * direction],
        )
        for step in range(1, n // 2 + 1):
            if pattern == "aa":
                wrap(Timestep.EVEN if step % 2 else Timestep.ODD)
                kernel("sweep_in_place", data.cpu_arrays["f"], *grid, step % 2)
            else:
                wrap()
                kernel("sweep", data.cpu_arrays["f"], data.cpu_arrays["g"], *grid)
                data.swap("f", "g")
        kernel("read_moments", data.cpu_arrays["f"], *grid, layout, moments, dense)
        errors.append(np.abs(moments[0] - exact(n // 2)).max())
    assert errors[1] < 0.02 and 3.5 < errors[0] / errors[1] < 4.5, errors


@pytest.mark.parametrize(("method", "mach"), [("fitted", "0.3,0.2,0.1"), ("paper", "0.3,0,0")])
def test_a_hosts_own_bounce_back_is_stable_only_with_a_fitted_basis(method, mach):
    stablb("gen", "--mach", mach, "--method", method, "--lattice", "D3Q19", "--order", "fluidx3d", "--lang", "c")
    execute("cc", *CHECKED, "-O2", HOSTS / "c/obstacles.c", "-o", "obstacles")
    gain = float(execute("./obstacles").stdout)
    assert abs(gain - 1) < 1e-10 if method == "fitted" else not gain < 1e6


def test_a_fitted_basis_runs_in_lbmpy_with_its_walls():
    stablb("gen", "--mach", "0.3,0.2,0.1", "--method", "fitted", "--order", "lbmpy", "--lang", "c")
    assert float(execute(sys.executable, HOSTS / "python/with_lbmpy.py").stdout) == pytest.approx(1, abs=1e-11)
