"""The recipe of docs/architecture.md: a layer with a state of its own, in one file and the lines that list it."""

import json
from pathlib import Path

import numpy as np
import pytest
from support import PLAIN, ROOT, contents, edited, execute, probes, run

LAYER = '{ kind = "selective", width = 3, period = 8 }'
CASE = f"""
[medium]
sound_speed = 1
density = 1
mach = [0.3, 0]
[grid]
size = [8.2, 6.2]
cells = [41, 31]
[time]
end = 14
[initial]
p = "exp(-2*((x - 4)^2 + (y - 3)^2))"
[boundary]
x = {LAYER}
y = {LAYER}
[[probe]]
name = "mic"
position = [6, 4]
"""


def test_only_its_file_and_the_list_name_the_layer():
    sources = [path for folder in ("runtime", "src", "kernels", "support") for path in (ROOT / folder).rglob("*.rs")]
    lines = [line for path in sources if path.name != "selective.rs" for line in path.read_text().splitlines()]
    assert [line.strip() for line in lines if "selective" in line.lower()] == [
        "mod selective;",
        "&selective::Selective,",
    ]


def test_it_absorbs_and_its_state_matters():
    def signal(case):
        run(case)
        return probes()["mic.p"]

    free = signal(edited(CASE, x='"periodic"', y='"periodic"', size=[41, 41], cells=[205, 205]))
    # A mean that follows the fields at once leaves nothing to damp.
    cases = CASE, CASE.replace("period = 8", "period = 0.01"), edited(CASE, x='"periodic"', y='"periodic"')
    slow, fast, none = (np.abs(signal(case) - free).max() / np.abs(free).max() for case in cases)
    assert slow < fast < none and slow < none / 5


@pytest.mark.parametrize(
    ("flags", "ranks", "tile"),
    [(["--threads", 3], 1, "4,3,2"), ([], 3, "1"), (["--split", "2,2"], 4, "1"), (["--split", "4,1"], 4, "1")],
)
def test_its_halo_keeps_the_bits(flags, ranks, tile):
    run(CASE, "whole")
    run(CASE, "cut", "--overwrite", *flags, ranks=ranks, env={"STABLB_TILE": tile})
    assert all(contents("cut", name) == contents("whole", name) != {} for name in ("final.npz", "probes.csv"))


def test_a_checkpoint_holds_its_state():
    run(CASE, "whole")
    run(edited(CASE, end=5.1), "parts", ranks=2)
    saved = Path("parts/checkpoint.bin").read_bytes()
    header = json.loads(saved[16 : 16 + int.from_bytes(saved[12:16], "little")])
    assert [section["name"] for section in header["sections"]][1:] == [f"mean {face}" for face in range(4)]
    run(CASE, "parts", "--resume")
    assert contents("parts", "final.npz") == contents("whole", "final.npz")


def test_users_do_not_get_the_example():
    Path("case.toml").write_text(CASE.replace(LAYER, '"selective"'))
    assert "selective" in execute(PLAIN, "run", "case.toml", "--dry-run", status=2).stderr
