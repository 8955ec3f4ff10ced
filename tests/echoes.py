"""What open faces send back, against grids so large that nothing returns in time."""

import itertools

import numpy as np
from layers import signals
from support import probes, report

OPEN = "{ kind = 'open' }"
CORRECTED = "scheme.dispersion = 'corrected'"
PLAIN = "scheme.method = 'fitted'"


def uniform(*mach):
    return f"medium = {{ sound_speed = 1, density = 1, mach = {list(mach)} }}"


def wind(dimension, mach=0.25, change=0.1):
    """A wind along x in layers across y, with a sound speed to match."""
    flow = [f"{mach} * sin(y/20)", 0, 0][:dimension]
    return f"medium = {{ sound_speed = '1 + {change} * cos(y/20 + 1)', density = 1, flow = {flow} }}"


def slope(dimension, degrees):
    """Rigid ground that rises along x, and in 3D along z too."""
    rise = f"{np.tan(np.radians(degrees))} * {'x' if dimension == 2 else '(0.8*x + 0.6*z)'}"
    return f"{uniform(*[0] * dimension)}\nbody = [{{ distance = 'y + 20 - {rise}' }}]"


def estimate():
    """The echo that the plan expects of the last case with open faces."""
    return report("run", "layers.toml", "--dry-run")["echo"]


def pulse(head, dimension=2, mach=(0, 0, 0)):
    """The echo of a pulse of 6 cells, over its peak 5 cells inside a square of 100 or a cube of 60. The large grid is
    made for a flow of this `mach`."""
    half, end, steps = (50, 360, (-45, -22, 0, 22, 45)) if dimension == 2 else (30, 130, (-25, 0, 25))
    axes = "xyz"[:dimension]
    points = [point for point in itertools.product(steps, repeat=dimension) if half - 5 in map(abs, point)]
    head += f"\ninitial.p = 'exp(-ln(2) * ({' + '.join(f'{axis}^2' for axis in axes)}) / 36)'"
    head += "\nscheme.precision = 'f32'" * (dimension == 3)
    halves = [round((end * (1 + abs(speed)) + half) / 2 + 10) for speed in mach[:dimension]]
    faces = ["", ", ".join(f"{axis} = {OPEN}" for axis in axes)]
    exact = signals(points, head, [-size for size in halves], [2 * size for size in halves], faces[0], end)
    found = signals(points, head, [-half] * dimension, [2 * half] * dimension, faces[1], end)
    return abs(found - exact).max() / abs(exact).max()


def duct(head, wavelength, mach=0.0, size=(120, 8)):
    """The reflection of a plane tone at the ends of a duct with one to three axes. It is half the change at a probe
    when the duct is lengthened by a quarter of a wavelength, which turns the echo over."""
    omega, rest = 2 * np.pi / wavelength * (1 - mach), [1.0] * (len(size) - 1)
    onset = max(wavelength, 100) / (1 - mach)
    tone = f"sin({omega}*t) * (1 + erf((t - {2.5 * onset})/{onset}))/2"
    head = f"{uniform(mach, *[0] * len(rest))}\n{head}\nsource = [{{ shape = 'exp(-x^2/4)', mass = '{tone}' }}]"
    faces = f"x = {OPEN}" + "".join(f", {axis} = 'slip'" for axis in "yz"[: len(rest)])
    found = []
    for more in (round(wavelength * (1 + mach) / 4), 0):
        origin, cells = [-60 - more, *[0] * len(rest)], [size[0] + 2 * more, *size[1:]]
        found.append(signals([(x, *rest) for x in (-50, 50)], head, origin, cells, faces, 7 * onset + 400))
    late = probes()["t"] > 5 * onset + 400
    return (abs(found[0] - found[1])[:, late].max(1) / abs(found[1][:, late]).max(1)).max() / 2
