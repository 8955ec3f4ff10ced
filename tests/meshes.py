"""Meshes, and the files that exporters make of them. A mesh is an array indexed [triangle, corner, axis]."""

import itertools
from pathlib import Path

import numpy as np


def sphere(divisions, radius=1.0):
    """An octahedron whose triangles are quartered so many times."""
    mesh = np.array([np.diag(signs) for signs in itertools.product((-1.0, 1.0), repeat=3)])
    for _ in range(divisions):
        middles = mesh + np.roll(mesh, -1, 1)
        middles /= np.linalg.norm(middles, axis=2, keepdims=True)
        mesh = np.concatenate(
            [middles, *(np.stack([mesh[:, k], middles[:, k], middles[:, k - 1]], 1) for k in range(3))]
        )
    return radius * mesh


def box(low, high):
    corners = np.array(list(itertools.product(*zip(low, high, strict=True))), float)
    faces = [(0, 1, 3, 2), (4, 5, 7, 6), (0, 1, 5, 4), (2, 3, 7, 6), (0, 2, 6, 4), (1, 3, 7, 5)]
    return corners[[triangle for a, b, c, d in faces for triangle in ((a, b, c), (a, c, d))]]


def binary_stl(path, mesh, header=b"solid, as some exporters say"):
    records = np.zeros(len(mesh), [("normal", "<f4", 3), ("corners", "<f4", (3, 3)), ("spare", "<u2")])
    records["corners"] = mesh
    Path(path).write_bytes(header.ljust(80) + len(mesh).to_bytes(4, "little") + records.tobytes())


def text_stl(path, mesh):
    corners = ("".join(f"   vertex {x:e} {y:e} {z:e}\n" for x, y, z in triangle) for triangle in mesh)
    facets = "".join(f" facet normal 0 0 0\n  outer loop\n{triangle}  endloop\n endfacet\n" for triangle in corners)
    Path(path).write_text(f"solid vertex cloud\n{facets}endsolid\n")


def obj(path, mesh):
    vertices, faces = np.unique(mesh.reshape(-1, 3), axis=0, return_inverse=True)
    lines = [f"v {x} {y} {z}" for x, y, z in vertices] + [
        f"f {a + 1}/1/1 {b + 1}//1 {c - len(vertices)}" for a, b, c in faces.reshape(-1, 3)
    ]
    Path(path).write_text("# a part\nmtllib none.mtl\no part\nvt 0 0\nvn 0 0 1\n" + "\n".join(lines) + "\n")
