//! What happens to the moments between the two stages. `M` counts them.
//!
//! The second stage adds an equilibrium whose moments are `Γ` times the staged values. With uniform
//! weights, `Γ = ω`. With weights of its own, it is the cell's Gram matrix.
#![allow(clippy::needless_range_loop)]

use std::ops::Range;

use stablb_kernels::{KEEP, Real, STAGED, Simd, Varying, Vector, Work};

use super::row::Row;

/// Arrays hold, for each of `lines`, a line of each moment. In a medium that varies, the momenta in
/// `half` and `observed` leave out `u0 ρ′`.
pub struct Change<'a, T> {
    pub row: &'a Row<T>,
    /// The row that is likely to come next, to prefetch it.
    pub next: Option<&'a Row<T>>,
    pub lines: Range<usize>,
    pub tau: f64,
    pub staged: &'a mut [T],
    /// Half of what sources add, or nothing.
    pub half: &'a [T],
    /// Is set to the moments to report, unless it is empty.
    pub observed: &'a mut [T],
    /// The factors of an absorbing layer.
    pub damping: Option<Varying<'a, T>>,
}

/// A change of `M` moments. If `IS_PLAIN`, it has no sources, observers or damping.
pub struct ChangeOf<'a, T, const M: usize, const IS_PLAIN: bool>(pub Change<'a, T>);

/// `Γ` in the cells of one register.
#[derive(Clone, Copy)]
struct Gram<T: Real, S: Simd<T>, const M: usize> {
    is_weighted: bool,
    /// The flow along each axis, from index 1 on.
    flow: [Vector<T, S>; M],
    /// `cs²` and its inverse, or else `ω` and `τ`.
    factors: [Vector<T, S>; 2],
}

impl<T: Real, S: Simd<T>, const M: usize> Gram<T, S, M> {
    #[inline(always)]
    fn times(self, mut b: [Vector<T, S>; M]) -> [Vector<T, S>; M] {
        let mut first = if self.is_weighted { b[0] } else { self.factors[0] * b[0] };
        for k in 1..if self.is_weighted { M } else { 0 } {
            first = self.flow[k].fused(b[k], first);
        }
        b[0] = first;
        for k in 1..M {
            b[k] = self.factors[0] * b[k];
        }
        self.convected(b, 1.0)
    }

    #[inline(always)]
    fn solve(self, m: [Vector<T, S>; M]) -> [Vector<T, S>; M] {
        let mut b = self.convected(m, -1.0);
        if !self.is_weighted {
            b[0] = self.factors[1] * b[0];
        }
        for k in 1..M {
            b[k] = self.factors[1] * b[k];
            if self.is_weighted {
                b[0] = (-self.flow[k]).fused(b[k], b[0]);
            }
        }
        b
    }

    /// `m` with `sign · u0 ρ′` added to its momenta, if the medium varies.
    #[inline(always)]
    fn convected(self, mut m: [Vector<T, S>; M], sign: f64) -> [Vector<T, S>; M] {
        for k in 1..if self.is_weighted { M } else { 0 } {
            m[k] = if sign > 0.0 { self.flow[k] } else { -self.flow[k] }.fused(m[0], m[k]);
        }
        m
    }
}

#[inline(always)]
fn load<T: Real, S: Simd<T>, const M: usize>(
    zero: Vector<T, S>,
    values: &[T],
    first: usize,
) -> [Vector<T, S>; M] {
    let (values, mut loaded) = (&values[first..][..(M - 1) * T::LINE + S::LANES], [zero; M]);
    for k in 0..M {
        loaded[k] = zero.load(values, k * T::LINE);
    }
    loaded
}

/// `factor · a + b`.
#[inline(always)]
fn fused<T: Real, S: Simd<T>, const M: usize>(
    factor: Vector<T, S>,
    a: [Vector<T, S>; M],
    mut b: [Vector<T, S>; M],
) -> [Vector<T, S>; M] {
    for k in 0..M {
        b[k] = factor.fused(a[k], b[k]);
    }
    b
}

impl<T: Real, const M: usize, const IS_PLAIN: bool> Work<T> for ChangeOf<'_, T, M, IS_PLAIN> {
    #[inline(always)]
    fn run<S: Simd<T>>(self, zero: Vector<T, S>) {
        let Change { row, next, lines, tau, staged, half, observed, damping } = self.0;
        let (one, is_weighted) = (zero.splat(T::from_f64(1.0)), row.weights().is_some());
        let uniform = [zero.splat(T::from_f64(1.0 / tau)), zero.splat(T::from_f64(tau))];
        for ((index, line), staged) in
            lines.enumerate().zip(staged.chunks_exact_mut(STAGED * T::LINE))
        {
            if let Some(next) = next {
                next.prefetch(line);
            }
            let matrix = &row.matrix.line(line)[..(M * M + 1) * T::LINE];
            for register in 0..T::LINE / S::LANES {
                let (lane, first) =
                    (register * S::LANES, index * M * T::LINE + register * S::LANES);
                let mut gram = Gram::<T, S, M> { is_weighted, flow: [zero; M], factors: uniform };
                if !IS_PLAIN {
                    let flow = &row.flow.line(line)[..(M + 1) * T::LINE];
                    for k in 1..M {
                        gram.flow[k] = zero.load(flow, (k - 1) * T::LINE + lane);
                    }
                    if is_weighted {
                        gram.factors = load(zero, flow, (M - 1) * T::LINE + lane);
                    }
                }
                let (m, mut keep) = (
                    load::<T, S, M>(zero, staged, lane),
                    zero.load(matrix, M * M * T::LINE + lane),
                );
                let has_sources = !IS_PLAIN && !half.is_empty();
                let source = if has_sources {
                    gram.convected(load(zero, half, first), 1.0)
                } else {
                    [zero; M]
                };
                let driven = if has_sources { fused(one, source, m) } else { m };
                let mut out = [zero; M];
                for k in 0..M {
                    let factors: [_; M] = load(zero, matrix, k * M * T::LINE + lane);
                    out[k] = factors[0] * driven[0];
                    for j in 1..M {
                        out[k] = factors[j].fused(driven[j], out[k]);
                    }
                }
                if !IS_PLAIN && !observed.is_empty() {
                    let twice = gram.convected(fused(one + keep, driven, gram.times(out)), -1.0);
                    for k in 0..M {
                        (zero.splat(T::from_f64(0.5)) * twice[k])
                            .store(observed, first + k * T::LINE);
                    }
                }
                if has_sources {
                    out = fused(one + keep, gram.solve(source), out);
                }
                if !IS_PLAIN && let Some(Varying { by_cell, by_row }) = &damping {
                    let (after, mut factors, mut extra) =
                        (fused(keep, m, gram.times(out)), [zero; M], [zero; M]);
                    for k in 0..M {
                        factors[k] =
                            zero.load(&by_cell[k], line * T::LINE + lane) * zero.splat(by_row[k]);
                    }
                    for k in 1..M {
                        extra[k] =
                            (factors[k] - factors[0]) * (-gram.flow[k]).fused(after[0], after[k]);
                    }
                    (out, keep) = (fused(factors[0], out, gram.solve(extra)), factors[0] * keep);
                }
                for k in 0..M {
                    out[k].store(staged, k * T::LINE + lane);
                }
                keep.store(staged, KEEP * T::LINE + lane);
            }
        }
    }
}
