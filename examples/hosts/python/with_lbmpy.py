"""stablb's collision inside lbmpy's own kernel, with lbmpy's own walls. It prints the gain of the energy.

stablb gen --mach 0.3,0.2,0.1 --method fitted --lattice D3Q19 --order lbmpy --lang c
python with_lbmpy.py
"""

import json
from pathlib import Path

import numpy as np
import pystencils as ps
from lbmpy import LBMConfig, LBStencil, create_lb_method
from lbmpy.boundaries import LatticeBoltzmannBoundaryHandling, NoSlip

CELLS, STEPS = 24, 200

basis, stencil = np.array(json.loads(Path("lee.json").read_text())["basis"]), LBStencil("D3Q19")
data = ps.create_data_handling((CELLS,) * 3, periodicity=True)
src, dst = (data.add_array(name, values_per_cell=stencil.Q) for name in ("src", "dst"))

# Pull the populations g, take the fields w = V^T g, and store 2 V w - g.
g = np.array([src[tuple(-part for part in c)](i) for i, c in enumerate(stencil)])
w = np.array([ps.TypedSymbol(f"w{k}", "float64") for k in range(4)])
rule = map(ps.Assignment, [*w, *dst.center_vector], [*basis.T @ g, *(2 * basis @ w - g)])
kernel = ps.create_kernel(list(rule)).compile()

walls = LatticeBoltzmannBoundaryHandling(create_lb_method(LBMConfig(stencil=stencil)), data, "src")
walls.set_boundary(NoSlip(), ps.make_slice[10:16, 8:14, 9:15], ghost_layers=False)
wrap = data.synchronization_function("src")
is_fluid = np.ones((CELLS,) * 3, bool)
is_fluid[10:16, 8:14, 9:15] = False


def energy() -> float:
    return float((data.gather_array("src")[is_fluid] ** 2).sum())


# Populations hold only the perturbation, and the equilibrium of a density is the first column of V times that.
density = np.exp(-((np.indices(is_fluid.shape) - 5.0) ** 2).sum(axis=0) / 9)
data.fill("src", 0.0, ghost_layers=True)
data.cpu_arrays["src"][1:-1, 1:-1, 1:-1] = density[..., None] * basis[:, 0]
before = energy()
for _ in range(STEPS):
    wrap()
    walls()
    data.run_kernel(kernel)
    data.swap("src", "dst")
print(energy() / before)
