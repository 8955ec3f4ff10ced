"""The answers that a case can ask for. Those of an array of probes have one more index, the last, for its points."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ._values import Array

Complex = NDArray[np.complex128]


def arrays(parts: Mapping[str, tuple[bytearray, list[int], str]]) -> dict[str, Any]:
    """The arrays that the native module gives as bytes, shapes and types. One without an index becomes a number."""
    return {
        name: np.frombuffer(values, kind).reshape(shape, order="F")[()] for name, (values, shape, kind) in parts.items()
    }


class _Answer:
    """Named arrays. It lacks those that the case has not asked for."""

    def __init__(self, named: Mapping[str, Any]) -> None:
        vars(self).update(named)

    def __repr__(self) -> str:
        return f"<stablb.{type(self).__name__} with {', '.join(vars(self))}>"


class Spectrum(_Answer):
    """The integral of a probe's pressure times exp(-i omega t), and that over the signal which `transfer` names."""

    frequencies: Array
    p_hat: Complex
    p_hat_scattered: Complex
    transfer: Complex


class Bands(_Answer):
    """Levels in decibels, plain and A-weighted, and reverberation times, in the bands with these nominal centres."""

    frequencies: Array
    level: Array
    level_a: Array
    total_a: Array
    t20: Array
    edt: Array


class FarField(_Answer):
    """The arrays of `far_field.npz`: `directions[n, axis]`, `p[frequency, n]`, and a power for each frequency."""

    frequencies: Array
    directions: Array
    p: Complex
    transfer: Complex
    power: Array
    cross_section: Array


class Transmission(_Answer):
    """A duct's transmission loss in decibels, its plane waves over the incident one, and its balance of power."""

    frequencies: Array
    loss: Array
    reflection: Complex
    transmission: Complex
    balance: Array
    cut_on: float
