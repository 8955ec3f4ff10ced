//! The arithmetic of a matched layer along one span. Axes are numbered with that of the flow first, and
//! component `1 + a` of an integral belongs to the velocity along axis `a`. `M` counts the components.
#![allow(clippy::needless_range_loop)]

use stablb_kernels::{KEEP, Real, STAGED, Simd, Vector, Work};

use super::profile::{FADING, MOST_RESISTANCE, STEEP_WALL};
use super::span::{ALONG_X, IS_CELL, RATE, RELAXATION, SMOOTHING};

/// A coefficient within one row: `constant + slope · σ_x`.
#[derive(Clone, Copy)]
pub struct Affine<T> {
    pub constant: T,
    pub slope: T,
}

impl<T: Real> Affine<T> {
    #[inline(always)]
    fn at<S: Simd<T>>(self, rate: Vector<T, S>) -> Vector<T, S> {
        rate.fused(rate.splat(self.slope), rate.splat(self.constant))
    }
}

/// The flow within one row.
#[derive(Clone, Copy)]
pub struct Flow<T> {
    pub speed: T,
    pub cs2: T,
    /// `β σ` along the flow.
    pub shift: Affine<T>,
}

/// The factors of one integral's terms within one row.
#[derive(Clone, Copy)]
pub struct Factors<T> {
    /// On its flux along each axis.
    pub across: [Affine<T>; 3],
    /// On itself.
    pub local: Affine<T>,
    /// On its rate of change, of which the smoothing and the fading are parts.
    pub change: Affine<T>,
    /// On that rate in the shift along the flow. Leaving the fading out there makes slow vortices grow in the edges.
    pub shifted: Affine<T>,
    /// The least and the greatest factor on its Laplacian.
    pub smoothing: [T; 2],
}

/// Sets `known` to half of an integral's terms, and `next` to the integral smoothed and faded.
pub struct Known<'a, T, const M: usize> {
    pub flow: Flow<T>,
    pub factors: Factors<T>,
    pub along_x: &'a [T],
    pub integral: &'a [T],
    /// The integral in the cells before and after, along each axis.
    pub neighbours: [[&'a [T]; 2]; 3],
    pub known: &'a mut [T],
    pub next: &'a mut [T],
}

impl<T: Real, const M: usize> Work<T> for Known<'_, T, M> {
    #[inline(always)]
    fn run<S: Simd<T>>(self, zero: Vector<T, S>) {
        let Self { flow, factors, .. } = self;
        let stride = M * T::LINE;
        let (half, speed, cs2) =
            (zero.splat(T::from_f64(0.5)), zero.splat(flow.speed), zero.splat(flow.cs2));
        let centre = zero.splat(T::from_f64(-2.0 * (M - 1) as f64));
        let outputs = self.known.chunks_exact_mut(stride).zip(self.next.chunks_exact_mut(stride));
        for (line, (along_x, (known, next))) in
            self.along_x.chunks_exact(ALONG_X * T::LINE).zip(outputs).enumerate()
        {
            let integral = &self.integral[line * stride..][..stride];
            let mut around = [[integral; 2]; 3];
            for axis in 0..M - 1 {
                for side in 0..2 {
                    around[axis][side] = &self.neighbours[axis][side][line * stride..][..stride];
                }
            }
            for register in 0..T::LINE / S::LANES {
                let lane = register * S::LANES;
                let rate = zero.load(along_x, RATE * T::LINE + lane);
                let smoothing = zero
                    .load(along_x, SMOOTHING * T::LINE + lane)
                    .max(zero.splat(factors.smoothing[0]))
                    .min(zero.splat(factors.smoothing[1]));
                let is_cell = zero.load(along_x, IS_CELL * T::LINE + lane);
                let (local, change) = (factors.local.at(rate), factors.change.at(rate));
                let shift = flow.shift.at(rate);
                let mut terms = [zero; M];
                for k in 0..M {
                    let own = zero.load(integral, k * T::LINE + lane);
                    let (mut laplacian, mut slopes) = (centre * own, [zero; 3]);
                    for axis in 0..M - 1 {
                        let before = zero.load(around[axis][0], k * T::LINE + lane);
                        let after = zero.load(around[axis][1], k * T::LINE + lane);
                        laplacian = laplacian + (before + after);
                        slopes[axis] = half * (after - before);
                    }
                    let gain = smoothing * laplacian - zero.splat(T::from_f64(FADING)) * own;
                    (is_cell * (own + gain)).store(next, k * T::LINE + lane);
                    terms[k] = change.fused(gain, local.fused(own, terms[k]));
                    slopes[0] = shift.fused(own, slopes[0]);
                    for axis in 0..M - 1 {
                        let mut slope = factors.across[axis].at(rate) * slopes[axis];
                        if axis == 0 {
                            slope = (shift * factors.shifted.at(rate)).fused(gain, slope);
                            terms[k] = speed.fused(slope, terms[k]);
                        }
                        if k == 0 {
                            terms[1 + axis] = cs2.fused(slope, terms[1 + axis]);
                        } else if k == 1 + axis {
                            terms[0] = terms[0] + slope;
                        }
                    }
                }
                for k in 0..M {
                    (half * terms[k]).store(known, k * T::LINE + lane);
                }
            }
        }
    }
}

/// Adds to `known` half of the terms that match a body. A wall is part of each derivative, and a
/// resistance is like a rate of change. Deep in a wall, all of `known` fades out.
pub struct BodyTerms<'a, T, const M: usize> {
    pub cs2: T,
    pub factors: Factors<T>,
    pub along_x: &'a [T],
    pub integral: &'a [T],
    /// The resistance, and then `Z` along each axis.
    pub body: &'a [T],
    pub known: &'a mut [T],
}

impl<T: Real, const M: usize> Work<T> for BodyTerms<'_, T, M> {
    #[inline(always)]
    fn run<S: Simd<T>>(self, zero: Vector<T, S>) {
        let (half, cs2) = (zero.splat(T::from_f64(0.5)), zero.splat(self.cs2));
        for (line, along_x) in self.along_x.chunks_exact(ALONG_X * T::LINE).enumerate() {
            for lane in (0..T::LINE).step_by(S::LANES) {
                let (rate, first) =
                    (zero.load(along_x, RATE * T::LINE + lane), line * M * T::LINE + lane);
                let resistance = self.factors.change.at(rate)
                    * zero.load(self.body, first).min(zero.splat(T::from_f64(MOST_RESISTANCE)));
                let (density, mut sum, mut square) = (zero.load(self.integral, first), zero, zero);
                for axis in 0..M - 1 {
                    let slope = zero.load(self.body, first + (1 + axis) * T::LINE);
                    square = slope.fused(slope, square);
                }
                let [from, to] = STEEP_WALL.map(|own| own * own);
                let share = (zero.splat(T::from_f64(to)) - square)
                    * zero.splat(T::from_f64(1.0 / (to - from)));
                let share = share.max(zero).min(zero.splat(T::from_f64(1.0)));
                for axis in 0..M - 1 {
                    let place = first + (1 + axis) * T::LINE;
                    let (wall, own) = (
                        self.factors.across[axis].at(rate) * zero.load(self.body, place),
                        zero.load(self.integral, place),
                    );
                    sum = wall.fused(own, sum);
                    (share
                        * half.fused(
                            resistance * own - cs2 * wall * density,
                            zero.load(self.known, place),
                        ))
                    .store(self.known, place);
                }
                (share * half.fused(sum, zero.load(self.known, first))).store(self.known, first);
            }
        }
    }
}

/// What the terms in `w` itself need within one row.
#[derive(Clone, Copy)]
pub struct Absorption<T> {
    /// The sum of the rates along y and z.
    pub rate: T,
    /// The greater of their relaxations.
    pub relaxation: T,
    pub tau: T,
    /// The staged line of each component.
    pub staged: [usize; 4],
}

/// Solves for `w`, which replaces `known`, and changes the `staged` lines to collide towards it.
pub struct Solve<'a, T, const M: usize> {
    pub flow: Flow<T>,
    pub absorption: Absorption<T>,
    pub along_x: &'a [T],
    pub staged: &'a mut [T],
    pub known: &'a mut [T],
}

impl<T: Real, const M: usize> Work<T> for Solve<'_, T, M> {
    #[inline(always)]
    fn run<S: Simd<T>>(self, zero: Vector<T, S>) {
        let Self { flow, absorption, .. } = self;
        let (half, one) = (zero.splat(T::from_f64(0.5)), zero.splat(T::from_f64(1.0)));
        let (speed, cs2, tau) =
            (zero.splat(flow.speed), zero.splat(flow.cs2), zero.splat(absorption.tau));
        let places = absorption.staged.map(|line| line.min(KEEP) * T::LINE);
        let arrays = self
            .staged
            .chunks_exact_mut(STAGED * T::LINE)
            .zip(self.known.chunks_exact_mut(M * T::LINE));
        for (along_x, (staged, known)) in self.along_x.chunks_exact(ALONG_X * T::LINE).zip(arrays) {
            for register in 0..T::LINE / S::LANES {
                let lane = register * S::LANES;
                let rate = zero.load(along_x, RATE * T::LINE + lane);
                let (mut m, mut w) = ([zero; M], [zero; M]);
                for k in 0..M {
                    m[k] = zero.load(staged, places[k] + lane);
                    w[k] = m[k] - zero.load(known, k * T::LINE + lane);
                }
                w[1] = w[1] - speed * m[0];
                // `I + D/2` is diagonal, but for the coupling of the density and the velocity along the flow.
                let coupling = half * flow.shift.at(rate);
                let diagonal =
                    half.fused(rate + zero.splat(absorption.rate), coupling.fused(speed, one));
                let determinant = diagonal * diagonal - cs2 * coupling * coupling;
                let inverse = one / (diagonal * determinant);
                let coupled =
                    [diagonal * w[0] - coupling * w[1], diagonal * w[1] - cs2 * coupling * w[0]];
                for k in 0..M {
                    w[k] = if k < 2 {
                        diagonal * inverse * coupled[k]
                    } else {
                        determinant * inverse * w[k]
                    };
                    w[k].store(known, k * T::LINE + lane);
                }
                w[1] = speed.fused(w[0], w[1]);
                let relaxation = zero
                    .load(along_x, RELAXATION * T::LINE + lane)
                    .max(zero.splat(absorption.relaxation));
                let keep = zero.load(staged, KEEP * T::LINE + lane) * (one - relaxation);
                keep.store(staged, KEEP * T::LINE + lane);
                // Then the moments become `2 w − m`.
                for k in 0..M {
                    (tau * (w[k] + w[k] - (one + keep) * m[k])).store(staged, places[k] + lane);
                }
            }
        }
    }
}

/// Adds a step to the first integral by the Adams–Bashforth rule, since neighbours need it a step ahead.
pub struct FirstIntegral<'a, T> {
    pub w: &'a [T],
    /// `w` in the step before, which this replaces.
    pub earlier: &'a mut [T],
    pub next: &'a mut [T],
}

impl<T: Real> Work<T> for FirstIntegral<'_, T> {
    #[inline(always)]
    fn run<S: Simd<T>>(self, zero: Vector<T, S>) {
        let half = zero.splat(T::from_f64(0.5));
        let outputs =
            self.earlier.chunks_exact_mut(S::LANES).zip(self.next.chunks_exact_mut(S::LANES));
        for (w, (earlier, next)) in self.w.chunks_exact(S::LANES).zip(outputs) {
            let w = zero.load(w, 0);
            (zero.load(next, 0) + half.fused(w - zero.load(earlier, 0), w)).store(next, 0);
            w.store(earlier, 0);
        }
    }
}

/// Adds a step to the second integral by the trapezoidal rule.
pub struct SecondIntegral<'a, T> {
    /// The first integral in this step and in the next.
    pub first: [&'a [T]; 2],
    pub next: &'a mut [T],
}

impl<T: Real> Work<T> for SecondIntegral<'_, T> {
    #[inline(always)]
    fn run<S: Simd<T>>(self, zero: Vector<T, S>) {
        let half = zero.splat(T::from_f64(0.5));
        let inputs = self.first[0].chunks_exact(S::LANES).zip(self.first[1].chunks_exact(S::LANES));
        for ((now, then), next) in inputs.zip(self.next.chunks_exact_mut(S::LANES)) {
            half.fused(zero.load(now, 0) + zero.load(then, 0), zero.load(next, 0)).store(next, 0);
        }
    }
}
