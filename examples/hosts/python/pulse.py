"""A Gaussian pulse in an oblique flow, compared with the exact solution.

stablb gen --u0 0.1,0.05,0.2 --lang c
cc -O3 -shared -fPIC lee.c -o liblee.so && python pulse.py
"""

import ctypes
import json
import sys
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

N, STEPS, A = 64, 16, 0.02
operator = json.loads(Path("lee.json").read_text())

lee = ctypes.CDLL("./liblee.so")
array, index = np.ctypeslib.ndpointer(np.float64, flags="C_CONTIGUOUS"), ctypes.c_int64
lee.lee_equilibrium_soa_f64.argtypes = lee.lee_moments_soa_f64.argtypes = [array, array, index, index]
lee.lee_step_f64.argtypes = [array, array, index, index, index]


def exact(t: float) -> NDArray[np.float64]:
    """Indexed [z, y, x], since x runs fastest in the kernels."""
    x, y, z = (np.arange(N) - (N - 1) / 2 - u * t for u in operator["u0"])
    r = np.sqrt(x**2 + y[:, None] ** 2 + z[:, None, None] ** 2)
    fronts = np.array([r - t * np.sqrt(operator["cs2"]), r + t * np.sqrt(operator["cs2"])])
    return np.asarray((fronts * np.exp(-A * fronts**2)).sum(axis=0) / (2 * r))


# With u' = 0 the momentum is u0 rho'.
m = np.array([factor * exact(0) for factor in [1, *operator["u0"]]])
f, following = np.empty((2, len(operator["weights"]), N, N, N))
lee.lee_equilibrium_soa_f64(m, f, N**3, N**3)
for _ in range(STEPS):
    lee.lee_step_f64(f, following, N, N, N)
    f, following = following, f
lee.lee_moments_soa_f64(f, m, N**3, N**3)

error = np.abs(m[0] - exact(STEPS)).max() / np.abs(exact(STEPS)).max()
print(f"relative error {error:.5f}")
sys.exit(0 if error < 0.03 else 1)
