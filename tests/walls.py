"""Walls with an impedance and sheets, beside exact solutions. Time goes as exp(s t), and s = iω for a tone."""

import numpy as np
from scipy.linalg import eig
from scipy.optimize import least_squares, newton
from scipy.special import jv, kv
from support import probes, run

AIR = "medium = { sound_speed = 343, density = 1.2 }"
UNIT = "medium = { sound_speed = 1, density = 1 }"
PAPER = "scheme = { method = 'paper', dispersion = 'corrected' }"
FITTED = "scheme = { method = 'fitted', dispersion = 'corrected' }"
# Each branch is a mass, a resistance and a stiffness, in cells and in units of the medium.
REAL, RESONANT = [(0, 2, 0)], [(8, 0.5, 0.11)]


def listed(values):
    return str([float(value) for value in values])


def stated(branches):
    tables = (f"{{ mass = {m}, resistance = {r}, stiffness = {k} }}" for m, r, k in branches)
    return f"kind = 'impedance', impedance = [{', '.join(tables)}]"


def admittance(branches, s):
    return sum(1 / (m * s + r + k / s) for m, r, k in branches)


def case(head, low, high, end, boundary, places, spacing=1):
    size = np.subtract(high, low)
    grid = f"origin = {listed(low)}, size = {listed(size)}, cells = {[round(side / spacing) for side in size]}"
    tables = ", ".join(f"{{ name = 'm{n}', position = {listed(place)} }}" for n, place in enumerate(places))
    return f"{head}\ngrid = {{ {grid} }}\ntime.end = {end}\nboundary = {{ {boundary} }}\nprobe = [{tables}]\n"


def heard(text, count):
    run(text)
    rows = probes()
    return rows["t"], np.transpose([rows[f"m{n}.p"] for n in range(count)])


def pulse(centre, width):
    square = " + ".join(f"({axis} - {float(at)})^2" for axis, at in zip("xyz", centre, strict=False))
    return f"initial.p = '2^(-({square}) / {width**2})'"


def over_a_plane(s, y, dimension, height, place, wavenumbers):
    """Green's function for a source over the admittance y, as a sum of plane waves along a path of wavenumbers."""
    (along, above), s = place, np.asarray(s)[..., None]
    k, step = (wavenumbers[1:] + wavenumbers[:-1]) / 2, np.diff(wavenumbers)
    decay, y = np.sqrt(s * s + k * k), np.asarray(y)[..., None]
    waves = np.cos(k * along) / np.pi if dimension == 2 else jv(0, k * along) * k / (2 * np.pi)
    echo = (decay - s * y) / (decay + s * y) * np.exp(-decay * (height + above)) / (2 * decay) * waves
    distance, s = np.hypot(along, height - above), s[..., 0]
    direct = kv(0, s * distance) / (2 * np.pi) if dimension == 2 else np.exp(-s * distance) / (4 * np.pi * distance)
    return direct + echo @ step


def pulse_over_a_plane(branches, dimension=2, degrees=23, width=8, scheme=PAPER, wall="body"):
    """The errors over the peak at three probes, one of them on the wall. That is a body, a sheet or a face."""
    height, places, end = 4 * width, [(1.5 * width, 0.5 * width), (4 * width, width), (6 * width, 0.2)], 11 * width
    angle, lean = np.radians(degrees), np.array([0.8, 0, 0.6] if dimension == 3 else [1, 0, 0])
    along, up = np.cos(angle) * lean + [0, np.sin(angle), 0], -np.sin(angle) * lean + [0, np.cos(angle), 0]
    along, up = along[:dimension], up[:dimension]
    points = np.array([x * along + z * up for x, z in places])
    # The box is so large that its faces are not heard before the end.
    low, high = (sign * np.ceil((sign * (points + height * up)).max(0) / 2 + end / 2 + 1.7 * width) for sign in (-1, 1))
    distance = " + ".join(f"{part}*{axis}" for part, axis in zip(up, "xyz", strict=False))
    head, boundary = f"{UNIT}\n{scheme}\n{pulse(height * up, width)}", "x = 'slip', y = 'slip'"
    if wall == "face":
        low[1], boundary = 0, f"x = 'slip', y_max = 'slip', y_min = {{ {stated(branches)} }}"
    else:
        head += f"\nbody = [{{ distance = '{distance}', thin = {str(wall == 'sheet').lower()}, {stated(branches)} }}]"
    times, found = heard(case(head, low, high, end, boundary + ", z = 'slip'" * (dimension == 3), points), 3)
    a, step = np.log(2) / width**2, 0.2 / (end + 4 * width)
    s = 1.5 / end + 1j * np.arange(0.5 * step, 8 * a**0.5, step)
    source, k = s * (np.pi / a) ** (dimension / 2) * np.exp(s * s / (4 * a)), np.linspace(0, 9 * a**0.5, 700)
    spectra = [source * over_a_plane(s, admittance(branches, s), dimension, height, place, k) for place in places]
    exact = (np.exp(np.outer(times, s)) @ np.transpose(spectra)).real * step / np.pi
    return abs(found - exact).max(0) / abs(exact).max(0)


def miki(frequency, resistivity, thickness=None):
    """The admittance of Miki's model, with its constants for frequencies over kPa s/m²."""
    ratio = 1e3 * frequency / resistivity
    impedance, wavenumber = 1 + (5.50 - 8.43j) * ratio**-0.632, 1 + (7.81 - 11.41j) * ratio**-0.618
    return (1j * np.tan(2 * np.pi * frequency / 343 * wavenumber * thickness) if thickness else 1) / impedance


def amplitudes(times, signals, omega, since):
    late = times > since
    waves = np.transpose([np.cos(omega * times[late]), -np.sin(omega * times[late]), np.ones(late.sum())])
    real, imaginary, _ = np.linalg.lstsq(waves, signals[late], rcond=None)[0]
    return real + 1j * imaginary


def tone_over_grass(dimension=2, wall="face", frequency=343, height=1.0):
    """The largest error in dB at 20 cells a wavelength, outside the dips."""
    wavelength, omega = 343 / frequency, 2 * np.pi * frequency
    reach = 8 if dimension == 2 else 4
    places = [(x * reach * wavelength, z * wavelength) for x in (0.25, 0.5, 0.75, 1) for z in (0, 0.3, 0.8, 1.4)]
    ground = "kind = 'impedance', impedance = { model = 'miki', resistivity = 2e5 }"
    flat, sides = [0] * (dimension - 2), ", z_min = 'slip', z_max = 'open'" * (dimension - 2)
    signal = f"sin({omega}*t) * (1 + erf((t*{frequency} - 3)/1.2))/2"
    head = f"{AIR}\n{FITTED}\nsource = [{{ position = {[0, height, *flat]}, mass = '{signal}' }}]"
    head += f"\nbody = [{{ distance = 'y', {ground} }}]" * (wall == "body")
    bottom, face = (0, f"{{ {ground} }}") if wall == "face" else (-0.27, "'slip'")
    low = np.array([-0.75, bottom, *flat]) * wavelength
    high = low + np.array([reach + 1.25, 3.5, 1][:dimension]) * wavelength
    boundary = f"x = 'open', y_max = 'open', y_min = {face}{sides}"
    text = case(head, low, high, (reach + 11) / frequency, boundary, [[*at, *flat] for at in places], wavelength / 20)
    found = abs(amplitudes(*heard(text, len(places)), omega, (reach + 8) / frequency))
    # The path passes above the branch point and the pole. In 3D, the source lies on a slip face, which doubles it.
    t, k = np.linspace(0, 40, 20000), omega / 343
    path = k * (t + 0.03j * np.sin(np.pi * np.minimum(t / 3, 1)))
    exact, free = (
        np.array([abs(over_a_plane(1j * k, y, dimension, height, place, path)) for place in places])
        for y in (miki(frequency, 2e5), 0)
    )
    is_loud = exact > 0.3 * np.repeat(free.reshape(4, 4).max(1), 4)
    return abs(20 * np.log10(found / (omega * exact * (dimension - 1))))[is_loud].max()


def half_plane(degrees=0, width=8, dimension=2, scheme=PAPER):
    """The errors over the peak in the shadow of a half plane, beside its edge and before it."""
    source, places, end = np.array([2.0, 4]) * width, np.array([(3.0, -2), (-3, -1), (6, 2)]) * width, 13 * width
    angle = np.radians(degrees)
    turn = np.array([[np.cos(angle), np.sin(angle)], [-np.sin(angle), np.cos(angle)]])
    flat = dimension - 2
    shape = f"box = {{ min = {[0, 0] + [-99] * flat}, max = {[999, 0] + [99] * flat} }}"
    head = f"{UNIT}\n{scheme}\n{pulse(source @ turn, width)}\n"
    head += f"body = [{{ {shape}, rotate = {[0, 0, degrees] if flat else degrees} }}]"
    low, high = [-11 * width] * 2 + [0] * flat, [13 * width] * 2 + [2] * flat
    points = [[*place, *[1] * flat] for place in places @ turn]
    times, found = heard(case(head, low, high, end, "x = 'slip', y = 'slip'", points), 3)
    # The modes round the edge are J(n/2, k r) cos(n φ/2).
    k, step = np.linspace(0, 6 / width, 601, retstep=True)
    orders = np.arange(130)[:, None] / 2

    def modes(point):
        return jv(orders, k * np.hypot(*point)) * np.cos(orders * (np.arctan2(point[1], point[0]) % (2 * np.pi)))

    a = np.log(2) / width**2
    weights = np.where(orders > 0, 2, 1) * modes(source) * np.exp(-k * k / (4 * a)) * k * step / (2 * a)
    exact = np.cos(np.outer(times, k)) @ np.transpose([(weights * modes(place)).sum(0) for place in places])
    return abs(found - exact).max(0) / abs(exact).max(0)


def room_mode(size, numbers, branches, wall="face", scheme=""):
    """The errors of the frequency and of the decay rate of one mode of a box that has these branches on all walls."""
    size, numbers, dimension = np.array(size, float), np.array(numbers), len(size)

    def squares(omega):
        ratio = 1j * omega * admittance(branches, 1j * omega)

        def of_axis(n, side):
            start = n * np.pi / side if n else np.sqrt(2 * ratio / side)
            return newton(lambda k: k * np.tan((k * side - n * np.pi) / 2) - ratio, start + 0j)

        return sum(of_axis(n, side) ** 2 for n, side in zip(numbers, size, strict=True))

    rigid = np.linalg.norm(numbers * np.pi / size)
    exact = newton(lambda omega: omega**2 - squares(omega), rigid + 0j)
    shape = "*".join(f"cos({n * np.pi / side}*{axis})" for n, side, axis in zip(numbers, size, "xyz", strict=False))
    head, face, low = f"{UNIT}\n{scheme}\ninitial.p = '{shape}'", f"{{ {stated(branches)} }}", np.zeros(dimension)
    if wall == "body":
        box = f"box = {{ min = {listed(low)}, max = {listed(size)} }}, invert = true"
        head, face, low = f"{head}\nbody = [{{ {box}, {stated(branches)} }}]", "'slip'", low - 5.3
    boundary = ", ".join(f"{axis} = {face}" for axis in "xyz"[:dimension])
    # The mode's own shape weights the probes, which keeps the others out.
    places = np.stack(np.meshgrid(*[(np.arange(4) + 0.5) / 4] * dimension), -1).reshape(-1, dimension)
    high = low + np.ceil(size - 2 * low)
    times, found = heard(case(head, low, high, 50 / rigid, boundary, places * size), len(places))
    late = times > 12 / rigid
    signal, times = found[late] @ np.cos(places * numbers * np.pi).prod(1), times[late]

    def misfit(omega):
        wave = np.exp(1j * complex(*omega) * rigid * times)
        terms = np.transpose([wave.real, wave.imag])
        return terms @ np.linalg.lstsq(terms, signal, rcond=None)[0] - signal

    omega = least_squares(misfit, [1, 0.01]).x * rigid
    return abs(omega[0] / exact.real - 1), abs(omega[1] / exact.imag - 1)


def pridmore_brown(omega, mach, height, y, count=60):
    """The wavenumber of the least damped wave downstream, with this flow and this admittance on both walls."""
    nodes = np.cos(np.pi * np.arange(count + 1) / count)
    signs = np.r_[2, np.ones(count - 1), 2] * (-1) ** np.arange(count + 1)
    slope = np.outer(signs, 1 / signs) / (nodes[:, None] - nodes + np.eye(count + 1))
    slope = (slope - np.diag(slope.sum(1))) * 2 / height
    flow, one, none = np.diag(mach(nodes * height / 2)), np.eye(count + 1), np.zeros((count + 1,) * 2)
    shear = np.diag(slope @ flow.diagonal())
    # Euler's equations for (p, u, v), with exp(iωt − ikx).
    left = np.block([[1j * omega * one, none, slope], [none, 1j * omega * one, shear], [slope, none, 1j * omega * one]])
    right = 1j * np.block([[flow, one, none], [one, flow, none], [none, none, flow]])
    for node, outwards in ((0, 1), (count, -1)):
        row = 2 * (count + 1) + node
        left[row], right[row] = 0, 0
        left[row, row], left[row, node] = outwards, -y
    found = eig(left, right, right=False)
    return min(found[np.isfinite(found) & (found.imag < -1e-6 * omega)], key=lambda k: abs(k - omega / 1.3))


def lined_duct(layer=8, height=48, wavelength=120, impedance=5):
    """The errors of the wavenumber and of the damping at Mach 0.3, with boundary layers of about so many cells."""
    omega = 2 * np.pi / wavelength
    profile = f"0.3*tanh(2*({height / 2} - y)/{layer})*tanh(2*({height / 2} + y)/{layer})"
    head = f"medium = {{ sound_speed = 1, density = 1, mach = ['{profile}', 0] }}\n{FITTED}\n"
    head += f"source = [{{ shape = 'exp(-x^2/50)', mass = 'sin({omega}*t)*(1 + erf((t - 350)/130))/2' }}]"
    xs = np.linspace(100, 260, 9)
    boundary = f"x = 'open', y = {{ kind = 'impedance', impedance = {impedance} }}"
    text = case(head, [-40, -height / 2], [300, height / 2], 1600, boundary, [(x, 0) for x in xs])
    waves = amplitudes(*heard(text, len(xs)), omega, 1200)
    found = -np.polyfit(xs, np.unwrap(np.angle(waves)), 1)[0] + 1j * np.polyfit(xs, np.log(abs(waves)), 1)[0]

    def mach(y):
        return 0.3 * np.tanh(2 * (height / 2 - y) / layer) * np.tanh(2 * (height / 2 + y) / layer)

    exact = pridmore_brown(omega, mach, height, 1 / impedance)
    return abs(found.real / exact.real - 1), abs(found.imag / exact.imag - 1)


def resonator(across=6, shift=0.0):
    """The error of the notch of a resonator beside a duct, whose neck of 10 mm has so many cells across it."""
    spacing = 0.01 / across
    corners = [
        ([-1, 0.05], [-0.005, 0.07]),
        ([0.005, 0.05], [1, 0.07]),
        ([-1, 0.06], [-0.04, 1]),
        ([0.04, 0.06], [1, 1]),
    ]
    bodies = ", ".join(f"{{ box = {{ min = {low}, max = {high} }} }}" for low, high in corners)
    signal = "-(t - 0.001)/0.0002*exp(-((t - 0.001)/0.0002)^2)"
    head = f"{AIR}\nbody = [{bodies}]\nsource = [{{ shape = 'exp(-((x + 0.075)/0.008)^2)', mass = '{signal}' }}]"
    low, high = [-0.1 + shift * spacing, 0], [0.1 + shift * spacing, 0.13]
    times, found = heard(case(head, low, high, 0.04, "x = 'pml', y = 'slip'", [(0.09, 0.025)], spacing), 1)
    frequencies = np.arange(380, 470, 0.1)
    notch = frequencies[abs(np.exp(2j * np.pi * np.outer(frequencies, times)) @ found[:, 0]).argmin()]
    # Finite volumes give 422.9 Hz with cells of 1 mm and 423.9 with half that, and converge with the power 4/3.
    return notch / 424.6 - 1
