//! A windowed sinc, and the filter that brings a signal to the time step with it.

use std::f64::consts::PI;
use std::ops::Range;
use std::sync::LazyLock;

/// The filter halves this frequency, in radians a step. That is about three cells a wavelength. It
/// keeps what is below 0.9, and removes what is above 1.6.
pub const CUTOFF: f64 = 1.25;
/// The steps that it reaches on each side.
pub const REACH: i64 = 24;
/// A signal is first gathered into this many bins a step.
pub const BINS: i64 = 32;

/// The response to an impulse of a filter that halves the angular frequency `cutoff`, and reaches
/// `reach` on each side. Its error is about `exp(-sharpness)`.
pub fn windowed_sinc(distance: f64, cutoff: f64, reach: f64, sharpness: f64) -> f64 {
    let inside = 1.0 - (distance / reach).powi(2);
    if inside <= 0.0 {
        return 0.0;
    }
    // This window is close to Kaiser's, and needs no Bessel function.
    let window = libm::exp(sharpness * (inside.sqrt() - 1.0));
    window
        * if distance == 0.0 { cutoff / PI } else { libm::sin(cutoff * distance) / (PI * distance) }
}

/// The weight of each bin in a step. What a bin gives to all steps adds up to one.
static WEIGHTS: LazyLock<Vec<f64>> = LazyLock::new(|| {
    let plain = |bin: i64| windowed_sinc(bin as f64 / BINS as f64, CUTOFF, REACH as f64, 8.5);
    let total =
        |bin: i64| (-2 * REACH..=2 * REACH).map(|step| plain(bin + step * BINS)).sum::<f64>();
    (-REACH * BINS..=REACH * BINS).map(|bin| plain(bin) / total(bin)).collect()
});

/// The filtered signal at some steps, in the making. The signal is mirrored at time zero, so that
/// what the filter would spread before the start is not lost.
pub struct LowPass {
    steps: Range<i64>,
    /// The bins from `REACH` steps before the first on.
    bins: Vec<f64>,
}

impl LowPass {
    /// Silence so far.
    pub fn new(steps: Range<i64>) -> Self {
        Self { bins: vec![0.0; ((steps.end - steps.start + 2 * REACH) * BINS) as usize], steps }
    }

    /// The steps within which the signal matters.
    pub fn reach(&self) -> Range<i64> {
        (self.steps.start - REACH - 1).max(0)..self.steps.end + REACH
    }

    /// Adds an impulse of this `integral` at a time in steps.
    pub fn add(&mut self, time: f64, integral: f64) {
        for time in [time, -time] {
            let place = (time - (self.steps.start - REACH) as f64) * BINS as f64;
            let (first, share) = (place.floor(), place - place.floor());
            for (bin, share) in [(first, 1.0 - share), (first + 1.0, share)] {
                if let Some(sum) = self.bins.get_mut(bin as usize).filter(|_| bin >= 0.0) {
                    *sum += share * integral;
                }
            }
        }
    }

    /// The value at each step.
    pub fn values(&self) -> Vec<f64> {
        let value =
            |bins: &[f64]| bins.iter().zip(&*WEIGHTS).map(|(bin, weight)| bin * weight).sum();
        self.bins.windows(WEIGHTS.len()).step_by(BINS as usize).map(value).collect()
    }
}
