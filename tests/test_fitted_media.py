"""Fitted bases in a medium that varies. `test_media.py` has what they share with the paper's weights."""

import numpy as np
import pytest
import refraction
import winds
from scattering import example
from support import plan, probes, run
from winds import CORRECTED, MEDIA


@pytest.mark.parametrize("seed", [0, 1])
def test_a_pulse_of_five_cells_is_within_one_percent_in_a_random_medium(seed):
    assert winds.error(winds.random_medium(seed), 5) < 0.01


@pytest.mark.long
@pytest.mark.parametrize("name", ["jet", "cells"])
def test_the_error_stays_under_a_line_of_second_order_from_one_percent_to_a_tenth(name):
    for half_width in (5, 10, 16):
        assert winds.error(MEDIA[name], half_width) < 0.01 * (5 / half_width) ** 2


@pytest.mark.parametrize(
    ("name", "keys", "method", "lattice"),
    [
        ("jet", CORRECTED, "fitted", "D2Q9"),
        ("jet", "method = 'fitted'", "fitted", "D2Q9"),
        ("jet", f"{CORRECTED}, lattice = 'D2Q25', cs2 = 0.3", "fitted", "D2Q25"),
        ("jet", "", "paper", "D2Q13"),
        ("hot jet", CORRECTED, "fitted", "D2Q13"),
        ("jet in 3D", CORRECTED, "fitted", "D3Q19"),
    ],
)
def test_which_method_and_lattice_a_medium_takes(name, keys, method, lattice):
    found = plan(winds.case(MEDIA[name], 12 if CORRECTED not in keys else 5, keys))
    assert (found["method"], found["lattice"], found["warnings"]) == (method, lattice, [])


def test_a_fit_that_is_poor_gets_a_warning():
    supersonic = ("1", "1", "0.7 + 0.7*sin(Y)", "0")
    keys = f"{CORRECTED}, lattice = 'D2Q9'"
    assert "too few" in plan(winds.case(supersonic, 5, keys))["warnings"][0]


@pytest.mark.long
def test_water_beside_air_transmits_as_their_impedances_say_and_a_coarse_grid_gets_a_warning():
    edge = "(1 + tanh(x/2))/2"
    case = f"""
        medium = {{ sound_speed = '4.4^({edge})', density = '830^({edge})' }}
        grid = {{ origin = [-400], size = [1600], cells = [CELLS] }}
        boundary.x = 'slip'
        initial.p = 'exp(-((x + 160)/40)^2)'
        scheme = {{ {CORRECTED} }}
        time.end = 330
    """
    assert "changes faster than the grid resolves" in plan(case.replace("CELLS", "3200"))["warnings"][0]
    assert not plan(case.replace("CELLS", "19200"))["warnings"]
    final = run(case.replace("CELLS", "19200"))
    assert final["p"][final["x"] > 200].max() == pytest.approx(4.4 * 830 / (4.4 * 830 + 1), rel=0.01)


def test_modes_of_a_sheared_duct_have_the_frequencies_of_pridmore_brown():
    assert max(refraction.sheared_duct(f"[scheme]\n{CORRECTED}")) <= 0.002


def test_a_pulse_beside_a_cylinder_in_potential_flow_is_the_same_with_both_methods():
    times, found = np.linspace(0, 4.9, 300), []
    for scheme, cells in (("", 48), (f"[scheme]\n{CORRECTED}", 24)):
        run(example("cylinder-in-flow", cells / 24) + scheme)
        signals = probes()
        found.append([np.interp(times, signals["t"], signals[name]) for name in signals.dtype.names if ".p" in name])
    assert (abs(np.diff(found, axis=0))[0].max(1) / abs(np.array(found[0])).max(1)).max() < 0.04


def test_turning_a_medium_turns_its_result():
    case = winds.case(MEDIA["cells"], 3)
    c, rho, u, v = (text.replace("X", "(-W)").replace("Y", "X").replace("W", "Y") for text in MEDIA["cells"])
    turned = winds.case((c, rho, v, f"-({u})"), 3).replace("x - 0.45", "x - 0.55")
    first, second = run(case)["p"], run(turned)["p"]
    assert np.roll(second.T[::-1], 1, 0) == pytest.approx(first, abs=1e-4 * abs(first).max())


@pytest.mark.parametrize("precision", ["f64", "f32"])
@pytest.mark.parametrize("name", ["jet", "eddies"])
def test_noise_keeps_its_size_with_conserving_terms(name, precision):
    _, _, sound_speed, density = winds.sampled(MEDIA[name], 32)
    w = np.random.default_rng(0).normal(size=(3, 32, 32))
    np.savez("noise.npz", p=w[0] * sound_speed * density**0.5, ux=w[1] / density**0.5, uy=w[2] / density**0.5)
    case = winds.case(MEDIA[name], 2, f"method = 'fitted', precision = '{precision}'", "conserving")
    case = "\n".join(line for line in case.splitlines() if not line.startswith(("initial", "time")))
    final = run(f"{case}\ninitial.file = 'noise.npz'\ntime.end = 400")
    energy = final["p"] ** 2 / sound_speed**2 / density + density * (final["ux"] ** 2 + final["uy"] ** 2)
    # The fields have about half of the energy, and the rest is off equilibrium.
    assert 0.2 < energy.sum() / (w**2).sum() < 1
