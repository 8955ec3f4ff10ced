"""`gen --method fitted` for a range of media: its file, its report and its functions in every language."""

import ctypes
import json
from pathlib import Path

import numpy as np
import opencl
import pytest
import winds
from cells import build
from fits import sound_errors
from kernels import HOSTS, STRICT, Kernels
from support import execute, refusal, report, slow, stablb

JET = "--mach 0:0.3,0 --sound-speed 0.9:1.1 --method fitted --dispersion corrected"
# Each driver takes the media of a cell and its neighbours, each with its depths in a layer. It sets the cells, the
# term of the first, and the result of a collision. With `full` above one, it calls the functions of a layer.
BODY = """{
    REAL medium[lee_M + 1], depths[lee_D], all[(4 * lee_D + 1) * lee_CELL];
    REAL d[lee_M * lee_M + 1], x[lee_M * lee_M + 1], g[lee_Q], w[lee_M];
    for (int n = 4 * lee_D; n >= 0; n--) {
        for (int k = 0; k <= lee_M; k++) medium[k] = media[n * 2 * lee_M + k];
        for (int a = 0; a < lee_D; a++) depths[a] = media[n * 2 * lee_M + lee_M + 1 + a];
        REAL *const cell = all + n * lee_CELL;
        if (full > 1 ? lee_layer_basis_SUFFIX(medium, depths, cell) : lee_medium_basis_SUFFIX(medium, cell)) return;
    }
    if (full > 1) lee_layer_term_SUFFIX(all, all + lee_CELL, depths, 1, d);
    else lee_medium_term_SUFFIX(all, all + lee_CELL, full > 0, d);
    lee_medium_coefficients_SUFFIX(all, d, x);
    for (int k = 0; k < lee_M; k++) w[k] = fields[k];
    lee_medium_populations_SUFFIX(all, d, w, g);
    for (int i = 0; i < lee_Q; i++) g[i] += f[i];
    lee_collide_medium_SUFFIX(g, all, x, w);
    for (int k = 0; k < (4 * lee_D + 1) * lee_CELL; k++) cells[k] = all[k];
    for (int k = 0; k <= lee_M * lee_M; k++) term[k] = d[k];
    for (int i = 0; i < lee_Q; i++) f[i] = g[i];
    for (int k = 0; k < lee_M; k++) fields[k] = w[k];
}
"""
PARAMETERS = (
    "(GLOBAL REAL *media, GLOBAL REAL *cells, GLOBAL REAL *term, GLOBAL REAL *f, GLOBAL REAL *fields, REAL full)"
)
RUST = """
#[unsafe(no_mangle)]
extern "C" fn try_cell_SUFFIX(media: &[[SUFFIX; 2 * M]; 4 * D + 1], cells: &mut [[SUFFIX; CELL]; 4 * D + 1],
    term: &mut [SUFFIX; M * M + 1], f: &mut [SUFFIX; Q], fields: &mut [SUFFIX; M], full: SUFFIX) {
    let basis = |row: &[SUFFIX; 2 * M]| match (row.first_chunk().unwrap(), full > 1.0) {
        (medium, true) => layer_basis_SUFFIX(medium, row.last_chunk().unwrap()),
        (medium, false) => medium_basis_SUFFIX(medium),
    };
    let Some(all) = media.iter().map(basis).collect::<Option<Vec<_>>>() else { return };
    cells.copy_from_slice(&all);
    let around = std::array::from_fn(|axis| std::array::from_fn(|k| &all[1 + 4 * axis + k]));
    *term = match full > 1.0 {
        true => layer_term_SUFFIX(&all[0], &around, media[0].last_chunk().unwrap(), true),
        false => medium_term_SUFFIX(&all[0], &around, full > 0.0),
    };
    f.iter_mut().zip(medium_populations_SUFFIX(&all[0], term, fields)).for_each(|(f, more)| *f += more);
    *fields = collide_medium_SUFFIX(f, &all[0], &medium_coefficients_SUFFIX(&all[0], term));
}
"""
FORTRAN = """
subroutine try_cell_SUFFIX(media, cells, term, f, fields, full) bind(c)
  use iso_c_binding
  use lee
  real(c_REAL) :: media(2 * lee_M, 0:4 * lee_D), cells(lee_CELL, 0:4 * lee_D)
  real(c_REAL) :: term(lee_M**2 + 1), f(lee_Q), fields(lee_M)
  real(c_REAL) :: all(lee_CELL, 0:4 * lee_D), x(lee_M**2 + 1), g(lee_Q)
  real(c_REAL), value :: full
  do n = 0, 4 * lee_D
    if (full > 1) then
      if (lee_layer_basis_SUFFIX(media(:, n), media(lee_M + 2:, n), all(:, n)) == lee_OUT_OF_RANGE) return
    else
      if (lee_medium_basis_SUFFIX(media(:, n), all(:, n)) == lee_OUT_OF_RANGE) return
    end if
  end do
  cells = all
  call lee_medium_term_SUFFIX(all(:, 0), all(:, 1:), int(full), term)
  if (full > 1) call lee_layer_term_SUFFIX(all(:, 0), all(:, 1:), media(lee_M + 2:, 0), 1, term)
  call lee_medium_coefficients_SUFFIX(all(:, 0), term, x)
  call lee_medium_populations_SUFFIX(all(:, 0), term, fields, g)
  f = f + g
  call lee_collide_medium_SUFFIX(f, all(:, 0), x, fields)
end subroutine
"""


def expected_term(cells, velocities, is_full, factors):
    """`D` from the equations in `w`, with the derivatives that the `cells` have along each axis. A layer multiplies
    each flux by its factor."""
    size = velocities.shape[1] + 1
    slopes = np.array([1, -8, 8, -1]) / 12 @ cells[1:].reshape(size - 1, 4, -1)
    slopes[:, : size + 1] *= factors[:, None]
    c, u, basis = cells[0, 0], cells[0, 1:size], cells[0, size + 1 :].reshape(-1, size)
    shear, of_density = slopes[:, 1:size].T, slopes[:, size]
    of_impedance = slopes[:, 0] / c + of_density / 2
    term = np.block(
        [
            [u @ of_impedance, -c * of_density / 2],
            [c * of_impedance[:, None], shear - u @ of_density / 2 * np.eye(size - 1)],
        ]
    )
    drift = np.einsum("ij,ia,aik->jk", basis, velocities, slopes[:, size + 1 :].reshape(size - 1, -1, size))
    # The fields are stored over the root of the factors, which takes back the drift that their change makes.
    divergence = np.diag(np.full(size, np.trace(shear)))
    divergence[0, 1:] = divergence[1:, 0] = slopes[:, 0]
    term -= (drift - drift.T) / 2 + divergence / 2
    return term if is_full else (term - term.T) / 2


def smooth_media(middle, random):
    """Those of a cell and of the cells round it, each with its depths in layers of 40 cells."""
    dimension = len(middle) - 2
    offsets = np.vstack([np.zeros(dimension), np.kron(np.eye(dimension), [[-2], [-1], [1], [2]])])
    media = middle + offsets @ random.uniform(-0.004, 0.004, (dimension, len(middle))) * (np.array(middle) != 0)
    return np.c_[media, [0.3, 0.1, 0.5][:dimension] + offsets / 40]


@pytest.mark.parametrize("language", ["c", "rust", "fortran", slow("cuda"), "opencl"])
@pytest.mark.parametrize(
    ("flags", "middle"),
    [
        ("--mach -0.3:0,0.1:0.2 --sound-speed 0.9:1.1 --order lbmpy --tau 0.6", [1.05, -0.25, 0.12, 0.7]),
        slow("--mach 0,0,0:0.3 --sound-speed 1:1.2", [1.1, 0, 0, 0.1, -1]),
    ],
    ids=["2D", "3D"],
)
def test_the_functions_of_a_cell_agree_with_the_dense_ones(flags, middle, language):
    stablb("gen", *flags.split(), "--method", "fitted", "--lang", language)
    file, random = json.loads(Path("lee.json").read_text()), np.random.default_rng(0)
    velocities, size, media = np.array(file["velocities"]), len(middle) - 1, smooth_media(middle, random)
    library = build(language, PARAMETERS, BODY, RUST, FORTRAN)
    for real, full in ((np.float64, 1), (np.float64, 0), (np.float32, 1), (np.float64, 2), (np.float32, 2)):
        tolerance, depths = 1e-12 if real == np.float64 else 1e-5, media[0, size + 1 :] * (full > 1)
        factors = (1 + 9 * depths**2 / 32) ** -32
        kept = np.prod(1 - factors**0.5 * depths * (0.5 + 1.8 * depths) - 0.15 * depths**8)
        cells, term = np.zeros((len(media), size + 1 + len(velocities) * size), real), np.zeros(size * size + 1, real)
        noise, wanted = random.normal(size=len(velocities)), random.normal(size=size)
        f, w = noise.astype(real), wanted.astype(real)
        outside = media * [1.2, *[1] * (2 * size - 1)]
        for given in (outside, media):
            assert not cells.any()
            Kernels(library, "try", real)("cell", given.astype(real), cells, term, f, w, float(full))
        basis, d, tau = cells[0, size + 1 :].reshape(-1, size), term[:-1].reshape(size, size), term[-1]
        state = np.array(middle[:-1]) * file["cs2"] ** 0.5
        fluxes = np.einsum("ij,ia,ik->ajk", basis, np.c_[np.ones(len(basis)), velocities / factors], basis)
        wanted_fluxes = np.array([speed * np.eye(size) for speed in (1, *state[1:])])
        wanted_fluxes[range(1, size), 0, range(1, size)] = wanted_fluxes[range(1, size), range(1, size), 0] = state[0]
        assert abs(fluxes - wanted_fluxes).max() * factors.min() < tolerance
        assert d == pytest.approx(expected_term(cells.astype(float), velocities, full, factors), abs=1e-6 + tolerance)
        unrelaxed = 1 / (1 - (1 - 1 / tau) / kept)
        assert (unrelaxed > file["tau"] + 1e-5) == (full > 0) and unrelaxed == pytest.approx(file["tau"], abs=2e-4)
        fields = wanted + np.linalg.solve(np.eye(size) + d / 2, basis.T @ noise)
        before = noise + basis @ (wanted + d @ wanted / 2)
        after = basis @ (2 * fields - (2 - 1 / tau) * basis.T @ before) + (1 - 1 / tau) * before
        assert w == pytest.approx(fields, abs=3 * tolerance) and f == pytest.approx(after, abs=3 * tolerance)


def test_a_host_in_c_carries_a_pulse_through_a_jet_from_a_file_and_out_of_its_open_faces():
    stablb("gen", *JET.split(), "--lang", "c")
    execute("gcc", "-std=c99", *STRICT, "-O2", "-I.", HOSTS / "c/jet.c", "-lm", "-o", "jet")
    p, flow, sound_speed, density = winds.sampled(winds.MEDIA["jet"], 80)

    def host(periods, factor=1, status=0):
        """The pressure in so many periods of the medium along x, and three along y. The middle one has the pulse."""
        medium = [np.tile(part, (periods, 3)) for part in (sound_speed, *(factor * flow), density)]
        rows = np.array([*medium, np.pad(p, [(40 * (periods - 1),) * 2, (80, 80)])]).T.reshape(-1, 5)
        np.savetxt("medium.txt", rows, header=f"{80 * periods} 240", comments="", fmt="%.12g")
        done = execute("./jet", "medium.txt", 80 * winds.END, status=status)
        return np.array(done.stdout.split(), float).reshape(240, -1).T if status == 0 else done.stderr

    wide = host(3)
    # The sum over the periods is what a periodic grid would have.
    assert winds.error_of(wide.reshape(3, 80, 3, 80).sum((0, 2)), winds.MEDIA["jet"], winds.END) < 0.01
    assert abs(host(1) - wide[80:160]).max() < 0.01 * abs(wide).max() < 0.1 * abs(wide[160:]).max()
    assert "outside the range" in host(1, 1.01, status=1)


def test_the_report_gives_the_worst_errors_over_the_range():
    found = report("gen", *JET.split(), "--lang", "c")
    execute("gcc", "-O1", "-shared", "-fPIC", "lee.c", "-o", "library.so")
    function, file = ctypes.CDLL("./library.so").lee_cell_medium_basis_f64, json.loads(Path("lee.json").read_text())
    errors, scale, cell = [], file["cs2"] ** 0.5, np.zeros(31)
    for c, u, angle in np.random.default_rng(0).beta(0.3, 0.3, (600, 3)) * [0.2, 0.3, 2 * np.pi] + [0.9, 0, 0]:
        assert function(*map(opencl.Array, (np.array([c, u, 0, 0]), cell))) == 0
        local = {"basis": cell[4:].reshape(9, 3), "u0": [u * scale, 0], "cs2": (c * scale) ** 2, "reference": scale}
        errors.append(sound_errors(file | local, 2 * np.pi / 8 * 0.9 / c * np.array([np.cos(angle), np.sin(angle)])))
    phase, amplitude = abs(np.array(errors)).max(0)
    assert [found["band_phase_error"], found["band_amplitude_error"]] == pytest.approx([phase, amplitude], rel=0.3)
    assert found["range"] == [[0.9, 1.1], [0, 0.3], [0, 0]] and file["format"] == 6


def test_verify_checks_the_family_and_the_kernels():
    stablb("gen", *JET.split(), "--lang", "c,rust", "--exact")
    assert "bases of the range" in stablb("verify", "lee.json", "--strict").stdout
    file = json.loads(Path("lee.json").read_text())
    family = file["family"]
    for change, status, words in (
        ({"range": [[0.9, 1.1], [0, 3], [0, 0]], "fastest_flow": 3}, 1, "bases of the range"),
        ({"coefficients": (np.array(family["coefficients"]) + 1e-3).tolist()}, 1, "kernel file"),
        ({"powers": family["powers"][1:]}, 2, "write the file again"),
        ({"range": [[0, 1], [0, 0], [0, 0]]}, 2, "write the file again"),
    ):
        Path("lee.json").write_text(json.dumps(file | {"family": family | change}))
        assert words in refusal("verify", "lee.json", status=status)


@pytest.mark.parametrize(
    ("flags", "words", "status"),
    [
        ("--mach 0:0.3,0", "--method fitted", 2),
        ("--u0 0:0.1,0 --method fitted", "takes --mach", 2),
        ("--mach 0:0.3,0 --method fitted --tau runtime", "a fixed tau", 2),
        ("--mach 0.3:0,0 --method fitted", "ends before it begins", 2),
        ("--mach 0,0 --sound-speed 330:350 --method fitted", "divide it by", 2),
        ("--mach 0:1,0 --method fitted --lattice D2Q9 --cs2 0.3", "no bases were found", 1),
    ],
)
def test_a_range_that_cannot_be_fitted_is_refused(flags, words, status):
    assert words in refusal("gen", *flags.split(), status=status)
