"""Point sources, WAV files in and out, and maps."""

import re
import struct
import wave
from pathlib import Path

import numpy as np
import pytest
from PIL import Image
from scipy.io import wavfile
from support import EXAMPLES, edited, plan, probes, refusal, report, run, slow
from validation import point_source, relative

DUCT = """
medium = { sound_speed = 340, density = 1.2 }
grid = { size = [2], cells = [200] }
boundary.x = "absorbing"
probe = [{ name = "mic", position = [1.34] }]
[time]
end = 0.02
[[source]]
position = [1]
mass = "a.wav"
"""
TIMES = np.arange(1200) / 48000
BURST = 0.8 * np.sin(2 * np.pi * 700 * TIMES) * np.exp(-(((TIMES - 0.008) / 0.002) ** 2))


def heard(text=DUCT):
    run(text)
    return probes()["t"], probes()["mic.p"]


def plane_wave(t, delay=0):
    """In a duct, a point of mass flow q makes the pressure c q / 2."""
    return 170 * np.interp(t - 0.001 - delay, TIMES, BURST)


@pytest.mark.parametrize("dispersion", ["plain", "corrected"])
@pytest.mark.parametrize(("dimension", "offset"), [(2, 0), (2, 0.5), (2, 0.23), slow(3, 0.37)])
def test_a_point_has_the_exact_amplitude_in_every_direction(dimension, offset, dispersion):
    assert point_source(dimension, offset, dispersion) < 0.02


@pytest.mark.parametrize("wall", ["slip", "anti-bounce-back"])
@pytest.mark.parametrize("signal", ["mass", "force_y"])
def test_a_point_beside_a_wall_is_itself_and_its_image(wall, signal):
    sign = (1 if wall == "slip" else -1) * (1 if signal == "mass" else -1)
    common = "medium = { sound_speed = 1, density = 1 }\ntime.end = 2\n"
    point = f"[[source]]\n{signal} = 'sin(pi*t)^4*step(1 - t)'\nposition = [2, %s]\ngain = %d\n"
    half = run(f"{common}grid = {{ size = [4, 3], cells = [128, 96] }}\nboundary.y = '{wall}'\n" + point % (0.04, 1))
    grid = "grid = { origin = [0, -3], size = [4, 6], cells = [128, 192] }\n"
    whole = run(common + grid + point % (0.04, 1) + point % (-0.04, sign))
    assert relative(half["p"], whole["p"][:, 96:]) < (1e-12 if wall == "slip" else 0.05)


def save(kind, channels):
    """Writes the burst into the last channel, with independent writers where there are any."""
    values = np.c_[np.zeros((len(BURST), channels - 1)), BURST]
    if kind in ("uint8", "int16", "int32"):
        limits = np.iinfo(kind)
        values = np.round(values * (limits.max - limits.min + 1) / 2) + (128 if kind == "uint8" else 0)
    if kind not in ("24 bits", "extensible"):
        return wavfile.write("a.wav", 48000, values.astype(kind))
    data = b"".join(int(value).to_bytes(3, "little", signed=True) for value in (values * 2**23).flat)
    with wave.open("a.wav", "wb") as file:
        file.setparams((channels, 3, 48000, 0, "NONE", ""))
        file.writeframes(data)
    if kind == "extensible":
        plain = Path("a.wav").read_bytes()
        guid = bytes.fromhex("0100000000001000800000aa00389b71")
        form = b"fmt " + struct.pack("<IH", 40, 0xFFFE) + plain[22:36] + struct.pack("<HHI", 22, 24, 0) + guid
        body = b"WAVE" + form + b"LIST" + struct.pack("<I", 5) + b"INFOx\0" + plain[36:]
        Path("a.wav").write_bytes(b"RIFF" + struct.pack("<I", len(body)) + body)
        assert wavfile.read("a.wav")[1].shape[0] == len(BURST)


@pytest.mark.parametrize("kind", ["uint8", "int16", "24 bits", "extensible", "int32", "float32", "float64"])
def test_every_kind_of_wav_file_is_played(kind):
    save(kind, 1)
    t, p = heard()
    assert relative(p, plane_wave(t)) < 0.02
    save(kind, 3)
    assert "choose one with `column`" in refusal("run", "case.toml", "--dry-run")
    t, p = heard(DUCT + "column = 3\ngain = -2\ndelay = 0.0031")
    assert relative(p, -2 * plane_wave(t, 0.0031)) < 0.02


def test_the_share_beyond_the_grid_is_stated_and_does_not_alias():
    t = np.arange(9600) / 96000
    # The second tone would alias to 889 Hz.
    wavfile.write("a.wav", 192000, np.sin(2 * np.pi * 500 * t / 2) + 0.5 * np.sin(2 * np.pi * 58000 * t / 2))
    Path("case.toml").write_text(DUCT)
    plan = report("run", "case.toml", "--dry-run")
    assert "20.0% of its energy" in plan["notes"][0] and "is removed" in plan["warnings"][-1]
    t, p = heard()
    assert abs(p - 170 * np.sin(2 * np.pi * 500 * (t - 0.001)))[t > 0.004].max() < 2


def test_a_broken_wav_file_is_refused_or_read_as_it_is():
    save("int16", 1)
    Path("case.toml").write_text(DUCT)
    good = Path("a.wav").read_bytes()
    broken = [good[:cut] for cut in (0, 11, 30, 43, 1000)] + [b"ID3" + good, good[:20] + b"\x55" + good[21:]]
    broken += [
        good[:place] + bytes([good[place] ^ 0x41]) + good[place + 1 :] for place in [*range(12, 28), *range(32, 40)]
    ]
    for data in broken:
        Path("a.wav").write_bytes(data)
        assert "a.wav: " in refusal("run", "case.toml", "--dry-run")


@pytest.mark.parametrize("rate", [8000, 48000, 192000])
def test_a_probe_is_written_as_a_wav_file_with_its_scale(rate):
    save("float32", 1)
    Path("case.toml").write_text(DUCT + f"[output]\nformats = ['wav']\nsample_rate = {rate}")
    scale = report("run", "case.toml", "--out", "out")["wav_full_scale"]
    found, samples = wavfile.read("out/mic.wav")
    t = np.arange(len(samples)) / rate
    assert found == rate and t[-1] == pytest.approx(0.02, abs=1.5e-4) and 0.7 < abs(samples).max() / 32768 < 0.9
    assert relative(samples / 32768 * scale, plane_wave(t)) < 0.02
    assert b"full scale" in Path("out/mic.wav").read_bytes()[:99] and not list(Path("out").glob("frame*"))
    Path("case.toml").write_text(DUCT.replace('"mic"', '"../mic"') + "[output]\nformats = ['wav']")
    assert "also that of a WAV file" in refusal("run", "case.toml", "--dry-run")


@pytest.mark.parametrize(("start", "precision"), [(0, "f64"), (1.5, "f32")])
def test_maps_are_those_of_the_frames(start, precision):
    final = run(
        "medium = { sound_speed = 2, density = 3, mach = [0.3, 0] }\ngrid = { size = [4, 2], cells = [42, 21] }\n"
        f"time.end = 2.5\nscheme.precision = '{precision}'\nboundary.y = 'absorbing'\ninitial.p = 'exp(-4*(x - 2)^2)'\n"
        "source = [{ position = [1, 1], mass = 'sin(5*t)' }]\n"
        f"output = {{ every = 1e-9, formats = ['npz'], maps = ['peak', 'rms'], maps_from = {start} }}"
    )
    frames = [np.load(path) for path in sorted(Path("out").glob("frame_*.npz"))]
    p = np.array([frame["p"] for frame in frames[round(start / frames[1]["t"]) :]])
    assert relative(final["p_rms"], np.sqrt((p**2).mean(0))) < 1e-6 and relative(final["p_peak"], abs(p).max(0)) < 1e-6
    assert all(np.asarray(Image.open(f"out/p_{name}.png")).std() > 20 for name in ("rms", "peak"))


def test_the_chime_reaches_downstream_first_and_keeps_its_pitch():
    run(edited((EXAMPLES / "cases/chime.toml").read_text(), end=0.1))
    (rate, up), (_, down) = (wavfile.read(f"out/{name}.wav") for name in ("upstream", "downstream"))
    arrivals = [np.argmax(abs(signal) > 0.05 * abs(signal).max()) / rate for signal in (up, down)]
    assert arrivals[0] - arrivals[1] == pytest.approx(3 / 343 * (1 / 0.8 - 1 / 1.2), rel=0.1)
    for signal in (up, down):
        assert np.argmax(abs(np.fft.rfft(signal, rate))) == pytest.approx(262, abs=4)


def wav_file(words, bits, start=b"RIFF", byte_rate=None):
    """A file of one channel with a plain PCM header."""
    order = ">" if start == b"RIFX" else "<"
    data, size = words.astype(words.dtype.newbyteorder(order)).tobytes(), words.itemsize
    body = b"fmt " + struct.pack(f"{order}IHHIIHH", 16, 1, 1, 48000, byte_rate or 48000 * size, size, bits)
    if start == b"RF64":
        body = b"ds64" + struct.pack("<IQQQI", 28, 0, len(data), len(words), 0) + body
    body += b"data" + struct.pack(f"{order}I", 2**32 - 1 if start == b"RF64" else len(data)) + data
    # What follows the samples must not be played.
    body += b"LIST" + struct.pack(f"{order}I", 400) + b"\x7f" * 400
    Path("a.wav").write_bytes(start + struct.pack(f"{order}I", len(body) + 4) + b"WAVE" + body)


SHORT, LONG = (BURST * 2**15).astype("i2"), (BURST * 2**23).astype("i4")
UNUSUAL = {
    "high bytes": (LONG << 8, 24),
    "low bytes, signed": (LONG, 24),
    "low bytes, zeroed": (LONG & 0xFFFFFF, 24),
    "RF64": (SHORT, 16, b"RF64"),
    "RIFX": (SHORT, 16, b"RIFX"),
    "byte rate": (SHORT, 16, b"RIFF", 12345),
}


@pytest.mark.parametrize("kind", UNUSUAL)
def test_unusual_wav_files_are_played_as_plain_ones(kind):
    longer = DUCT.replace("end = 0.02", "end = 0.035")
    wavfile.write("a.wav", 48000, BURST)
    _, wanted = heard(longer)
    wav_file(*UNUSUAL[kind])
    assert abs(heard(longer)[1] - wanted).max() < 1e-3 * abs(wanted).max()


def test_samples_that_could_fill_either_end_of_their_words_are_refused():
    wav_file(SHORT.astype("i4") << 8, 24)
    Path("case.toml").write_text(DUCT)
    assert "not clear which" in refusal("run", "case.toml", "--dry-run")


def test_ultrasound_is_warned_of_and_kept_at_the_advised_rate():
    text = edited(DUCT.replace("size = [2]", "size = [0.04]").replace("1.34", "0.03"), position=[0.01], end=0.002)
    text = "output.formats = ['wav']\n" + edited(text, mass="'sin(2*pi*40000*t) * (1 - exp(-(t/2e-4)^2))'")
    rate = re.search(r"sample_rate = (\d+)", "".join(plan(text)["warnings"]))[1]
    text = f"output.sample_rate = {rate}\n{text}"
    assert plan(text)["warnings"] == []
    scale = report("run", "case.toml", "--out", "out")["wav_full_scale"]
    assert wavfile.read("out/mic.wav")[1][-90:-30].std() * scale / 2**15 == pytest.approx(170 / 2**0.5, rel=0.02)


def test_a_coarse_table_is_warned_of_and_can_be_band_limited():
    np.savetxt("a.csv", np.c_[TIMES, BURST][12::12])
    text = DUCT.replace("a.wav", "a.csv")
    wavfile.write("a.wav", 48000, BURST)
    _, wanted = heard()
    share = float(re.search(r"roughly (\d+)%", plan(text)["warnings"][0])[1]) / 100
    assert share == pytest.approx(abs(heard(text)[1] - wanted).max() / abs(wanted).max(), rel=0.5)
    smooth = text + "interpolation = 'band-limited'"
    assert plan(smooth)["warnings"] == plan(text + "interpolation = 'linear'")["warnings"] == []
    assert abs(heard(smooth)[1] - wanted).max() < 1e-3 * abs(wanted).max()
