//! Applies the kernel `K(t, n)` of `Warp` to long signals, a block at a time.
//!
//! The kernel only moves each frequency to another, so it is applied to spectra. As time goes on,
//! frequencies drift apart, and one block of output draws on ever more blocks of input. Each of those
//! gives only the frequencies that arrive near the output, so the memory does not grow with them.

use std::f64::consts::{PI, TAU};
use std::ops::Range;

use rustfft::FftDirection::{Forward, Inverse};
use rustfft::num_complex::Complex;
use stablb_base::error::Result;
use stablb_codegen::analysis::Warp;
use stablb_signal::fourier;
use stablb_signal::low_pass::windowed_sinc;

/// A spectrum is interpolated from this many values on each side.
const REACH: i64 = 6;
/// Spectra are sampled this many times more finely than their blocks need.
const OVERSAMPLING: usize = 4;
/// The output's period, in blocks. What arrives within it cannot wrap round into the block.
const PERIOD: usize = 8;

/// Which way a signal goes.
#[derive(Clone, Copy, PartialEq)]
pub enum Way {
    /// From true time to the scheme's steps, as a source does.
    ToSteps,
    /// Back, as the signal of a probe does.
    ToTime,
}

/// Gives the values of each signal at some steps or times.
pub type Input<'a> = &'a mut dyn FnMut(Range<i64>) -> Result<Vec<Vec<f64>>>;

/// The block that holds `index`. Blocks grow as the root of the time, like the blur of a frequency's
/// arrival, and do not depend on the end of the run.
pub fn block_of(index: u64) -> Range<i64> {
    let length = (512u64 << (index.max(1).ilog2().saturating_sub(9) / 2)).cast_signed();
    let first = index.cast_signed() / length * length;
    first..first + length
}

/// Where one frequency of the output comes from.
struct Origin {
    frequency: f64,
    gain: f64,
    /// What happens at an index of the input arrives at that index times this.
    pace: f64,
}

impl Way {
    fn origin(self, warp: Warp, frequency: f64) -> Origin {
        if self == Self::ToSteps {
            let omega = warp.omega(frequency);
            Origin {
                frequency: omega,
                gain: Warp::low_pass(frequency) * warp.gain(omega),
                pace: warp.slope(omega).recip(),
            }
        } else {
            let (theta, slope) = (warp.theta(frequency), warp.slope(frequency));
            let gain = Warp::low_pass(theta) * warp.gain(frequency) * slope;
            Origin { frequency: theta, gain, pace: slope }
        }
    }

    /// The indices of the input that matter to `block`.
    fn reach(self, warp: Warp, block: &Range<i64>) -> Range<i64> {
        let [first, last] = [block.start, block.end].map(|time| warp.window(time as u64));
        let [slowest, fastest] = warp.paces();
        match self {
            Self::ToTime => first.start..last.end,
            Self::ToSteps => {
                let margin =
                    (last.end - last.start) as f64 - (fastest - slowest) * block.end as f64;
                (block.start as f64 / fastest - margin) as i64
                    ..(block.end as f64 / slowest + margin) as i64
            }
        }
    }
}

/// Each of `count` signals in `block`, which is one of `block_of`.
pub fn warped(
    warp: Warp,
    way: Way,
    block: Range<i64>,
    count: usize,
    input: Input,
) -> Result<Vec<Vec<f64>>> {
    let length = (block.end - block.start) as usize;
    let (fine, period) = (OVERSAMPLING * length, PERIOD * length);
    let frequency = |bin: usize| TAU * bin as f64 / period as f64;
    let origins: Vec<_> = (0..period / 2)
        .map(|bin| way.origin(warp, frequency(bin)))
        .take_while(|bin| bin.gain > 1e-9)
        .collect();
    let mut spectra = vec![vec![Complex::default(); period]; count];
    let reach = way.reach(warp, &block);
    for start in reach.clone().step_by(length) {
        let mut values = input(start..reach.end.min(start + length as i64))?;
        if values.iter().flatten().all(|value| *value == 0.0) {
            continue;
        }
        let transforms: Vec<_> =
            values.drain(..).map(|signal| centred_spectrum(&signal, length, fine)).collect();
        let centre = (start + length as i64 / 2) as f64;
        for (bin, origin) in origins.iter().enumerate() {
            let distance = (centre * origin.pace - (block.start + block.end) as f64 / 2.0).abs()
                / length as f64;
            if distance > 5.5 {
                continue;
            }
            let near = 0.5 * libm::erfc(2.0 * (distance - 3.5));
            let angle = origin.frequency * centre - frequency(bin) * block.start as f64;
            let factor = Complex::new(libm::cos(angle), libm::sin(angle))
                * (near * origin.gain * if bin == 0 { 1.0 } else { 2.0 });
            let place = origin.frequency / TAU * fine as f64;
            for node in place as i64 + 1 - REACH..=place as i64 + REACH {
                let weight = factor * windowed_sinc(place - node as f64, PI, REACH as f64, 14.0);
                for (spectrum, transform) in spectra.iter_mut().zip(&transforms) {
                    spectrum[bin] += weight * transform[node.rem_euclid(fine as i64) as usize];
                }
            }
        }
    }
    let to_values = |mut spectrum: Vec<Complex<f64>>| {
        fourier::plan(period, Forward).process(&mut spectrum);
        spectrum[..length].iter().map(|value| value.re / period as f64).collect()
    };
    Ok(spectra.into_iter().map(to_values).collect())
}

/// `Σ values[j] exp(iθ (j − length/2))` at `count` frequencies round the circle.
fn centred_spectrum(values: &[f64], length: usize, count: usize) -> Vec<Complex<f64>> {
    let mut spectrum: Vec<_> = values.iter().map(Complex::from).collect();
    spectrum.resize(count, Complex::default());
    spectrum.rotate_left(length / 2);
    fourier::plan(count, Inverse).process(&mut spectrum);
    spectrum
}

/// Takes recorded signals to true time, as far as some last time.
pub struct ToTime {
    warp: Warp,
    last: u64,
    /// For each early time, its first step and the weights from there on.
    early: Vec<(usize, Vec<f64>)>,
}

impl ToTime {
    pub fn new(warp: Warp, last: u64) -> Self {
        let times = (0..=last).take_while(|&time| warp.is_early(time));
        Self {
            warp,
            last,
            early: times
                .map(|time| (warp.steps(time).start as usize, warp.early_weights(time)))
                .collect(),
        }
    }

    /// Each of `count` signals from `first`, which starts a block, to the end of that block or to the last time.
    pub fn block(&self, first: u64, count: usize, input: Input) -> Result<Vec<Vec<f64>>> {
        let length = ((block_of(first).end as u64).min(self.last + 1) - first) as usize;
        let early = self.early.get(first as usize..).unwrap_or_default();
        let mut signals = match early.len() < length {
            true => warped(self.warp, Way::ToTime, block_of(first), count, input)?,
            false => vec![Vec::new(); count],
        };
        let raw =
            input(0..early.last().map_or(0, |(start, weights)| start + weights.len()) as i64)?;
        for (signal, raw) in signals.iter_mut().zip(&raw) {
            signal.resize(length, 0.0);
            for (value, (start, weights)) in signal.iter_mut().zip(early) {
                *value = stablb_number::dot(weights, &raw[*start..]);
            }
        }
        Ok(signals)
    }
}

/// The weights `K(time, n)` of one output, worked out as they are asked for.
pub struct Weights {
    warp: Warp,
    time: u64,
    /// The steps that have a weight.
    pub steps: Range<u64>,
    /// The first step of the weights at hand, and those.
    known: (u64, Vec<f64>),
}

impl Weights {
    pub fn new(warp: Warp, time: u64) -> Self {
        let (steps, known) = (
            warp.steps(time),
            if warp.is_early(time) { warp.early_weights(time) } else { Vec::new() },
        );
        Self { warp, time, known: (steps.start, known), steps }
    }

    /// The weight of `step`, if it has one.
    pub fn at(&mut self, step: u64) -> Option<f64> {
        if !self.steps.contains(&step) {
            return None;
        }
        if !(self.known.0..self.known.0 + self.known.1.len() as u64).contains(&step) {
            let block = block_of(step);
            let mut impulse = |times: Range<i64>| {
                Ok(vec![times.map(|step| f64::from(step == self.time as i64)).collect()])
            };
            let mut found = warped(self.warp, Way::ToSteps, block.clone(), 1, &mut impulse).ok()?;
            self.known = (block.start as u64, found.remove(0));
        }
        Some(self.known.1[(step - self.known.0) as usize])
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn warps() -> [Warp; 3] {
        [Warp::new(-1.0 / 36.0, 1.0 / 3.0), Warp::new(-0.06, 0.45), Warp::new(0.02, 0.3)]
    }

    #[test]
    fn the_weights_turn_each_wave_of_the_scheme_into_that_of_the_equations() {
        for warp in warps() {
            for time in [0, 1, 2, 5, 11, 17, 19, 24, 87, 500, 3000, 70_000] {
                let mut weights = Weights::new(warp, time);
                let all: Vec<_> = weights
                    .steps
                    .clone()
                    .map(|step| (step as f64, weights.at(step).unwrap()))
                    .collect();
                for (omega, tolerance) in [(0.0, 6e-5), (0.1, 6e-5), (0.25, 1e-4), (0.5, 1e-3)] {
                    let theta = warp.theta(omega);
                    let found: Complex<f64> = all
                        .iter()
                        .map(|(step, weight)| {
                            weight * Complex::cis(omega * time as f64 - theta * step)
                        })
                        .sum();
                    assert!(
                        (found - 1.0).norm() < tolerance,
                        "{warp:?} at {time}, {omega}: {found}"
                    );
                }
                assert!(
                    all.iter().map(|(_, weight)| weight * weight).sum::<f64>() < 4.0,
                    "{warp:?} at {time}"
                );
            }
        }
    }

    #[test]
    fn the_weights_of_a_fitted_basis_restore_its_waves_and_their_steps_never_move_back() {
        let all = [
            ([-0.021, -0.008, 0.0], 0.46),
            ([-0.042, -0.009, 0.047], 0.14),
            ([-0.003, 0.002, 0.02], 0.09),
        ];
        for (warp, speed) in
            all.map(|(constants, cs2)| (Warp::fitted(constants, cs2).for_band(8.0), f64::sqrt(cs2)))
        {
            assert!((0..300).map(|time| warp.steps(time).start).is_sorted());
            assert!((0..300).map(|time| warp.steps(time).end).is_sorted());
            for time in [1, 3, 20, 75, 200, 201, 3000] {
                let mut weights = Weights::new(warp, time);
                let all: Vec<_> = weights
                    .steps
                    .clone()
                    .map(|step| (step as f64, weights.at(step).unwrap()))
                    .collect();
                let response = |theta: f64| -> Complex<f64> {
                    all.iter().map(|(step, weight)| weight * Complex::cis(-theta * step)).sum()
                };
                for (wavenumber, tolerance) in [(0.0, 2e-4), (0.3, 3e-4), (0.8, 5e-3)] {
                    let omega = wavenumber * speed;
                    let found = response(warp.theta(omega)) * Complex::cis(omega * time as f64);
                    assert!(
                        (found - warp.gain(omega)).norm() < tolerance,
                        "{warp:?} at {time}, {wavenumber}: {found}"
                    );
                }
                let left = response(PI - 0.5 * speed).norm();
                assert!(left < if time < 20 { 0.1 } else { 0.02 }, "{warp:?} at {time}: {left}");
                assert!(
                    (0..100).all(|k| response(0.01 * PI * f64::from(k)).norm() < 4.0),
                    "{warp:?} at {time}"
                );
            }
        }
    }

    #[test]
    fn a_tone_changes_its_frequency_however_late_it_is() {
        for (warp, index) in warps().into_iter().zip([600, 300_000, 9000]) {
            let (omega, block) = (0.4, block_of(index));
            let (theta, slope) = (warp.theta(omega), warp.slope(omega));
            for (way, from, to, gain) in
                [(Way::ToSteps, omega, theta, slope), (Way::ToTime, theta, omega, 1.0)]
            {
                let mut tone = |indices: Range<i64>| {
                    Ok(vec![indices.map(|index| (from * index as f64 + 1.0).cos()).collect()])
                };
                let found = warped(warp, way, block.clone(), 1, &mut tone).unwrap().remove(0);
                let error = block
                    .clone()
                    .zip(found)
                    .map(|(index, value)| (value - gain * (to * index as f64 + 1.0).cos()).abs());
                assert!(error.fold(0.0, f64::max) < 3e-4, "{warp:?}");
            }
        }
    }
}
