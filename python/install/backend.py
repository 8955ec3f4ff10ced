"""Builds with maturin, and adds the feature `exact` if the tools to build GMP are there."""

import os
import shutil
import sys

from maturin import (
    build_editable,
    build_sdist,
    build_wheel,
    get_requires_for_build_editable,
    get_requires_for_build_sdist,
    get_requires_for_build_wheel,
)

__all__ = [
    "build_editable",
    "build_sdist",
    "build_wheel",
    "get_requires_for_build_editable",
    "get_requires_for_build_sdist",
    "get_requires_for_build_wheel",
]

os.environ["MATURIN_NO_MISSING_BUILD_BACKEND_WARNING"] = "1"
if "MSC" in sys.version:
    print("stablb: GMP cannot be built with MSVC, so this build will have no exact proofs", file=sys.stderr)
elif all(shutil.which(tool) for tool in ("m4", "make", "cc")):
    os.environ["MATURIN_PEP517_ARGS"] = os.environ.get("MATURIN_PEP517_ARGS", "") + " --features exact"
else:
    print("stablb: m4, make or a C compiler is missing, so this build will have no exact proofs", file=sys.stderr)
