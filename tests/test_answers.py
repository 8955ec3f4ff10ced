"""Arrays of probes and of sources, spectra, bands and reverberation times."""

import csv
import shutil
from pathlib import Path

import numpy as np
import pytest
from radiation import PULSE, pulse_spectrum, space
from support import contents, plan, probes, refusal, report, run, slow

import stablb as package

SIGNAL = PULSE.format(delay=30)
SOURCE = f"source = [{{ name = 'speaker', position = [-40.2], mass = '{SIGNAL}', gain = 3 }}]\n"
MIC = "probe = [{ name = 'mic', position = [30.5] }]\n"


@pytest.mark.parametrize(("scheme", "error"), [("dispersion = 'corrected'", 2e-3), ("precision = 'f32'", 0.03)])
def test_a_spectrum_is_the_integral_of_its_signal_at_a_probe_and_in_the_grid(scheme, error):
    output = "[output]\nfrequencies = [0.01, 0.04]\ntransfer = 'speaker'\n"
    output += "spectra = { from = 0.01, to = 0.04, count = 61 }"
    final = run(space([200], 260, [0.2], scheme=scheme) + SOURCE + MIC + output)
    found, signal = np.load("out/spectra.npz"), probes()
    frequencies = found["frequencies"]
    wanted = np.exp(-2j * np.pi * frequencies * 70.7 / 1.2) / 2 / 1.2
    assert found["mic.transfer"] == pytest.approx(wanted, rel=error)
    assert found["mic.p_hat"] == pytest.approx(3 * wanted * pulse_spectrum(frequencies, 30), rel=error)
    integral = np.trapezoid(signal["mic.p"] * np.exp(-2j * np.pi * np.outer(frequencies, signal["t"])), signal["t"])
    assert found["mic.p_hat"] == pytest.approx(integral, rel=1e-4)
    assert final["p_hat"].shape == (2, 200) and final["p_hat"][:, 130] == pytest.approx(integral[[0, -1]], rel=1e-3)
    assert run(space([200], 0) + "initial.file = 'out/final.npz'", "again")["p"] == pytest.approx(final["p"], abs=1e-6)


def test_the_transform_of_a_tone_ends_with_the_run_and_gets_a_warning():
    case = space([200], 500) + SOURCE.replace(SIGNAL, "sin(0.5*t)*(1 - exp(-(t/40)^2))") + MIC
    Path("case.toml").write_text(case + f"output.frequencies = [{0.25 / np.pi}]")
    (warning,) = report("run", "case.toml", "--out", "out")["run_warnings"]
    assert "ended before the sound did" in warning and "time.end" in warning
    assert np.load("out/final.npz")["p_hat"][:, 130] == pytest.approx(np.load("out/spectra.npz")["mic.p_hat"], rel=5e-3)
    Path("case.toml").write_text(space([200], 90) + SOURCE + "output.frequencies = [0.02]")
    assert "in the grid" in report("run", "case.toml", "--out", "early")["run_warnings"][0]


def test_a_frequency_that_the_source_or_the_grid_lacks_gets_a_warning():
    case = space([200], 260) + SOURCE.replace("/6", "/20").replace("30", "80") + MIC
    grid, source = plan(case + "output.frequencies = [0.01, 0.07, 0.3]")["warnings"]
    assert "the grid holds" in grid and "wrong at 0.3;" in grid and "nothing at the frequency 0.07," in source
    assert plan(case + "output.spectra = true")["warnings"] == []


AIR = """
    medium = {{ sound_speed = 343, density = 1.2 }}
    grid = {{ size = [{size}], cells = [{cells}] }}
    time.end = {end}
    scheme.dispersion = 'corrected'
    boundary.x = {faces}
    source = [{{ position = [0.7], mass = '{signal}' }}]
    probe = [{{ name = 'a, b', position = [1.9] }}]
"""


def bands(width):
    with open("out/bands.csv") as file:
        lines = [line for line in csv.DictReader(file) if line["width"] == width and line["probe"] == "a, b"]
    return {float(line["frequency"]): {key: float(line[key]) for key in list(line)[3:]} for line in lines}


def test_two_tones_have_their_levels_in_their_bands():
    signal = "(sin(2*pi*100*t) + 0.1*sin(2*pi*1000*t))*sin(pi*t/0.5)^2"
    run(AIR.format(size=3, cells=150, end=0.5, faces="'open'", signal=signal) + "output.bands = true")
    level = 10 * np.log10((343 / 2) ** 2 / 2 * 3 / 8 / 20e-6**2)
    for found, low in ((bands("octave"), 125), (bands("third-octave"), 100)):
        assert [found[low]["level"], found[1000]["level"]] == pytest.approx([level, level - 20], abs=0.05)
        assert [found[low]["level_a"], found[1000]["level_a"]] == pytest.approx([level - 19.14, level - 20], abs=0.05)
        assert found[500]["level"] < level - 60
        assert found[low]["total_a"] == pytest.approx(level + 10 * np.log10(10**-1.914 + 0.01), abs=0.05)


def test_a_tube_rings_for_as_long_as_its_ends_let_it():
    reflection, output = 0.9, "output = { reverberation = true, bands = { width = 'octave', from = 250, to = 500 } }"
    faces = f"{{ kind = 'impedance', impedance = {343 * 1.2 * (1 + reflection) / (1 - reflection)} }}"
    case = {"size": 3, "cells": 150, "faces": faces, "signal": "exp(-((t - 0.002)/0.0004)^2)"}
    Path("case.toml").write_text(AIR.format(end=0.5, **case) + output)
    assert report("run", "case.toml", "--out", "out")["run_warnings"] == []
    time = 3 / 343 * -3 / np.log10(reflection)
    for band in bands("octave").values():
        assert band["t20"] == pytest.approx(time, rel=0.01) and band["edt"] == pytest.approx(time, rel=0.05)
    Path("case.toml").write_text(AIR.format(end=0.25, **case) + output)
    assert "35 dB" in report("run", "case.toml", "--out", "out", "--overwrite")["run_warnings"][0]
    assert np.isnan(bands("octave")[500]["t20"])


def test_an_array_records_what_single_probes_would():
    np.save("points.npy", points := np.array([[3.1, 4.2], [-19.9, 0.3], [8.0, -5.9], [0, 0]]))
    Path("points.csv").write_text("mic,y,x\n" + "".join(f"{n},{y},{x}\n" for n, (x, y) in enumerate(points)))
    singles = ", ".join(f"{{ name = 'p{n}', position = {point} }}" for n, point in enumerate(points.tolist()))
    run(
        space([40, 40], 40, x="slip", y="periodic").replace("density = 1.5", "density = '1.5 + 0.005*x'")
        + f"""initial.p = 'exp(-((x - 5)^2 + (y - 9)^2)/16)'
        body = [{{ sphere = {{ centre = [8, -12], radius = 6 }} }}]
        probe = [{singles}, {{ name = 'file', positions = 'points.npy', fields = ['uy', 'rho'] }},
            {{ name = 'table', positions = 'points.csv' }}, {{ name = 'list', positions = {points.tolist()} }},
            {{ name = 'ring', circle = {{ centre = [1, 2], radius = 3, count = 4 }} }},
            {{ name = 'line', line = {{ from = [0, 0], to = [4, 2], count = 3 }} }}]"""
    )
    found, single = np.load("out/probes.npz"), probes()
    for name in ("file.p", "file.uy", "file.rho", "table.p", "list.p"):
        wanted = np.stack([single[f"p{n}.{name.split('.')[1]}"] for n in range(4)], 1)
        assert found[name] == pytest.approx(wanted, abs=1e-13) and abs(wanted).max(0).min() > 1e-3
    assert found["ring.positions"] == pytest.approx(np.array([[4, 2], [1, 5], [-2, 2], [1, -1]]))
    assert found["line.positions"].tolist() == [[0, 0], [2, 1], [4, 2]] and np.array_equal(found["t"], single["t"])


@pytest.mark.parametrize(
    ("cells", "key", "scheme", "medium"),
    [
        slow([70, 50], "force_y", "dispersion = 'corrected'", "density = '1.5 + 0.2*cos(2*pi*x/70)'"),
        ([30, 26, 22], "mass", "precision = 'f32'", "density = 1.5"),
    ],
)
def test_many_sources_sound_like_the_sum_of_fewer(cells, key, scheme, medium):
    random, faces = np.random.default_rng(1), dict(zip("xyz", ("periodic", "slip", "slip"), strict=False))
    points = random.uniform(-0.5, 0.5, (300, len(cells))) * cells
    gains, delays = random.normal(size=300), random.uniform(0, 15, 300)
    case = space(cells, 50, scheme=scheme, **dict(list(faces.items())[: len(cells)])).replace("density = 1.5", medium)

    def pressure(part, *flags, **options):
        lists = f"positions = {points[part].tolist()}, gain = {gains[part].tolist()}, delay = {delays[part].tolist()}"
        return run(case + f"source = [{{ {lists}, {key} = '{SIGNAL}' }}]", "out", "--overwrite", *flags, **options)["p"]

    whole = pressure(slice(None))
    assert abs(whole - pressure(slice(150)) - pressure(slice(150, None))).max() < 3e-3 * abs(whole).max()
    assert np.array_equal(
        whole, pressure(slice(None), "--split", ",".join("211" if len(cells) == 3 else "12"), ranks=2)
    )


def test_a_line_of_sources_steers_its_beam():
    line = "line = { from = [-30, 0], to = [30, 0], count = 1001 }, delay = '15 + 0.5*x', gain = 'exp(-(x/12)^2)'"
    output = "output = { frequencies = [0.04], far_field.count = 12, final_checkpoint = false }"
    run(space([96, 36], 300) + f"source = [{{ {line}, mass = '(t - 30)*{SIGNAL}' }}]\n" + output)
    found, k = np.load("out/far_field.npz"), 2 * np.pi * 0.04
    wanted = np.exp(-((6 * k * (found["directions"][:, 0] - 0.5)) ** 2))
    assert abs(found["p"][0]) / abs(found["p"][0, 2]) == pytest.approx(wanted, abs=0.01)


EVERYTHING = f"""
    body = [{{ sphere = {{ centre = [2, -3], radius = 5 }} }}]
    source = [{{ name = 'wave', plane_wave = [1, 2], p = '{SIGNAL}' }},
        {{ line = {{ from = [-9, 11], to = [6, 12], count = 300 }}, delay = '5 + x/3', gain = .01, mass = '{SIGNAL}' }}]
    probe = [{{ name = 'mic', position = [0, 9] }},
        {{ name = 'ring', circle = {{ centre = [0, 0], radius = 14, count = 5 }} }}]
    output = {{ frequencies = [.02, .05], far_field.count = 8, transfer = 'wave', bands = {{ from = .04, to = .06 }} }}
"""


@pytest.mark.parametrize("scheme", ["dispersion = 'corrected'", slow("")])
def test_answers_survive_a_resume_and_do_not_depend_on_threads_or_ranks(scheme):
    def case(end):
        return space([50, 52], end, scheme=scheme).replace("'open'", "{ kind = 'open', width = 8 }") + EVERYTHING

    def results(folder):
        return {name: data for name, data in contents(folder).items() if name.endswith(("npz", "csv"))}

    run(case(160), "direct", "--threads", 1)
    run(case(100), "resumed")
    shutil.copytree("resumed", "ranks")
    run(case(160), "resumed", "--resume", "--threads", 2)
    assert results("direct") == results("resumed") and len(results("direct")) == 6
    run(case(160), "ranks", "--resume", "--split", "2,1" if scheme else "1,2", ranks=2)
    for name in ("final", "far_field", "probes", "spectra"):
        for key, values in np.load(f"direct/{name}.npz").items():
            assert np.load(f"ranks/{name}.npz")[key] == pytest.approx(values, rel=1e-9, abs=1e-12), key
    Path("ranks/arrays-uncorrected.bin").write_bytes(b"x" * 99)
    assert "changed" in refusal("run", "case.toml", "--out", "ranks", "--resume")


@pytest.mark.filterwarnings("ignore::stablb.StablbWarning")
def test_python_has_the_answers_of_the_files_and_of_a_finished_run():
    Path("case.toml").write_text(space([50, 52], 160).replace("'open'", "{ kind = 'open', width = 8 }") + EVERYTHING)
    results = [package.run("case.toml", "out"), package.run("case.toml", "out", resume=True), package.run("case.toml")]
    final, far, signals, spectra = (np.load(f"out/{name}.npz") for name in ("final", "far_field", "probes", "spectra"))
    for result in results:
        mic, ring = result.probes["mic"], result.probes["ring"]
        pairs = [(result[name], final[name]) for name in ("p_hat", "p_hat_scattered", "p_scattered", "frequencies")]
        pairs += [(getattr(result.far_field, name), far[name]) for name in far]
        pairs += [(ring.p, signals["ring.p"]), (mic.p_scattered, signals["mic.p_scattered"]), (ring.t, mic.t)]
        pairs += [(ring.spectrum.transfer, spectra["ring.transfer"]), (mic.spectrum.p_hat, spectra["mic.p_hat"])]
        assert all(np.array_equal(*pair) for pair in pairs)
        assert ring.octaves.level.shape == (len(mic.octaves.frequencies), 5) and mic.third_octaves.total_a.ndim == 0


def test_python_takes_arrays_for_positions_gains_and_frequencies():
    pulse, frequencies = "exp(-((t - 30)/6)^2)", np.linspace(0.01, 0.04, 4)
    result = package.run(
        {
            "medium": {"sound_speed": 1, "density": 1},
            "grid": {"size": [200], "cells": [200]},
            "time": {"end": 260},
            "scheme": {"dispersion": "corrected"},
            "boundary": {"x": "open"},
            "source": [{"name": "s", "positions": np.full((5, 1), 30.0), "gain": np.arange(5) / 5, "mass": pulse}],
            "probe": [{"name": "line", "positions": np.array([[80.0], [90.0]])}],
            "output": {"spectra": frequencies, "transfer": "s", "transmission_loss": {"inlet": 60, "outlet": 150}},
        }
    )
    wanted = np.exp(-2j * np.pi * np.outer(frequencies, [50, 60]))
    assert result.probes["line"].spectrum.transfer == pytest.approx(wanted, abs=3e-3)
    assert isinstance(result.transmission, package.Transmission) and abs(result.transmission.loss).max() < 0.1


def test_a_model_has_the_transform_of_its_first_field():
    final = run("""
        model = { dimension = 1, equations = { v = 'dx(s)/2', s = '8*dx(v)' } }
        grid = { size = [300], cells = [300] }
        time.end = 140
        scheme.dispersion = 'corrected'
        boundary.x = 'open'
        source = [{ position = [100.5], s = 'exp(-((t - 30)/6)^2)' }]
        probe = [{ name = 'mic', position = [200.5] }]
        output.frequencies = [0.03]
    """)
    wanted = -pulse_spectrum([0.03], 80) / 16
    assert final["v_hat"][:, 200] == pytest.approx(wanted, rel=0.01) == np.load("out/spectra.npz")["mic.v_hat"]


@pytest.mark.parametrize(
    ("more", "words"),
    [
        ("output.spectra = true", "add a [[probe]]"),
        (MIC + "output.transfer = 'speakr'", "did you mean `speaker`"),
        ("output.frequencies = [0.1, -1]", "above zero"),
        ("output.frequencies = { from = 1, to = 2, count = 1e9 }", "limit"),
        (MIC + "output.bands = 'decade'", "third-octave"),
        (MIC + "output.bands = { from = 1e-40, to = 1e40 }", "beyond the time step"),
        ("probe = [{ name = 'a', line = { from = [0], to = [900], count = 9 } }]", "outside the grid"),
        ("probe = [{ name = 'a', line = { from = [0], to = [9], count = 1e12 } }]", "limit"),
        ("probe = [{ name = '../a', positions = [[0]] }]", "without /"),
        ("probe = [{ name = 'a', position = [0], positions = [[0]] }]", "remove the others"),
    ],
)
def test_a_mistake_in_an_answer_is_refused_at_its_line(more, words):
    Path("case.toml").write_text(space([200], 100) + SOURCE + more)
    message = refusal("run", "case.toml", "--dry-run")
    assert words in message and "line" in message


def test_an_array_of_sources_needs_a_delay_for_each_point():
    Path("case.toml").write_text(space([200], 9) + "source = [{ positions = [1, 2, 3], delay = [1, 2], mass = 't' }]")
    assert "2 numbers for 3 points" in refusal("run", "case.toml", "--dry-run")


def test_a_file_with_the_name_of_an_answer_is_replaced_only_if_it_is_one():
    case = space([200], 9) + SOURCE + MIC
    run(case)
    Path("out/spectra.png").write_text("the user's own")
    run(case)
    assert Path("out/spectra.png").read_text() == "the user's own"
    run(case + "output.spectra = true")
    run(case)
    assert not Path("out/spectra.png").exists() and not Path("out/spectra.npz").exists()
