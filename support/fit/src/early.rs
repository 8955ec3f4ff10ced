//! What stands in for `K(t, n)` early in a run: weights that are fitted by least squares.
//!
//! The first times need them, since `K` would reach back before step zero. A fitted basis takes them for longer. It is
//! accurate in so few steps that the tails of `K` would be a third of the work, and its band needs none of those.

use std::f64::consts::PI;
use std::ops::Range;

use nalgebra::{DMatrix, DVector};

use crate::warp::Warp;

/// The highest frequency that one-sided weights are fitted to.
const EARLY_BAND: f64 = 0.8;
/// The last time for which a fitted basis takes short weights, and the most cells at the end of its band.
const LAST_SHORT: u64 = 200;
const LONGEST_BAND: f64 = 10.0;
/// They wait for sound up to this `ω/cs`, and reach so many cells of its travel further back and ahead.
const SLOWEST: f64 = 1.3;
const MARGINS: [f64; 2] = [3.5, 4.5];

impl Warp {
    /// The same for a basis that is fitted down to so many `cells` a wavelength. A band of longer waves asks for more digits than short weights have.
    pub fn for_band(mut self, cells: f64) -> Self {
        self.is_short = cells <= LONGEST_BAND;
        self
    }

    /// Whether the output at `time` takes `early_weights`. If so, all earlier times do.
    pub fn is_early(self, time: u64) -> bool {
        (self.is_short && time <= LAST_SHORT) || self.window(time).start < 0
    }

    /// The steps that the output at `time` is made of. Neither end ever moves back.
    pub fn steps(self, time: u64) -> Range<u64> {
        let whole = |time: u64| self.window(time).start.max(0) as u64..self.window(time).end as u64;
        if !self.is_short || time > LAST_SHORT {
            return whole(time);
        }
        let (speed, now, later) = (self.cs2.sqrt(), time as f64, whole(LAST_SHORT + 1));
        let paces =
            (0..=8).map(|eighths| self.slope(f64::from(eighths) / 8.0 * SLOWEST * speed).recip());
        let [least, most] = [f64::min, f64::max].map(|pick| paces.clone().fold(1.0, pick));
        let (first, last) = (now * least - MARGINS[0] / speed, now * most + MARGINS[1] / speed);
        (first.round() as u64).min(later.start)..(last.round() as u64 + 1).min(later.end)
    }

    /// The weight of each of the `steps` of an early `time`.
    pub fn early_weights(self, time: u64) -> Vec<f64> {
        match time {
            _ if !self.is_fitted => self.one_sided_weights(time),
            // The initial state is right as it is.
            0 => self.steps(0).map(|step| f64::from(step == 0)).collect(),
            _ => self.pulse_weights(time),
        }
    }

    /// The weights that pass sound as a pulse holds it, and stop the modes near `θ = π` that a start at equilibrium excites.
    fn pulse_weights(self, time: u64) -> Vec<f64> {
        const FREQUENCIES: u32 = 96;
        /// The `ω/cs` up to which sound is passed, and the width of the pulse's spectrum.
        const PASSED: f64 = 1.8;
        const WIDTH: f64 = 0.55;
        let (speed, steps) = (self.cs2.sqrt(), self.steps(time));
        let shares =
            (0..FREQUENCIES).map(|index| (f64::from(index) + 0.5) / f64::from(FREQUENCIES));
        // Each is a frequency of the scheme and its weight, and then the size and the angle that it should come out with.
        let passed = shares.clone().map(|share| {
            let (x, omega) = (PASSED * share, PASSED * share * speed);
            let weight = libm::exp(-(x / WIDTH) * (x / WIDTH)) / (0.02 + x).sqrt();
            [self.theta(omega), weight, self.gain(omega), omega * time as f64]
        });
        let stopped = shares.map(|share| {
            let offset = share * (PI - self.theta(PASSED * speed)).max(0.0);
            let x = offset / speed;
            [PI - offset, 2e-4 + 0.08 * (x * x).min(1.0) * libm::exp(-0.8 * x * x), 0.0, 0.0]
        });
        let all: Vec<[f64; 4]> = passed.chain(stopped).collect();
        let count = steps.clone().count();
        // The normal equations depend only on how far apart two steps are.
        let at_lag = |lag: usize| {
            all.iter()
                .map(|[theta, weight, ..]| weight * weight * libm::cos(theta * lag as f64))
                .sum()
        };
        let by_lag: Vec<f64> = (0..count).map(at_lag).collect();
        let normal =
            DMatrix::from_fn(count, count, |a, b| by_lag[a.abs_diff(b)] + 1e-8 * f64::from(a == b));
        let right = DVector::from_fn(count, |index, _| {
            let step = (steps.start + index as u64) as f64;
            let term = |[theta, weight, size, angle]: &[f64; 4]| {
                weight * weight * size * libm::cos(angle - theta * step)
            };
            all[..FREQUENCIES as usize].iter().map(term).sum()
        });
        let alone = || steps.map(|step| f64::from(step == time)).collect();
        normal
            .cholesky()
            .map_or_else(alone, |factors| factors.solve(&right).iter().copied().collect())
    }

    /// From step zero on, the weights nearest to taking step `time` alone that have the right response to long waves.
    fn one_sided_weights(self, time: u64) -> Vec<f64> {
        const FREQUENCIES: usize = 64;
        const REGULARISATION: f64 = 1e-6;
        let steps = self.window(time).end as usize;
        let theta = |row: usize| EARLY_BAND * ((row / 2) as f64 + 0.5) / FREQUENCIES as f64;
        // Rows alternate between the real and the imaginary part, and long waves count most.
        let wave = |row: usize, angle: f64| {
            let part = if row.is_multiple_of(2) { libm::cos(angle) } else { libm::sin(angle) };
            part * 0.1 / (0.1 + theta(row)).powi(3)
        };
        let waves = DMatrix::from_fn(2 * FREQUENCIES, steps, |row, step| {
            wave(row, theta(row) * step as f64)
        });
        let missing = |row: usize| {
            wave(row, self.omega(theta(row)) * time as f64) - wave(row, theta(row) * time as f64)
        };
        let sum = |term: &dyn Fn(usize) -> f64| (0..2 * FREQUENCIES).map(term).sum::<f64>();
        let normal = DMatrix::from_fn(steps, steps, |a, b| {
            sum(&|row| waves[(row, a)] * waves[(row, b)])
                + if a == b { REGULARISATION } else { 0.0 }
        });
        let right =
            DVector::from_fn(steps, |step, _| sum(&|row| waves[(row, step)] * missing(row)));
        let mut weights: Vec<f64> = normal
            .cholesky()
            .map_or(vec![0.0; steps], |factors| factors.solve(&right).iter().copied().collect());
        weights[time as usize] += 1.0;
        weights
    }
}
