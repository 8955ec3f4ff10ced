"""Times lbmpy on one stencil and prints its best MLUPS as JSON: lbmpy_peer.py D3Q19 192 2

It gets every advantage: fixed sizes, in-place streaming, the best of several ways to build the
kernel, and no time for periodic ghost layers.
"""

import json
import os
import sys
import time
from typing import Any

STENCIL, SIZE, THREADS = sys.argv[1], int(sys.argv[2]), int(sys.argv[3])
os.environ["OMP_NUM_THREADS"] = str(THREADS)
os.environ["OMP_PROC_BIND"] = "true"

import numpy as np  # noqa: E402
import pystencils as ps  # noqa: E402
from lbmpy import LBMConfig, LBMOptimisation, LBStencil, Method, create_lb_function  # noqa: E402
from lbmpy.advanced_streaming.utility import Timestep  # noqa: E402


def populations(q: int) -> Any:
    """Indexed [x, y, z, i] with x fastest, and the first inner cell of every row aligned."""
    pitch = -(-(SIZE + 2) // 8) * 8
    count = q * (SIZE + 2) ** 2 * pitch
    memory = np.full(count + 8, 0.001)
    start = -(memory.ctypes.data // 8 + 1) % 8
    return memory[start : start + count].reshape(q, SIZE + 2, SIZE + 2, pitch)[..., : SIZE + 2].T


def mlups(array: Any, pattern: str, intrinsics: bool) -> float:
    config = ps.CreateKernelConfig(target=ps.Target.CurrentCPU)
    config.cpu.openmp.enable = True
    config.cpu.vectorize.enable = intrinsics
    config.cpu.vectorize.assume_inner_stride_one = True
    field = ps.Field.create_from_numpy_array("pdfs", array, index_dimensions=1)
    kernels = [
        create_lb_function(
            lbm_config=LBMConfig(
                stencil=LBStencil(STENCIL),
                method=Method.SRT,
                relaxation_rate=1.8,
                streaming_pattern=pattern,
                timestep=parity,
            ),
            lbm_optimisation=LBMOptimisation(symbolic_field=field, cse_global=True),
            config=config,
        )
        for parity in (Timestep.EVEN, Timestep.ODD)
    ]
    for kernel in kernels:
        kernel(pdfs=array)
    start = time.perf_counter()
    for kernel in kernels * 4:
        kernel(pdfs=array)
    return 8 * SIZE**3 / 1e6 / (time.perf_counter() - start)


if __name__ == "__main__":
    shared = populations(LBStencil(STENCIL).Q)
    builds = {"intrinsics": True, "compiler": False}
    wanted = [f"{pattern} {build}" for pattern in ("aa", "esopull") for build in builds]
    speeds = {name: mlups(shared, name.split()[0], builds[name.split()[1]]) for name in wanted}
    print(json.dumps({"mlups": max(speeds.values()), "variants": speeds}))
