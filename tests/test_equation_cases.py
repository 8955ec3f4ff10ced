"""Cases with a [model], against exact solutions."""

import json
import re
from pathlib import Path

import numpy as np
import pytest
from quoted import check, row, sentence
from scipy.interpolate import CubicSpline
from support import EXAMPLES, contents, edited, mesh, plan, probes, read_image, refusal, run, stablb
from waves import MODELS, PULSES, Model, errors, pulse_errors

CORRECTED = "scheme.dispersion = 'corrected'\n"


def marked(names, long="3D"):
    return [pytest.param(name, marks=[pytest.mark.long] * bool(re.search(long, name))) for name in names]


def orders(coarse, fine):
    return np.log2(np.array(coarse) / np.array(fine))


@pytest.mark.parametrize("name", marked(name for name in PULSES if "depth" not in name))
def test_every_field_of_a_shipped_model_is_of_second_order(name):
    model, sizes, options = PULSES[name]
    options = options | {"box": 8, "travel": 2, "corrected": False}
    # A part of the error flips its sign at each step, and may cancel the rest in one field on one grid.
    # So the order is taken over two doublings, and in 3D, where those are coarser, from the worst field on each.
    widths = (6, 24) if model.dimension == 2 else (5, 20)
    coarse, fine = (pulse_errors(model, sizes, cells, **options) for cells in widths)
    found = orders(coarse if model.dimension == 2 else coarse.max(), fine)
    assert len(fine) >= len(model.fields) - 1 and found.min() > 2 * 1.85


@pytest.mark.parametrize("name", marked(PULSES, "3D|depth|ν = 0$|0.33|flow"))
def test_a_pulse_of_eight_cells_is_within_one_percent(name):
    model, sizes, options = PULSES[name]
    fine = pulse_errors(model, sizes, 8, **options).max()
    populations = int(re.search(r"Q(\d+)", stablb("run", "case.toml", "--dry-run").stdout)[1])
    check(row("equations", name)[:3], [populations, fine, pulse_errors(model, sizes, 5, **options).max()])
    assert fine < 0.01


def seiche(cells, more=CORRECTED):
    """The errors of a standing wave between two walls, over a depth of x², with rotation.

    It ends an eighth of a period from a turning point, where no field is small.
    """
    k, f = 3 * np.pi / np.log(2), 4.0
    phase, omega = np.arctan(-1 / (2 * k)), np.sqrt(f * f + k * k + 0.25)
    height = f"cos({k}*ln(x) + {phase})/sqrt(x)"
    slope = f"(-0.5*cos({k}*ln(x) + {phase}) - {k}*sin({k}*ln(x) + {phase}))/x/sqrt(x)"
    final = run(f"""
        model = {{ file = '{MODELS}/shallow-water.toml', parameters = {{ g = 1, H = 'x^2', f = {f} }} }}
        grid = {{ origin = [1, 0], size = [1, {4 / cells}], cells = [{cells}, 4] }}
        time.end = 1.05
        boundary.x = 'slip'
        initial = {{ h = '{height}', v = '{-f / (k * k + 0.25)}*{slope}' }}
        {more}
    """)
    x, t = mesh(final)[0], float(final["t"])
    h, slope = (eval(text, {"x": x, "ln": np.log} | vars(np)) for text in (height, slope))
    flow = -slope / (k * k + 0.25)
    exact = [h * np.cos(omega * t), omega * flow * np.sin(omega * t), f * flow * np.cos(omega * t)]
    return errors(np.array([final[name] for name in "huv"]), np.array(exact))


def test_water_over_a_varying_depth_swings_as_the_exact_mode():
    assert (seiche(64) < [0.01, 0.01, 0.015]).all()
    # The mirror image of this depth has a kink, so the flow along the wall is of first order there.
    assert (orders(seiche(64, ""), seiche(256, "")) > [3.7, 3.7, 1]).all()


def test_a_smooth_depth_is_of_second_order_down_to_the_rounding_of_its_bases():
    model = Model("shallow-water", H="40 + 15*sin(2*pi*x/16e4)*cos(2*pi*y/16e4)")
    options = {"box": 8, "length": 2e4, "speeds": (23.3, 15.7), "travel": 2, "corrected": False}
    coarse, middle, fine = (pulse_errors(model, {"h": 1}, cells, **options) for cells in (4, 8, 16))
    assert orders(coarse, middle).min() > 1.75 and orders(middle, fine)[0] > 1.8
    check(sentence("equations", "keeps a noise of about # of its peak"), [fine[1:].max()])


def test_a_kelvin_wave_runs_along_its_coast():
    def error(cells):
        final = run(f"""
            model = {{ file = '{MODELS}/shallow-water.toml', parameters = {{ g = 1, H = 1, f = 2 }} }}
            grid = {{ size = [2, 1], cells = [{2 * cells}, {cells}] }}
            time.end = 2.6
            boundary.y = 'slip'
            initial = {{ h = 'cos(pi*x)*exp(-2*y)', u = 'cos(pi*x)*exp(-2*y)' }}
            {CORRECTED}
        """)
        x, y = mesh(final)
        exact = np.cos(np.pi * (x - final["t"])) * np.exp(-2 * y)
        return abs(final["h"] - exact).max(), abs(final["u"] - exact)[:, 0].max()

    coarse, fine = error(16), error(32)
    assert orders(coarse, fine)[0] > 1.8
    check(sentence("equations", "a Kelvin wave has its height within #, and its flow beside the wall within #"), fine)


def test_the_mode_of_a_metal_box_decays_at_its_rate():
    final = run((EXAMPLES / "cases/maxwell-3d.toml").read_text().replace("../models", str(MODELS)))
    eps, mu, signal = 8.8541878188e-12, 1.25663706127e-6, probes()
    decay = 1e-3 / (2 * eps)
    omega = np.sqrt(np.pi**2 * (1 + 1 / 0.75**2 + 4) / (eps * mu) - decay**2)

    def exact(x, y, z, t):
        swing = np.exp(-decay * t) * (np.cos(omega * t) - decay / omega * np.sin(omega * t))
        return np.sin(np.pi * x) * np.sin(np.pi * y / 0.75) * np.cos(np.pi * z / 0.5) * swing

    assert abs(final["Ez"] - exact(*mesh(final), final["t"])).max() < 0.003
    assert abs(signal["inside.Ez"] - exact(0.4, 0.3, 0.1, signal["t"])).max() < 0.003


def line(model, initial, end, more="", cells=800, size=20):
    return f"""
        [model]
        dimension = 1
        {model}
        [grid]
        origin = [{-size / 2}]
        size = [{size}]
        cells = [{cells}]
        [time]
        end = {end}
        [scheme]
        dispersion = 'corrected'
        [initial]
        {initial}
        {more}
    """


STRING = "equations = { v = 'dx(s)/rho', s = 'K*dx(v)' }\n"


def test_a_step_in_the_parameters_reflects_as_fresnel_says():
    model = STRING + "parameters = { K = 1, rho = '2.5 + 1.5*tanh(x/0.04)' }"
    text = line(model, "v = 'exp(-(x + 5)^2)'\ns = '-exp(-(x + 5)^2)'", 10, "[boundary]\nx = 'slip'", cells=1600)
    final = run(text)
    assert final["v"][final["x"] < 0].min() == pytest.approx(-1 / 3, rel=0.01)
    assert final["v"].max() == pytest.approx(2 / 3, rel=0.01) and plan(text)["warnings"] == []
    np.savez("rho.npz", rho=2.5 + 1.5 * np.tanh(final["x"] / 0.04))
    assert run(text.replace("2.5 + 1.5*tanh(x/0.04)", "rho.npz"))["v"] == pytest.approx(final["v"], abs=1e-4)


def test_a_source_adds_to_the_rate_of_its_field():
    source = "[[source]]\nposition = [0.3]\ns = 'exp(-(t - 3)^2*4)'\n[[probe]]\nname = 'far'\nposition = [4.3]"
    run(line(STRING + "parameters = { K = 8, rho = 2 }", "", 7, f"[boundary]\nx = 'open'\n{source}"))
    signal = probes()
    exact = np.exp(-4 * (signal["t"] - 5) ** 2) / 4
    assert abs(signal["far.s"] - exact).max() < 0.01 / 4 and abs(signal["far.v"] + exact / 4).max() < 0.01 / 16


OTHERS = {
    "one field": ({"q": "-0.7*dx(q) - 0.1*q"}, 1),
    "a term that feeds": ({"a": "-dx(b) + 0.2*a", "b": "-dx(a)"}, 1),
    "Debye's relaxation": ({"E": "-dx(H) - 2*(E - P)", "H": "-dx(E)", "P": "2*(E - P)"}, 1),
    "Drude's plasma": ({"E": "-dx(H) - J", "H": "-dx(E)", "J": "4*E - 0.1*J"}, 1),
    "Timoshenko's beam": ({"v": "dx(Q)", "Q": "dx(v) - w", "w": "dx(M) + Q", "M": "3*dx(w)"}, 1),
    "Dirac's equation": (
        {"a": "-dx(c) - dy(d) + b", "b": "-dx(d) + dy(c) - a", "c": "-dx(a) + dy(b) - d", "d": "-dx(b) - dy(a) + c"},
        2,
    ),
    "Biot's porous solid": (
        {
            "v": "dx(s) + 0.3*dx(p) + 0.5*q",
            "q": "-2*dx(p) - 0.3*dx(s) - 2*q",
            "s": "2*dx(v) + dx(q)",
            "p": "-dx(v) - 2*dx(q)",
        },
        1,
    ),
    "twelve fields": (
        {
            f"q{n}": " ".join(f"- dx(q{m})" for m in (n - 1, n + 1) if 0 <= m < 12) + f" - 2.5*dx(q{n})"
            for n in range(12)
        },
        1,
    ),
}


@pytest.mark.parametrize("name", OTHERS)
def test_other_equations_are_solved_too(name):
    equations, dimension = OTHERS[name]
    lines = [f"dimension = {dimension}", "[equations]", *(f"{key} = '{text}'" for key, text in equations.items())]
    Path("model.toml").write_text("\n".join(lines))
    model = Model("model.toml")
    assert pulse_errors(model, {model.fields[0]: 1}, 12, 24, travel=5).max() < 0.01


def echo(model, sizes, length=1.0, **_):
    """What four open faces send back of a pulse, over what reaches a point near one, in the worst field."""
    bell, signals = f"exp(-{np.log(2) / length**2}*(x^2 + y^2))", []
    initial = {name: f"{size}*{bell}" for name, size in sizes.items()}
    probe = f"probe = [{{ name = 'a', position = [{5 * length}, {2 * length}] }}]\n"
    (fastest, slowest), travel = model.speeds(), 15
    # In the second box, nothing comes round in that time.
    for box, faces in ((12, "open"), (round(9 + travel * fastest / slowest), "periodic")):
        more = f"{CORRECTED}{probe}boundary = {{ x = '{faces}', y = '{faces}' }}"
        run(model.case([8 * box] * 2, [box * length] * 2, travel * length / slowest, initial, more))
        signals.append(probes())
    near, far = signals
    found = np.array([near[f"a.{name}"] for name in model.fields])
    wanted = np.array([CubicSpline(far["t"], far[f"a.{name}"])(near["t"]) for name in model.fields])
    return errors(found, wanted).max()


@pytest.mark.parametrize(
    "name", marked((name for name in PULSES if "3D" not in name and "depth" not in name), "ν = 0|flow")
)
def test_waves_leave_through_open_faces(name):
    model, sizes, options = PULSES[name]
    check([row("equations", name)[-1]], [echo(model, sizes, **options)])


BASIN = f"""
[model]
file = '{MODELS}/shallow-water.toml'
parameters = {{ g = 1, H = '1 - 0.3*exp(-(x - 1)^2 - y^2)', f = 0.2 }}
[grid]
origin = [-4, -3]
size = [8, 6]
cells = [64, 48]
[time]
end = 3
[scheme]
precision = 'f64'
dispersion = 'corrected'
[initial]
h = 'exp(-(x^2 + y^2))'
[boundary]
x = 'open'
y = 'slip'
[[source]]
position = [-1, 0.5]
u = 'exp(-(t - 3)^2)'
[[probe]]
name = 'buoy'
position = [1, 1]
[output]
every = 1
formats = ['npz', 'vti', 'png']
"""


def test_threads_ranks_and_a_restart_leave_the_bits_alone():
    whole = run(BASIN, "whole", "--threads", "1")
    run(edited(BASIN, end=1.4), "extended")
    for other in (run(BASIN, "two"), run(BASIN, "ranks", ranks=2), run(BASIN, "extended", "--resume")):
        assert all((other[name] == whole[name]).all() for name in "huv")
    assert all(contents(out, "probes.csv") == contents("whole", "probes.csv") for out in ("two", "ranks", "extended"))
    assert run(edited(BASIN, precision="'f32'"))["h"] == pytest.approx(whole["h"], abs=1e-5)


def test_every_output_has_the_names_of_the_fields():
    run(BASIN)
    frame, image = (sorted(Path("out").glob(f"frame_*.{ending}"))[1] for ending in ("npz", "vti"))
    arrays, cells = np.load(frame), read_image(image)
    assert all(cells[name] == pytest.approx(arrays[name], abs=1e-6) and arrays[name].any() for name in "huv")
    assert probes().dtype.names == ("t", "buoy.h", "buoy.u", "buoy.v") and len(contents("out", "frame*.png")) > 2


def test_an_operator_file_serves_only_its_own_model():
    stablb("gen", "--model", MODELS / "shallow-water.toml", "--dx", "100")
    text = Model("shallow-water").case([64, 64], [6400, 6400], 50, {"h": "exp(-(x^2 + y^2)/1e6)"})
    assert (run(text + "scheme.operator = 'lee.json'")["h"] == run(text)["h"]).all()
    Path("case.toml").write_text(
        text.replace("parameters = {", "parameters = { H = 40") + "scheme.operator = 'lee.json'"
    )
    assert "for this very model" in refusal("run", "case.toml", "--dry-run")


WARNINGS = {
    "from one cell to the next": {"parameters": "{ g = 1, H = '1 + 2*step(x)', f = 0 }"},
    "the scheme cannot follow": {"parameters": "{ g = 1, H = 1, f = 40 }"},
    "cells are too few": {"h": "'exp(-(x^2 + y^2)*20)'"},
    "holds this field at zero": {"h": "'0'\nv = 'exp(-x^2)'"},
}


@pytest.mark.parametrize("words", WARNINGS)
def test_what_would_spoil_the_result_gets_a_warning(words):
    assert words in json.dumps(plan(edited(BASIN, **WARNINGS[words]))["warnings"])


REFUSALS = {
    "near (": {"parameters": "{ H = '1 - x' }"},
    "one of: h, u, v": {"h": "'0'\nhh = '1'"},
    "made for sound": {"x": "'pml'"},
    "make them alike": {"y": "'slip'\ny_max = { kind = 'slip', zero = 'h' }"},
    "no mirror holds": {"y": "{ kind = 'slip', zero = ['h', 'v'] }"},
    "bodies are for sound": {"y": "'slip'\n[[body]]\nshape = 'x^2 + y^2 - 1'"},
    "remove one": {"y": "'slip'\n[medium]\nsound_speed = 1\ndensity = 1"},
    "dimension 3": {"file": f"'{MODELS}/maxwell-3d.toml'", "parameters": "{}"},
    "needs its equations": {"file": f"'{MODELS}/bgk-d2q9.toml'"},
}


@pytest.mark.parametrize("words", REFUSALS)
def test_a_bad_case_is_refused_at_its_line(words):
    Path("case.toml").write_text(edited(BASIN, **REFUSALS[words]).replace("y = 'slip'\ny_max", "y_min = 'slip'\ny_max"))
    message = refusal("run", "case.toml", "--out", "out")
    assert words in message and "case.toml, line" in message and not Path("out").exists()


def test_no_wall_stands_across_a_flow():
    Path("case.toml").write_text(Model("euler-entropy").case([32, 32], [1, 1], 1e-4, {}, "boundary.x = 'slip'"))
    assert "no wall can stand there" in refusal("run", "case.toml", "--dry-run")
