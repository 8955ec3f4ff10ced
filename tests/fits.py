"""Fitted bases, checked with NumPy. As a script, it fits 500 seeded flows on each of four lattices."""

import json
import os
import tempfile
import time
from pathlib import Path

import numpy as np
from support import stablb

LATTICES = ("D2Q9", "D3Q15", "D3Q19", "D3Q27")


def fit(mach, *flags, **options):
    """The operator file of a fit."""
    flow = ",".join(map(str, mach))
    stablb("gen", "--mach", flow, "--method", "fitted", "--lang", "c", "--precision", "f64", *flags, **options)
    return json.loads(Path("lee.json").read_text())


def fluxes(file):
    matrices = np.array([speed * np.eye(len(file["u0"]) + 1) for speed in file["u0"]])
    for axis, matrix in enumerate(matrices):
        matrix[0, axis + 1] = matrix[axis + 1, 0] = file["cs2"] ** 0.5
    return matrices


def residual(file):
    basis, velocities = np.array(file["basis"]), np.array(file["velocities"])
    found = np.einsum("ia,ij,ik->ajk", np.c_[np.ones(len(basis)), velocities], basis, basis)
    return abs(found - [np.eye(basis.shape[1]), *fluxes(file)]).max()


def sound_errors(file, wave_vector):
    """Those of its frequency over `k cs`, and of its amplitude, from the eigenvectors of a whole step."""
    basis, cs = np.array(file["basis"]), file["cs2"] ** 0.5
    (*_, omega), shapes = np.linalg.eigh(np.tensordot(wave_vector, fluxes(file), 1))
    step = np.exp(-1j * np.array(file["velocities"]) @ wave_vector)[:, None] * (
        2 * basis @ basis.T - np.eye(len(basis))
    )
    values, vectors = np.linalg.eig(step)
    wave = abs((basis @ shapes[:, -1]) @ vectors).argmax()
    alpha, beta, gamma = file.get("warp", (0, 0, 0))
    x = omega / file.get("reference", cs)
    y = x**2 / np.sqrt(1 + (x / 1.5) ** 4)
    phase = (-np.angle(values[wave]) - omega * (1 + alpha * y + beta * y * y)) / np.linalg.norm(wave_vector) / cs
    return phase, 2 * abs(basis[:, 0] @ vectors[:, wave]) ** 2 * (1 + gamma * y) - 1


def seeded_fit(lattice, seed):
    """A flow of any direction up to Mach 1.5. Some lie in a plane of the grid, and half are corrected."""
    random = np.random.default_rng(seed)
    direction = random.normal(size=int(lattice[1]))
    direction[0] *= seed % 5 > 0
    mach = 1.5 * random.uniform() ** 0.5 * direction / np.linalg.norm(direction)
    return fit(mach, "--lattice", lattice, "--dispersion", ("plain", "corrected")[seed % 2])


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        os.chdir(folder)
        for lattice in LATTICES:
            seconds = []
            for seed in range(500):
                began = time.perf_counter()
                assert residual(seeded_fit(lattice, seed)) < 1e-13
                seconds.append(time.perf_counter() - began)
            print(f"{lattice}: a median of {np.median(seconds):.2f} s, and {max(seconds):.2f} at most", flush=True)
