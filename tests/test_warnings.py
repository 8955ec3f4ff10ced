"""A run says what it cannot resolve, its remedies work, and a clean case gets no warning."""

import re
from pathlib import Path

import numpy as np
import pytest
from scipy.ndimage import gaussian_filter
from scipy.special import hankel1
from support import EXAMPLES, ROOT, plan, probes, refusal, report, run

TONE = "sin(2*pi*t)*(1 - exp(-(t/2)^2))"
BUMP = "exp(-((x - 3)^2 + (y - 2)^2)/0.12^2)"


def case(shape=BUMP, mass=TONE, more="", cells=24, end=8, x="absorbing", y="absorbing", initial=None):
    """A plane of 6 by 4, with so many cells in a unit of length, and a sound speed of one."""
    what = f"initial = {{ {initial} }}" if initial else f"source = [{{ shape = '{shape}', mass = '{mass}'{more} }}]"
    return (
        f"medium = {{ sound_speed = 1, density = 1 }}\ngrid = {{ size = [6, 4], cells = [{6 * cells}, {4 * cells}] }}\n"
        f"time.end = {end}\nboundary = {{ x = '{x}', y = '{y}' }}\n{what}\n"
    )


def warnings(**keys):
    return "\n".join(plan(case(**keys))["warnings"])


def saved(name, function, cells=24):
    np.savez("a.npz", **{name: function(*(np.indices((6 * cells, 4 * cells)) + 0.5) / cells)})


CLEAN = {
    "a bump": {},
    "a plane wave": {"shape": "exp(-((x - 1)/0.12)^2)", "y": "periodic"},
    "a duct mode": {"shape": "exp(-((x - 1)/0.12)^2)*cos(pi*y/2)", "y": "slip"},
    "a source set into a wall": {"shape": "exp(-((x - 3)^2 + y^2)/0.12^2)", "y": "slip"},
    "a source on a periodic corner": {"shape": "exp(-(x^2 + (y - 4)^2)/0.12^2)", "x": "periodic", "y": "periodic"},
    "a steady force": {"shape": "1", "mass": "1", "x": "periodic", "y": "slip"},
    "a cosine": {"mass": "cos(2*pi*t)"},
    "a late pulse": {"mass": "(t - 5)*exp(-((t - 5)/0.3)^2)"},
    "a pulse at the start": {"mass": "exp(-(t/0.3)^2)", "x": "slip", "y": "slip"},
    "a gated tone": {"mass": "sin(2*pi*t)*step(3 - t)"},
    "a growing tone": {"mass": "exp(t)*sin(2*pi*t)"},
    "an unused force": {"more": ", force_x = 0"},
    "a standing wave": {"initial": "p = '1e5 + cos(pi*x)*cos(pi*y)', ux = '1e-17*floor(9*y)'", "x": "slip"},
    "a plane pulse": {"initial": "p = 'exp(-((x - 1)/0.3)^2)'", "y": "slip"},
}


@pytest.mark.parametrize("keys", CLEAN.values(), ids=CLEAN)
def test_a_clean_case_gets_no_warning(keys):
    assert warnings(**keys) == ""


@pytest.mark.long
def test_no_example_gets_a_warning():
    for path in [*(EXAMPLES / "cases").glob("*.toml"), ROOT / "src/starters/case.toml"]:
        assert report("run", path, "--dry-run")["warnings"] == [], path


FAULTY = {
    "narrower": [{"shape": f"exp(-((x - {x})^2 + (y - 2)^2)/0.01^2)"} for x in (3, 3.02, 3.0208333)]
    + [{"shape": "step(0.02 - abs(x - 3.02))*step(0.02 - abs(y - 2.02))"}, {"shape": f"{BUMP}*cos(2*pi*24.3*x)"}],
    "x_min cuts off 50%": [{"shape": "exp(-(x^2 + (y - 2)^2)/0.12^2)"}],
    "wall y_max cuts": [{"shape": "exp(-((x - 3)^2 + (y - 3.9)^2)/0.2^2)", "y": "slip"}],
    "edge radiates": [{"shape": "exp(-((x - 1)/0.12)^2)"}],
    "periodic faces of y": [
        {"shape": "y*exp(-((x - 1)/0.12)^2)", "y": "periodic"},
        {"initial": "p = 'exp(-((x - 3)^2 + y^2)/0.3^2)'", "y": "periodic"},
    ],
    "outside the grid": [{"shape": "exp(-((x + 1)^2 + (y - 2)^2)/0.12^2)", "x": x} for x in ("slip", "periodic")]
    + [{"shape": "exp(-((x - 3)^2 + (y - 30)^2)/2^2)"}, {"initial": "p = 'exp(-((x + 5)^2 + (y - 2)^2)/0.12^2)'"}],
    "but the run is": [{"mass": "exp(-(t - 60)^2)"}, {"mass": "step(t - 9)*sin(t)"}, {"more": ", delay = 9"}],
    "beyond the grid": [{"mass": f"{TONE} + 0.15*sin(2*pi*41.8*t)"}, {"mass": "exp(-((t - 3.01)/1e-5)^2)"}],
    "too few": [{"initial": "p = 'exp(-((x - 3)^2 + (y - 2)^2)/0.01^2)'"}, {"initial": "uy = 'sin(2*pi*24.5*x)'"}],
    "jumps": [{"initial": "p = 'step(1.5 - abs(x - 3))'"}],
}


@pytest.mark.parametrize("cause", FAULTY)
def test_each_fault_is_named_with_its_line(cause):
    for keys in FAULTY[cause]:
        assert re.search(rf"(?m)^case.toml, line 5, `.*{cause}.*;", warnings(**keys)), keys


@pytest.mark.parametrize("kind", ["expression", "file"])
def test_a_tone_that_would_alias_is_seen_as_it_is_and_removed(kind):
    frequency = 24 * 3**0.5 * 1.02
    times = np.arange(0, 8.1, 1e-3)
    np.savetxt("s.csv", np.c_[times, np.sin(2 * np.pi * frequency * times)])
    text = case(mass=f"sin(2*pi*{frequency}*t)" if kind == "expression" else "s.csv", x="slip", y="slip")
    assert plan(text)["cells_per_wavelength"] == pytest.approx(24 / frequency, rel=0.02)
    aliased = abs(run(case(mass=f"sin(2*pi*{frequency * 0.02 / 1.02}*t)", x="slip", y="slip"))["p"]).max()
    assert abs(run(text)["p"]).max() < 0.02 * aliased


@pytest.mark.parametrize(
    "keys",
    [{"mass": "sin(2*pi*42*t)"}, {"mass": "sin(2*pi*3*t)"}, {"initial": "p = 'exp(-((x - 3)^2 + (y - 2)^2)/0.03^2)'"}],
)
def test_refining_as_advised_works(keys):
    factor = float(re.search(r"refine the grid ([\d.]+) times", warnings(**keys))[1])
    assert warnings(cells=int(24 * factor), **keys) == "" and "too few" in warnings(cells=int(18 * factor), **keys)


@pytest.mark.parametrize(("place", "is_right"), [("position = [0, 0]", False), ("shape = '2^(-(x^2 + y^2)/9)'", True)])
@pytest.mark.parametrize("signal", ["mass", "force_y"])
def test_a_source_in_a_flow_is_right_or_warned_of(signal, place, is_right):
    omega, mach, angles = 2 * np.pi / 60, 0.2, np.radians(np.arange(40, 181, 10))
    x, y = 30 * np.cos(angles), 30 * np.sin(angles)
    text = (
        f"medium = {{ sound_speed = 1, density = 1, mach = [{mach}, 0] }}\ntime.end = 600\n"
        "grid = { origin = [-40, -40], size = [80, 80], cells = [80, 80] }\nboundary = { x = 'pml', y = 'pml' }\n"
        f"source = [{{ {place}, {signal} = 'sin({omega}*t) * (1 - exp(-(t/120)^2))' }}]\n"
        + "".join(f"[[probe]]\nname = 'm{k}'\nposition = [{x[k]}, {y[k]}]\n" for k in range(len(x)))
    )
    assert plan(text)["warnings"] == []
    text += "[scheme]\nlattice = 'D2Q13'\n"
    assert ("vortices" in "".join(plan(text)["warnings"])) != is_right
    text += "cs2 = 0.23\n"
    assert ("vortices" in "".join(plan(text)["warnings"])) != is_right
    run(text)
    late = probes()[probes()["t"] > 540]
    found = np.array([late[f"m{k}.p"] @ np.exp(1j * omega * late["t"]) for k in range(len(x))])
    # The convected monopole or dipole, up to a factor.
    square = 1 - mach**2
    radius = np.sqrt(x**2 + square * y**2)
    h0, h1 = (hankel1(order, omega * radius / square) * np.exp(-1j * omega * mach * x / square) for order in (0, 1))
    exact = h0 - 1j * mach * h1 * x / radius if signal == "mass" else h1 * y / radius
    error = abs(found - exact * np.vdot(exact, found) / np.vdot(exact, exact)).max() / abs(found).max()
    assert error < 0.03 if is_right else error > 0.06


def test_a_jump_counts_in_the_fluid_but_not_deep_in_a_body():
    text = case(initial="p = 'step(0.5 - abs(x - 3))'", y="slip")
    for half_width, count in ((1, 0), (0.1, 1)):
        found = plan(f"{text}body = [{{ distance = 'abs(x - 3) - {half_width}' }}]")["warnings"]
        assert sum("jumps" in warning for warning in found) == count


def test_smoothing_as_advised_works():
    width = re.search(r"tanh\(d/([\d.]+)\)", warnings(initial="p = 'step(0.5 - sqrt((x - 3)^2 + (y - 2)^2))'"))[1]
    assert warnings(initial=f"p = '(1 + tanh((0.5 - sqrt((x - 3)^2 + (y - 2)^2))/{width}))/2'") == ""
    saved("p", lambda x, y: np.hypot(x - 3, y - 2) < 0.5)
    for initial in ("file = 'a.npz'", "p = 'a.npz'"):
        sigma = float(re.search(r"sigma=([\d.]+)", warnings(initial=initial))[1])
    saved("p", lambda x, y: gaussian_filter(1.0 * (np.hypot(x - 3, y - 2) < 0.5), sigma))
    assert warnings(initial="file = 'a.npz'") == ""
    half_width = re.search(r"which is ([\d.]+)", warnings(**FAULTY["narrower"][0]))[1]
    assert warnings(shape=f"exp(-ln(2)*((x - 3)^2 + (y - 2)^2)/{half_width}^2)") == ""


def test_arrays_are_surveyed_like_expressions():
    saved("p", lambda x, y: np.sin(2 * np.pi * (x + y)))
    for initial in ("file = 'a.npz'", "p = 'sin(2*pi*(x + y))'"):
        found = plan(case(initial=initial, x="periodic", y="periodic"))
        assert found["cells_per_wavelength"] == pytest.approx(24 / 2**0.5, rel=0.01) and not found["warnings"]
    assert "drops to zero at the open face" in warnings(initial="file = 'a.npz'")
    assert "open face" in warnings(shape="a.npz")
    saved("mask", lambda x, y: np.hypot(x - 3.02, y - 2.02) < 0.03)
    assert "narrower" in warnings(shape="a.npz")
    saved("mask", lambda x, y: np.exp(-((x - 3) ** 2 + (y - 2) ** 2) / 0.12**2))
    assert warnings(shape="a.npz") == ""
    assert run(case(shape="a.npz", end=2))["p"] == pytest.approx(run(case(end=2))["p"], abs=1e-12)


def test_a_source_across_periodic_faces_is_the_same_as_in_the_middle():
    def final(shape):
        return run(case(shape=shape, x="periodic", y="periodic", end=3))["p"]

    middle = np.roll(final(BUMP), (-72, 47), (0, 1))
    corner = "exp(-(x^2 + (y - 4 + 1/24)^2)/0.12^2)"
    by_hand = "exp(-(min(abs(x), abs(x - 6))^2 + (y - 4 + 1/24)^2)/0.12^2)"
    for shape in (corner, by_hand):
        assert final(shape) == pytest.approx(middle, abs=1e-9 * abs(middle).max())


def test_a_signal_file_that_misses_the_run_is_told_how_to_meet_it():
    times = np.linspace(-2, 2, 801)
    results = []
    for start in (0, 1000, 1764583200):
        np.savetxt("s.csv", np.c_[start + times, times * np.exp(-((times / 0.3) ** 2))])
        found = plan(case(mass="s.csv"))
        assert "801 samples from t = " in found["notes"][0]
        delay = re.search(r"delay = ([-\d.e]+),", found["warnings"][0])[1]
        text = case(mass="s.csv", more=f", delay = {delay}", end=3) + "probe = [{ name = 'a', position = [4, 2] }]"
        assert plan(text)["warnings"] == []
        run(text)
        results.append(probes()["a.p"])
    assert abs(np.diff(results, axis=0)).max() < 1e-4 * abs(results[0]).max()
    np.savetxt("s.csv", np.c_[1000 * (times + 2), np.sin(6 * times)])
    assert "in ms" in warnings(mass="s.csv")
    np.savetxt("s.csv", np.c_[1000 * (times + 2), np.sin(6 * times)], header="time (ms) pressure")
    assert warnings(mass="s.csv") == ""


def test_a_shape_that_is_zero_is_refused_in_a_dry_run():
    Path("case.toml").write_text(case(shape="step(x - 99)"))
    assert "zero in every cell" in refusal("run", "case.toml", "--dry-run")


def far_probe(cells, distance, dispersion):
    """The plan's estimate of the phase error and its warnings, and the true error, of a tone burst along a tube."""
    burst = f"sin(2*pi*t/{cells}) * exp(-((t - {6 * cells})/{2 * cells})^2)"
    text = (
        f"medium = {{ sound_speed = 1, density = 1 }}\n"
        f"grid = {{ size = [{distance + 60}], cells = [{distance + 60}] }}\n"
        f"time.end = {distance + 14 * cells}\nboundary.x = 'pml'\nscheme.dispersion = '{dispersion}'\n"
        f"source = [{{ position = [30], mass = '2*{burst}' }}]\n"
        f"probe = [{{ name = 'm', position = [{distance + 30}] }}]"
    )
    run(text)
    t, found = probes()["t"] - distance, plan(text)
    error = abs(probes()["m.p"] - np.sin(2 * np.pi * t / cells) * np.exp(-(((t - 6 * cells) / (2 * cells)) ** 2))).max()
    return found["phase_error"], "".join(found["warnings"]), error


def test_the_phase_error_is_judged_over_the_way_that_sound_travels():
    for distance in (30, 160):
        estimate, warning, error = far_probe(16, distance, "plain")
        assert estimate == pytest.approx(error, rel=0.25) and ('dispersion = "corrected"' in warning) == (error > 0.1)
    factor = float(re.search(r"refine the grid ([\d.]+) times", warning)[1])
    for _, warning, error in (far_probe(16, 160, "corrected"), far_probe(16 * factor, round(160 * factor), "plain")):
        assert warning == "" and error < 0.1


def test_in_a_closed_room_sound_travels_for_the_whole_run():
    room = "body = [{ box = { min = [0.5, 0.5], max = [5.5, 3.5] }, invert = true }]"
    assert warnings(end=60) == "" and "travels" in warnings(end=60, x="slip", y="slip")
    assert "travels" in plan(case(end=60) + room)["warnings"][0]


def test_a_plane_source_may_run_on_into_the_walls_of_a_duct():
    def found(shape):
        return "".join(plan(case(shape=shape, y="slip") + "body = [{ distance = '0.25 - abs(y - 2)' }]")["warnings"])

    assert found("exp(-((x - 1)/0.12)^2)") == "" and "inside a body" in found("exp(-((x - 1)^2 + (y - 1)^2)/0.12^2)")


def test_sound_along_a_bounce_back_wall_gets_a_warning():
    plane = "exp(-((x - 1)/0.12)^2)"
    assert 'use "slip"' in warnings(shape=plane, y="bounce-back")
    assert warnings(shape=plane, x="bounce-back", y="periodic", end=4) == ""


def test_an_anisotropic_viscosity_gets_a_warning():
    assert plan(case() + "scheme.tau = 0.6")["warnings"] == []
    assert "anisotropic" in plan(case() + "scheme = { tau = 0.6, weights = 'paper' }")["warnings"][0]


@pytest.mark.parametrize(("resistivity", "is_warned"), [(0.15, False), (3, True), (100, True)])
def test_a_porous_body_is_right_or_warned_of(resistivity, is_warned):
    text = (
        "medium = { sound_speed = 1, density = 1 }\ngrid = { origin = [-600], size = [700], cells = [700] }\n"
        "time.end = 1400\nboundary.x = 'pml'\nscheme.dispersion = 'corrected'\n"
        "probe = [{ name = 'm', position = [-450] }]\n"
        "source = [{ position = [-400], mass = 'sin(2*pi*t/30) * exp(-((t - 270)/90)^2)' }]\n"
        f"body = [{{ distance = '-x', kind = 'porous', resistivity = {resistivity} }}]"
    )
    assert ("inside the porous body" in "".join(plan(text)["warnings"])) == is_warned
    run(text)
    t, p, z = probes()["t"], probes()["m.p"], np.sqrt(1 + 1j * resistivity * 30 / (2 * np.pi))
    absorbed = 1 - (p[t > 700] ** 2).sum() / (p[t < 700] ** 2).sum()
    assert (abs(absorbed / (1 - abs((z - 1) / (z + 1)) ** 2) - 1) > 0.02) == is_warned


def test_a_flow_round_a_sharp_edge_gets_a_warning():
    # Potential flow round the corner of a quarter plane.
    x, y = np.indices((60, 60)) - 29.5
    angle = np.arctan2(y, x) % (2 * np.pi)
    flow = 0.1 * np.hypot(x, y) ** (-1 / 3) * np.exp(1j * angle / 3) * (angle < 1.5 * np.pi)
    np.savez("flow.npz", flow_x=flow.real, flow_y=flow.imag)
    text = (
        "medium = { sound_speed = 1, density = 1, file = 'flow.npz' }\ntime.end = 1\n"
        "grid = { origin = [-30, -30], size = [60, 60], cells = [60, 60] }\n"
        "boundary = { x = 'absorbing', y = 'absorbing' }\n"
        "body = [{ box = { min = [0, -99], max = [99, 0] } }]"
    )
    assert "sharp edge" in "".join(plan(text)["warnings"])


@pytest.mark.parametrize(("profile", "is_warned"), [("flat", False), ("no-slip", False), ("zero in the wall", True)])
def test_a_flow_that_drops_to_zero_at_a_wall_gets_a_warning(profile, is_warned):
    height = 10.3 - abs(np.arange(40) - 19.5)
    flow = {"flat": 1 + 0.01 * height, "no-slip": np.tanh(height.clip(0) / 5), "zero in the wall": height > 0}[profile]
    np.savez("flow.npz", flow_x=np.tile(0.2 * flow, (8, 1)))
    text = (
        "medium = { sound_speed = 1, density = 1, file = 'flow.npz' }\ntime.end = 1\nboundary.y = 'slip'\n"
        "grid = { origin = [0, -20], size = [8, 40], cells = [8, 40] }\nbody = [{ distance = '10.3 - abs(y)' }]"
    )
    assert ("jumps at the surface" in "".join(plan(text)["warnings"])) == is_warned
