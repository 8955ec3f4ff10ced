"""Running a case."""

import json
import sys
import tempfile
import time
import warnings
from collections.abc import Callable, Mapping
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from . import _native
from ._answers import Bands, Complex, FarField, Spectrum, Transmission, arrays
from ._errors import InputError, StablbWarning
from ._scheme import Scheme
from ._values import Array, count, is_array_like, real, text


class Probe:
    """The signals of a probe at the times `t`. It has the velocities of the grid's axes, or the fields of a model.

    An array of probes has `positions[n, axis]`, and its signals are indexed [t, n].
    """

    t: Array
    p: Array
    rho: Array
    ux: Array
    uy: Array
    uz: Array
    p_scattered: Array
    positions: Array
    spectrum: Spectrum
    octaves: Bands
    third_octaves: Bands

    def __init__(self, signals: Mapping[str, bytearray]) -> None:
        vars(self).update({name: np.frombuffer(values) for name, values in signals.items()})

    def __getitem__(self, name: str) -> Array:
        signal: Array = vars(self)[name]
        return signal

    def __repr__(self) -> str:
        return f"<stablb.Probe {len(self.t)} samples of {', '.join(name for name in vars(self) if name != 't')}>"


# The attribute and the class of each kind of answer that has them.
_ANSWERS: dict[str, tuple[str, Callable[[Mapping[str, Any]], object]]] = {
    "spectrum": ("spectrum", Spectrum),
    "octave": ("octaves", Bands),
    "third-octave": ("third_octaves", Bands),
    "far_field": ("far_field", FarField),
    "transmission": ("transmission", Transmission),
}


class Result:
    """The end of a run. It has the arrays that `final.npz` would have, indexed [x, y, z], in the units of the case.

    Those of a model have its names. `result["h"]` also reaches one whose name is that of another attribute.
    """

    x: Array
    y: Array
    z: Array
    p: Array
    rho: Array
    ux: Array
    uy: Array
    uz: Array
    p_rms: Array
    p_peak: Array
    p_scattered: Array
    frequencies: Array
    p_hat: Complex
    p_hat_scattered: Complex
    far_field: FarField
    transmission: Transmission
    fluid: NDArray[np.bool_]
    sound_speed: Array
    density: Array
    flow_x: Array
    flow_y: Array
    flow_z: Array

    def __init__(self, parts: Mapping[str, Any], plan: str) -> None:
        axes = {name: np.frombuffer(values) for name, values in parts["axes"].items()}
        shape = [len(centres) for centres in axes.values()]
        fields = {name: np.frombuffer(values).reshape(shape, order="F") for name, values in parts["arrays"].items()}
        self._arrays = {name: array != 0 if name == "fluid" else array for name, array in fields.items()}
        vars(self).update(axes | self._arrays)
        self.summary: dict[str, Any] = json.loads(parts["summary"])
        """The steps, the speed and the levels at the probes, as `stablb run --json` gives them."""
        self.t: float = self.summary["time"]
        self.probes: dict[str, Probe] = {name: Probe(columns) for name, columns in parts["probes"].items()}
        self.plan: str = plan
        """What the command line prints before a run."""
        for kind, probe, named in parts["answers"]:
            if probe is not None:
                self.probes.setdefault(probe, Probe({"t": parts["times"]}))
            if kind == "grid":
                self._arrays.update(arrays(named))
            attribute, made = _ANSWERS.get(kind, (None, None))
            found = {attribute: made(arrays(named))} if attribute and made else arrays(named)
            vars(self if probe is None else self.probes[probe]).update(found)

    def __getitem__(self, name: str) -> NDArray[Any]:
        array: NDArray[Any] = self._arrays[name]
        return array

    def __repr__(self) -> str:
        fields = f"{', '.join(self._arrays)} on {next(iter(self._arrays.values())).shape} cells at t = {self.t:.6g}"
        return f"<stablb.Result {fields}; probes {list(self.probes)}>"


# The keys whose value may be an array, and those that have one for each axis.
_ARRAYS = {"p", "rho", "ux", "uy", "uz", "sound_speed", "density", "distance", "mask", "shape", "file"}
_ARRAYS |= {"mass", "force_x", "force_y", "force_z"}
_FLOWS = {"flow", "mach"}


def _takes_array(keys: tuple[str, ...]) -> bool:
    """Whether the value under `keys` is a function of space or a signal. A model chooses the names of its own."""
    if keys[0] == "model":
        return len(keys) == 3 and keys[1] == "parameters"
    return keys[-1] in _ARRAYS or (len(keys) == 2 and keys[0] == "initial")


def _as_array(value: object, keys: tuple[str, ...]) -> object:
    """`value` as an array if it is meant as one: what converts to one, or a list of numbers where one fits."""
    if is_array_like(value) and not isinstance(value, Mapping):
        return np.asanyarray(value)
    takes_array = keys and (_takes_array(keys) or (keys[-1] == "" and keys[-2] in _FLOWS))
    if not (takes_array and isinstance(value, list | tuple)):
        return value
    try:
        array = np.asarray(value)
    except ValueError as error:
        raise InputError(f"{_place(keys)}: the rows differ in length; make them alike") from error
    return array if array.dtype.kind in "biuf" else value


def _place(keys: tuple[str, ...]) -> str:
    return f"case, `{'.'.join(filter(None, keys))}`"


def _converted(value: object, keys: tuple[str, ...], folder: Path) -> object:
    """A part of a case as the native module takes it. What only a file can hold is written to `folder`."""
    key, place, value = keys[-1] if keys else "", _place(keys), _as_array(value, keys)
    path = folder / str(len(list(folder.iterdir())))
    if isinstance(value, Scheme):
        path.write_text(value._native.to_json())
        return str(path)
    if keys == ("model",) and isinstance(value, Mapping) and isinstance(value.get("file"), Mapping):
        parameters = {**value["file"].get("parameters", {}), **(value.get("parameters") or {})}
        value = {**value["file"], **value, "parameters": parameters, "file": None}
    if key == "file" and isinstance(value, Mapping | np.ndarray) and keys[0] != "source":
        named = value if isinstance(value, Mapping) else {"array": value}
        arrays: dict[str, Any] = {str(name): real(array, place) for name, array in named.items()}
        np.savez(path, **arrays)
        return f"{path}.npz"
    if isinstance(value, Mapping):
        # The names in a model keep their letter case.
        spelled = str if len(keys) == 2 and keys[0] == "model" else lambda name: str(name).lower()
        given = {spelled(name): item for name, item in value.items() if item is not None}
        if len({name.lower() for name in given}) < sum(item is not None for item in value.values()):
            raise InputError(f"{place}: a key appears twice (letter case does not count); remove or rename one")
        return {name: _converted(item, (*keys, name), folder) for name, item in given.items()}
    if isinstance(value, list | tuple):
        return [_converted(item, (*keys, ""), folder) for item in value]
    if isinstance(value, np.ndarray) and value.ndim > 0:
        # A vector is a list of its components.
        is_short = value.size == len(value) <= 3 and not _takes_array(keys)
        if is_short or (key in _FLOWS and value.ndim > 1) or keys[:2] == ("model", "flux") or key == "directions":
            return [_converted(item, (*keys, ""), folder) for item in value]
        return real(value, place).tobytes("F"), value.shape
    return text(value)


class _Display:
    """Shows the progress of a run that takes a while, on standard error."""

    def __init__(self) -> None:
        self.due, self.is_open = time.monotonic() + 2, False

    def __call__(self, stage: str, done: int, total: int) -> None:
        if time.monotonic() >= self.due and sys.stderr:
            # Notebooks redraw a line as terminals do.
            self.is_open = sys.stderr.isatty() or "ipykernel" in sys.modules
            line = f"{stage}: {done / max(total, 1):.0%}"
            print(
                f"\r{line:<30}" if self.is_open else line, end="" if self.is_open else "\n", file=sys.stderr, flush=True
            )
            self.due = time.monotonic() + (0.2 if self.is_open else 10)

    def close(self) -> None:
        if self.is_open:
            print(f"\r{'':<30}\r", end="", file=sys.stderr, flush=True)


def run(
    case: str | PathLike[str] | Mapping[str, Any],
    out: str | PathLike[str] | None = None,
    *,
    threads: int | None = None,
    resume: bool = False,
    overwrite: bool = False,
    progress: bool | Callable[[str, int, int], object] = True,
) -> Result:
    """Runs a case file, or a dict shaped like one, with arrays where that has files.

    Nothing is written unless `out` names a folder. Other threads go on meanwhile. Ctrl-C stops the run, and leaves a
    checkpoint in that folder to `resume` from. `progress` may be a function of the stage, the work done and all work.
    """
    if (resume and overwrite) or (resume and out is None):
        raise InputError("resume goes on from the folder `out`; name one, and leave out overwrite")
    display = _Display()
    with tempfile.TemporaryDirectory() as folder:
        given = _converted(case, (), Path(folder)) if isinstance(case, Mapping) else case
        plan = _native.Plan(given, out, None if threads is None else count(threads, "threads"), resume, overwrite)
        for message in plan.warnings():
            warnings.warn(message, StablbWarning, stacklevel=2)
        try:
            parts = plan.solve(progress if callable(progress) else display if progress else lambda *_: None)
        finally:
            display.close()
    result = Result(parts, str(plan))
    for message in result.summary["run_warnings"]:
        warnings.warn(message, StablbWarning, stacklevel=2)
    return result
