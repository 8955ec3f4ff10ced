"""A pulse that travels ten half-widths through a periodic medium, against a spectral solution."""

import numpy as np
from refraction import spectral
from scipy.signal import resample
from support import run

# The sound speed, the density and the flow, in a unit box whose angles are X, Y and Z.
MEDIA = {
    "wind": ("1 + 0.02*cos(Y)", "1", "0.03 + 0.03*sin(Y)", "0"),
    "jet": ("1 + 0.1*cos(Y)", "1 - 0.2*cos(Y)", "0.15 + 0.15*sin(Y)", "0"),
    "cells": ("1 + 0.08*sin(X + Y)", "1 + 0.3*cos(Y)", "0.1 + 0.15*sin(X)*cos(Y)", "-0.15*cos(X)*sin(Y)"),
    "eddies": ("1 + 0.1*sin(X + Y)", "1 + 0.3*cos(Y)", "0.27*sin(X)*cos(Y)", "-0.27*cos(X)*sin(Y)"),
    "hot jet": ("1.35 + 0.35*cos(Y)", "1/(1.35 + 0.35*cos(Y))^2", "0.3 + 0.3*cos(Y)", "0"),
    "jet in 3D": (
        "1 + 0.05*(cos(Y) + cos(Z))",
        "1 - 0.1*(cos(Y) + cos(Z))",
        "0.15 + 0.075*(sin(Y) + sin(Z))",
        "0",
        "0",
    ),
    "cells in 3D": (
        "1 + 0.1*sin(X + Z)",
        "1 + 0.3*cos(Y)",
        "0.1 + 0.13*sin(Z)",
        "0.15*cos(X)*sin(Y)",
        "0.12*sin(X + Y)",
    ),
}
CENTRE, HALF_WIDTHS, END = (0.45, 0.55, 0.5), 16, 10 / 16
CORRECTED = "dispersion = 'corrected'"


def random_medium(seed):
    """One in 2D with flows up to Mach 0.3, and a sound speed and a density that vary by 10% and 30%."""
    random = np.random.default_rng(seed)
    flow = random.normal(size=4)
    flow *= 0.27 / np.hypot(*abs(flow).reshape(2, 2).sum(1))
    waves = [f"sin({random.integers(2)}*X + {random.integers(-1, 2)}*Y + {random.uniform(0, 6)})" for _ in range(4)]
    sizes = [(1, 0.1), (1, 0.3), flow[:2], flow[2:]]
    return tuple(f"{mean} + {size}*{wave}" for (mean, size), wave in zip(sizes, waves, strict=True))


def case(medium, half_width, scheme=CORRECTED, terms="full"):
    """The centres of its cells lie at whole multiples of their size."""
    dimension, cells = len(medium) - 2, round(HALF_WIDTHS * half_width)
    for axis in "xyz":
        medium = [text.replace(axis.upper(), f"(2*pi*{axis})") for text in medium]
    square = " + ".join(f"({axis} - {at})^2" for axis, at in zip("xyz"[:dimension], CENTRE, strict=False))
    return f"""
medium = {{ sound_speed = '{medium[0]}', density = '{medium[1]}', flow = {medium[2:]}, gradient_terms = '{terms}' }}
grid = {{ origin = {[-0.5 / cells] * dimension}, size = {[1] * dimension}, cells = {[cells] * dimension} }}
initial.p = 'exp(-ln(2) * {HALF_WIDTHS**2} * ({square}))'
scheme = {{ {scheme} }}
output.final_checkpoint = false
time.end = {END}
"""


def sampled(medium, cells):
    """The initial pressure, the flow, the sound speed and the density."""
    points = np.meshgrid(*[np.arange(cells) / cells] * (len(medium) - 2), indexing="ij")
    names = {"sin": np.sin, "cos": np.cos} | {name: 2 * np.pi * at for name, at in zip("XYZ", points, strict=False)}
    sound_speed, density, *flow = (eval(text.replace("^", "**"), names) + 0 * points[0] for text in medium)
    square = sum((along - at) ** 2 for along, at in zip(points, CENTRE, strict=False))
    return np.exp2(-(HALF_WIDTHS**2) * square), np.array(flow), sound_speed, density


def error_of(p, medium, time):
    """The largest, over the exact peak."""
    exact = spectral(*sampled(medium, 72 if p.ndim == 2 else 44), time)
    for axis in range(p.ndim):
        exact = resample(exact, len(p), axis=axis)
    return abs(p - exact).max() / abs(exact).max()


def error(medium, half_width, scheme=CORRECTED):
    final = run(case(medium, half_width, scheme))
    return error_of(final["p"], medium, final["t"])
