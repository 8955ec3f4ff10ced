"""What ten thousand probes or sources cost, beside the same case with one of each."""

import time

import numpy as np
from measures import Bench, spread

COUNT = 10_000
SIGNAL = "mass = 'sin(t/3)*(1 - exp(-(t/9)^2))'"


def places(cells: int) -> dict[str, np.ndarray]:
    angles, line = np.linspace(0, 2 * np.pi, COUNT, endpoint=False), np.linspace(-0.4, 0.4, round(COUNT**0.5))
    plane = np.stack(np.meshgrid(line, line, [0.1]), -1).reshape(-1, 3)
    return {
        "a circle": cells * 0.4 * np.stack([np.cos(angles), np.sin(angles), 0 * angles], 1),
        "a plane across z": cells * plane,
        "a plane across x": cells * plane[:, ::-1],
        "the whole cube": cells * np.random.default_rng(0).uniform(-0.4, 0.4, (COUNT, 3)),
    }


def table(bench: Bench, rounds: int, faces: str = "periodic") -> str:
    cells = bench.size * 2 // 3
    start = (
        f"medium = {{ sound_speed = 1, density = 1 }}\ntime.end = {cells}\n"
        f"grid = {{ origin = {[-cells / 2] * 3}, size = {[cells] * 3}, cells = {[cells] * 3} }}\n"
        f"boundary = {{ x = '{faces}', y = '{faces}', z = '{faces}' }}\n"
    )
    source = f"[[source]]\nposition = [0, 0, 0]\n{SIGNAL}\n"
    probe = "[[probe]]\nname = 'mic'\nposition = [1, 2, 3]\n"

    def seconds(tables: str) -> float:
        began = time.perf_counter()
        bench.run(start + tables)
        return time.perf_counter() - began

    lines = ["| Ten thousand, over | Probes | Sources, each with its delay |", "|---|---|---|"]
    for name, points in places(cells).items():
        np.save(bench.folder / "points.npy", points)
        probes = "[[probe]]\nname = 'all'\npositions = 'points.npy'\n"
        sources = f"[[source]]\npositions = 'points.npy'\ndelay = '({cells} + x + y)/8'\n{SIGNAL}\n"
        samples = [
            [seconds(text) for text in (source + probes, source + probe, sources + probe)] for _ in range(rounds)
        ]
        ratios = (spread([sample[which] / sample[1] for sample in samples], 2) for which in (0, 2))
        lines.append(f"| {name.capitalize()} | {' | '.join(ratios)} |")
    return "\n".join(lines)
