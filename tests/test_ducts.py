"""The transmission loss of ducts, and the potential flow round bodies."""

import shutil
import zlib
from pathlib import Path

import numpy as np
import pytest
from ducts import OFF_THE_SIDES, SHARP, SMOOTH, chamber, duct, flow_round_a_ball, transmission
from quoted import check, row, sentence
from scipy import special
from support import EXAMPLES, ROOT, plan, refusal, report, run, stablb

LONG = pytest.mark.long


CHAMBERS = [
    {"size": 0.005},
    {"size": 0.0025},
    {"size": 0.005, "tau": 0.501},
    {"size": 0.0025, "tau": 0.501},
    {"size": 0.005, "distance": OFF_THE_SIDES},
    {"size": 0.005, "distance": OFF_THE_SIDES, "tau": 0.501},
    {"size": 0.005, "tau": 0.501, "dimension": 3},
    {"size": 0.005, "tau": 0.501, "dimension": 3, "thin": True},
]


@pytest.mark.parametrize("number", [0, *(pytest.param(number, marks=LONG) for number in range(1, len(CHAMBERS)))])
def test_an_expansion_chamber_against_mode_matching(number):
    lines = (ROOT / "docs/answers.md").read_text().split("| The chamber |")[1].splitlines()[2:]
    loss, reflection = chamber(**CHAMBERS[number])
    check([cell.strip(" dB") for cell in lines[number].split("|")[4:6]], [loss, reflection])
    assert number > 3 or loss < 0.3


def test_the_resonances_of_the_lattice_get_a_warning():
    Path("case.toml").write_text(duct(OFF_THE_SIDES, 0.005, np.arange(1100, 1200, 5)))
    assert "tau = 0.501" in report("run", "case.toml", "--out", "out")["run_warnings"][0]


def test_walls_are_sharp_only_where_they_can_be():
    def is_sharp(case, *flags):
        Path("case.toml").write_text(case)
        return "sharp edges" in stablb("run", "case.toml", "--dry-run", *flags).stdout

    case = duct(SHARP, 0.005, [400], end=0.001).replace("output.final_checkpoint = false", "")
    assert not is_sharp(case.replace("'open'", "'pml'")) and not is_sharp(duct(OFF_THE_SIDES, 0.005, [400]))
    run(case)
    longer = case.replace("end = 0.001", "end = 0.002"), "--out", "out", "--resume"
    assert is_sharp(*longer)
    # Releases that had only smooth walls wrote the header without this key.
    saved = Path("out/checkpoint.bin").read_bytes()
    end, key = 16 + int.from_bytes(saved[12:16], "little"), b'"has_sharp_walls":true,'
    header = saved[:end].replace(key, b" " * len(key))
    Path("out/checkpoint.bin").write_bytes(header + zlib.crc32(header).to_bytes(4, "little") + saved[end + 4 :])
    assert not is_sharp(*longer)


def test_a_straight_duct_in_a_flow_only_delays_its_waves():
    frequencies, mach = np.array([50, 700, 1900]), 0.2
    found = transmission(duct("1 - R", 0.005, frequencies, 343 * mach, end=0.006))
    wanted = np.exp(-2j * np.pi * frequencies * 0.64 / (343 * (1 + mach)))
    assert found["transmission_real"] + 1j * found["transmission_imag"] == pytest.approx(wanted, abs=5e-3)
    assert np.hypot(found["reflection_real"], found["reflection_imag"]).max() < 5e-3


@LONG
def test_the_power_through_a_smooth_duct_in_its_potential_flow():
    found = transmission(duct(SMOOTH, 0.005, np.arange(200, 1500, 50), 34.3))
    check(sentence("media", "power through a smooth chamber balances within #"), [abs(found["balance"] - 1).max()])


def test_the_example_goes_from_its_file_to_its_plot():
    shutil.copy(EXAMPLES / "cases/muffler.toml", ".")
    assert report("run", "muffler.toml", "--out", "out")["run_warnings"] == []
    found = np.genfromtxt("out/transmission_loss.csv", delimiter=",", names=True)
    # A chamber that is three times as wide stops 4.4 dB at a quarter of a wavelength, and nothing at a half.
    quarter, half = (found["loss"][found["frequency"] == frequency] for frequency in (210, 430))
    assert abs(quarter - 4.4) < 0.3 and abs(half) < 0.1 and abs(found["balance"] - 1).max() < 0.03
    assert Path("out/transmission_loss.png").stat().st_size > 9999


def warnings_of(case):
    return " ".join(plan(case)["warnings"])


def test_a_round_duct_has_the_cut_on_of_its_first_mode():
    found = plan(duct("0.08 - sqrt((y - 0.12)^2 + (z - 0.12)^2)", 0.01, [900, 1400], dimension=3).replace(
        "0.12, 0.12], cells = [80, 12, 12]", "0.24, 0.24], cells = [80, 24, 24]"
    ).replace("0, 0], outlet = [0.52, 0, 0]", "0.12, 0.12], outlet = [0.52, 0.12, 0.12]"))  # fmt: skip
    (note,) = [note for note in found["notes"] if note.startswith("duct")]
    assert float(note.split()[-1]) == pytest.approx(special.jnp_zeros(1, 1)[0] * 343 / (0.16 * np.pi), rel=0.03)
    assert any("cut-on" in warning and "wrong at 1400;" in warning for warning in found["warnings"])


def test_what_spoils_a_transmission_loss_gets_a_warning():
    case = duct(SHARP, 0.005, [400])
    assert warnings_of(case) == ""
    assert "leak" in warnings_of(duct(OFF_THE_SIDES, 0.005, [50]))
    assert warnings_of(duct(OFF_THE_SIDES, 0.005, [50], thin=True)) == warnings_of(duct(SHARP, 0.005, [50])) == ""
    assert "not straight" in warnings_of(case.replace("[-0.12, 0]", "[-0.01, 0]"))
    assert "beyond the inlet" in warnings_of(case.replace("x + 0.2", "x + 0.06"))
    assert "sharp edge" in warnings_of(duct(SHARP, 0.005, [400], 34))
    assert "incompressible" in warnings_of(duct(SMOOTH, 0.005, [400], 120))
    Path("case.toml").write_text(
        duct("0.04 - R", 0.005, [400], end=0.01).replace("x = 'open'", "x_min = 'open', x_max = 'slip'")
    )
    assert "comes back" in report("run", "case.toml", "--out", "out")["run_warnings"][-1]


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("[-0.12, 0]", "[-0.12, 0.1]", "inside a body"),
        ("[-0.12, 0]", "[0.52, 0]", "inlet's section again"),
        ("[-0.12, 0]", "-3", "outside the grid"),
        ("y = 'slip'", "y_min = 'open', y_max = 'slip'", "rigid walls"),
        ("x = 'open'", "x_min = 'open', x_max = 'slip'", "no way out"),
        ("x = 'open'", "x = 'slip'", "no way in"),
    ],
)
def test_a_duct_that_cannot_be_meant_is_refused(old, new, words):
    Path("case.toml").write_text(duct(SMOOTH, 0.005, [400], 10 * ("way" in words)).replace(old, new))
    message = refusal("run", "case.toml", "--dry-run")
    assert words in message and "line" in message


@pytest.mark.parametrize(
    ("name", "case"),
    [
        ("A cylinder with a radius of 12 cells", (2, 12, 60, [20, 10])),
        ("A sphere with a radius of 10 cells", (3, 10, 40, [20, 10, -5])),
    ],
)
def test_the_potential_flow_round_a_body_is_that_of_an_endless_space(name, case):
    errors = flow_round_a_ball(*case)
    check(row("media", name), errors)
    assert errors[0] < 0.01


def test_a_potential_flow_keeps_its_volume_round_a_bend_whatever_the_threads():
    case = """
        medium = { sound_speed = 340, density = 1.2, flow.potential = [10, 0] }
        grid = { size = [90, 90], cells = [90, 90] }
        time.end = 0
        boundary = { x = 'absorbing', y = 'absorbing' }
        body = [{ distance = '10 - abs(sqrt(max(x - 40, 0)^2 + max(50 - y, 0)^2) - 30)' }]
    """
    first, second = (run(case, "out", "--overwrite", "--threads", threads) for threads in (1, 2))
    assert all(np.array_equal(first[name], second[name]) for name in ("flow_x", "flow_y"))
    assert first["flow_x"][0, 11:29] == pytest.approx(10, rel=0.01) == first["flow_y"][61:79, -1]
    # In the bend it is nearly a free vortex.
    steps = np.arange(16, 26)
    speeds = np.hypot(first["flow_x"], first["flow_y"])[40 + steps, 49 - steps]
    assert speeds * (steps + 0.5) * np.sqrt(2) == pytest.approx(200 / np.log(2), rel=0.03)
