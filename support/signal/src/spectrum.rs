//! How the energy of a signal, or of a field along lines, is spread over frequency.

use std::f64::consts::PI;

use rustfft::FftDirection::Forward;
use rustfft::num_complex::Complex;
use stablb_input::interval::Interval;

use crate::fourier;
use crate::sampling::Sampled;

/// Bins are equal on a logarithmic scale, so that samples of any spacing can be added.
const BINS_AN_OCTAVE: f64 = 128.0;
/// The octaves on each side of one cycle a unit.
const OCTAVES: f64 = 48.0;
/// Longer runs of samples are transformed in overlapping segments.
const SEGMENT: usize = 1 << 14;
/// A function that is too long to sample whole is sampled at this many places.
const WINDOWS: usize = 12;

/// What lies beyond the ends of some samples.
#[derive(Clone, Copy, PartialEq)]
pub enum Ends {
    /// The same samples again.
    Periodic,
    /// At each end, more of their like if it is `true`, and otherwise silence.
    Continue([bool; 2]),
}

/// Energies by frequency, in cycles a step or a cell.
#[derive(Clone)]
pub struct Spectrum {
    bins: Vec<f64>,
    /// The energy of the mean of periodic samples, which is in no bin.
    pub constant: f64,
}

impl Default for Spectrum {
    fn default() -> Self {
        Self { bins: vec![0.0; (2.0 * OCTAVES * BINS_AN_OCTAVE) as usize], constant: 0.0 }
    }
}

impl Spectrum {
    /// Angular frequencies that each stand for the same share of the energy.
    pub fn representatives(&self) -> Vec<f64> {
        let shares = (0..16).map(|part| (f64::from(part) + 0.5) / 16.0);
        shares.filter_map(|share| Some(std::f64::consts::TAU * self.quantile(share)?)).collect()
    }

    /// Adds `function` over `span`, at its own resolution. It is largest near `focus`.
    pub fn add_function(
        &mut self,
        function: &dyn Fn(f64) -> f64,
        span: Interval,
        focus: f64,
        ends: Ends,
    ) {
        let resolved = |span: Interval, focus| {
            Sampled::new(function, span, (span.width().ceil() as usize).clamp(32, 2048))
                .refined(function, focus)
        };
        let first = resolved(span, focus);
        if first.span == span {
            return self.add(&first.values, first.spacing(), ends, 1.0);
        }
        let part = span.width() / WINDOWS as f64;
        for index in 0..WINDOWS {
            let piece =
                Interval::around([index, index + 1].map(|end| span.low + end as f64 * part));
            let sampled = resolved(piece, if piece.holds(focus) { focus } else { piece.middle() });
            self.add(
                &sampled.values,
                sampled.spacing(),
                Ends::Continue([true; 2]),
                part / sampled.span.width(),
            );
        }
    }

    /// Adds `values` that are `spacing` apart, with their energy times `weight`.
    pub fn add(&mut self, values: &[f64], spacing: f64, ends: Ends, weight: f64) {
        let Ends::Continue(continues) = ends else {
            return self.transform(values.into(), spacing, weight, true);
        };
        // A cut would show as high frequencies that are not there, so the last fifth fades out.
        let fading = (values.len() / 5).clamp(1, SEGMENT) as f64;
        let faded = |index: usize| {
            let distances = [index, values.len() - 1 - index];
            let fade = |end: usize| {
                if continues[end] {
                    (0.5 * PI * ((distances[end] as f64 + 0.5) / fading).min(1.0)).sin()
                } else {
                    1.0
                }
            };
            values[index] * (fade(0) * fade(1)).powi(2)
        };
        if values.len() <= SEGMENT {
            let mut padded: Vec<f64> = (0..values.len()).map(faded).collect();
            padded.resize((4 * values.len()).next_power_of_two(), 0.0);
            return self.transform(padded, spacing, weight, false);
        }
        // The squares of these windows add up to one.
        for middle in (0..values.len() + SEGMENT / 2).step_by(SEGMENT / 2) {
            let windowed = |place: usize| {
                let index =
                    (middle + place).checked_sub(SEGMENT / 2).filter(|&index| index < values.len());
                index.map_or(0.0, |index| faded(index) * (PI * place as f64 / SEGMENT as f64).sin())
            };
            self.transform((0..SEGMENT).map(windowed).collect(), spacing, weight, false);
        }
    }

    fn transform(&mut self, values: Vec<f64>, spacing: f64, weight: f64, is_periodic: bool) {
        let count = values.len();
        let mut values: Vec<_> = values.into_iter().map(Complex::from).collect();
        fourier::plan(count, Forward).process(&mut values);
        for (index, value) in values.iter().enumerate().take(count / 2 + 1) {
            let sides = if index == 0 || 2 * index == count { 1.0 } else { 2.0 };
            let energy = sides * value.norm_sqr() * weight * spacing / count as f64;
            if index == 0 && is_periodic {
                self.constant += energy;
            } else {
                let frequency = (index as f64).max(0.25) / (count as f64 * spacing);
                let bin = self.bin(frequency);
                self.bins[bin] += energy;
            }
        }
    }

    fn bin(&self, frequency: f64) -> usize {
        (((frequency.log2() + OCTAVES) * BINS_AN_OCTAVE).round() as usize).min(self.bins.len() - 1)
    }

    fn frequency(bin: usize) -> f64 {
        (bin as f64 / BINS_AN_OCTAVE - OCTAVES).exp2()
    }

    /// The energy, less the constant.
    pub fn total(&self) -> f64 {
        self.bins.iter().sum()
    }

    /// The energy above `frequency`.
    pub fn above(&self, frequency: f64) -> f64 {
        self.bins[self.bin(frequency)..].iter().sum()
    }

    /// The frequency below which lies `share` of the total, unless that is zero.
    pub fn quantile(&self, share: f64) -> Option<f64> {
        let wanted = Some(share * self.total()).filter(|wanted| *wanted > 0.0)?;
        let mut sums = self.bins.iter().scan(0.0, |sum, energy| {
            *sum += energy;
            Some(*sum)
        });
        sums.position(|sum| sum >= wanted).map(Self::frequency)
    }

    /// The mean of the square of the frequency over all the energy that is not constant.
    pub fn mean_square(&self) -> f64 {
        let terms = self.bins.iter().enumerate().filter(|(_, energy)| **energy > 0.0);
        terms.map(|(bin, energy)| energy * Self::frequency(bin).powi(2)).sum::<f64>() / self.total()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_tone_is_found_at_its_true_frequency_whatever_it_aliases_to() {
        let mut random = fastrand::Rng::with_seed(6);
        for trial in 0..60 {
            let alias = 0.01 + 0.1 * random.f64();
            let frequency = alias + [0.0, 1.0, 4.0, 16.0, 34.0, 1024.0][trial % 6];
            let span = Interval::around([0.0, 10f64.powf(3.2 + 4.0 * random.f64())]);
            let mut spectrum = Spectrum::default();
            spectrum.add_function(
                &|t| (2.0 * PI * frequency * t).sin(),
                span,
                1.0,
                Ends::Continue([true; 2]),
            );
            let found = spectrum.quantile(0.5).unwrap();
            assert!((found / frequency - 1.0).abs() < 0.02, "{frequency} {span:?}: {found}");
        }
    }
}
