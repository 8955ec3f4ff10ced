//! The time dispersion, and the map of frequencies that undoes it (Koene et al., 2018).
//!
//! A scheme does at `θ = ω + α ω³/cs²` radians a step what the equations do at `ω`. With a low-pass
//! `B`, and `K(t, n) = (1/2π) ∫ B(θ) exp(iθn − iω(θ)t) dθ`, the corrected output at time `t` is
//! `Σ K(t, n) w(n)` over the steps `n`, and a signal `s` enters step `n` as `Σ K(t, n) s(t)`.

use std::ops::Range;

use nalgebra::DVector;

use super::matrix::Matrix;

/// The cubic term levels off about this wavenumber. Waves that short are wrong in any case, and
/// would otherwise need many more steps.
const KNEE: f64 = 1.5;
/// The frequency that the low-pass halves, and the width of its edge. A wide edge keeps `K` short.
const BAND: f64 = 1.55;
const EDGE: f64 = 0.3;
/// The highest frequency that the weights for early times are fitted to.
const EARLY_BAND: f64 = 0.8;

/// The map between the frequencies of the equations and those of a scheme.
#[derive(Clone, Copy, Debug)]
pub struct Warp {
    /// `α/cs²`.
    cubic: f64,
    knee: f64,
}

impl Warp {
    /// The map for a scheme with these constants.
    pub fn new(alpha: f64, cs2: f64) -> Self {
        Self { cubic: alpha / cs2, knee: KNEE * cs2.sqrt() }
    }

    fn levelling(self, omega: f64) -> f64 {
        1.0 + (omega / self.knee).powi(4)
    }

    /// The scheme's frequency for `omega`.
    pub fn theta(self, omega: f64) -> f64 {
        omega + self.cubic * omega.powi(3) / self.levelling(omega).sqrt()
    }

    /// The derivative of `theta`.
    pub fn slope(self, omega: f64) -> f64 {
        let levelling = self.levelling(omega);
        1.0 + self.cubic * omega * omega * (levelling + 2.0) / (levelling * levelling.sqrt())
    }

    /// The inverse of `theta`.
    pub fn omega(self, theta: f64) -> f64 {
        (0..8).fold(theta, |omega, _| omega - (self.theta(omega) - theta) / self.slope(omega))
    }

    /// The share of the scheme's frequency `theta` that is kept.
    pub fn gain(theta: f64) -> f64 {
        0.5 * libm::erfc((theta.abs() - BAND) / EDGE)
    }

    /// The least and the greatest number of steps that a frequency takes for a unit of time.
    pub fn paces(self) -> [f64; 2] {
        // The slope is farthest from one at the knee.
        let extreme = self.slope(self.knee).recip();
        [extreme.min(1.0), extreme.max(1.0)]
    }

    /// The steps outside which `K(time, n)` adds up to less than about 3e-5. They may start before zero.
    pub fn window(self, time: u64) -> Range<i64> {
        let ([slowest, fastest], time) = (self.paces(), time as f64);
        // The width of the Airy function that a cubic phase makes of an impulse.
        let width = libm::cbrt(3.0 * self.cubic.abs() * time);
        let [mut before, mut after] = [5.4 * width + 3.0, 4.6 * width + 11.0];
        if self.cubic > 0.0 {
            (before, after) = (after, before);
        }
        (time * slowest - before.max(18.0)).floor() as i64
            ..(time * fastest + after.max(18.0)).ceil() as i64 + 1
    }

    /// What stands in for `K(time, n)`, from step zero on, if its window starts earlier. These are
    /// the weights nearest to taking step `time` alone that have the right response to long waves.
    pub fn early_weights(self, time: u64) -> Vec<f64> {
        const FREQUENCIES: usize = 64;
        const REGULARISATION: f64 = 1e-6;
        let steps = self.window(time).end as usize;
        let theta = |row: usize| EARLY_BAND * ((row / 2) as f64 + 0.5) / FREQUENCIES as f64;
        // Rows alternate between the real and the imaginary part, and long waves count most.
        let wave = |row: usize, angle: f64| {
            let part = if row.is_multiple_of(2) { libm::cos(angle) } else { libm::sin(angle) };
            part * 0.1 / (0.1 + theta(row)).powi(3)
        };
        let waves = Matrix::from_fn(2 * FREQUENCIES, steps, |row, step| {
            wave(row, theta(row) * step as f64)
        });
        let missing = |row: usize| {
            wave(row, self.omega(theta(row)) * time as f64) - wave(row, theta(row) * time as f64)
        };
        let sum = |term: &dyn Fn(usize) -> f64| (0..2 * FREQUENCIES).map(term).sum::<f64>();
        let normal = Matrix::from_fn(steps, steps, |a, b| {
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
