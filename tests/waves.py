"""Solves the equations of a model file by Fourier's method. Python reads their text, and stablb has no part in it."""

import json
import re
import tomllib
from pathlib import Path

import numpy as np
from support import EXAMPLES, mesh, run

MODELS = EXAMPLES / "models"
FUNCTIONS = {name: getattr(np, name) for name in ("sqrt", "exp", "sin", "cos", "tanh", "pi")}


def value(text, names):
    """`lambda` is a word of Python's."""
    code = re.sub(r"\blambda\b", "lambda_", str(text)).replace("^", "**")
    return eval(code, FUNCTIONS | {("lambda_" if key == "lambda" else key): item for key, item in names.items()})


class Model:
    def __init__(self, path, **given):
        self.path, self.given = Path(path if Path(path).exists() else MODELS / f"{path}.toml").resolve(), given
        file = tomllib.loads(self.path.read_text())
        self.dimension, self.equations = file["dimension"], file["equations"]
        self.texts, self.fields = file.get("parameters", {}) | given, list(self.equations)

    def rates(self, fields, derivative, coordinates=()):
        """The time derivative of each of `fields`, given what takes one along an axis."""
        names = dict(zip("xyz", coordinates, strict=False))
        for key, text in self.texts.items():
            names[key] = value(text, names)
        names |= {f"d{name}": lambda of, axis=axis: derivative(of, axis) for axis, name in enumerate("xyz")}
        names |= dict(zip(self.fields, fields, strict=True))
        return np.array([value(text, names) + 0 * fields[0] for text in self.equations.values()])

    def symbol(self, k):
        """The matrices that give the rates of waves with these vectors `k`, whose first index is the axis."""
        unit = np.eye(len(self.fields))[..., None] + 0j * k[0]
        return np.moveaxis(self.rates(unit, lambda of, axis: 1j * k[axis] * of), -1, 0)

    def speeds(self):
        """Those of its fastest wave and of the slowest that travels, each where it is fastest."""
        k = np.random.default_rng(0).normal(size=(self.dimension, 500))
        k /= np.linalg.norm(k, axis=0)
        most = np.sort(abs(np.linalg.eigvals(self.symbol(k) - self.symbol(0 * k))), axis=1).max(axis=0)
        return most[-1], most[most > 1e-3 * most[-1]][0]

    def evolved(self, fields, spacing, time):
        """`fields` on a periodic grid after this `time`, for constant parameters."""
        axes = tuple(range(1, 1 + self.dimension))
        spectra = np.fft.rfftn(fields, axes=axes)
        along = [np.fft.fftfreq(count, spacing) for count in fields.shape[1:-1]]
        k = 2 * np.pi * np.array(np.meshgrid(*along, np.fft.rfftfreq(fields.shape[-1], spacing), indexing="ij"))
        held = sum(abs(part) > 1e-7 * abs(part).max() for part in spectra) > 0
        step = self.symbol(k[:, held]) * time / 2**14
        # The exponential less one, by Taylor's series and squaring, which the units of the fields do not disturb.
        growth = step + step @ (step / 2 + step @ (step / 6 + step @ step / 24))
        for _ in range(14):
            growth = 2 * growth + growth @ growth
        spectra[:, held] += np.einsum("kab,bk->ak", growth, spectra[:, held])
        return np.fft.irfftn(spectra * held, fields.shape[1:], axes=axes)

    def stepped(self, fields, coordinates, spacing, time, steps):
        """The same for any smooth and periodic parameters, in so many `steps` of fourth order."""

        def derivative(of, axis):
            k = 2j * np.pi * np.fft.rfftfreq(of.shape[axis], spacing)
            return np.fft.irfft(
                np.fft.rfft(of, axis=axis) * k.reshape(-1, *[1] * (of.ndim - 1 - axis)), of.shape[axis], axis=axis
            )

        for _ in range(steps):
            term = fields
            for order in range(1, 5):
                term = self.rates(term, derivative, coordinates) * (time / steps / order)
                fields = fields + term
        return fields

    def case(self, cells, size, end, initial, more=""):
        """A case on a grid round the origin."""
        parameters = ", ".join(f"{key} = {json.dumps(text)}" for key, text in self.given.items())
        return f"""
            model = {{ file = '{self.path}', parameters = {{ {parameters} }} }}
            grid = {{ origin = {[-length / 2 for length in size]}, size = {list(size)}, cells = {list(cells)} }}
            time.end = {float(end)!r}
            initial = {{ {", ".join(f"{key} = '{text}'" for key, text in initial.items())} }}
            output.final_checkpoint = false
            {more}
        """

    def of(self, final):
        return np.array([final[name] for name in self.fields])


def errors(found, exact):
    """The largest error of each field over its peak. One that stays zero but for rounding has none."""
    wrong, peaks = (abs(fields).reshape(len(exact), -1).max(axis=1) for fields in (found - exact, exact))
    moves = peaks > 1e-13 * peaks.max()
    return wrong[moves] / peaks[moves]


def pulse_errors(model, sizes, half_width, box, length=1.0, corrected=True, travel=10, speeds=None, **options):
    """The `errors` of a Gaussian pulse in the fields of `sizes`, whose half-width has so many cells and this `length`.

    It ends when its slowest wave has gone so many half-widths, in a periodic `box` of so many.
    """
    cells, (fastest, slowest) = round(box * half_width), speeds or model.speeds()
    bell = f"exp(-{np.log(2) / length**2}*({' + '.join(f'{axis}^2' for axis in 'xyz'[: model.dimension])}))"
    initial = {name: f"{size}*{bell}" for name, size in sizes.items()}
    scheme = "scheme.dispersion = 'corrected'" if corrected else ""
    grid = [cells] * model.dimension, [cells * length / half_width] * model.dimension
    final = run(model.case(*grid, travel * length / slowest, initial, scheme), **options)
    coordinates, spacing, time = mesh(final), length / half_width, float(final["t"])
    names = dict(zip("xyz", coordinates, strict=False))
    start = np.array([value(initial.get(name, "0*x"), names) for name in model.fields])
    if speeds is None:
        return errors(model.of(final), model.evolved(start, spacing, time))
    steps = round(3 * time * fastest / spacing)
    return errors(model.of(final), model.stepped(start, coordinates, spacing, time, steps))


# For each shipped model: its parameters, the fields of a pulse, and the rest of what `pulse_errors` takes.
PULSES = {
    "Shallow water": (Model("shallow-water"), {"h": 1}, {"box": 26, "length": 2e4}),
    "The same, over a depth of 25 to 55 m": (
        Model("shallow-water", H="40 + 15*sin(2*pi*x/52e4)*cos(2*pi*y/52e4)"),
        {"h": 1},
        {"box": 26, "length": 2e4, "speeds": (23.3, 15.7)},
    ),
    "Maxwell's equations in 2D": (Model("maxwell-2d", sigma=3e-4), {"Ez": 1}, {"box": 26}),
    "Maxwell's equations in 3D": (Model("maxwell-3d", sigma=3e-4), {"Ez": 1, "Ex": 0.5}, {"box": 14}),
    "Elastic waves in 2D, ν = 0": (Model("elastic-2d", nu=0.0), {"vx": 1}, {"box": 44}),
    "Elastic waves in 2D, ν = 0.33": (Model("elastic-2d"), {"vx": 1}, {"box": 44}),
    "Elastic waves in 2D, ν = 0.45": (Model("elastic-2d", nu=0.45), {"vx": 1, "sxx": 1e7}, {"box": 44}),
    "Elastic waves in 3D, ν = 0.25": (Model("elastic-3d", nu=0.25), {"vx": 1}, {"box": 12}),
    "Elastic waves in 3D, ν = 0.45": (Model("elastic-3d", nu=0.45), {"vx": 1}, {"box": 12}),
    "Sound and entropy in a flow": (Model("euler-entropy"), {"p": 1, "rho": 2e-5, "v": 1e-3}, {"box": 44}),
}
