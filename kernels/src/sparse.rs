//! The collision of a fitted basis with many fields, whose sums would not fit in the registers.
//!
//! It copies a few lines of cells to the stack, and forms one sum at a time over all of them, of only the `Entries` that count.
#![allow(clippy::needless_range_loop)]

use std::mem::MaybeUninit;

use stablb_lattice::limits::{DENSE_FIELDS, VELOCITIES};
use stablb_lattice::{Coefficients, Form};

use crate::cells::{Cells, Collide, Shape};
use crate::compiled::{Compiled, Scope};
use crate::forms::{Fixed, Matrix, Moments, Relaxation, Update};
use crate::loops::Loops;
use crate::real::Real;
use crate::simd::Simd;
use crate::stretch::{SPEEDS, speed_index};

macro_rules! loops {
    ($real:ty) => {
        Loops::<$real>::NONE
            .with::<Sparse, Relaxation>()
            .with::<Sparse, Moments>()
            .with::<Sparse, Update>()
            .with::<Sparse, Matrix>()
    };
}

pub(crate) static SPARSE: Compiled = Compiled {
    name: "dense",
    scope: Scope::Fields(7..=DENSE_FIELDS),
    f64: loops!(f64),
    f32: loops!(f32),
};

struct Sparse;

// SAFETY: every index comes from the operator's own `Entries`, which are made for its sizes.
unsafe impl<T: Real, F: Fixed> Collide<T, F> for Sparse {
    const SHAPE: Option<Shape<'static>> = None;
    const IS_SPLIT_AT_WRAPS: bool = false;
    const IS_PORTABLE: bool = false;

    #[inline(always)]
    unsafe fn collide<S: Simd<T>>(cells: &Cells<T, S>) {
        // SAFETY: the conditions are the same.
        unsafe { collide::<T, S, F, 1>(cells) }
    }

    #[inline(always)]
    unsafe fn collide_until<S: Simd<T>>(cells: &mut Cells<T, S>, end: usize) {
        // SAFETY: the conditions are the same. Four lines go together, and then one. A stretch is whole lines.
        unsafe {
            if const { S::LANES == T::LINE } {
                together::<T, S, F, 4>(cells, end);
                together::<T, S, F, 1>(cells, end);
            } else {
                together::<T, S, F, 8>(cells, end);
                together::<T, S, F, 2>(cells, end);
            }
        }
    }
}

/// Collides `N` registers at a time, for as long as so many are left before `end`.
///
/// # Safety
/// As for `Collide::collide_until`.
#[inline(always)]
unsafe fn together<T: Real, S: Simd<T>, F: Fixed, const N: usize>(
    cells: &mut Cells<T, S>,
    end: usize,
) {
    while cells.position + N * S::LANES <= end {
        // SAFETY: the positions are before `end`.
        unsafe { collide::<T, S, F, N>(cells) };
        cells.position += N * S::LANES;
    }
}

/// Adds to `sum` each of these `terms`, which name one of `values` and a coefficient.
///
/// # Safety
/// The values that they name are set, and the operator has their coefficients.
#[inline(always)]
unsafe fn add<T: Real, S: Simd<T>, const N: usize>(
    cells: &Cells<T, S>,
    mut sum: [S::Register; N],
    terms: &[[usize; 2]],
    values: &[MaybeUninit<[S::Register; N]>],
) -> [S::Register; N] {
    for &[value, coefficient] in terms {
        // SAFETY: the caller vouches for both.
        let (value, entry) = unsafe {
            (values.get_unchecked(value).assume_init_ref(), cells.coefficient(coefficient))
        };
        for r in 0..N {
            sum[r] = cells.simd.mul_add(entry, value[r], sum[r]);
        }
    }
    sum
}

/// Collides `N` registers of cells.
///
/// # Safety
/// As for `Collide::collide` at each position.
#[inline(always)]
unsafe fn collide<T: Real, S: Simd<T>, F: Fixed, const N: usize>(cells: &Cells<T, S>) {
    let (simd, constants) = (cells.simd, cells.constants);
    let layout @ Coefficients { fields, .. } =
        Coefficients { fields: constants.fields, q: constants.speeds.len() };
    let entries = &constants.entries[usize::from(!cells.operands.coefficients.is_empty())];
    let (zeros, lines) = ([simd.splat(T::default()); N], (N * S::LANES).div_ceil(T::LINE));
    let mut places = [MaybeUninit::uninit(); SPEEDS];
    for &(speed, _) in &constants.by_speed {
        places[speed_index(speed)].write(cells.places::<N>(speed));
    }
    let mut slots = [MaybeUninit::uninit(); VELOCITIES];
    let (mut moments, mut w) =
        ([MaybeUninit::uninit(); DENSE_FIELDS], [MaybeUninit::uninit(); DENSE_FIELDS]);
    // SAFETY: `places` has every speed of the operator. Each stage sets a value for every slot or field before the next reads any.
    unsafe {
        // A closure would not be inlined.
        macro_rules! addresses {
            ($population:expr) => {
                cells.addresses::<N>(
                    $population,
                    places[speed_index(constants.speeds[$population])].assume_init(),
                )
            };
        }
        for &(i, partner) in &entries.groups {
            let (first, mut sum, mut difference) = (addresses!(i), zeros, zeros);
            for r in 0..N {
                sum[r] = *first[r];
            }
            if let Some(j) = partner {
                let second = addresses!(j);
                for r in 0..N {
                    (sum[r], difference[r]) =
                        (simd.add(sum[r], *second[r]), simd.sub(sum[r], *second[r]));
                }
                slots[j].write(difference);
            }
            slots[i].write(sum);
        }
        let (mut keep, gain) =
            ([cells.coefficient(Coefficients::KEEP); N], cells.coefficient(layout.gain(0)));
        for k in 0..fields {
            let mut sum = zeros;
            if const { F::FORM.updates() } {
                for r in 0..N {
                    (sum[r], keep[r]) = (cells.staged(k, r), cells.staged(fields, r));
                }
            } else {
                sum = add(cells, zeros, &entries.of_fields[k], &slots);
            }
            for r in 0..if const { F::FORM.takes_moments() } { N } else { 0 } {
                cells.set_staged(k, r, sum[r]);
                cells.set_staged(fields, r, keep[r]);
            }
            moments[k].write(sum);
        }
        if const { F::FORM.takes_moments() } {
            return;
        }
        for k in 0..fields {
            let mut sum = moments[k].assume_init();
            if const { matches!(F::FORM, Form::Matrix) } {
                (sum, keep) = (zeros, [cells.matrix(fields * fields); N]);
                for j in 0..fields {
                    if cells.operands.matrix[k * fields + j] != T::default() {
                        let (entry, moment) =
                            (cells.matrix(k * fields + j), moments[j].assume_init_ref());
                        for r in 0..N {
                            sum[r] = simd.mul_add(entry, moment[r], sum[r]);
                        }
                    }
                }
            }
            for r in 0..N {
                sum[r] = simd.mul(gain, sum[r]);
            }
            w[k].write(sum);
        }
        // Each of a pair is half of their sum and their difference.
        let mut half = keep;
        for r in 0..N {
            half[r] = simd.mul(simd.splat(T::from_f64(0.5)), keep[r]);
        }
        macro_rules! collided {
            ($slot:expr, $keep:expr) => {{
                let mut kept = slots[$slot].assume_init();
                for r in 0..N {
                    kept[r] = simd.mul($keep[r], kept[r]);
                }
                cells.prefetch_along($slot, 0..lines);
                add(cells, kept, &entries.of_slots[$slot], &w)
            }};
        }
        for &(i, partner) in &entries.groups {
            if let Some(j) = partner {
                let (sum, difference) = (collided!(i, half), collided!(j, half));
                let (first, second) = (addresses!(i), addresses!(j));
                for r in 0..N {
                    *first[r] = simd.add(sum[r], difference[r]);
                    *second[r] = simd.sub(sum[r], difference[r]);
                }
            } else {
                let (values, first) = (collided!(i, keep), addresses!(i));
                for r in 0..N {
                    *first[r] = values[r];
                }
            }
        }
    }
}
