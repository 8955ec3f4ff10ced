"""What `gen` chooses: the lattice, the weights and the viscosity, with and without `--exact`."""

import json
import re
from pathlib import Path

import numpy as np
import pytest
from support import EXAMPLES, refusal, report, slow


def generated(*flags):
    """The report, and the operator file."""
    return report("gen", *flags, "--lang", "c"), json.loads(Path("lee.json").read_text())


def random_request(seed):
    random = np.random.default_rng(seed)
    flow = ",".join(map(str, random.uniform(-0.5, 0.5, 1 + (seed + 2) % 3).round(2)))
    return ["--mach", flow, *[[], ["--weights", "paper"], ["--weights", "corrected"], ["--tau", "0.6"]][seed % 4]]


REQUESTS = [["--mach", "0.5,0.1,0.2"], ["--mach", "0.3,0.2,0.1"], ["--u0", "3/20/sqrt(3),-1/10/sqrt(3),0"]]
REQUESTS += [["--u0", "0.1,0.05", "--model", EXAMPLES / "models/euler-energy-2d.toml"], *map(random_request, range(8))]


@pytest.mark.long
@pytest.mark.parametrize(
    "flags",
    [*REQUESTS, *(slow(random_request(seed)) for seed in range(8, 60))],
    ids=str,
)
def test_exact_proves_the_operator_that_floating_point_finds(flags):
    (plain, first), (exact, second) = generated(*flags), generated(*flags, "--exact")
    assert exact["proven"] and exact["warnings"] == plain["warnings"] and first["lattice"] == second["lattice"]
    assert second["weights"] == pytest.approx(first["weights"], abs=1e-13)


def shear_viscosity(record, wave, polarisation):
    """From the decay of a long shear wave in the last two axes, by the eigenvalues of a whole step."""
    c, weights = np.array(record["velocities"], float), np.array(record["weights"])
    moments = np.vstack([np.ones(len(c)), c.T])
    projection = (weights[:, None] * moments.T) @ np.linalg.inv(moments * weights @ moments.T) @ moments
    k, along = (np.r_[np.zeros(c.shape[1] - 2), vector] for vector in (0.01 * np.array(wave), polarisation))
    collision = np.eye(len(c)) + (projection - np.eye(len(c))) / record["tau"]
    values, vectors = np.linalg.eig(np.exp(-1j * c @ k)[:, None] * collision)
    shares = abs((c - record["u0"]) @ along @ vectors) / np.linalg.norm(vectors / np.sqrt(weights)[:, None], axis=0)
    return -np.log(abs(values[shares.argmax()])) / (k @ k)


def viscosities(record):
    angles = np.radians([0, 20, 45, 70, 90, 135])
    return [shear_viscosity(record, (np.cos(a), np.sin(a)), (-np.sin(a), np.cos(a))) for a in angles]


@pytest.mark.parametrize("flags", ["0,0", "0,0,0", "0.1,0,0", "0.2,0.1 --lattice D2Q25"])
def test_the_viscosity_is_the_usual_one_in_every_direction(flags):
    found, record = generated("--mach", *flags.split(), "--tau", 0.6)
    assert viscosities(record) == pytest.approx([0.1 * record["cs2"]] * 6, rel=0.025) and found["warnings"] == []


@pytest.mark.parametrize("flags", ["0.5,0", "0,0 --weights paper", "0.3,0,0"])
def test_a_viscosity_that_stays_anisotropic_is_reported_with_its_range(flags):
    found, record = generated("--mach", *flags.split(), "--tau", 0.6)
    (least, most), measured = found["shear_viscosity"], viscosities(record)
    assert 0.99 * least < min(measured) < 1.2 * least and 0.85 * most < max(measured) < 1.01 * most
    assert "anisotropic" in found["warnings"][0]


@pytest.mark.parametrize(("mach", "lattice"), [("0.2,-0.2", "D2Q9"), ("0.2,0,0.2", "D3Q19"), ("-0.2,0.2,0.2", "D3Q27")])
def test_a_diagonal_flow_takes_a_small_lattice(mach, lattice):
    found, record = generated("--mach", mach, "--order", "fluidx3d", "--exact")
    assert found["proven"] and (record["lattice"], record["exact"]["cs2"]) == (lattice, "25/76")


@pytest.mark.parametrize(
    ("flags", "status"), [("0.1,0,0 --lattice D3Q19", 3), ("0.1,0.1 --lattice D2Q9", 3), ("0.13,0,0 --order lbmpy", 2)]
)
def test_a_refusal_names_the_cs2_that_works(flags, status):
    cs2 = re.search(r"--cs2 ([\d.]+)", refusal("gen", "--u0", *flags.split(), status=status))[1]
    assert generated("--u0", *flags.split(), "--cs2", cs2)[1]["lattice"] in ("D2Q9", "D3Q19")


ELASTIC = """
dimension = 2
parameters.Mu = "1/3"
conserved = { rho = "1", jx = "cx", jy = "cy", pxx = "cx^2", pyy = "cy^2", pxy = "cx*cy" }
equilibrium = { "cx^3" = "3*Mu*jx", "cy^3" = "3*Mu*jy", "cx^2*cy" = "Mu*jy", "cx*cy^2" = "Mu*JX" }
"""


def test_lines_that_a_lattice_makes_redundant_pass_if_they_agree():
    Path("model.toml").write_text(ELASTIC)
    found, record = generated("--u0", "0,0", "--model", "model.toml", "--exact")
    assert found["proven"] and record["lattice"] == "D2Q9" and record["model"]["equilibrium"][3]["value"] == "mu*jx"
    message = refusal("gen", "--u0", "0,0", "--model", "model.toml", "--param", "mu=0.3", status=3)
    assert "D2Q9 was skipped" in message and "contradictory" in message and "cs2," not in message.split("\n")[-2]


def test_a_mach_number_is_in_units_of_the_speed_of_the_model():
    model = EXAMPLES / "models/euler-energy-2d.toml"
    assert generated("--mach", "0.3,0", "--model", model, "--exact")[1]["exact"]["u0"] == ["3/10", "0"]
    found, _ = generated("--mach", "0.3,0", "--model", EXAMPLES / "models/advection-diffusion.toml")
    assert "--u0" in found["warnings"][0]
