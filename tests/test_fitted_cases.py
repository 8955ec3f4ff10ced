"""Cases that run on a fitted basis."""

from pathlib import Path

import numpy as np
import pytest
import scattering
from fits import fit
from support import plan, probes, refusal, run
from validation import CORRECTED, PULSE, relative, square, vortex


@pytest.mark.parametrize(
    ("keys", "method", "lattice"),
    [
        (CORRECTED, "fitted", "D2Q9"),
        (f"{CORRECTED}, lattice = 'auto', tau = 0.51", "fitted", "D2Q9"),
        ("method = 'fitted', lattice = 'D2Q13'", "fitted", "D2Q13"),
        ("cells_per_wavelength = 30", "fitted", "D2Q9"),
        ("", "paper", "D2Q13"),
        (f"{CORRECTED}, method = 'paper'", "paper", "D2Q13"),
        (f"{CORRECTED}, lattice = 'D2Q25'", "paper", "D2Q25"),
        (f"{CORRECTED}, weights = 'accurate'", "paper", "D2Q13"),
        (f"{CORRECTED}, cs2 = 0.4", "paper", "D2Q13"),
    ],
)
def test_which_method_a_case_takes(keys, method, lattice):
    found = plan(square([0.3, 0.2], 30, "", scheme=keys))
    assert (found["method"], found["lattice"]) == (method, lattice)


@pytest.mark.parametrize(
    ("mach", "keys", "words"),
    [
        ([0.3, 0], "method = 'fitted', weights = 'paper'", "no weights to choose"),
        ([0.3, 0], "method = 'paper', cells_per_wavelength = 9", "only a fitted basis"),
        ([0.3, 0], "cells_per_wavelength = 1", "from 5 to 1000"),
        (["0.001*y", 0], "method = 'fitted', operator = 'lee.json'", "a medium that varies"),
    ],
)
def test_keys_that_do_not_go_together_are_refused_at_their_line(mach, keys, words):
    Path("case.toml").write_text(square(mach, 30, "", scheme=keys))
    message = refusal("run", "case.toml", "--dry-run")
    assert words in message and "line 3" in message


def test_an_operator_file_gives_the_bits_of_the_same_fit():
    fit([0.3, 0.2], "--dispersion", "corrected")
    given, fitted = (
        run(square([0.3, 0.2], 90, PULSE, 3, f"{CORRECTED}{keys}")) for keys in (", operator = 'lee.json'", "")
    )
    assert (given["p"] == fitted["p"]).all()


def test_the_general_loop_and_single_precision_agree_with_the_unrolled_kernel():
    case = square([0.3, 0.2], 90, f"{PULSE}\nboundary = {{ x = 'absorbing', y = 'absorbing' }}", 20)
    usual = run(case)["ux"]
    assert relative(run(case, env={"STABLB_KERNEL": "general"})["ux"], usual) < 1e-12
    assert relative(run(case.replace(CORRECTED, f"{CORRECTED}, precision = 'f32'"))["ux"], usual) < 2e-5


def test_a_map_of_a_short_tone_has_the_level_of_the_corrected_probes():
    more = (
        "source = [{ shape = 'exp(-9*(x^2 + y^2))', mass = 'sin(2*pi*t/1.5) * (1 + erf(t - 3))' }]\n"
        "probe = [{ name = 'm', position = [0.125, 3.125] }]\noutput = { maps = ['rms'], maps_from = 11 }"
    )
    level = run(square([0.3, 0], 120, more, 20))["p_rms"][60, 72]
    assert level == pytest.approx(np.sqrt(np.mean(probes()["m.p"][probes()["t"] > 11] ** 2)), rel=0.015)


def test_a_cylinder_scatters_as_it_should():
    assert scattering.cylinder(24, more=f"[scheme]\n{CORRECTED}") < 0.015


@pytest.mark.parametrize(("mach", "half_width"), [([0.3, 0.2], 5), ([0.3, 0.2], 10), ([0.5, 0], 7)], ids=str)
def test_the_plan_estimates_the_error_of_a_vortex_and_warns_of_a_large_one(mach, half_width):
    found, error = vortex(mach, half_width)
    assert 0.5 < found["vortex_error"] / error < 2
    assert any("vortices" in text for text in found["warnings"]) == (half_width == 5)


def test_a_vortex_in_a_file_is_found_too_and_a_velocity_without_curl_is_not_warned_of():
    x, y = np.meshgrid(*[np.arange(150) / 5 - 14.9] * 2, indexing="ij")
    bell = np.exp2(-(x**2) - y**2)
    for ux, uy, is_vortex in ((y, -x, True), (x, y, False)):
        np.savez("start.npz", ux=ux * bell, uy=uy * bell)
        found = plan(square([0.3, 0.2], 150, "initial.file = 'start.npz'"))
        assert any("vortices" in text for text in found["warnings"]) == is_vortex == bool(found["vortex_error"])


@pytest.mark.parametrize(("probe", "is_warned"), [([3, 0], True), ([-3, 0], False), ([3, 4], False)], ids=str)
def test_a_probe_in_the_wake_of_a_force_gets_a_warning(probe, is_warned):
    more = f"source = [{{ position = [0, 0], force_y = 'sin(2*t)' }}]\nprobe = [{{ name = 'm', position = {probe} }}]"
    assert any("vortices" in text for text in plan(square([0.3, 0], 150, more, 20))["warnings"]) == is_warned
