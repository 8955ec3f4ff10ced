"""From a flow to a proven kernel, and to a picture of sound that a cylinder scatters in a wind."""

import matplotlib.pyplot as plt
import numpy as np

import stablb

# A scheme for Mach (0.3, 0.2), derived and proven in exact arithmetic, and its kernels in C.
scheme = stablb.derive(mach=(0.3, 0.2), exact=True, lang="c")
print(scheme, scheme.verify(), scheme.write("kernels"), sep="\n")

# No wave grows, not even noise.
stepper = stablb.Stepper(scheme, (64, 64))
stepper.populations = np.random.default_rng(0).normal(size=stepper.populations.shape)
before = stepper.energy
stepper.step(10_000)
print(f"the energy has changed by {stepper.energy / before - 1:.0e}")

# A case is shaped like its file. Any function of space may be an expression or an array.
centres = (np.arange(192) + 0.5) / 24 - 4
x, y = np.meshgrid(centres, centres, indexing="ij")
velocity = 0.2 * (1 - 0.25 / (x - 1j * y) ** 2)
result = stablb.run(
    {
        "medium": {"sound_speed": 1, "density": 1, "flow": [velocity.real, velocity.imag]},
        "grid": {"origin": [-4, -4], "size": [8, 8], "cells": [192, 192]},
        "time": {"end": 12},
        "boundary": {"x": "open", "y": "open"},
        "body": [{"distance": "sqrt(x^2 + y^2) - 0.5"}],
        "source": [{"shape": "14 * 2^(-((x + 2)^2 + y^2) / 0.125^2)", "mass": "sin(2*pi*t/1.25) * (1 - exp(-t^2/2))"}],
        "probe": [{"name": "behind", "position": [1.5, 0]}],
    }
)
print(result)

figure, (field, signal) = plt.subplots(1, 2, figsize=(10, 4))
field.pcolormesh(result.x, result.y, np.where(result.fluid, result.p, np.nan).T, cmap="RdBu_r", vmin=-0.5, vmax=0.5)
field.set(aspect=1, facecolor="grey", xlabel="x", ylabel="y")
signal.plot(result.probes["behind"].t, result.probes["behind"].p)
signal.set(xlabel="t", ylabel="p behind the cylinder")
figure.savefig("scattering.png")
