"""Operators from a model's equations: its energy, its proof, and what is refused."""

import json
import re
import sys
from pathlib import Path

import numpy as np
import pytest
from support import EXAMPLES, execute, refusal, report, slow, stablb
from waves import MODELS, Model, value

CHECKER = [sys.executable, EXAMPLES / "check_certificate.py", "lee.json"]


def write(equations, dimension=1, top=""):
    lines = [top, f"dimension = {dimension}", "[equations]", *(f"{key} = '{text}'" for key, text in equations.items())]
    Path("model.toml").write_text("\n".join(lines))
    return "model.toml"


def derived(path, *flags):
    printed = stablb("gen", "--model", path, *flags).stdout
    return json.loads(Path("lee.json").read_text()), re.search(r"(?m)^energy +(.*)$", printed)[1]


def steps(file, k):
    """The matrix of one step for a wave with this vector, in cells."""
    basis, term = np.array(file["basis"]), np.array(file["equations"]["term"])
    collision = 2 * basis @ np.linalg.solve(np.eye(len(term)) + term / 2, basis.T) - np.eye(len(basis))
    return collision * np.exp(-1j * np.array(file["velocities"]) @ k)


SHIPPED = ["shallow-water", "maxwell-2d", "elastic-2d", "euler-entropy", "maxwell-3d"]


@pytest.mark.parametrize("name", [*SHIPPED, slow("elastic-3d")])
def test_a_shipped_model_is_proven_and_its_printed_energy_is_conserved(name):
    model, random = Model(name), np.random.default_rng(0)
    file, energy = derived(model.path, "--exact", "--dispersion", "corrected")
    assert "Proven" in stablb("verify", "lee.json", "--strict").stdout and "is conserved" in execute(*CHECKER).stdout
    formula, unit = energy.removesuffix(" is conserved"), np.eye(len(model.fields))
    # Each field in the unit in which its square has the factor one.
    unit /= np.sqrt(value(formula, dict(zip(model.fields, unit, strict=True))))
    start = unit @ random.normal(size=(len(unit), 1)) * np.exp(2j * np.pi * random.random((len(unit), 1)))
    wave = (
        start.reshape(-1, *[1] * model.dimension) * np.exp(2j * np.pi * np.indices([4] * model.dimension).sum(0) / 4)
    ).real
    later = model.evolved(wave, 1.0, 0.3 / model.speeds()[0])
    before, after = (value(formula, dict(zip(model.fields, fields, strict=True))).sum() for fields in (wave, later))
    assert after == pytest.approx(before, rel=1e-3) and not np.allclose(later, wave, rtol=0.01, atol=0)
    for k in random.uniform(-np.pi, np.pi, (20, model.dimension)):
        assert np.linalg.norm(steps(file, k), 2) == pytest.approx(1, abs=1e-12)


@pytest.mark.parametrize("seed", range(6))
def test_any_symmetric_system_in_disguise_gets_an_operator(seed):
    """Its fields are mixed, and then differ in size by up to twelve orders of magnitude."""
    random, count, dimension = np.random.default_rng(seed), 2 + seed % 3, 1 + seed // 3
    mixing = np.logspace(-6, 6, count)[:, None] * (np.eye(count) + 0.3 * random.normal(size=(count, count)))
    fluxes = [
        mixing @ (part + part.T) @ np.linalg.inv(mixing) for part in random.normal(size=(dimension, count, count))
    ]
    rows = "".join(f"{axis} = {flux.tolist()}\n" for axis, flux in zip("xy", fluxes, strict=False))
    Path("model.toml").write_text(f"[flux]\nfields = {[f'q{n}' for n in range(count)]}\n{rows}")
    file, _ = derived("model.toml", "--exact")
    execute(*CHECKER)
    k = 1e-3 * random.normal(size=dimension)
    found = -np.angle(np.linalg.eigvals(steps(file, k))) / file["dt"]
    wanted = np.linalg.eigvals(np.tensordot(k, fluxes, 1)).real
    assert all(abs(found - speed).min() < 1e-5 * abs(wanted).max() for speed in wanted)


@pytest.mark.parametrize(
    ("term", "claim"),
    [("+ 0*a", "is conserved"), ("- 0.2*a", "cannot grow"), ("+ 0.2*a", r"grows no faster than exp\((.*) t\)")],
)
def test_the_proof_says_what_becomes_of_the_energy(term, claim):
    file, energy = derived(write({"a": f"-dx(b) + b {term}", "b": "-dx(a) - a"}), "--exact", "--dx", "0.1")
    found = re.search(claim, energy)
    assert found and found[0] in stablb("verify", "lee.json").stdout
    growth = max(np.linalg.norm(steps(file, [k]), 2) for k in (0, 1, 2)) ** 2
    assert 1 - 1e-12 < growth <= np.exp(float(found[1]) * file["dt"] if found.groups() else 1e-12)
    assert not found.groups() or float(found[1]) == pytest.approx(0.4, rel=0.02)


@pytest.mark.parametrize("part", ["term", "scaling", "model", "dx", "basis"])
def test_a_changed_operator_fails_both_checks(part):
    file, _ = derived(MODELS / "shallow-water.toml", "--exact", "--dx", "1000")
    stored = file["equations"]
    if part == "model":
        stored["model"]["parameters"][1]["value"] = "51"
    elif part == "dx":
        stored["dx"] = 1001.0
    else:
        (file | stored)[part][1][1] -= 1e-7
    Path("alone").mkdir()
    Path("alone/lee.json").write_text(json.dumps(file))
    stablb("verify", "alone/lee.json", status=1)
    execute(*CHECKER[:-1], "alone/lee.json", status=1)


def test_the_users_own_energy_is_taken():
    equations = {"a": "-dx(a)", "b": "-2*dx(b)"}
    assert derived(write(equations, top="energy = 'a^2 + 7*b^2'"))[1] == "a^2 + 7*b^2 is conserved"
    assert "do not conserve" in refusal("gen", "--model", write(equations, top="energy = 'a^2 + a*b + b^2'"))
    assert "positive" in refusal("gen", "--model", write(equations, top="energy = 'a^2 - b^2'"))


def test_flux_matrices_say_the_same_as_equations():
    first, _ = derived(write({"p": "-4*dx(u) - 0.5*p", "u": "-dx(p)/2"}))
    Path("model.toml").write_text("[flux]\nfields = ['p', 'u']\nx = [[0, 4], ['1/2', 0]]\nsource = [[-0.5, 0], [0, 0]]")
    second, _ = derived("model.toml")
    assert first["basis"] == second["basis"] and first["equations"]["term"] == second["equations"]["term"]


def test_the_trial_follows_the_models_own_waves():
    assert 0 < report("gen", "--model", MODELS / "elastic-2d.toml", "--trial")["error"] < 0.01


REFUSALS = {
    "line 4.*not linear.*linearise": ({"u": "-u*dx(u)"}, 1),
    "line 5.*second derivative.*field": ({"u": "v", "v": "dx(dx(u))"}, 1),
    "line 4.*unknown name.*speed": ({"u": "-speed*dx(u)"}, 1),
    "line 4.*forcing": ({"u": "1 - dx(u)"}, 1),
    "line 4.*dimension": ({"u": "-dy(u)"}, 1),
    "not hyperbolic: along.*complex speeds.*1i": ({"a": "-dx(b)", "b": "dx(a)"}, 1),
    "not hyperbolic: along": ({"a": "-dx(a) - dy(b)", "b": "dx(b) + dy(a)"}, 2),
    "no symmetriser": ({"a": "-dx(a) - dx(b)", "b": "-dx(b)"}, 1),
    "no waves": ({"a": "-a"}, 1),
    "give 1 to 12": ({f"q{n}": f"-dx(q{n})" for n in range(13)}, 1),
}


@pytest.mark.parametrize("pattern", REFUSALS)
def test_what_has_no_operator_is_refused_with_its_cause(pattern):
    done = stablb("gen", "--model", write(*REFUSALS[pattern]), status=None)
    assert done.returncode in (2, 3) and re.search(pattern, done.stderr) and not Path("lee.json").exists(), done.stderr
