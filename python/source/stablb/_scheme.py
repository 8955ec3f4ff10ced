"""Deriving, checking, analysing and emitting a scheme."""

import json
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from numbers import Real
from os import PathLike
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _native
from ._errors import InputError, StablbWarning
from ._values import Array, is_array_like, real, text

Number = float | Real | str


@dataclass(frozen=True)
class Verification:
    """What `Scheme.verify` found. It is true if every check passed, and then a proof if it is `exact`."""

    passed: bool
    exact: bool
    checks: dict[str, tuple[bool, str]] = field(repr=False)
    """For each condition, whether it holds and what was found."""
    energy: str | None = None
    """For a model of equations: that it "is conserved", "cannot grow", or "grows no faster than" some rate."""

    def __bool__(self) -> bool:
        return self.passed


@dataclass(frozen=True, eq=False)
class Analysis:
    """What a step does to plane waves. Errors are those of the fastest wave, over `k cs`, or NaN if it is not found."""

    radius: Array
    """The largest modulus of an eigenvalue."""
    phase_error: Array
    damping: Array


class Scheme:
    """A stable collision operator. `derive` and `load` make one."""

    def __init__(self, native: _native.Scheme) -> None:
        self._native = native
        record = json.loads(native.to_json())
        self.velocities: NDArray[np.int64] = np.array(record["velocities"], np.int64)
        """One row for each population."""
        self.weights: Array = np.array(record["weights"], float)
        self.method: str = record.get("method", "paper")
        self.basis: Array | None = np.array(record["basis"], float) if "basis" in record else None
        """If it was fitted, `V`, with one row for each population."""
        self.u0: Array = np.array(record["u0"], float)
        """The flow in lattice units."""
        self.cs2: float = record["cs2"]
        """The squared lattice sound speed."""
        self.dt: float = record.get("dt", self.cs2**0.5)
        """The length of a step for cells of size `dx`. Sound has a speed of one there."""
        self.tau: float = record["tau"]
        self.moment_names: tuple[str, ...] = tuple(native.moment_names())
        for array in (self.velocities, self.weights, self.u0):
            array.flags.writeable = False

    def __repr__(self) -> str:
        return f"<stablb.Scheme {self._native}>"

    def __reduce__(self) -> tuple[object, ...]:
        return _from_json, (self._native.to_json(),)

    @property
    def matrix(self) -> Array:
        """A collision multiplies the populations by this."""
        return np.array(self._native.matrix())

    def verify(self) -> Verification:
        """Rechecks the conditions: exactly if the scheme was derived with `exact=True`."""
        report = json.loads(self._native.verify())
        checks = {check["name"]: (check["passed"], check["detail"]) for check in report["checks"]}
        return Verification(all(passed for passed, _ in checks.values()), report["exact"], checks, report["energy"])

    def analyze(self, wave_vectors: ArrayLike) -> Analysis:
        """The stability and the accuracy at wave vectors in radians a cell, whose components are the last index."""
        vectors, dimension = real(wave_vectors, "wave_vectors"), len(self.u0)
        if vectors.shape[-1:] != (dimension,) or not np.isfinite(vectors).all():
            raise InputError(f"wave_vectors has the shape {vectors.shape}; give {dimension} finite components for each")
        padded = np.pad(vectors.reshape(-1, dimension), ((0, 0), (0, 3 - dimension)))
        found = np.array(self._native.analyze(padded.tolist())).reshape(*vectors.shape[:-1], 3)
        return Analysis(*np.moveaxis(found, -1, 0))

    def write(self, folder: str | PathLike[str]) -> list[Path]:
        """Writes the operator file and the kernels, all or none, and returns their paths."""
        return self._native.write(folder)


def _from_json(record: str) -> Scheme:
    return Scheme(_native.Scheme.from_json(record))


def _as_text(part: object) -> object:
    """A part of a model, with its numbers as text and its arrays as lists."""
    if isinstance(part, Mapping):
        return {str(key): _as_text(item) for key, item in part.items() if item is not None}
    if isinstance(part, list | tuple) or (is_array_like(part) and np.ndim(np.asarray(part)) > 0):
        return [_as_text(item) for item in (part if isinstance(part, list | tuple) else np.asarray(part))]
    return text(part)


def derive(
    *,
    mach: Sequence[Number] | Array | Number | None = None,
    u0: Sequence[Number] | Array | Number | None = None,
    lattice: str | PathLike[str] | None = None,
    order: str | None = None,
    cs2: Number | None = None,
    tau: Number | None = None,
    weights: str | None = None,
    model: str | PathLike[str] | Mapping[str, object] | None = None,
    param: Mapping[str, Number] | None = None,
    exact: bool = False,
    local: bool = False,
    lang: Sequence[str] | str | None = None,
    precision: Sequence[str] | str | None = None,
    name: str | None = None,
    method: str | None = None,
    dispersion: str | None = None,
    cells_per_wavelength: Number | None = None,
    dx: Number | None = None,
    sound_speed: str | None = None,
) -> Scheme:
    """Derives the scheme for a flow, given as `mach` or in lattice units as `u0`, or for a `model` of equations.

    The keywords are the flags of `stablb gen`. A number may be a fraction or an expression, such as "3/20/sqrt(3)".
    A range is text, as in mach=("0:0.3", 0) and sound_speed="0.9:1.1". A model is a file, or a dict shaped like one.
    """
    if (mach is not None and u0 is not None) or (mach is None and u0 is None and model is None):
        raise InputError("give the flow once: as mach=(0.3, 0.2), or in lattice units as u0")
    if exact and not _native.HAS_EXACT:
        raise InputError(
            "this build has no exact arithmetic; install m4, make and a C compiler, and then the package again"
        )
    given: dict[str, object] = dict(mach=mach, u0=u0, lattice=lattice, order=order, cs2=cs2, tau=tau, weights=weights)
    is_file = not isinstance(model, Mapping)
    given |= dict(model=model if is_file else None)
    given |= dict(lang=lang, precision=precision, name=name, sound_speed=sound_speed)
    given |= dict(method=method, dispersion=dispersion, cells_per_wavelength=cells_per_wavelength, dx=dx)
    flags = {key: text(value) for key, value in given.items() if value is not None}
    parameters = [(key, text(value)) for key, value in (param or {}).items()]
    native = _native.Scheme.derive(flags, None if is_file else _as_text(model), parameters, exact, local)
    for message in native.warnings():
        warnings.warn(message, StablbWarning, stacklevel=2)
    return Scheme(native)


def load(path: str | PathLike[str]) -> Scheme:
    """Reads an operator file."""
    return Scheme(_native.Scheme.load(path))
