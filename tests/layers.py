"""What layers send back, against grids so large that nothing returns. As a script, it prints the figures of
docs/validation.md."""

import itertools
import os
import shutil
import tempfile

import numpy as np
from support import probes, run

CROSS_MODE = "The amplitude of a duct's mode at 1.1 times its cut-off, at Mach 0.3"


def signals(points, head, origin, size, boundary, end):
    """The pressure at `points`, in a grid of unit cells. A case with layers is kept as layers.toml."""
    run(
        f"{head}\ntime.end = {end}\ngrid = {{ origin = {origin}, size = {size}, cells = {size} }}\n"
        f"boundary = {{ {boundary} }}\noutput.final_checkpoint = false\n"
        + "".join(f"[[probe]]\nname = 'm{k}'\nposition = {list(point)}\n" for k, point in enumerate(points)),
    )
    if "kind" in boundary or "absorbing" in boundary:
        shutil.copy("case.toml", "layers.toml")
    found = probes()
    return np.array([found[f"m{k}.p"] for k in range(len(points))])


def medium(mach):
    return f"medium = {{ sound_speed = 1, density = 1, mach = {list(mach)} }}"


def echo(kind, layer, mach):
    """What `layer` sends back to 16 probes 5 cells inside a square of 100, over the incident peak there."""
    drive = {
        "pulse": 'initial.p = "exp(-ln(2) * (x^2 + y^2) / 36)"',
        "tone": 'source = [{ shape = "exp(-ln(2) * (x^2 + y^2) / 6)", mass = "sin(2*pi*t/24) * (1-exp(-(t/40)^2))" }]',
    }[kind]
    ring = [point for point in itertools.product((-45, -22, 0, 22, 45), repeat=2) if 45 in map(abs, point)]
    head, halves = f"{medium(mach)}\n{drive}", [round(220 + 180 * abs(speed)) for speed in mach]
    found = signals(ring, head, [-50] * 2, [100] * 2, f"x = {layer}, y = {layer}", 360)
    exact = signals(ring, head, [-half for half in halves], [2 * half for half in halves], "", 360)
    return abs(found - exact).max() / abs(exact).max()


def echo_in_3d(layer, mach, end=130):
    """The same for a pulse in a cube of 60, in a flow along x. Slip walls stand for three of its quarters."""
    head = f"{medium([mach, 0, 0])}\nscheme.precision = 'f32'\ninitial.p = 'exp(-ln(2) * (x^2 + y^2 + z^2) / 36)'"
    points = [(x, y, z) for x in (-25, 0, 25) for y, z in ((0, 0), (25, 0), (25, 25)) if x or y]
    walls = "y_min = 'slip', z_min = 'slip'"
    found = signals(
        points, head, [-30, 0, 0], [60, 30, 30], f"{walls}, x = {layer}, y_max = {layer}, z_max = {layer}", end
    )
    across, along = round(end / 2 + 26), round(end * (1 + mach) + 52)
    exact = signals(points, head, [-along // 2, 0, 0], [along, across, across], "y = 'slip', z = 'slip'", end)
    return abs(found - exact).max() / abs(exact).max()


def grazing(layer, more=""):
    """The worst error over a probe's own peak, for probes 2 cells from a layer along a flow at Mach 0.8."""
    head = f"{medium([0.8, 0])}\ninitial.p = 'exp(-ln(2) * (x^2 + (y - 15)^2) / 25)'\n{more}"
    points = [(x, 2) for x in (40, 80, -15, 0)]
    found = signals(points, head, [-40, 0], [140, 60], f"x = {layer}, y = {layer}", 170)
    exact = signals(points, head, [-200, -200], [600, 400], "", 170)
    return (abs(found - exact).max(1) / abs(exact).max(1)).max()


def cross_mode(layer, more="", depth=()):
    """The worst error of the amplitude along a duct at Mach 0.3, for a mode at 1.1 times its cut-off. With a
    `depth` along z, it is in 3D."""
    height, mach = 24, 0.3
    omega, end = 1.1 * np.pi / height * np.sqrt(1 - mach**2), 2600
    tone = f"sin({omega}*t) * (1 + erf((t - 1000)/400))/2"
    source = f"source = [{{ shape = 'exp(-x^2/9) * cos(pi*y/{height})', mass = '{tone}' }}]"
    zeros = [0] * (1 + len(depth))
    head, points = f"{medium([mach, *zeros])}\n{source}\n{more}", [(x, 3, *zeros[1:]) for x in range(-55, 56, 10)]
    found = signals(points, head, [-60, *zeros], [120, height, *depth], f"x = {layer}, y = 'slip'", end)
    exact = signals(points, head, [-1000, *zeros], [2000, height, *depth], "y = 'slip'", end)
    late = probes()["t"] > end - 200
    waves = np.c_[np.sin(omega * probes()["t"][late]), np.cos(omega * probes()["t"][late])]
    found, exact = (np.hypot(*np.linalg.lstsq(waves, signals[:, late].T, rcond=None)[0]) for signals in (found, exact))
    return abs(found / exact - 1).max()


def absorbing(width):
    return f"{{ kind = 'absorbing', width = {width} }}"


def thinnest_with_a_small_echo(kind, widths):
    """The first of `widths` that returns under 1% in 3D at Mach 0.5, and its echo."""
    echoes = ((width, echo_in_3d(f"{{ kind = '{kind}', width = {width} }}", 0.5, end=260)) for width in widths)
    return next(((width, found) for width, found in echoes if found < 0.01), None)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        os.chdir(folder)
        for kind, layer in (("tone", absorbing(48)), ("pulse", absorbing(20)), ("pulse", absorbing(60))):
            print(kind, layer, [f"{echo(kind, layer, mach):.2%}" for mach in ((0, 0), (0.5, 0), (0.35, 0.35))])
        for layer in ("'pml'", "'absorbing'"):
            for kind in ("tone", "pulse"):
                print(kind, layer, [f"{echo(kind, layer, (mach, 0)):.3%}" for mach in (0, 0.5, 0.8)])
            print("3D", layer, [f"{echo_in_3d(layer, mach):.3%}" for mach in (0, 0.5, 0.8)])
            print(layer, f"grazing {grazing(layer):.2%}, cross mode {cross_mode(layer):.2%}")
        for kind, widths in (("pml", (16, 24)), ("absorbing", range(40, 200, 20))):
            print(kind, "width and echo:", thinnest_with_a_small_echo(kind, widths))
