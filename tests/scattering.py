"""The examples with bodies, against exact solutions."""

import shutil
import tomllib

import numpy as np
from scipy import special
from support import EXAMPLES, edited, mesh, probes, run

SHARPNESS = np.log(2) / 0.3**2
WAVENUMBERS = (np.arange(1200) + 0.5) / 60


def example(name, refinement=1, **values):
    """An example without its pictures, on a grid that is so many times finer."""
    text = (EXAMPLES / f"cases/{name}.toml").read_text().split("[output]")[0]
    cells = [round(count * refinement) for count in tomllib.loads(text)["grid"]["cells"]]
    return edited(text, cells=cells, **values)


def worst_at_probes(case, exact):
    """The largest error over a probe's own peak. `exact` takes a position and the times."""
    run(case)
    found = probes()
    pairs = [
        (found[f"{probe['name']}.p"], exact(np.array(probe["position"]), found["t"]))
        for probe in tomllib.loads(case)["probe"]
    ]
    return max(abs(signal - wanted).max() / abs(wanted).max() for signal, wanted in pairs)


def beside_a_cylinder(point, times, is_soft=False):
    k, orders = WAVENUMBERS[:, None], np.arange(32)
    ratio = (
        special.jv(orders, k / 2) / special.hankel1(orders, k / 2)
        if is_soft
        else special.jvp(orders, k / 2) / special.h1vp(orders, k / 2)
    )
    terms = ratio * special.hankel1(orders, 2 * k) * special.hankel1(orders, k * np.hypot(*point))
    scattered = terms @ (np.where(orders, 2, 1) * np.cos(orders * np.arctan2(point[1], point[0])))
    waves = special.j0(WAVENUMBERS * np.hypot(point[0] - 2, point[1])) - scattered / 2
    spectrum = WAVENUMBERS * np.exp(-(WAVENUMBERS**2) / (4 * SHARPNESS)) / (2 * SHARPNESS) / 60
    return (np.exp(-1j * np.outer(times, WAVENUMBERS)) @ (spectrum * waves)).real


def soft_cylinder(cells_a_diameter):
    return cylinder(cells_a_diameter, "distance = 'x^2 + y^2 - 0.25'\nkind = 'soft'", True)


def cylinder(cells_a_diameter, body=None, is_soft=False, more=""):
    case = example("cylinder", cells_a_diameter / 24) + more
    case = case.replace('distance = "sqrt(x^2 + y^2) - 0.5"', body) if body else case
    return worst_at_probes(case, lambda point, times: beside_a_cylinder(point, times, is_soft))


def beside_a_sphere(point, times):
    k, orders, radius = WAVENUMBERS[:, None], np.arange(28), np.linalg.norm(point)

    def hankel(argument, derivative=False):
        return special.spherical_jn(orders, argument, derivative) + 1j * special.spherical_yn(
            orders, argument, derivative
        )

    terms = special.spherical_jn(orders, k / 2, True) / hankel(k / 2, True) * hankel(2 * k) * hankel(k * radius)
    scattered = -1j * WAVENUMBERS * (terms @ ((2 * orders + 1) * special.eval_legendre(orders, point[0] / radius)))
    spectrum = WAVENUMBERS * np.exp(-(WAVENUMBERS**2) / (4 * SHARPNESS)) / (4 * np.sqrt(np.pi * SHARPNESS**3)) / 60
    distance = np.linalg.norm(point - [2, 0, 0])
    direct = sum(phase * np.exp(-SHARPNESS * phase**2) for phase in (distance - times, distance + times)) / (
        2 * distance
    )
    return direct + (np.exp(-1j * np.outer(times, WAVENUMBERS)) @ (spectrum * scattered)).imag


def sphere():
    shutil.copy(EXAMPLES / "cases/sphere.stl", ".")
    return worst_at_probes(example("sphere") + "[output]\nfinal_checkpoint = false", beside_a_sphere)


def round_duct(cells_a_diameter):
    """The error of the mode, and that of the pressure in all cells of fluid, in the mean square."""
    final = run(example("round-duct", cells_a_diameter / 32))
    (x, y, z), k, across = mesh(final), 2 * np.pi / 1.5, 2 * special.jnp_zeros(1, 1)[0]
    mode = (
        special.j1(across * np.hypot(y, z)) * y / np.hypot(y, z) * 2 / across * np.exp(1j * k * (x - 0.3 * final["t"]))
    )[final["fluid"]]
    error = final["p"][final["fluid"]] - mode.real * np.cos(np.hypot(k, across) * final["t"])
    return 2 * abs(error @ mode) / np.linalg.norm(mode) ** 2, np.linalg.norm(error) / np.linalg.norm(mode.real)


def transform(signal, times, frequencies):
    return np.exp(1j * np.outer(frequencies, times)) @ signal


def porous_slab(resistivity=15000):
    """The largest error of the absorption coefficient from 200 to 4000 Hz."""
    run(example("porous-slab", resistivity=resistivity))
    found, omega = probes(), 2 * np.pi * np.linspace(200, 4000, 40)
    is_early = found["t"] < 1.1 / 343
    incident, echo = (transform(found["mic.p"] * part, found["t"], omega) for part in (is_early, ~is_early))
    ratio = np.sqrt(1 + 1j * resistivity / (1.2 * omega))
    impedance = 1j * ratio / np.tan(omega / 343 * ratio * 0.05)
    return abs(abs(echo / incident) ** 2 - abs((impedance - 1) / (impedance + 1)) ** 2).max()
