"""Under MPI, each rank reads and holds only its own part of the medium and of the bodies."""

import itertools
from pathlib import Path

import numpy as np
import pytest
from quoted import row
from support import contents, refusal, report, run

CASE = """
grid = {{ size = {cells}, cells = {cells} }}
time.end = {end}
medium = {{ file = 'medium.npz', gradient_terms = 'conserving' }}
body = [{{ file = 'body.npz' }}]
{more}
"""


def save(cells, finer=1, write=np.savez, order="C"):
    """A medium on nodes of its own, whose y falls, and the mask of a duct that leaves whole rows deep in the body."""
    axes = [np.linspace(0, count, round(finer * count)) for count in cells]
    axes[1] = axes[1][::-1]
    nodes = np.meshgrid(*axes, indexing="ij", sparse=True)
    wave = np.sin(sum((k + 1) * node / count for k, (node, count) in enumerate(zip(nodes, cells, strict=True))))
    arrays = {"sound_speed": 1 + 0.05 * wave, "density": 1 - 0.1 * wave, "flow_x": 0.1 * wave}
    arrays = {name: np.asarray(array, order=order) for name, array in arrays.items()}
    write("medium.npz", **arrays, **dict(zip("xyz", axes, strict=False)))
    centres = np.meshgrid(*[(np.arange(count) + 0.5) / count - 0.45 for count in cells], indexing="ij")
    write("body.npz", mask=np.asarray(sum(centre**2 for centre in centres[1:]) > 0.33**2, order=order))


@pytest.mark.long
@pytest.mark.parametrize(
    ("cells", "ranks", "split", "scheme", "arrays"),
    [
        ([12, 61, 47], 4, "1,2,2", "", {}),
        ([12, 61, 47], 3, "1,3,1", "scheme.method = 'fitted'", {"finer": 0.6, "write": np.savez_compressed}),
        ([30, 83], 4, "2,2", "scheme.method = 'fitted'", {"finer": 1.7, "order": "F"}),
    ],
)
def test_parts_of_arrays_give_the_same_bits_and_the_same_plan(cells, ranks, split, scheme, arrays):
    save(cells, **arrays)
    np.savez("start.npz", p=np.random.default_rng(0).normal(size=cells))
    far, near = ([share * count for count in cells] for share in (0.7, 0.3))
    more = f"""{scheme}
        boundary.x = {{ kind = 'absorbing', width = 3 }}
        initial.file = 'start.npz'
        source = [{{ position = {far}, mass = 'sin(t/2)' }}]
        probe = [{{ name = 'far', position = {far} }}, {{ name = 'near', position = {near} }}]"""
    case, found = CASE.format(cells=cells, end=8, more=more), []
    Path("case.toml").write_text(case)
    for count, flags in ((1, []), (ranks, ["--split", split])):
        plan = report("run", "case.toml", "--dry-run", "--picture", f"{count}.png", *flags, ranks=count)
        run(case, str(count), "--overwrite", *flags, ranks=count)
        files = {name: data for name, data in contents(str(count)).items() if name.endswith(("npz", "csv"))}
        found.append((plan["warnings"], files, Path(f"{count}.png").read_bytes()))
    assert found[0] == found[1] and len(found[0][1]) == 2


def test_a_fault_in_the_part_of_one_rank_ends_all_with_its_place():
    save([12, 40])
    run(case := CASE.format(cells=[12, 40], end=0, more=""), ranks=3)
    np.savez("medium.npz", sound_speed=np.where(np.arange(40) == 29, -1.0, 1 + np.arange(12)[:, None] / 99))
    Path("case.toml").write_text(case.replace("{ file = 'medium.npz'", "{ density = 1, file = 'medium.npz'"))
    message = refusal("run", "case.toml", "--dry-run", ranks=3)
    assert message.count("keep it positive") == 1 and "on rank 2" in message


def peaks(cells, counts):
    """The peak memory of a rank for each number of them, for a medium and a body that are arrays."""
    save([cells] * 3)
    more = "scheme = { method = 'fitted', precision = 'f32' }\noutput = { formats = [], final_checkpoint = false }"
    Path("case.toml").write_text(CASE.format(cells=[cells] * 3, end=1, more=f"initial.p = 1\n{more}"))
    flags = ["run", "case.toml", "--out", "out", "--overwrite"]
    return [report(*flags, ranks=count)["peak_memory_bytes"] for count in counts]


@pytest.mark.long
def test_the_memory_of_a_rank_falls_with_their_number():
    found = peaks(160, (1, 2, 4, 8))
    quoted = [float(cell) * 1e6 for cell in row("mpi", "Peak megabytes of a rank")]
    assert found == pytest.approx(quoted, rel=0.15)
    assert all(fewer < 0.75 * more for more, fewer in itertools.pairwise(found))
