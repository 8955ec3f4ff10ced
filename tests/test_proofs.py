"""`gen --exact` and `verify`, against SymPy."""

import copy
import json
import re
import sys
from pathlib import Path

import numpy as np
import pytest
import sympy as sp
from support import EXAMPLES, execute, refusal, report, stablb

PAPER_FLOWS = [
    ",".join(f"{part}/sqrt(3)" for part in flow.split())
    for flow in ("3/20 1/10 1/5", "-1/4 1/4 1/2", "2/5 9/10 3/4", "3/4 5/8 1")
]


def load(path="lee.json"):
    return json.loads(Path(path).read_text())


def check_with_sympy(path, status=0):
    execute(sys.executable, EXAMPLES / "check_certificate.py", path, status=status)


@pytest.mark.parametrize("rule", ["paper", "accurate"])
@pytest.mark.parametrize(("flow", "lattice"), list(zip(PAPER_FLOWS, ["D3Q33"] * 3 + ["D3Q45"], strict=True)))
def test_the_papers_flows_are_proven(flow, lattice, rule):
    found = report("gen", "--u0", flow, "--exact", "--weights", rule)
    assert (found["lattice"], found["weights_rule"], found["proven"]) == (lattice, rule, True)
    assert any("sqrt(3)" in weight for weight in load()["exact"]["weights"])
    said = stablb("verify", "lee.json").stdout
    assert all(words in said for words in ("Proven", "H^2 = H: exactly", "program = operator: exactly", "at run time"))
    check_with_sympy("lee.json")


@pytest.mark.parametrize(
    "flags",
    [
        ["--mach", "0.5,0"],
        ["--mach", "0.5/sqrt(2),0.5/sqrt(2)", "--tau", "runtime"],
        ["--mach", "0.123456789", "--tau", "0.51"],
        ["--u0", "1e-12,0.1,-1e-12"],
        ["--u0", "0." + "123456789" * 30 + ",1/7,1/11"],
        ["--u0", "0.1,0.05,0.02", "--model", EXAMPLES / "models/euler-energy-3d.toml"],
        ["--u0", "0,0", "--model", EXAMPLES / "models/bgk-d2q9.toml"],
    ],
)
def test_other_schemes_are_proven(flags):
    stablb("gen", *flags, "--exact")
    assert report("verify", "lee.json")["exact"]
    check_with_sympy("lee.json")


@pytest.mark.parametrize(("flow", "optimum"), [("0.1,0.05,0.2", "3900/23"), ("0.3,0,0", "78000/343"), ("0,0,0", "78")])
def test_the_exact_optima(flow, optimum):
    assert (
        report("gen", "--u0", flow, "--lattice", "D3Q33", "--exact", "--weights", "paper")["paper_optimum_exact"]
        == optimum
    )
    assert 1 / min(map(sp.Rational, load()["exact"]["weights"])) == sp.Rational(optimum)


@pytest.mark.parametrize(
    ("flags", "forced"),
    [
        (["--u0", PAPER_FLOWS[3], "--lattice", "D3Q33"], "11/24 - 29/108*sqrt(3)"),
        (["--u0", "0,0,0", "--lattice", "D3Q7"], "0"),
        (["--u0", "1e-12,0,0", "--lattice", "D3Q27"], "-1"),
        (["--u0", "0.1,0", "--model", EXAMPLES / "models/bgk-d2q9.toml"], "-1"),
    ],
)
def test_refutations_are_printed_saved_and_checked(flags, forced):
    message = refusal("gen", *flags, "--exact", status=3)
    file = load("lee.refutation.json")
    assert (
        file["refutation"]["sum"] == forced
        and file["refutation"]["polynomial"] in message
        and "What would work" in message
    )
    assert "Refuted" in stablb("verify", "lee.refutation.json").stdout
    check_with_sympy("lee.refutation.json")
    file["refutation"]["sum"] += " - 1e-30"
    Path("false.json").write_text(json.dumps(file))
    assert "p >= 0" in refusal("verify", "false.json", status=1)
    check_with_sympy("false.json", status=1)


@pytest.mark.parametrize("rule", ["paper", "accurate"])
@pytest.mark.parametrize("distance", ["1e-9", "1e-13", "1e-30"])
def test_flows_at_the_edge_get_the_right_verdict(distance, rule):
    # Along an axis, D3Q19 has weights below Mach 1 and no further.
    for mach, status in [(f"1-{distance}", 0), ("1", 3), (f"1+{distance}", 3)]:
        flags = ["gen", "--mach", f"{mach},0,0", "--lattice", "D3Q19", "--weights", rule]
        stablb(*flags, "--exact", status=status)
        stablb("verify", "lee.refutation.json" if status else "lee.json")
        if distance != "1e-30":
            assert stablb(*flags, "--out", "float", status=None).returncode in (
                {status} if distance == "1e-9" else {status, 1}
            )


@pytest.mark.long
def test_bisecting_to_an_oblique_edge_finds_proofs_on_both_sides():
    inside, outside = sp.Rational(1, 2), sp.Integer(1)
    for _ in range(36):
        middle = (inside + outside) / 2
        flags = [
            "gen",
            "--mach",
            f"3/4*{middle},5/8*{middle},{middle}",
            "--lattice",
            "D3Q33",
            "--weights",
            "paper",
            "--lang",
            "c",
        ]
        status = stablb(*flags, "--exact", status=None).returncode
        assert status in (0, 3) and stablb(*flags, "--out", "float", status=None).returncode in (status, 1)
        inside, outside = (middle, outside) if status == 0 else (inside, middle)
    check_with_sympy("lee.json")
    check_with_sympy("lee.refutation.json")


def test_any_change_to_a_certificate_fails():
    stablb("gen", "--u0", "1/20*sqrt(3),0,0.1", "--exact", "--out", "good", "--lang", "c")
    good = load("good/lee.json")
    places = [("exact", "weights", i) for i in range(33)] + [("exact", "u0", a) for a in range(3)] + [("exact", "cs2")]
    places += [("velocities", i, i % 3) for i in range(33)] + [("weights", 5), ("u0", 1), ("cs2",), ("tau",)]
    for *path, last in places:
        file = holder = copy.deepcopy(good)
        for key in path:
            holder = holder[key]
        value = holder[last]
        holder[last] = {
            str: lambda x: x + " + 1e-30",
            int: lambda x: x + 1,
            float: lambda x: np.nextafter(x, 9),
        }[type(value)](value)
        Path("bad.json").write_text(json.dumps(file))
        assert "bad.json fails: " in refusal("verify", "bad.json", status=1), (path, last)
        if last == 0 and isinstance(value, str):
            check_with_sympy("bad.json", status=1)


def test_each_failure_is_named():
    stablb("gen", "--u0", "0.1,0.05", "--out", "good")
    good = load("good/lee.json")
    changes = {
        "tau >= 1/2": {"tau": 0.4},
        "positive weights": {"weights": [-weight for weight in good["weights"]]},
        "prescribed equilibrium moments": {"cs2": 0.3333},
        "velocities": {"lattice": "D2Q9"},
    }
    for name, change in changes.items():
        Path("bad.json").write_text(json.dumps(good | change))
        assert refusal("verify", "bad.json", status=1).strip().endswith(f"fails: {name}")


def test_a_float_operator_is_never_called_proven():
    assert "proven" not in stablb("gen", "--u0", "0.1,0.05").stdout.lower()
    said = stablb("verify", "lee.json").stdout
    assert "tolerance of 1e-10" in said and "proven" not in said.lower()


def test_files_that_are_no_certificate_exit_2():
    stablb("gen", "--u0", "0.1,0.05", "--exact")
    text, good = Path("lee.json").read_text(), load()
    others = [
        good | {"format": 99},
        good | {"weights": [1]},
        good | {"name": "../x"},
        good | {"exact": good["exact"] | {"cs2": "x"}},
    ]
    for content in [
        "",
        text[:-3],
        text[:99],
        "[]",
        '{"name": "npm"}',
        "[" * 100_000,
        *map(json.dumps, others),
    ]:
        Path("bad.json").write_text(content)
        assert "bad.json" in refusal("verify", "bad.json")


@pytest.mark.parametrize(
    "flags",
    [["--u0", "sqrt(2)/9,sqrt(3)/9"], ["--mach", "0.1,sqrt(2)/9"], ["--u0", "sqrt(2)/9", "--tau", "sqrt(3)"]],
)
def test_two_unrelated_roots_are_refused(flags):
    assert "two unrelated roots" in refusal("gen", *flags, "--exact")


@pytest.mark.parametrize("ending", ["rs", "h", "c", "cuh", "f90"])
def test_a_kernel_that_no_longer_matches_is_reported(ending):
    stablb("gen", "--u0", "0.1,0.05", "--exact", "--lang", "rust,cuda,fortran")
    path = Path(f"lee.{ending}")
    path.write_text(path.read_text().replace("+ x", "- x", 1).replace("0.0", "0.1", 9))
    assert refusal("verify", "lee.json", status=1).strip().endswith(f"fails: kernel file lee.{ending}")


def test_constants_are_correctly_rounded_and_the_growth_bound_holds():
    stablb("gen", "--u0", "3/20/sqrt(3),0.1", "--exact")
    file, header = load(), Path("lee.h").read_text()
    weights = [sp.sympify(text) for text in file["exact"]["weights"]]
    moments = sp.Matrix([[1, *velocity] for velocity in file["velocities"]]).T
    root = sp.diag(*(sp.sqrt(weight).evalf(60) for weight in weights))
    inverse = (moments * root**2 * moments.T).inv()
    for growth, kind in zip(report("verify", "lee.json")["growth"], (np.float64, np.float32), strict=True):
        body = re.search(rf"void lee_collide_{growth['precision']}\(.*?\n(.*?)\n}}", header, re.S)[1]
        literal = r"(\d+\.\d+(?:e-?\d+)?|\d+e-?\d+)f?"
        exact = [
            sp.Integer(2),
            *(2 * weight.evalf(60) for weight in weights),
            *(abs(entry) for entry in inverse),
        ]
        nearest = {kind(str(sp.N(value, 40))) for value in exact}
        # The constants of f32 are moved a little, to conserve the moments.
        slack = 0 if kind is np.float64 else 16 * np.finfo(kind).eps
        for value in map(kind, re.findall(literal, body)):
            assert any(abs(value - number) <= slack * number for number in nearest), value
        # The C statements are Python too, once types and comments are gone.
        code = re.sub(literal, lambda match, kind=kind: f"Rational({float(kind(match[1]))!r})", body)
        code = re.sub(r"(?m)^ *(const )?(double |float )?|//.*", "", code)
        columns = sp.eye(13).tolist()
        for column in columns:
            exec(code, {"Rational": sp.Rational, "f": column})
        balanced = root.inv() * sp.Matrix(columns).T * root
        true_growth = np.linalg.eigvalsh(np.array(balanced.T * balanced - sp.eye(13), dtype=float)).max()
        assert true_growth <= growth["per_step"] < 20 * np.finfo(kind).eps


def test_the_last_line_names_kernels_that_went_unchecked_and_strict_fails_on_them():
    stablb("gen", "--mach", "0.5,0", "--lang", "c", "--exact")
    assert "Not checked" not in stablb("verify", "lee.json", "--strict").stdout
    Path("lee.c").unlink()
    Path("lee.h").write_text(Path("lee.h").read_text().replace("jy -= ", "jy += ", 1))
    Path("lee.json").write_text(json.dumps(load() | {"generator": "stablb 0.1.0"}))
    last = stablb("verify", "lee.json").stdout.splitlines()[-1]
    assert "Not checked: the code of lee.h" in last and "lee.c (it is missing)" in last
    assert "unchecked" in refusal("verify", "lee.json", "--strict", status=1)


@pytest.mark.parametrize("key", ["weights", "u0", "cs2", "tau"])
def test_the_example_checker_compares_the_plain_numbers_too(key):
    stablb("gen", "--mach", "0.5,0", "--lang", "c", "--exact")
    Path("lee.json").write_text(json.dumps(load() | {key: (-np.array(load()[key])).tolist()}))
    check_with_sympy("lee.json", status=1)
