//! The collision of cells that each have a dense basis of their own: `m = Vᵀ g`, and then `g ← keep·g + V X m`.
//!
//! Their coefficients are [`Packed`], and `X = 2 (G + D/2)⁻¹ − (1 + keep) G⁻¹` with `G = VᵀV` is worked out in every step.
//! Where so many rows share them that they stay in cache, reading `V` and `X` in full is faster.
#![allow(clippy::needless_range_loop)]

use stablb_lattice::limits::DENSE_FIELDS;
use stablb_lattice::{Coefficients, Form, Packed};

use crate::cells::{Cells, Collide, Shape};
use crate::compiled::{Compiled, Scope};
use crate::forms::{self, Fixed};
use crate::loops::Loops;
use crate::real::Real;
use crate::simd::Simd;
use crate::vector::Vector;

macro_rules! loops {
    ($real:ty) => {
        Loops::<$real>::NONE
            .with::<ByCell, forms::PackedMoments>()
            .with::<ByCell, forms::PackedUpdate>()
            .with::<ByCell, forms::Packed>()
            .with::<ByCell, forms::Solved>()
    };
}

pub(crate) static PACKED: Compiled = Compiled {
    name: "packed",
    scope: Scope::Fields(1..=DENSE_FIELDS),
    f64: loops!(f64),
    f32: loops!(f32),
};

struct ByCell;

type Square<T, S, const M: usize> = [[Vector<T, S>; M]; M];

// SAFETY: every index is bounded by the sizes in the operator's own constants, and by a number of fields that was compared with those.
unsafe impl<T: Real, F: Fixed> Collide<T, F> for ByCell {
    const SHAPE: Option<Shape<'static>> = {
        assert!(F::FORM.is_packed());
        None
    };
    const IS_SPLIT_AT_WRAPS: bool = false;

    #[inline(always)]
    unsafe fn collide<S: Simd<T>>(cells: &Cells<T, S>) {
        // SAFETY: the conditions are the same.
        unsafe {
            match cells.constants.fields {
                2 => collide::<T, S, F, 2>(cells),
                3 => collide::<T, S, F, 3>(cells),
                4 => collide::<T, S, F, 4>(cells),
                _ => collide::<T, S, F, DENSE_FIELDS>(cells),
            }
        }
    }
}

/// Collides one register of cells.
///
/// # Safety
/// As for `Collide::collide`. The form is packed, and the operator has `M` fields, or any number up to it if that is `DENSE_FIELDS`.
#[inline(always)]
unsafe fn collide<T: Real, S: Simd<T>, F: Fixed, const M: usize>(cells: &Cells<T, S>) {
    let (zero, by_speed) = (Vector::zero(cells.simd), &cells.constants.by_speed);
    let fields = if M == DENSE_FIELDS { cells.constants.fields.min(M) } else { M };
    let layout = Packed { fields, q: cells.shape.speeds.len() };
    let (unit, mut b) = (zero.constant(Packed::BASIS_UNIT), [zero; M]);
    let is_solved = const { matches!(F::FORM, Form::Solved) };
    // SAFETY: populations come with their own speeds, and `layout` is that of the operator's packed cells.
    unsafe {
        let keep;
        if const { F::FORM.updates() } {
            for k in 0..fields {
                b[k] = zero.with(cells.staged(k, 0));
            }
            keep = zero.with(cells.staged(fields, 0));
        } else {
            let (mut m, mut gram) = ([zero; M], [[zero; M]; M]);
            for (speed, populations) in by_speed {
                let places = cells.places::<1>(*speed);
                for &i in populations {
                    let (g, mut row) = (zero.with(*cells.addresses(i, places)[0]), [zero; M]);
                    cells.prefetch_packed(
                        layout,
                        layout.basis(i, 0),
                        if is_solved { 0 } else { fields },
                    );
                    for k in 0..fields {
                        row[k] = entry::<T, S, F>(cells, layout, i, k);
                        m[k] = row[k].fused(g, m[k]);
                        for j in 0..if is_solved { 0 } else { k + 1 } {
                            gram[k][j] = row[k].fused(row[j], gram[k][j]);
                        }
                    }
                }
            }
            let mut x = [[zero; M]; M];
            if is_solved {
                keep = cells.solved(layout, layout.term(fields, 0));
                for k in 0..fields {
                    for j in 0..fields {
                        x[k][j] = cells.solved(layout, layout.term(k, j));
                    }
                }
            } else {
                cells.prefetch_packed(layout, layout.term(0, 0), fields * fields + 2);
                let usual = zero.with(cells.coefficient(Coefficients::KEEP));
                keep = cells
                    .packed(layout, layout.keep())
                    .fused(zero.constant(Packed::KEEP_UNIT), usual);
                set_matrix(cells, layout, &mut gram, keep, &mut x);
            }
            for k in 0..fields {
                m[k] = unit * m[k];
            }
            if const { F::FORM.takes_moments() } {
                for k in 0..fields {
                    cells.set_staged(k, 0, m[k].register);
                    for j in 0..fields {
                        cells.set_matrix(k * fields + j, x[k][j].register);
                    }
                }
                cells.set_staged(fields, 0, keep.register);
                cells.set_matrix(fields * fields, keep.register);
                return;
            }
            for k in 0..fields {
                b[k] = x[k][0] * m[0];
                for j in 1..fields {
                    b[k] = x[k][j].fused(m[j], b[k]);
                }
            }
        }
        for k in 0..fields {
            b[k] = unit * b[k];
        }
        for (speed, populations) in by_speed {
            let places = cells.places::<1>(*speed);
            for &i in populations {
                let [address] = cells.addresses(i, places);
                cells.prefetch_along(i, 0..1);
                let mut g = keep * zero.with(*address);
                for k in 0..fields {
                    g = entry::<T, S, F>(cells, layout, i, k).fused(b[k], g);
                }
                *address = g.register;
            }
        }
    }
}

/// An entry of `V`, in the units of the packed ones.
///
/// # Safety
/// As for `collide`, whose `layout` this is, and the operator has this population and this field.
#[inline(always)]
unsafe fn entry<T: Real, S: Simd<T>, F: Fixed>(
    cells: &Cells<T, S>,
    layout: Packed,
    population: usize,
    field: usize,
) -> Vector<T, S> {
    let component = layout.basis(population, field);
    // SAFETY: that is a component of `layout`, in the operand that the form has.
    unsafe {
        if const { matches!(F::FORM, Form::Solved) } {
            cells.solved(layout, component)
        } else {
            cells.packed(layout, component)
        }
    }
}

/// Sets `solved` to `X`, given the lower half of `VᵀV` in the units of the packed entries, which it overwrites.
///
/// # Safety
/// As for `collide`, whose `layout` this is.
#[inline(always)]
unsafe fn set_matrix<T: Real, S: Simd<T>, const M: usize>(
    cells: &Cells<T, S>,
    layout: Packed,
    gram: &mut Square<T, S, M>,
    keep: Vector<T, S>,
    solved: &mut Square<T, S, M>,
) {
    let fields = layout.fields;
    // SAFETY: these are components of `layout`.
    unsafe {
        let scale = cells.packed(layout, layout.scale());
        let half = scale * (scale * keep.constant(0.5 * Packed::TERM_UNIT));
        for k in 0..fields {
            for j in 0..k + 1 {
                let entry = gram[k][j] * keep.constant(Packed::BASIS_UNIT * Packed::BASIS_UNIT);
                let symmetric = cells.packed(layout, layout.term(j, k)).fused(half, entry);
                (gram[k][j], gram[j][k], solved[k][j]) = (entry, entry, symmetric);
                if j < k {
                    let antisymmetric = cells.packed(layout, layout.term(k, j)) * half;
                    (solved[k][j], solved[j][k]) =
                        (symmetric + antisymmetric, symmetric - antisymmetric);
                }
            }
        }
    }
    invert(solved, fields);
    invert(gram, fields);
    let rest = keep.constant(-1.0) - keep;
    for k in 0..fields {
        for j in 0..fields {
            solved[k][j] = rest.fused(gram[k][j], solved[k][j] + solved[k][j]);
        }
    }
}

/// Inverts a `matrix` of so many `fields` whose symmetric part is positive, so that no pivot is zero.
#[inline(always)]
fn invert<T: Real, S: Simd<T>, const M: usize>(matrix: &mut Square<T, S, M>, fields: usize) {
    for k in 0..fields {
        let pivot = matrix[k][k].constant(1.0) / matrix[k][k];
        for j in 0..fields {
            matrix[k][j] = if j == k { pivot } else { matrix[k][j] * pivot };
        }
        for i in 0..fields {
            let factor = -matrix[i][k];
            for j in 0..if i == k { 0 } else { fields } {
                matrix[i][j] =
                    if j == k { factor * pivot } else { factor.fused(matrix[k][j], matrix[i][j]) };
            }
        }
    }
}
