"""Rigid bodies are airtight at any thickness, and a thin one is a sheet."""

from pathlib import Path

import meshes
import numpy as np
import pytest
import walls
from PIL import Image
from scipy.spatial.transform import Rotation
from support import plan, refusal, run, stablb
from walls import FITTED, UNIT, case, heard, listed

LINED = "kind = 'impedance', impedance = { mass = 3, resistance = 1, stiffness = 0.1 }"


def leak(body, inside, outside, cells=(36, 36), more="", boundary="x = 'slip', y = 'slip'"):
    """What is heard `outside` of a source that is `inside`, over what is heard beside that."""
    head = (
        f"{UNIT}\n{more}\nbody = [{body}]\nsource = [{{ position = {listed(inside)}, mass = 'exp(-((t - 30)/9)^2)' }}]"
    )
    half = np.divide(cells, 2)
    _, found = heard(case(head, -half, half, 160, boundary, [inside, *outside]), 1 + len(outside))
    return abs(found[:, 1:]).max() / abs(found[:, 0]).max()


@pytest.mark.parametrize("thickness", [0, 0.05, 0.7, 2, 3.4, 3.6, 5, 6, 9])
def test_a_wall_in_a_tube_is_airtight(thickness):
    for start in (0, 0.25, 0.5):
        wall = f"{{ box = {{ min = [{start}], max = [{start + thickness}] }} }}"
        assert leak(wall, [start - 0.3], [[start + thickness + 0.6], [30]], [80], boundary="x = 'pml'") == 0


@pytest.mark.parametrize("seed", range(16))
def test_a_random_shell_is_airtight_on_any_lattice(seed):
    """The source and the probes lie right beside it, so neither may reach through."""
    random, dimension = np.random.default_rng(seed), 2 + seed % 2
    lattices = [["D2Q9", "D2Q13", "D2Q25"], ["D3Q15", "D3Q19", "D3Q27", "D3Q33"]][seed % 2]
    thickness, centre = random.choice([0.1, 1, 2.5, 3.6, 4.5, 6]) * random.uniform(1, 1.1), random.uniform(-1, 1, 3)
    turn = Rotation.random(rng=random) if dimension == 3 else Rotation.from_euler("z", random.uniform(0, 2))
    axes = turn.as_matrix()[:dimension, :dimension]
    along = [" + ".join(f"{a}*({x} - {c})" for a, x, c in zip(row, "xyz", centre, strict=False)) for row in axes]
    radius = f"sqrt({' + '.join(f'({x})^2' for x in along)})"
    for index, x in enumerate(along if seed % 4 > 1 else []):
        radius = f"max({radius}, abs({x}))" if index else f"abs({x})"
    body = f"{{ distance = 'abs({radius} - {6 + thickness / 2}) - {thickness / 2}'{f', {LINED}' * (seed % 3 == 0)} }}"
    inside, *outside = (centre[:dimension] + axes[0] * at for at in (5.8, 6.2 + thickness, -7 - thickness))
    more = f"scheme.lattice = '{lattices[seed // 2 % len(lattices)]}'"
    assert leak(body, inside, outside, [32] * dimension, more, "") == 0


@pytest.mark.parametrize("thickness", [0, 1.5, 4, 6, 9])
@pytest.mark.parametrize("face", ["'open'", "{ kind = 'absorbing', width = 16 }"])
def test_walls_that_cross_and_run_through_layers_are_airtight(thickness, face):
    box = f"box = {{ min = [-99, {-thickness / 2}], max = [99, {thickness / 2}] }}"
    body = ", ".join(f"{{ {box}, rotate = {angle}, translate = [0.2, 0.1] }}" for angle in (14, 104))
    assert leak(body, [6, 10], [[10, -6], [-6, -10], [-10, 6]], more=FITTED, boundary=f"x = {face}, y = {face}") < 1e-5


@pytest.mark.parametrize("scheme", ["", walls.PAPER, FITTED], ids=["plain", "paper", "fitted"])
def test_a_half_plane_diffracts_as_its_modes_say(scheme):
    assert walls.half_plane(0, scheme=scheme).max() < 0.08 and walls.half_plane(23, scheme=scheme).max() < 0.13


def test_a_sheet_along_the_grid_is_a_slip_face_even_in_a_flow():
    flow = "medium = { sound_speed = 1, density = 1, mach = [0.4, 0] }\ninitial.p = 'exp(-(x^2 + (y - 8)^2)/30)'"
    face = run(case(flow, [-30, 0], [30, 20], 50, "y = 'slip'", []))["p"]
    sheet = f"{flow}\nbody = [{{ box = {{ min = [-99, 0], max = [99, 0] }} }}]"
    assert run(case(sheet, [-30, -9], [30, 20], 50, "y = 'slip'", []))["p"][:, 9:] == pytest.approx(face, abs=1e-12)


def test_a_source_and_a_probe_beside_a_sheet_are_as_beside_a_face():
    head = f"{UNIT}\nsource = [{{ position = [0.3, 0.4], mass = '(t - 40)*exp(-((t - 40)/12)^2)' }}]"
    places = [(14.2, 0.1), (-9, 1.3)]
    _, face = heard(case(head, [-40, 0], [40, 40], 90, "y = 'slip'", places), 2)
    head += "\nbody = [{ distance = 'y', thin = true }]"
    _, sheet = heard(case(head, [-40, -9], [40, 40], 90, "y = 'slip'", places), 2)
    assert abs(sheet - face).max() < 0.005 * abs(face).max()


def test_a_box_an_open_mesh_and_a_thin_solid_make_the_same_sheet_and_turn_with_the_case():
    def result(body, centre="(x - 4)^2 + (y - 6)^2"):
        return run(
            case(f"{UNIT}\ninitial.p = 'exp(-({centre})/20)'\nbody = [{body}]", [-20, -20], [20, 20], 30, "", [])
        )

    meshes.obj("plate.obj", np.array([[(0, 0, -1), (12, 0, -1), (12, 0, 1)], [(0, 0, -1), (12, 0, 1), (0, 0, 1)]]))
    box = "box = { min = [0, 0], max = [12, 0] }"
    wanted = result(f"{{ {box}, rotate = 20 }}")["p"]
    for other in ("file = 'plate.obj', thin = true", "box = { min = [0, -0.003], max = [12, 0.003] }"):
        assert result(f"{{ {other}, rotate = 20 }}")["p"] == pytest.approx(wanted, abs=2e-3)
    assert "is a sheet" in str(plan(Path("case.toml").read_text())["notes"])
    assert result(f"{{ {box}, rotate = 70 }}", "(y - 4)^2 + (x - 6)^2")["p"] == pytest.approx(wanted.T, abs=1e-6)


def test_the_neck_of_a_resonator_is_in_tune():
    assert abs(walls.resonator(4)) < 0.02


def with_a_body(body, more="", medium=UNIT, boundary="x = 'open', y = 'open'"):
    return case(f"{medium}\n{more}\nbody = [{{ {body} }}]", [-20, -20], [20, 20], 1, boundary, [(3, 7)])


SHEET = "box = { min = [-9, 0], max = [9, 0] }"


def test_a_sheet_is_drawn():
    dark = []
    for body in (f"{SHEET}, translate = [99, 0]", SHEET):
        Path("case.toml").write_text(with_a_body(body))
        stablb("run", "case.toml", "--dry-run", "--picture", "case.png")
        dark.append((np.asarray(Image.open("case.png").convert("RGB")).max(2) < 30).sum())
    assert dark[1] - dark[0] > 150


@pytest.mark.parametrize(
    ("body", "words"),
    [
        (f"{SHEET}, kind = 'soft'", "no inside"),
        (f"{SHEET}, invert = true", "no inside"),
        ("box = { min = [1, 0], max = [1, 0] }", "along two axes"),
        ("box = { min = [1, 0], max = [0, 0] }", "not below"),
    ],
)
def test_bad_sheets_are_refused(body, words):
    Path("case.toml").write_text(with_a_body(body))
    message = refusal("run", "case.toml", "--dry-run")
    assert words in message and "case.toml, line" in message


OBLIQUE = "medium = { sound_speed = 1, density = 1, mach = [0.2, 0.2] }"


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (with_a_body(SHEET), None),
        (with_a_body(f"{SHEET}, translate = [0, 7]"), "neither side"),
        (with_a_body(f"{SHEET}, rotate = 45", medium=OBLIQUE), "stand across the flow"),
        (with_a_body(f"{SHEET}, scale = 9", boundary="x = 'pml', y = 'slip'"), "not airtight"),
    ],
    ids=range(4),
)
def test_what_a_sheet_gets_wrong_has_a_warning(text, words):
    warnings = plan(text)["warnings"]
    assert len(warnings) == bool(words) and all(words in warning for warning in warnings)
