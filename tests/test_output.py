"""What a run writes, read by VTK, NumPy and Pillow."""

import csv
import resource
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest
from cases import BUSY, LINE, PLANE
from PIL import Image
from support import contents, edited, mesh, probes, read_image, refusal, report, run


@pytest.mark.parametrize("case", [LINE, PLANE, BUSY], ids=["1D", "2D", "3D"])
def test_vtk_and_numpy_read_the_same_fields_at_the_same_places(case):
    run(case)
    series = ElementTree.parse("out/series.pvd").findall(".//DataSet")
    assert len(series) == len(contents("out", "frame_*.npz")) == len(contents("out", "frame_*.png")) >= 3
    for entry in series:
        path = Path("out") / entry.get("file")
        image, fields = read_image(path), np.load(path.with_suffix(".npz"))
        assert float(entry.get("timestep")) == fields["t"]
        assert (image["p"] == fields["p"]).all() and (image["rho"] == fields["rho"]).all()
        for axis, coordinates in enumerate(mesh(fields)):
            assert (image["u"][..., axis] == fields["u" + "xyz"[axis]]).all()
            assert image["centres"][..., axis] == pytest.approx(coordinates, abs=1e-6)


def test_the_first_frame_and_the_probes_hold_the_initial_fields():
    run(edited(BUSY, p='"1 + x + 10*y^2 + 100*z"', end=0).replace("[1.3, 2, 0.5]", "[1.3, 2, 1]"))
    first = np.load("out/frame_00000.npz")
    x, y, z = mesh(first)
    assert first["x"] == pytest.approx(-1 + 0.1 * (np.arange(23) + 0.5)) and first["p"].shape == (23, 19, 17)
    assert first["p"] == pytest.approx(1 + x + 10 * y**2 + 100 * z) and first["rho"] == pytest.approx(
        first["p"] / 340**2
    )
    assert first["uy"] == pytest.approx(1e-3 * np.sin(x + 2 * z), abs=1e-12) and abs(first["ux"]).max() < 1e-12
    assert probes()["middle.p"] == pytest.approx(1 - 0.02 + 10 * 2.97**2 + 136) and probes()[
        "corner.p"
    ] == pytest.approx(142.3)


def test_a_picture_is_the_right_way_up_and_the_animation_has_every_frame():
    run(edited(PLANE, p='"step(x - 9)*step(y - 2) - step(2 - x)*step(1 - y)"'))
    picture = np.asarray(Image.open("out/frame_00000.png")).astype(int)[:, :-130]
    (red_rows, red_columns), (blue_rows, blue_columns) = (
        np.nonzero(sign * (picture[..., 0] - picture[..., 2]) > 60) for sign in (1, -1)
    )
    assert red_rows.max() < blue_rows.min() and red_columns.min() > blue_columns.max()
    assert Image.open("out/animation.gif").n_frames == 4


def test_the_level_is_that_of_a_plane_wave_and_names_stay_text():
    name = 'mic "7", <é> & co'
    Path("case.toml").write_text(
        "medium = { sound_speed = 340, density = 1.2 }\ngrid = { size = [1], cells = [100] }\ntime.end = 0.5\n"
        f"initial = {{ p = 'sin(2*pi*x)', ux = 'sin(2*pi*x)/408' }}\n"
        f"probe = [{{ name = '{name}', position = [0.123] }}]"
    )
    found = report("run", "case.toml", "--out", "out")
    assert found["levels"][0]["decibels"] == pytest.approx(20 * np.log10(0.5**0.5 / 20e-6), abs=0.01)
    rows = list(csv.reader(Path("out/probes.csv").read_text().splitlines()))
    assert rows[0] == ["t", f"{name}.p", f"{name}.rho", f"{name}.ux"] and len(rows) == found["steps"] + 2
    assert np.asarray(Image.open("out/probes.png")).std() > 5


def test_the_plan_is_right_and_a_dry_run_writes_nothing():
    Path("case.toml").write_text(edited(PLANE, mass='"sin(2*pi*t)"', end=40))
    plan = report("run", "case.toml", "--out", "out", "--dry-run")
    assert (
        plan["dt"] == pytest.approx(0.1 / 3**0.5)
        and plan["steps"] == round(40 / plan["dt"])
        and not Path("out").exists()
    )
    assert plan["cells_per_wavelength"] == pytest.approx(6, rel=0.06) and "too few" in plan["warnings"][0]


@pytest.mark.long
def test_memory_is_as_planned_and_does_not_grow_with_the_run():
    peaks = []
    for end in (0.2, 2):
        Path("case.toml").write_text(edited(PLANE, cells=[2620, 740], end=end, every=0.2, formats=["vti"]))
        found = report("run", "case.toml", "--out", "out", "--overwrite")
        assert found["peak_memory_bytes"] == pytest.approx(found["memory_bytes"], rel=0.2)
        peaks.append(found["peak_memory_bytes"])
    assert peaks[1] < 1.05 * peaks[0]


def test_a_result_is_replaced_only_when_asked():
    run(PLANE)
    Path("out/frame_notes.png").write_text("mine")
    before = contents("out")
    assert "--overwrite" in refusal("run", "case.toml", "--out", "out") and contents("out") == before
    run(LINE)
    assert "frame_notes.png" in contents("out") and not {"animation.gif", "frame_00003.vti"} & set(contents("out"))


@pytest.mark.parametrize(
    ("size", "file"), [(3000, "probes.csv"), (100_000, "frame_00000.vti"), (230_000, "checkpoint.bin")]
)
def test_a_full_disk_stops_the_run_and_it_can_be_resumed(size, file):
    case = edited(PLANE, formats=[]) if size < 9999 else PLANE
    run(case, "whole")
    limit = lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (size, size))  # noqa: E731
    message = refusal("run", "case.toml", "--out", "out", status=1, preexec_fn=limit)
    assert f"cannot write out/{file}" in message and message.count("\n") == 1
    assert all(contents("whole")[name].startswith(data) for name, data in contents("out", "[!s]*").items())
    assert Path("out/probes.csv").read_text().endswith("\n")
    run(case, "out", "--resume")
    assert contents("out") == contents("whole")


def test_an_overflow_stops_the_run_and_keeps_what_was_written():
    Path("case.toml").write_text(edited(PLANE, mass='"exp(18*t)"'))
    assert "not finite" in refusal("run", "case.toml", "--out", "out", status=1)
    assert np.isfinite(probes()["mic.p"]).all() and np.isfinite(np.load("out/frame_00001.npz")["p"]).all()
    assert "checkpoint.bin" in contents("out") and "final.npz" not in contents("out")
