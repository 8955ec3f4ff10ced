//! A plane wave that carries a signal, as a sum of the scheme's own waves. Places are in cells of the whole grid.

use std::collections::VecDeque;
use std::f64::consts::TAU;
use std::ops::Range;

use nalgebra::{DMatrix, DVector};
use rayon::prelude::*;
use rustfft::FftDirection::Forward;
use rustfft::num_complex::Complex64;
use stablb_base::error::Result;
use stablb_lattice::Lattice;
use stablb_number::dot;
use stablb_signal::fourier;
use stablb_signal::transform::turn;

use super::modes::{Mode, SPEEDS, sound};

/// The steps that share one piece of the signal. They do not depend on who asks, so neither do the bits.
const BLOCK: i64 = 128;
/// Towards the shortest wave that is sound, the wave fades out: it is halved at this share of its wavenumber, over this width.
const FADING: [f64; 2] = [0.8, 0.08];
/// That blurs it over so many cells.
const BLUR: f64 = 64.0;
/// A profile has so many values a cell.
const FINE: f64 = 2.0;

/// The wave, or one of its images in the walls.
#[derive(Clone)]
pub struct Image {
    /// A place has travelled `normal · place + offset` cells beyond where the wave is the signal.
    pub normal: [f64; 3],
    pub offset: f64,
    /// For each population, the one of the wave itself that it is the image of.
    pub populations: Vec<usize>,
}

/// What a wave is made from.
pub struct Stated<'a> {
    pub lattice: &'a Lattice,
    /// `V`.
    pub basis: DMatrix<f64>,
    /// That of sound along the normal, in cells a step.
    pub speed: f64,
    /// The wave itself comes first.
    pub images: Vec<Image>,
    /// The least and the greatest distance that is asked for.
    pub distances: [f64; 2],
}

/// Gives the signal at a step.
pub type Signal<'a> = Box<dyn FnMut(u64) -> Result<f64> + Send + Sync + 'a>;

pub struct Wave<'a> {
    pub images: Vec<Image>,
    modes: Vec<Mode>,
    /// What each takes of the signal's spectrum.
    shares: Vec<Complex64>,
    /// The distance of a profile's first value, the number of its values, and that in the period of the sum.
    nearest: f64,
    lengths: [usize; 2],
    /// The steps of the signal that matter to a block, counted from its first.
    window: Range<i64>,
    signal: Signal<'a>,
    /// The first step of the signal that is at hand, and its values from there on.
    known: (i64, VecDeque<f64>),
    /// The first step of a block, and the amplitude of each mode then.
    block: Option<(i64, Vec<Complex64>)>,
}

/// Some quantities of a wave by distance, each between its values by cubics.
pub struct Profile {
    nearest: f64,
    count: usize,
    /// All quantities at one distance, and then at the next.
    values: Vec<f64>,
}

impl Profile {
    /// What gives each quantity at `place`, for one `image`.
    #[inline(always)]
    pub fn at(&self, image: &Image, place: [f64; 3]) -> impl Fn(usize) -> f64 + use<'_> {
        let [a, b, c] = image.normal;
        let at = (a * place[0] + b * place[1] + c * place[2] + image.offset - self.nearest) * FINE;
        let (first, t) = (at as usize - 1, at - at as usize as f64);
        let (outer, inner) = (t * (t - 1.0) / 6.0, 0.5 * (t + 1.0) * (t - 2.0));
        let weights = [outer * (2.0 - t), inner * (t - 1.0), -inner * t, outer * (t + 1.0)];
        let (values, count) = (&self.values[first * self.count..][..4 * self.count], self.count);
        move |quantity| (0..4).map(|node| weights[node] * values[node * count + quantity]).sum()
    }
}

impl<'a> Wave<'a> {
    /// The wave whose first field, at distance zero, is `signal` times the `gain` of each frequency. The signal is zero before step zero.
    pub fn new(stated: Stated, signal: Signal<'a>, gain: impl Fn(f64) -> f64) -> Self {
        let Stated { lattice, basis, speed, images, distances: [least, most] } = stated;
        let (behind, ahead) = (BLUR - least.min(0.0), BLUR + most.max(0.0));
        let [slowest, fastest] = SPEEDS.map(|factor| factor * speed);
        let window = -(ahead / slowest) as i64..BLOCK + (behind / slowest) as i64;
        // Nothing in the window may come round again.
        let period =
            ((fastest * (window.end - window.start) as f64) as usize).next_power_of_two() as f64;
        let along = lattice.velocities.iter().map(|c| dot(&c.map(f64::from), &images[0].normal));
        let modes = sound(&basis, &DVector::from_iterator(lattice.q(), along), speed, TAU / period);
        let nearest = least.floor() - 1.0;
        let share = |(number, mode): (usize, &Mode)| {
            let kept =
                0.5 * libm::erfc((number as f64 / modes.len() as f64 - FADING[0]) / FADING[1]);
            turn(-TAU * number as f64 / period * nearest)
                * (kept * gain(mode.theta) * mode.group_velocity / period)
        };
        Self {
            images,
            shares: modes.iter().enumerate().map(share).collect(),
            modes,
            nearest,
            lengths: [most + 2.0 - nearest, period].map(|cells| (cells * FINE) as usize),
            window,
            signal,
            known: (0, VecDeque::new()),
            block: None,
        }
    }

    /// The highest frequency that it carries whole, in radians a step.
    pub fn highest(&self) -> f64 {
        let number = (FADING[0] - 2.0 * FADING[1]) * self.modes.len() as f64;
        self.modes.get(number as usize).map_or(0.0, |mode| mode.theta)
    }

    /// Has `known` hold the signal at `steps`.
    fn read(&mut self, steps: Range<i64>) -> Result<()> {
        let (first, values) = &mut self.known;
        let passed = usize::try_from(steps.start - *first)
            .map_or(values.len(), |passed| passed.min(values.len()));
        values.drain(..passed);
        *first = steps.start;
        for step in steps.start + values.len() as i64..steps.end {
            values.push_back(u64::try_from(step).map_or(Ok(0.0), &mut self.signal)?);
        }
        Ok(())
    }

    /// The amplitude of each mode at `step`.
    pub fn amplitudes(&mut self, step: u64) -> Result<Vec<Complex64>> {
        let first = step as i64 / BLOCK * BLOCK;
        if self.block.as_ref().is_none_or(|(known, _)| *known != first) {
            self.read(first + self.window.start..first + self.window.end)?;
            let turns: Vec<_> = self.modes.iter().map(|mode| turn(-mode.theta)).collect();
            let mut sums = vec![Complex64::ZERO; turns.len()];
            for value in self.known.1.iter().rev() {
                sums.iter_mut().zip(&turns).for_each(|(sum, turn)| *sum = *sum * turn + value);
            }
            self.block = Some((first, sums.iter().zip(&self.shares).map(|(a, b)| a * b).collect()));
        }
        let (since, at_first) =
            (step as i64 - first - self.window.start, self.block.iter().flat_map(|block| &block.1));
        Ok(at_first
            .zip(&self.modes)
            .map(|(amplitude, mode)| amplitude * turn(mode.theta * since as f64))
            .collect())
    }

    /// So many quantities, given the `amplitudes` of the modes, and what a mode has `of` each.
    fn profile(
        &self,
        amplitudes: &[Complex64],
        count: usize,
        of: impl Fn(&Mode, usize) -> Complex64,
    ) -> Profile {
        let [length, period] = self.lengths;
        let (mut values, mut sums) = (vec![0.0; length * count], vec![Complex64::ZERO; period]);
        // Both are real, so two quantities share a transform.
        for first in (0..count).step_by(2) {
            let pair = [first, (first + 1).min(count - 1)];
            sums.fill(Complex64::ZERO);
            for (number, (mode, amplitude)) in self.modes.iter().zip(amplitudes).enumerate() {
                let [a, b] = pair.map(|quantity| amplitude * of(mode, quantity));
                sums[number] = a + Complex64::I * b;
                sums[(period - number) % period] = a.conj() + Complex64::I * b.conj();
            }
            fourier::plan(period, Forward).process(&mut sums);
            for (values, sum) in values.chunks_mut(count).zip(&sums) {
                (values[pair[0]], values[pair[1]]) = (sum.re, sum.im);
            }
        }
        Profile { nearest: self.nearest, count, values }
    }

    /// The first field, given the `amplitudes` of a step, or a weighted sum of those.
    pub fn field(&self, amplitudes: &[Complex64]) -> Profile {
        self.profile(amplitudes, 1, |_, _| Complex64::ONE)
    }

    /// The populations as they arrive in each of `steps`.
    pub fn arriving(&mut self, steps: Range<u64>) -> Result<Vec<Profile>> {
        let (all, q) = (
            steps.map(|step| self.amplitudes(step)).collect::<Result<Vec<_>>>()?,
            self.images[0].populations.len(),
        );
        Ok(all
            .par_iter()
            .map(|amplitudes| self.profile(amplitudes, q, |mode, i| mode.arriving[i]))
            .collect())
    }

    /// The same as they leave `step`.
    pub fn leaving(&mut self, step: u64) -> Result<Profile> {
        let amplitudes = self.amplitudes(step)?;
        Ok(self.profile(&amplitudes, self.images[0].populations.len(), |mode, i| {
            mode.arriving[i].conj()
        }))
    }
}
