"""A pml is fitted to long waves, and a run stops as soon as one makes energy."""

from pathlib import Path

import numpy as np
import pytest
import stability
from long_waves import amplitude, case, error_in_a_box, in_a_box, in_a_duct
from support import plan, probes, report, run, stablb


def test_a_tone_far_longer_than_the_grid_has_its_amplitude():
    assert error_in_a_box(700) < 0.015 and plan(in_a_box(700))["warnings"] == []


@pytest.mark.parametrize("body", [False, True])
def test_a_long_plane_wave_leaves_a_duct(body):
    assert amplitude(in_a_duct(1400, body), 1400) == pytest.approx(1, abs=0.015)
    assert plan(in_a_duct(1400, body))["warnings"] == []


def test_long_waves_in_a_flow_are_right_or_warned_of():
    assert amplitude(in_a_duct(1400, False, 0.3), 1400) == pytest.approx(1 / 1.3, rel=0.02)
    assert plan(in_a_duct(1400, False, 0.3))["warnings"] == plan(in_a_box(300, 0.3))["warnings"] == []
    for text in (in_a_duct(700, True, 0.3), in_a_box(700, 0.3)):
        assert "fails for long waves" in plan(text)["warnings"][0]


@pytest.mark.long
@pytest.mark.parametrize("wavelength", [100, 300, 3000])
@pytest.mark.parametrize("noisy", [*stability.IN_2D[:26:2], *stability.WITH_BODIES[:4], *stability.IN_3D[5:7]], ids=str)
def test_a_layer_for_long_waves_stays_bounded_from_noise_or_stops_the_run(noisy, wavelength):
    mach, faces, scheme, *more = noisy
    source = f"source = [{{ position = {[1.5] * len(mach)}, mass = 'sin(2*pi*t/{wavelength})', gain = 0 }}]"
    try:
        first, *_, last = stability.from_noise(
            mach, faces, scheme, 20_000 // (len(mach) - 1) ** 2, "\n".join([*more, source])
        )
    except AssertionError as failure:
        # Such a layer smooths and forgets less, and the manual says that it may then grow.
        assert wavelength > 100 and "no source feeds" in str(failure)
    else:
        assert last < 0.5 * first


def trapped(end, more=""):
    """The mode that is trapped at a cylinder in a short duct reaches the layers, which feed it."""
    rest = (
        "initial.p = 'exp(-((x - 42)^2 + (y - 22)^2)/16)'\nbody = [{ sphere = { centre = [32, 16], radius = 4 } }]\n"
        f"probe = [{{ name = 'm', position = [32, 28] }}]\n{more}"
    )
    return case([64, 32], end, rest, "x = 'pml', y = 'slip'")


@pytest.mark.long
@pytest.mark.parametrize(("more", "ranks"), [("", 1), ("", 2), ("scheme.dispersion = 'corrected'", 1)])
def test_a_run_whose_layer_grows_fails_and_keeps_its_rows_marked(more, ranks):
    run(trapped(500, more), "short")
    Path("case.toml").write_text(trapped(20_000, more))
    message = stablb("run", "case.toml", "--out", "out", status=1, ranks=ranks).stderr
    assert "no source feeds" in message and '"open" faces' in message
    assert Path("out/probes.csv").read_text().splitlines()[-1].startswith("# stopped early: the energy has grown")
    short, found = probes("short")["m.p"], probes()["m.p"]
    assert found[: len(short)] == pytest.approx(short, abs=1e-4) and not Path("out/final.npz").exists()
    peaks = [abs(part).max() for part in np.array_split(found[len(short) :], 4)]
    assert peaks[-1] < 1.3 * min(peaks)


@pytest.mark.long
@pytest.mark.parametrize("seed", range(40))
def test_a_body_that_meets_a_layer_is_right_or_stops_the_run(seed):
    random = np.random.default_rng(seed)
    slope, place = [0.5, 2, random.uniform(0.1, 3)][min(seed, 2)], random.uniform(4, 14)
    body = f"distance = 'y - {slope}*(x - 20)'" if seed % 4 < 3 else f"sphere = {{ centre = [2, {place}], radius = 5 }}"
    more = (
        f"body = [{{ {body}, kind = '{'soft' if seed % 8 > 2 else 'rigid'}' }}]\n"
        "source = [{ position = [14, 34], mass = 'sin(2*pi*t/23) * min(t/70, 1)' }]\n"
        "probe = [{ name = 'm', position = [22, 38] }]"
    )
    Path("case.toml").write_text(case([48, 48], 5000, more))
    done = stablb("run", "case.toml", "--out", "out", status=None)
    peaks = [abs(part).max() for part in np.array_split(probes()["m.p"][800:], 10)]
    assert done.returncode == 0 or "no source feeds" in done.stderr
    assert max(peaks) < (1.05 if done.returncode else 1.005) * peaks[0]


@pytest.mark.long
def test_sound_that_runs_along_a_layer_gets_a_warning_of_its_echo():
    pulse = "(1 - 2*(pi*(t - 60)/50)^2) * exp(-(pi*(t - 60)/50)^2)"

    def heard(depth):
        more = (
            f"source = [{{ position = [30, {depth / 2}], mass = '{pulse}' }}]\nscheme.dispersion = 'corrected'\n"
            f"probe = [{{ name = 'm', position = [830, {depth / 2}] }}]"
        )
        run(case([860, depth], 1000, more))
        return probes()["m.p"], report("run", "case.toml", "--dry-run")

    (narrow, estimate), (wide, clean) = heard(40), heard(400)
    assert 0.5 < estimate["echo"] / (abs(narrow - wide).max() / abs(wide).max()) < 2
    assert "grazing" in estimate["warnings"][0] and clean["warnings"] == []
