"""`absorbing` and `pml`: what they send back, that matched layers stay bounded, and what a plan says of each."""

import re
from pathlib import Path

import layers
import pytest
import stability
from cases import BUSY, PLANE
from layers import absorbing
from support import contents, edited, plan, refusal, report, run

PML = "'pml'"


def test_absorbing_layers_reflect_little():
    assert layers.echo("tone", absorbing(48), (0.35, 0.35)) <= 0.01
    assert layers.echo("pulse", absorbing(20), (0.5, 0)) <= 0.08
    assert layers.echo("pulse", absorbing(60), (0.5, 0)) <= 0.025


@pytest.mark.parametrize(("mach", "limit"), [((0, 0), 0.003), ((0, -0.5), 0.003), ((0.8, 0), 0.006)])
def test_a_matched_layer_returns_little_of_a_pulse(mach, limit):
    assert layers.echo("pulse", PML, mach) <= limit


@pytest.mark.long
def test_a_matched_layer_hardly_echoes_in_three_dimensions():
    assert layers.echo_in_3d(PML, 0.5) <= 0.003


def test_a_matched_layer_takes_grazing_sound_and_a_mode_near_cut_off():
    assert layers.grazing(PML) <= 0.02 and layers.cross_mode(PML) <= 0.01


@pytest.mark.long
@pytest.mark.parametrize("case", stability.IN_1D[1::2] + stability.IN_2D[::3] + stability.IN_3D[7:12:4], ids=str)
def test_noise_dies_away_in_matched_layers(case):
    first, _, _, last = stability.from_noise(*case, 5000 if len(case[0]) == 3 else 12_000)
    assert last < 0.5 * first < 2


def plane(boundary, mach=(0.5, 0), more=""):
    return (
        f"{layers.medium(mach)}\ngrid = {{ origin = [-50, -50], size = [100, 100], cells = [100, 100] }}\n"
        f"time.end = 360\ninitial.p = 'exp(-ln(2) * (x^2 + y^2) / 64)'\nboundary = {{ {boundary} }}\n{more}"
    )


@pytest.mark.parametrize(
    ("case", "words"),
    [
        (plane("x = 'pml'", (0.3, 0.1)), "flow along one axis"),
        (plane("x = 'pml'", (0.81, 0), "scheme.lattice = 'D2Q25'"), "up to Mach 0.8"),
        (plane("x = 'pml', y = 'absorbing'"), "one kind"),
        (plane("x = 'pml'", (0, 0), "scheme.cs2 = 0.6"), "up to cs2 = 0.55"),
        (plane("x_min = 'bounce-back', x_max = 'pml'"), "across the flow"),
        (plane("x = { kind = 'pml', width = 15 }"), "from 16 to 48"),
        (plane("y = { kind = 'pml', width = 49 }"), "from 16 to 48"),
    ],
    ids=lambda value: value[-20:],
)
def test_what_has_not_held_is_refused(case, words):
    Path("case.toml").write_text(case)
    message = refusal("run", "case.toml", "--dry-run")
    assert words in message and "line 5" in message


def test_a_plan_says_which_layers_are_proven():
    matched, proven = plan(plane("x = 'pml', y = 'pml'")), plan(plane("x = 'absorbing', y = 'absorbing'", (0.3, 0.1)))
    assert not matched["energy_proof"] and "no energy proof" in matched["notes"][0] and not matched["warnings"]
    assert proven["energy_proof"] and "width = " in proven["warnings"][0] and "pml" not in proven["warnings"][0]


@pytest.mark.long
@pytest.mark.parametrize(
    "study",
    [lambda layer: layers.echo("pulse", layer, (0.5, 0)), layers.grazing, layers.cross_mode],
    ids=["pulse", "grazing", "duct"],
)
def test_the_echo_is_estimated_and_the_advised_width_cures_it(study):
    measured, estimate = study("'absorbing'"), report("run", "layers.toml", "--dry-run")
    assert 1 / 3 < estimate["echo"] / measured < 3
    width = re.search(r'use "open" faces, or give the layers width = (\d+)', "".join(estimate["warnings"]))[1]
    assert study(absorbing(width)) < 0.02


IN_3D = re.sub(
    r"(?s)\[boundary\].*?\[\[", '[boundary]\nx = "pml"\ny_min = "slip"\ny_max = "pml"\nz = "pml"\n[[', BUSY, count=1
)
IN_3D = edited(IN_3D, mach=[0, 0, -0.3]).replace('"pml"', '{ kind = "pml", width = 1.6 }')
IN_2D = PLANE.replace('y = "slip"', 'y = "pml"')


@pytest.mark.parametrize(
    ("case", "half", "ranks", "split"),
    [(IN_3D, 0.003, 4, "2,1,2"), (IN_3D, 0.003, 3, "1,3,1"), (IN_2D, 4, 4, "2,2")],
    ids=["x-z", "y", "2D"],
)
def test_tiles_ranks_and_a_resume_keep_the_bits(case, half, ranks, split):
    run(case, "whole", "--threads", 1, env={"STABLB_TILE": "1"})
    run(edited(case, end=half), "out", "--split", split, "--threads", 1, ranks=ranks)
    run(case, "out", "--resume", "--threads", 3, env={"STABLB_TILE": "3,4"})
    assert all(contents("out", name) == contents("whole", name) != {} for name in ("*.npz", "probes.csv"))


def test_a_field_that_starts_in_a_matched_layer_gets_a_warning():
    wave = plane("x = 'pml', y = 'pml'").replace("(x^2 + y^2)", "x^2")
    assert "reaches into the pml layer at y_min" in plan(wave)["warnings"][0]
    assert not plan(wave.replace("y = 'pml'", "y = 'slip'"))["warnings"]
