"""The emitted files, built by real compilers, against a dense matrix made with NumPy."""

import ctypes
import json
import mmap
import re
import shutil
import sysconfig
from pathlib import Path

import numpy as np
import pytest
import sweeps
from kernels import (
    DRIVERS,
    NVCC,
    OPERATORS,
    SHIM,
    SHUFFLED,
    STRICT,
    Kernels,
    build,
    conserved_moments,
    dense_collision,
    generate,
    is_euler,
    own_term,
)
from support import execute, slow, stablb

NO_RESERVE = 0x4000  # MAP_NORESERVE, which Python does not name


def in_each_language(name):
    for language in ("c", "rust", "fortran", "cuda", "opencl"):
        is_quick = name == "lopsided" or (language == "c" and name not in ("energy", "D3Q33", "fitted D3Q19"))
        is_quick |= language == "rust" and name in ("D3Q19", "fitted D2Q9")
        yield pytest.param(name, language, marks=[pytest.mark.long] * (not is_quick))


@pytest.mark.parametrize(("name", "language"), [pair for name in OPERATORS for pair in in_each_language(name)])
def test_every_function_agrees_with_the_dense_operator(name, language):
    file, random = generate(name), np.random.default_rng(1)
    velocities, weights, moments = (
        np.array(file["velocities"]),
        np.array(file["weights"]),
        conserved_moments(name, file),
    )
    assert name != "shuffled" or velocities.tolist() == [list(velocity) for velocity in SHUFFLED]
    (m, q), omega = moments.shape, 1.25 if file.get("runtime_tau") else 1 / file["tau"]
    equilibrium = (weights * moments).T @ np.linalg.inv(weights * moments @ moments.T)
    collision = (1 - omega) * np.eye(q) + omega * equilibrium @ moments + own_term(file)
    library = build(language, file)
    for real, tolerance in ((np.float64, 1e-13), (np.float32, 1e-5)):
        kernel = Kernels(*library, real)

        def noise(*shape, real=real):
            return random.uniform(-1, 1, shape).astype(real)

        def check(name, arguments, result, expected, kernel=kernel, tolerance=tolerance):
            """`expected` is the whole array, so a write outside the cells asked for fails too."""
            returned = kernel(name, *arguments)
            assert (
                np.abs((returned if result is None else result) - expected).max() <= tolerance * np.abs(expected).max()
            ), name

        f, g, v, w = noise(q), noise(q), noise(m), noise(m)
        check("cell_moments", [f, w], w, moments @ f)
        check("cell_equilibrium", [v, g], g, equilibrium @ v)
        check("cell_energy", [f], None, (f**2 / weights).sum())
        check("cell_collide", [f, omega], f, collision @ f)
        if is_euler(file):
            check("cell_from_primitive", [v, 0.4, w], w, np.r_[v[0], 0.4 * v[1:] + v[0] * np.array(file["u0"])])
            check("cell_to_primitive", [w, 0.4, g], g[:m], v)

        tables = np.zeros_like(velocities, np.intc), np.zeros(q, np.intc), noise(q)
        kernel("copy_tables", *tables)
        model = sweeps.Model(file, moments, equilibrium, collision, omega)
        opposite = [model.counterpart(i, -c, -1) for i, c in enumerate(model.c)]
        assert (
            (tables[0] == velocities).all()
            and tables[1].tolist() == opposite
            and (tables[2] == weights.astype(real)).all()
        )

        for n in (0, 1, 3, 5, 7, 8, 9, 15, 16, 17, 1031):
            stride = n + 3
            f, g, v, w, cells = (
                noise(q, stride),
                noise(q, stride),
                noise(m, stride),
                noise(m, stride),
                noise(stride, q),
            )
            check("moments_soa", [f, w, n, stride], w, np.c_[moments @ f[:, :n], w[:, n:]])
            check("equilibrium_soa", [v, g, n, stride], g, np.c_[equilibrium @ v[:, :n], g[:, n:]])
            check("energy_soa", [f, n, stride], None, (f[:, :n].T ** 2 / weights).sum())
            check("collide_soa", [f, n, stride, omega], f, np.c_[collision @ f[:, :n], f[:, n:]])
            check("collide_aos", [cells, n, omega], cells, np.r_[cells[:n] @ collision.T, cells[n:]])

        for size in ((1, 1, 1), (2, 3, 1), (5, 1, 2), (16, 2, 3), (17, 5, 2), (41, 7, 5)):
            size = [*size[: len(velocities.T)], 1, 1][:3]
            f, g = noise(q, *size[::-1]), noise(q, *size[::-1])
            streamed = [np.roll(field, c, axis=(2, 1, 0)[: len(c)]) for field, c in zip(f, velocities, strict=True)]
            check("step", [f, g, *size, omega], g, np.tensordot(collision, streamed, 1))

        # The shim starts a thread for each of a GPU's.
        for _ in range(3 if language == "cuda" else 25):
            sweeps.check_steps(kernel, model, random, 10 * tolerance)
        sweeps.check_refusals(kernel, model)


@pytest.mark.long
@pytest.mark.parametrize("language", ["c", "rust", "cuda"])
def test_indices_are_64_bit(language):
    kernel, stride = Kernels(*build(language, generate("D2Q9")), np.float32), 2**29 + 1
    # Only the pages that are touched take memory.
    sparse = np.frombuffer(mmap.mmap(-1, 9 * stride * 4, mmap.MAP_PRIVATE | NO_RESERVE), np.float32)
    cell = np.arange(9, dtype=np.float32)
    sparse[::stride] = cell
    kernel("collide_soa", sparse, 1, stride, 2.0)
    kernel("cell_collide", cell, 2.0)
    assert sparse[::stride] == pytest.approx(cell, abs=1e-5) and cell[8] != 8


@pytest.mark.parametrize("name", ["D3Q19", slow("energy")])
@pytest.mark.parametrize(
    "compiler", ["gcc -std=c99", "clang -std=c99", "g++ -std=c++11 -x c++", "clang++ -std=c++17 -x c++"]
)
def test_c_is_clean_as_c99_and_as_cpp(name, compiler):
    generate(name)
    execute(*compiler.split(), *STRICT, "-O2", "-c", "lee.c")
    Path("alone.c").write_text(Path("lee.h").read_text())
    execute(*compiler.split(), *STRICT, "-c", "alone.c")


def test_two_operators_link_into_one_program():
    stablb("gen", "--u0", "0,0", "--name", "still")
    stablb("gen", "--u0", "0.1,0.1", "--name", "Still", "--precision", "f32", "--out", "other")
    Path("main.cpp").write_text(
        '#include "still.h"\n#include "other/Still.h"\n#include "still.cuh"\n#include "other/Still.cuh"\n'
        "int main() { double f[9] = {1}; float g[13] = {1}; still_collide_aos_f64(f, 1); Still_collide_aos_f32(g, 1);\n"
        "return !(f[1] > 0 && g[12] > 0); }"
    )
    execute("gcc", "-c", "still.c", "other/Still.c")
    execute(*SHIM, "main.cpp", "-x", "none", "still.o", "Still.o")
    execute("./a.out")


@pytest.mark.long
def test_the_array_loops_vectorise():
    generate("D3Q33")
    execute("gcc", "-O3", "-c", "lee.c", "-o", "c.o")
    execute("rustc", "-O", "--crate-type=lib", "--emit=obj", "lee.rs", "-o", "rust.o")
    for path, stems in (("c.o", ["stretch", "equilibrium_soa", "moments_soa"]), ("rust.o", ["collide_block", "row"])):
        functions = execute("objdump", "-d", path).stdout.split("\n\n")
        for stem, (precision, letter) in ((stem, kind) for stem in stems for kind in (("f64", "d"), ("f32", "s"))):
            code = "".join(text for text in functions if f"{stem}_{precision}" in text.split("\n")[0])
            assert len(re.findall(rf"\b(add|sub|mul)p{letter}\b", code)) > 60, (path, stem, precision)
    execute("gcc", "-fopenmp", "-c", "lee.c")
    assert "GOMP_parallel" in execute("nm", "lee.o").stdout


@pytest.mark.parametrize("architecture", [slow("sm_80"), "sm_90"])
def test_nvcc_compiles_d3q33_without_spills(architecture):
    generate("D3Q33")
    Path("all.cu").write_text('#include "lee.h"\n' + (DRIVERS / "driver.cu").read_text().replace("lee_device_", "lee_"))
    said = execute(*NVCC, f"-arch={architecture}", "-Xptxas", "-v", "-DEULER", "-DOPPOSITES", "-c", "all.cu").stderr
    figures = re.findall(r"(?s)entry function '(\w+)'.*?(\d+) bytes spill stores.*?Used (\d+) registers", said)
    assert len(figures) == 28
    for kernel, spilled, registers in figures:
        assert spilled == "0" and int(registers) * (512 if "step" in kernel else 256) <= 65536, (kernel, said)


def test_users_text_stays_text():
    hostile = 'name = "*/ \\n#error x \\r \\u2028 \\u202e {{ 1 }} ??/ \\\\"\ndimension = 1\n'
    Path("a\n#error.toml").write_text(hostile + '[conserved]\nint = 1\nf = "cx"\n[equilibrium]\n"cx^2" = "int/3"\n')
    stablb("gen", "--u0", "0", "--model", "a\n#error.toml", "--lang", "rust,fortran")
    execute("gcc", "-std=c99", *STRICT, "-c", "lee.c")
    execute("gfortran", "-Wall", "-Werror", "-c", "lee.f90")
    execute("clippy-driver", "-Dwarnings", "--crate-type=lib", "lee.rs")
    assert "{{ 1 }}" in Path("lee.rs").read_text()


@pytest.mark.long
@pytest.mark.parametrize(
    "flags",
    [
        "--mach 0,0",
        "--mach 0.3,0.2",
        "--mach 0,0,0 --weights paper",
        "--mach 0.2,0.1,0.1",
        "--mach 0.3,0 --method fitted",
        "--mach 0.3,0.2,0.1 --method fitted",
    ],
)
def test_the_emitted_single_precision_step_keeps_the_mass(flags):
    stablb("gen", *flags.split(), "--lang", "c")
    file, steps = json.loads(Path("lee.json").read_text()), 10_000
    kernel, size = Kernels(*build("c", file), np.float32), [16, 16, 1] if len(file["u0"]) == 2 else [16, 4, 4]
    m, (f, g) = np.zeros((4, 256), np.float32), np.zeros((2, len(file["weights"]), 256), np.float32)
    m[0] = np.random.default_rng(2).uniform(0.5, 1.5, 256)
    kernel("equilibrium_soa", m, f, 256, 256)
    density = conserved_moments("", file)[0]
    start = (density @ f).sum()
    for _ in range(steps):
        kernel("step", f, g, *size)
        f, g = g, f
    assert abs((density @ f).sum() / start - 1) < 1.5e-9 * steps


def test_cuda_12_compiles_for_its_default_target():
    generate("D2Q9")
    folder = Path(sysconfig.get_path("purelib")) / "nvidia/cuda_nvrtc/lib"
    ctypes.CDLL(str(next(folder.glob("libnvrtc-builtins.so.12*"))), ctypes.RTLD_GLOBAL)
    nvrtc, program, said = (
        ctypes.CDLL(str(folder / "libnvrtc.so.12")),
        ctypes.c_void_p(),
        ctypes.create_string_buffer(2**22),
    )
    assert nvrtc.nvrtcCreateProgram(ctypes.byref(program), Path("lee.cuh").read_bytes(), b"lee.cu", 0, None, None) == 0
    assert nvrtc.nvrtcAddNameExpression(program, b"lee_energy_soa_kernel_f64") == 0
    status = nvrtc.nvrtcCompileProgram(program, 2, (ctypes.c_char_p * 2)(b"-arch=sm_52", b"-std=c++17"))
    nvrtc.nvrtcGetProgramLog(program, said)
    assert status == 0, said.value.decode()
    nvrtc.nvrtcGetPTX(program, said)
    assert b".target sm_52" in said.value and b"atom.global.cas.b64" in said.value
    assert b".entry lee_step_kernel_f64(" in said.value and b".entry _Z" not in said.value


def test_one_macro_exports_every_function_from_a_library():
    stablb("gen", "--mach", "0.2,0.1", "--method", "fitted", "--lang", "c")

    def exported(*flags):
        execute("gcc", *STRICT, *flags, "-shared", "-fPIC", "lee.c", "-o", "library.so")
        return re.findall(r" T (lee_\w+)", execute("nm", "--dynamic", "library.so").stdout)

    macro = '-Dlee_API=__attribute__((visibility("default")))'
    assert exported("-fvisibility=hidden", macro) == exported() != exported("-fvisibility=hidden")


@pytest.mark.parametrize("compiler", ["gcc", "clang"])
def test_a_large_step_wraps_long_links_round_short_rows(compiler):
    file, random = generate("D3Q33"), np.random.default_rng(4)
    execute(compiler, *STRICT, "-O1", "-march=native", "-fopenmp", "-shared", "-fPIC", "lee.c", "-o", "library.so")
    kernel = Kernels(ctypes.CDLL(str(Path("library.so").resolve())), "lee", np.float64)
    collision = dense_collision("D3Q33", file)
    # Rows meet at every place in a cache line. The first grid is streamed out in batches.
    for size in ((67, 48, 40), (69, 8, 233)):
        f, g = random.uniform(-1, 1, (2, 33, *size[::-1]))
        streamed = [np.roll(field, c, axis=(2, 1, 0)) for field, c in zip(f, file["velocities"], strict=True)]
        kernel("step", f, g, *size)
        assert np.abs(g - np.tensordot(collision, streamed, 1)).max() < 1e-12


@pytest.mark.parametrize(
    "compiler",
    ["gcc -march=native", "clang -march=native", *map(slow, ["gcc", "gcc -DSTABLB_NO_VECTORS", "gcc -march=haswell"])],
)
def test_grids_that_bypass_the_cache_agree_with_the_dense_operator(compiler):
    file, random = generate("D2Q9"), np.random.default_rng(3)
    compiler = compiler.replace("haswell", "haswell" if "avx2" in Path("/proc/cpuinfo").read_text() else "native")
    execute(*compiler.split(), *STRICT, "-O2", "-fopenmp", "-shared", "-fPIC", "lee.c", "-o", "library.so")
    collision = dense_collision("D2Q9", file)
    # Rows start at every alignment, and are longer than a thread's share. The larger grids put populations a
    # multiple of 2 KiB apart, which are streamed out in batches.
    for real, ny in ((np.float64, 240), (np.float64, 256), (np.float32, 464), (np.float32, 512)):
        nx, tolerance = 2101, 1e-13 if real is np.float64 else 1e-5
        kernel = Kernels(ctypes.CDLL(str(Path("library.so").resolve())), "lee", real)
        f, g = random.uniform(-1, 1, (2, 9, ny, nx)).astype(real)
        streamed = [np.roll(field, c, axis=(1, 0)) for field, c in zip(f, file["velocities"], strict=True)]
        expected = np.tensordot(collision, streamed, 1)
        kernel("step", f, g, nx, ny, 1)
        assert np.abs(g - expected).max() < tolerance
        g[:] = 0
        kernel("sweep", f, g, sweeps.Strides(nx * ny, 1, nx, 0), sweeps.Box((1, 1, 0), (nx - 1, ny - 1, 1)))
        expected[:, [0, -1]] = expected[..., [0, -1]] = 0
        assert np.abs(g - expected).max() < tolerance
        # In place, populations that are a multiple of 2 KiB apart take a loop of their own.
        for length in (2048, 2056):
            populations = random.uniform(-1, 1, (9, length)).astype(real)
            opposite = [file["velocities"].index([-x, -y]) for x, y in file["velocities"]]
            expected = (collision @ populations)[opposite]
            kernel(
                "sweep_in_place",
                populations,
                sweeps.Strides(length, 1, 0, 0),
                sweeps.Box((0, 0, 0), (2045, 1, 1)),
                ctypes.c_int(0),
            )
            assert np.abs(populations - expected)[:, :2045].max() < tolerance


def test_parallel_loops_have_the_form_that_msvc_takes():
    """It has OpenMP 2.0, and refuses an index that the loop itself declares in C (error C3015)."""
    generate("D2Q9")
    text = execute("gcc", "-E", "-P", "-fopenmp", "lee.c").stdout
    loops = re.findall(r"#pragma omp (?:parallel )?for(.*)\s*(for .*)", text)
    assert len(loops) == text.count("omp for") + text.count("omp parallel for") > 10
    for clauses, loop in loops:
        index = re.match(r"for \((\w+) = 0; \1 < [^;]+; \1(\+\+| \+= \w+)\)", loop)
        assert index and re.search(rf"int64_t [^;(]*\b{index[1]};", text), loop
        assert set(re.findall(r"(\w+) ?\(|(nowait)", clauses)) <= {("if", ""), ("reduction", ""), ("", "nowait")}


@pytest.mark.parametrize("name", ["reshape", "c_int", "C_Double", "f", "block", "status", "c", "n" * 32])
def test_any_name_makes_a_fortran_module(name):
    stablb("gen", "--u0", "0.1", "--tau", "runtime", "--lang", "fortran", "--name", name)
    Path("main.f90").write_text(f"program host\nuse {name}, only: q => {name}_Q\nprint *, q\nend program\n")
    execute("gfortran", "-std=f2008", "-Wall", "-Werror", f"{name}.f90", "main.f90")
    assert int(execute("./a.out").stdout) == len(json.loads(Path(f"{name}.json").read_text())["weights"])


@pytest.mark.parametrize("other", ["--mach 0.3,0", "--mach 0.5,0 --tau runtime", "--mach 0.5,0 --precision f32"])
def test_two_operators_of_one_name_do_not_compile_together(other):
    stablb("gen", "--mach", "0.5,0", "--out", "a")
    stablb("gen", *other.split(), "--out", "b")
    for second in ("b/lee.h", "b/lee.cuh"):
        Path("both.cpp").write_text(f'#include "a/lee.h"\n#include "{second}"\n')
        assert "another --name" in execute(*SHIM, "-fsyntax-only", "both.cpp", status=1).stderr
    Path("b/lee.h").replace("a/lee.h")
    assert "another operator" in execute("gcc", "-fsyntax-only", "a/lee.c", status=1).stderr


@pytest.mark.parametrize("flags", ["--mach 0.5,-0.2", "--mach 0.5,-0.2 --method fitted --dx 0.01"])
def test_every_language_has_the_constants_of_its_units(flags):
    stablb("gen", *flags.split(), "--lang", "c,rust,fortran")
    file = json.loads(Path("lee.json").read_text())
    size = 0.01 if "--dx" in flags else 1
    expected = [file["cs2"], 0.5 * file["cs2"] ** 0.5, -0.2 * file["cs2"] ** 0.5, size * file["cs2"] ** 0.5]
    in_c = 'int main(void) { printf("%.17g %.17g %.17g %.17g", lee_CS2, lee_U0X, lee_U0Y, lee_DT); }'
    Path("main.c").write_text(f'#include <stdio.h>\n#include "lee.h"\n{in_c}')
    Path("main.rs").write_text('include!("lee.rs");\nfn main() { println!("{CS2} {} {} {DT}", U0[0], U0[1]) }')
    Path("main.f90").write_text("program host\nuse lee\nprint *, lee_CS2, lee_U0, lee_DT\nend program\n")
    for compiler in ("gcc main.c", "rustc --edition=2024 main.rs", "gfortran lee.f90 main.f90"):
        execute(*compiler.split(), "-o", "main")
        assert list(map(float, execute("./main").stdout.split())) == pytest.approx(expected, rel=1e-14)
    assert size == 1 or file["dt"] == pytest.approx(expected[3])


@pytest.mark.parametrize("name", ["D2Q9", "lopsided"])
def test_a_rust_host_may_use_little_and_have_names_of_its_own(name):
    generate(name)
    Path("little.rs").write_text('mod lee;\nfn main() { println!("{}", lee::Q); }\n')
    program = "struct Block;\nfn sweep_f64(_: Block) {}\nfn velocity() {}\nconst U0: Block = Block;\n"
    program += "fn main() { sweep_f64(U0); velocity() }\n"
    Path("included.rs").write_text(f'include!("lee.rs");\n{program}')
    for host, edition in (("little.rs", 2015), ("included.rs", 2024)):
        execute("rustc", f"--edition={edition}", "-Dwarnings", "-Ahidden_glob_reexports", "--emit=metadata", host)


def test_a_rust_host_can_bring_its_own_simd_type():
    generate("D3Q19")
    shutil.copy(DRIVERS / "lanes.rs", ".")
    execute("clippy-driver", "--edition=2024", "-Dwarnings", "lanes.rs")
    assert execute("./lanes").stdout == "3 lanes agree\na short slice is refused whole\n"


def test_a_rust_host_can_bring_streaming_stores():
    generate("D3Q33")
    shutil.copy(DRIVERS / "large.rs", ".")
    execute("clippy-driver", "--edition=2024", "-Dwarnings", "large.rs")
    assert execute("./large").stdout.split() == ["0.9", "0.0", "0.0"], "the share of the values that is streamed"
