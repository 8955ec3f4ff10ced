"""Files as format 1 stored them. Every later release must open them, so never write them again."""

import shutil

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
