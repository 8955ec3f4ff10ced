"""Builds the emitted files with real compilers, and calls every language as if it were C."""

import ctypes
import json
import sysconfig
from pathlib import Path

import numpy as np
import opencl
from support import EXAMPLES, ROOT, execute, stablb

DRIVERS, HOSTS = ROOT / "tests/hosts", EXAMPLES / "hosts"
CUDA = Path(sysconfig.get_path("purelib")) / "nvidia/cu13"
NVCC = [CUDA / "bin/nvcc", "-Werror", "all-warnings", "-I."]
STRICT = ["-Wall", "-Wextra", "-Wpedantic", "-Wconversion", "-Wdouble-promotion", "-Werror"]
SHIM = ["g++", "-std=c++20", "-O1", "-pthread", "-I.", f"-I{HOSTS}/cuda/shim", "-x", "c++"]
SHUFFLED = [
    (1, -1),
    (0, 2),
    (-1, 0),
    (1, 1),
    (0, 0),
    (-2, 0),
    (0, -1),
    (-1, -1),
    (2, 0),
    (0, 1),
    (-1, 1),
    (0, -2),
    (1, 0),
]
LOPSIDED = [(0, 0), (3, 0), (0, 1), (-1, -1), (0, -1)]
OPERATORS = {
    "D1Q5": ["--u0", "0.5", "--tau", "1"],
    "D2Q9": ["--mach", "0.5,0", "--exact"],
    "D3Q19": ["--mach", "0,0.3,0", "--tau", "runtime", "--order", "lbmpy"],
    "D3Q33": ["--u0", "0.1,0.05,0.2"],
    "shuffled": ["--u0", "0.1,-0.2", "--lattice", "shuffled.txt", "--tau", "0.7"],
    "fitted D2Q9": ["--mach", "0,0.4", "--method", "fitted", "--tau", "runtime", "--exact"],
    "fitted D3Q19": ["--mach", "0.3,-0.2,0.1", "--method", "fitted", "--order", "fluidx3d"],
    "energy": ["--u0", "0.1,0.05", "--model", EXAMPLES / "models/euler-energy-2d.toml"],
    "rotating water": ["--model", EXAMPLES / "models/shallow-water.toml", "--dx", "1e5", "--tau", "runtime"],
    "repeated": ["--model", EXAMPLES / "models/euler-entropy.toml", "--param", "c=2", "--dispersion", "corrected"],
    "lopsided": [
        "--u0",
        "0.1,0.05",
        "--model",
        ROOT / "src/starters/model.toml",
        "--lattice",
        "lopsided.txt",
        "--tau",
        "runtime",
    ],
}


def generate(name):
    np.savetxt("shuffled.txt", SHUFFLED, "%d")
    np.savetxt("lopsided.txt", LOPSIDED, "%d")
    stablb("gen", *OPERATORS[name], "--lang", "rust,c,cuda,fortran,opencl")
    return json.loads(Path("lee.json").read_text())


def is_euler(file):
    return "model" not in file and "equations" not in file


def own_term(file):
    """What the terms without derivatives add to the collision's matrix."""
    if "equations" not in file:
        return 0
    basis, term = np.array(file["basis"]), np.array(file["equations"]["term"])
    return -basis @ term @ np.linalg.solve(np.eye(len(term)) + term / 2, basis.T)


def build(language, file):
    """A shared library with the C interface, and the prefix of its symbols."""
    switches = ["runtime_tau"] * file.get("runtime_tau", False) + ["euler"] * is_euler(file)
    switches += ["opposites"] * all([-c for c in velocity] in file["velocities"] for velocity in file["velocities"])
    shared = ["-shared", "-fPIC", "-o", "library.so", *(f"-D{switch.upper()}" for switch in switches)]
    if language == "opencl":
        return opencl.Library(Path("lee.cl").read_text() + (DRIVERS / "driver.cl").read_text(), shared[4:]), "lee"
    if language == "c":
        execute("gcc", "-std=c99", *STRICT, "-O3", "-march=native", "-fopenmp", *shared, "lee.c")
    elif language == "cuda":
        execute(*SHIM, DRIVERS / "driver.cu", *shared)
    elif language == "fortran":
        text = (DRIVERS / "driver.F90").read_text().replace("OMEGA", ", omega" * ("runtime_tau" in switches))
        Path("driver.F90").write_text(
            "".join(text.replace("SUFFIX", s).replace("REAL", t) for s, t in (("f64", "double"), ("f32", "float")))
        )
        execute(
            "gfortran",
            "-std=f2008",
            "-Wall",
            "-Wextra",
            "-Werror",
            "-fPIC",
            "-c",
            "lee.f90",
            "-o",
            "module.o",
        )
        execute("gfortran", "-O1", *shared, "module.o", "driver.F90", "lee.c")
    else:
        Path("root.rs").write_text('//! Kernels.\n#![no_std]\n#![forbid(unsafe_code)]\ninclude!("lee.rs");\n')
        rust = ["--edition=2024", "-O", "-Dwarnings"]
        execute("clippy-driver", *rust, "-Dmissing_docs", "--crate-type=rlib", "--crate-name=lee", "root.rs")
        flags = [
            "--crate-type=cdylib",
            "--extern=lee=liblee.rlib",
            *(f"--cfg={switch}" for switch in switches),
        ]
        execute("clippy-driver", *rust, *flags, DRIVERS / "driver.rs", "-o", "library.so")
    return ctypes.CDLL(str(Path("library.so").resolve())), "lee" if language == "c" else "via"


class Kernels:
    def __init__(self, library, prefix, real):
        self.library, self.prefix, self.real = library, prefix, real

    def __call__(self, name, *arguments):
        scalar = np.ctypeslib.as_ctypes_type(self.real)
        function = getattr(self.library, f"{self.prefix}_{name}_f{8 * ctypes.sizeof(scalar)}")
        results = {"cell_energy": scalar, "fill_face": ctypes.c_int, "pack": ctypes.c_int64, "unpack": ctypes.c_int64}
        function.restype = results.get(name, ctypes.c_double)
        convert = {int: ctypes.c_int64, float: scalar, np.ndarray: opencl.Array}
        return function(*(convert.get(type(argument), lambda same: same)(argument) for argument in arguments))


def conserved_moments(name, file):
    c = np.array(file["velocities"], dtype=float).T
    if "equations" in file:
        scaling, term = (np.array(file["equations"][key]) for key in ("scaling", "term"))
        return np.linalg.solve((np.eye(len(term)) - term / 2) @ scaling, np.array(file["basis"]).T)
    if "basis" in file:
        rho, *velocity = np.array(file["basis"]).T
        return np.array([rho, *(np.outer(file["u0"], rho) + file["cs2"] ** 0.5 * np.array(velocity))])
    if name == "energy":
        relative = c - np.array(file["u0"])[:, None]
        return np.array([np.ones(len(c.T)), *relative, (relative**2).sum(axis=0) / 2])
    return np.array([np.ones(len(c.T)), *c][: 1 if name == "lopsided" else None])


def dense_collision(name, file):
    """The matrix of the collision at tau = 1/2."""
    moments, weights = conserved_moments(name, file), np.array(file["weights"])
    return 2 * (weights * moments).T @ np.linalg.solve(weights * moments @ moments.T, moments) - np.eye(len(weights))
