"""Every pair of a case's features runs, or is refused for a reason that is listed here."""

import tomllib
from itertools import combinations
from pathlib import Path

import numpy as np
import pytest
from support import EXAMPLES, refusal, run

import stablb

PULSE = "'exp(-((t - 30)/8)^2)'"
SOUND = {"medium.sound_speed": "1", "medium.density": "1", "initial.p": "'exp(-((x - 22)^2 + (y - 22)^2)/16)'"}
WATER = {"initial.h": SOUND["initial.p"], "boundary.x": "'open'"}
USUAL = {
    "grid": "{ size = [80, 48], cells = [80, 48] }",
    "time.end": "20",
    "boundary.x": "'periodic'",
    "boundary.y_min": "'slip'",
    "boundary.y_max": "'slip'",
}
OPEN = {"boundary.x": "'open'", "boundary.y_min": "'open'", "boundary.y_max": "'open'"}
BALL = "sphere = { centre = [48, 24], radius = 7 }"
FLOOR = "distance = 'y - 8.3'"
LINER = "kind = 'impedance', impedance = 3"

# The keys of each feature, and those that it has unless the other one differs. Lists are joined.
FEATURES = {
    "a flow": ({"medium.mach": "[0.2, 0]"}, {}),
    "an oblique flow": ({"medium.mach": "[0.2, 0.1]"}, OPEN),
    "a shear": ({"medium.mach": "['y/240', 0]"}, {}),
    "a potential flow": ({"medium.flow.potential": "[0.1, 0]"}, {}),
    "a sound speed that varies": ({"medium.sound_speed": "'1 + y/480'"}, {}),
    "a hot spot": ({"medium.density": "'1 - 0.2*exp(-((x - 40)^2 + (y - 24)^2)/40)'"}, {}),
    "a model": (
        {"model.file": f"'{EXAMPLES / 'models/shallow-water.toml'}'", "model.parameters": "{ g = 1, H = 1 }"},
        {},
    ),
    "single precision": ({"scheme.precision": "'f32'"}, {}),
    "the correction": ({"scheme.dispersion": "'corrected'"}, {}),
    "a fitted basis": ({"scheme.method": "'fitted'"}, {}),
    "the paper's method": ({"scheme.method": "'paper'"}, {}),
    "a viscosity": ({"scheme.tau": "0.51"}, {}),
    "a given step": ({"time.step": "0.4"}, {}),
    "open faces": ({"boundary.x": "'open'"}, {}),
    "a pml": ({"boundary.x": "'pml'"}, {}),
    "absorbing faces": ({"boundary.x": "'absorbing'"}, {}),
    "a lined face": ({"boundary.y_min": f"{{ {LINER} }}"}, {}),
    "a ball": ({"body": [BALL]}, {}),
    "a rigid floor": ({"body": [FLOOR]}, {}),
    "a soft floor": ({"body": [f"{FLOOR}, kind = 'soft'"]}, {}),
    "a lined floor": ({"body": [f"{FLOOR}, {LINER}"]}, {}),
    "a porous body": ({"body": ["box = { min = [58, 20], max = [64, 30] }, kind = 'porous', resistivity = 0.02"]}, {}),
    "a sheet": ({"body": ["box = { min = [30, 36], max = [50, 36] }"]}, {}),
    "sharp walls": ({"body": ["box = { min = [32, 14], max = [38, 20] }"]}, {}),
    "a point source": ({"source": [f"position = [24, 26], mass = {PULSE}"]}, {}),
    "many sources": ({"source": [f"line = {{ from = [22, 22], to = [24, 26], count = 300 }}, mass = {PULSE}"]}, {}),
    "a plane wave": ({"source": [f"plane_wave = [1, 0], p = {PULSE}"]}, {"boundary.x": "'open'"}),
    "an array of probes": ({"probe": ["name = 'row', line = { from = [20, 24], to = [30, 24], count = 5 }"]}, {}),
    "frequencies": ({"output.frequencies": "[0.03]"}, {}),
    "spectra": ({"output.spectra": "[0.02, 0.04]", "probe": ["name = 'mic', position = [25, 24]"]}, {}),
    "a far field": ({"output.far_field": "{ count = 8 }"}, OPEN | {"output.frequencies": "[0.03]"}),
    "a transmission loss": (
        {"output.transmission_loss": "{ inlet = [27, 24], outlet = [72, 24], frequencies = [0.005] }"},
        {"boundary.x": "'open'"},
    ),
    "maps": ({"output.maps": "['rms']"}, {}),
    "frames": ({"output.every": "10", "output.formats": "['npz', 'vti', 'png']"}, {}),
}

FLOORS = ["a rigid floor", "a soft floor", "a lined floor"]
MEDIA = ["a flow", "an oblique flow", "a shear", "a potential flow", "a sound speed that varies", "a hot spot"]
LAYERED = ["a shear", "a sound speed that varies"]
# A feature, the others that it is refused with, and words of the reason.
REFUSALS = [
    ("a ball", ["a flow", "an oblique flow", "a shear"], "a wall needs a flow along it"),
    ("sharp walls", ["a flow", "an oblique flow", "a shear"], "a wall needs a flow along it"),
    ("an oblique flow", [*FLOORS, "a sheet"], "a wall needs a flow along it"),
    ("an oblique flow", ["a lined face"], "cannot stand across the flow"),
    (
        "the paper's method",
        ["open faces", "an oblique flow", "a plane wave", "a far field", "a transmission loss"],
        "an open face needs a fitted basis",
    ),
    ("a pml", ["an oblique flow"], "amplifies the vortices"),
    ("a pml", LAYERED, "matched to one uniform medium"),
    ("a pml", ["a far field"], "open layers and a pml cannot meet"),
    ("a plane wave", LAYERED, "needs a uniform medium"),
    ("a plane wave", ["a viscosity"], "would have died away"),
    ("a plane wave", ["a pml", "absorbing faces", "a lined face"], 'needs "open" faces'),
    ("a plane wave", FLOORS, "must be undisturbed"),
    ("a far field", ["a lined face"], "needs open space"),
    ("a far field", FLOORS, "a box round all sources and bodies"),
    ("a transmission loss", ["an oblique flow", "a far field", "a lined face"], "a duct with rigid walls"),
    ("a model", MEDIA, "either this, for sound, or a [model]"),
    ("a model", ["the paper's method"], 'always has the method "fitted"'),
    ("a model", ["a pml", "absorbing faces", "a lined face"], "made for sound"),
    ("a model", [*FLOORS, "a ball", "a porous body", "a sheet", "sharp walls"], "what holds at a curved surface"),
    ("a model", ["a plane wave"], "several kinds of wave"),
    ("a model", ["a far field", "a transmission loss"], "takes the waves to be sound"),
    ("a model", ["maps"], "the pressure of sound"),
]
REFUSED = {frozenset([name, other]): words for name, others, words in REFUSALS for other in others}


def case(pair):
    """Nothing if the two are choices for one key."""
    (first, usual), (second, other) = (FEATURES[name] for name in pair)
    shared = first.keys() & second.keys()
    flows = [key for key in [*first, *second] if key in ("medium.mach", "medium.flow.potential")]
    if len(flows) > 1 or any(isinstance(first[key], str) for key in shared):
        return None
    keys = USUAL | (WATER if "a model" in pair else SOUND) | usual | other | first | second
    keys |= {key: first[key] + second[key] for key in shared}
    tables = {
        key: f"[{', '.join(f'{{ {item} }}' for item in keys[key])}]"
        for key in ("body", "source", "probe")
        if key in keys
    }
    text = "".join(f"{key} = {value}\n" for key, value in (keys | tables).items())
    return text.replace("mass =", "h =") if "a model" in pair else text


PAIRS = [pair for pair in combinations(FEATURES, 2) if case(pair)]
WORKING = [pair for pair in PAIRS if frozenset(pair) not in REFUSED]


def test_each_refusal_gives_its_place_its_reason_and_a_remedy():
    for pair, words in REFUSED.items():
        Path("case.toml").write_text(case(sorted(pair)))
        message = refusal("run", "case.toml", "--dry-run")
        assert words in message and ", line " in message and any(mark in message for mark in ("; ", ". ")), pair


@pytest.mark.long
@pytest.mark.parametrize("name", list(FEATURES)[:-1])
def test_every_other_pair_runs_and_keeps_its_pulse(name):
    pairs = [pair for pair in WORKING if pair[0] == name]
    peaks = {pair: abs(run(case(pair))["h" if "a model" in pair else "p"]).max() for pair in pairs}
    assert peaks and not [pair for pair, peak in peaks.items() if not 0.01 < peak < 1e4]


@pytest.mark.long
@pytest.mark.filterwarnings("ignore::stablb.StablbWarning")
@pytest.mark.parametrize("name", [name for name in FEATURES if name != "single precision"])
def test_python_takes_each_feature_as_a_dict_and_returns_all_its_arrays(name):
    text = case([name, "single precision"])
    final, result = run(text), stablb.run(tomllib.loads(text))
    assert all(np.array_equal(getattr(result, key), values) for key, values in final.items())
