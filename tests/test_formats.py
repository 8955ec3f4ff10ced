"""Files as earlier formats and releases stored them. Every later release must open them, so never write them again."""

import json
import re
import shutil
from pathlib import Path

import numpy as np
import pytest
from support import ROOT, report, stablb


def test_files_of_format_1_still_open():
    shutil.copytree(ROOT / "tests/format-1", ".", dirs_exist_ok=True)
    for name in ("lee.json", "scalar.json", "none.refutation.json"):
        stablb("verify", name)
    stablb("gen", "--u0", "0.1,0", "--model", "model.toml", "--out", "new")
    stored = dict(np.load("result/final.npz"))
    assert report("run", "case.toml", "--out", "result", "--resume")["first_step"] == 4
    assert np.load("result/final.npz")["p"] == pytest.approx(stored["p"], abs=1e-12)


def test_an_operator_file_of_format_2_still_opens():
    stablb("verify", ROOT / "tests/format-2/lee.json")
    for languages, number in (("c", 1), ("c,opencl", 2)):
        stablb("gen", "--u0", "0.1", "--lang", languages)
        assert json.loads(Path("lee.json").read_text())["format"] == number


def test_kernels_of_an_earlier_release_are_checked_by_their_numbers():
    shutil.copytree(ROOT / "tests/kernels-0.1.0", ".", dirs_exist_ok=True)
    assert stablb("verify", "lee.json").stdout.count("its code was not compared") == 5
    header = Path("lee.h").read_text()
    for constant in (r"\d\.\d{12,}", r"\d\.\d{6,}(?=f)"):
        Path("lee.h").write_text(re.sub(constant + r"(?=f? \*)", "0.123456", header, count=1))
        assert "no longer matches" in stablb("verify", "lee.json", status=1).stdout


def test_kernels_of_release_0_1_1_still_pass():
    assert stablb("verify", ROOT / "tests/kernels-0.1.1/lee.json").stdout.count("its code was not compared") == 3


def test_a_checkpoint_of_format_2_still_opens():
    shutil.copytree(ROOT / "tests/format-2", ".", dirs_exist_ok=True)
    stored = dict(np.load("result/final.npz"))
    assert report("run", "case.toml", "--out", "result", "--resume")["already_finished"]
    Path("result/finished.json").unlink()
    assert report("run", "case.toml", "--out", "result", "--resume")["first_step"] == 4
    assert np.load("result/final.npz")["p"] == pytest.approx(stored["p"], abs=1e-12)


@pytest.mark.parametrize("name", ["format-3/lee.json", "format-5/lee.json", "format-5/sized.json", "format-6/lee.json"])
def test_operator_files_of_later_formats_still_open(name):
    stablb("verify", ROOT / "tests" / name)


def test_a_corrected_run_of_release_0_1_1_resumes_with_its_own_operator():
    shutil.copytree(ROOT / "tests/corrected-0.1.1", ".", dirs_exist_ok=True)
    assert report("run", "case.toml", "--dry-run")["method"] == "fitted"
    found = report("run", "case.toml", "--out", "result", "--resume")
    assert (found["method"], found["lattice"]) == ("paper", "D2Q13") and found["first_step"] > 0
    assert np.load("result/final.npz")["p"] == pytest.approx(np.load("expected.npz")["p"], abs=1e-12)


def test_a_model_of_format_2_with_its_operator_and_its_checkpoint_still_opens():
    shutil.copytree(ROOT / "tests/format-7", ".", dirs_exist_ok=True)
    assert "Proven" in stablb("verify", "lee.json").stdout
    stablb("gen", "--model", "model.toml", "--out", "new")
    stored = dict(np.load("result/final.npz"))
    Path("result/finished.json").unlink()
    assert report("run", "case.toml", "--out", "result", "--resume")["first_step"] > 0
    assert np.load("result/final.npz")["h"] == pytest.approx(stored["h"], abs=1e-6)


def test_a_checkpoint_of_format_3_with_an_array_and_a_transform_still_opens():
    shutil.copytree(ROOT / "tests/format-3", ".", dirs_exist_ok=True)
    stored = {name: np.load(f"result/{file}.npz")[name] for file, name in (("final", "p_hat"), ("probes", "row.p"))}
    Path("result/finished.json").unlink()
    assert report("run", "case.toml", "--out", "result", "--resume")["first_step"] > 0
    assert np.load("result/final.npz")["p_hat"] == pytest.approx(stored["p_hat"], abs=1e-12)
    assert np.load("result/probes.npz")["row.p"] == pytest.approx(stored["row.p"], abs=1e-12)
