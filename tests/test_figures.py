"""The figures that the manual quotes are read from its pages, and measured again. Speeds are left to the benchmark."""

import json
from pathlib import Path

import echoes
import images
import layers
import long_waves
import pytest
import refraction
import scattering
import stability
import validation
import walls
import winds
from quoted import check, figures, row, sentence
from support import ROOT, execute, report, stablb
from validation import CORRECTED

long = pytest.mark.long


def test_a_wrong_figure_is_found():
    check(["0.047", "1.6%", "2.7e-5"], [0.0468, 0.0163, 2.74e-5])
    for figure, value in (("0.047", 0.0477), ("1.6%", 1.6), ("2.7e-5", 2.8e-5), ("1", float("nan"))):
        with pytest.raises(AssertionError):
            check([figure], [value])


def test_the_first_example_of_the_method():
    stablb("gen", "--u0", "0", "--lang", "c")
    file = json.loads(Path("lee.json").read_text())
    *velocities, a, b, c, d, e, f = sentence("method", "the velocities #, # and #, with the weights #/#, #/# and #/#")
    check(velocities, [velocity for (velocity,) in file["velocities"]])
    assert file["weights"] == pytest.approx([int(a) / int(b), int(c) / int(d), int(e) / int(f)])


@pytest.mark.parametrize(
    ("lattice", "flow"), [("D3Q33", "--u0 0.1,0.05,0.2"), ("D3Q33", "--u0 0.3,0,0"), ("D3Q19", "--mach 0.3,0,0")]
)
def test_the_errors_of_accurate_weights(lattice, flow):
    found = [report("gen", *flow.split(), "--lang", "c", "--weights", rule) for rule in ("paper", "accurate")]
    assert {result["lattice"] for result in found} == {lattice}
    errors = [result[key] for key in ("phase_error", "slow_phase_error") for result in found]
    check(row("method", f"{lattice}, `{flow}`"), errors)


@pytest.mark.parametrize("mach", ["0,0,0", "0.3,0,0", "0.3,0.2,0.1", "0.5,0"])
def test_the_errors_of_corrected_weights(mach):
    lattice, *quoted = row("method", mach)
    found = report("gen", "--mach", mach, "--weights", "corrected", "--lang", "c")
    keys = "cs2", "alpha", "corrected_phase_error", "corrected_slow_phase_error", "default_slow_phase_error"
    check(quoted, [found[key] for key in keys])
    assert found["lattice"] == lattice


def test_the_comparison_with_the_usual_scheme():
    stablb("gen", "--mach", "3/20,1/10,1/5", "--lang", "c")
    schemes = report("analyze", "lee.json")["schemes"]
    for name, found in zip(("stablb, D3Q33", "Linearised BGK, D3Q19", "Linearised BGK, D3Q27"), schemes, strict=True):
        keys = "spectral_radius", "cells_for_1_percent", "cells_for_0_1_percent"
        check(figures(*row("method", name)), [found[key] for key in keys])
    assert schemes[0]["spectral_radius"] == pytest.approx(1, abs=1e-10)
    check(sentence("README", "BGK scheme grows by a factor of #"), [schemes[1]["spectral_radius"]])


def test_the_lattice_and_the_files_of_the_first_operator():
    found = report("gen", "--mach", "0.5,0", "--method", "fitted", "--lang", "c,fortran", "--name", "duct")
    assert "D{}Q{}".format(*sentence("operators", "on the lattice D#Q#")) == found["lattice"]
    assert sorted(found["files"]) == ["duct.c", "duct.f90", "duct.h", "duct.json"]


def test_the_packages_of_a_build_script():
    words = "cargo tree --locked --package stablb-codegen --edges normal,build --prefix none"
    packages = {line.removesuffix(" (*)") for line in execute(*words.split(), cwd=ROOT).stdout.splitlines()}
    check(sentence("library", "That pulls in # packages"), [len(packages) - 1])


def test_the_readme_repeats_the_figures_of_the_pages():
    assert sentence("README", "a cylinder of # cells") == figures(row("validation", "`cylinder.toml`")[1])[1:2]
    cylinder, echo = row("validation", "`cylinder.toml`"), row("open", "At rest")
    check(sentence("README", "scatters it with an error of #"), [float(figures(cylinder[2])[1])])
    check(sentence("README", "an open face sends back #"), [float(echo[1].rstrip("%")) / 100])
    speeds = [sentence("speed", f"| {lattice} f64 | # (")[0] for lattice in ("D3Q19", "D3Q33")]
    assert sentence("README", "# million cells a second on D3Q19, and # on D3Q33") == speeds


@long
@pytest.mark.parametrize(("case", "finest"), [(1, 1024), (2, 4096), (3, 256)])
def test_the_convergence_of_the_papers_cases(case, finest):
    runs = [run for run in report("converge", "--case", case)["runs"] if run["cells"] == finest]
    (_, errors, orders), found = row("method", case), {key: [run[key] for run in runs] for key in ("error", "order")}
    check(figures(errors), [min(found["error"]), max(found["error"])])
    check([figures(orders)[0], figures(orders)[-1]], [min(found["order"]), max(found["order"])])


@pytest.mark.long
@pytest.mark.parametrize(
    ("name", "flow", "scheme"),
    [
        ("Along x, plain", "axis", ""),
        ("Along x, corrected", "axis", CORRECTED),
        ("Along x, plain on D2Q13 with the paper's weights", "axis", "lattice = 'D2Q13'\nweights = 'paper'"),
        ("Diagonal, plain", "diagonal", ""),
        ("Diagonal, corrected", "diagonal", CORRECTED),
    ],
)
def test_tam_and_webbs_pulse_and_vortex(name, flow, scheme):
    pulse, vortex = zip(*(validation.tam_webb(flow, coarsening, scheme) for coarsening in (2, 1)), strict=True)
    check(row("validation", name), pulse + vortex)


@long
@pytest.mark.parametrize(
    ("name", "mach"), [("At rest", [0, 0, 0]), ("(0.3, 0, 0)", [0.3, 0, 0]), ("(0.3, 0.2, 0.1)", [0.3, 0.2, 0.1])]
)
def test_a_pulse_that_travels_far(name, mach):
    widths, errors = row("validation", name)
    check(figures(errors), (validation.travelled_pulse(mach, float(width), "paper") for width in figures(widths)))
    check(row("fitted", name), (validation.travelled_pulse(mach, width) for width in (3.5, 4.5, 7)))


WINDS = {
    "wind": "A wind up to Mach 0.06",
    "jet": "A jet up to Mach 0.3, whose sound speed varies by 10% and density by 20%",
    "cells": "Cells of flow, whose sound speed varies by 8% and density by 30%",
    "hot jet": "A jet with 1.7 times the sound speed of its surroundings, on D2Q13",
    "jet in 3D": "A jet in 3D",
    "cells in 3D": "Cells of flow in 3D",
}


@long
@pytest.mark.parametrize("name", WINDS)
def test_a_pulse_in_a_medium_that_varies(name):
    widths = (5,) if "3D" in name else (5, 10, 20)
    check(figures(*row("media", WINDS[name])), (winds.error(winds.MEDIA[name], width) for width in widths))


@long
def test_a_pulse_in_random_media():
    errors = [winds.error(winds.random_medium(seed), 5) for seed in range(20)]
    quoted = sentence("media", "Of # random ones in that range, # were, and the worst had #")
    check(quoted, [len(errors), sum(error < 0.01 for error in errors), max(errors)])


@long
@pytest.mark.parametrize(("name", "medium"), [("In 2D", "jet"), ("In 3D", "jet in 3D")])
def test_the_grids_on_which_the_jet_is_timed_are_within_one_percent(name, medium):
    for cells, scheme in zip(figures(row("speed", name)[0]), (winds.CORRECTED, ""), strict=True):
        assert 0.007 < winds.error(winds.MEDIA[medium], int(cells) / winds.HALF_WIDTHS, scheme) <= 0.01


def test_the_errors_of_vortices():
    quoted = sentence("fitted", "of 5 cells is wrong by # after the same time, and one of 10 cells by #")
    check(quoted, (validation.vortex([0.3, 0.2], width)[1] for width in (5, 10)))


@pytest.mark.parametrize("dimension", [2, pytest.param(3, marks=long)])
def test_point_sources(dimension):
    errors = (validation.point_source(dimension, 0.37, dispersion) for dispersion in ("plain", "corrected"))
    check(row("validation", f"{dimension}D"), errors)


@long
@pytest.mark.parametrize(("name", "study"), [("wall",) * 2, ("duct",) * 2, ("harmonic",) * 2, ("pulse-3d", "sphere")])
def test_walls_sources_and_three_dimensions(name, study):
    errors = (getattr(validation, study)(coarsening, scheme) for scheme in ("", CORRECTED) for coarsening in (2, 1))
    check(figures(*row("validation", f"`{name}.toml`")[2:]), errors)


@long
@pytest.mark.parametrize(("column", "layer"), [(0, "'pml'"), (1, "'absorbing'")])
def test_the_echoes_of_layers(column, layer):
    speeds = (0, 0.5, 0.8)
    found = {
        "A pulse of half-width 6 cells": [layers.echo("pulse", layer, (mach, 0)) for mach in speeds],
        "The same in a cube of 60": [layers.echo_in_3d(layer, mach) for mach in speeds],
        "A tone of 24 cells a wavelength": [layers.echo("tone", layer, (mach, 0)) for mach in speeds],
        "A pulse two cells from a layer at Mach 0.8, over each probe's own peak": [layers.grazing(layer)],
        layers.CROSS_MODE: [layers.cross_mode(layer)],
    }
    for name, measured in found.items():
        check(figures(row("validation", name)[column]), measured)


def pulse_in(mach):
    return lambda dimension: (echoes.uniform(*mach(dimension)), mach(dimension))


PULSES = {
    "At rest": (0.005, pulse_in(lambda axes: [0] * axes)),
    "At Mach 0.5, along an axis": (0.005, pulse_in(lambda axes: [0.5, 0, 0][:axes])),
    "At Mach 0.5, along a diagonal": (0.005, pulse_in(lambda axes: [round(0.5 / axes**0.5, 3)] * axes)),
    "At Mach 0.8, along an axis": (0.01, pulse_in(lambda axes: [0.8, 0, 0][:axes])),
    "In a layered wind of Mach ±0.25, whose sound speed varies by 10%": (
        0.01,
        lambda axes: (echoes.wind(axes), (0.35, 0.1, 0.1)),
    ),
    "Over ground that rises at 26°": (0.01, lambda axes: (echoes.slope(axes, 26), (0, 0, 0))),
}


@long
@pytest.mark.parametrize("name", PULSES)
def test_the_echo_of_a_pulse_from_open_faces(name):
    (limit, medium), found = PULSES[name], []
    for dimension, scheme in ((2, echoes.PLAIN), (2, echoes.CORRECTED), (3, echoes.CORRECTED)):
        head, mach = medium(dimension)
        found.append(echoes.pulse(f"{head}\n{scheme}", dimension, mach))
    check(row("open", name), found)
    assert max(found) < limit


@long
def test_the_echo_in_a_duct_from_open_faces():
    sizes = (120, 8), (120, 4, 4)
    plane = [echoes.duct(echoes.CORRECTED, length, 0.3, size) for size in sizes for length in (12, 100, 1500)]
    modes = [layers.cross_mode(echoes.OPEN, echoes.PLAIN, depth) for depth in ([], [3])]
    rows = "A plane wave of 12, 100 and 1,500 cells at Mach 0.3", layers.CROSS_MODE
    check(figures(*(cell for name in rows for cell in row("open", name))), plane + modes)
    assert max(plane) < 0.015 and max(modes) < 0.02


def test_the_count_of_runs_from_noise():
    cases = stability.WITH_BODIES + stability.IN_1D + stability.IN_2D + stability.IN_3D
    check(sentence("validation", "starts # cases from noise"), [len(cases)])


LAST_COLUMNS = {
    "`cylinder.toml`": lambda: [scattering.cylinder(cells) for cells in (12, 24, 48)],
    "The same, soft": lambda: [scattering.soft_cylinder(cells) for cells in (12, 24, 48)],
    "`sphere.toml`, from STL, corrected": lambda: [scattering.sphere()],
    "`round-duct.toml`, at Mach 0.3": lambda: [scattering.round_duct(cells)[0] for cells in (16, 32, 64)],
    "The same, in all cells, in the mean square": lambda: [scattering.round_duct(cells)[1] for cells in (16, 32, 64)],
    "`porous-slab.toml`": lambda: [scattering.porous_slab()],
    "A resonator beside a duct": lambda: [abs(walls.resonator(across)) for across in (4, 6, 8)],
    "`cellular-flow.toml`": lambda: [refraction.cellular(cells) for cells in (120, 240, 480)],
    "A flow in 3D, with the sound speed and the density varying": lambda: map(refraction.cellular_in_3d, (32, 64, 128)),
    "`sheared-duct.toml`": lambda: [max(map(abs, refraction.sheared_duct()))],
    "`interface.toml`": lambda: map(abs, refraction.interface()),
    "`cylinder-in-flow.toml`": lambda: refraction.cylinder_in_flow((12, 24, 48, 96)),
}


@long
@pytest.mark.parametrize("name", LAST_COLUMNS)
def test_the_errors_of_bodies_and_media(name):
    check(figures(row("validation", name)[-1]), LAST_COLUMNS[name]())


@long
@pytest.mark.parametrize("kind", ["Rigid", "Soft"])
def test_points_beside_the_wall_of_a_body(kind):
    sources = [images.source_error(kind.lower(), signal) for signal in ("mass", "along", "across")]
    check(row("validation", kind), [*sources, max(images.probe_error(kind.lower(), angle) for angle in (0, 25))])


@long
def test_long_waves():
    quoted = sentence("validation", "wrong by # at 700 cells a wavelength, and # at 4,000")
    check(quoted, map(long_waves.error_in_a_box, (700, 4000)))


def in_a_room(dimension, wall):
    modes = [(1, 0, 0), (1, 1, 0), (2, 1, 1)]
    errors = [walls.room_mode((40, 28, 24)[:dimension], mode[:dimension], [(60, 20, 2)], wall) for mode in modes]
    return map(max, zip(*errors, strict=True))


def over_a_plane(branches, **keys):
    return lambda dimension: [walls.pulse_over_a_plane(branches, dimension, scheme=walls.FITTED, **keys).max()]


WALLS = {
    "A pulse of 8 cells over a body that slants by 23°, with `Z = 2ρc`": over_a_plane(walls.REAL),
    "The same with a resonance in its band": over_a_plane(walls.RESONANT),
    "The same over a face": over_a_plane(walls.RESONANT, degrees=0, wall="face"),
    "The same over a sheet that slants by 23°": over_a_plane(walls.RESONANT, wall="sheet"),
    "A tone over a face of grass, at 20 cells a wavelength, outside the dips": lambda axes: [
        walls.tone_over_grass(axes)
    ],
    "The same over a body": lambda axes: [walls.tone_over_grass(axes, "body")],
    "The worst frequency and decay rate of three low modes, in a room of faces that is 40 cells long": lambda axes: (
        in_a_room(axes, "face")
    ),
    "The same in a room that is a body": lambda axes: in_a_room(axes, "body"),
}


@long
@pytest.mark.parametrize("name", WALLS)
def test_the_errors_of_walls_with_an_impedance(name):
    check(figures(*row("walls", name)), [error for dimension in (2, 3) for error in WALLS[name](dimension)])


@long
def test_the_errors_of_a_lined_duct_and_of_a_half_plane():
    check(sentence("walls", "its wavenumber right to #, and its damping to #"), walls.lined_duct())
    errors = (
        walls.half_plane(angle, scheme=scheme).max() for angle in (0, 23) for scheme in (walls.PAPER, walls.FITTED)
    )
    check(row("bodies", "Along the grid") + row("bodies", "At 23°"), errors)
