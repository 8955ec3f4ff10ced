"""Media that vary, against other solutions."""

import numpy as np
from scattering import example, transform
from scipy import fft, integrate, optimize
from support import probes, run

IN_3D = """
grid = {{ size = [1, 1, 1], cells = [{0}, {0}, {0}] }}
time.end = 0.3
initial.p = "exp(-6 * (sin(pi*(x - 0.45))^2 + sin(pi*(y - 0.55))^2 + sin(pi*(z - 0.3))^2))"
output.final_checkpoint = false
[medium]
sound_speed = "1 + 0.1*sin(2*pi*(x + z))"
density = "1 + 0.3*cos(2*pi*y)"
flow = ["0.1 + 0.2*sin(2*pi*z)", "0.2*cos(2*pi*x)*sin(2*pi*y)", "0.15*sin(2*pi*(x + y))"]
"""


def spectral(p, flow, sound_speed, density, end):
    """The pressure at `end` in a periodic unit box, by Fourier derivatives and an adaptive Runge-Kutta rule."""
    axes = range(p.ndim)
    factors = [
        2j * np.pi * np.arange(p.shape[0] // 2 + 1).reshape([-1 if other == axis else 1 for other in axes])
        for axis in axes
    ]

    def gradient(field):
        return np.array([fft.irfft(factors[axis] * fft.rfft(field, axis=axis), axis=axis) for axis in axes])

    shear = np.array([gradient(component) for component in flow])

    def rate(_, flat):
        state = flat.reshape(-1, *p.shape)
        slopes = np.array([gradient(field) for field in state])
        change = -(slopes * flow).sum(1)
        change[0] -= density * sound_speed**2 * np.trace(slopes[1:])
        change[1:] -= slopes[0] / density + (shear * state[1:]).sum(1)
        return change.ravel()

    start = np.array([p, *(0 * flow)]).ravel()
    return (
        integrate.solve_ivp(rate, (0, end), start, "DOP853", [end], rtol=1e-5, atol=1e-7)
        .y[: p.size, 0]
        .reshape(p.shape)
    )


def against_spectral(case, medium, coarse):
    """The largest error over the peak. `medium` gives the arguments of `spectral`."""
    final = run(case)
    cells = len(final["x"])
    points = np.meshgrid(*[np.arange(coarse) / coarse + 0.5 / cells] * final["p"].ndim, indexing="ij")
    exact = spectral(*medium(*(2 * np.pi * along for along in points)), final["t"])
    return abs(final["p"][(slice(None, None, cells // coarse),) * exact.ndim] - exact).max() / abs(exact).max()


def cellular(cells):
    def medium(x, y):
        flow = np.array([0.1 + 0.3 * np.sin(x) * np.cos(y), -0.3 * np.cos(x) * np.sin(y)])
        pulse = 0.5 ** (((x / 2 / np.pi - 0.45) ** 2 + (y / 2 / np.pi - 0.55) ** 2) / 0.06**2)
        return pulse, flow, 1 + 0.12 * np.sin(x + y), 1 + 0.3 * np.cos(y)

    return against_spectral(example("cellular-flow", cells / 240), medium, 60)


def cellular_in_3d(cells):
    def medium(x, y, z):
        flow = np.array([0.1 + 0.2 * np.sin(z), 0.2 * np.cos(x) * np.sin(y), 0.15 * np.sin(x + y)])
        pulse = np.exp(
            -6 * sum(np.sin(along / 2 - np.pi * centre) ** 2 for along, centre in ((x, 0.45), (y, 0.55), (z, 0.3)))
        )
        return pulse, flow, 1 + 0.1 * np.sin(x + z), 1 + 0.3 * np.cos(y)

    return against_spectral(IN_3D.format(cells), medium, 32)


def pridmore_brown(guess):
    """The frequency near `guess` of a mode exp(i pi x) of the sheared duct, by shooting."""

    def slope_at_the_far_wall(omega):
        def rate(y, p):
            relative = omega - np.pi * 2 * y * (1 - y)
            return [p[1], -2 * np.pi * (2 - 4 * y) / relative * p[1] - (relative**2 - np.pi**2) * p[0]]

        return integrate.solve_ivp(rate, (0, 1), [1, 0], rtol=1e-10, atol=1e-12).y[1, -1]

    return optimize.brentq(slope_at_the_far_wall, guess - 0.4, guess + 0.4)


def sheared_duct(more=""):
    """The relative errors of the frequencies of the two lowest modes, downstream and upstream."""
    run(example("sheared-duct") + more)
    found = probes()
    signal = (found["cosine.p"] - 1j * found["sine.p"]) * np.blackman(len(found))
    errors = []
    for guess in (4.2, 5.4, -2.1, -3.5):
        exact = pridmore_brown(guess)
        near = exact * np.linspace(0.97, 1.03, 1201)
        errors.append(abs(near[abs(transform(signal, found["t"], near)).argmax()] / exact - 1))
    return errors


def interface():
    """The largest relative errors of the reflected and the transmitted amplitude, for wavelengths of 1 to 6."""
    run(example("interface"))
    found, omegas = probes(), 2 * np.pi / np.linspace(1, 6, 11)
    is_early = found["t"] < 3.5
    incident, *others = (
        abs(transform(signal, found["t"], omegas))
        for signal in (found["before.p"] * is_early, found["before.p"] * ~is_early, found["after.p"])
    )

    def exact(omega):
        def rate(x, state):
            density, speed = 2 + np.tanh(x / 0.1), 1.2 + 0.2 * np.tanh(x / 0.1)
            return [1j * omega * density * state[1], 1j * omega * state[0] / (density * speed**2)]

        p, u = integrate.solve_ivp(rate, (1, -1), [1 + 0j, 1 / 4.2], rtol=1e-10, atol=1e-12).y[:, -1]
        return abs((p - u) / (p + u)), abs(2 / (p + u))

    return abs(np.array(others) / incident / np.transpose([exact(omega) for omega in omegas]) - 1).max(1)


def wind(refinement, end=0.8):
    """The levels at the two probes in decibels over those without the wind: as run, and by `by_wavenumbers`."""
    levels = []
    for flow in ('["3*ln(1 + y/0.1)", 0.0]', "[0.0, 0.0]"):
        run(example("wind", refinement, flow=flow, end=end) + "[output]\nfinal_checkpoint = false")
        found = probes()[probes()["t"] > end - 0.05]
        levels.append([found[f"{name}.p"].std() for name in ("upwind", "downwind")])
    return 20 * np.log10(np.divide(*levels)), 20 * np.log10(abs(by_wavenumbers(3) / by_wavenumbers(0)))


def by_wavenumbers(strength):
    """The tone at the two probes, as an integral over horizontal wavenumbers of solutions in height."""
    omega, step = 2 * np.pi * 100, 0.04
    real = np.linspace(-4, 4, 8001)
    # The path passes the poles on the side that makes waves go outwards.
    k = real - 0.004j * np.tanh(real / 0.2)

    def rate(y, state):
        relative = omega - k * strength * np.log(1 + y / 0.1)
        return np.array([relative**2 * state[1], -(1 / 340**2 - (k / relative) ** 2) * state[0]])

    def march(state, start, stop):
        count = round(abs(stop - start) / step) * (10 if stop < 2.5 and start < 2.5 else 1)
        h = (stop - start) / count
        for y in start + h * np.arange(count):
            a = rate(y, state)
            b = rate(y + h / 2, state + h / 2 * a)
            c = rate(y + h / 2, state + h / 2 * b)
            state = state + h / 6 * (a + 2 * b + 2 * c + rate(y + h, state + h * c))
        return state

    # The state is p, and its slope over the squared frequency that the medium feels.
    top = omega - k * strength * np.log(801)
    above = march(np.array([1 + 0 * k, -np.sqrt(k**2 - top**2 / 340**2) / top**2]), 80, 2)
    at_probe = march(np.array([1 + 0 * k, 0 * k]), 0, 1.5)
    below = march(at_probe, 1.5, 2)
    field = at_probe[0] * above[0] / (below[0] * above[1] - below[1] * above[0]) / (omega - k * strength * np.log(21))
    return np.exp(1j * np.outer([-180, 180], k)) @ (field * np.gradient(k) * np.exp(-((real / 3.2) ** 16)))


def cylinder_in_flow(counts, layer="open"):
    """The differences between runs with these cells a diameter and the next, over each probe's own peak."""
    signals, times = [], np.linspace(0, 4.9, 500)
    for cells in counts:
        run(example("cylinder-in-flow", cells / 24).replace('"open"', f'"{layer}"'))
        found = probes()
        signals.append([np.interp(times, found["t"], found[name]) for name in found.dtype.names if name.endswith(".p")])
    return (abs(np.diff(signals, axis=0)).max(2) / abs(np.array(signals[-1])).max(1)).max(1)
