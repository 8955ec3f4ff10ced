"""Runs against exact solutions."""

import csv
import json
from functools import partial
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest
import validation
from PIL import Image
from scipy.integrate import solve_ivp
from scipy.optimize import linprog
from support import EXAMPLES, mesh, probes, report, run, slow, stablb


def order(coarse, fine):
    return np.log2(coarse / fine)


@pytest.mark.parametrize("direction", ["axis", "diagonal"])
def test_tam_and_webb(direction):
    (coarse, _), (pulse, vortex) = (validation.tam_webb(direction, coarsening) for coarsening in (2, 1))
    assert pulse <= 0.02 and vortex <= 0.002 and order(coarse, pulse) == pytest.approx(2, abs=0.15)


@pytest.mark.parametrize("study", [partial(validation.wall, layer="pml"), validation.duct], ids=["wall", "duct"])
@pytest.mark.parametrize("lattice", ["D2Q9", slow("D2Q13")])
def test_slip_walls_are_second_order(study, lattice):
    coarse, fine = (study(coarsening, f"lattice = '{lattice}'") for coarsening in (2, 1))
    assert fine < 0.01 and order(coarse, fine) == pytest.approx(2, abs=0.15)


@pytest.mark.long
def test_the_spherical_pulse_is_second_order():
    assert order(validation.sphere(1), validation.sphere(0.5)) == pytest.approx(2, abs=0.15)


def test_the_harmonic_source():
    assert validation.harmonic(1) <= 0.02


@pytest.mark.parametrize(
    ("kind", "sign"), [("slip", 1), ("bounce-back", 1), ("anti-bounce-back", -1), ("absorbing", 0), ("pml", 0)]
)
@pytest.mark.parametrize("lattice", ["D1Q3", "D1Q5"])
def test_each_boundary_returns_a_plane_pulse_with_its_sign(kind, sign, lattice):
    final = run(
        f"medium = {{ sound_speed = 1, density = 1 }}\ngrid = {{ size = [1], cells = [800] }}\ntime.end = 1\n"
        f"initial.p = 'exp(-200*(x - 0.4)^2)'\nboundary.x = '{kind}'\nscheme.lattice = '{lattice}'"
    )
    assert np.abs(final["p"] - sign * np.exp(-200 * (final["x"] - 0.6) ** 2)).max() < 5e-3


@pytest.mark.parametrize("precision", ["f64", "f32"])
def test_sources_and_probes_are_second_order_in_physical_units(precision):
    c, rho0, flow, k, w = 340.0, 1.2, np.array([60.0, -40.0]), 2 * np.pi * np.array([0.5, 1.0]), 3000.0

    def one_mode(t, state):
        rho, u = state[0], state[1:]
        force = np.array([100 * np.sin(w * t), 200 * np.cos(w * t)])
        return np.r_[np.cos(w * t) - 1j * rho0 * k @ u, (force - 1j * k * c**2 * rho) / rho0] - 1j * k @ flow * state

    exact = solve_ivp(one_mode, (0, 0.0041), np.zeros(3, complex), dense_output=True, rtol=1e-10, atol=1e-14).sol
    times = np.linspace(0, 0.005, 20001)
    np.savetxt("force.csv", np.c_[times, 200 * np.cos(w * times)], delimiter=",", header="t,force", comments="")
    errors = []
    for n in (32, 64):
        final = run(
            f"medium = {{ sound_speed = {c}, density = {rho0}, flow = {flow.tolist()} }}\ntime.end = 0.004\n"
            f"grid = {{ origin = [3, -1], size = [2, 1], cells = {[2 * n, n]} }}\nscheme.precision = '{precision}'\n"
            f"source = [{{ shape = 'cos(pi*x + 2*pi*y)', mass = 'cos({w}*t)', "
            f"force_x = '100*sin({w}*t)', force_y = 'force.csv' }}]\n"
            "probe = [{ name = 'a', position = [3.001, -0.3217] }]"
        )
        signals, phase = probes(), np.exp(1j * np.tensordot(k, mesh(final), 1))
        at_probe = (exact(signals["t"]) * np.exp(1j * k @ [3.001, -0.3217])).real
        found = [
            validation.relative(signals[f"a.{name}"], values)
            for name, values in zip(("rho", "ux", "uy"), at_probe, strict=True)
        ]
        errors.append([*found, validation.relative(final["p"], c**2 * (exact(final["t"])[0] * phase).real)])
    assert order(*np.array(errors)) == pytest.approx(2, abs=0.2)


def pictures_are_sound(stem, words):
    assert np.asarray(Image.open(f"{stem}.png")).std() > 5
    text = "".join(ElementTree.parse(f"{stem}.svg").getroot().itertext())
    assert all(word in text for word in words)


def table(path):
    return list(csv.DictReader(Path(path).read_text().splitlines()))


def test_the_papers_first_cases_converge_at_second_order():
    runs = report("converge", "--case", "1,2")["runs"]
    finest = [row["order"] for row in runs if row["cells"] == {1: 1024, 2: 4096}[row["case"]]]
    assert finest == pytest.approx([2] * 8, abs=0.1) and len(table("converge.csv")) == len(runs)
    pictures_are_sound("converge", ["slope 2", "cells", "error"])


def test_the_papers_third_case_converges_to_the_exact_solution_and_to_a_fine_grid():
    flags = ["converge", "--case", 3, "--flow", 2, "--sizes", "32,64"]
    exact, fine = (report(*flags, *extra)["runs"][-1] for extra in ([], ["--fine", 128]))
    # Against a grid twice as fine, a second-order error shows three quarters of itself.
    assert exact["order"] > 1.5 and fine["error"] / exact["error"] == pytest.approx(0.75, abs=0.08)


def test_the_map_agrees_with_highs():
    report("map", "--points", 9, "--range", 0.7)
    stablb("gen", "--u0", "0.1,0.1,0.1")
    c = np.array(json.loads(Path("lee.json").read_text())["velocities"])
    for row in (rows := table("map.csv")):
        xi = (c - [float(row[key]) for key in ("u01", "u02", "u03")]).T
        conditions = [m * (xi[a] * xi[b] - (a == b) / 3) for m in (1, *c.T) for a in range(3) for b in range(a, 3)]
        solved = linprog(np.ones(33), A_eq=conditions, b_eq=np.zeros(24), bounds=(1, None))
        assert float(row["smallest_weight"] or 0) == pytest.approx(1 / solved.fun if solved.success else 0, rel=1e-6)
    assert len(rows) == 162 and 20 < sum(row["smallest_weight"] == "" for row in rows) < 140
    pictures_are_sound("map", ["u02", "u03", "u01 = 1/6", "smallest weight"])


@pytest.mark.parametrize(("mach", "bgk"), [("3/20,1/10,1/5", [1.016, 1.009]), slow("-1/4,1/4,1/2", [1.30, 1.26])])
def test_analyze_finds_ours_stable_and_bgk_not(mach, bgk):
    e = report("gen", "--mach", mach)["phase_error"]
    ours, *others = report("analyze", "lee.json")["schemes"]
    assert ours["spectral_radius"] == pytest.approx(1, abs=1e-11)
    assert [other["spectral_radius"] - 1 for other in others] == pytest.approx([radius - 1 for radius in bgk], rel=0.05)
    assert ours["cells_for_0_1_percent"] == pytest.approx(2 * np.pi * np.sqrt(e / 1e-3), rel=0.03)
    assert (
        max(abs(float(row["damping"])) for row in table("lee-analysis-errors.csv") if "stablb" in row["scheme"]) < 1e-10
    )
    pictures_are_sound("lee-analysis", ["BGK D3Q19", "cells per wavelength"])


def test_analyze_finds_the_diffusion_of_a_model():
    stablb("gen", "--u0", "0.1,0.05", "--tau", 0.8, "--model", EXAMPLES / "models/advection-diffusion.toml")
    report("analyze", "lee.json")
    row = table("lee-analysis-errors.csv")[0]
    assert float(row["damping"]) == pytest.approx(
        0.1 * 2 * np.pi / float(row["cells_per_wavelength"]) * np.sqrt(3), rel=0.01
    )


@pytest.mark.parametrize(
    "mach, weights", [([0, 0], "accurate"), ([0.3, 0.2], "accurate"), ([0.3, 0], "paper"), ([0.3], "paper")]
)
def test_single_precision_keeps_the_mass(mach, weights):
    """Correctly rounded constants would shift at least 1.5e-8 of it at every step."""
    cells, steps = [[256], [16, 16]][len(mach) - 1], 100_000
    wave = "sin(2*pi*x)" + "*cos(2*pi*y)" * (len(mach) - 1)
    Path("case.toml").write_text(
        f"medium = {{ sound_speed = 1, density = 1, mach = {mach} }}\ninitial.p = '1 + 0.5*{wave}'\n"
        f"grid = {{ size = {[1] * len(mach)}, cells = {cells} }}\ntime.end = {0.577 * steps / cells[0]}\n"
        f"scheme = {{ precision = 'f32', weights = '{weights}' }}\n"
    )
    steps = report("run", "case.toml", "--out", "out", "--threads", 1)["steps"]
    assert abs(np.load("out/final.npz")["rho"].mean(dtype=float) - 1) < 1.5e-9 * steps
