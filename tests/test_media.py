"""Flows and media that vary in space."""

from pathlib import Path

import layers
import numpy as np
import pytest
import refraction
from support import contents, edited, mesh, probes, read_image, refusal, report, run, slow


def case(medium, more="", end=0):
    return f"grid = {{ size = [4, 2], cells = [80, 40] }}\ntime.end = {end}\n{more}\n[medium]\n{medium}\n"


def plan(text):
    Path("case.toml").write_text(text)
    return report("run", "case.toml", "--dry-run")


def test_a_cellular_flow_is_second_order():
    coarse, fine = refraction.cellular(240), refraction.cellular(480)
    assert coarse <= 0.02 and np.log2(coarse / fine) >= 1.9


@pytest.mark.long
def test_a_cellular_flow_in_three_dimensions_is_second_order():
    coarse, fine = refraction.cellular_in_3d(32), refraction.cellular_in_3d(64)
    assert fine <= 0.02 and np.log2(coarse / fine) >= 1.9


def test_modes_of_a_sheared_duct_have_the_frequencies_of_pridmore_brown():
    assert max(refraction.sheared_duct()) <= 0.005


def test_a_smooth_interface_reflects_and_transmits_rightly():
    assert max(refraction.interface()) <= 0.01


@pytest.mark.long
def test_a_wind_leaves_a_shadow_upwind():
    (upwind, downwind), exact = refraction.wind(0.6)
    assert upwind < -15 and exact[0] < -15 and abs(downwind - exact[1]) < 1


def test_a_pulse_beside_a_cylinder_in_potential_flow_converges():
    coarse, fine = refraction.cylinder_in_flow((12, 24, 48), "pml")
    assert fine < 0.04 and np.log2(coarse / fine) >= 1.7


FITTED = "scheme.dispersion = 'corrected'\n"
both_methods = pytest.mark.parametrize("scheme", ["", FITTED], ids=["paper", "fitted"])


@both_methods
@pytest.mark.parametrize("layer", ["'pml'", layers.absorbing(30)])
@pytest.mark.parametrize(("flow", "place"), [(0, "position = [0, 0]"), (0.2, "shape = 'exp(-(x^2 + y^2)/16)/50'")])
def test_sources_probes_and_layers_act_as_in_the_uniform_medium_round_them(layer, flow, place, scheme):
    onset = "(1 - exp(-(t/30)^2))"
    # The force is a gradient, so that it sheds no vortices, which the two schemes would carry differently.
    forces = [f"{{ shape = '{a}*exp(-(x^2 + y^2)/16)', force_{a} = '0.05*sin(t/7) * {onset}' }}" for a in "xy"]
    drive = f"source = [{{ {place}, mass = 'sin(t/6) * {onset}' }}, {', '.join(forces)}]"
    found = []
    # The patch is too far off to be heard, but it makes the reference another medium.
    for patch in ("", "* (1 + 0.5*exp(-((x - 130)^2 + y^2)/60))"):
        medium = f"medium = {{ sound_speed = '0.9{patch}', density = '3{patch}', flow = [{flow}, 0] }}"
        layers.signals(
            [(-12, 25), (-25, -12)],
            f"{scheme}{medium}\n{drive}",
            [-40, -40],
            [200, 80],
            f"x = {layer}, y = {layer}",
            170,
        )
        times = np.linspace(0, 165, 300)
        found.append([np.interp(times, probes()["t"], probes()[name]) for name in probes().dtype.names[1:]])
    assert (abs(np.diff(found, axis=0))[0].max(1) / abs(np.array(found[0])).max(1)).max() < 0.04


WAVY = "sound_speed = '340 + 20*sin(pi*x/2)*cos(pi*y)'\ndensity = '1.2 + 0.1*cos(pi*y)'\nflow = ['50*sin(pi*y)', 0]"


@pytest.mark.parametrize("form", ["lines", "ij", "xy", "falling", "on the grid"])
def test_arrays_are_interpolated_from_their_own_coordinates(form):
    x, y = 4.2 * np.linspace(0, 1, 61) ** 1.3 - 0.1, np.linspace(0, 2, 47)[:: -1 if form == "falling" else 1]
    exact = run(case(WAVY))
    if form == "on the grid":
        x, y = exact["x"], exact["y"]
    xs, ys = np.meshgrid(x, y, indexing="xy" if form == "xy" else "ij")
    coordinates = {"x": xs, "y": ys} if form in ("ij", "xy") else {} if form == "on the grid" else {"x": x, "y": y}
    np.savez(
        "cfd.npz",
        sound_speed=340 + 20 * np.sin(np.pi * xs / 2) * np.cos(np.pi * ys),
        flow_x=50 * np.sin(np.pi * ys),
        **coordinates,
    )
    np.savez("profile.npz", y=y, measured=1.2 + 0.1 * np.cos(np.pi * y))
    found = run(case("file = 'cfd.npz'\ndensity = 'profile.npz'"))
    for name in ("sound_speed", "density", "flow_x"):
        assert found[name] == pytest.approx(exact[name], abs=3e-3 * np.ptp(exact[name]))


@pytest.mark.parametrize("scheme", ["", "scheme.method = 'fitted'\n", FITTED])
def test_output_carries_the_medium_and_the_fields_that_were_given(scheme):
    more = scheme + (
        "initial = { p = 'cos(pi*x/2)', uy = '0.01*sin(pi*y)' }\noutput = { formats = ['vti', 'png'], field = 'mach' }"
    )
    final, image = run(case(WAVY, more)), read_image("out/frame_00000.vti")
    x, y = mesh(final)
    assert final["flow_x"] == pytest.approx(50 * np.sin(np.pi * y)) and (image["flow"][..., 0] == final["flow_x"]).all()
    assert final["p"] == pytest.approx(np.cos(np.pi * x / 2), abs=1e-5) and final["uy"] == pytest.approx(
        0.01 * np.sin(np.pi * y), abs=1e-8
    )
    assert final["rho"] * final["sound_speed"] ** 2 == pytest.approx(final["p"], abs=1e-12)
    again = run(case(WAVY, "initial.file = 'out/final.npz'"), "again")
    assert again["p"] == pytest.approx(final["p"], abs=1e-5) and Path("out/frame_00000.png").exists()


def test_a_medium_that_does_not_vary_runs_as_a_uniform_one():
    np.savez("same.npz", sound_speed=np.full((80, 40), 340.0))
    pulse = "initial.p = 'exp(-20*((x - 2)^2 + (y - 1)^2))'"
    given, stated = (
        run(case(f"{speed}\ndensity = 1.2\nmach = [0.2, 0]", pulse, 0.002))
        for speed in ("file = 'same.npz'", "sound_speed = 340")
    )
    assert given.keys() == stated.keys() and (given["p"] == stated["p"]).all()


JET = "sound_speed = 1\ndensity = 1\nmach = ['0.5/cosh((y - 1)/0.25)^2', 0]"


def test_an_unstable_jet_grows_within_its_bound_and_gets_a_warning_unless_it_conserves():
    start = "initial.uy = '1e-3*sin(pi*x)*exp(-10*(y - 1)^2)'"
    sizes = [np.linalg.norm(run(case(JET, start, end))["uy"]) for end in (20, 30)]
    found = report("run", "case.toml", "--out", "out", "--overwrite")
    assert 0.2 < np.log(sizes[1] / sizes[0]) / 10 < found["growth_bound"] == pytest.approx(0.77, rel=0.05)
    assert not found["energy_proof"] and "instability of the flow" in found["run_warnings"][0]
    Path("case.toml").write_text(case(JET, start + "\nscheme.precision = 'f32'", 2000))
    assert "overflowed" in refusal("run", "case.toml", "--out", "out", "--overwrite", status=1)
    calm = run(case(JET + "\ngradient_terms = 'conserving'", start, 30))
    assert (
        abs(calm["uy"]).max() < 1e-3 and not report("run", "case.toml", "--out", "out", "--overwrite")["run_warnings"]
    )


@pytest.mark.parametrize(
    ("text", "words", "status"),
    [
        (case(JET.replace("0.5/", "4/")), "near (0, 1): no positive weights exist for Mach (3.96, 0)", 3),
        (case(JET, "scheme.lattice = 'D2Q9'"), "on D2Q9", 3),
        (case(JET, "boundary.x = 'pml'"), "across a shear", 2),
        (case(JET, "boundary.x = 'slip'"), "through the slip wall x_min", 2),
        (case(JET, "scheme = { dispersion = 'corrected', method = 'paper' }"), "this medium varies", 2),
        (case(JET, "scheme = { method = 'fitted', cs2 = 0.5, lattice = 'D2Q9' }"), "no bases were found", 1),
        (case(JET, "body = [{ sphere = { centre = [2, 1], radius = 0.4 } }]"), "goes through this body", 2),
        (case("sound_speed = '1 - y'\ndensity = 1"), "keep it positive", 2),
        (case("sound_speed = 1\nfile = 'short.npz'"), "make it cover", 2),
        (case("sound_speed = 1\ndensity = 1\nfile = 'typo.npz'"), "unknown array", 2),
        (case("sound_speed = 1\nfile = 'transposed.npz'"), "has the shape [40, 80]", 2),
    ],
    ids=lambda value: str(value)[-20:],
)
def test_what_cannot_be_made_right_is_refused(text, words, status):
    np.savez("short.npz", x=np.arange(30) / 10, density=1 + np.arange(30))
    np.savez("typo.npz", ux=np.ones((80, 40)))
    np.savez("transposed.npz", density=np.ones((40, 80)))
    Path("case.toml").write_text(text)
    message = refusal("run", "case.toml", "--dry-run", status=status)
    assert words in message and "case.toml, line" in message


def test_a_medium_that_the_grid_does_not_resolve_gets_a_warning():
    walls = "boundary.y = 'slip'"
    assert (
        "faster than the grid resolves"
        in plan(case("sound_speed = 1\ndensity = '1 + step(y - 1)'", walls))["warnings"][0]
    )
    assert "periodic faces of y" in plan(case("sound_speed = '1 + y/5'\ndensity = 1"))["warnings"][0]
    assert not plan(case("sound_speed = '1 + y/5'\ndensity = 1", walls))["warnings"]


GENERAL = """
grid = { size = [7.1, 1.9, 1.3], cells = [71, 19, 13] }
initial.p = "exp(-9*((x - 3.4)^2 + (y - 1)^2 + (z - 0.6)^2))"
source = [{ position = [3.6, 0.9, 0.7], mass = "1e-3*sin(2000*t)" }]
probe = [{ name = "near", position = [3.55, 0.95, 0.65] }]
body = [{ distance = "1.6 - y" }]
boundary = { x = { kind = "absorbing", width = 0.5 }, y = "slip" }
output = { every = 0.003, formats = ["npz"], maps = ["peak"] }
[medium]
sound_speed = "340 + 10*max(x - 4, 0)^2*step(0.8 - z)/9"
density = "1.2 + 0.1*y"
flow = ["40*y*(1.9 - y)", 0, 20]
[time]
end = 0.004
"""
MATCHED = """
grid = { origin = [-3, -3], size = [6, 6], cells = [60, 60] }
medium = { sound_speed = 1, density = "1 + exp(-x^2 - y^2)", mach = [0, 0.3] }
initial.p = "exp(-4*((x - 1)^2 + y^2))"
probe = [{ name = "near", position = [0, 0] }]
boundary = { x = "pml", y = "pml" }
scheme.precision = "f32"
[time]
end = 8
"""


@both_methods
@pytest.mark.parametrize(
    ("text", "half", "split"),
    [(GENERAL, 0.002, "2,1,2"), slow(GENERAL, 0.002, "2,2,1"), (MATCHED, 4, "2,2")],
    ids=["x-z", "x-y", "pml"],
)
def test_tiles_ranks_and_a_resume_keep_the_bits(text, half, split, scheme):
    text = scheme + text
    run(text, "whole", "--threads", 1, env={"STABLB_TILE": "1"})
    run(edited(text, end=half), "out", "--split", split, "--threads", 1, ranks=4)
    run(text, "out", "--resume", "--threads", 3, env={"STABLB_TILE": "3,4"})
    assert all(contents("out", name) == contents("whole", name) != {} for name in ("*.npz", "probes.csv"))


@both_methods
@pytest.mark.parametrize(
    "settings", [{"STABLB_ISA": "portable"}, {"STABLB_ISA": "avx2"}, {"STABLB_KERNEL": "general"}], ids=str
)
def test_every_kind_of_kernel_agrees(settings, scheme):
    usual = run(scheme + GENERAL)["p"]
    assert run(scheme + GENERAL, env=settings)["p"] == pytest.approx(usual, abs=1e-11 * abs(usual).max())


@both_methods
def test_long_rows_in_strips_keep_the_bits(scheme):
    text = scheme + case(WAVY, "initial.p = 'sin(pi*x)'\nprobe = [{ name = 'm', position = [1, 1] }]", 0.001).replace(
        "[80, 40]", "[400, 200]"
    )
    run(text, "whole", env={"STABLB_TILE": "1"})
    run(text, "out", env={"STABLB_TILE": "3,4,9"})
    assert all(contents("out", name) == contents("whole", name) for name in ("final.npz", "probes.csv"))
