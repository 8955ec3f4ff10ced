"""A host that removes the time dispersion from its own source and microphone, with NumPy.

stablb gen --mach 0,0 --method fitted --dispersion corrected --lang c
cc -O3 -shared -fPIC lee.c -o lee.so && python corrected.py
"""

import ctypes
import json
from math import erfc
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]
CELLS, DISTANCE, WAVELENGTH = 400, 150, 16

operator = json.loads(Path("lee.json").read_text())
cs, weights = operator["cs2"] ** 0.5, np.array(operator["weights"])
# The paper's method has only alpha, and its density is the plain sum of the populations.
alpha, beta, gamma = operator.get("warp") or (operator["alpha"], 0, 0)
density = np.array(operator["basis"])[:, 0] if "basis" in operator else np.ones(len(weights))


def kernel(times: int, steps: int, has_gain: bool) -> Array:
    """K[t, n], for a smooth low-pass that halves a wavenumber of 1.3."""
    omega = np.linspace(0, 2 * cs, 4 * steps)
    y = (omega / cs) ** 2 / np.sqrt(1 + (omega / cs / 1.5) ** 4)
    theta = omega * (1 + alpha * y + beta * y**2)
    weight = np.array([erfc((k - 1.3) / 0.22) / 2 for k in omega / cs]) * np.gradient(theta) / np.pi
    weight[0] /= 2
    waves = np.exp(1j * np.outer(np.arange(times), omega)) * weight * (1 + has_gain * gamma * y)
    return np.asarray((waves @ np.exp(-1j * np.outer(theta, np.arange(steps)))).real)


def listen(source: Array) -> Array:
    """The density at the microphone, from a plane source of mass in the first cell."""
    step = ctypes.CDLL("./lee.so").lee_step_f64
    now, following = np.zeros((2, len(weights), CELLS))
    heard = []
    for strength in source:
        step(*(ctypes.c_void_p(array.ctypes.data) for array in (now, following)), *map(ctypes.c_int64, (CELLS, 1, 1)))
        now, following = following, now
        # At rest, this is the equilibrium of a unit of density.
        now[:, 0] += strength * weights * density
        heard.append(density @ now[:, DISTANCE])
    return np.array(heard)


def burst(t: Array) -> Array:
    periods = t * cs / WAVELENGTH - 2.5
    return np.asarray(np.sin(2 * np.pi * periods) * np.exp(-(periods**2)))


times = np.arange(int((DISTANCE + 5 * WAVELENGTH) / cs), dtype=float)
# The last times draw on later steps, so the run goes on past its end.
steps = int(1.3 * len(times)) + 30
played = burst(np.arange(steps, dtype=float)) @ kernel(steps, steps, False)
exact = burst(times - DISTANCE / cs) / (2 * cs)
heard = {"plain": listen(burst(times)), "corrected": kernel(steps, steps, True) @ listen(played)}
print(json.dumps({name: abs(signal[: len(times)] - exact).max() / exact.max() for name, signal in heard.items()}))
