"""The example cases against their exact solutions."""

import tomllib

import numpy as np
from scipy.signal import fftconvolve
from scipy.special import hankel1, j0
from support import EXAMPLES, edited, mesh, plan, probes, run

LN2 = np.log(2)
CORRECTED = 'dispersion = "corrected"'
PULSE = "initial.p = 'exp(-ln(2)*(x^2 + y^2))'"


def example(name, coarsening=1, scheme="", layer="open"):
    """Runs an example without its pictures, on a grid that many times coarser, with these keys in [scheme]."""
    text = (EXAMPLES / f"cases/{name}.toml").read_text().split("[output]")[0]
    case = tomllib.loads(text)
    text = edited(text, cells=[round(n / coarsening) for n in case["grid"]["cells"]]).replace(CORRECTED, scheme)
    final = run(text.replace('"open"', f'"{layer}"') + "[output]\nfinal_checkpoint = false")
    return final, float(final["t"])


def relative(found, exact):
    return np.abs(found - exact).max() / np.abs(exact).max()


def plane_pulse(r, t, a):
    s = (np.arange(4000) + 0.5) / 4000 * 12 * np.sqrt(a)
    radii = np.linspace(0, r.max(), 6000)
    integrand = np.exp(-(s**2) / (4 * a)) * np.cos(s * t) * s * (s[1] - s[0]) / (2 * a)
    return np.interp(r, radii, j0(np.outer(radii, s)) @ integrand)


def tam_webb(direction, coarsening=1, scheme=""):
    """The errors of the pulse's pressure and of the vortex's velocity, each in its own part of the grid."""
    final, t = example(f"tam-webb-{direction}", coarsening, scheme)
    flow, start = ((0.5, 0), (67, 0)) if direction == "axis" else ((0.5**1.5,) * 2, (67, 67))
    x, y = (axis - speed * t for axis, speed in zip(mesh(final), flow, strict=True))
    dx, dy = x - start[0], y - start[1]
    near, swirl = np.hypot(dx, dy) < 20, 0.04 * np.exp(-LN2 * (dx**2 + dy**2) / 25)
    pulse = relative(final["p"][~near], plane_pulse(np.hypot(x, y)[~near], t, LN2 / 9))
    return pulse, relative(np.array([final["ux"], final["uy"]])[:, near], np.array([dy * swirl, -dx * swirl])[:, near])


def wall(coarsening, scheme="", layer="open"):
    final, t = example("wall", coarsening, scheme, layer)
    x, y = mesh(final)
    return relative(
        final["p"], sum(plane_pulse(np.hypot(x - 0.5 * t, y - height), t, LN2 / 25) for height in (25, -25))
    )


def duct(coarsening, scheme=""):
    final, t = example("duct", coarsening, scheme)
    x, y = mesh(final)
    return relative(final["p"], np.cos(np.pi * y) * np.cos(np.pi * (x - (0.5 + np.sqrt(2)) * t)))


def sphere(coarsening, scheme=""):
    final, t = example("pulse-3d", coarsening, scheme)
    r = np.linalg.norm([axis - speed * t for axis, speed in zip(mesh(final), (0.3, 0.2, 0.1), strict=True)], axis=0)
    return relative(final["p"], sum(s * np.exp(-LN2 * s**2 / 4) for s in (r - t, r + t)) / (2 * r))


def travelled_pulse(mach, half_width, method="fitted"):
    """The error of a spherical pulse of so many cells after ten half-widths, with the correction. A slip
    wall through its middle stands for each half of space that the flow leaves symmetric."""
    halves = [1 if speed else 2 for speed in mach]
    walls = ", ".join(f"{axis} = 'slip'" for axis, speed in zip("xyz", mach, strict=True) if not speed)
    cells = [int(30 * half_width) // half for half in halves]
    size = [count / half_width for count in cells]
    final = run(
        f"medium = {{ sound_speed = 1, density = 1, mach = {mach} }}\ntime.end = 10\nboundary = {{ {walls} }}\n"
        f"grid = {{ origin = {[-15 if speed else 0 for speed in mach]}, size = {size}, cells = {cells} }}\n"
        f"scheme = {{ dispersion = 'corrected', method = '{method}', precision = 'f32' }}\n"
        "initial.p = 'exp(-ln(2) * (x^2 + y^2 + z^2))'\noutput.final_checkpoint = false"
    )
    t = final["t"]
    offsets = [(final[axis] - speed * t + 15) % 30 - 15 for axis, speed in zip("xyz", mach, strict=True)]
    r = np.sqrt(sum(offset**2 for offset in np.meshgrid(*offsets, indexing="ij", sparse=True)))
    return relative(final["p"], sum(s * np.exp2(-(s**2)) for s in (r - t, r + t)) / (2 * r))


def harmonic(coarsening, scheme=""):
    """The L2 error within two wavelengths, against Green's function convolved with the source."""
    final, t = example("harmonic", coarsening, scheme)
    k, mach, a, finer = 2 * np.pi, 0.5, LN2 / 0.01, 5
    beta, h = np.sqrt(1 - mach**2), (final["x"][1] - final["x"][0]) / finer
    # The source is sampled at corners and the field at centres, so the singularity is never met.
    margin, half = round(0.6 / h), len(final["x"]) * finer // 2
    x, y = np.meshgrid(*[np.arange(-margin, margin + 1) * h] * 2, indexing="ij")
    convected_source = (-1j * k - 2 * mach * a * x) * np.exp(-a * (x**2 + y**2))
    x, y = np.meshgrid(*[(np.arange(-half - margin, half + margin) + 0.5) * h] * 2, indexing="ij")
    green = 1j / (4 * beta) * np.exp(-1j * mach * k * x / beta**2) * hankel1(0, k * np.hypot(x, beta * y) / beta**2)
    amplitude = h * h * fftconvolve(green, convected_source, "valid")[finer // 2 :: finer, finer // 2 :: finer]
    near, exact = np.hypot(*mesh(final)) < 2, (1j * amplitude * np.exp(-1j * k * t)).real
    return np.linalg.norm((final["p"] - exact)[near]) / np.linalg.norm(exact[near])


def point_source(dimension, offset, dispersion):
    """The worst error of a point's amplitude over directions, 1.5 wavelengths away, at 24 cells a wavelength.
    The point is `offset` cells off a corner. In 3D, slip walls through it stand for the other octants."""
    directions = np.random.default_rng(0).normal(size=(40, dimension))
    directions = np.r_[directions, np.tril(np.ones((dimension, dimension)))]
    directions /= np.linalg.norm(directions, axis=1)[:, None]
    centre, origin, images, walls = np.array([1, 0.6]) * offset / 24, [-5] * 2, 1, ""
    if dimension == 3:
        directions[:, 1:] = abs(directions[:, 1:])
        centre, origin, images, walls = np.array([offset / 24, 0, 0]), [-5, 0, 0], 4, "y = 'slip', z = 'slip'"
    size = [5 - start for start in origin]
    run(
        f"medium = {{ sound_speed = 1, density = 1 }}\ntime.end = 8\nboundary = {{ {walls} }}\n"
        f"grid = {{ origin = {origin}, size = {size}, cells = {[24 * length for length in size]} }}\n"
        f"scheme = {{ dispersion = '{dispersion}', precision = 'f32' }}\noutput.final_checkpoint = false\n"
        f"source = [{{ position = {centre.tolist()}, mass = 'sin(2*pi*t) * (1 + erf(t - 2.3))/2' }}]\n"
        + "".join(
            f"[[probe]]\nname = 'm{k}'\nposition = {(centre + 1.5 * direction).tolist()}\n"
            for k, direction in enumerate(directions)
        )
    )
    late = probes()[probes()["t"] > 6.5]
    waves = np.c_[np.sin(2 * np.pi * late["t"]), np.cos(2 * np.pi * late["t"])]
    signals = np.array([late[f"m{k}.p"] for k in range(len(directions))]).T
    amplitudes = np.hypot(*np.linalg.lstsq(waves, signals, rcond=None)[0]) / images
    exact = np.pi / 2 * abs(hankel1(0, 3 * np.pi)) if dimension == 2 else 1 / 3
    return abs(amplitudes / exact - 1).max()


def square(mach, cells, what, end=10, scheme=CORRECTED):
    return (
        f"medium = {{ sound_speed = 1, density = 1, mach = {mach} }}\ntime.end = {end}\nscheme = {{ {scheme} }}\n"
        f"grid = {{ origin = [-15, -15], size = [30, 30], cells = [{cells}, {cells}] }}\n{what}\n"
    )


def vortex(mach, half_width):
    """The plan of a vortex that is carried for ten half-widths of sound, and its true error."""
    swirl = "exp(-ln(2)*(x^2 + y^2))"
    case = square(mach, 30 * half_width, f"initial = {{ ux = 'y*{swirl}', uy = '-x*{swirl}' }}")
    found, final = plan(case), run(case)
    x, y = (axis - speed * final["t"] for axis, speed in zip(mesh(final), mach, strict=True))
    return found, relative(np.array([final["ux"], final["uy"]]), np.array([y, -x]) * np.exp2(-(x**2) - y**2))
