"""Point sources and probes on and near the walls of bodies."""

import numpy as np
import pytest
from images import PULSE, case, errors, frame, probe_error, source_error
from support import plan, probes, run


@pytest.mark.parametrize("signal", ["mass", "along", "across"])
@pytest.mark.parametrize("kind", ["rigid", "soft"])
def test_a_source_on_or_near_a_wall_has_its_image(kind, signal):
    assert source_error(kind, signal) < 0.03


@pytest.mark.parametrize("degrees", [0, 25])
@pytest.mark.parametrize("kind", ["rigid", "soft"])
def test_a_probe_on_or_near_a_wall_reads_the_sum_of_the_images(kind, degrees):
    assert probe_error(kind, degrees) < 0.025


@pytest.mark.parametrize("kinds", [("rigid", "rigid"), ("rigid", "soft"), ("soft", "soft")], ids="-".join)
def test_a_source_in_a_corner_has_three_images(kinds):
    normal, tangent = frame(10)
    walls, points = list(zip((normal, tangent), kinds, strict=True)), [16 * normal + 12 * tangent]
    sources = [
        (place, *signal) for place in (0 * normal, normal + 2 * tangent) for signal in ((1, 0 * normal), (0, normal))
    ]
    found = [max(errors(source, walls, points)) for source in sources]
    assert max(found) < 0.06, found


@pytest.mark.long
@pytest.mark.parametrize("kind", ["rigid", "soft"])
def test_a_source_has_its_image_in_a_slanted_wall_in_three_dimensions(kind):
    normal = np.array([0.2, 0.3, 0.9]) / np.linalg.norm([0.2, 0.3, 0.9])
    points = [np.array([9.0, 4, 14]), np.cross(normal, [17, 0, 0])]
    assert max(errors((0 * normal, 0.5, np.array([1.0, 0, 0])), [(normal, kind)], points, cells=48)) < 0.05


def on_a_cylinder(radius, signal):
    """A source on a rigid cylinder. By reciprocity, a probe there with the source at the far place reads the same."""
    on, far, zero = radius * np.array([0.6, 0.8]), np.array([36.0, 20]), np.zeros(2)
    force, body = (
        {"mass": zero, "along": np.array([0.8, -0.6])}[signal],
        f"[[body]]\ndistance = 'x^2 + y^2 - {radius}^2'",
    )
    run(case((far, 1, zero), [], [on]) + body)
    found = probes()
    wanted = found["m0.p"] if signal == "mass" else -force @ [found["m0.ux"], found["m0.uy"]]
    text = case((on, float(signal == "mass"), force), [], [far]) + body
    run(text)
    return abs(probes()["m0.p"] - wanted).max() / abs(wanted).max(), plan(text)["warnings"]


@pytest.mark.parametrize("signal", ["mass", "along"])
def test_a_source_on_a_curved_wall_is_nearly_right_or_warned_of(signal):
    (gentle, none), (_, some) = (on_a_cylinder(radius, signal) for radius in (12, 3 if signal == "mass" else 8))
    assert gentle < 0.055 and not none and "tight curve" in "".join(some)


def test_a_source_at_an_edge_or_on_a_porous_surface_is_warned_of():
    def warnings(place, body):
        text = case((np.array(place), 1, np.zeros(2)), [], [np.array([20.0, 20])])
        return "".join(plan(f"{text}[[body]]\nbox = {{ min = [-30, -30], max = [0, 0] }}\n{body}")["warnings"])

    porous = "kind = 'porous'\nresistivity = 0.2"
    assert "at an edge" in warnings([0, 0], "") and "both sides" in warnings([-10, 0], porous)
    assert warnings([-4, 0], "") == warnings([2, 2], "") == warnings([-10, 3.1], porous) == ""


@pytest.mark.parametrize("width", [4, 7])
def test_a_source_between_close_walls_is_as_between_faces(width):
    def heard(margin, body):
        cells = [100, width + 2 * margin]
        run(
            f"medium = {{ sound_speed = 1, density = 1 }}\ntime.end = 150\nboundary = {{ x = 'pml', y = 'slip' }}\n"
            f"grid = {{ origin = [0, {-margin}], size = {cells}, cells = {cells} }}\n{body}\n"
            f"source = [{{ position = [30, 0.5], mass = '{PULSE}', force_x = '{PULSE}' }}]\n"
            "probe = [{ name = 'm', position = [70, 2] }]"
        )
        return probes()["m.p"]

    wanted = heard(0, "")
    assert abs(heard(10, f"body = [{{ distance = 'y * ({width} - y)' }}]") - wanted).max() < 0.04 * abs(wanted).max()
