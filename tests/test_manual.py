"""The commands that the README, the docs and each --help show, and `cargo xtask gen`."""

import json
import os
import re
import shutil
import sys
from pathlib import Path

import numpy as np
import pytest
from cases import BUSY
from support import EXAMPLES, FULL, MEMBERS, ROOT, TARGET, edited, execute, run, stablb

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
MAIN_COMMAND = "cargo xtask gen --u0 0.1,0.05,0.2"
NOT_HERE = {
    MAIN_COMMAND: "has its own test below",
    "cargo xtask test": "is what is running",
    "cargo xtask validate": "runs the tests marked long",
    "cargo xtask cross": "is run by validate",
    "cargo xtask lint": "is run by .ci/run",
    "cargo xtask bench": "has its own test below, on a small grid",
    "cargo xtask install-check": "takes four release builds; .ci/run has its quick form",
    "cargo install": "is what install-check tries",
    "stablb converge --case 3 --out": "takes minutes; it is a long test in test_figures.py",
}


def run_as_a_user(commands):
    Path("bin").mkdir()
    Path("bin/stablb").symlink_to(FULL)
    shutil.copytree(EXAMPLES, "examples", ignore=shutil.ignore_patterns("target"))
    path = os.pathsep.join([str(Path("bin").resolve()), str(Path(sys.executable).parent), os.environ["PATH"]])
    for command in commands:
        status, words = re.search(r"# exit status (\d)", command), re.search(r'# prints "(.*)"', command)
        if not command.startswith(tuple(NOT_HERE)):
            done = execute("bash", "-c", command, status=int(status[1]) if status else 0, env={"PATH": path})
            assert not words or words[1] in done.stdout + done.stderr, command


def with_commands():
    for page in PAGES:
        is_slow = page.stem in (
            "answers",
            "cases",
            "embedding",
            "method",
            "mpi",
            "results",
            "sources",
            "validation",
            "walls",
        )
        yield pytest.param(page, id=page.name, marks=[pytest.mark.long] * is_slow)


@pytest.mark.parametrize("page", list(with_commands()))
def test_the_commands_of_a_page_work(page):
    blocks = re.findall(r"(?s)```sh\n(.*?)```", page.read_text())
    run_as_a_user(line for block in blocks for line in block.splitlines())


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_the_links_of_a_page_work(page):
    text = page.read_text()
    links = re.findall(r"\]\(([^)#]+)", text)
    assert links and all((page.parent / link).exists() for link in links)
    for link, anchor in re.findall(r"\]\(([^)#]*)#([^)]+)\)", text):
        headings = re.findall(r"(?m)^#+ (.*)", (page.parent / (link or page.name)).read_text())
        assert anchor in [re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings]


def test_the_readme_shows_what_its_first_commands_print():
    commands, shown = re.search(r"(?s)```sh\n(.*?)```\s*```text\n(.*?)```", PAGES[0].read_text()).groups()
    printed = [line for words in commands.splitlines()[1:] for line in stablb(*words.split()[1:]).stdout.splitlines()]
    assert set(shown.splitlines()) - set(printed) == {"..."}


def test_the_rust_of_the_library_page_runs():
    blocks = re.findall(r"(?s)```rust\n(.*?)```", (ROOT / "docs/library.md").read_text())
    body = "".join(f"{{\n{block}}}\n" for block in blocks)
    Path("page.rs").write_text(f"fn main() -> Result<(), Box<dyn std::error::Error>> {{\n{body}Ok(())\n}}")
    built = execute("cargo", "build", "--locked", "--package=stablb", "--message-format=json", cwd=ROOT).stdout
    artifacts = {item["target"]["name"]: item for item in map(json.loads, built.splitlines()) if "filenames" in item}
    crates = [f"--extern={name}={artifacts[name]['filenames'][0]}" for name in ("stablb_codegen", "stablb_runtime")]
    execute("rustc", "--edition=2024", "-Dwarnings", f"-L{TARGET}/debug/deps", *crates, "page.rs")
    assert len(blocks) == 4 and " dB" in execute("./page", env={"OUT_DIR": "."}).stdout and Path("lee.rs").exists()


def test_the_python_of_its_page_runs():
    blocks = re.findall(r"(?s)```python\n(.*?)```", (ROOT / "docs/python.md").read_text())
    assert "passed=True" in execute(sys.executable, "-c", "".join(blocks)).stdout and len(blocks) == 3


def test_the_files_shown_on_the_pages_work():
    for page, words in (("cases", ["run", "--out", "out"]), ("operators", ["gen", "--u0", "0.1,0", "--model"])):
        Path("shown.toml").write_text(re.search(r"(?s)```toml\n(.*?)```", (ROOT / f"docs/{page}.md").read_text())[1])
        assert "warning" not in str(stablb(*words, "shown.toml"))


def test_the_models_shown_on_the_pages_work():
    for page in ("README.md", "docs/equations.md"):
        model, *cases = re.findall(r"(?s)```toml\n(.*?)```", (ROOT / page).read_text())
        Path("equations.toml").write_text(model)
        assert "is conserved" in stablb("gen", "--model", "equations.toml").stdout
    Path("case.toml").write_text(cases[0])
    assert "warning" not in str(stablb("run", "case.toml", "--out", "out"))


@pytest.mark.long
def test_every_help_has_examples_that_work():
    commands = re.findall(r"(?m)^  (\w+)  ", stablb("--help").stdout)
    helps = [stablb(*words, "--help").stdout for words in [[], *([name] for name in commands if name != "help")]]
    examples = [re.findall(r"(?m)^  (stablb .*)", text) for text in helps]
    assert len(examples) == 10 and all(examples)
    run_as_a_user(sum(examples, []))


@pytest.mark.long
def test_the_benchmark_runs_on_a_small_grid():
    stablb("gen", "--u0", "0.1,0.05,0.2", "--name", "bench")
    flags = [
        "--baked",
        Path("bench.json").resolve(),
        "--size",
        24,
        "--sizes",
        1,
        "--rounds",
        1,
        "--error",
        0.3,
        "--out",
        ".",
    ]
    table = execute(sys.executable, ROOT / "xtask/bench/suite.py", "--stablb", FULL, *flags).stdout
    assert "| D3Q19 f64 | lbmpy D3Q19 f64 |" in table and Path("speed.png").exists()
    assert all(
        row in table for row in ("| D3Q33 in place, clang |", "| D3Q33 on the general loop |", "| At rest, f32 |")
    )


@pytest.mark.long
def test_xtask_gen_replaces_a_broken_kernel_and_runs_the_baked_one():
    # A copy, kept between runs, so that the checkout's own kernels and builds stay as they are.
    copy = TARGET / "checkout"
    for name in {"src", ".cargo", *(Path(member).parts[0] for member in MEMBERS)}:
        shutil.rmtree(copy / name, ignore_errors=True)
        shutil.copytree(ROOT / name, copy / name, ignore=shutil.ignore_patterns("__pycache__"))
    for name in ("Cargo.toml", "Cargo.lock", "build.rs"):
        shutil.copy2(ROOT / name, copy)
    local = copy / "kernels/local"
    shutil.rmtree(local)
    local.mkdir()
    (local / "lee.json").write_text('{"format": 1, "lattice"')
    (local / "lee.rs").write_text("not Rust")
    for name, ending, old, new in (("edited", "rs", "pub const D", "const D"), ("stale", "json", "0.5", "0.6")):
        stablb("gen", "--u0", "0.1", "--lang", "rust", "--name", name, "--out", local)
        (local / f"{name}.{ending}").write_text((local / f"{name}.{ending}").read_text().replace(old, new))
    for ending in ("rs", "json"):
        shutil.copy(ROOT / f"tests/kernels-0.1.0/lee.{ending}", local / f"old.{ending}")
    quick = {
        "CARGO_TARGET_DIR": TARGET / "checkout-target",
        "CARGO_PROFILE_RELEASE_OPT_LEVEL": 1,
        "CARGO_PROFILE_RELEASE_INCREMENTAL": "true",
    }
    done = execute(*MAIN_COMMAND.split(), "--json", cwd=copy, env=quick, timeout=3000)
    found = json.loads(done.stdout)
    for name, cause in (("lee", ""), ("edited", "changed"), ("stale", "is stale"), ("old", "release")):
        assert re.search(rf"local/{name}\.rs .*{cause}.*`cargo xtask gen --name {name}`", done.stderr), name
    assert found["kernel"] == "baked coefficients (lee)"
    assert found["files"][0] == "kernels/local/lee.json" and found["residual"] < 1e-14
    assert 1e-3 < found["error"] < 4.6e-3 and abs(found["energy_drift"]) < 1e-12
    stablb("verify", local / "lee.json")

    # The emitted file also holds the collision of absorbing layers.
    mach = [component * 3**0.5 for component in (0.1, 0.05, 0.2)]
    layered = edited(BUSY, mach=mach, y_min='"absorbing"', formats=[]) + f"[scheme]\noperator = '{local}/lee.json'"
    unrolled = run(layered)
    baked = execute(TARGET / "checkout-target/release/stablb", "run", "case.toml", "--out", "baked")
    assert "baked" in baked.stdout and np.load("baked/final.npz")["p"] == pytest.approx(unrolled["p"], abs=1e-10)
    execute("cargo", "xtask", "gen", "--u0", "0.9,0.9,0.9", cwd=copy, env=quick, status=3)

    Path("sh").symlink_to(shutil.which("sh"))
    without_tools = execute(
        TARGET / "checkout-target/debug/xtask", "gen", "--exact", env={"PATH": Path.cwd()}, status=1
    )
    assert "sudo apt-get install gcc m4 make" in without_tools.stderr
