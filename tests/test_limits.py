"""Any number in a case may be extreme, and any list long. The answer is then a plan or a refusal, and comes soon."""

import re
from pathlib import Path

import pytest
from support import capped, stablb
from test_pairs import FEATURES, PULSE, case

BASE = "medium = { sound_speed = 1, density = 1 }\ngrid = { size = [40, 20], cells = [40, 20] }\ntime.end = 9\n"
SOURCE = f"source = [{{ position = [9, 9], mass = {PULSE} }}]\n"
MIC = "probe = [{ name = 'a', position = [9, 9] }]\n"
PORES = "porosity = 0.9, tortuosity = 1.1, viscous_length = 1e-4, thermal_length = 2e-4, thickness = 0.5"
# What the features of the pairs leave out.
OTHERS = {
    "a width": "boundary.x = { kind = 'open', width = 16 }",
    "a band": "scheme = { method = 'fitted', cells_per_wavelength = 9 }",
    "branches": "boundary.y = { kind = 'impedance', impedance = { mass = 4, resistance = 1, stiffness = 0.1 } }",
    "pores": f"boundary.y = {{ kind = 'impedance', impedance = {{ model = 'jca', resistivity = 0.3, {PORES} }} }}",
    "rows": "boundary.y = { kind = 'impedance', impedance = [[0.01, 2, -1], [0.1, 2, 1]] }",
    "coefficients": "boundary.y = { kind = 'impedance', absorption = { '0.01' = 0.1, '0.1' = 0.5 } }",
    "a circle": "probe = [{ name = 'a', circle = { centre = [20, 10], radius = 5, count = 8 } }]",
    "bands": MIC + "output = { bands = { from = 0.01, to = 0.1 }, reverberation = true }",
    "a range": "output.frequencies = { from = 0.01, to = 0.03, count = 3 }",
    "a turned sheet": "body = [{ box = { min = [20, 5], max = [26, 9] }, rotate = 20, scale = 1, thin = true }]",
}
NUMBER = re.compile(r"(?<![\w.^])\d[\d.]*(e-\d+)?")


def planned(text):
    Path("case.toml").write_text(text)
    return stablb("run", "case.toml", "--dry-run", status=None, preexec_fn=lambda: capped(gibibytes=2))


def has_numbers(name):
    return NUMBER.search(str(FEATURES[name][0]))


@pytest.mark.long
@pytest.mark.parametrize("name", [*filter(has_numbers, FEATURES), *OTHERS])
def test_an_extreme_number_gets_a_plan_or_a_refusal(name):
    if name in OTHERS:
        text, usual = BASE + SOURCE + OTHERS[name], BASE + SOURCE
    else:
        text = case([name, "single precision"])
        usual = "".join(line for line in text.splitlines(True) if line.split(" = ")[0] not in FEATURES[name][0])
    lines = text.splitlines()
    trials = [
        "\n".join([*lines[:row], line[: found.start()] + extreme + line[found.end() :], *lines[row + 1 :]])
        for row, line in enumerate(lines)
        if line not in usual and not line.startswith("model.file")
        for found in NUMBER.finditer(line)
        for extreme in ("0", "1e-300", "1e-9", "3e4", "1e12", "1e300")
    ]
    assert trials
    for trial in trials:
        done = planned(trial)
        assert done.returncode in (0, 2, 3) and not re.search(r"\b(NaN|inf)\b", done.stdout), trial


def saved(name, lines):
    Path(name).write_text("\n".join(lines))
    return f"'{name}'"


def each(item, count):
    return ", ".join(item.replace("#", str(number + 1)) for number in range(count))


def model(fields=1, parameters=1, terms=1):
    equations = each(f"f# = '{'+'.join(['dx(f#)'] * terms)}'", fields)
    return (
        f"model = {{ dimension = 1, parameters = {{ {each('p# = 1', parameters)} }}, equations = {{ {equations} }} }}"
    )


def mesh(lines):
    return f"body = [{{ file = {saved('mesh.obj', ['v 9 9 -9', 'v 19 9 9', 'v 9 19 9', *lines])}, thin = true }}]"


def wall(keys):
    return f"{SOURCE}boundary.y = {{ kind = 'impedance', {keys} }}"


LINE = "line = { from = [9, 9], to = [19, 9], count = %d }"
RANGE = "{ from = 0.01, to = 0.02, count = %d }"
# What is counted, with its limit and the case that has so many.
COUNTS = {
    "fields": (12, lambda count: model(fields=count)),
    "parameters": (64, lambda count: model(parameters=count)),
    "terms": (200, lambda count: model(terms=count).replace("+", "+ p1*")),
    "plane waves": (
        16,
        lambda n: f"boundary.x = 'open'\nsource = [{each(f'{{ plane_wave = [1, 0], p = {PULSE} }}', n)}]",
    ),
    "sources": (65536, lambda count: f"source = [{{ {LINE % count}, mass = {PULSE} }}]"),
    "probes": (262144, lambda count: f"probe = [{{ name = 'a', {LINE % count} }}]"),
    "positions": (262144, lambda n: f"probe = [{{ name = 'a', positions = {saved('a.csv', ['9.5 8'] * n)} }}]"),
    "frequencies": (1024, lambda count: f"{SOURCE}output.frequencies = {RANGE % count}"),
    "spectra": (65536, lambda count: f"{SOURCE}{MIC}output.spectra = {RANGE % count}"),
    "branches": (32, lambda count: wall(f"impedance = [{each('{ mass = #, resistance = 9 }', count)}]")),
    "coefficients": (200, lambda count: wall(f"absorption = {{ {each('#e-4 = 0.3', count)} }}")),
    "impedances": (
        100_000,
        lambda count: wall(f"impedance = {saved('z.csv', [f'{k + 1}e-6 2 {k * 1e-5}' for k in range(count)])}"),
    ),
}


def counted(name, more):
    limit, keys = COUNTS[name]
    text = keys(limit + more)
    return ("grid = { size = [40], cells = [40] }\ntime.end = 9\n" if text.startswith("model") else BASE) + text


@pytest.mark.parametrize("name", COUNTS)
def test_one_more_than_a_limit_is_refused(name):
    done = planned(counted(name, 1))
    assert done.returncode == 2 and "limit" in done.stderr and str(COUNTS[name][0]) in done.stderr, done.stderr


@pytest.mark.long
@pytest.mark.parametrize("name", COUNTS)
def test_a_case_at_a_limit_is_planned(name):
    done = planned(counted(name, 0))
    assert done.returncode == 0, done.stderr


@pytest.mark.parametrize(
    "lines", [["f" + " 1 2 3" * 2_000_000], ["o " + "a" * 9999, *["g b\nf 1 2 3"] * 200_000]], ids=["a face", "names"]
)
def test_a_small_mesh_cannot_take_much_memory(lines):
    assert "limit" in planned(BASE + mesh(lines)).stderr
