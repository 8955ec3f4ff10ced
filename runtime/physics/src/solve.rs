//! The arithmetic between the two stages: from the moments and the right-hand side to the fields
//! `w`, and to the values that the second stage takes.
//!
//! That stage adds an equilibrium whose moments are `Γ` times the staged values. For a uniform basis
//! `Γ = ω`, and for one that varies it is the cell's `L Lᵀ`.
#![allow(clippy::needless_range_loop)]

use std::ops::Range;

use stablb_kernels::{Damping, Isa, Real, Simd, Vector, Vectorised, Work};
use stablb_lattice::Collision;
use stablb_lattice::limits::CONSERVED;

use crate::table::ByLines;
use crate::tables::{Coefficients, RowTables};

/// Packed bases are orthonormal to about 1e-4. Damping that allowed for no such error might raise a field that it is to leave alone.
const PACKED_MARGIN: f64 = 1.0 - 1.0 / 512.0;

/// The work on some lines of a row. Its arrays are by lines, from the first of those on.
pub struct Solve<'a, T> {
    pub collision: &'a Collision,
    /// Nothing where `D` is zero.
    pub tables: Option<&'a RowTables<T>>,
    /// The entries of `X` and then `keep`, wherever there are tables.
    pub matrices: Option<ByLines<'a, T>>,
    /// The tables of the row that is likely to come next, to prefetch them.
    pub next: Option<&'a RowTables<T>>,
    pub damping: Option<Damping<'a, T>>,
    pub lines: Range<usize>,
    pub staged: &'a mut [T],
    /// `s`, or nothing.
    pub right: &'a [T],
    /// Is set to `w`, unless it is empty.
    pub fields: &'a mut [T],
}

impl<T: Vectorised> Solve<'_, T> {
    pub fn on(self, isa: Isa) {
        let is_bare = self.right.is_empty() && self.fields.is_empty() && self.damping.is_none();
        // With the number of fields known to the compiler, they stay in registers.
        match (self.collision.basis.fields(), is_bare) {
            (2, _) => T::on(isa, Unrolled::<T, 2, false>(self)),
            (3, false) => T::on(isa, Unrolled::<T, 3, false>(self)),
            (3, true) => T::on(isa, Unrolled::<T, 3, true>(self)),
            (4, false) => T::on(isa, Unrolled::<T, 4, false>(self)),
            (4, true) => T::on(isa, Unrolled::<T, 4, true>(self)),
            _ => T::on(isa, Unrolled::<T, CONSERVED, false>(self)),
        }
    }
}

/// A solve for `N` fields, or for any number if that is `CONSERVED`. One that `IS_BARE` only multiplies by `X`.
struct Unrolled<'a, T, const N: usize, const IS_BARE: bool>(Solve<'a, T>);

/// A value for each field, in the cells of one register.
type Values<T, S, const N: usize> = [Vector<T, S>; N];

/// The basis of the cells in one register. Closures would not be inlined, so all here is loops.
#[derive(Clone, Copy)]
struct Cells<T: Real, S: Simd<T>, const N: usize> {
    fields: usize,
    zero: Vector<T, S>,
    /// From index 1 on.
    means: Values<T, S, N>,
    /// The deviation, and its inverse.
    deviation: [Vector<T, S>; 2],
    /// `ω` and `τ`, unless the basis varies.
    uniform: Option<[Vector<T, S>; 2]>,
    /// The share of a field's own damping that is applied.
    margin: Vector<T, S>,
}

impl<T: Real, S: Simd<T>, const N: usize> Cells<T, S, N> {
    #[inline(always)]
    fn load(&self, array: &[T], first: usize) -> Values<T, S, N> {
        let array = &array[first..][..(self.fields - 1) * T::LINE + S::LANES];
        let mut values = [self.zero; N];
        for k in 0..self.fields {
            values[k] = self.zero.load(array, k * T::LINE);
        }
        values
    }

    #[inline(always)]
    fn store(&self, values: Values<T, S, N>, array: &mut [T], first: usize) {
        let array = &mut array[first..][..(self.fields - 1) * T::LINE + S::LANES];
        for k in 0..self.fields {
            values[k].store(array, k * T::LINE);
        }
    }

    /// `factor · a`.
    #[inline(always)]
    fn scaled(&self, factor: Vector<T, S>, mut a: Values<T, S, N>) -> Values<T, S, N> {
        for k in 0..self.fields {
            a[k] = factor * a[k];
        }
        a
    }

    /// `factor · a + b`.
    #[inline(always)]
    fn fused(
        &self,
        factor: Vector<T, S>,
        a: Values<T, S, N>,
        mut b: Values<T, S, N>,
    ) -> Values<T, S, N> {
        for k in 0..self.fields {
            b[k] = factor.fused(a[k], b[k]);
        }
        b
    }

    /// `L w`.
    #[inline(always)]
    fn moments(&self, mut w: Values<T, S, N>) -> Values<T, S, N> {
        for k in 1..self.fields {
            w[k] = self.means[k].fused(w[0], self.deviation[0] * w[k]);
        }
        w
    }

    /// `L⁻¹ m`.
    #[inline(always)]
    fn fields(&self, mut m: Values<T, S, N>) -> Values<T, S, N> {
        for k in 1..self.fields {
            m[k] = self.deviation[1] * (-self.means[k]).fused(m[0], m[k]);
        }
        m
    }

    /// The fields of the state whose moments are `keep · m + Γ staged`.
    #[inline(always)]
    fn after(
        &self,
        keep: Vector<T, S>,
        m: Values<T, S, N>,
        mut staged: Values<T, S, N>,
    ) -> Values<T, S, N> {
        if let Some([omega, _]) = self.uniform {
            return self.fields(self.fused(keep, m, self.scaled(omega, staged)));
        }
        for k in 1..self.fields {
            staged[0] = self.means[k].fused(staged[k], staged[0]);
            staged[k] = self.deviation[0] * staged[k];
        }
        self.fused(keep, self.fields(m), staged)
    }

    /// `staged`, with what makes the second stage add `factor · w` to the fields.
    #[inline(always)]
    fn adding(
        &self,
        factor: Vector<T, S>,
        mut w: Values<T, S, N>,
        staged: Values<T, S, N>,
    ) -> Values<T, S, N> {
        if let Some([_, tau]) = self.uniform {
            return self.fused(factor * tau, self.moments(w), staged);
        }
        for k in 1..self.fields {
            w[k] = self.deviation[1] * w[k];
            w[0] = (-self.means[k]).fused(w[k], w[0]);
        }
        self.fused(factor, w, staged)
    }

    /// Changes `keep` and `staged` so that the second stage also damps each field by its factor.
    #[inline(always)]
    fn damp(
        &self,
        factors: Values<T, S, N>,
        m: Values<T, S, N>,
        keep: &mut Vector<T, S>,
        staged: &mut Values<T, S, N>,
    ) {
        let mut excess = self.after(*keep, m, *staged);
        excess[0] = self.zero;
        for k in 1..self.fields {
            excess[k] = (factors[k] - factors[0]) * excess[k];
        }
        *staged = self.adding(self.margin, excess, self.scaled(factors[0], *staged));
        *keep = factors[0] * *keep;
    }
}

impl<T: Real, const N: usize, const IS_BARE: bool> Work<T> for Unrolled<'_, T, N, IS_BARE> {
    #[inline(always)]
    fn run<S: Simd<T>>(self, zero: Vector<T, S>) {
        let Solve { collision, tables, matrices, next, damping, lines, staged, right, fields: w } =
            self.0;
        let fields = if N == CONSERVED { collision.basis.fields() } else { N };
        let (scaling, tau) = (&collision.basis.scaling, collision.tau);
        let [half, one, two] = [zero.constant(0.5), zero.constant(1.0), zero.constant(2.0)];
        let (basis, is_dense) = match tables.map(|tables| &tables.coefficients) {
            Some(Coefficients::Matrices(_, basis)) => (basis.as_ref(), false),
            other => (None, other.is_some()),
        };
        let mut cells = Cells::<T, S, N> {
            fields,
            zero,
            means: [zero; N],
            deviation: [zero.constant(scaling.deviation), zero.constant(1.0 / scaling.deviation)],
            uniform: (basis.is_none() && !is_dense)
                .then_some([zero.constant(1.0 / tau), zero.constant(tau)]),
            margin: if is_dense { zero.constant(PACKED_MARGIN) } else { one },
        };
        for k in 1..fields {
            cells.means[k] = zero.constant(scaling.means[k - 1]);
        }
        let (has_right, has_fields) = (!IS_BARE && !right.is_empty(), !IS_BARE && !w.is_empty());
        let staged_lines = staged.chunks_exact_mut((fields + 1) * T::LINE);
        for ((index, line), staged) in lines.enumerate().zip(staged_lines) {
            if let Some(next) = next {
                next.prefetch(line);
            }
            for register in 0..T::LINE / S::LANES {
                let lane = register * S::LANES;
                let first = index * fields * T::LINE + lane;
                if !IS_BARE && let Some(basis) = basis {
                    let scaling = &basis.scaling.line(line)[..(fields + 1) * T::LINE];
                    for k in 1..fields {
                        cells.means[k] = zero.load(scaling, (k - 1) * T::LINE + lane);
                    }
                    for k in 0..2 {
                        cells.deviation[k] = zero.load(scaling, (fields - 1 + k) * T::LINE + lane);
                    }
                }
                let mut factors = None;
                if !IS_BARE && let Some(Damping { by_cell, by_row }) = damping {
                    let mut product = cells.load(by_cell, line * fields * T::LINE + lane);
                    for k in 0..fields {
                        product[k] = product[k] * zero.splat(by_row[k]);
                    }
                    factors = Some(product);
                }
                let m = cells.load(staged, lane);
                let s = if has_right { cells.load(right, first) } else { [zero; N] };
                let (mut out, mut keep) = (m, zero.load(staged, fields * T::LINE + lane));
                if let Some(ByLines { values, stride }) = matrices {
                    let matrix = &values[index * stride..][..(fields * fields + 1) * T::LINE];
                    let driven = if has_right { cells.fused(one, cells.moments(s), m) } else { m };
                    keep = zero.load(matrix, fields * fields * T::LINE + lane);
                    for k in 0..fields {
                        let row = cells.load(matrix, k * fields * T::LINE + lane);
                        out[k] = row[0] * driven[0];
                        for j in 1..fields {
                            out[k] = row[j].fused(driven[j], out[k]);
                        }
                    }
                    if has_fields {
                        cells.store(
                            cells.scaled(half, cells.after(one + keep, driven, out)),
                            w,
                            first,
                        );
                    }
                    if has_right {
                        out = cells.adding(one + keep, s, out);
                    }
                    if let Some(factors) = factors {
                        cells.damp(factors, m, &mut keep, &mut out);
                    }
                } else {
                    // Without `D`, the collision leaves the fields alone. Damping can then come first,
                    // and what is observed is the state that the step leaves.
                    if let Some(factors) = factors {
                        cells.damp(factors, m, &mut keep, &mut out);
                    }
                    if has_fields {
                        cells.store(cells.fused(one, s, cells.after(keep, m, out)), w, first);
                    }
                    if has_right {
                        out = cells.adding(two, s, out);
                    }
                }
                cells.store(out, staged, lane);
                keep.store(staged, fields * T::LINE + lane);
            }
        }
    }
}
