"""`gen --method fitted`, and the commands that study its operators."""

import json
import sys
from pathlib import Path

import numpy as np
import pytest
from fits import LATTICES, fit, residual, seeded_fit, sound_errors
from kernels import SHUFFLED
from support import EXAMPLES, FULL, PLAIN, contents, execute, refusal, report, slow, stablb

FITTED = "--method", "fitted"


@pytest.mark.parametrize(
    ("mach", "lattice"),
    [([0.5], "D1Q3"), ([1.3], "D1Q5"), ([0.3, -1], "D2Q13"), ([0, 0.4], "D2Q25"), ([0.3, 0, 0], "D3Q33")],
    ids=str,
)
def test_the_basis_meets_its_conditions_on_other_lattices(mach, lattice):
    file = fit(mach, "--lattice", lattice)
    assert file["lattice"] == lattice and file["method"] == "fitted" and residual(file) < 1e-14
    assert file["u0"] == pytest.approx(np.array(mach) * file["cs2"] ** 0.5) and file["dt"] == file["cs2"] ** 0.5


@pytest.mark.parametrize("seed", [0, *map(slow, range(1, 10))])
@pytest.mark.parametrize("lattice", LATTICES)
def test_any_flow_up_to_mach_one_and_a_half_has_a_basis(lattice, seed):
    assert residual(seeded_fit(lattice, seed)) < 1e-14


def test_a_lattice_of_ones_own_and_a_given_sound_speed():
    np.savetxt("mine.txt", SHUFFLED[:-3], "%d")
    stablb("gen", "--u0", "0.1,-0.05", "--cs2", "0.2", "--lattice", "mine.txt", *FITTED)
    file = json.loads(Path("lee.json").read_text())
    assert (file["u0"], file["cs2"], len(file["basis"])) == ([0.1, -0.05], 0.2, 10) and residual(file) < 1e-14


def rows(file):
    return dict(zip(map(tuple, file["velocities"]), file["basis"], strict=True))


@pytest.mark.parametrize("mach", [[0.3, 0.2, 0.1], [0.2, 0.2, 0], [0.4, 0]], ids=str)
def test_turning_a_flow_turns_its_basis_and_an_order_only_sorts_it(mach):
    first, random = fit(mach), np.random.default_rng(len(mach))
    for order in ("lbmpy", "palabos", "fluidx3d"):
        turn = random.choice([-1, 1], len(mach)) * np.eye(len(mach), dtype=int)[random.permutation(len(mach))]
        turned = fit(turn @ mach, "--order", order)
        expected = {tuple(turn @ c): [rho, *turn @ velocity] for c, (rho, *velocity) in rows(first).items()}
        assert rows(turned) == expected and turned["velocities"] != first["velocities"]


def test_each_build_gives_the_same_bytes():
    for program, isa in ((FULL, "portable"), (PLAIN, "avx2")):
        execute(program, "gen", "--mach", "0.3,0.2,0.1", *FITTED, "--out", isa, env={"STABLB_ISA": isa})
    assert contents("portable") == contents("avx2") != {}


@pytest.mark.parametrize("flags", ["", "--dispersion corrected", "--dispersion corrected --cells-per-wavelength 14"])
def test_the_reported_errors_are_those_of_the_eigenvalues(flags):
    found = report("gen", "--mach", "0.3,0.2,0.1", *FITTED, *flags.split(), "--lang", "c")
    file, directions = json.loads(Path("lee.json").read_text()), np.random.default_rng(0).normal(size=(400, 3))
    longest = 2 * np.pi / found["cells_per_wavelength"] * directions / np.linalg.norm(directions, axis=1)[:, None]
    phase, amplitude = abs(np.array([sound_errors(file, share * k) for k in longest for share in (0.6, 1)])).max(axis=0)
    assert [found["band_phase_error"], found["band_amplitude_error"]] == pytest.approx([phase, amplitude], rel=0.2)
    assert phase < 0.006 and found["cells_per_wavelength"] == {0: 20, 2: 8, 4: 14}[len(flags.split())]


def test_a_viscosity_is_fitted_to_be_the_usual_one():
    found = report("gen", "--mach", "0.3,0.2,0.1", *FITTED, "--tau", "0.51", "--lang", "c")
    assert found["viscosity"] + found["shear_viscosity"] == pytest.approx([0.01 * found["cs2"]] * 4, rel=0.15)


@pytest.mark.parametrize("flow", ["--mach 0.3,0.2,0.1 --local", "--u0 0.1,0 --tau runtime", "--mach 1/3 --tau 0.6"])
def test_the_exact_operator_is_the_same_and_is_proven(flow):
    stablb("gen", *flow.split(), *FITTED, "--lang", "c", "--out", "rounded")
    assert report("gen", *flow.split(), *FITTED, "--lang", "c", "--exact")["proven"]
    rounded, exact = (json.loads(Path(folder, "lee.json").read_text()) for folder in ("rounded", "."))
    found = report("verify", "lee.json")
    assert exact["basis"] == rounded["basis"] and found["exact"] and 0 < found["flux_residual"] < 1e-14
    assert "Proven" in stablb("verify", "lee.json").stdout
    execute(sys.executable, EXAMPLES / "check_certificate.py", "lee.json")


@pytest.mark.parametrize(
    ("change", "failure"),
    [
        (lambda basis: basis + 1e-9 * (basis == basis.max()), "V^T V = I and the fluxes"),
        (lambda basis: basis * [1, -1, 1], "V^T V = I and the fluxes"),
        (lambda basis: basis[:, [0, 1, 1]], "basis of full rank"),
    ],
)
def test_a_changed_basis_is_no_proof(change, failure):
    file = fit([0.3, 0.2], "--exact")
    Path("lee.json").write_text(json.dumps(file | {"basis": change(np.array(file["basis"])).tolist()}))
    assert failure in stablb("verify", "lee.json", status=1).stderr
    execute(sys.executable, EXAMPLES / "check_certificate.py", "lee.json", status=1)
    refusal("analyze", "lee.json")


@pytest.mark.parametrize("change", [{"basis": [[1, 0]]}, {"method": "paper"}, {"warp": [1, 0, 0]}, {"dt": -1}], ids=str)
def test_a_file_that_does_not_fit_together_is_refused(change):
    Path("lee.json").write_text(json.dumps(fit([0.3], "--dispersion", "corrected") | change))
    assert "write the file again" in refusal("verify", "lee.json")


def test_a_failed_search_is_undecided():
    message = refusal("gen", "--u0", "0.6,0.1", "--lattice", "D2Q9", *FITTED, "--exact", status=1)
    assert "undecided" in message and "does not prove" in message and not contents(".")


@pytest.mark.parametrize("flags", ["--mach 0.3,0.2,0.1 --lattice D3Q19", "--mach 0.3,0.2 --order lbmpy"])
def test_a_refusal_of_the_papers_method_names_this_one(flags):
    assert "--method fitted" in refusal("gen", *flags.split(), status=None)
    stablb("gen", *flags.split(), *FITTED)
    assert "fitted" not in refusal("gen", "--u0", "0.6,0.1", "--lattice", "D2Q9", status=3)


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        ("--method fited", "fitted"),
        ("--method fitted --weights paper", "drop --weights"),
        ("--method fitted --cells-per-wavelength 2", "out of range"),
        ("--cells-per-wavelength 10", "add --method fitted"),
        ("--dispersion corrected --weights paper", "disagree"),
        ("--dx -1", "out of range"),
        (f"--method fitted --model {EXAMPLES}/models/euler-energy-2d.toml", "Euler"),
    ],
)
def test_flags_that_do_not_go_together_are_refused(flags, words):
    assert words in refusal("gen", "--mach", "0.3,0", *flags.split())


def test_the_trial_and_analyze():
    found = report("gen", "--mach", "0.3,0.2", *FITTED, "--dispersion", "corrected", "--trial", "--lang", "c")
    assert 1e-4 < found["error"] < 0.01 and abs(found["energy_drift"]) < 1e-11 and "unrolled" in found["kernel"]
    plain, corrected, usual = report("analyze", "lee.json", "--points", 16)["schemes"]
    assert plain["spectral_radius"] == pytest.approx(1, abs=1e-10) and usual["spectral_radius"] > 1.001
    assert corrected["cells_for_1_percent"] < 7 < plain["cells_for_1_percent"]


def test_the_papers_flows_converge_at_second_order_on_d3q19():
    runs = report("converge", *FITTED, "--case", 1, "--sizes", "256,512")["runs"]
    assert [run["order"] for run in runs[1::2]] == pytest.approx([2] * 4, abs=0.1)
    assert {run["lattice"] for run in runs} == {"D3Q19"}


def test_the_map_has_a_basis_wherever_sound_is_slower_than_the_populations():
    stablb("map", *FITTED, "--lattice", "D2Q9", "--range", 0.6, "--points", 5)
    x, y, error = np.genfromtxt("map.csv", delimiter=",", skip_header=1).T
    assert (np.isfinite(error) == (np.maximum(abs(x), abs(y)) + 3**-0.5 < 1)).all() and np.nanmax(error) < 0.02
