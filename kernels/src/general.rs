//! The collision for any lattice and model: the stages of the unrolled kernels, as loops. For the Euler
//! equations it takes opposite velocities together, as they do, which halves the products.

use stablb_lattice::Coefficients;
use stablb_lattice::limits::CONSERVED;

use crate::cells::{
    BY_ROW, Cells, Collide, Constants, DAMPED, is_weighted, takes_moments, updates,
};
use crate::compiled::{Compiled, Scope};
use crate::loops::Loops;
use crate::real::Real;
use crate::row::KEEP;
use crate::simd::Simd;

pub(crate) static GENERAL: Compiled = Compiled {
    name: "general",
    scope: Scope::Any,
    f64: Some(Loops::<f64>::with_stages::<General>().with_weights::<General>()),
    f32: Some(Loops::<f32>::with_stages::<General>().with_weights::<General>()),
};

/// The most moments for which several registers of cells go through the loops together.
const FEW: usize = 5;

struct General;

// SAFETY: every index is bounded by the sizes in the operator's own constants.
unsafe impl<T: Real> Collide<T> for General {
    const SPEEDS: &[i32] = &[];
    const COEFFICIENTS: usize = 0;

    #[inline(always)]
    unsafe fn collide<S: Simd<T>, const FORM: u8>(cells: &Cells<T, S>) {
        // SAFETY: the conditions are the same.
        unsafe {
            if cells.constants.conserved <= FEW {
                collide::<T, S, FORM, FEW, 1>(cells, cells.constants.conserved);
            } else {
                collide::<T, S, FORM, CONSERVED, 1>(cells, cells.constants.conserved);
            }
        }
    }

    #[inline(always)]
    unsafe fn collide_until<S: Simd<T>, const FORM: u8>(cells: &mut Cells<T, S>, end: usize) {
        // SAFETY: the conditions are the same. Only AVX-512 has the registers for four at a time.
        unsafe {
            if S::LANES == T::LINE {
                together::<T, S, FORM, 4>(cells, end)
            } else {
                together::<T, S, FORM, 2>(cells, end)
            }
        }
    }
}

/// Collides `N` registers at a time where it can. They share the work of the loops and each coefficient's
/// load, and their sums do not wait for each other.
///
/// # Safety
/// As for `Collide::collide_until`, and `N` registers are whole lines or a whole part of one.
#[inline(always)]
unsafe fn together<T: Real, S: Simd<T>, const FORM: u8, const N: usize>(
    cells: &mut Cells<T, S>,
    end: usize,
) {
    while cells.position < end {
        let conserved = cells.constants.conserved;
        let fits = conserved <= FEW && cells.position + N * S::LANES <= end;
        // SAFETY: each call gets the operator's number of moments, and positions before `end`.
        unsafe {
            // With the count known to the compiler, the moments stay in registers.
            match conserved {
                _ if !fits => <General as Collide<T>>::collide::<S, FORM>(cells),
                3 => collide::<T, S, FORM, 3, N>(cells, 3),
                4 => collide::<T, S, FORM, 4, N>(cells, 4),
                _ => collide::<T, S, FORM, FEW, N>(cells, conserved),
            }
        }
        cells.position += if fits { N } else { 1 } * S::LANES;
    }
}

/// Collides `N` registers of cells. Its loops over moments all run to `ROOM`, so that they unroll.
///
/// # Safety
/// As for `Collide::collide` at each position, and the operator has `conserved` moments.
#[inline(always)]
#[allow(clippy::needless_range_loop)]
unsafe fn collide<T: Real, S: Simd<T>, const FORM: u8, const ROOM: usize, const N: usize>(
    cells: &Cells<T, S>,
    conserved: usize,
) {
    let simd = cells.simd;
    let Constants { speeds, pairs, singles, .. } = cells.constants;
    let layout = Coefficients { fields: conserved, q: speeds.len() };
    let zeros = [simd.splat(T::default()); N];
    let (mut m, mut b, mut f) = ([zeros; ROOM], [zeros; ROOM], zeros);
    // SAFETY: populations come with their own speeds, and `layout` is that of the operator's array.
    unsafe {
        for &[i, opposite] in if updates(FORM) { &[][..] } else { pairs } {
            let [plus, minus] =
                [load::<T, S, FORM, N>(cells, i), load::<T, S, FORM, N>(cells, opposite)];
            for k in 0..N {
                m[0][k] = simd.add(m[0][k], simd.add(plus[k], minus[k]));
                f[k] = simd.sub(plus[k], minus[k]);
            }
            for row in 1..ROOM {
                if row < conserved {
                    accumulate(simd, &mut m[row], cells.coefficient(layout.moment(row, i)), &f);
                }
            }
        }
        for &i in if updates(FORM) { &[][..] } else { singles } {
            f = load::<T, S, FORM, N>(cells, i);
            for row in 0..ROOM {
                if row < conserved {
                    accumulate(simd, &mut m[row], cells.coefficient(layout.moment(row, i)), &f);
                }
            }
        }
        let mut keep = [cells.coefficient(Coefficients::KEEP); N];
        for k in 0..if takes_moments(FORM) || updates(FORM) { N } else { 0 } {
            for row in 0..ROOM.min(KEEP) {
                match FORM {
                    _ if row >= conserved => {}
                    _ if takes_moments(FORM) => cells.set_staged(row, k, m[row][k]),
                    _ => m[row][k] = cells.staged(row, k),
                }
            }
            match FORM {
                _ if takes_moments(FORM) => cells.set_staged(KEEP, k, keep[k]),
                _ => keep[k] = cells.staged(KEEP, k),
            }
        }
        if takes_moments(FORM) {
            return;
        }
        for k in 0..if FORM == DAMPED { N } else { 0 } {
            let (common, rho) = (cells.varying_ahead(0, k), m[0][k]);
            for axis in 0..(ROOM.min(conserved) - 1).min(3) {
                let j = m[axis + 1][k];
                let difference = simd.sub(cells.varying_ahead(axis + 1, k), common);
                let extra = simd.mul(cells.coefficient(Coefficients::TAU), difference);
                let counterflow = cells.coefficient(Coefficients::MINUS_MEANS + axis);
                let velocity = simd.mul_add(counterflow, rho, j);
                m[axis + 1][k] = simd.mul_add(common, j, simd.mul(extra, velocity));
            }
            m[0][k] = simd.mul(rho, common);
            keep[k] = simd.mul(keep[k], common);
        }
        if FORM == BY_ROW {
            keep = [cells.matrix(conserved * conserved); N];
        } else if is_weighted(FORM) {
            b = m;
        }
        for row in 0..if is_weighted(FORM) && FORM != BY_ROW { 0 } else { ROOM } {
            for column in 0..ROOM {
                if row < conserved && column < conserved {
                    let factor = match FORM {
                        BY_ROW => cells.matrix(row * conserved + column),
                        _ => cells.coefficient(layout.gram_inverse(row, column)),
                    };
                    accumulate(simd, &mut b[row], factor, &m[column]);
                }
            }
        }
        for &[i, opposite] in pairs {
            let (mut odd, mut plus, mut minus) = (zeros, zeros, zeros);
            for row in 1..ROOM {
                if row < conserved {
                    accumulate(simd, &mut odd, cells.coefficient(layout.moment(row, i)), &b[row]);
                }
            }
            for k in 0..N {
                (plus[k], minus[k]) = (simd.add(b[0][k], odd[k]), simd.sub(b[0][k], odd[k]));
            }
            update::<T, S, FORM, N>(cells, layout, i, plus, keep);
            update::<T, S, FORM, N>(cells, layout, opposite, minus, keep);
        }
        for &i in singles {
            let mut shape = zeros;
            for row in 0..ROOM {
                if row < conserved {
                    accumulate(simd, &mut shape, cells.coefficient(layout.moment(row, i)), &b[row]);
                }
            }
            update::<T, S, FORM, N>(cells, layout, i, shape, keep);
        }
    }
}

/// Population `i`, times its root if the form is weighted.
///
/// # Safety
/// As for `collide`, and the operator has this population.
#[inline(always)]
unsafe fn load<T: Real, S: Simd<T>, const FORM: u8, const N: usize>(
    cells: &Cells<T, S>,
    i: usize,
) -> [S::Register; N] {
    let mut f = [cells.simd.splat(T::default()); N];
    // SAFETY: the population comes with its own speed.
    unsafe {
        cells.load_along(i, *cells.constants.speeds.get_unchecked(i), &mut f);
        for (k, f) in f.iter_mut().enumerate().filter(|_| is_weighted(FORM)) {
            *f = cells.simd.mul(cells.root::<FORM>(i, k), *f);
        }
    }
    f
}

/// `f_i ← gain_i · shape + keep·f_i`.
///
/// # Safety
/// As for `load`, and `layout` is that of the operator's array.
#[inline(always)]
unsafe fn update<T: Real, S: Simd<T>, const FORM: u8, const N: usize>(
    cells: &Cells<T, S>,
    layout: Coefficients,
    i: usize,
    shape: [S::Register; N],
    keep: [S::Register; N],
) {
    let (simd, mut f) = (cells.simd, shape);
    // SAFETY: the population comes with its own speed.
    unsafe {
        let speed = *cells.constants.speeds.get_unchecked(i);
        cells.load_along(i, speed, &mut f);
        for k in 0..N {
            let gain = match is_weighted(FORM) {
                true => cells.root::<FORM>(i, k),
                false => cells.coefficient(layout.gain(i)),
            };
            f[k] = simd.mul_add(gain, shape[k], simd.mul(keep[k], f[k]));
        }
        cells.store_along(i, speed, &f);
    }
}

/// `sums += factor · terms`.
#[inline(always)]
fn accumulate<T: Real, S: Simd<T>, const N: usize>(
    simd: S,
    sums: &mut [S::Register; N],
    factor: S::Register,
    terms: &[S::Register; N],
) {
    for k in 0..N {
        sums[k] = simd.mul_add(factor, terms[k], sums[k]);
    }
}
