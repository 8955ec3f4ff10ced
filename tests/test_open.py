"""Open faces: what they send back, what a plan says of them, and that they keep the bits."""

import re
from pathlib import Path

import echoes
import layers
import numpy as np
import pytest
from echoes import CORRECTED, OPEN, PLAIN, uniform
from long_waves import amplitude, error_in_a_box, in_a_duct
from support import contents, edited, plan, probes, refusal, run, slow, stablb


@pytest.mark.parametrize(("mach", "scheme"), [((0, 0), CORRECTED), ((0.45, 0.2), PLAIN)])
def test_a_pulse_leaves_and_the_plan_expects_its_echo(mach, scheme):
    found = echoes.pulse(f"{uniform(*mach)}\n{scheme}", 2, mach)
    assert found < 0.005 and 0.5 < echoes.estimate() / found < 2


def test_ground_runs_on_along_its_slope():
    assert echoes.pulse(f"{echoes.slope(2, 26)}\n{PLAIN}") < 0.01


def test_a_wind_goes_on_beyond_the_grid():
    assert echoes.pulse(f"{echoes.wind(2)}\n{PLAIN}", 2, (0.35, 0.1)) < 0.01


@pytest.mark.parametrize(
    ("wavelength", "mach", "size"), [(12, 0, (120, 8)), (1500, 0.5, (120,)), (40, 0.3, (120, 4, 4))]
)
def test_a_plane_wave_leaves_a_duct(wavelength, mach, size):
    assert echoes.duct(CORRECTED, wavelength, mach, size) < 0.003


def test_a_mode_near_its_cut_off_leaves():
    assert layers.cross_mode(OPEN, PLAIN) < 0.02


@pytest.mark.long
def test_long_waves_have_their_amplitudes():
    assert error_in_a_box(700, "open") < 0.03
    assert amplitude(in_a_duct(1400, True, 0.3).replace("pml", "open"), 1400) == pytest.approx(1 / 1.3, rel=0.015)


@pytest.mark.parametrize("beside", [OPEN, "'slip'"])
def test_a_duct_that_meets_a_face_at_a_slant_does_not_close_and_gets_a_warning(beside):
    head = f"{uniform(0, 0)}\n{PLAIN}\ninitial.p = 'exp(-(x + 0.4*y)^2/40 - (y/22)^16)'\n"
    head += "body = [{ distance = '9 - abs(y - 0.4*x)' }]"
    exact, found = (
        layers.signals([(-20, -8), (20, 8)], head, [-x, -y], [2 * x, 2 * y], f"x = {OPEN}, y = {beside}", 200)
        for x, y in ((150, 80), (30, 30))
    )
    assert abs(found - exact).max() < 0.08 * abs(exact).max()
    assert "slant of 22°" in str(plan(Path("layers.toml").read_text())["warnings"])


def square(boundary="x = 'open', y = 'open'", more="", mach=(0.3, 0.1)):
    return (
        f"{uniform(*mach)}\ngrid = {{ origin = [-30, -20], size = [60, 40], cells = [60, 40] }}\ntime.end = 90\n"
        f"initial.p = 'exp(-(x^2 + y^2) / 40)'\nboundary = {{ {boundary} }}\n{more}"
    )


def test_turning_a_case_turns_its_result():
    turned = square(mach=(-0.1, 0.3)).replace("[-30, -20]", "[-20, -30]").replace("[60, 40]", "[40, 60]")
    assert np.rot90(run(square())["p"]) == pytest.approx(run(turned)["p"], abs=1e-4)


@pytest.mark.parametrize(
    ("case", "words", "line"),
    [
        (square(more="scheme.method = 'paper'"), "an open face needs a fitted basis", 6),
        (square(more="scheme.weights = 'accurate'"), "an open face needs a fitted basis", 6),
        (square(more="scheme.operator = 'lee.json'"), "--method fitted", 5),
        (square(mach=(1.1, 0)), "subsonic", 5),
        (square("x = { kind = 'open', width = 2 }"), "from 4 to 1024", 5),
        (square("x = 'open', y = 'pml'", mach=(0, 0)), "one kind", 5),
    ],
    ids=range(6),
)
def test_what_conflicts_is_refused_at_its_place(case, words, line):
    stablb("gen", "--mach", "0.3,0.1", "--lang", "c")
    Path("case.toml").write_text(case)
    message = refusal("run", "case.toml", "--dry-run")
    assert words in message and f"line {line}" in message


def test_the_plan_says_that_it_is_proven_and_that_arrays_run_straight_on():
    np.savez("ground.npz", mask=np.arange(40) + np.zeros((60, 1)) < 9)
    np.savez("air.npz", density=1 + np.arange(40) / 400 + np.zeros((60, 1)))
    found = plan(
        square(more="body = [{ file = 'ground.npz' }]", mach=(0, 0)).replace("density = 1", "file = 'air.npz'")
    )
    assert found["energy_proof"] and not found["warnings"]
    assert sum("runs straight on" in note for note in found["notes"]) == 2


@pytest.mark.long
def test_grazing_sound_is_warned_of_and_the_advised_width_cures_it():
    head = (
        f"{uniform(0, 0)}\n{CORRECTED}\nsource = [{{ position = [20, 10], mass = '(t - 50)*exp(-((t - 50)/12)^2)' }}]"
    )

    def case(layer):
        found = layers.signals([(480, 10)], head, [0, 0], [500, 20], f"x = {OPEN}, y = {layer}", 580)
        return found, plan(Path("layers.toml").read_text())["warnings"]

    exact = layers.signals([(480, 10)], head, [-300, -200], [1060, 420], "", 580)
    found, (warning,) = case("{ kind = 'open', width = 96 }")
    assert "grazing" in warning and abs(found - exact).max() > 0.03 * abs(exact).max()
    found, warnings = case(f"{{ kind = 'open', width = {re.search(r'width = ([0-9]+)', warning)[1]} }}")
    assert not warnings and abs(found - exact).max() < 0.03 * abs(exact).max()


BUSY = """
medium = { sound_speed = '1 + 0.004*y + 0.02*sin(x/9)', density = '1 + z/90', gradient_terms = 'conserving' }
grid = { size = [23, 19, 17], cells = [23, 19, 17] }
scheme = { dispersion = 'corrected', precision = 'f32' }
initial.p = 'exp(-((x - 11)^2 + (y - 12)^2 + (z - 8)^2)/12)'
body = [{ distance = 'y - 2 - 0.2*x' }]
source = [{ position = [9, 13, 9], mass = 'sin(t/2)' }]
probe = [{ name = 'edge', position = [22.6, 18.1, 8.4] }]
[boundary]
x = { kind = 'open', width = 7 }
y_min = { kind = 'absorbing', width = 3 }
y_max = { kind = 'open', width = 9 }
z_min = 'slip'
z_max = { kind = 'open', width = 7 }
[time]
end = 30
"""
PLANE = square(more="probe = [{ name = 'm', position = [29, 3] }]\n[time]\nend = 30").replace("time.end = 90\n", "")


@pytest.mark.parametrize(("case", "ranks", "split"), [slow(BUSY, 4, "1,2,2"), (PLANE, 4, "2,2")], ids=["3D", "2D"])
def test_tiles_ranks_and_a_resume_keep_the_bits(case, ranks, split):
    run(case, "whole", "--threads", 1, env={"STABLB_TILE": "1"})
    run(edited(case, end=18), "out", "--split", split, "--threads", 1, ranks=ranks)
    run(case, "out", "--resume", "--threads", 3, env={"STABLB_TILE": "3,4"})
    assert all(contents("out", name) == contents("whole", name) != {} for name in ("*.npz", "probes.csv"))
    assert abs(probes()[probes().dtype.names[1]]).max() > 1e-3
