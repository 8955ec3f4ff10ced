"""Arrows point one way: between the files of a crate, and between crates."""

import re
import tomllib
from graphlib import CycleError, TopologicalSorter
from pathlib import Path

import pytest
from support import MEMBERS, ROOT

WORKSPACE = tomllib.loads((ROOT / "Cargo.toml").read_text())["workspace"]["dependencies"]
CRATES = ("base", "stepper", "physics", "pml", "open", "space", "sections", "case", "output", "analysis")
LAYERS = [*(f"runtime/{name}" for name in CRATES), "runtime"]


def expanded(tree):
    """The paths of a `use` tree such as `a::{b, c::{d, e}}`."""
    while inner := re.search(r"((?:\w+::)+)\{([^{}]*)\}", tree):
        paths = ",".join(inner[1] + part.strip() for part in inner[2].split(",") if part.strip())
        tree = tree[: inner.start()] + paths + tree[inner.end() :]
    return [path.split(" as ")[0].strip().split("::") for path in tree.split(",")]


def imports(folder):
    """For each module, the others that it names outside its tests. Declaring one with `mod` is no use of it."""
    files = {
        tuple(
            part for part in path.relative_to(folder).with_suffix("").parts if part not in ("mod", "lib", "main")
        ): path
        for path in folder.rglob("*.rs")
    }
    graph = {module: set() for module in files}
    for module, file in files.items():
        code = re.sub(r"//.*", "", file.read_text().split("#[cfg(test)]\nmod tests {")[0])
        paths = [path for tree in re.findall(r"\buse\s+([^;]+);", code) for path in expanded(tree)]
        paths += [path.split("::") for path in re.findall(r"\b\w+(?:::\w+)+", re.sub(r"\buse\s+[^;]+;", "", code))]
        for path in paths:
            start = () if path[0] == "crate" else module[: len(module) - path.count("super")]
            whole = start + tuple(part for part in path if part not in ("crate", "super", "self"))
            target = max((other for other in files if whole[: len(other)] == other), key=len)
            # An exported macro is named at the root, wherever it is defined.
            if target != module and whole != ("reject",):
                graph[module].add(target)
    return graph


@pytest.mark.parametrize("package", [".", *MEMBERS])
def test_no_files_import_each_other(package):
    graph = imports(ROOT / package / "src")
    assert len(list(TopologicalSorter(graph).static_order())) == len(graph) > 0


def test_a_circle_would_be_found():
    sources = {
        "lib.rs": "mod a; mod b;",
        "a.rs": "use crate::{b::{C, inner::D}};",
        "b/mod.rs": "pub mod inner; pub struct C;",
        "b/inner.rs": "fn f() { super::super::a::g() }",
    }
    Path("b").mkdir()
    for name, text in sources.items():
        Path(name).write_text(text)
    with pytest.raises(CycleError):
        TopologicalSorter(imports(Path())).prepare()


def needed_by(package):
    """The project's crates that `package` depends on, directly or not."""
    listed = tomllib.loads((ROOT / package / "Cargo.toml").read_text()).get("dependencies", {})
    paths = {WORKSPACE[name]["path"] for name in listed if name.startswith("stablb-")}
    return paths.union(*map(needed_by, paths))


@pytest.mark.parametrize("package", ["support/signal", "support/geometry", "support/impedance"])
def test_signals_geometry_and_impedances_know_nothing_of_lattices(package):
    assert needed_by(package) <= {"support/input", "support/number", "support/lattice", "support/signal"}
    assert not any("stablb_lattice" in file.read_text() for file in (ROOT / package).rglob("*.rs"))


def test_each_layer_of_the_runtime_knows_only_those_below_it():
    for count, layer in enumerate(LAYERS):
        assert needed_by(layer).isdisjoint(LAYERS[count:])
    assert needed_by(LAYERS[-1]).issuperset(LAYERS[:-1])


@pytest.mark.parametrize("package", [".", *MEMBERS])
def test_no_crate_outgrows_its_job(package):
    assert 0 < sum(len(file.read_text().splitlines()) for file in (ROOT / package / "src").rglob("*.rs")) < 9000
