"""Mistakes, limits, and files as people save them."""

import json
from pathlib import Path

import meshes
import numpy as np
import pytest
from cases import BUSY, PLANE
from scipy.io import wavfile
from support import EXAMPLES, FULL, capped, edited, execute, refusal, report, run, stablb

SHORT = edited(PLANE, end=1, formats=[])


@pytest.mark.parametrize(
    ("old", "new", "key", "remedy"),
    [
        ("sound_speed", "sound_sped", "medium.sound_sped", "did you mean `sound_speed`"),
        ("[boundary]", "[boundry]", "boundry", "did you mean `boundary`"),
        ("[131, 37]", "[131, 40]", "grid.cells", "use 37 cells"),
        ("[131, 37]", "[131.5, 37]", "grid.cells", "whole numbers"),
        ("[131, 37]", "[0, 0]", "grid.cells", "from 1"),
        ("[131, 37]", "[131e9, 37e9]", "grid.cells", "limit"),
        ("[0.4, 0]", "[0,4, 0]", "medium.mach", "one for each"),
        ("density = 1", "density = -1", "medium.density", "positive"),
        ("density = 1", "density = nan", "medium.density", "finite"),
        ("end = 1", "end = 1e30", "time.end", "check the units"),
        ("[6.55, 1.85]", "[6.55, 4]", "probe.position", "between 0 and 3.7"),
        ('"mic"', '"=1+1"', "probe.name", "does not start with ="),
        ('y = "slip"', 'y_max = "slip"', "boundary.y_max", "give `y_min` a boundary too"),
        ('y = "slip"', 'x = "slip"', "boundary.x", "across the flow"),
        ('y = "slip"', 'y = "absorbent"', "boundary.y", "did you mean `absorbing`"),
        ('y = "slip"', 'y = { kind = "absorbent", depth = 1 }', "boundary.y.kind", "did you mean `absorbing`"),
        ('y = "slip"', 'z = "slip"', "boundary.z", "unknown key"),
        ('p = "exp', 'p = "sqrt(x - 3)*exp', "initial.p", "not finite (NaN) at (0.05, 0.05)"),
        ('p = "exp', 'p = "2x*exp', "initial.p", "as in 2*x"),
        ('p = "exp', 'p = "t*exp', "initial.p", "unknown name `t`"),
        ('shape = "exp', 'shape = "0*exp', "source.shape", "zero in every cell"),
        ("sin(3*t)", "sin(3*t)/t", "source.mass", "at t = 0"),
        ("sin(3*t)", "absent.csv", "source.mass", "check the path"),
        ('"f32"', '"half"', "scheme.precision", "f64, f32"),
        ('"D2Q13"', '"D2Q14"', "scheme.lattice", "did you mean `D2Q13`"),
        ("formats = []", 'formats = ["vtk"]', "output.formats", "did you mean `vti`"),
    ],
)
def test_a_mistake_names_line_key_and_remedy(old, new, key, remedy):
    line = SHORT[: SHORT.index(old)].count("\n") + 1
    Path("case.toml").write_text(SHORT.replace(old, new, 1))
    message = refusal("run", "case.toml", "--out", "out")
    assert f"case.toml, line {line}, `{key}`" in message and remedy in message
    assert not list(Path("out").glob("*"))


def test_a_flow_without_an_operator_exits_3():
    Path("case.toml").write_text(edited(SHORT, mach=[3, 0]))
    assert "What would work" in refusal("run", "case.toml", "--out", "out", status=3)


def test_a_stored_operator_is_used_if_it_fits_the_flow():
    stablb("gen", "--mach", "0.4,0", "--lattice", "D2Q13", "--exact")
    stored = SHORT.replace('lattice = "D2Q13"', 'operator = "lee.json"')
    assert run(stored)["p"] == pytest.approx(run(SHORT)["p"], abs=1e-3)
    Path("case.toml").write_text(edited(stored, mach=[0.5, 0]))
    assert "operator is for Mach" in refusal("run", "case.toml", "--dry-run")


SAVED = {
    "bom": lambda text: text.encode("utf-8-sig"),
    "utf16": lambda text: text.replace("\n", "\r\n").encode("utf-16"),
    "utf16be": lambda text: text.encode("utf-16-be"),
    "cp1252": lambda text: text.encode("cp1252"),
    "crlf and blank lines": lambda text: ("\n" + text).replace("\n", "\r\n\r\n").encode(),
}


@pytest.mark.parametrize("save", SAVED.values(), ids=SAVED)
def test_every_kind_of_file_is_read_however_it_was_saved(save):
    stablb("gen", "--mach", "0.4,0", "--lattice", "D2Q13")
    velocities = "".join(f"{x}, {y}\n" for x, y in json.loads(Path("lee.json").read_text())["velocities"])
    case = edited(SHORT, mass='"données/bruit é.csv"', lattice='"données/c.txt"')
    files = {
        "case.toml": case,
        "stored.toml": case.replace('lattice = "données/c.txt"', 'operator = "données/lee.json"'),
        "model.toml": "# é\n" + (EXAMPLES / "models/advection-diffusion.toml").read_text(),
        "données/bruit é.csv": "Débit\nt,value\n0,0\n0.5,1.5\n2,-1\n",
        "données/c.txt": "Vitesses réduites\ncx, cy\n" + velocities,
        "données/lee.json": Path("lee.json").read_text(),
    }
    results = []
    for folder, encode in (("clean", str.encode), ("my été", save)):
        Path(folder, "données").mkdir(parents=True)
        for name, text in files.items():
            Path(folder, name).write_bytes(encode(text))
        for name in ("case", "stored"):
            stablb("run", f"{folder}/{name}.toml", "--out", f"{folder}/{name}")
        stablb("gen", "--u0", "0.1,0", "--model", f"{folder}/model.toml", "--out", folder)
        weights = json.loads(Path(folder, "lee.json").read_text())["weights"]
        results.append([weights, *(Path(folder, name, "final.npz").read_bytes() for name in ("case", "stored"))])
    assert results[0] == results[1] and results[0][1] == results[0][2]


def test_other_spellings_mean_the_same():
    Path("a.csv").write_text("0,0\n0.5,1.5\n2,-1\n")
    Path("b.CSV").write_text("Value;Time (s)\n0;0\n1,5;5D-1\n\u22121;2\n")
    typed = edited(
        SHORT,
        mass='"b.CSV"',
        mach="[4D-1, \u22120.]",
        cells=[131.0, 37.0],
        y='"SLIP"',
        lattice='"d2q13"',
        precision='"F32"',
    )
    typed = (
        typed.replace("^", "**")
        .replace("x - 6", "X \u2212 6")
        .replace("[medium]\nsound_speed", "[Medium]\nSOUND_SPEED")
    )
    assert (run(typed)["p"] == run(edited(SHORT, mass='"a.csv"'))["p"]).all()


FROM_FILE = edited(BUSY, end=0, formats=[]).replace(
    BUSY[BUSY.index('p = "exp') : BUSY.index("[boundary]")], 'file = "start.npz"\n'
)


@pytest.mark.parametrize(
    "store",
    [np.asarray, np.asfortranarray, np.float32, np.int64, lambda a: a.astype(">f8")],
    ids=["C", "F", "f32", "int", "big"],
)
@pytest.mark.parametrize("save", [np.savez, np.savez_compressed])
def test_numpy_archives_are_read_in_any_form(store, save):
    p, uz = np.random.default_rng(2).integers(-99, 99, (2, 23, 19, 17)).astype(float)
    save("start.npz", P=store(p), uz=store(uz))
    final = run(FROM_FILE)
    assert final["p"] == pytest.approx(p, abs=1e-6) and final["uz"] == pytest.approx(uz, abs=1e-9)
    Path("out/final.npz").rename("start.npz")
    assert run(FROM_FILE, ranks=2 if store is np.float32 else 1)["p"] == pytest.approx(p, abs=1e-6)


@pytest.mark.parametrize("kind", ["?", "i1", ">i2", "u1", "u2", ">u4", "u8", "f2", ">f4"])
def test_arrays_of_every_real_type_are_read(kind):
    p = np.random.default_rng(4).integers(0 if "u" in kind else -99, 99, (23, 19, 17)).astype(kind)
    np.savez("start.npz", p=p)
    assert run(FROM_FILE)["p"] == pytest.approx(p.astype(float), abs=1e-9)


def test_the_coordinates_in_an_archive_are_honoured_or_refused():
    def field(x, y, z):
        return np.sin(x + 2 * y) * z

    cube = (
        "medium = { sound_speed = 1, density = 1 }\ngrid = { origin = [-1, 0, 2], size = [2, 2, 2], cells = [8, 8, 8] }"
    )
    cube += "\ntime.end = 0\ninitial.file = 'start.npz'"
    x, y, z = (origin + (np.arange(8) + 0.5) / 4 for origin in (-1, 0, 2))
    expected = field(*np.meshgrid(x, y, z, indexing="ij"))
    meshes = [
        np.meshgrid(x, y, z),
        np.meshgrid(x[::-1], y, z, sparse=True),
        np.meshgrid(z, y[::-1], x, indexing="ij")[::-1],
        [np.float32(along) for along in np.meshgrid(x, y, z, indexing="ij")],
    ]
    for mesh in meshes:
        np.savez("start.npz", p=field(*mesh), **dict(zip("XYZ", mesh, strict=True)))
        assert run(cube)["p"] == pytest.approx(expected, abs=1e-5)
    np.savez("start.npz", p=expected[:, :, ::-1], x=x, z=z[::-1])
    assert run(cube)["p"] == pytest.approx(expected, abs=1e-12)
    for wrong in (2 * x, np.linspace(-1, 1, 8), np.arange(8), x[[1, 0, *range(2, 8)]], x[:-1], 0.0):
        np.savez("start.npz", p=expected, x=wrong)
        assert "array `x`" in refusal("run", "case.toml", "--dry-run")


def test_a_channel_is_chosen_for_a_source_or_for_one_of_its_signals():
    Path("a.csv").write_text("0,0\n0.5,1.5\n2,-1\n")
    Path("b.lvm").write_text("X_Value\tleft\tright\tComment\n0\t7\t0\n0.5\t7\t0.75\n2\t7\t-0.5\n")
    expected = run(edited(SHORT, mass='"a.csv"'))["p"]
    for mass in ('"b.lvm"\ncolumn = "Right"\ngain = 2', '{ file = "b.lvm", column = 3, gain = 2 }'):
        assert (run(edited(SHORT, mass=mass))["p"] == expected).all()
    for mass, cause in (('"b.lvm"', "`left`"), ('"t"\ncolumn = 2', "only a file"), ('"b.npy"', "save it as .wav")):
        Path("case.toml").write_text(edited(SHORT, mass=mass))
        assert cause in refusal("run", "case.toml", "--dry-run")


def test_doubtful_archives_are_refused():
    good = np.ones((23, 19, 17))
    Path("case.toml").write_text(FROM_FILE)
    doubtful = {
        'indexing="ij"': {"p": good.T},
        "unknown array `vx`": {"vx": good},
        "not finite at [0, 0, 0]": {"p": good * np.nan},
        "float64": {"p": good * 1j},
        "keep only one": {"p": good, "rho": good},
        "no field": {"t": 0},
    }
    for cause, arrays in doubtful.items():
        np.savez("start.npz", **arrays)
        assert cause in refusal("run", "case.toml", "--out", "out")
    np.savez("start.npz", p=good)
    whole, random = Path("start.npz").read_bytes(), np.random.default_rng(3)
    for place in [
        *range(0, 200, 5),
        *random.integers(200, len(whole), 9),
        *range(len(whole) - 80, len(whole), 5),
    ]:
        Path("start.npz").write_bytes(whole[:place] + bytes([whole[place] ^ 0x55]) + whole[place + 1 :])
        status = stablb("run", "case.toml", "--out", "out", "--overwrite", status=None, preexec_fn=capped).returncode
        assert status == 2 or (status == 0 and np.load("out/final.npz")["p"] == pytest.approx(good))


def test_input_past_a_limit_is_refused_under_a_cap_on_memory_and_time():
    model = 'dimension = 1\n[conserved]\na = "{}"\n[equilibrium]\n'
    squares = "".join(f'p{k + 1} = "p{k}^300"\n' for k in range(9))
    trials = [
        (
            "--lattice",
            "".join(f"{x} {y} {z}\n" for x in range(-4, 4) for y in range(-4, 4) for z in range(-4, 4)),
        ),
        ("--lattice", "0\n8\n"),
        ("--lattice", "0\n1e300\n"),
        ("--lattice", "0\n" * 600_000),
        ("--model", model.format("cx^19")),
        ("--model", model.format("(" * 9999 + "1" + ")" * 9999)),
        ("--model", model.format("1" * 20_000)),
        ("--model", model.format("1e99999999999")),
        ("--model", model.format("((9^300)^300)^300")),
        ("--model", model.format("1") + '[parameters]\np0 = "1.1"\n' + squares),
        ("--model", model.format("1").replace('a = "1"', "\n".join(f"a{k} = 1" for k in range(17)))),
    ]
    for flag, text in trials:
        Path("file").write_text(text)
        assert "limit" in refusal("gen", "--u0", "0", "--exact", flag, "file", preexec_fn=capped), text[:80]
    assert "limit" in refusal("gen", "--u0", "0." + "7" * 3000, "--exact", preexec_fn=capped)
    assert "limit" in refusal("verify", "/dev/zero", preexec_fn=capped)
    for change, cause in [
        ({"cells": [1310000, 370000]}, "memory"),
        ({"end": 1e9, "formats": ["vti"]}, "frames"),
    ]:
        Path("case.toml").write_text(edited(SHORT, **change))
        assert cause in refusal("run", "case.toml", "--out", "out", preexec_fn=capped)


def test_input_at_the_limits_works():
    np.savetxt("cube.txt", np.indices((7, 7, 7)).reshape(3, -1).T - 3, "%d")
    np.savetxt("line.txt", np.arange(-7, 8), "%d")
    stablb(
        "gen",
        "--u0",
        "0.1,0.2,0.3",
        "--lattice",
        "cube.txt",
        "--weights",
        "paper",
        "--cs2",
        2,
        preexec_fn=capped,
    )
    stablb("gen", "--u0", "1", "--lattice", "line.txt", "--cs2", 4, "--exact", "--trial", preexec_fn=capped)


def test_a_lone_npy_file_stands_for_an_array():
    text = "grid = { size = [8], cells = [8] }\ntime.end = 0\nmedium = { sound_speed = 'a.npy', density = 1 }\n"
    values = 1 + 0.01 * np.sin(np.arange(8) * np.pi / 4)
    np.save("a.npy", values)
    final = run(text + "initial.p = 'a.npy'")
    assert final["sound_speed"] == pytest.approx(values) and final["p"] == pytest.approx(values, rel=1e-6)
    for wrong, words in ((text + "initial.file = 'a.npy'", "without a name"), (text.replace("npy", "mat"), "savez")):
        Path("case.toml").write_text(wrong)
        assert words in refusal("run", "case.toml", "--dry-run")


@pytest.mark.parametrize("kind", ["wav", "csv", "stl", "obj", "npz"])
def test_the_plan_counts_the_memory_of_large_inputs(kind):
    text = "grid = { origin = [-2, -2], size = [4, 4], cells = [40, 40] }\ntime.end = 0.5\nmedium.density = 1\n"
    text += f"medium.sound_speed = '{'a.npz' if kind == 'npz' else 1}'\n"
    if kind == "wav":
        wavfile.write("a.wav", 48000, np.ones(30_000_000, "i2"))
    elif kind == "csv":
        Path("a.csv").write_text("".join(f"{row}e-3,0.12345678\n" for row in range(2_000_000)))
    elif kind == "npz":
        x = np.linspace(-2, 2, 3000)
        np.savez("a.npz", x=x, y=x, sound_speed=1 + 0.01 * np.outer(np.cos(np.pi * x), np.cos(np.pi * x)))
    else:
        (meshes.binary_stl if kind == "stl" else meshes.obj)(f"a.{kind}", meshes.sphere(8))
    text += f"source = [{{ position = [0, 0], mass = 'a.{kind}' }}]" * (kind in ("wav", "csv"))
    Path("case.toml").write_text(text + f"body = [{{ file = 'a.{kind}' }}]" * (kind in ("stl", "obj")))
    found = report("run", "case.toml", "--out", "out")
    assert 0.8 < found["memory_bytes"] / found["peak_memory_bytes"] < 1.4


@pytest.mark.parametrize(
    "keys",
    [
        "medium.mach = ['0.2*sin(pi*(x + y + z)/40)', 0, 0]",
        "body = [{ box = { min = [4, 4, 4], max = [75, 59, 59] }, invert = true, kind = 'impedance', impedance = 3 }]",
    ],
    ids=["a medium", "a room"],
)
def test_the_plan_counts_the_coefficients_of_the_cells(keys):
    grid = "grid = { size = [80, 64, 64], cells = [80, 64, 64] }\ntime.end = 1\noutput.final_checkpoint = false"
    Path("case.toml").write_text(f"{grid}\nmedium.sound_speed = 1\nmedium.density = 1\n{keys}")
    found = report("run", "case.toml", "--out", "out")
    assert 0.8 < found["peak_memory_bytes"] / found["memory_bytes"] < 1.1


def test_one_thread_is_all_that_works_during_the_set_up():
    Path("case.toml").write_text(
        "medium = { sound_speed = '1 + 0.01*sin(pi*x/10)', density = 1 }\ntime.end = 0\n"
        "grid = { size = [20, 20], cells = [20, 20] }\nbody = [{ sphere = { centre = [10, 10], radius = 5 } }]"
    )

    def started(threads):
        words = [
            "strace",
            "-f",
            "-e",
            "trace=clone,clone3",
            FULL,
            "run",
            "case.toml",
            "--dry-run",
            "--threads",
            threads,
        ]
        return execute(*words, env={"RAYON_NUM_THREADS": 50}).stderr.count("CLONE_THREAD")

    # Reading and surveying each have a pool.
    assert started(4) - started(1) == 6 and started(1) < 8
