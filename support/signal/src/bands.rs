//! Octave and third-octave bands (IEC 61260, base ten), and the A-weighting (IEC 61672). Frequencies are in hertz.

use std::f64::consts::PI;

use rustfft::FftDirection::Forward;
use rustfft::num_complex::Complex64;

use crate::fourier;
use crate::transform::turn;

/// The names of the ten third-octave bands of a decade, times a hundred.
const NOMINAL: [u32; 10] = [100, 125, 160, 200, 250, 315, 400, 500, 630, 800];

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Band {
    /// The thirds of an octave from 1 Hz to its centre, and those that it spans.
    number: i32,
    thirds: i32,
}

impl Band {
    /// Those that span so many `thirds` of an octave, from the one that holds `low` to the one that holds `high`.
    pub fn between(low: f64, high: f64, thirds: i32) -> Vec<Self> {
        let index = |frequency: f64| (10.0 * frequency.log10() / f64::from(thirds)).round() as i32;
        (index(low)..=index(high)).map(|index| Self { number: index * thirds, thirds }).collect()
    }

    /// Its centre as the standard names it, such as 63 or 125.
    pub fn nominal(self) -> f64 {
        let digits = NOMINAL[self.number.rem_euclid(10) as usize];
        format!("{digits}e{}", self.number.div_euclid(10) - 2).parse().unwrap_or(f64::NAN)
    }

    pub fn edges(self) -> [f64; 2] {
        [-0.5, 0.5]
            .map(|side| libm::exp10(0.1 * (f64::from(self.number) + side * f64::from(self.thirds))))
    }

    pub fn width(self) -> f64 {
        self.edges()[1] - self.edges()[0]
    }

    /// `signal`, whose values are `dt` apart, through a Butterworth filter of third order for this band.
    pub fn filtered(self, signal: &[f64], dt: f64) -> Vec<f64> {
        // The bilinear transform takes these to the edges.
        let [low, high] = self.edges().map(|edge| libm::tan(PI * edge * dt));
        let half_width = 0.5 * (high - low);
        let poles = |of_low_pass: Complex64| {
            let middle = of_low_pass * half_width;
            [1.0, -1.0].map(|sign| middle + sign * (middle * middle - low * high).sqrt())
        };
        // Each of these makes one stage with its conjugate.
        let ([first, second], [third, _]) = (poles(turn(2.0 * PI / 3.0)), poles(-Complex64::ONE));
        let mut values = signal.to_vec();
        for pole in [first, second, third] {
            let mapped = (1.0 + pole) / (1.0 - pole);
            let gain = 2.0 * half_width / (1.0 - pole).norm_sqr();
            let mut state = [0.0; 2];
            for value in &mut values {
                let input = gain * *value;
                *value = input + state[0];
                state = [state[1] + 2.0 * mapped.re * *value, -input - mapped.norm_sqr() * *value];
            }
        }
        values
    }
}

/// What the A-weighting multiplies a mean square by.
pub fn a_weighting(frequency: f64) -> f64 {
    let unscaled = |frequency: f64| {
        let [a, b, c, d] =
            [20.598997, 107.65265, 737.86223, 12194.217].map(|pole: f64| pole.hypot(frequency));
        (frequency.powi(4) / (a * a * b * c * d * d)).powi(2)
    };
    unscaled(frequency) / unscaled(1000.0)
}

/// How the mean square of a signal is spread over frequency.
pub struct Density {
    /// The share of each line of its spectrum, and the same with the A-weighting.
    lines: Vec<[f64; 2]>,
    spacing: f64,
}

impl Density {
    /// That of `signal`, whose values are `dt` apart. It has no window, so every moment counts alike.
    pub fn of(signal: &[f64], dt: f64) -> Self {
        let size = (2 * signal.len()).next_power_of_two();
        let mut values: Vec<_> = signal.iter().map(Complex64::from).collect();
        values.resize(size, Complex64::ZERO);
        fourier::plan(size, Forward).process(&mut values);
        let spacing = (size as f64 * dt).recip();
        let line = |(index, value): (usize, &Complex64)| {
            let share = 2.0 * value.norm_sqr() / (size as f64 * signal.len() as f64);
            [share, share * a_weighting(index as f64 * spacing)]
        };
        Self { lines: values[..size / 2].iter().enumerate().map(line).collect(), spacing }
    }

    /// The mean square between two frequencies, as it is and with the A-weighting.
    pub fn between(&self, edges: [f64; 2]) -> [f64; 2] {
        let [low, high] = edges.map(|edge| edge / self.spacing + 0.5);
        let lines = self.lines.iter().enumerate().take(high.ceil() as usize).skip(low as usize);
        lines.fold([0.0; 2], |sums, (index, line)| {
            let inside = high.min(index as f64 + 1.0) - low.max(index as f64);
            [0, 1].map(|kind| sums[kind] + inside * line[kind])
        })
    }
}

#[cfg(test)]
mod tests {
    use std::f64::consts::TAU;

    use super::*;

    fn tone(frequency: f64) -> Vec<f64> {
        (0..16_000).map(|step| (TAU * frequency * f64::from(step) / 8000.0).sin()).collect()
    }

    #[test]
    fn bands_and_weights_are_those_of_the_standards() {
        let names: Vec<f64> =
            Band::between(30.0, 4100.0, 3).into_iter().map(Band::nominal).collect();
        assert_eq!(names, [31.5, 63.0, 125.0, 250.0, 500.0, 1000.0, 2000.0, 4000.0]);
        assert_eq!(Band::between(0.63, 1.6, 1).len(), 5);
        for (number, decibels) in [(15, -39.4), (20, -19.1), (27, -3.2), (34, 1.3), (40, -2.5)] {
            let found = 10.0 * a_weighting(10f64.powf(0.1 * f64::from(number))).log10();
            assert!((found - decibels).abs() < 0.05, "{number}: {found}");
        }
    }

    #[test]
    fn a_tone_lies_in_its_band() {
        let density = Density::of(&tone(100.0), 1.0 / 8000.0);
        let [plain, weighted] = density.between(Band::between(100.0, 100.0, 1)[0].edges());
        assert!(
            (plain - 0.5).abs() < 0.003 && (10.0 * (weighted / plain).log10() + 19.1).abs() < 0.1
        );
    }

    #[test]
    fn a_filter_passes_its_centre_and_halves_the_power_at_its_edges() {
        for band in [1, 3].map(|thirds| Band::between(500.0, 500.0, thirds)[0]) {
            let [low, high] = band.edges();
            for (frequency, power) in [(low, 0.5), (501.2, 1.0), (high, 0.5), (100.0, 0.0)] {
                let late = &band.filtered(&tone(frequency), 1.0 / 8000.0)[8000..];
                let found = late.iter().map(|value| value * value).sum::<f64>() / 4000.0;
                assert!((found - power).abs() < 2e-3, "{frequency}: {found}");
            }
        }
    }
}
