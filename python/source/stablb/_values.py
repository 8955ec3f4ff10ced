"""Python's values in the form that the native module takes."""

import operator
import os
from typing import Any, SupportsIndex

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ._errors import InputError

Array = NDArray[np.float64]


def text(value: object) -> str:
    """`value` as it would be typed. A sequence is parted by commas."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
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
