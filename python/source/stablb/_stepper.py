"""Stepping a periodic grid by hand."""

from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from . import _native
from ._errors import InputError
from ._scheme import Scheme
from ._values import Array, count, real


class Stepper:
    """A scheme on a periodic grid of `cells`, in lattice units, which starts at zero.

    Its arrays are indexed [moment or population, x, y, z]. They are read-only copies; assign a whole array to set one.
    """

    def __init__(
        self, scheme: Scheme, cells: Sequence[int], *, precision: str = "f64", threads: int | None = None
    ) -> None:
        self._scheme, self._cells = scheme, tuple(count(size, "a size of the grid") for size in cells)
        self._options: dict[str, Any] = {"precision": precision, "threads": threads}
        self._native = _native.Stepper(
            scheme._native, list(self._cells), precision, None if threads is None else count(threads, "threads")
        )

    def __repr__(self) -> str:
        return f"<stablb.Stepper {self._cells} cells, {self._native}>"

    def __reduce__(self) -> tuple[object, ...]:
        return partial(Stepper, **self._options), (self._scheme, self._cells), {"populations": self.populations}

    def __setstate__(self, state: Mapping[str, Array]) -> None:
        self.populations = state["populations"]

    def _array(self, values: bytearray) -> Array:
        array = np.moveaxis(np.frombuffer(values).reshape(*self._cells, -1, order="F"), -1, 0)
        array.flags.writeable = False
        return array

    def _bytes(self, values: ArrayLike, components: int, name: str) -> bytes:
        array, shape = real(values, name), (components, *self._cells)
        if array.shape != shape:
            raise InputError(f"{name} has the shape {array.shape}; give one of {shape}")
        return np.moveaxis(array, 0, -1).tobytes("F")

    @property
    def moments(self) -> Array:
        """The conserved moments. Setting them puts each cell at their equilibrium."""
        return self._array(self._native.moments())

    @moments.setter
    def moments(self, values: ArrayLike) -> None:
        self._native.set_moments(self._bytes(values, len(self._scheme.moment_names), "moments"))

    @property
    def populations(self) -> Array:
        """The populations after the last collision."""
        return self._array(self._native.populations())

    @populations.setter
    def populations(self, values: ArrayLike) -> None:
        self._native.set_populations(self._bytes(values, len(self._scheme.weights), "populations"))

    @property
    def energy(self) -> float:
        """The sum of f^2 over the weight, which no step raises beyond rounding."""
        return self._native.energy()

    def step(self, steps: int = 1) -> None:
        """Streams and collides so many times. Many at once are faster, and give the same bits."""
        self._native.step(count(steps, "steps"))
