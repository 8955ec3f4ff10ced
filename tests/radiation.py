"""Plane waves and far fields, against exact solutions. Cells are of size one, and sound has the speed one."""

import numpy as np
from scipy import special
from support import run

PULSE = "exp(-((t - {delay})/6)^2)"


def space(cells, end, mach=None, origin=None, scheme="dispersion = 'corrected'", **faces):
    """The start of a case in the open, whose grid is round the origin."""
    origin = [-count / 2 for count in cells] if origin is None else origin
    faces = {axis: "open" for axis in "xyz"[: len(cells)]} | faces
    return f"""
        medium = {{ sound_speed = 1, density = 1.5, mach = {mach or [0] * len(cells)} }}
        grid = {{ origin = {origin}, size = {cells}, cells = {cells} }}
        time.end = {end}
        scheme = {{ {scheme} }}
        boundary = {{ {", ".join(f"{face} = '{kind}'" for face, kind in faces.items())} }}
    """


def pulse_spectrum(frequencies, delay):
    omega = 2 * np.pi * np.asarray(frequencies)
    return 6 * np.sqrt(np.pi) * np.exp(-((3 * omega) ** 2) - 1j * omega * delay)


def leak(cells, direction, mach=None, scheme="dispersion = 'corrected'", **faces):
    """The most that counts as scattered with no body, in frames and at probes, and the error of the wave itself."""
    span = np.linalg.norm(cells)
    case = space(cells, 1.2 * span, mach, scheme=scheme, **faces)
    corners = [[-0.45 * count for count in cells], [0.45 * count for count in cells]]
    case += f"""
        source = [{{ plane_wave = {direction}, p = '{PULSE.format(delay=0.4 * span)}' }}]
        probe = [{{ name = 'line', line = {{ from = {corners[0]}, to = {corners[1]}, count = 9 }} }}]
        output = {{ every = {0.3 * span}, formats = ['npz'], final_checkpoint = false }}
    """
    run(case)
    found = np.load("out/probes.npz")
    frames = max(abs(np.load(f"out/frame_{frame:05}.npz")["p_scattered"]).max() for frame in range(4))
    normal = np.array(direction) / np.linalg.norm(direction)
    late = found["line.positions"] @ normal / (1 + normal @ (mach or 0 * normal))
    wanted = np.exp(-(((found["t"][:, None] - late - 0.4 * span) / 6) ** 2))
    return max(frames, abs(found["line.p_scattered"]).max()), abs(found["line.p"] - wanted).max()


def scattered_by_a_ball(dimension, k, radius, cosines):
    """The far field of a rigid cylinder or sphere in a plane wave of unit amplitude, with time as exp(i omega t)."""
    orders, size = np.arange(30)[:, None], k * radius
    if dimension == 2:
        terms = -special.jvp(orders, size) / special.h2vp(orders, size) * np.where(orders, 2, 1)
        return np.sqrt(2j / (np.pi * k)) * (terms * np.cos(orders * np.arccos(np.clip(cosines, -1, 1)))).sum(0)
    slope = special.spherical_jn(orders, size, True)
    terms = -slope / (slope - 1j * special.spherical_yn(orders, size, True)) * (2 * orders + 1)
    return 1j / k * (terms * special.eval_legendre(orders, cosines)).sum(0)


def ball(dimension, direction, sizes=(1, 3, 6), scheme="dispersion = 'corrected'"):
    """For each ka, the errors of the far field and of the cross-section. At ka = 6, a wavelength has 20 cells."""
    radius, normal = 60 / np.pi, np.array(direction) / np.linalg.norm(direction)
    frequencies = [size / radius / (2 * np.pi) for size in sizes]
    case = space([58] * dimension, 400 if dimension == 2 else 230, scheme=scheme)
    case += f"""
        body = [{{ sphere = {{ centre = {[0] * dimension}, radius = {radius} }} }}]
        source = [{{ plane_wave = {direction}, p = '{PULSE.format(delay=45)}' }}]
        output = {{ frequencies = {frequencies}, far_field.count = 72, final_checkpoint = false }}
    """
    run(case)
    found, errors = np.load("out/far_field.npz"), []
    for p, section, frequency in zip(found["p"], found["cross_section"], frequencies, strict=True):
        k = 2 * np.pi * frequency
        wanted = scattered_by_a_ball(dimension, k, radius, found["directions"] @ normal) * pulse_spectrum(frequency, 45)
        # The optical theorem.
        (ahead,) = scattered_by_a_ball(dimension, k, radius, np.ones(1))
        exact = -np.sqrt(8 * np.pi / k) * (ahead / np.sqrt(1j)).real if dimension == 2 else -4 * np.pi / k * ahead.imag
        errors.append([abs(p - wanted).max() / abs(wanted).max(), abs(section / exact - 1)])
    return np.array(errors).T


def far_from_a_mass(k, mach, directions, position):
    """The far field of a point that adds a unit of mass at the wavenumber k, and the unit normal of each wave."""
    slack, along = 1 - mach @ mach, directions @ mach
    distance = np.sqrt(along**2 + slack)
    vectors = k * ((along[:, None] * mach + slack * directions) / distance[:, None] - mach) / slack
    green = 1 / (4 * np.pi * distance) if len(mach) == 3 else 1 / np.sqrt(8j * np.pi * k * distance)
    return 1j * (k - vectors @ mach) * green * np.exp(1j * vectors @ position)


def power_of_a_mass(k, mach):
    """That of a tone of unit amplitude at a density of 1.5, by the work that the source does on the potential."""
    slack = 1 - np.dot(mach, mach)
    return (k**2 / (8 * np.pi * slack) if len(mach) == 3 else k / (8 * slack**0.5)) / 1.5


def monopole(mach, position, cells, floor=False, frequencies=(0.0125, 0.025)):
    """The error of the far field over its peak, and of the power. Against Mach 0.5, the shortest wave has 20 cells."""
    faces = {"xyz"[len(cells) - 1] + "_min": "slip"} if floor else {}
    origin = [-count / 2 for count in cells[:-1]] + [-3 if floor else -cells[-1] / 2]
    case = space(cells, 700 if len(cells) == 2 else 170, mach, origin, **faces)
    case += f"""
        source = [{{ name = 'point', position = {position}, mass = '(t - 30)/6*{PULSE.format(delay=30)}' }}]
        output = {{ frequencies = {list(frequencies)}, transfer = 'point', far_field.count = 37 }}
    """
    run(case)
    found, errors = np.load("out/far_field.npz"), []
    sources = [position, [*position[:-1], -6 - position[-1]]][: 1 + floor]
    for transfer, p, power, frequency in zip(found["transfer"], found["p"], found["power"], frequencies, strict=True):
        k, signal = 2 * np.pi * frequency, -6j * np.pi * frequency * pulse_spectrum(frequency, 30)
        wanted = sum(far_from_a_mass(k, np.array(mach), found["directions"], np.array(at)) for at in sources)
        assert abs(p / signal - transfer).max() < 1e-6 * abs(transfer).max()
        gap = k * (sources[0][-1] - sources[-1][-1]) / np.sqrt(1 - np.dot(mach, mach))
        coupling = floor * (special.j0(gap) if len(cells) == 2 else np.sinc(gap / np.pi))
        exact = power_of_a_mass(k, mach) * (1 + coupling) * abs(signal) ** 2
        errors.append([abs(transfer - wanted).max() / abs(wanted).max(), abs(power / exact - 1)])
    return np.max(errors, axis=0)
