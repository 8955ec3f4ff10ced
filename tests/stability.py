"""Matched layers have no proof, so this runs them from noise. The tests take a quick part. As a script, it
takes 200,000 steps in 2D and 20,000 in 3D, and prints the largest pressure in each quarter of each run."""

import os
import tempfile
from pathlib import Path

import numpy as np
from support import probes, report

# Each has a Mach number, the faces (a number is the width of a matched layer), and keys of [scheme].
IN_1D = [
    ([mach], {"x": width}, f"lattice = '{name}'") for name in ("D1Q3", "D1Q5") for mach, width in ((0, 16), (0.5, 48))
]
IN_2D = [
    *(
        ([mach, 0], {"x": width, "y": width}, "")
        for mach, width in ((0, 16), (0.3, 24), (0.5, 16), (0.8, 16), (-0.8, 24))
    ),
    ([0, 0.65], {"x": 20, "y": 48}, "precision = 'f32'"),
    ([0.8, 0], {"x": 48, "y": "slip"}, ""),
    *(
        ([mach, 0], {"x": "periodic", "y": width}, "")
        for mach, width in ((0, 16), (0.03, 16), (0.15, 16), (0.35, 48), (0.5, 24), (0.8, 16), (0.8, 48))
    ),
    *(([0, mach], {"x": "periodic", "y": 16}, "") for mach in (0.05, 0.2, -0.5, 0.8)),
    ([0.5, 0], {"x": 24, "y_min": "slip", "y_max": 16}, "weights = 'corrected'"),
    ([0.8, 0], {"x": "periodic", "y_min": "slip", "y_max": 24}, "weights = 'corrected'"),
    ([0, 0], {"x_min": "bounce-back", "x_max": 16, "y_min": "anti-bounce-back", "y_max": 16}, "weights = 'corrected'"),
    ([0.5, 0], {"x": 16, "y_min": "bounce-back", "y_max": "anti-bounce-back"}, ""),
    *(([mach, 0], {"x": 16, "y": 16}, f"lattice = '{name}'") for name in ("D2Q13", "D2Q25") for mach in (0, 0.5, 0.8)),
    *(([mach, 0], {"x": 16, "y": 16}, f"lattice = 'D2Q13', cs2 = {cs2}") for mach, cs2 in ((0, 0.55), (0.5, 0.55))),
    *(([0, 0], {"x": 16, "y": 16}, keys) for keys in ("cs2 = 0.55", "weights = 'corrected'")),
    ([0.5, 0], {"x": 16, "y": 16}, "weights = 'paper', tau = 0.6"),
]
IN_3D = [
    *(([mach, 0, 0], {"x": 16, "y": 16, "z": 16}, "") for mach in (0, 0.5, -0.8)),
    ([0, 0, 0.3], {"x": 16, "y_min": "slip", "y_max": 24, "z": 16}, "weights = 'corrected'"),
    ([0, 0.8, 0], {"x": "slip", "y": 16, "z_min": "slip", "z_max": 16}, "weights = 'corrected'"),
    *(([mach, 0, 0], {"x": 16, "y": "slip", "z_min": "slip", "z_max": 16}, "") for mach in (0, 0.5, 0.8)),
    ([0.2, 0, 0], {"x": 16, "y": "periodic", "z_min": "slip", "z_max": 16}, "lattice = 'D3Q33', cs2 = 0.55"),
    ([0.5, 0, 0], {"x": "periodic", "y": 16, "z": 16}, ""),
    ([0.8, 0, 0], {"x": "periodic", "y": "periodic", "z": 24}, ""),
    *(
        ([0.3, 0, 0], {"x": 16, "y_min": "slip", "y_max": 16, "z_min": "slip", "z_max": 16}, f"lattice = '{name}'")
        for name in ("D3Q15", "D3Q27", "D3Q33", "D3Q45")
    ),
]

# These have a last entry, with more of the case. The bodies run on through the layers.
WITH_BODIES = [
    ([0.5, 0], {"x": 16, "y": 16}, "", "body = [{ distance = 'abs(y - 20) - 5' }]"),
    ([0, 0], {"x": 16, "y": 16}, "", "body = [{ distance = '30 - y', kind = 'soft' }]"),
    (
        [0, 0],
        {"x": 16, "y_min": "slip", "y_max": 16},
        "",
        "body = [{ distance = 'y - 8', kind = 'porous', resistivity = 0.5 }]",
    ),
    *(
        (
            [0.3, 0],
            {"x": 16, "y": 16},
            "",
            f"body = [{{ distance = '20 - y', kind = 'porous', resistivity = {resistivity} }}]",
        )
        for resistivity in (1, 4, 1000)
    ),
    ([0.8, 0], {"x": 16, "y": 16}, "", "body = [{ distance = '8.2 - abs(y - 4)' }]"),
    ([0, 0], {"x": 16, "y": 16}, "", "body = [{ distance = '25 + 0.3*x - y' }]"),
    (["0.3 + 0.1*exp(-((x - 20)^2 + (y - 20)^2)/60)", 0], {"x": 16, "y": 16}, "", ""),
]


def from_noise(mach, faces, scheme, steps, more=""):
    """The largest pressure at a probe in each quarter of a run that starts from noise of about one."""
    cells = [{1: 41, 2: 41, 3: 8}[len(mach)]] * len(mach)
    random = np.random.default_rng(0)
    np.savez("noise.npz", **{name: random.normal(size=cells) for name in ("p", "ux", "uy", "uz")[: 1 + len(mach)]})
    kinds = {
        key: f"'{face}'" if isinstance(face, str) else f"{{ kind = 'pml', width = {face} }}"
        for key, face in faces.items()
    }
    scheme = ", ".join(filter(None, [scheme, "precision = 'f32'" * (len(mach) == 3)]))
    text = (
        f"medium = {{ sound_speed = 1, density = 1, mach = {mach} }}\ngrid = {{ size = {cells}, cells = {cells} }}\n"
        f"boundary = {{ {', '.join(f'{key} = {kind}' for key, kind in kinds.items())} }}\nscheme = {{ {scheme} }}\n"
        f"initial.file = 'noise.npz'\nprobe = [{{ name = 'm', position = {[1.5] * len(mach)} }}]\n"
        f"{more}\noutput.final_checkpoint = false\ntime.end = "
    )
    Path("case.toml").write_text(text + "1")
    Path("case.toml").write_text(text + str(steps * report("run", "case.toml", "--dry-run")["dt"]))
    report("run", "case.toml", "--out", "out", "--overwrite", "--threads", 1)
    return [abs(part).max() for part in np.array_split(probes()["m.p"], 4)]


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        os.chdir(folder)
        for case in WITH_BODIES + IN_1D + IN_2D + IN_3D:
            sizes = from_noise(*case[:3], 20_000 if len(case[0]) == 3 else 200_000, *case[3:])
            print(*case, *(f"{size:.1e}" for size in sizes), flush=True)
