"""Walls with an impedance: what they reflect, how they are stated, and that they keep the bits."""

import re
from pathlib import Path

import meshes
import numpy as np
import pytest
import walls
from PIL import Image
from scipy.integrate import quad
from support import contents, edited, plan, probes, refusal, run, slow, stablb
from walls import AIR, FITTED, PAPER, REAL, RESONANT, UNIT, case, heard

import stablb as package


@pytest.mark.parametrize(("branches", "scheme"), [(REAL, PAPER), (RESONANT, FITTED)], ids=["real", "resonant"])
def test_a_pulse_over_a_slanted_plane(branches, scheme):
    assert walls.pulse_over_a_plane(branches, scheme=scheme).max() < 0.015
    assert walls.pulse_over_a_plane(branches, degrees=0, scheme=scheme, wall="face").max() < 0.005
    assert walls.pulse_over_a_plane(branches, degrees=0, scheme=scheme, wall="sheet").max() < 0.005


@pytest.mark.parametrize("wall", ["face", "body"])
def test_a_tone_over_grass(wall):
    assert walls.tone_over_grass(wall=wall) < 0.5


@pytest.mark.parametrize(("size", "numbers"), [((40, 28), (1, 0)), ((40, 28), (2, 1)), ((36, 28, 24), (1, 1, 0))])
def test_the_modes_of_a_room(size, numbers):
    frequency, decay = walls.room_mode(size, numbers, [(60, 20, 2), (0, 90, 0)])
    assert frequency < 0.005 and decay < 0.05


def test_a_lined_duct_has_the_modes_of_pridmore_brown():
    wavenumber, damping = walls.lined_duct()
    assert wavenumber < 0.005 and damping < 0.05
    assert "right since the flow stops there" in str(plan(Path("case.toml").read_text())["notes"])


FREQUENCIES = np.array([125, 180, 250, 350, 500, 700, 1000])


def tube(wall, body=False, medium=AIR, signal="(t - 0.002)/0.0003 * exp(-((t - 0.002)/0.0003)^2)"):
    """A pulse meets the wall at x = 0."""
    head = f"{medium}\n{FITTED}\nsource = [{{ position = [-6], mass = '{signal}' }}]"
    head += f"\nbody = [{{ distance = '-x', kind = 'impedance', {wall} }}]" * body
    end = "'slip'" if body else f"{{ kind = 'impedance', {wall} }}"
    return case(head, [-6.5], [0.1 * body], 0.08, f"x_min = 'open', x_max = {end}", [[-3.0]], 0.01)


def admittance(text):
    """That of the wall in a tube, from the pulse and its echo."""
    times, found = heard(text, 1)
    waves = np.exp(-2j * np.pi * np.outer(FREQUENCIES, times)) * found[:, 0]
    incident, echo = (waves[:, part].sum(1) for part in (times < 0.02, times >= 0.02))
    reflection = echo / incident * np.exp(2j * np.pi * FREQUENCIES * 6 / 343)
    return (1 - reflection) / (1 + reflection)


def johnson_champoux_allard(omega, sigma, porosity, tortuosity, viscous, thermal, thickness):
    """The admittance of a layer, from its effective density and bulk modulus."""
    eta, prandtl, gamma, rho = 1.82e-5, 0.71, 1.4, 1.2
    shape = np.sqrt(1 + 4j * tortuosity**2 * eta * rho * omega / (sigma * viscous * porosity) ** 2)
    density = rho * tortuosity * (1 + sigma * porosity / (1j * omega * rho * tortuosity) * shape)
    heat = 8 * eta / (1j * thermal**2 * prandtl * omega * rho)
    modulus = rho * 343**2 / (gamma - (gamma - 1) / (1 + heat * np.sqrt(1 + 1 / (2 * heat))))
    return (
        1j * rho * 343 * porosity / np.sqrt(density * modulus) * np.tan(omega * np.sqrt(density / modulus) * thickness)
    )


OMEGAS, BRANCHES = 2 * np.pi * FREQUENCIES, [(0.3, 200, 1e6), (0.05, 900, 0)]
PORES = "porosity = 0.9, tortuosity = 1.3, viscous_length = 8e-5, thermal_length = 2e-4, thickness = 0.08"
OF_BRANCHES = 411.6 * walls.admittance(BRANCHES, 1j * OMEGAS)
MATERIALS = {
    "impedance = 1650": 411.6 / 1650 + 0 * OMEGAS,
    "impedance = { mass = [0.3, 0.05], resistance = [200, 900], stiffness = [1e6, 0] }": OF_BRANCHES,
    "impedance = 'measured.csv'": OF_BRANCHES,
    "impedance = { file = 'relative.csv', normalised = true }": OF_BRANCHES,
    "impedance = { model = 'miki', resistivity = 2e5 }": walls.miki(FREQUENCIES, 2e5),
    "impedance = { model = 'miki', resistivity = 2e4, thickness = 0.1 }": walls.miki(FREQUENCIES, 2e4, 0.1),
    f"impedance = {{ model = 'jca', resistivity = 1.5e4, {PORES} }}": johnson_champoux_allard(
        OMEGAS, 1.5e4, 0.9, 1.3, 8e-5, 2e-4, 0.08
    ),
}


def measured():
    frequencies = np.geomspace(10, 4000, 300)
    impedance = 1 / walls.admittance(BRANCHES, 2j * np.pi * frequencies)
    return np.column_stack([frequencies, impedance.real, impedance.imag])


@pytest.mark.parametrize("wall", MATERIALS, ids=range(len(MATERIALS)))
@pytest.mark.parametrize("body", [False, True], ids=["face", "body"])
def test_every_way_to_state_an_impedance_reflects_as_it_says(wall, body):
    np.savetxt("measured.csv", measured()[:, ::-1], delimiter=",", header="Im Z,Re Z,f (Hz)", comments="")
    np.savetxt("relative.csv", measured() / [1, 411.6, 411.6])
    # A smooth wall errs by the square of the wavenumber, and the highest frequency has only 34 cells.
    errors = abs(admittance(tube(wall, body)) / MATERIALS[wall] - 1)
    assert (errors < 0.02 + 0.04 * body * (FREQUENCIES / 1000) ** 2).all()
    found = plan(tube(wall, body))
    assert found["warnings"] == [] and float(re.search(r"within (\S+)%", str(found["notes"]))[1]) < 2


def test_absorption_coefficients_are_for_random_incidence():
    def mean(y):
        return quad(lambda cosine: 2 * cosine * (1 - abs((cosine - y) / (cosine + y)) ** 2), 0, 1)[0]

    alone = admittance(tube("absorption = 0.3"))
    assert [mean(y) for y in alone] == pytest.approx([0.3] * 7, abs=0.003) and abs(alone.imag).max() < 0.002
    bands = admittance(tube("absorption = { 31.5 = 0.05, 125 = 0.1, 250 = 0.3, 500 = 0.6, 1k = 0.7 }"))
    assert [mean(y) for y in bands[::2]] == pytest.approx([0.1, 0.3, 0.6, 0.7], abs=0.02)


@pytest.mark.parametrize("body", [False, True], ids=["face", "body"])
def test_an_impedance_stays_what_it_is_in_a_medium_that_varies(body):
    """The medium at the wall has twice the impedance of that at the source, and the wall matches it."""
    medium = "medium = { sound_speed = 343, density = '1.2*2^((1 + tanh((x + 4.5)/0.3))/2)' }"
    times, found = heard(tube("impedance = 823.2", body, medium), 1)
    assert abs(found[times > 0.02]).max() < (0.015 if body else 0.005) * abs(found).max()


def write_room(path, names):
    """A box whose two faces across x have these names."""
    box, lines = meshes.box([0, 0, 0], [20, 8, 8]), []
    for index, face in enumerate(box.reshape(6, 2, 3, 3)):
        name = (*names, *["The Rest"] * 4)[index]
        if path.endswith("obj"):
            lines += [f"g {name}", *(f"v {x} {y} {z}" for x, y, z in face.reshape(6, 3)), "f -6 -5 -4", "f -3 -2 -1"]
        else:
            meshes.text_stl(path, face)
            lines.append(Path(path).read_text().replace("vertex cloud", name))
    Path(path).write_text("\n".join(lines) + "\n")


@pytest.mark.parametrize("path", ["room.obj", "room.stl"])
def test_the_groups_of_a_mesh_have_their_own_materials(path):
    """A pulse is reflected by the left end, and then by the right one."""
    write_room(path, ["Left", "right end"])
    groups = "left.impedance = 3, 'Right End'.impedance = 0.5"
    body = f"file = '{path}', scale = [8, 9, 9], translate = [0, -30, -30], invert = true, kind = 'impedance'"
    head = f"{UNIT}\n{FITTED}\nbody = [{{ {body}, groups = {{ {groups} }} }}]\n"
    head += "initial = { p = 'exp(-(x - 80)^2/200)', ux = '-exp(-(x - 80)^2/200)' }"
    text = case(head, [-6, 0, 0], [166, 2, 2], 350, "", [(80, 1, 1)])
    times, found = heard(text, 1)
    assert np.interp([160, 320], times, found[:, 0]) == pytest.approx([1 / 2, -1 / 6], abs=0.01)
    Path("case.toml").write_text(text.replace("left.", "lift."))
    assert re.search("line 3.*no such group.*left", refusal("run", "case.toml", "--dry-run"))


def test_a_patch_that_is_flush_with_a_wall_lines_it():
    def echo(patch):
        head = f"{UNIT}\ninitial.p = 'exp(-(x^2 + (y - 14)^2)/30)'\nbody = [{{ distance = 'y - 0.3' }}, {patch}]"
        return run(case(head, [-20, -8], [20, 30], 30, "y = 'slip'", []))["p"]

    flush = echo("{ box = { min = [-99, -2], max = [99, 0.3] }, kind = 'impedance', impedance = 1 }")
    assert flush == pytest.approx(echo("{ distance = 'y - 0.3', kind = 'impedance', impedance = 1 }"), abs=1e-5)


@pytest.mark.parametrize(
    ("wall", "words"),
    [
        ("", "has no impedance"),
        ("impedance = -400", "active"),
        ("impedance = 0", "soft"),
        ("impedance = { mass = 1, resistance = -2 }", "resistance`: -2 makes the wall active"),
        ("impedance = { mass = [1, 2], resistance = 3 }", "a number for each"),
        ("impedance = [400, 300]", "reactance"),
        ("impedance = 'active.csv'", "active.csv, line 3: the impedance is active at the frequency 250"),
        ("impedance = [[100, 400, 0], [200, -1, 0]]", "active at the frequency 200"),
        ("impedance = 'polar.csv'", "real and the imaginary"),
        ("impedance = 'none.csv'", "cannot read"),
        ("impedance = { model = 'mikki', resistivity = 1e4 }", "miki"),
        ("impedance = { model = 'jca', resistivity = 1e4 }", "porosity"),
        ("absorption = 30", "percentage"),
        ("absorption = -0.1", "active"),
        ("absorption = { low = 0.1 }", "no frequency"),
        ("absorption = 0.1, impedance = 400", "keep one"),
    ],
)
def test_bad_walls_are_refused(wall, words):
    Path("active.csv").write_text("f,r,x\n125,400,-90\n250,-3,10\n")
    Path("polar.csv").write_text("Hz,magnitude,phase\n125,400,-90\n250,300,10\n")
    Path("case.toml").write_text(tube(wall).replace("'impedance',  }", "'impedance' }"))
    message = refusal("run", "case.toml", "--dry-run")
    assert words in message and "case.toml, line" in message


def test_a_model_is_refused_where_it_is_active():
    tone = "sin(2*pi*10*t) * (1 - exp(-(t/0.2)^2))"
    text = tube("impedance = { model = 'miki', resistivity = 5e4, thickness = 0.02 }", signal=tone)
    Path("case.toml").write_text(text.replace("time.end = 0.08", "time.end = 2"))
    assert walls.miki(10, 5e4, 0.02).real < 0
    assert re.search(r"Miki's model .* is active at the frequency (9\.|10)", refusal("run", "case.toml", "--dry-run"))


SLANTED = "body = [{ box = { min = [9, 0], max = [20, 0] }, rotate = 20, kind = 'impedance', impedance = 2 }]"


def lined(medium, source):
    head = f"{medium}\nsource = [{{ position = {source}, mass = 'sin(t/4)*(1 - exp(-(t/40)^2))' }}]\n{FITTED}"
    return case(head, [0, 0], [40, 30], 200, "x = 'open', y = { kind = 'impedance', impedance = 1 }", [])


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (lined(UNIT, [20, 15]), None),
        (lined(UNIT, [20, 0]), "at a wall that absorbs much"),
        (lined(UNIT.replace(" }", ", mach = [0.3, 0] }"), [20, 15]), "Ingard and Myers"),
        (tube("impedance = [[100, 400, 0], [200, 400, 0]]"), "the table reaches from 100 to 200"),
        (tube("impedance = [[10, 50, 900], [5000, 50, 900]]"), "passive branches miss this wall"),
        (lined(UNIT, [20, 15]) + SLANTED, "absorbs much and is at a slant"),
    ],
    ids=range(6),
)
def test_what_will_be_wrong_gets_a_warning(text, words):
    warnings = plan(text)["warnings"]
    assert words in str(warnings) if words else warnings == []


def test_the_picture_of_a_plan_draws_the_fit():
    widths = []
    for text in (
        tube("absorption = 0.3").replace("{ kind = 'impedance', absorption = 0.3 }", "'slip'"),
        tube("absorption = 0.3"),
    ):
        Path("case.toml").write_text(text)
        stablb("run", "case.toml", "--dry-run", "--picture", "case.png")
        widths.append(Image.open("case.png").width)
    assert widths[1] == 2 * widths[0]


BUSY = """
medium = { sound_speed = 340, density = 1.2 }
grid = { size = [3.7, 2.3, 1.9], cells = [37, 23, 19] }
initial.p = "exp(-9*((x - 2.2)^2 + (y - 1)^2 + (z - 1)^2))"
source = [{ position = [1.9, 0.7, 0.9], mass = "1e-3*sin(2000*t)" }]
probe = [{ name = "near", position = [2.4, 1.2, 0.95] }, { name = "corner", position = [3.7, 0, 0] }]
body = [
    { sphere = { centre = [1.2, 1.1, 0.9], radius = 0.5 }, kind = "impedance", absorption = { 125 = 0.1, 500 = 0.6 } },
    { box = { min = [1.5, 0, -9], max = [3, 0, 9] }, rotate = [0, 0, 25], kind = "impedance", impedance = 900 },
]
[time]
end = 0.006
[boundary]
x_min = { kind = "absorbing", width = 0.6 }
x_max = { kind = "impedance", impedance = { model = "miki", resistivity = 2e4 } }
y = { kind = "impedance", impedance = { mass = [0.3, 0], resistance = [0, 800], stiffness = [1e6, 0] } }
[output]
every = 0.003
formats = ["npz"]
maps = ["rms"]
"""
OPEN = BUSY.replace('"absorbing"', '"open"').replace("340", "'340 + 9*sin(y + x)'")
OPEN += "[scheme]\nprecision = 'f32'\ndispersion = 'corrected'"


@pytest.mark.parametrize(("text", "split"), [(BUSY, "2,2,1"), (BUSY, "1,1,3"), slow(OPEN, "2,1,2")], ids=range(3))
def test_tiles_ranks_and_a_resume_keep_the_bits(text, split):
    run(text, "whole", "--threads", 1, env={"STABLB_TILE": "1"})
    ranks = np.prod([int(count) for count in split.split(",")])
    run(edited(text, end=0.003), "out", "--split", split, "--threads", 1, ranks=ranks)
    run(text, "out", "--resume", "--threads", 3, env={"STABLB_TILE": "3,4"})
    assert all(contents("out", name) == contents("whole", name) != {} for name in ("*.npz", "probes.csv"))


def test_strips_keep_the_bits():
    head = f"{UNIT}\ninitial.p = 'sin(x/5) * cos(y/4)'\n"
    head += "body = [{ distance = 'y - 8 - 5*sin(x/30)', thin = true, kind = 'impedance', absorption = 0.4 }]"
    text = case(head, [0, 0], [900, 16], 30, "x = 'slip', y = { kind = 'impedance', impedance = 2 }", [])
    plain = run(text, "out", "--overwrite", "--threads", 1, env={"STABLB_TILE": "1"})["p"]
    assert (run(text, "out", "--overwrite", "--threads", 3, env={"STABLB_TILE": "4,4,9"})["p"] == plain).all()


def test_a_frame_at_a_wall_has_what_a_probe_reads_there():
    for cell in [(36, 0, 9), (17, 11, 9), (16, 7, 9)]:
        final = run(BUSY.replace("[2.4, 1.2, 0.95]", str([(index + 0.5) / 10 for index in cell])))
        assert probes()["near.p"][-1] == pytest.approx(final["p"][cell], rel=1e-8) != 0


def test_python_takes_a_table_as_an_array_and_bands_as_numbers():
    def signal(**wall):
        return package.run(
            {
                "medium": {"sound_speed": 343, "density": 1.2},
                "grid": {"size": [2], "cells": [200]},
                "time": {"end": 0.008},
                "initial": {"p": "exp(-((x - 1)/0.1)^2)"},
                "boundary": {"x": {"kind": "impedance", **wall}},
            }
        ).p

    branches = [{"mass": m, "resistance": r, "stiffness": k} for m, r, k in BRANCHES]
    assert signal(impedance=measured()) == pytest.approx(signal(impedance=branches), abs=2e-3)
    assert signal(absorption={125: 0.3, 250: 0.3}) == pytest.approx(signal(absorption=0.3), abs=1e-12)
