"""Bodies: their shapes, what they scatter, and what a plan says of them."""

import re
from pathlib import Path

import layers
import meshes
import numpy as np
import pytest
import scattering
import stability
from PIL import Image
from scipy.spatial.transform import Rotation
from support import contents, edited, mesh, plan, probes, read_image, refusal, run, stablb

REST = "medium = { sound_speed = 1, density = 1 }\n"


def case(body, dimension=3, more="", cells=30):
    """A grid from -1.5 to 1.5 with slip walls, which takes no step."""
    walls = ", ".join(f"{axis} = 'slip'" for axis in "xyz"[:dimension])
    grid = f"origin = {[-1.5] * dimension}, size = {[3] * dimension}, cells = {[cells] * dimension}"
    return f"{REST}grid = {{ {grid} }}\ntime.end = 0\nboundary = {{ {walls} }}\n{more}\n[[body]]\n{body}\n"


def volume(text):
    return float(re.search(r"(\S+) in the grid", plan(text)["notes"][0])[1])


def test_a_cylinder_scatters_to_second_order():
    coarse, fine = scattering.cylinder(24), scattering.cylinder(48)
    assert coarse <= 0.02 and np.log2(coarse / fine) >= 1.7


def test_a_soft_cylinder_scatters_to_second_order():
    coarse, fine = scattering.soft_cylinder(24), scattering.soft_cylinder(48)
    assert coarse <= 0.035 and np.log2(coarse / fine) >= 1.7


@pytest.mark.parametrize(
    ("body", "limit"),
    [
        ("distance = '1e9 * (x^2 + y^2 - 0.25)^3'", 0.02),
        ("distance = 'step(x^2 + y^2 - 0.25) - 0.5'", 0.02),
        ("cylinder = { center = [1, 0], radius = 1 }\nscale = 0.5\nrotate = 90\ntranslate = [0, -0.5]", 0.02),
        ("file = 'ball.obj'", 0.02),
        ("file = 'distance.npz'", 0.02),
        ("mask = 'mask.npz'", 0.03),
        ("file = 'fluid.npz'", 0.03),
    ],
)
def test_every_way_to_state_the_cylinder_scatters_alike(body, limit):
    x, y = np.meshgrid((np.arange(144) + 0.5) / 24 - 2.5, (np.arange(120) + 0.5) / 24 - 2.5)
    distance = np.hypot(x, y) - 0.5
    for name, values in {"distance": 7 * distance, "mask": distance < 0, "fluid": distance > 0}.items():
        np.savez(name, x=x, y=y, **{name: values})
    meshes.obj("ball.obj", meshes.sphere(4, 0.5))
    assert scattering.cylinder(24, body) <= limit


@pytest.mark.long
def test_a_sphere_from_a_file_scatters_as_its_series_says():
    assert scattering.sphere() <= 0.03


def test_a_mode_of_a_round_duct_with_a_flow_is_second_order():
    (coarse, _), (fine, everywhere) = scattering.round_duct(16), scattering.round_duct(32)
    assert np.log2(coarse / fine) >= 1.8 and everywhere <= 0.015


@pytest.mark.parametrize("resistivity", [5000, 50_000])
def test_a_porous_slab_absorbs_as_its_transfer_matrix_says(resistivity):
    assert scattering.porous_slab(resistivity) <= 0.02


@pytest.mark.parametrize(("kind", "face"), [("rigid", "slip"), ("soft", "anti-bounce-back")])
def test_a_point_and_a_probe_near_a_surface_act_as_near_a_face(kind, face):
    head = REST + "source = [{ position = [0.3, 2.2], mass = 'exp(-((t - 50)/16)^2) * (t - 50)' }]"
    points = [(20, 0 if kind == "rigid" else 3), (-10, 25)]
    exact = layers.signals(points, head, [-40, 0], [80, 40], f"x = 'pml', y_min = '{face}', y_max = 'pml'", 150)
    head += f"\nbody = [{{ distance = 'y', kind = '{kind}' }}]"
    found = layers.signals(points, head, [-40, -10], [80, 50], "x = 'pml', y_min = 'slip', y_max = 'pml'", 150)
    assert (abs(found - exact).max(1) / abs(exact).max(1)).max() < 0.04


@pytest.mark.parametrize(
    ("kind", "limit"), [("'rigid'", 0.02), ("'soft'", 0.02), ("'porous', resistivity = 0.3", 0.002)]
)
def test_a_duct_runs_on_through_a_matched_layer(kind, limit):
    head = f"{REST}initial.p = 'exp(-ln(2) * (x^2 + (y - 5)^2) / 16)'\n"
    head += f"body = [{{ distance = '16 - abs(y)', kind = {kind} }}]"
    points = [(30, 10), (-30, 0), (0, -10)]
    found, exact = (
        layers.signals(points, head, [-half, -24], [2 * half, 48], x, 300) for half, x in ((40, "x = 'pml'"), (240, ""))
    )
    assert abs(found - exact).max() <= limit * abs(exact).max()


@pytest.mark.parametrize("case", stability.WITH_BODIES[1::2], ids=str)
def test_noise_dies_away_where_a_body_meets_a_matched_layer(case):
    first, _, _, last = stability.from_noise(*case[:3], 6000, case[3])
    assert last < 0.1 * first < 0.4


def damaged(kind, ball, random):
    if kind == "flipped":
        return np.where(random.random((len(ball), 1, 1)) < 0.5, ball, ball[:, ::-1])
    if kind == "repeated":
        return np.concatenate([ball, ball[::7], ball[:9, [0, 0, 1]], ball[:1, [0, 0, 0]]])
    if kind == "cracked":
        return ball + 0.004 * (ball.mean(1, keepdims=True) - ball) + 1e-5 * random.normal(size=ball.shape)
    return random.permutation(ball)


@pytest.mark.parametrize("write", [meshes.binary_stl, meshes.text_stl, meshes.obj])
@pytest.mark.parametrize("kind", ["shuffled", "flipped", "repeated", "cracked"])
def test_meshes_as_people_export_them(write, kind):
    name = "part.OBJ" if write is meshes.obj else "part.stl"
    write(name, damaged(kind, meshes.sphere(3, 1000), np.random.default_rng(0)))
    # With 31 cells, lines of the grid go through vertices and along edges.
    final = run(case(f"file = '{name}'\nscale = 0.001", cells=31))
    radius = np.linalg.norm(mesh(final), axis=0)
    assert final["fluid"][radius > 1.001].all() and not final["fluid"][radius < 0.98].any()


def test_shells_that_overlap_or_touch_are_joined_and_one_within_is_a_cavity():
    cube = meshes.box([-1] * 3, [0] * 3)
    for others, expected in (
        ([cube + 0.5], 1.875),
        ([cube + [1, 0, 0]], 2),
        ([0.4 * cube - 0.3], 0.936),
        ([cube, cube + 1.2], 2),
    ):
        meshes.binary_stl("parts.stl", np.concatenate([cube, *others]))
        assert volume(case("file = 'parts.stl'")) == pytest.approx(expected, rel=1e-3)


@pytest.mark.parametrize("encoding", ["gbk", "utf-8-sig", "utf-16"])
def test_the_name_of_a_mesh_may_be_in_any_encoding(encoding):
    meshes.text_stl("cube.stl", meshes.box([-1] * 3, [0] * 3))
    Path("cube.stl").write_text(Path("cube.stl").read_text().replace("cloud", "零件"), encoding, newline="\r")
    assert volume(case("file = 'cube.stl'")) == 1


def test_random_placements_agree_with_scipy():
    random = np.random.default_rng(3)
    meshes.text_stl("cube.stl", meshes.box([-1] * 3, [1] * 3))
    for shape in ["file = 'cube.stl'", "box = { min = [-1, -1, -1], max = [1, 1, 1] }"] * 3:
        scale, angles, offset = random.uniform(0.4, 1, 3), random.uniform(-180, 180, 3), random.uniform(-0.7, 0.7, 3)
        final = run(
            case(f"{shape}\nscale = {scale.tolist()}\nrotate = {angles.tolist()}\ntranslate = {offset.tolist()}")
        )
        points = (
            Rotation.from_euler("xyz", angles, degrees=True)
            .inv()
            .apply(np.stack(mesh(final), -1).reshape(-1, 3) - offset)
        )
        assert (final["fluid"].ravel() == (abs(points / scale).max(1) > 1)).all()


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (case("file = 'holed.stl'"), "not closed"),
        (case("file = 'tube.stl'"), "cap its ends"),
        (case("file = 'cut.stl'"), "states 512 triangles, but it holds 100"),
        (case("file = 'cut-text.stl'"), "line 5: the file ends"),
        (case("file = 'huge.stl'"), "limit of 5000000"),
        (case("file = 'bad.obj'"), "line 2: this face names a vertex"),
        (case("file = 'ball.stl'\nscale = 1000"), "leaves no fluid"),
        (case("file = 'none.stl'"), "cannot read"),
        (case("distance = 'sqrt(x)'"), "no number"),
        (case("distance = 'x'\nscale = 2"), "can be moved"),
        (case("distance = 'x'\nkind = 'porous'"), "resistivity"),
        (case("kind = 'soft'"), "no shape"),
        (
            case("file = 'ball.stl'")
            .replace("density = 1", "density = 1, mach = [0.1, 0, 0]")
            .replace("x = 'slip',", ""),
            "goes round it",
        ),
    ],
    ids=lambda value: value[-20:],
)
def test_bad_bodies_are_refused(text, words):
    ball = meshes.sphere(3)
    for name, triangles in {
        "ball": ball,
        "holed": ball[ball.mean(1)[:, 0] < 0.8],
        "tube": meshes.box([-1] * 3, [1] * 3)[4:],
    }.items():
        meshes.binary_stl(f"{name}.stl", triangles)
    Path("cut.stl").write_bytes(Path("ball.stl").read_bytes()[:5090])
    Path("cut-text.stl").write_text("solid\nfacet\nouter loop\nvertex 0 0 0\nvertex 1 0 0\n")
    Path("bad.obj").write_text("v 0 0 0\nf 1 2 3\n")
    with open("huge.stl", "wb") as file:
        file.write(bytes(80) + (6_000_000).to_bytes(4, "little"))
        file.truncate(84 + 50 * 6_000_000)
    Path("case.toml").write_text(text)
    message = refusal("run", "case.toml", "--dry-run")
    assert words in message and "case.toml, line" in message


BALL = "sphere = { centre = [0, 0], radius = 0.8 }"


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (case(BALL, 2), None),
        (case(BALL + "\ninvert = true", 2), None),
        (case("box = { min = [-1, -0.2], max = [1, 0.2] }\nrotate = 30", 2, cells=36), None),
        (case("box = { min = [-1, -0.2], max = [1, 0.2] }\nrotate = 30\nkind = 'soft'", 2, cells=36), "is 4.8 cells"),
        (case("distance = '0.08 - abs(x + y)'", 2), "a gap near"),
        (case("box = { min = [-1, -1.4], max = [1, 0] }", 2), "a gap near"),
        (case(BALL + "\ntranslate = [9, 0]", 2), "misses the grid"),
        (case(BALL + "\ntranslate = [1.2, 0]", 2).replace("x = 'slip',", ""), "periodic face of x"),
        (case(BALL, 2, "probe = [{ name = 'm', position = [0.5, 0] }]"), "`m` lies inside"),
        (case(BALL, 2, "source = [{ position = [0.5, 0], mass = '1' }]"), "source at (0.5, 0) lies inside"),
    ],
    ids=lambda value: str(value)[-20:],
)
def test_what_will_be_wrong_gets_a_warning(text, words):
    warnings = plan(text)["warnings"]
    assert len(warnings) == bool(words) and all(words in warning for warning in warnings)


BUSY = """
medium = { sound_speed = 340, density = 1.2 }
grid = { size = [3.7, 2.3, 1.9], cells = [37, 23, 19] }
initial.p = "exp(-9*((x - 2.2)^2 + (y - 1)^2 + (z - 1)^2))"
source = [{ position = [1.9, 0.7, 0.9], mass = "1e-3*sin(2000*t)", force_y = "cos(900*t)" }]
probe = [{ name = "near", position = [1.8, 1.1, 0.95] }]
body = [
    { sphere = { centre = [1.2, 1.1, 0.9], radius = 0.5 } },
    { distance = "2.1 - y", kind = "soft" },
    { box = { min = [3, 0, 0], max = [4, 0.8, 1] }, kind = "porous", resistivity = 8000 },
]
[time]
end = 0.006
[boundary]
x = { kind = "pml", width = 1.6 }
y = "slip"
[output]
every = 0.003
formats = ["vti", "npz", "png"]
maps = ["rms"]
"""
ABSORBING = (
    BUSY.replace('"pml", width = 1.6', '"absorbing", width = 0.5')
    + "[scheme]\nprecision = 'f32'\ndispersion = 'corrected'"
)


@pytest.mark.parametrize(
    ("text", "split"), [(BUSY, "3,1,1"), (BUSY, "1,2,2"), (ABSORBING, "2,2,1")], ids=["x", "y-z", "corrected"]
)
def test_tiles_ranks_and_a_resume_keep_the_bits(text, split):
    run(text, "whole", "--threads", 1, env={"STABLB_TILE": "1"})
    run(
        edited(text, end=0.003),
        "out",
        "--split",
        split,
        "--threads",
        1,
        ranks=np.prod([int(count) for count in split.split(",")]),
    )
    run(text, "out", "--resume", "--threads", 3, env={"STABLB_TILE": "3,4"})
    assert all(contents("out", name) == contents("whole", name) != {} for name in ("*.npz", "probes.csv"))


def test_fields_probes_and_the_mask_agree_in_every_file():
    cell = (22, 12, 9)
    text = BUSY.replace("[1.8, 1.1, 0.95]", str([(index + 0.5) / 10 for index in cell]))
    final, image = run(text), read_image("out/frame_00002.vti")
    assert (
        final["fluid"].dtype == bool and (image["fluid"] == final["fluid"]).all() and (image["p"] == final["p"]).all()
    )
    assert not final["p"][~final["fluid"]].any() and not final["p_rms"][~final["fluid"]].any()
    for name in ("p", "uy"):
        assert probes()[f"near.{name}"][-1] == pytest.approx(final[name][cell], rel=1e-9)
    assert np.sqrt(np.mean(probes()["near.p"] ** 2)) == pytest.approx(final["p_rms"][cell], rel=1e-9)
    restarted = run(re.sub("initial.p = .*", "initial.file = 'out/final.npz'", edited(text, end=0)), "again")
    assert restarted["p"] == pytest.approx(final["p"], abs=1e-9)


def test_pictures_draw_the_outline_and_a_dry_run_writes_nothing_else():
    dark = []
    for body in (BALL + "\ntranslate = [9, 0]", BALL):
        Path("case.toml").write_text(case(body, 2, "probe = [{ name = 'm', position = [1, 1] }]"))
        stablb("run", "case.toml", "--dry-run", "--picture", "case.png")
        dark.append((np.asarray(Image.open("case.png").convert("RGB")).max(2) < 30).sum())
    assert dark[1] - dark[0] > 800 and sorted(contents(".")) == ["case.png", "case.toml"]


def in_a_room(margin, kind):
    """A pulse in a room of 60 by 48 cells, whose walls are a body so far inside the faces, or else those."""
    cells = [60 + 2 * margin, 48 + 2 * margin]
    run(
        f"{REST}grid = {{ origin = {[-margin] * 2}, size = {cells}, cells = {cells} }}\ntime.end = 250\n"
        f"boundary = {{ x = '{kind}', y = '{kind}' }}\nprobe = [{{ name = 'm', position = [47, 35] }}]\n"
        "source = [{ position = [18, 15], mass = '(t - 50) * exp(-((t - 50)/16)^2)' }]\n"
        + "body = [{ box = { min = [0, 0], max = [60, 48] }, invert = true }]"
        * (margin > 0)
    )
    return probes()["m.p"]


@pytest.mark.parametrize("kind", ["pml", "absorbing"])
def test_a_wall_one_cell_inside_the_grid_is_whole(kind):
    wanted = in_a_room(0, "slip")
    assert abs(in_a_room(1, kind) - wanted).max() < 0.04 * abs(wanted).max()


def tube(body, faces="x = 'pml'"):
    return (
        f"{REST}grid = {{ size = [200], cells = [200] }}\ntime.end = 4000\nboundary = {{ {faces} }}\nbody = [{body}]\n"
        "source = [{ position = [50], mass = '2*sin(2*pi*t/1000) * (1 - exp(-(t/1000)^2))' }]\n"
        "probe = [{ name = 'm', position = [150] }]"
    )


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (tube("{ distance = '98 - abs(x - 100)', kind = 'soft' }", ""), "is 4 cells thick"),
        (tube("{ distance = 'x - 2', kind = 'soft' }", "x = 'slip'"), "leak"),
        (tube("{ distance = 'x - 20' }, { distance = 'abs(x - 21) - 1', kind = 'soft' }"), "leak"),
        (tube("{ distance = 'x - 0.3' }"), "half a cell in from the face x_min"),
        (case("distance = 'max(abs(y) - 0.5, 0.2 - abs(x))'", 2), "neck near"),
    ],
    ids=lambda value: value[-20:],
)
def test_other_thin_places_are_warned_of(text, words):
    assert words in "".join(plan(text)["warnings"])


def outward(low, high):
    """A box whose triangles all face outwards."""
    box = meshes.box(low, high)
    normals = np.cross(box[:, 1] - box[:, 0], box[:, 2] - box[:, 0])
    faces_in = (normals * (box.mean(1) - box.mean((0, 1)))).sum(1) < 0
    return np.where(faces_in[:, None, None], box[:, ::-1], box)


@pytest.mark.parametrize("seed", range(12))
def test_random_boxes_that_share_corners_edges_and_faces_are_joined(seed):
    random = np.random.default_rng(seed)
    # All reach the face x = -1, so none is a cavity.
    ends = np.sort([[random.choice([-1, 0, 0.5, 1], 2, replace=False) for _ in range(3)] for _ in range(3)])
    ends[:, 0, 0] = -1
    triangles = np.concatenate([outward(*box.T) for box in ends])
    meshes.binary_stl("parts.stl", random.permutation(triangles))
    final = run(case("file = 'parts.stl'"))
    points = np.stack(mesh(final), -1)
    assert (~final["fluid"] == np.any([((box.T[0] < points) & (points < box.T[1])).all(-1) for box in ends], 0)).all()


def test_overlapping_shells_with_a_shared_edge_need_no_orientation():
    elbow = np.concatenate([meshes.box([-1, -1, -1], [1, 0, 1]), meshes.box([-1, -1, -1], [0, 1, 1])])
    meshes.obj("elbow.obj", np.random.default_rng(0).permutation(elbow))
    assert volume(case("file = 'elbow.obj'")) == 6 and volume(case("file = 'elbow.obj'", 2)) == 3


@pytest.mark.parametrize("turn", ["", "rotate = [20, 10, 0]"])
def test_a_slice_keeps_a_pin_through_a_plate_and_the_cavity_in_it(turn):
    def area(*others):
        meshes.binary_stl("parts.stl", np.concatenate([meshes.box([-1, -1, -0.3], [1, 1, 0.3]), *others]))
        return volume(case(f"file = 'parts.stl'\n{turn}", 2, cells=90))

    assert area(meshes.box([-0.2, -0.2, -0.1], [0.2, 0.2, 0.4])) == area()
    assert area(meshes.box([-0.2] * 3, [0.2] * 3)) == pytest.approx(area() - 0.165, abs=0.015)


def test_a_binary_stl_file_may_be_padded_or_uncounted_but_not_hide_triangles():
    meshes.binary_stl("cube.stl", meshes.box([-1] * 3, [0] * 3))
    good = Path("cube.stl").read_bytes()
    for data in (good.ljust(1024, b"\0"), good + b"\nendsolid part" * 9, good[:80] + bytes(4) + good[84:]):
        Path("cube.stl").write_bytes(data)
        assert volume(case("file = 'cube.stl'")) == 1
    Path("cube.stl").write_bytes(good + good)
    assert "too long" in refusal("run", "case.toml", "--dry-run")
