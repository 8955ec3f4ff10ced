"""`stablb gen` and the command line at large."""

import json
import re
import resource
import shlex
import shutil
from pathlib import Path

import pytest
from support import EXAMPLES, FULL, MEMBERS, PLAIN, ROOT, contents, execute, refusal, report, stablb


def test_the_operator_file_has_the_promised_fields():
    assert report("gen", "--u0", "-0.1,0.2,0")["files"] == ["lee.json", "lee.rs", "lee.h", "lee.c", "lee.cuh"]
    file = json.loads(Path("lee.json").read_text())
    assert (file["format"], file["lattice"], file["u0"], file["cs2"], file["tau"]) == (
        1,
        "D3Q33",
        [-0.1, 0.2, 0],
        1 / 3,
        0.5,
    )
    assert len(file["velocities"]) == len(file["weights"]) == 33
    assert sum(file["weights"]) == pytest.approx(1, abs=1e-15)


def test_the_command_in_a_header_gives_the_same_bytes():
    shutil.copy(EXAMPLES / "models/advection-diffusion.toml", "it's é??.toml")
    flags = [
        "--u0",
        "1/10, -sqrt(2)/9",
        "--model",
        "it's é??.toml",
        "--param",
        "spread=1/4",
        "--tau",
        "runtime",
        "--exact",
    ]
    stablb("gen", *flags, "--lang", "fortran,cuda,rust", "--name", "Flow_1", "--out", "first")
    command = Path("first/Flow_1.h").read_text().splitlines()[1].removeprefix("//   stablb")
    execute("bash", "-c", f"{shlex.quote(str(FULL))} {command} --out second")
    assert len(contents("first")) == 6 and contents("first") == contents("second")


def test_the_sample_kernels_are_fresh():
    sample = EXAMPLES / "kernels"
    command = json.loads((sample / "lee.json").read_text())["command"]
    stablb(*shlex.split(command)[1:])
    assert contents(".") == contents(sample), f"run `{command} --out examples/kernels`"


@pytest.mark.parametrize(
    ("flags", "status", "cause"),
    [
        ("--u0 0.9,0.9,0.9", 3, "no stable operator"),
        ("--u0 0.1,0.1 --lattice D2Q9", 3, "D2Q13"),
        ("--u0 999,0 --cs2 1e-6", 3, "no stable operator"),
        ("--u0 0,0 --tau 0.49", 2, "tau >= 1/2"),
        ("--u0 0,0 --tau -1", 2, "tau >= 1/2"),
        ("--u0 0,0,0,0", 2, "4 components"),
        ("--u0 0,0 --lattice D3Q33", 2, "2 components"),
        ("--u0 0.1,,0", 2, "expected a number"),
        ("--u0 NaN,0", 2, "not a finite number"),
        ("--u0 0/0,0", 2, "divides by zero"),
        ("--u0 1e308*10,0", 2, "not a finite number"),
        ("--u0 1e9,0", 2, "limit"),
        ("--u0 0,0 --cs2 -1", 2, "cs2"),
        ("--u0 0,0 --mach 0,0", 2, "cannot be used with"),
        ("--u0 0,0,0 --lattice D3Q34", 2, "did you mean `D3Q33`"),
        ("--u0 0,0 --name 2fast", 2, "no identifier"),
        ("--u0 0,0 --name ../x", 2, "no identifier"),
        ("--u0 0,0 --name fn", 2, "no identifier"),
        ("--u0 0,0 --lang c,cobol", 2, "unknown language"),
        ("--u0 0,0 --precision f16", 2, "unknown precision"),
        ("--u0 0,0 --weights best", 2, "accurate, paper"),
        ("--u0 0,0 --model absent.toml", 2, "absent.toml"),
        ("--u0 0,0 --param a=1", 2, "--model"),
        ("--u0 0.1,0.1,0 --order lbmpy", 2, "has an order only for"),
    ],
)
def test_a_failed_command_names_the_cause_and_leaves_earlier_output(flags, status, cause):
    stablb("gen", "--u0", "0,0")
    before = contents(".")
    assert cause in refusal("gen", *flags.split(), status=status)
    assert contents(".") == before


def test_a_full_disk_leaves_all_earlier_files():
    stablb("gen", "--u0", "0,0")
    before = contents(".")
    limit = lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (9000, 9000))  # noqa: E731
    assert "cannot write" in refusal("gen", "--u0", "0.1,0.1,0.1", status=1, preexec_fn=limit)
    assert contents(".") == before


def test_the_advice_after_a_refusal_works():
    message = refusal("gen", "--mach", "3/4,5/8,1", "--lattice", "D3Q33", status=3)
    flow = [float(part) for part in re.search(r"Mach \((.*)\)", message)[1].split(",")]
    assert "the lattice D3Q45" in message
    stablb("gen", "--mach", ",".join(map(str, flow)), "--lattice", "D3Q33")
    refusal("gen", "--mach", ",".join(str(1.002 * part) for part in flow), "--lattice", "D3Q33", status=3)


def velocities(*flags):
    stablb("gen", *flags, "--lang", "c")
    return [tuple(velocity) for velocity in json.loads(Path("lee.json").read_text())["velocities"]]


@pytest.mark.parametrize("name", ["D2Q9", "D3Q7", "D3Q15", "D3Q19", "D3Q27"])
def test_the_lbmpy_order_is_that_of_lbmpy(name):
    from lbmpy import LBStencil

    flags = [
        "--u0",
        ",".join("0" * int(name[1])),
        "--lattice",
        name,
        "--cs2",
        "1/4" if name == "D3Q7" else "1/3",
    ]
    assert velocities(*flags, "--order", "walberla") == list(LBStencil(name).stencil_entries)


@pytest.mark.parametrize("name", ["D2Q9", "D3Q15", "D3Q19", "D3Q27"])
def test_the_other_orders_pair_opposites_as_their_codes_require(name):
    flags = ["--mach", "0.3" + ",0" * (int(name[1]) - 1), "--lattice", name]
    palabos, fluidx3d = (velocities(*flags, "--order", host)[1:] for host in ("palabos", "fluidx3d"))
    half = len(palabos) // 2
    assert [tuple(-c for c in velocity) for velocity in palabos[:half]] == palabos[half:]
    assert [tuple(-c for c in velocity) for velocity in fluidx3d[::2]] == fluidx3d[1::2]
    stablb("verify", "lee.json")


@pytest.mark.parametrize("isa", ["avx512", "avx2", "portable"])
def test_the_trial_reports_each_instruction_set_or_that_it_is_absent(isa):
    done = stablb("gen", "--u0", "0.1,0.05", "--trial", "--json", env={"STABLB_ISA": isa}, status=None)
    if {"avx512": "avx512f", "avx2": "avx2", "portable": "processor"}[isa] not in Path("/proc/cpuinfo").read_text():
        assert done.returncode == 2 and "lacks" in done.stderr
        return
    found = json.loads(done.stdout)
    assert found["isa"] == isa and "run-time coefficients" in found["kernel"]
    assert 1e-4 < found["error"] < 4.6e-3 and abs(found["energy_drift"]) < 1e-12


def test_a_custom_model_runs_the_trial_on_the_general_loop():
    found = report("gen", "--u0", "0.1,0.05", "--model", EXAMPLES / "models/euler-energy-2d.toml", "--trial")
    assert found["kernel"] == "general loop" and 1e-6 < found["error"] < 1e-2


def test_a_model_that_leaves_a_flux_open_gets_a_warning():
    stablb("init", "model")
    assert stablb("gen", "--u0", "0.1,0", "--model", "model.toml").stderr == ""
    Path("model.toml").write_text(Path("model.toml").read_text().replace('"cy" =', '"cy^2" = "phi/3" #'))
    assert "flux of `phi`" in stablb("gen", "--u0", "0.1,0", "--model", "model.toml").stderr
    assert "flux of `phi`" in report("gen", "--u0", "0.1,0", "--model", "model.toml")["warnings"][0]


def test_bench_reports_what_was_asked_for_and_medians_of_its_samples():
    """The arithmetic of the figures is tested with a set clock, in src/studies/speed.rs."""
    found = report("bench", "--lattice", "D3Q19", "--precision", "f32", "--size", 17, "--threads", 3, "--samples", 3)
    asked = {"lattice": "D3Q19", "precision": "f32", "cells": [17] * 3, "threads": 3, "bytes_per_cell": 152}
    assert {key: found[key] for key in asked} == asked
    for figure, samples in (("mlups", "mlups_samples"), ("bandwidth_gbs", "bandwidth_samples")):
        assert len(set(found[samples])) == 3 and found[figure] == sorted(found[samples])[1]
    assert "memory" in refusal("bench", "--size", 9000)


def test_a_build_without_features_says_how_to_get_them():
    assert "--features exact" in execute(PLAIN, "gen", "--u0", "0,0", "--exact", status=2).stderr
    stablb("gen", "--u0", "0,0", "--exact")
    assert "--features exact" in execute(PLAIN, "verify", "lee.json", status=2).stderr
    execute(PLAIN, "analyze", "lee.json", "--points", 4)


def test_init_writes_starters_that_work_and_overwrites_nothing():
    stablb("init")
    stablb("init", "model")
    plan = report("run", "case.toml", "--dry-run")
    assert plan["steps"] == round(343 / plan["cs2"] ** 0.5) and plan["dispersion"] == "corrected"
    stablb("gen", "--u0", "0.1,0.05", "--model", "model.toml")
    assert "exists already" in refusal("init")


def test_completions_know_the_flags():
    Path("stablb.bash").write_text(stablb("completions", "bash").stdout)
    script = ". stablb.bash; COMP_WORDS=(stablb gen --wei) COMP_CWORD=2; _stablb stablb --wei gen; echo $COMPREPLY"
    assert execute("bash", "-c", script).stdout.strip() == "--weights"


def test_every_package_carries_the_licences():
    for package in set(MEMBERS) - {"xtask"}:
        folder = ROOT / ("python/licences" if package == "python" else package)
        assert contents(folder, "LICENSE-*") == contents(ROOT, "LICENSE-*") != {}


@pytest.mark.parametrize("name", ["duct.c", "duct.h", "duct.json", "duct.refutation.json"])
def test_a_file_that_stablb_did_not_generate_is_kept(name):
    flags = ["--mach", "2,2", "--exact"] if "refutation" in name else ["--u0", "0.1", "--lang", "c"]
    Path(name).write_text("{ the work of a week }")
    said = refusal("gen", *flags, "--name", "duct")
    assert name in said and "--out" in said
    assert {path.name: path.read_text() for path in Path().iterdir()} == {name: "{ the work of a week }"}
    # A build system may have made an empty one.
    Path(name).write_text("")
    for _ in range(2):
        stablb("gen", *flags, "--name", "duct", status=3 if "refutation" in name else 0)
    assert "stablb" in Path(name).read_text()
