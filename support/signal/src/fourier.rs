//! Fourier transforms, and power spectra of sampled signals.

use std::cell::RefCell;
use std::f64::consts::TAU;
use std::sync::Arc;

use rustfft::num_complex::Complex;
use rustfft::{Fft, FftDirection, FftPlanner};

/// The transform of `length` values. Every plan is made here, since the planner is slow to compile.
pub fn plan(length: usize, direction: FftDirection) -> Arc<dyn Fft<f64>> {
    // The planner keeps what it has made, which pays for the many short transforms of a survey.
    thread_local!(static PLANNER: RefCell<FftPlanner<f64>> = RefCell::new(FftPlanner::new()));
    if length <= 1 << 16 {
        PLANNER.with_borrow_mut(|planner| planner.plan_fft(length, direction))
    } else {
        FftPlanner::new().plan_fft(length, direction)
    }
}

/// The mean square that a tone would have at each frequency `k / samples.len()`, up to a half,
/// under a Hann window.
pub fn power_spectrum(samples: &[f64]) -> Vec<f64> {
    let count = samples.len() as f64;
    let windowed = samples
        .iter()
        .enumerate()
        .map(|(index, value)| value * (1.0 - (TAU * index as f64 / count).cos()) / count);
    let mut values: Vec<_> = windowed.map(Complex::from).collect();
    plan(values.len(), FftDirection::Forward).process(&mut values);
    values
        .iter()
        .take(samples.len() / 2 + 1)
        .enumerate()
        .map(|(bin, value)| value.norm_sqr() * if bin == 0 { 1.0 } else { 2.0 })
        .collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_tone_shows_its_mean_square_at_its_frequency() {
        let tone: Vec<f64> = (0..300)
            .map(|index| 3.0 * (TAU * 20.0 * f64::from(index) / 300.0 + 1.0).sin())
            .collect();
        let power = power_spectrum(&tone);
        assert!((power[20] - 4.5).abs() < 1e-12 && power[23] < 1e-20);
    }
}
