"""The errors of point sources and probes near the walls of bodies, by the method of images."""

import itertools

import numpy as np
from scipy.special import hankel1
from support import probes, run

# Heights over a wall, each with the wall's angle to the grid.
PLACES = [(0, 0), (0.5, 0), (0, 25), (1.3, 25), (5, 33)]
WAVELENGTH = 40
PULSE = f"(1 - 2*(pi*(t - 48)/{WAVELENGTH})^2) * exp(-(pi*(t - 48)/{WAVELENGTH})^2)"


def free_field(source, point, times):
    """The pressure and the velocity at `point` of a `source`, which is a place, a mass and a force."""
    place, mass, force = source
    phase = (np.pi * (times - 48) / WAVELENGTH) ** 2
    count = 8 * len(times)
    k = 2 * np.pi * np.fft.rfftfreq(count, times[1])
    k[0] = 1e-9

    def green(offset):
        r = np.linalg.norm(offset)
        return 0.25j * hankel1(0, k * r) if len(offset) == 2 else np.exp(1j * k * r) / (4 * np.pi * r)

    def slope(function, offset, along):
        return (function(offset + 1e-3 * along) - function(offset - 1e-3 * along)) / 2e-3

    def pressure(offset):
        return -1j * k * mass * green(offset) - slope(green, offset, force)

    velocity = [slope(pressure, point - place, axis) / (1j * k) for axis in np.eye(len(point))]
    spectra = np.conj([pressure(point - place), *velocity]) * np.fft.rfft((1 - 2 * phase) * np.exp(-phase), count)
    spectra[:, 0] = 0
    return np.fft.irfft(spectra, count)[:, : len(times)]


def with_images(source, walls):
    """`walls` are planes through the origin that are square to each other, each a normal and a kind."""
    sources = [source]
    for normal, kind in walls:
        mirror, sign = np.eye(len(normal)) - 2 * np.outer(normal, normal), 1 if kind == "rigid" else -1
        sources += [(mirror @ place, sign * mass, sign * mirror @ force) for place, mass, force in sources]
    return sources


def case(source, walls, points, cells=96):
    (place, mass, force), axes = source, "xyz"[: len(source[0])]
    size = [cells] * len(axes)
    signals = zip(["mass", *(f"force_{axis}" for axis in axes)], [mass, *force], strict=True)
    keys = ", ".join(f"{key} = '{strength} * {PULSE}'" for key, strength in signals if strength)
    text = (
        f"medium = {{ sound_speed = 1, density = 1 }}\ntime.end = 130\nscheme.dispersion = 'corrected'\n"
        f"grid = {{ origin = {[-cells / 2] * len(axes)}, size = {size}, cells = {size} }}\n"
        f"source = [{{ position = {place.tolist()}, {keys} }}]\noutput.final_checkpoint = false\n"
    )
    text += "".join(f"boundary.{axis} = {{ kind = 'pml', width = 16 }}\n" for axis in axes)
    for normal, kind in walls:
        distance = " + ".join(f"({part})*{axis}" for part, axis in zip(normal, axes, strict=True))
        text += f"[[body]]\ndistance = '{distance}'\nkind = '{kind}'\n"
    return text + "".join(f"[[probe]]\nname = 'm{k}'\nposition = {at.tolist()}\n" for k, at in enumerate(points))


def errors(source, walls, points, **options):
    """At each point, the largest error of any field, over the peak that source and images would have there in step."""
    run(case(source, walls, points, **options))
    found, fields = probes(), ["p", "ux", "uy", "uz"][: 1 + len(points[0])]
    early = found["t"] < 105
    for k, point in enumerate(points):
        exact = sum(free_field(image, point, found["t"]) for image in with_images(source, walls))
        difference = np.array([found[f"m{k}.{field}"] for field in fields]) - exact
        yield abs(difference[:, early]).max() / abs(free_field(source, point, found["t"])).max() / 2 ** len(walls)


def frame(degrees):
    """A normal and a tangent."""
    angle = np.radians(degrees)
    return np.array([-np.sin(angle), np.cos(angle)]), np.array([np.cos(angle), np.sin(angle)])


def source_error(kind, signal):
    return max(error_at(kind, signal, height, degrees) for height, degrees in PLACES)


def error_at(kind, signal, height, degrees):
    normal, tangent = frame(degrees)
    mass, force = {"mass": (1, 0 * normal), "along": (0, tangent), "across": (0, normal)}[signal]
    points = [20 * (np.cos(angle) * tangent + np.sin(angle) * normal) for angle in (0.4, 0.9, 1.5)]
    return max(errors((height * normal + 0.3 * tangent, mass, force), [(normal, kind)], points))


def probe_error(kind, degrees):
    normal, tangent = frame(degrees)
    points = [height * normal + along * tangent for height, along in itertools.product((0, 0.5, 1, 2), (0.3, 14))]
    return max(errors((20 * normal, 1, 0 * normal), [(normal, kind)], points))
