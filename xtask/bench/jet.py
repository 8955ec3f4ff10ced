"""The time to carry a pulse ten half-widths through a jet within 1%, with fitted bases and with the paper's weights."""

import time

from measures import Bench, Sample, spread

# The sound speed, the density and the flow, with a period of one along each axis.
MEDIA = {
    2: ("1 + 0.1*cos(Y)", "1 - 0.2*cos(Y)", "0.15 + 0.15*sin(Y)"),
    3: ("1 + 0.05*(cos(Y) + cos(Z))", "1 - 0.1*(cos(Y) + cos(Z))", "0.15 + 0.075*(sin(Y) + sin(Z))"),
}
# The cells in a period that each method needs. The tests check the errors on the grids that the manual quotes.
CELLS = {2: (56, 152), 3: (66, 200)}
SCHEMES = ("scheme.dispersion = 'corrected'", "")


def sample(bench: Bench, dimension: int, cells: int, scheme: str) -> Sample:
    # In 2D, one period is too little work to time.
    periods = max(bench.size // 12, 1) if dimension == 2 else 1
    speed, density, flow = (text.replace("Y", "2*pi*y").replace("Z", "2*pi*z") for text in MEDIA[dimension])
    square = " + ".join(f"({axis} - 0.5)^2" for axis in "xyz"[:dimension])
    began = time.perf_counter()
    found = bench.run(
        f"medium = {{ sound_speed = '{speed}', density = '{density}', flow = {[flow] + ['0'] * (dimension - 1)} }}\n"
        f"grid = {{ size = {[periods] * dimension}, cells = {[periods * cells] * dimension} }}\n"
        f"initial.p = '1e-9 + exp(-ln(2) * 256 * ({square}))'\ntime.end = 0.625\n{scheme}\n"
    )
    updates = (periods * cells) ** dimension * (found["steps"] + found["extra_steps"])
    return {"seconds": updates / 1e6 / found["mlups"], "whole": time.perf_counter() - began}


def table(bench: Bench, rounds: int) -> str:
    lines = [
        "| Jet | Cells in a period, fitted and paper | Seconds, fitted | Paper's over fitted | For the whole command |",
        "|---|---|---|---|---|",
    ]
    for dimension, grids in CELLS.items():
        cells = [count * min(bench.size, 192) // 192 for count in grids]
        pairs = [[sample(bench, dimension, *each) for each in zip(cells, SCHEMES, strict=True)] for _ in range(rounds)]
        seconds = spread([fitted["seconds"] for fitted, _ in pairs], 2)
        gains = [spread([paper[key] / fitted[key] for fitted, paper in pairs], 1) for key in ("seconds", "whole")]
        lines.append(f"| In {dimension}D | {cells[0]}, {cells[1]} | {seconds} | {gains[0]} | {gains[1]} |")
    return "\n".join(lines)
