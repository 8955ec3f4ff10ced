"""Checkpoints, signals and MPI: however a run is cut up or interrupted, the bits are the same."""

import json
import os
import shlex
import signal
import subprocess
import time
from pathlib import Path

import pytest
from cases import BUSY, LINE, PLANE
from support import (
    FULL,
    PLAIN,
    contents,
    edited,
    environment,
    execute,
    launcher,
    read_image,
    refusal,
    report,
    run,
    slow,
)

LONG = edited(PLANE, end=2400, every=1000, checkpoint_every=150)


def results(folder):
    return {name: data for name, data in contents(folder).items() if not name.endswith(("vti", "pvd", "bin"))}


def start(ranks=1):
    """A run that has passed its first checkpoint."""
    words = [*launcher(ranks), FULL, "run", "case.toml", "--out", "out", "--threads", "1"]
    process = subprocess.Popen(
        words,
        env=environment(),
        stdin=subprocess.DEVNULL,
        stdout=subprocess.DEVNULL,
        stderr=subprocess.PIPE,
        text=True,
    )
    while not Path("out/checkpoint.bin").exists():
        assert process.poll() is None
        time.sleep(0.002)
    return process


@pytest.mark.parametrize("interruption", [signal.SIGINT, slow(signal.SIGTERM), signal.SIGKILL])
def test_resuming_gives_the_same_bits(interruption):
    run(LONG, "whole")
    process = start()
    process.send_signal(interruption)
    message = process.communicate(timeout=60)[1]
    assert not Path("out/final.npz").exists()
    assert interruption == signal.SIGKILL or (process.returncode == 1 and "--resume" in message)
    assert report("run", "case.toml", "--out", "out", "--resume", "--threads", 3)["first_step"] > 0
    assert contents("out") == contents("whole")


def test_two_runs_cannot_share_a_folder():
    Path("case.toml").write_text(edited(LONG, end=1e6))
    process = start()
    try:
        assert "another run" in refusal("run", "case.toml", "--out", "out", "--overwrite")
    finally:
        process.kill()


def test_another_case_is_refused_but_comments_and_a_later_end_are_not():
    run(PLANE)
    before = contents("out")
    for section, change in {
        "medium": {"density": 1.1},
        "source": {"mass": '"t"'},
        "scheme": {"precision": '"f64"'},
    }.items():
        Path("other.toml").write_text(edited(PLANE, **change))
        assert f"another case: [{section}]" in refusal("run", "other.toml", "--out", "out", "--resume")
    Path("other.toml").write_text(edited(PLANE, end=1))
    assert "later end" in refusal("run", "other.toml", "--out", "out", "--resume") and contents("out") == before
    longer = edited(PLANE, end=13, density="1.0  # a comment")
    run(longer, "out", "--resume")
    run(longer, "whole")
    assert contents("out") == contents("whole")
    Path("out/probes.csv").write_text("t\n")
    assert "probes.csv is missing or was changed" in refusal("run", "case.toml", "--out", "out", "--resume")


@pytest.mark.parametrize("tile", ["1", "3,2", "5,3,2"])
def test_tiles_do_not_change_sources_or_probes(tile):
    for case in (edited(PLANE, size=[131, 3.7], cells=[1310, 37]), BUSY, edited(LINE, cells=[1999])):
        run(case, "default")
        run(case, "tiled", "--overwrite", "--threads", 3, env={"STABLB_TILE": tile})
        assert contents("tiled") == contents("default")


@pytest.mark.parametrize(
    ("case", "ranks", "split"),
    [
        (BUSY, 2, ""),
        (BUSY, 3, ""),
        (BUSY, 4, ""),
        (BUSY, 8, ""),
        (BUSY, 8, "2,2,2"),
        (BUSY, 8, "8,1,1"),
        (PLANE, 3, ""),
        (PLANE, 4, "2,2"),
        (LINE, 3, ""),
    ],
    ids=lambda value: {BUSY: "3D", PLANE: "2D", LINE: "1D"}.get(value),
)
def test_ranks_give_the_same_bits(case, ranks, split):
    run(case, "alone")
    run(case, "out", "--threads", 1 + ranks % 2, *(["--split", split] if split else []), ranks=ranks)
    assert results("out") == results("alone")
    pieces, whole = read_image("out/frame_00002.pvti"), read_image("alone/frame_00002.vti")
    assert all((pieces[name] == whole[name]).all() for name in whole)
    assert "frame_00002.pvti" in Path("out/series.pvd").read_text()


@pytest.mark.parametrize(("first", "second"), [(4, 1), (1, 3), (3, 2)])
def test_a_checkpoint_resumes_on_other_ranks(first, second):
    run(BUSY, "whole")
    run(edited(BUSY, end=0.003), ranks=first)
    assert Path("out/checkpoint.bin").exists()
    run(BUSY, "out", "--resume", ranks=second)
    assert results("out") == results("whole")
    assert all(
        (Path("out") / name).exists() for name in Path("out/series.pvd").read_text().split('"') if "frame_" in name
    )


@pytest.mark.long
def test_a_killed_rank_ends_the_job_and_the_checkpoint_stays_good():
    run(LONG, "whole")
    process = start(ranks=2)
    os.kill(int(Path(f"/proc/{process.pid}/task/{process.pid}/children").read_text().split()[-1]), signal.SIGKILL)
    assert "signal 9" in process.communicate(timeout=60)[1] and process.returncode != 0
    run(LONG, "out", "--resume")
    assert results("out") == results("whole")


def test_an_error_on_one_rank_ends_the_job_with_one_message():
    Path("case.toml").write_text(edited(PLANE, formats=["vti"]))
    # Only the second rank cannot write its piece. Shared memory is made of files too, so it stays off.
    script = f"[ $OMPI_COMM_WORLD_RANK = 1 ] && ulimit -f 20; exec {shlex.quote(str(FULL))} run case.toml --out out"
    settings = {"OMPI_MCA_btl": "self,tcp", "OMPI_MCA_btl_tcp_if_include": "lo"}
    message = execute(*launcher(2), "sh", "-c", script, status=1, env=settings, timeout=60).stderr
    assert message.count("error:") == 1 and "on rank 1: cannot write out/frame_00000_1.vti" in message


def test_mistakes_are_reported_once():
    Path("case.toml").write_text(edited(PLANE, size=[0.5, 0.7], cells=[5, 7], position=[0, 0]))
    message = refusal("run", "case.toml", "--out", "out", ranks=8, timeout=60)
    assert message.count("error:") == 1 and "works is 6" in message
    assert refusal("run", "absent.toml", "--out", "out", ranks=3, timeout=60).count("error:") == 1


def test_ranks_with_different_cases_are_refused():
    Path("case.toml").write_text(PLANE)
    for cause, change in {"[source]": {"mass": '"t"'}, "the end": {"end": 8}, "[grid]": {"size": [26.2, 7.4]}}.items():
        Path("other.toml").write_text(edited(PLANE, **change))
        first, second = (["-n", 1, FULL, "run", name, "--out", "out"] for name in ("case.toml", "other.toml"))
        message = execute("mpirun", *first, ":", *second, status=2, timeout=60).stderr
        assert message.count(f"ranks 0 and 1 differ in {cause}") == 1 and not Path("out").exists()


def test_ranks_that_share_a_core_get_one_thread_and_a_shell_of_slurm_is_one_rank():
    Path("case.toml").write_text(PLANE)
    dry = ["run", "case.toml", "--dry-run", "--json"]
    cores = len(os.sched_getaffinity(0))
    unbound = execute("mpirun", "-n", 2, "--bind-to", "none", FULL, *dry).stdout
    assert 1 <= json.loads(unbound)["threads"] <= max(cores // 2, 1)
    for program in (PLAIN, FULL):
        assert json.loads(execute(program, *dry, env={"SLURM_STEP_NUM_TASKS": 4}).stdout)["split"] == [1, 1]
    assert "no MPI" in execute(PLAIN, *dry, env={"PALS_RANKID": 0, "PALS_LOCAL_SIZE": 2}, status=2).stderr
    assert "MPI sees 1" in execute(FULL, *dry, env={"PALS_RANKID": 0, "PALS_LOCAL_SIZE": 2}, status=2).stderr


def test_a_build_without_mpi_refuses_to_run_as_several_ranks():
    Path("case.toml").write_text(PLANE)
    message = execute(*launcher(2), PLAIN, "run", "case.toml", "--out", "out", status=2).stderr
    assert message.count("--features mpi") == 1 and not Path("out").exists()


@pytest.mark.long
def test_no_rank_holds_the_grid_and_only_crossing_populations_are_sent():
    Path("case.toml").write_text(
        edited(BUSY, size=[12.8] * 3, cells=[128] * 3, end=0.0004, checkpoint_every=0.0002, formats=["vti"])
    )
    alone, shared = (
        report("run", "case.toml", "--out", "out", "--overwrite", ranks=ranks)["peak_memory_bytes"] for ranks in (1, 4)
    )
    assert shared < 0.34 * alone
    # Across each of two faces go 9 populations of speed one, and two planes of the one of speed two.
    assert report("bench", "--size", 16, "--samples", 1, ranks=2)["halo_bytes"] == 2 * 11 * 16 * 16 * 8
