"""Sound that is far longer than the grid, within layers."""

import numpy as np
from scipy.special import hankel1
from support import probes, run


def case(cells, end, more, faces="x = 'pml', y = 'pml'", mach=0):
    return (
        f"medium = {{ sound_speed = 1, density = 1, mach = [{mach}, 0] }}\n"
        f"grid = {{ size = {cells}, cells = {cells} }}\n"
        f"time.end = {end}\nboundary = {{ {faces} }}\noutput.final_checkpoint = false\n{more}"
    )


def tone(wavelength):
    return f"sin(2*pi*t/{wavelength}) * (1 - exp(-(t/{1.5 * wavelength})^2))"


def amplitude(text, wavelength):
    run(text)
    found = probes()
    return abs(found["m.p"][found["t"] > found["t"][-1] - wavelength]).max()


def in_a_box(wavelength, mach=0):
    more = f"source = [{{ position = [30, 30], mass = '{tone(wavelength)}' }}]\n"
    more += "probe = [{ name = 'm', position = [50, 30] }]"
    return case([60, 60], 6 * wavelength, more, mach=mach)


def error_in_a_box(wavelength, kind="pml"):
    k = 2 * np.pi / wavelength
    text = in_a_box(wavelength).replace("pml", kind)
    return abs(amplitude(text, wavelength) / (k / 4 * abs(hankel1(0, 20 * k))) - 1)


def in_a_duct(wavelength, body, mach=0):
    """A plane wave of amplitude one at rest. The walls are a `body`, or else faces."""
    more = (
        f"source = [{{ shape = 'exp(-((x - 30)/4)^2)/(4*sqrt(pi))', mass = '2*{tone(wavelength)}' }}]\n"
        "probe = [{ name = 'm', position = [70, 13] }]\n" + "body = [{ distance = '5 - abs(y - 13)' }]" * body
    )
    return case([100, 26], 6 * wavelength, more, "x = 'pml', y = 'slip'", mach)
