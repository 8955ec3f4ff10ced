//! The Fourier transform of a signal at chosen frequencies.

use std::sync::Arc;

use rustfft::Fft;
use rustfft::FftDirection::{Forward, Inverse};
use rustfft::num_complex::Complex64;

use crate::fourier;

/// More frequencies than this are quicker by Bluestein's method, if they are evenly spaced.
const FEW: usize = 48;

/// `Σ s(n) exp(−iθn)` over signals of one length. The first value counts half, as in the trapezoidal rule.
pub struct Transform {
    angles: Vec<f64>,
    chirps: Option<Chirps>,
}

/// With `kn = (k² + n² − (k − n)²)/2`, the sum is a convolution between two multiplications.
struct Chirps {
    before: Vec<Complex64>,
    /// The spectrum of what is convolved with.
    kernel: Vec<Complex64>,
    after: Vec<Complex64>,
    plans: [Arc<dyn Fft<f64>>; 2],
}

/// `exp(i angle)`, with the same bits on every machine.
pub fn turn(angle: f64) -> Complex64 {
    let (sine, cosine) = libm::sincos(angle);
    Complex64::new(cosine, sine)
}

impl Chirps {
    fn new(angles: &[f64], length: usize) -> Option<Self> {
        let (count, first) = (angles.len(), *angles.first()?);
        let step = (angles[count - 1] - first) / (count - 1) as f64;
        let is_in_step =
            |(k, angle): (usize, &f64)| (first + k as f64 * step - angle).abs() < 1e-14;
        (count > FEW && angles.iter().enumerate().all(is_in_step)).then_some(())?;
        let size = (length + count).next_power_of_two();
        let phase = |index: usize| 0.5 * step * (index as f64).powi(2);
        let lag = |index: usize| if index < count { index } else { size - index };
        let mut kernel: Vec<_> = (0..size).map(|index| turn(phase(lag(index)))).collect();
        let plans = [Forward, Inverse].map(|direction| fourier::plan(size, direction));
        plans[0].process(&mut kernel);
        Some(Self {
            before: (0..length).map(|n| turn(-first * n as f64 - phase(n))).collect(),
            kernel,
            after: (0..count).map(|k| turn(-phase(k)) / size as f64).collect(),
            plans,
        })
    }

    fn sums(&self, signal: &[f64]) -> Vec<Complex64> {
        let mut values: Vec<_> = self.before.iter().zip(signal).map(|(a, b)| a * b).collect();
        values.resize(self.kernel.len(), Complex64::ZERO);
        self.plans[0].process(&mut values);
        values.iter_mut().zip(&self.kernel).for_each(|(value, factor)| *value *= factor);
        self.plans[1].process(&mut values);
        self.after.iter().zip(values).map(|(a, b)| a * b).collect()
    }
}

impl Transform {
    /// At these `angles`, in radians a step, for signals of this `length`.
    pub fn new(angles: Vec<f64>, length: usize) -> Self {
        Self { chirps: Chirps::new(&angles, length), angles }
    }

    pub fn of(&self, signal: &[f64]) -> Vec<Complex64> {
        let by_horner = || {
            let turns: Vec<_> = self.angles.iter().map(|angle| turn(-angle)).collect();
            let mut sums = vec![Complex64::ZERO; turns.len()];
            for value in signal.iter().rev() {
                sums.iter_mut().zip(&turns).for_each(|(sum, turn)| *sum = *sum * turn + value);
            }
            sums
        };
        let sums = self.chirps.as_ref().map_or_else(by_horner, |chirps| chirps.sums(signal));
        sums.into_iter().map(|sum| sum - 0.5 * signal.first().unwrap_or(&0.0)).collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn both_methods_give_the_plain_sum() {
        let mut random = fastrand::Rng::with_seed(3);
        for count in [1, 7, 49, 300] {
            let signal: Vec<f64> = (0..random.usize(1..900)).map(|_| random.f64() - 0.3).collect();
            let (first, step) = (random.f64(), 0.01 * random.f64());
            let angles: Vec<f64> = (0..count).map(|k| first + f64::from(k) * step).collect();
            let transform = Transform::new(angles.clone(), signal.len());
            assert_eq!(transform.chirps.is_some(), count > 48);
            for (angle, found) in angles.iter().zip(transform.of(&signal)) {
                let term = |(n, value): (usize, &f64)| Complex64::cis(-angle * n as f64) * value;
                let sum: Complex64 = signal.iter().enumerate().map(term).sum();
                assert!((sum - 0.5 * signal[0] - found).norm() < 1e-9, "{count}");
            }
        }
    }
}
