"""Plane waves, and the far field."""

import shutil
from pathlib import Path

import numpy as np
import pytest
from quoted import check, row
from radiation import PULSE, ball, far_from_a_mass, leak, monopole, pulse_spectrum, scattered_by_a_ball, space
from support import EXAMPLES, plan, refusal, report, run

LONG = pytest.mark.long


@pytest.mark.parametrize(
    ("cells", "direction", "options"),
    [
        ([200], [-1], {"mach": [-0.3]}),
        ([100, 80], [-3, 2], {"mach": [0.4, 0.2]}),
        ([90, 6], [1, 0], {"y": "periodic", "scheme": "precision = 'f32'"}),
        pytest.param([100, 80], [1, 2], {"scheme": ""}, marks=LONG),
        pytest.param([44, 40, 36], [1, -2, 3], {"mach": [0.3, 0.2, -0.1]}, marks=LONG),
    ],
)
def test_nothing_leaks_out_of_a_plane_wave_and_it_is_its_signal(cells, direction, options):
    leaked, error = leak(cells, direction, **options)
    assert leaked < 1e-3 and error < (0.02 if "scheme" in options else 0.004)


def test_a_floor_adds_the_image_of_a_plane_wave():
    case = space([60, 40], 120, [0.3, 0], origin=[-30, 0], y_min="slip")
    final = run(
        case
        + f"""source = [{{ plane_wave = [3, -4], p = '{PULSE.format(delay=110)}', gain = 2 }}]
        output.final_checkpoint = false"""
    )
    x, y = np.meshgrid(final["x"], final["y"], indexing="ij")
    wanted = sum(2 * np.exp(-(((final["t"] - 110 - (0.6 * x + up * y) / 1.18) / 6) ** 2)) for up in (-0.8, 0.8))
    assert abs(final["p"] - wanted).max() < 0.01 and abs(final["p_scattered"]).max() < 1e-3


@pytest.mark.parametrize(
    ("name", "direction"), [("A rigid cylinder", [2, 1]), pytest.param("A rigid sphere", [2, 1, 0], marks=LONG)]
)
def test_a_rigid_body_scatters_as_its_series_says(name, direction):
    errors = ball(len(direction), direction)
    check(row("answers", f"{name} in a plane wave, at ka = 1, 3 and 6"), errors.max(axis=1))
    assert errors.max() < 0.02


@pytest.mark.parametrize(
    ("name", "case"),
    [
        ("in 2D, at Mach (0.3, -0.4)", ([0.3, -0.4], [1.3, 2.2], [44, 44])),
        pytest.param("in 2D, at Mach 0.5 over a floor", ([0.5, 0], [1.3, 4.2], [44, 34], True), marks=LONG),
        pytest.param("in 3D, at Mach 0.5 over a floor", ([0.4, 0.3, 0], [1.3, 0, 2.2], [36, 36, 26], True), marks=LONG),
    ],
)
def test_a_point_in_a_flow_radiates_as_its_greens_function_says(name, case):
    errors = monopole(*case)
    check(row("answers", f"A point mass {name}"), errors)
    assert errors.max() < 0.02


def test_the_far_field_of_an_initial_pulse_in_three_dimensions():
    case = space([36] * 3, 62).replace("'open'", "{ kind = 'open', width = 12 }")
    run(
        case
        + """initial.p = 'exp(-((x - 1)^2 + y^2 + (z + 2)^2)/4^2)'
        output = { frequencies = [0.04], far_field.directions = [[1, 0, 0], [0, -3, 4]], final_checkpoint = false }"""
    )
    found, k = np.load("out/far_field.npz"), 2 * np.pi * 0.04
    mass = (4 * np.sqrt(np.pi)) ** 3 * np.exp(-((2 * k) ** 2))
    wanted = mass * far_from_a_mass(k, np.zeros(3), np.array([[1, 0, 0], [0, -0.6, 0.8]]), np.array([1, 0, -2]))
    assert found["p"][0] == pytest.approx(wanted, rel=0.01)
    assert found["power"][0] == pytest.approx(4 * np.pi * abs(wanted[0]) ** 2 / 3, rel=0.02)


def test_the_example_goes_from_its_file_to_its_plot():
    shutil.copy(EXAMPLES / "cases/scatterer.toml", ".")
    assert report("run", "scatterer.toml", "--out", "out")["run_warnings"] == []
    found = np.load("out/far_field.npz")
    for transfer, frequency in zip(found["transfer"], found["frequencies"], strict=True):
        wanted = scattered_by_a_ball(2, 2 * np.pi * frequency / 343, 0.1, found["directions"][:, 0])
        assert abs(transfer - wanted).max() < 0.02 * abs(wanted).max()
    assert all(Path(f"out/{name}.png").stat().st_size > 9999 for name in ("far_field", "spectra", "frequency_0002"))
    final, spectra = np.load("out/final.npz"), np.load("out/spectra.npz")
    omega = 2 * np.pi * final["frequencies"][:, None]
    signal = 1e-4 / 6 * pulse_spectrum(final["frequencies"][:, None] * 1e-4 / 6, 48)
    incident = signal * np.exp(-1j * omega * final["x"] / 343)
    assert (final["p_hat"] - final["p_hat_scattered"])[:, :, 0] == pytest.approx(incident, rel=5e-3)
    incident = signal * np.exp(-1j * omega * np.load("out/probes.npz")["ring.positions"][:, 0] / 343)
    assert spectra["ring.p_hat"] - spectra["ring.p_hat_scattered"] == pytest.approx(incident, rel=5e-3)


WAVE = "source = [{ plane_wave = [1, 0], p = 'exp(-((t - 40)/6)^2)' }]\n"
POINT = "source = [{ position = [0, 0], mass = 'exp(-((t - 40)/6)^2)' }]\n"
FAR = "output = { frequencies = [0.03], far_field = true }\n"


@pytest.mark.parametrize(
    ("more", "faces", "words"),
    [
        (WAVE, {"x": "periodic"}, "no way in"),
        (WAVE, {"y": "absorbing"}, 'needs "open" faces'),
        (WAVE + "body = [{ distance = 'y + 15' }]", {}, "must be undisturbed"),
        (WAVE.replace("[1, 0]", "[0, 0]"), {}, "no direction"),
        (WAVE.replace("p =", "mass ="), {}, "unknown key"),
        (POINT + FAR, {"y": "slip"}, "needs open space"),
        (POINT.replace("[0, 0]", "[0, 12]") + FAR, {}, "a source leaves no room for that at the face y_max"),
        (POINT + FAR + "body = [{ distance = 'y + 15' }]", {}, "a body leaves no room"),
        (POINT + "output.far_field = true", {}, "add them"),
        (POINT + FAR.replace("true", "{ directions = [[1, -1]] }"), {"y_min": "slip"}, "through the rigid face"),
    ],
)
def test_what_has_no_plane_wave_or_far_field_is_refused(more, faces, words):
    Path("case.toml").write_text(space([40, 40], 100, **faces) + more)
    message = refusal("run", "case.toml", "--dry-run")
    assert words in message and "line" in message


def test_a_wave_that_starts_on_a_body_gets_a_warning_whose_delay_cures_it():
    case = space([40, 40], 100) + "body = [{ sphere = { centre = [0, 0], radius = 9 } }]\n" + WAVE.replace("40", "15")
    (warning,) = plan(case)["warnings"]
    assert "before t = 0" in warning
    assert plan(case.replace("^2)' }", f"^2)', delay = {warning.split()[-2]} }}"))["warnings"] == []
