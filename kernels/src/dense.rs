//! The collision of a dense basis on any lattice: `w = Vᵀ f`, and then `f ← keep·f + V (ω w)`.
//!
//! It loops over the populations, with several registers of cells at a time, which share the load of each entry of `V`.
//! Unrolled, a large basis is slower: compilers keep its entries from one stage to the next, and spill them all.
#![allow(clippy::needless_range_loop)]

use stablb_lattice::{Coefficients, Form};

use crate::cells::{Cells, Collide, Shape};
use crate::compiled::{Compiled, Scope};
use crate::forms::{Damped, Fixed, Matrix, Moments, Reflection, Relaxation, Update};
use crate::loops::Loops;
use crate::real::Real;
use crate::simd::{Simd, prefetch_near};

macro_rules! loops {
    ($real:ty) => {
        Loops::<$real>::NONE
            .with::<Dense, Reflection>()
            .with::<Dense, Relaxation>()
            .with::<Dense, Damped>()
            .with::<Dense, Moments>()
            .with::<Dense, Update>()
            .with::<Dense, Matrix>()
    };
}

pub(crate) static DENSE: Compiled =
    Compiled { name: "dense", scope: Scope::Fields(2..=4), f64: loops!(f64), f32: loops!(f32) };

macro_rules! wide {
    ($real:ty) => {
        Loops::<$real>::NONE
            .with::<Wide, Reflection>()
            .with::<Wide, Relaxation>()
            .with::<Wide, Moments>()
            .with::<Wide, Update>()
            .with::<Wide, Matrix>()
    };
}

pub(crate) static WIDE: Compiled =
    Compiled { name: "dense", scope: Scope::Fields(5..=6), f64: wide!(f64), f32: wide!(f32) };

struct Dense;
/// The same loops for five or six fields. They have fewer forms, which keeps the build short.
struct Wide;

/// For each of `M` fields, `N` registers of cells.
type Fields<R, const M: usize, const N: usize> = [[R; N]; M];

// SAFETY: every index is bounded by the sizes in the operator's own constants, and by a number of fields that was compared with those.
unsafe impl<T: Real, F: Fixed> Collide<T, F> for Dense {
    const SHAPE: Option<Shape<'static>> = None;
    const IS_SPLIT_AT_WRAPS: bool = false;

    #[inline(always)]
    unsafe fn collide<S: Simd<T>>(cells: &Cells<T, S>) {
        // SAFETY: the conditions are the same.
        unsafe {
            match cells.constants.fields {
                2 => collide::<T, S, F, 2, 1>(cells),
                3 => collide::<T, S, F, 3, 1>(cells),
                4 => collide::<T, S, F, 4, 1>(cells),
                _ => unreachable!(),
            }
        }
    }

    #[inline(always)]
    unsafe fn collide_until<S: Simd<T>>(cells: &mut Cells<T, S>, end: usize) {
        // SAFETY: the conditions are the same. The sums of so many just fit in the registers.
        unsafe {
            match (cells.constants.fields, const { S::LANES == T::LINE }) {
                (3, true) => together::<T, S, F, 3, 4>(cells, end),
                (3, false) => together::<T, S, F, 3, 3>(cells, end),
                (4, true) => together::<T, S, F, 4, 4>(cells, end),
                (4, false) => together::<T, S, F, 4, 3>(cells, end),
                _ => {}
            }
            while cells.position < end {
                <Self as Collide<T, F>>::collide(cells);
                cells.position += S::LANES;
            }
        }
    }
}

// SAFETY: as for `Dense`.
unsafe impl<T: Real, F: Fixed> Collide<T, F> for Wide {
    const SHAPE: Option<Shape<'static>> = None;
    const IS_SPLIT_AT_WRAPS: bool = false;
    const IS_PORTABLE: bool = false;

    #[inline(always)]
    unsafe fn collide<S: Simd<T>>(cells: &Cells<T, S>) {
        // SAFETY: the conditions are the same.
        unsafe {
            match cells.constants.fields {
                5 => collide::<T, S, F, 5, 1>(cells),
                6 => collide::<T, S, F, 6, 1>(cells),
                _ => unreachable!(),
            }
        }
    }

    #[inline(always)]
    unsafe fn collide_until<S: Simd<T>>(cells: &mut Cells<T, S>, end: usize) {
        // SAFETY: the conditions are the same. A stretch is whole lines, so two halves of one leave nothing over.
        unsafe {
            match (cells.constants.fields, const { S::LANES == T::LINE }) {
                (5, false) => return together::<T, S, F, 5, 2>(cells, end),
                (6, false) => return together::<T, S, F, 6, 2>(cells, end),
                (5, true) => together::<T, S, F, 5, 4>(cells, end),
                (6, true) => together::<T, S, F, 6, 4>(cells, end),
                _ => unreachable!(),
            }
            while cells.position < end {
                <Self as Collide<T, F>>::collide(cells);
                cells.position += S::LANES;
            }
        }
    }
}

/// Collides `N` registers at a time, for as long as so many are left before `end`.
///
/// # Safety
/// As for `Collide::collide_until`, and the operator has `M` fields.
#[inline(always)]
unsafe fn together<T: Real, S: Simd<T>, F: Fixed, const M: usize, const N: usize>(
    cells: &mut Cells<T, S>,
    end: usize,
) {
    while cells.position + N * S::LANES <= end {
        // SAFETY: the positions are before `end`.
        unsafe { collide::<T, S, F, M, N>(cells) };
        cells.position += N * S::LANES;
    }
}

/// Collides `N` registers of cells.
///
/// # Safety
/// As for `Collide::collide` at each position, and the operator has `M` fields.
#[inline(always)]
unsafe fn collide<T: Real, S: Simd<T>, F: Fixed, const M: usize, const N: usize>(
    cells: &Cells<T, S>,
) {
    let (simd, by_speed) = (cells.simd, &cells.constants.by_speed);
    let layout = Coefficients { fields: M, q: cells.shape.speeds.len() };
    // Each stage prefetches half of the next row's lines.
    let lines = (N * S::LANES).div_ceil(T::LINE);
    let zeros = [simd.splat(T::default()); N];
    let (mut w, mut f): (Fields<_, M, N>, _) = ([zeros; M], zeros);
    // SAFETY: populations come with their own speeds, and `layout` is that of the operator's array.
    unsafe {
        let mut keep = [cells.coefficient(Coefficients::KEEP); N];
        if const { F::FORM.updates() } {
            for r in 0..N {
                for k in 0..M {
                    w[k][r] = cells.staged(k, r);
                }
                keep[r] = cells.staged(M, r);
            }
        } else {
            for (speed, populations) in by_speed {
                let places = cells.places::<N>(*speed);
                for &i in populations {
                    let addresses = cells.addresses(i, places);
                    for r in 0..N {
                        f[r] = *addresses[r];
                    }
                    cells.prefetch_along(i, 0..lines / 2);
                    for k in 0..M {
                        let entry = cells.coefficient(layout.moment(k, i));
                        for r in 0..N {
                            w[k][r] = simd.mul_add(entry, f[r], w[k][r]);
                        }
                    }
                }
            }
        }
        if const { F::FORM.takes_moments() } {
            for r in 0..N {
                for k in 0..M {
                    cells.set_staged(k, r, w[k][r]);
                }
                cells.set_staged(M, r, keep[r]);
            }
            return;
        }
        if const { matches!(F::FORM, Form::Matrix) } {
            for r in 0..N {
                let mut m = [zeros[0]; M];
                for k in 0..M {
                    m[k] = w[k][r];
                }
                for k in 0..M {
                    w[k][r] = simd.mul(cells.matrix(k * M), m[0]);
                    for j in 1..M {
                        w[k][r] = simd.mul_add(cells.matrix(k * M + j), m[j], w[k][r]);
                    }
                }
            }
            keep = [cells.matrix(M * M); N];
        }
        for r in 0..if const { matches!(F::FORM, Form::Damped) } { N } else { 0 } {
            // `τ` cancels the rate, for what a field is damped by more or less than the rest.
            let (common, tau) = (cells.damping(0, r), cells.coefficient(Coefficients::TAU));
            for k in 1..M {
                let extra = simd.sub(cells.damping(k, r), common);
                w[k][r] = simd.mul(simd.mul_add(tau, extra, common), w[k][r]);
            }
            (w[0][r], keep[r]) = (simd.mul(common, w[0][r]), simd.mul(common, keep[r]));
        }
        for k in 0..M {
            for r in 0..N {
                w[k][r] = simd.mul(cells.coefficient(layout.gain(0)), w[k][r]);
            }
        }
        for (speed, populations) in by_speed {
            let places = cells.places::<N>(*speed);
            for &i in populations {
                let addresses = cells.addresses(i, places);
                for k in 0..M {
                    let entry = cells.coefficient(layout.moment(k, i));
                    for r in 0..N {
                        f[r] = match k {
                            0 if const { matches!(F::FORM, Form::Reflection) } => {
                                simd.mul_sub(entry, w[0][r], *addresses[r])
                            }
                            0 => simd.mul_add(entry, w[0][r], simd.mul(keep[r], *addresses[r])),
                            _ => simd.mul_add(entry, w[k][r], f[r]),
                        };
                    }
                }
                cells.prefetch_along(i, lines / 2..lines);
                // With a single line of each ring at a time, the processor does not see the next one coming.
                if const { M > 4 && N * S::LANES == T::LINE } {
                    prefetch_near(addresses[0].wrapping_add(N));
                }
                for r in 0..N {
                    *addresses[r] = f[r];
                }
            }
        }
    }
}
