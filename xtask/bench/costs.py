"""What layers, bodies and media cost, each beside the case without them."""

import time
from collections.abc import Callable

from measures import Bench, Sample, spread

STEPS = 100
LAYERED = (("at rest", 0.0, "f64"), ("Mach 0.5", 0.5, "f64"), ("Mach 0.5, f32", 0.5, "f32"))


def box(cells: int, mach: float, more: str, precision: str = "f64") -> str:
    """A cube with a pulse in its middle. A uniform pressure keeps subnormal numbers away."""
    return (
        f"medium = {{ sound_speed = 1, density = 1, mach = [{mach}, 0, 0] }}\ntime.end = {0.57 * STEPS}\n"
        f"grid = {{ origin = {[-cells / 2] * 3}, size = {[cells] * 3}, cells = {[cells] * 3} }}\n"
        f"initial.p = '1e-9 + exp(-ln(2) * (x^2 + y^2 + z^2) / 36)'\nscheme.precision = '{precision}'\n{more}\n"
    )


def layers(kind: str, width: int) -> str:
    return "".join(f"boundary.{axis} = {{ kind = '{kind}', width = {width} }}\n" for axis in "xyz")


def pairs(cells: int) -> dict[str, tuple[str, str]]:
    """Each case after the one that it is compared with."""
    found = {}
    for name, mach, precision in LAYERED:
        cases = [box(cells, mach, layers(kind, 24), precision) for kind in ("absorbing", "pml")]
        found[f"`pml` over `absorbing`, {name}"] = (cases[0], cases[1])
    for kind, scheme in (("A medium", "lattice = 'D3Q33'"), ("A fitted medium", "method = 'fitted'")):
        uniform = box(cells, 0.2, f"scheme.{scheme}")
        for name, angle in (("constant along x", "y + z"), ("that varies along every axis", "x + y + z")):
            flow = f"mach = ['0.2*sin(2*pi*({angle})/{cells})', 0, 0]"
            found[f"{kind} {name}, over a uniform one"] = (uniform, uniform.replace("mach = [0.2, 0, 0]", flow))
    return found


def walls(cells: int) -> dict[str, tuple[str, str]]:
    """The same for bodies and walls, each after a periodic box."""
    branches = "impedance = { mass = [40, 10, 0], resistance = [4, 6, 30], stiffness = [0.4, 1, 3] }"
    wall, half = f"kind = 'impedance', {branches}", cells / 2 - 4.3
    sphere = f"sphere = {{ centre = [0, 0, 0], radius = {cells / 6} }}"
    room = f"box = {{ min = {[-half] * 3}, max = {[half] * 3} }}, invert = true"
    faces = "".join(f"boundary.{axis} = {{ {wall} }}\n" for axis in "xyz")
    plain, fitted = box(cells, 0, ""), box(cells, 0, "scheme.method = 'fitted'")
    return {
        "A rigid sphere of a third of the box's width": (plain, f"{plain}body = [{{ {sphere} }}]"),
        "Three branches on each face": (plain, plain + faces),
        "The same with a fitted basis in both": (fitted, fitted + faces),
        "Three branches on a room that is a body": (plain, f"{plain}body = [{{ {room}, {wall} }}]"),
    }


def table(bench: Bench, rounds: int, pairs: Callable[[int], dict[str, tuple[str, str]]] = pairs) -> str:
    lines = ["| Case | Speed | Peak memory | MLUPS |", "|---|---|---|---|"]
    for name, cases in pairs(bench.size * 2 // 3).items():
        samples: list[list[Sample]] = [[bench.run(case) for case in cases] for _ in range(rounds)]
        speed, memory = ([b[key] / a[key] for a, b in samples] for key in ("mlups", "peak_memory_bytes"))
        lines.append(
            f"| {name} | {spread(speed, 2)} | {max(memory):.2f} | {spread([b['mlups'] for _, b in samples], 0)} |"
        )
    return "\n".join(lines)


def open_faces(bench: Bench, rounds: int) -> str:
    """Six open faces against six of `pml`, each with its default width and scheme."""

    def sample(kind: str, mach: float, precision: str) -> Sample:
        faces = "".join(f"boundary.{axis} = '{kind}'\n" for axis in "xyz")
        cells, began = bench.size * 2 // 3, time.perf_counter()
        found = bench.run(box(cells, mach, faces, precision))
        seconds = (cells + sum(found["layers"][0])) ** 3 * found["steps"] / 1e6 / found["mlups"]
        return found | {"seconds": seconds, "whole": time.perf_counter() - began}

    lines = [
        "| `open` over `pml` | Time of the stepping | Of the whole command | Peak memory | MLUPS |",
        "|---|---|---|---|---|",
    ]
    for name, mach, precision in LAYERED:
        samples = [[sample(kind, mach, precision) for kind in ("pml", "open")] for _ in range(rounds)]
        stepping, whole, memory = (
            [b[key] / a[key] for a, b in samples] for key in ("seconds", "whole", "peak_memory_bytes")
        )
        speed = spread([b["mlups"] for _, b in samples], 0)
        lines.append(
            f"| {name.capitalize()} | {spread(stepping, 2)} | {spread(whole, 2)} | {max(memory):.2f} | {speed} |"
        )
    return "\n".join(lines)
