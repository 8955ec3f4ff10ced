"""`gen --local`: the collisions with coefficients by cell in every language, against dense matrices."""

import json
from pathlib import Path

import numpy as np
import pytest
from cells import build
from kernels import Kernels
from support import ROOT, stablb

# Each driver makes the coefficients and collides, once with the operator's weights and once with others.
BODY = """{
    REAL x[lee_M * lee_M], cell[lee_Q], roots[lee_Q], d[lee_M * lee_M], seen[lee_M];
    for (int i = 0; i < lee_Q; i++) roots[i] = a[i];
    for (int i = 0; i < lee_M * lee_M; i++) d[i] = term[i];
    for (int pass = 0; pass < 2; pass++) {
        for (int i = 0; i < lee_Q; i++) cell[i] = f[pass * lee_Q + i];
        if (pass) lee_weighted_coefficients_SUFFIX(roots, d, cs, keep, x); else lee_local_coefficients_SUFFIX(d, x);
        if (pass) lee_collide_weighted_SUFFIX(cell, roots, x, keep, seen);
        else lee_collide_local_SUFFIX(cell, x, seen OMEGA);
        for (int i = 0; i < lee_Q; i++) f[pass * lee_Q + i] = cell[i];
        for (int i = 0; i < lee_M; i++) m[pass * lee_M + i] = seen[i];
    }
}
"""
PARAMETERS = "(GLOBAL REAL *f, GLOBAL REAL *m, GLOBAL REAL *a, GLOBAL REAL *term, REAL cs, REAL keep)"
RUST = """
#[unsafe(no_mangle)]
extern "C" fn try_cell_SUFFIX(f: &mut [[SUFFIX; Q]; 2], m: &mut [[SUFFIX; M]; 2],
    a: &[SUFFIX; Q], term: &[SUFFIX; M * M], cs: SUFFIX, keep: SUFFIX) {
    m[0] = collide_local_SUFFIX(&mut f[0], &local_coefficients_SUFFIX(term) OMEGA);
    m[1] = collide_weighted_SUFFIX(&mut f[1], a, &weighted_coefficients_SUFFIX(a, term, cs, keep), keep);
}
"""
FORTRAN = """
subroutine try_cell_SUFFIX(f, m, a, term, cs, keep) bind(c)
  use iso_c_binding
  use lee
  real(c_REAL) :: f(lee_Q, 2), m(lee_M, 2), a(lee_Q), term(lee_M**2), x(lee_M**2)
  real(c_REAL), value :: cs, keep
  call lee_local_coefficients_SUFFIX(term, x)
  call lee_collide_local_SUFFIX(f(:, 1), x, m(:, 1) OMEGA)
  call lee_weighted_coefficients_SUFFIX(a, term, cs, keep, x)
  call lee_collide_weighted_SUFFIX(f(:, 2), a, x, keep, m(:, 2))
end subroutine
"""


def collided(g, a, c, cs, term, keep):
    """The moments to report and the new populations, from the orthonormal columns of the method page."""
    flow = a**2 @ c
    basis = a[:, None] * np.c_[np.ones(len(c)), (c - flow) / cs]
    w = np.linalg.solve(np.eye(len(term)) + term / 2, basis.T @ g)
    after = basis @ (2 * w - (1 + keep) * basis.T @ g) + keep * g
    return np.r_[w[0], cs * w[1:] + flow * w[0]], after


@pytest.mark.parametrize("language", ["c", "rust", "fortran", "cuda", "opencl"])
@pytest.mark.parametrize(("flow", "tau"), [("0.1,-0.2", "runtime"), ("0,0,0", "0.5"), ("0.4", "0.8")])
def test_both_collisions_agree_with_the_dense_ones(flow, tau, language):
    stablb("gen", "--mach", flow, "--tau", tau, "--local", "--lang", language)
    file, random = json.loads(Path("lee.json").read_text()), np.random.default_rng(0)
    c, a, cs = np.array(file["velocities"]), np.sqrt(file["weights"]), np.sqrt(file["cs2"])
    keep, size = -0.25 if tau == "runtime" else 1 - 1 / float(tau), c.shape[1] + 1
    term = random.normal(size=(size, size))
    term = term - term.T + 0.2 * term @ term.T
    g, library = random.normal(size=len(a)), build(language, PARAMETERS, BODY, RUST, FORTRAN, tau == "runtime")
    moments, after = collided(g, a, c, cs, term, keep)
    assert after @ after < g @ g
    for real, tolerance in ((np.float64, 1e-12), (np.float32, 1e-5)):
        f, m = np.array([a * g, g], real), np.zeros((2, size), real)
        Kernels(library, "try", real)("cell", f, m, a.astype(real), term.astype(real), float(cs), keep)
        assert f == pytest.approx(np.array([a * after, after]), abs=tolerance) and m == pytest.approx(
            np.array([moments] * 2), abs=tolerance
        )


def test_the_identities_are_proven_and_the_file_has_format_4():
    stablb("gen", "--mach", "0.3,0.2", "--local", "--exact")
    lines = [line for line in stablb("verify", "lee.json").stdout.splitlines() if "local:" in line]
    assert (
        len(lines) == 3
        and all("exactly" in line for line in lines)
        and json.loads(Path("lee.json").read_text())["format"] == 4
    )
    assert "local:" in stablb("verify", ROOT / "tests/format-4/lee.json").stdout


def test_weights_whose_energy_is_not_the_acoustic_one_are_refused():
    assert "mean velocity" in stablb("gen", "--u0", "0.2", "--local", status=2).stderr
