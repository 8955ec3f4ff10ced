"""The Python package, against the command line. `cargo xtask test` installs it."""

import copy
import os
import pickle
import signal
import sys
import tarfile
import threading
import time
import tomllib
from pathlib import Path

import numpy as np
import pytest
from cases import BUSY, PLANE
from support import EXAMPLES, ROOT, contents, edited, execute, probes, refusal, run
from support import stablb as command

import stablb


def test_the_source_distribution_holds_what_a_build_needs():
    execute(sys.executable, "-m", "maturin", "sdist", "--out", Path.cwd(), cwd=ROOT / "python")
    with tarfile.open(next(Path().glob("*.tar.gz"))) as archive:
        names = {name.split("/", 1)[1] for name in archive.getnames()}
    assert {"install/backend.py", "Cargo.lock", "templates/kernel.c.tera", "licences/LICENSE-MIT"} <= names


def test_the_tutorial_runs():
    printed = execute(sys.executable, "-W", "error::UserWarning", EXAMPLES / "tutorial.py").stdout
    assert "passed=True, exact=True" in printed and Path("scattering.png").exists()
    assert "Proven" in execute(Path(sys.executable).with_name("stablb"), "verify", "kernels/lee.json").stdout


def test_a_scheme_has_the_bytes_of_the_command_line():
    scheme = stablb.derive(mach=np.array([0.3, 0.2]), tau="3/5", lang=("c", "rust"), local=True, name="duct")
    scheme.write("ours")
    command(
        "gen", "--mach", "0.3,0.2", "--tau", "3/5", "--lang", "c,rust", "--local", "--name", "duct", "--out", "theirs"
    )
    assert contents("ours") == contents("theirs") and scheme.verify() and not scheme.verify().exact
    assert (stablb.load("theirs/duct.json").matrix == scheme.matrix).all() and "D2Q13" in repr(scheme)


def test_the_analysis_and_the_stepper_agree_with_the_matrix():
    scheme, k = stablb.derive(u0=(0.1, -0.2), tau=0.6), np.array([0.3, 0.1])
    values = np.linalg.eigvals(scheme.matrix * np.exp(-1j * scheme.velocities @ k))
    found, scale = scheme.analyze([k, 2 * k]), np.linalg.norm(k) * np.sqrt(scheme.cs2)
    errors = -np.angle(values) - (scheme.u0 @ k + scale)
    assert found.radius[0] == pytest.approx(abs(values).max()) and abs(found.phase_error[0]) == pytest.approx(
        abs(errors).min() / scale
    )
    stepper = stablb.Stepper(scheme, (7, 5))
    stepper.populations = f = np.random.default_rng(0).normal(size=(13, 7, 5))
    stepper.step()
    streamed = [np.roll(population, c, (0, 1)) for population, c in zip(f, scheme.velocities, strict=True)]
    assert stepper.populations == pytest.approx(np.tensordot(scheme.matrix, streamed, 1))
    stepper.moments = f[:3]
    assert stepper.moments == pytest.approx(f[:3]) and stepper.energy == pytest.approx(
        (stepper.populations.T**2 / scheme.weights).sum()
    )


@pytest.mark.filterwarnings("ignore::stablb.StablbWarning")
@pytest.mark.parametrize(
    "text", [BUSY, (EXAMPLES / "cases/cylinder-in-flow.toml").read_text().split("[output]")[0]], ids=["3D", "wind"]
)
def test_results_equal_those_of_the_command_line_to_the_bit(text):
    final = run(text)
    before = sorted(Path().rglob("*"))
    for result in (stablb.run("case.toml"), stablb.run(tomllib.loads(text))):
        assert all(np.array_equal(getattr(result, name), values) for name, values in final.items())
        assert all(
            np.array_equal(probe.p, probes()[f"{name}.p"]) and np.array_equal(probe.t, probes()["t"])
            for name, probe in result.probes.items()
        )
    assert sorted(Path().rglob("*")) == before and len(result.probes) > 1


@pytest.mark.filterwarnings("ignore::stablb.StablbWarning")
@pytest.mark.parametrize(
    "arrange",
    [np.ascontiguousarray, np.asfortranarray, lambda array: array[::-1].astype(">f8")[::-1]],
    ids=["C", "F", "view"],
)
def test_arrays_stand_for_files_in_any_memory_order(arrange):
    x, y = np.meshgrid(np.arange(60) + 0.5, np.arange(40) + 0.5, indexing="ij")
    times = np.linspace(0, 40, 200)
    given = {
        "blob": np.exp(-((x - 15) ** 2 + (y - 22) ** 2) / 20),
        "speed": 1 + 0.1 * np.sin(x * np.pi / 30),
        "mask": np.hypot(x - 40, y - 18) < 7,
        "signal": np.column_stack([times, np.sin(times / 5) ** 3]),
    }

    def case(blob, speed, mask, signal):
        return {
            "medium": {"sound_speed": speed, "density": 1},
            "grid": {"size": np.array([60, 40]), "cells": (60, 40)},
            "time": {"end": 40},
            "initial": {"p": blob},
            "body": [{"mask": mask}],
            "source": [{"shape": blob, "mass": signal}],
        }

    for name, values in given.items():
        np.savez(name, values)
    np.savetxt("signal.csv", given["signal"])
    from_files = stablb.run(case("blob.npz", Path("speed.npz"), "mask.npz", "signal.csv"))
    arrays = case(**{name: arrange(array) for name, array in given.items()})
    assert np.array_equal(stablb.run(arrays).p, from_files.p) and (from_files.fluid != given["mask"]).all()
    arrays["medium"] = {"density": 1, "file": {"x": x[:, 0], "sound_speed": given["speed"][:, 0]}}
    assert np.array_equal(stablb.run(arrays).p, from_files.p)
    with pytest.raises(stablb.InputError, match=r"`initial.p`.*shape \[40, 60\]"):
        stablb.run(arrays | {"initial": {"p": given["blob"].T}})


def test_errors_and_warnings_have_the_messages_of_the_command_line():
    Path("case.toml").write_text(edited(PLANE, density=-1))
    with pytest.raises(stablb.InputError) as error:
        stablb.run("case.toml")
    assert refusal("run", "case.toml", "--dry-run") == f"error: {error.value}\n"
    with pytest.raises(stablb.NoOperatorError) as error:
        stablb.derive(u0=(0.9, 0.9, 0.9))
    assert refusal("gen", "--u0", "0.9,0.9,0.9", status=3) == f"error: {error.value}\n"
    Path("case.toml").write_text(edited(PLANE, mass='"sin(12*t)"'))
    with pytest.warns(stablb.StablbWarning) as caught:
        stablb.run("case.toml")
    assert str(caught[0].message) in command("run", "case.toml", "--dry-run").stdout


@pytest.mark.filterwarnings("ignore::stablb.StablbWarning")
def test_another_thread_can_run_and_ctrl_c_stops_with_a_checkpoint(capsys):
    case = tomllib.loads(edited(PLANE, end=1e6, every=1e6, checkpoint_every=1e6))

    def interrupt():
        while not Path("out/probes.csv").exists():
            time.sleep(0.01)
        time.sleep(2.5)
        os.kill(os.getpid(), signal.SIGINT)

    # A shell that starts the tests in the background has them ignore the signal.
    signal.signal(signal.SIGINT, signal.default_int_handler)
    threading.Thread(target=interrupt, daemon=True).start()
    with pytest.raises(KeyboardInterrupt):
        stablb.run(case, "out", threads=1)
    assert "stepping: 0%" in capsys.readouterr().err
    seen = []
    with pytest.raises(ZeroDivisionError):
        stablb.run(case, "out", resume=True, progress=lambda _, done, total: seen.append(done) or 1 / 0)
    assert seen[0] > 0


def test_the_stubs_match_the_native_module():
    Path("allowed.txt").write_text("stablb._native.__all__\n")
    execute(
        sys.executable,
        "-m",
        "mypy.stubtest",
        "stablb._native",
        "--ignore-disjoint-bases",
        "--allowlist",
        "allowed.txt",
        "--ignore-unused-allowlist",
    )


class Labelled:
    """Stands for any array that is no ndarray."""

    def __init__(self, values):
        self.values = values

    def __array__(self, dtype=None, copy=None):
        return self.values


@pytest.mark.parametrize("convert", [Labelled, np.ndarray.tolist])
def test_whatever_converts_to_an_array_counts_as_one(convert):
    x, t = np.arange(40) / 40, np.arange(200) / 200

    def final(convert, size):
        bump = np.outer(np.sin(np.pi * x) ** 8, np.ones(30))
        case = {
            "medium": {"sound_speed": convert(1 + 0.1 * bump), "density": 1, "flow": [convert(0.01 * bump), 0]},
            "grid": {"size": convert(size), "cells": [40, 30]},
            "time": {"end": 0.05},
            "initial": {"p": convert(bump)},
            "source": [{"shape": convert(bump), "mass": convert(np.c_[t, np.sin(t)])}],
        }
        return stablb.run(case).p

    wanted = final(np.asarray, np.array([0.4, 0.3]))
    assert final(convert, np.array([0.4, 0.3], "f4")) == pytest.approx(wanted, abs=1e-6)


@pytest.mark.parametrize("duplicate", [copy.deepcopy, lambda value: pickle.loads(pickle.dumps(value))])
def test_schemes_and_steppers_can_be_copied(duplicate):
    scheme = stablb.derive(mach=(0.1, 0), exact=True)
    stepper = stablb.Stepper(duplicate(scheme), (8, 8), precision="f32")
    stepper.moments = np.random.default_rng(0).random((3, 8, 8))
    other = duplicate(stepper)
    assert (duplicate(scheme).matrix == scheme.matrix).all() and duplicate(scheme).verify().exact
    stepper.step(5), other.step(5)
    assert (other.populations == stepper.populations).all()


def test_a_process_that_is_forked_after_a_run_can_run_too():
    script = """
import multiprocessing, stablb
def run(radius):
    case = {"medium": {"sound_speed": "1 + 0.01*sin(pi*x)", "density": 1}, "time": {"end": 0.1},
            "grid": {"size": [2, 2], "cells": [64, 64]}, "initial": {"p": "1"},
            "body": [{"sphere": {"centre": [1, 1], "radius": radius}}]}
    return int(stablb.run(case, threads=2).fluid.sum())
first = run(0.3)
with multiprocessing.get_context("fork").Pool(1) as pool:
    assert pool.map_async(run, [0.3]).get(60) == [first]
"""
    execute(sys.executable, "-c", script)


@pytest.mark.parametrize("work", ["analyze", "plan"])
def test_ctrl_c_stops_long_work_before_its_end(work):
    """Left alone, each would take minutes."""
    script = f"""
import os, signal, threading, numpy as np, stablb
signal.signal(signal.SIGINT, signal.default_int_handler)
scheme = stablb.derive(mach=(0.1, 0.05, 0.2))
case = dict(medium=dict(sound_speed=1, density=1), grid=dict(size=[1] * 3, cells=[400] * 3), time=dict(end=0),
            body=[dict(distance="sin(300*x) * sin(300*y) * sin(300*z) + 0.9")])
threading.Timer(0.5, os.kill, (os.getpid(), signal.SIGINT)).start()
try:
    scheme.analyze(np.ones((300_000, 3))) if {work == "analyze"} else stablb.run(case, threads=1)
except KeyboardInterrupt:
    os._exit(7)
"""
    execute(sys.executable, "-c", script, status=7, timeout=30)


def test_derive_warns_as_gen_does():
    with pytest.warns(stablb.StablbWarning, match="anisotropic"):
        stablb.derive(mach=(0, 0), tau=0.6, weights="paper")


def test_a_model_may_be_a_dict_with_an_array_for_a_parameter():
    path = EXAMPLES / "models/shallow-water.toml"
    model = tomllib.loads(path.read_text())
    scheme = stablb.derive(model=model, dx=1000, exact=True)
    command("gen", "--model", path, "--dx", 1000)
    assert (scheme.matrix == stablb.load("lee.json").matrix).all() and scheme.verify().energy == "is conserved"
    assert (stablb.derive(model={"flux": {"fields": ["a", "b"], "x": np.array([[0, 1], [4, 0]])}}).dt) < 0.5

    x = (np.arange(64) + 0.5) * 1000
    case = {
        "grid": {"size": [64e3, 8e3], "cells": [64, 8]},
        "time": {"end": 500},
        "scheme": {"dispersion": "corrected"},
        "initial": {"h": "cos(2*pi*x/64e3)"},
        "probe": [{"name": "buoy", "position": [1e4, 4e3]}],
    }
    depths = (f"40 + 10*sin({2 * np.pi / 64e3}*x)", np.outer(40 + 10 * np.sin(2 * np.pi * x / 64e3), np.ones(8)))
    first, second = (stablb.run(case | {"model": {"file": model, "parameters": {"H": depth}}}) for depth in depths)
    assert first.h == pytest.approx(second["h"], abs=1e-4) and abs(first.probes["buoy"]["v"]).max() > 0
    with pytest.raises(stablb.InputError, match="not linear"):
        stablb.derive(model={"dimension": 1, "equations": {"u": "u*dx(u)"}})
