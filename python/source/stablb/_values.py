"""Python's values in the form that the native module takes."""

import operator
import os
from array import array as PlainArray
from typing import Any, SupportsIndex

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ._errors import InputError

Array = NDArray[np.float64]


def is_array_like(value: object) -> bool:
    """Whether NumPy takes `value` as an array, though it is no list or tuple."""
    protocols = ("__array__", "__array_interface__")
    return isinstance(value, range | memoryview | PlainArray) or any(hasattr(value, name) for name in protocols)


def text(value: object) -> str:
    """`value` as it would be typed. A sequence is parted by commas."""
    if is_array_like(value):
        array = np.asarray(value)
        # A single-precision 0.4 is meant as 0.4, not as the double that it equals.
        value = (array.astype(str) if array.dtype.kind == "f" else array).tolist()
    if isinstance(value, list | tuple):
        return ",".join(map(text, value))
    if isinstance(value, bool):
        return str(value).lower()
    return os.fspath(value) if isinstance(value, os.PathLike) else str(value)


def real(values: ArrayLike, place: str) -> Array:
    array: NDArray[Any] = np.asarray(values)
    if array.dtype.kind not in "biuf" or np.ma.is_masked(values):
        raise InputError(
            f"{place}: the array has the type {array.dtype}, or masked values; give real numbers throughout"
        )
    return array.astype(np.float64, copy=False)


def count(value: SupportsIndex, name: str) -> int:
    number = operator.index(value)
    if not 0 <= number < 2**63:
        raise InputError(f"{name} is {number}; give a count")
    return number
