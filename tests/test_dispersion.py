"""The correction of the time dispersion, against Fourier solutions."""

import json
import sys
from pathlib import Path

import numpy as np
import pytest
from cases import BUSY, LINE, PLANE
from support import EXAMPLES, contents, edited, execute, mesh, probes, read_image, refusal, report, run, slow, stablb
from validation import CORRECTED, PULSE, relative, square, travelled_pulse


def corrected(case):
    return (
        case.replace("[scheme]", f"[scheme]\n{CORRECTED}") if "[scheme]" in case else f"[scheme]\n{CORRECTED}\n{case}"
    )


def fourier(mach, x, y, times, start=None, shape=None, signal=None):
    """The pressure on a periodic square, at each time. `signal` is a sum of `amplitude * exp(-i omega t)`."""
    kx, ky = np.meshgrid(*[2 * np.pi * np.fft.fftfreq(len(x), x[1, 0] - x[0, 0])] * 2, indexing="ij")
    for t in times:
        spectrum = 0
        for omega in (mach[0] * kx + mach[1] * ky + sign * np.hypot(kx, ky) for sign in (1, -1)):
            if start is not None:
                spectrum += np.fft.fft2(start) * np.exp(-1j * omega * t) / 2
            for amplitude, tone in signal or []:
                integral = t * np.sinc((omega - tone) * t / 2 / np.pi) * np.exp(-0.5j * (omega + tone) * t)
                spectrum += np.fft.fft2(shape) * amplitude * integral / 2
        yield np.fft.ifft2(spectrum).real


@pytest.mark.parametrize("mach", [[0, 0, 0], [0.3, 0, 0], slow([0.3, 0.2, 0.1])], ids=str)
def test_a_spherical_pulse_of_four_and_a_half_cells_is_within_one_percent(mach):
    assert travelled_pulse(mach, 4.5) < 0.01


@pytest.mark.long
@pytest.mark.parametrize("seed", range(12))
def test_that_pulse_is_within_one_percent_at_mach_0_4_in_any_direction(seed):
    direction = np.random.default_rng(seed).normal(size=3)
    # A mirror ties the hands of the fit, so flows in a plane of the grid are the hardest.
    direction[seed % 3] *= seed < 4
    assert travelled_pulse((0.4 * direction / np.linalg.norm(direction)).tolist(), 4.5) < 0.01


@pytest.mark.parametrize("keys", ["method = 'paper'", "cells_per_wavelength = CELLS"])
def test_the_order_is_four_at_rest(keys):
    errors = []
    for cells in (180, 360):
        final = run(square([0, 0], cells, PULSE, scheme=f"{CORRECTED}, {keys}".replace("CELLS", str(cells / 16))))
        x, y = mesh(final)
        errors.append(relative(final["p"], next(fourier([0, 0], x, y, [final["t"]], 2 ** -(x**2 + y**2)))))
    assert np.log2(errors[0] / errors[1]) > 3.7 and errors[1] < 2e-4


@pytest.mark.parametrize("every", [2.5, 0.01])
def test_frames_and_probes_are_corrected_from_the_first_step_on(every):
    # Frames at every step are more than are summed in memory.
    more = f"\noutput = {{ every = {every}, formats = ['npz'] }}\nprobe = [{{ name = 'a', position = [0.25, 0.75] }}]"
    final = run(square([0.3, 0.2], 180, PULSE + more, end=8))
    x, y = mesh(final)
    frames = [np.load(path) for path in sorted(Path("out").glob("frame_*.npz"))]
    exact = fourier([0.3, 0.2], x, y, [frame["t"] for frame in frames], 2 ** -(x**2 + y**2))
    errors = [relative(frame["p"], right) for frame, right in zip(frames, exact, strict=True)]
    assert len(frames) > 3 and errors[0] < 1e-14 and max(errors) < 0.02
    if every < 1:
        assert probes()["a.p"] == pytest.approx([frame["p"][91, 94] for frame in frames], abs=1e-4)
        assert (run(square([0.3, 0.2], 180, PULSE, end=8))["p"] == final["p"]).all()


def test_a_source_is_corrected():
    # This is sin(pi t) (1 - cos(pi t / 4)), at 12 cells a wavelength.
    tones = [(1, np.pi), (-0.5, 1.25 * np.pi), (-0.5, 0.75 * np.pi)]
    signal = [(sign * 0.5j * size, sign * omega) for size, omega in tones for sign in (1, -1)]
    what = "source = [{ shape = 'exp(-4*(x^2 + y^2))', mass = 'sin(pi*t)*(1 - cos(pi*t/4))' }]"
    errors = []
    for scheme in (CORRECTED, ""):
        final = run(square([0, 0], 180, what, 14, scheme))
        x, y = mesh(final)
        exact = next(fourier([0, 0], x, y, [final["t"]], shape=np.exp(-4 * (x**2 + y**2)), signal=signal))
        errors.append(abs(final["p"] - exact)[np.hypot(x, y) > 2].max() / abs(exact)[np.hypot(x, y) > 2].max())
    assert errors[0] < 0.04 and errors[1] > 5 * errors[0]


@pytest.mark.parametrize(("kind", "sign"), [("slip", 1), ("bounce-back", 1), ("anti-bounce-back", -1)])
def test_walls_keep_the_correction(kind, sign):
    final = run(
        f"medium = {{ sound_speed = 1, density = 1 }}\ntime.end = 40\nscheme = {{ {CORRECTED} }}\n"
        f"grid = {{ size = [30], cells = [180] }}\nboundary = {{ x_min = '{kind}', x_max = 'absorbing' }}\n"
        "initial = { p = 'exp(-ln(2)*(x - 20)^2)', ux = '-exp(-ln(2)*(x - 20)^2)' }"
    )
    assert relative(final["p"], sign * 2 ** -((final["x"] + 20 - final["t"]) ** 2)) < 0.01


@pytest.mark.long
@pytest.mark.parametrize(("method", "limit", "more_bytes"), [("paper", 1e-3, 8e6), ("fitted", 0.015, 12e6)])
def test_a_long_run_stays_in_phase_and_takes_little_more_memory(method, limit, more_bytes):
    """A fitted basis spreads its error over its band, so its longest waves drift by a millionth of their phase."""
    peaks = []
    for end in (500, 10_000):
        Path("case.toml").write_text(
            f"medium = {{ sound_speed = 1, density = 1 }}\ntime.end = {end}\n"
            f"scheme = {{ {CORRECTED}, method = '{method}' }}\n"
            "grid = { size = [6], cells = [192] }\ninitial = { p = 'sin(pi*x/3)', ux = 'sin(pi*x/3)' }\n"
            "probe = [{ name = 'a', position = [0] }]\noutput = { every = 250, formats = ['npz'] }"
        )
        peaks.append(report("run", "case.toml", "--out", "out", "--overwrite")["peak_memory_bytes"])
    t, p = np.loadtxt("out/probes.csv", delimiter=",", skiprows=1, usecols=(0, 1), unpack=True)
    assert len(t) > 4e5 and abs(p + np.sin(np.pi * t / 3)).max() < limit and peaks[1] < peaks[0] + more_bytes


MAPPED = "maps = ['rms', 'peak']\nmaps_from = 1\n"
CASES = {
    "3D": corrected(BUSY),
    "2D": corrected(edited(PLANE, end=14, formats=["vti", "npz", "wav"])) + MAPPED + "sample_rate = 50",
    "many frames": corrected(edited(LINE, end=0.45, every=0.002, formats=["npz"])),
}


def results(folder):
    return {name: data for name, data in contents(folder).items() if not name.endswith(("vti", "pvd", "bin"))}


@pytest.mark.parametrize("name", [slow(name) if name == "many frames" else name for name in CASES])
def test_ranks_tiles_and_an_extension_give_the_same_bits(name):
    case = CASES[name]
    end = {"3D": 0.004, "2D": 7, "many frames": 0.3}[name]
    run(case, "whole", "--threads", 1, env={"STABLB_TILE": "1"})
    run(edited(case, end=end), ranks=2)
    assert report("run", "case.toml", "--out", "out", "--resume")["already_finished"]
    Path("case.toml").write_text(case)
    found = report("run", "case.toml", "--out", "out", "--resume", "--threads", 2, ranks=3, env={"STABLB_TILE": "3,2"})
    assert found["first_step"] > 0 and results("out") == results("whole")
    if name == "3D":
        assert (read_image("out/frame_00003.pvti")["u"] == read_image("whole/frame_00003.vti")["u"]).all()


def test_the_plan_states_the_cost_and_the_warning_accounts_for_the_correction():
    source = "source = [{ position = [0, 0], mass = 'sin(2*pi*t/1.5)' }]"
    Path("case.toml").write_text(square([0, 0], 180, source, 40, ""))
    assert 'dispersion = "corrected"' in report("run", "case.toml", "--dry-run")["warnings"][0]
    Path("case.toml").write_text(square([0, 0], 180, source, 40))
    plan = report("run", "case.toml", "--dry-run")
    assert not plan["warnings"] and plan["extra_memory_bytes"] == 180 * 180 * 3 * 8
    assert f"for {plan['extra_steps']} more steps" in stablb("run", "case.toml", "--dry-run").stdout
    Path("case.toml").write_text(square([0, 0], 90, source, 40))
    assert "too few" in report("run", "case.toml", "--dry-run")["warnings"][0]


def test_a_pulse_too_narrow_for_the_correction_gets_a_warning():
    for cells, is_warned in ((90, True), (150, False)):
        Path("case.toml").write_text(square([0.3, 0.2], cells, PULSE))
        assert bool(report("run", "case.toml", "--dry-run")["warnings"]) == is_warned


@pytest.mark.parametrize("mach", ["0,0,0", "0.3,0,0", "0.3,0.2", "0.8,0", "sqrt(3)/5,0", "0.5"])
def test_corrected_weights_are_proven_and_leave_what_is_reported(mach):
    found = report("gen", "--mach", mach, "--weights", "corrected", "--exact", "--lang", "c")
    assert "Proven" in stablb("verify", "lee.json").stdout
    stored = json.loads(Path("lee.json").read_text())
    c, weights, cs = np.array(stored["velocities"]), np.array(stored["weights"]), stored["cs2"] ** 0.5
    n = np.random.default_rng(1).normal(size=(4000, c.shape[1]))
    n /= np.linalg.norm(n, axis=1)[:, None]
    eta = n @ (c - stored["u0"]).T / cs
    error = cs**2 / 24 * (1 + eta) ** 2 * (eta - 1) ** 3 @ weights
    left = abs(error - stored["alpha"] * (1 + n @ stored["u0"] / cs) ** 3).max()
    assert left == pytest.approx(found["corrected_phase_error"], rel=0.03, abs=1e-7) and left < 0.011
    assert found["corrected_slow_phase_error"] <= 1.5 * found["default_slow_phase_error"] + 1e-7
    Path("lee.json").write_text(json.dumps(stored | {"alpha": 0.0}))
    assert "alpha" in stablb("verify", "lee.json", status=1).stdout


def test_analyze_shows_what_remains_and_other_models_are_refused():
    stablb("gen", "--mach", "0.3,0", "--weights", "corrected", "--lang", "c")
    plain, left, _ = report("analyze", "lee.json", "--points", 8)["schemes"]
    assert left["scheme"] == "corrected" and left["cells_for_0_1_percent"] < 0.4 * plain["cells_for_0_1_percent"]
    stablb("init", "model")
    assert "drop --model" in refusal("gen", "--u0", "0.1,0", "--model", "model.toml", "--weights", "corrected")


@pytest.mark.parametrize("method", ["paper", "fitted"])
def test_a_host_corrects_its_own_signals(method):
    stablb("gen", "--mach", "0,0", "--method", method, "--dispersion", "corrected", "--lang", "c")
    execute("cc", "-O2", "-shared", "-fPIC", "lee.c", "-o", "lee.so")
    errors = json.loads(execute(sys.executable, EXAMPLES / "hosts/python/corrected.py").stdout)
    assert errors["corrected"] < 0.02 and errors["plain"] > 10 * errors["corrected"]
