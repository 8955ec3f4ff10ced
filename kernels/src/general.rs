//! The collision for any lattice and basis: the stages of the unrolled kernels, as loops. Where the
//! basis allows, it takes opposite velocities together, as they do, which halves the products.

use stablb_lattice::limits::CONSERVED;
use stablb_lattice::{Coefficients, Form};

use crate::cells::{Cells, Collide, Constants, Shape};
use crate::compiled::{Compiled, Scope};
use crate::forms::{Fixed, Moments, Relaxation, Update, WeightedMoments, WeightedUpdate};
use crate::loops::Loops;
use crate::real::Real;
use crate::simd::Simd;

macro_rules! loops {
    ($real:ty) => {
        Loops::<$real>::NONE
            .with::<General, Relaxation>()
            .with::<General, Moments>()
            .with::<General, Update>()
            .with::<General, WeightedMoments>()
            .with::<General, WeightedUpdate>()
    };
}

pub(crate) static GENERAL: Compiled =
    Compiled { name: "general", scope: Scope::Any, f64: loops!(f64), f32: loops!(f32) };

/// The most moments for which several registers of cells go through the loops together.
const FEW: usize = 5;

struct General;

// SAFETY: every index is bounded by the sizes in the operator's own constants.
unsafe impl<T: Real, F: Fixed> Collide<T, F> for General {
    const SHAPE: Option<Shape<'static>> = {
        assert!(F::FORM.is_stage() || matches!(F::FORM, Form::Relaxation));
        None
    };

    #[inline(always)]
    unsafe fn collide<S: Simd<T>>(cells: &Cells<T, S>) {
        // SAFETY: the conditions are the same.
        unsafe {
            if cells.constants.fields <= FEW {
                collide::<T, S, F, FEW, 1>(cells, cells.constants.fields);
            } else {
                collide::<T, S, F, CONSERVED, 1>(cells, cells.constants.fields);
            }
        }
    }

    #[inline(always)]
    unsafe fn collide_until<S: Simd<T>>(cells: &mut Cells<T, S>, end: usize) {
        // SAFETY: the conditions are the same. Only AVX-512 has the registers for four at a time.
        unsafe {
            if S::LANES == T::LINE {
                together::<T, S, F, 4>(cells, end)
            } else {
                together::<T, S, F, 2>(cells, end)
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
unsafe fn together<T: Real, S: Simd<T>, F: Fixed, const N: usize>(
    cells: &mut Cells<T, S>,
    end: usize,
) {
    while cells.position < end {
        let fields = cells.constants.fields;
        let fits = fields <= FEW && cells.position + N * S::LANES <= end;
        // SAFETY: each call gets the operator's number of moments, and positions before `end`.
        unsafe {
            // With the count known to the compiler, the moments stay in registers.
            match fields {
                _ if !fits => <General as Collide<T, F>>::collide(cells),
                3 => collide::<T, S, F, 3, N>(cells, 3),
                4 => collide::<T, S, F, 4, N>(cells, 4),
                _ => collide::<T, S, F, FEW, N>(cells, fields),
            }
        }
        cells.position += if fits { N } else { 1 } * S::LANES;
    }
}

/// Collides `N` registers of cells. Its loops over moments all run to `ROOM`, so that they unroll.
///
/// # Safety
/// As for `Collide::collide` at each position, and the operator has `fields` moments.
#[inline(always)]
#[allow(clippy::needless_range_loop)]
unsafe fn collide<T: Real, S: Simd<T>, F: Fixed, const ROOM: usize, const N: usize>(
    cells: &Cells<T, S>,
    fields: usize,
) {
    let simd = cells.simd;
    let Constants { speeds, pairs, singles, .. } = cells.constants;
    let layout = Coefficients { fields, q: speeds.len() };
    let zeros = [simd.splat(T::default()); N];
    let (mut m, mut b, mut f) = ([zeros; ROOM], [zeros; ROOM], zeros);
    // SAFETY: populations come with their own speeds, and `layout` is that of the operator's array.
    unsafe {
        for &[i, opposite] in if const { F::FORM.updates() } { &[][..] } else { pairs } {
            let [plus, minus] = [load::<T, S, F, N>(cells, i), load::<T, S, F, N>(cells, opposite)];
            for k in 0..N {
                m[0][k] = simd.add(m[0][k], simd.add(plus[k], minus[k]));
                f[k] = simd.sub(plus[k], minus[k]);
            }
            for row in 1..ROOM {
                if row < fields {
                    accumulate(simd, &mut m[row], cells.coefficient(layout.moment(row, i)), &f);
                }
            }
        }
        for &i in if const { F::FORM.updates() } { &[][..] } else { singles } {
            f = load::<T, S, F, N>(cells, i);
            for row in 0..ROOM {
                if row < fields {
                    accumulate(simd, &mut m[row], cells.coefficient(layout.moment(row, i)), &f);
                }
            }
        }
        let mut keep = [cells.coefficient(Coefficients::KEEP); N];
        for k in 0..if const { F::FORM.is_stage() } { N } else { 0 } {
            for row in 0..ROOM {
                if row < fields && const { F::FORM.takes_moments() } {
                    cells.set_staged(row, k, m[row][k]);
                } else if row < fields {
                    m[row][k] = cells.staged(row, k);
                }
            }
            if const { F::FORM.takes_moments() } {
                cells.set_staged(fields, k, keep[k]);
            } else {
                keep[k] = cells.staged(fields, k);
            }
        }
        if const { F::FORM.takes_moments() } {
            return;
        }
        if const { F::FORM.is_weighted() } {
            b = m;
        } else {
            for row in 0..ROOM {
                for column in 0..ROOM {
                    if row < fields && column < fields {
                        let factor = cells.coefficient(layout.gram_inverse(row, column));
                        accumulate(simd, &mut b[row], factor, &m[column]);
                    }
                }
            }
        }
        for &[i, opposite] in pairs {
            let (mut odd, mut plus, mut minus) = (zeros, zeros, zeros);
            for row in 1..ROOM {
                if row < fields {
                    accumulate(simd, &mut odd, cells.coefficient(layout.moment(row, i)), &b[row]);
                }
            }
            for k in 0..N {
                (plus[k], minus[k]) = (simd.add(b[0][k], odd[k]), simd.sub(b[0][k], odd[k]));
            }
            update::<T, S, F, N>(cells, layout, i, plus, keep);
            update::<T, S, F, N>(cells, layout, opposite, minus, keep);
        }
        for &i in singles {
            let mut shape = zeros;
            for row in 0..ROOM {
                if row < fields {
                    accumulate(simd, &mut shape, cells.coefficient(layout.moment(row, i)), &b[row]);
                }
            }
            update::<T, S, F, N>(cells, layout, i, shape, keep);
        }
    }
}

/// Population `i`, times its root if the form is weighted.
///
/// # Safety
/// As for `collide`, and the operator has this population.
#[inline(always)]
unsafe fn load<T: Real, S: Simd<T>, F: Fixed, const N: usize>(
    cells: &Cells<T, S>,
    i: usize,
) -> [S::Register; N] {
    let mut f = [cells.simd.splat(T::default()); N];
    // SAFETY: the population comes with its own speed.
    unsafe {
        cells.load_along(i, *cells.constants.speeds.get_unchecked(i), &mut f);
        for (k, f) in f.iter_mut().enumerate().filter(|_| const { F::FORM.is_weighted() }) {
            *f = cells.simd.mul(cells.root::<F>(i, k), *f);
        }
    }
    f
}

/// `f_i ← gain_i · shape + keep·f_i`.
///
/// # Safety
/// As for `load`, and `layout` is that of the operator's array.
#[inline(always)]
unsafe fn update<T: Real, S: Simd<T>, F: Fixed, const N: usize>(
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
            let gain = match const { F::FORM.is_weighted() } {
                true => cells.root::<F>(i, k),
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
