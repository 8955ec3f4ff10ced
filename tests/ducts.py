"""Expansion chambers against mode matching, and potential flows against exact ones."""

import numpy as np
from scipy import special
from support import mesh, run

PIPE, CHAMBER, LENGTH, SPEED = 0.025, 0.1, 0.4, 343


def by_mode_matching(frequencies, dimension=2, modes=(20, 80)):
    """The transmission loss and the reflection of a concentric chamber: between planes, or a round one."""
    nodes, weights = np.polynomial.legendre.leggauss(600)
    radii = PIPE * (nodes + 1) / 2
    weights = weights * PIPE / 2 * radii ** (dimension - 2)

    def shapes(radius, count):
        """The wavenumbers across, and the modes in the pipe's section. Each has a unit integral of its square."""
        if dimension == 3:
            zeros = np.r_[0, special.jn_zeros(1, count - 1)]
            values = special.j0(np.outer(zeros / radius, radii))
            return zeros / radius, values * (np.sqrt(2) / radius / special.j0(zeros))[:, None]
        across = np.pi * np.arange(count) / radius
        return across, np.cos(np.outer(across, radii)) * np.sqrt(np.where(across, 2, 1) / radius)[:, None]

    (in_pipe, narrow), (in_chamber, wide) = shapes(PIPE, modes[0]), shapes(CHAMBER, modes[1])
    overlaps = (wide * weights) @ narrow.T
    found = []
    for k in 2 * np.pi * np.asarray(frequencies) / SPEED:
        along, inside = (-1j * np.sqrt(across**2 - k**2 + 0j) for across in (in_pipe, in_chamber))
        reflections = []
        # The chamber is cut in the middle, by a rigid wall and by a soft one.
        for sign in (1, -1):
            back = sign * np.exp(-1j * inside * LENGTH)
            impedance = overlaps.T * ((1 + back) / (1 - back) / inside) @ overlaps * along
            identity = np.eye(modes[0])
            reflections.append(np.linalg.solve(impedance + identity, impedance - identity)[0, 0])
        found.append([(reflections[0] - reflections[1]) / 2, (reflections[0] + reflections[1]) / 2])
    transmission, reflection = np.array(found).T
    return -20 * np.log10(abs(transmission)), reflection


def duct(distance, size, frequencies, flow=0, dimension=2, end=0.04, thin=False):
    """The case of a duct along x, with cells of this size. Its planes of symmetry are faces."""
    across = [round(0.12 / size)] * (dimension - 1)
    cells, rest = [round(0.8 / size), *across], [0] * (dimension - 1)
    frequencies, radius = [*map(float, frequencies)], "y" if dimension == 2 else "sqrt(y^2 + z^2)"
    return f"""
        medium = {{ sound_speed = {SPEED}, density = 1.2, flow.potential = {[flow, *rest]} }}
        grid = {{ origin = {[-0.25, *rest]}, size = {[size * count for count in cells]}, cells = {cells} }}
        time.end = {end}
        scheme.dispersion = 'corrected'
        boundary = {{ x = 'open', y = 'slip' {", z = 'slip'" * (dimension - 2)} }}
        body = [{{ distance = '{distance.replace("R", radius)}', thin = {str(thin).lower()} }}]
        source = [{{ shape = 'exp(-((x + 0.2)/0.012)^2)', mass = 'exp(-((t - 0.001)/0.0002)^2)' }}]
        output.transmission_loss = {{ inlet = {[-0.12, *rest]}, outlet = {[0.52, *rest]}, frequencies = {frequencies} }}
        output.final_checkpoint = false
    """


SHARP = f"-min(R - {PIPE}, max(R - {CHAMBER}, abs(x - 0.2) - 0.2))"
OFF_THE_SIDES = SHARP.replace("- 0.2))", "- 0.2002))")
SMOOTH = "0.03 + 0.03*(tanh(x/0.025) - tanh((x - 0.4)/0.025)) - R"


def transmission(case):
    run(case)
    return np.genfromtxt("out/transmission_loss.csv", delimiter=",", names=True)


def chamber(size, distance=SHARP, tau=0.5, dimension=2, thin=False):
    """The largest error of the loss in decibels, and of the reflection, up to the cut-on of the chamber in 2D."""
    frequencies = np.arange(50, 1701, 5)
    found = transmission(duct(distance, size, frequencies, 0, dimension, 0.05, thin) + f"scheme.tau = {tau}")
    loss, reflection = by_mode_matching(frequencies, dimension)
    reflection *= np.exp(-4j * np.pi * frequencies / SPEED * 0.12)
    errors = found["loss"] - loss, found["reflection_real"] + 1j * found["reflection_imag"] - reflection
    return [abs(error).max() for error in errors]


def flow_round_a_ball(dimension, radius, cells, far):
    """The largest error of the velocity over that far away: outside the wall's own cells, and from two cells on."""
    faces = ", ".join(f"{axis} = {{ kind = 'absorbing', width = 1 }}" for axis in "xyz"[:dimension])
    final = run(f"""
        medium = {{ sound_speed = 340, density = 1.2, flow.potential = {far} }}
        grid = {{ origin = {[-cells / 2] * dimension}, size = {[cells] * dimension}, cells = {[cells] * dimension} }}
        time.end = 0
        boundary = {{ {faces} }}
        body = [{{ sphere = {{ centre = {[0.3] * dimension}, radius = {radius} }} }}]
        output.final_checkpoint = false
    """)
    offsets = np.stack(mesh(final), -1) - 0.3
    distance = np.linalg.norm(offsets, axis=-1, keepdims=True)
    dipole = (far - dimension * (offsets @ far)[..., None] * offsets / distance**2) / (dimension - 1)
    found = np.stack([final[f"flow_{axis}"] for axis in "xyz"[:dimension]], -1)
    errors = np.linalg.norm(found - far - dipole * (radius / distance) ** dimension, axis=-1) / np.linalg.norm(far)
    return [errors[distance[..., 0] > radius + gap].max() for gap in (4.5, 2)]
