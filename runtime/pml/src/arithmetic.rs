//! The arithmetic of a matched layer along one span. Axes are numbered with that of the flow first, and
//! component `1 + a` of an integral belongs to the velocity along axis `a`. `M` counts the components.
#![allow(clippy::needless_range_loop)]

use stablb_kernels::{Real, Simd, Vector, Work, prefetch};
use stablb_physics::table::Table;

use crate::profile::{MOST_RESISTANCE, STEEP_WALL};
use crate::span::{ALONG_X, IS_CELL, RATE, SMOOTHING, Stencil};

/// Integrals are prefetched this many lines ahead, which past a row's end is mostly in the next row.
const AHEAD: usize = 8;

/// A coefficient within one row: `constant + slope · σ_x`.
#[derive(Clone, Copy)]
pub struct Affine<T> {
    pub constant: T,
    pub slope: T,
}

impl<T: Real> Affine<T> {
    #[inline(always)]
    fn times(self, factor: f64) -> Self {
        Self {
            constant: self.constant * T::from_f64(factor),
            slope: self.slope * T::from_f64(factor),
        }
    }

    #[inline(always)]
    fn at<S: Simd<T>>(self, rate: Vector<T, S>) -> Vector<T, S> {
        rate.fused(rate.splat(self.slope), rate.splat(self.constant))
    }
}

/// The flow within one row.
#[derive(Clone, Copy)]
pub struct Flow<T> {
    /// Its axis in the grid.
    pub axis: usize,
    pub speed: T,
    pub cs2: T,
    pub fading: T,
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
    pub integral: Stencil<'a, T>,
    pub known: &'a mut [T],
    pub next: &'a mut [T],
}

impl<T: Real, const M: usize> Work<T> for Known<'_, T, M> {
    #[inline(always)]
    fn run<S: Simd<T>>(self, zero: Vector<T, S>) {
        // At rest, a third of the arithmetic would be products with zero.
        match self.flow.axis {
            _ if self.flow.speed == T::default() => self.along::<S, 0, false>(zero),
            1 if M > 2 => self.along::<S, 1, true>(zero),
            2 if M > 3 => self.along::<S, 2, true>(zero),
            _ => self.along::<S, 0, true>(zero),
        }
    }
}

impl<T: Real, const M: usize> Known<'_, T, M> {
    #[inline(always)]
    fn along<S: Simd<T>, const AXIS: usize, const FLOWS: bool>(self, zero: Vector<T, S>) {
        let Self { flow, factors, integral, known, next } = self;
        let (stride, lines) = (M * T::LINE, integral.span.lines);
        let (speed, cs2) = (zero.splat(flow.speed), zero.splat(flow.cs2));
        let (centre, fading) =
            (zero.splat(T::from_f64(2.0 * (M - 1) as f64)), zero.splat(flow.fading));
        // The half in `known` goes into the factors, and so does that in a centred difference.
        let (local, change) = (factors.local.times(0.5), factors.change.times(0.5));
        let (across, shifted) =
            (factors.across.map(|factor| factor.times(0.25)), factors.shifted.times(0.5));
        let [[a, b], [c, d]] = integral.across;
        let along_x: &[T] = &integral.span.along_x;
        for line in 0..lines {
            let part = line * stride..(line + 1) * stride;
            let along_x = &along_x[line * ALONG_X * T::LINE..(line + 1) * ALONG_X * T::LINE];
            let (centres, known, next) =
                (&integral.centre[part.clone()], &mut known[part.clone()], &mut next[part.clone()]);
            let [x, y, z] = [
                integral.along_x::<M>(line),
                [&a[part.clone()], &b[part.clone()]],
                [&c[part.clone()], &d[part]],
            ];
            let around = [[x, y, z], [y, x, z], [z, x, y]][AXIS];
            if M > 3 {
                // The row before along y has just read the others.
                for values in [y[1], z[0], z[1], next] {
                    (0..M).for_each(|k| {
                        prefetch(values.as_ptr().wrapping_add(AHEAD * stride + k * T::LINE))
                    });
                }
            }
            for register in 0..T::LINE / S::LANES {
                let lane = register * S::LANES;
                let rate = zero.load(along_x, RATE * T::LINE + lane);
                let smoothing = zero
                    .load(along_x, SMOOTHING * T::LINE + lane)
                    .max(zero.splat(factors.smoothing[0]))
                    .min(zero.splat(factors.smoothing[1]));
                let loss = centre.fused(smoothing, fading);
                let is_cell = zero.load(along_x, IS_CELL * T::LINE + lane);
                let (local, change) = (local.at(rate), change.at(rate));
                let across = [across[0].at(rate), across[1].at(rate), across[2].at(rate)];
                let shift = flow.shift.at(rate);
                let shifts = [(shift + shift) * across[0], shift * shifted.at(rate)];
                // What the density gives each velocity, and what they give it.
                let (mut from_density, mut to_density) = ([zero; M], zero);
                for k in 0..M {
                    let index = k * T::LINE + lane;
                    let (here, mut sum, mut slopes) = (zero.load(centres, index), zero, [zero; 3]);
                    for axis in 0..M - 1 {
                        let [before, after] =
                            [zero.load(around[axis][0], index), zero.load(around[axis][1], index)];
                        sum = if axis == 0 { before + after } else { sum + (before + after) };
                        slopes[axis] = across[axis] * (after - before);
                    }
                    let gain = smoothing.fused(sum, -(loss * here));
                    (is_cell * (here + gain)).store(next, index);
                    let mut term = change.fused(gain, local * here);
                    if FLOWS {
                        slopes[0] = shifts[1].fused(gain, shifts[0].fused(here, slopes[0]));
                        term = speed.fused(slopes[0], term);
                    }
                    if k == 0 {
                        from_density[1..].copy_from_slice(&slopes[..M - 1]);
                        to_density = term;
                    } else {
                        to_density = to_density + slopes[k - 1];
                        cs2.fused(from_density[k], term).store(known, index);
                    }
                }
                to_density.store(known, lane);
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
                let [from, to] = STEEP_WALL.map(|slope| slope * slope);
                let share = (zero.splat(T::from_f64(to)) - square)
                    * zero.splat(T::from_f64(1.0 / (to - from)));
                let share = share.max(zero).min(zero.splat(T::from_f64(1.0)));
                for axis in 0..M - 1 {
                    let place = first + (1 + axis) * T::LINE;
                    let (wall, velocity) = (
                        self.factors.across[axis].at(rate) * zero.load(self.body, place),
                        zero.load(self.integral, place),
                    );
                    sum = wall.fused(velocity, sum);
                    (share
                        * half.fused(
                            resistance * velocity - cs2 * wall * density,
                            zero.load(self.known, place),
                        ))
                    .store(self.known, place);
                }
                (share * half.fused(sum, zero.load(self.known, first))).store(self.known, first);
            }
        }
    }
}

/// How the components of an integral go with the fields.
#[derive(Clone, Copy)]
pub struct Conversion<'a, T, const M: usize> {
    /// The field of each component.
    pub fields: [usize; M],
    /// See `RowContents::speeds`.
    pub speeds: &'a Table<T>,
}

/// Takes `known` from the right-hand side. Both are on the span.
pub struct Subtract<'a, T, const M: usize> {
    pub conversion: Conversion<'a, T, M>,
    pub known: &'a [T],
    pub right: &'a mut [T],
}

impl<T: Real, const M: usize> Work<T> for Subtract<'_, T, M> {
    #[inline(always)]
    fn run<S: Simd<T>>(self, zero: Vector<T, S>) {
        let Conversion { fields, speeds } = self.conversion;
        let arrays =
            self.known.chunks_exact(M * T::LINE).zip(self.right.chunks_exact_mut(M * T::LINE));
        for (line, (known, right)) in arrays.enumerate() {
            for register in 0..T::LINE / S::LANES {
                let lane = register * S::LANES;
                let slowness = zero.load(speeds.line(line), T::LINE + lane);
                for k in 0..M {
                    let (term, index) = (
                        zero.load(known, k * T::LINE + lane),
                        fields[k].min(M - 1) * T::LINE + lane,
                    );
                    let term = if k == 0 { term } else { slowness * term };
                    (zero.load(right, index) - term).store(right, index);
                }
            }
        }
    }
}

/// Adds a step to the first integral by the Adams–Bashforth rule, since neighbours need it a step ahead.
pub struct FirstIntegral<'a, T, const M: usize> {
    pub conversion: Conversion<'a, T, M>,
    /// On the span.
    pub fields: &'a [T],
    /// `v` in the step before, which this replaces.
    pub earlier: &'a mut [T],
    pub next: &'a mut [T],
}

impl<T: Real, const M: usize> Work<T> for FirstIntegral<'_, T, M> {
    #[inline(always)]
    fn run<S: Simd<T>>(self, zero: Vector<T, S>) {
        let (Conversion { fields, speeds }, stride) = (self.conversion, M * T::LINE);
        let outputs = self.earlier.chunks_exact_mut(stride).zip(self.next.chunks_exact_mut(stride));
        for (line, (w, (earlier, next))) in
            self.fields.chunks_exact(stride).zip(outputs).enumerate()
        {
            (0..M).for_each(|k| {
                prefetch(earlier.as_ptr().wrapping_add(AHEAD * stride + k * T::LINE))
            });
            for register in 0..T::LINE / S::LANES {
                let lane = register * S::LANES;
                let speed = zero.load(speeds.line(line), lane);
                for k in 0..M {
                    let (field, index) =
                        (zero.load(w, fields[k].min(M - 1) * T::LINE + lane), k * T::LINE + lane);
                    let v = if k == 0 { field } else { speed * field };
                    let step = zero.constant(0.5).fused(v - zero.load(earlier, index), v);
                    (zero.load(next, index) + step).store(next, index);
                    v.store(earlier, index);
                }
            }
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
