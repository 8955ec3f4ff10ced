"""Builds a driver `try_cell` for the functions of one cell, in any language."""

import ctypes
from pathlib import Path

import opencl
from kernels import NVCC, SHIM, STRICT
from support import execute


def build(language, parameters, body, rust, fortran, has_omega=False):
    """The `parameters` and the `body` serve all dialects of C."""

    def spelled(text, space=""):
        text = text.replace("GLOBAL", space).replace("OMEGA", ", ONE - keep" if has_omega else "")
        text = text.replace("ONE", "1.0" if language == "rust" else "1")
        return "".join(
            text.replace("SUFFIX", suffix).replace("REAL", real)
            for suffix, real in (("f64", "double"), ("f32", "float"))
        )

    shared = ["-shared", "-fPIC", "-o", "library.so"]
    if language == "opencl":
        return opencl.Library(
            Path("lee.cl").read_text() + spelled(f"__kernel void try_cell_kernel_SUFFIX{parameters}{body}", "__global"),
            [],
        )
    if language == "c":
        Path("try.c").write_text('#include "lee.h"\n' + spelled(f"void try_cell_SUFFIX{parameters}{body}"))
        execute("gcc", "-std=c99", *STRICT, *shared, "try.c")
    elif language == "cuda":
        for name, kind in (("device", "__global__"), ("host", 'extern "C"')):
            Path(f"{name}.cu").write_text(
                '#include "lee.cuh"\n' + spelled(f"{kind} void try_cell_SUFFIX{parameters}{body}")
            )
        execute(*NVCC, "--ptx", "device.cu")
        execute(*SHIM, "host.cu", *shared)
    elif language == "fortran":
        Path("try.f90").write_text(spelled(fortran))
        execute("gfortran", *shared, "lee.f90", "try.f90", "lee.c")
    else:
        Path("root.rs").write_text("mod lee;\nuse lee::*;" + spelled(rust))
        execute("clippy-driver", "--edition=2024", "-Dwarnings", "--crate-type=cdylib", "root.rs", "-o", "library.so")
    return ctypes.CDLL(str(Path("library.so").resolve()))
