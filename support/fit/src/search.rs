//! The search over sound speeds and starts, for the Euler equations.

use stablb_lattice::{Lattice, hash};

use crate::conditions::Conditions;
use crate::descent::{Descent, Fit};
use crate::objective::{Objective, Purpose, Sampling};
use crate::symmetry::Group;
use crate::vectors::dot;
use crate::warp::SLOWEST_SOUND;
use crate::waves::WARP;

/// The fastest sound speed that is tried, in thousandths of a cell a step, and as a share of what the lattice can carry.
const FASTEST: f64 = 680.0;
const OF_THE_LIMIT: f64 = 0.8;
/// Each next one is this share of the last, and so many are tried at most.
const SLOWER: f64 = 0.95;
const SPEEDS: usize = 24;
/// The search ends at the first speed that does not pay, unless the best is worse than this. Then it tries so many more.
const POOR: f64 = 0.006;
const PATIENCE: usize = 3;
/// The noise on each start. The later ones are all but random.
const NOISE: [f64; 4] = [0.03, 0.06, 0.2, 0.8];
/// Two dimensions have several minima, and a start takes milliseconds. So this many, over the number of velocities, are compared there.
const STARTS_IN_2D: usize = 200;
/// After so many steps of descent, only so many of them go on.
const FIRST_STEPS: usize = 8;
const KEPT: usize = 4;
/// The rounds in which a start must meet the conditions.
const ROUNDS: usize = 200;
/// How speeds and starts are told apart, and how the best is finished. Each has its steps of descent.
const ROUGH: (Sampling, usize) = (Sampling { directions: 36, power: 2 }, 25);
const FINE: (Sampling, usize) = (Sampling { directions: 110, power: 4 }, 25);
/// The usual constants of the warp.
const FIRST_WARP: [f64; WARP] = [-0.02, 0.0, 0.1];

/// What is to be fitted.
pub struct Wanted<'a> {
    pub lattice: &'a Lattice,
    pub mach: &'a [f64],
    /// In cells a step, unless it is to be chosen.
    pub sound_speed: Option<f64>,
    pub purpose: Purpose,
}

/// What was found.
pub struct Found {
    /// If it was chosen, it is a whole number of thousandths, so that exact arithmetic needs no root.
    pub sound_speed: f64,
    /// Row after row.
    pub basis: Vec<f64>,
    pub warp: [f64; WARP],
}

impl Wanted<'_> {
    /// The sound speeds to try, fastest first. Sound downstream must be no faster than the populations.
    fn speeds(&self) -> Vec<f64> {
        let limits = self
            .mach
            .iter()
            .enumerate()
            .map(|(axis, mach)| self.lattice.reach(axis) as f64 / (1.0 + mach.abs()));
        let limit = limits.fold(f64::MAX, f64::min);
        let slowest = if self.purpose.is_corrected { SLOWEST_SOUND } else { 1e-3 };
        if let Some(speed) = self.sound_speed {
            return if (slowest..=limit).contains(&speed) { vec![speed] } else { Vec::new() };
        }
        let all = std::iter::successors(Some(FASTEST.min(1e3 * OF_THE_LIMIT * limit)), |speed| {
            Some(SLOWER * speed)
        });
        all.take(SPEEDS)
            .map(|speed| speed.floor() / 1e3)
            .filter(|&speed| speed >= slowest)
            .collect()
    }

    fn descent<'a>(
        &'a self,
        group: &'a Group,
        speed: f64,
        sampling: Sampling,
    ) -> Option<Descent<'a>> {
        let flow: Vec<f64> = self.mach.iter().map(|mach| mach * speed).collect();
        let conditions = Conditions::euler(self.lattice, &flow, speed);
        Some(Descent {
            objective: Objective::new(&conditions, speed, None, self.purpose, sampling)?,
            sound_speed: speed,
            conditions,
            group,
            is_corrected: self.purpose.is_corrected,
        })
    }

    /// The basis of a Gaussian distribution of the velocities, which is the paper's kind, with noise that grows with `number`.
    fn start(&self, speed: f64, number: usize) -> Vec<f64> {
        let row = |c: &[i32; 3]| {
            let relative: Vec<f64> =
                self.mach.iter().zip(c).map(|(mach, &c)| f64::from(c) / speed - mach).collect();
            let root = libm::exp(-dot(&relative, &relative) / 4.0);
            [1.0].into_iter().chain(relative).map(move |moment| root * moment)
        };
        let (gaussian, fields): (Vec<f64>, _) =
            (self.lattice.velocities.iter().flat_map(row).collect(), self.mach.len() + 1);
        let scale = (fields as f64 / dot(&gaussian, &gaussian)).sqrt();
        let noise = |index: usize| {
            let bits = hash([number as u8].into_iter().chain((index as u64).to_le_bytes()))
                .wrapping_mul(0x9e37_79b9_7f4a_7c15);
            NOISE[number.min(NOISE.len() - 1)] * ((bits >> 11) as f64 / (1u64 << 52) as f64 - 1.0)
        };
        let warp =
            FIRST_WARP.map(|constant| if self.purpose.is_corrected { constant } else { 0.0 });
        gaussian
            .iter()
            .enumerate()
            .map(|(index, value)| scale * value + noise(index))
            .chain(warp)
            .collect()
    }

    /// The cells times the steps that `fit` needs for some error at second order, up to a common factor.
    fn work(&self, speed: f64, fit: &Fit) -> f64 {
        libm::pow(fit.error, 0.5 * (self.mach.len() + 1) as f64) / speed
    }

    /// The starts of `descent` that can be brought to meet the conditions.
    fn starts(&self, descent: &Descent) -> impl Iterator<Item = Fit> {
        let count = if self.mach.len() == 2 { STARTS_IN_2D / self.lattice.q() } else { 0 };
        (0..count.max(NOISE.len())).filter_map(move |number| {
            descent.nearest(self.start(descent.sound_speed, number), ROUNDS)
        })
    }

    /// The best few fits at one `speed`, roughly, and the best first.
    pub(crate) fn rough_fits(&self, group: &Group, speed: f64) -> Vec<Fit> {
        let by_error = |a: &Fit, b: &Fit| a.error.total_cmp(&b.error);
        let Some(descent) = self.descent(group, speed, ROUGH.0) else { return Vec::new() };
        let starts = self.starts(&descent).take(if self.mach.len() == 2 { usize::MAX } else { 1 });
        let mut fits: Vec<Fit> = starts.map(|start| descent.improve(start, FIRST_STEPS)).collect();
        fits.sort_by(by_error);
        fits.truncate(KEPT);
        fits = fits.into_iter().map(|fit| descent.improve(fit, ROUGH.1 - FIRST_STEPS)).collect();
        fits.sort_by(by_error);
        fits
    }

    /// Whether `search` would find a basis. This is much quicker.
    pub fn is_met(&self) -> bool {
        let group = Group::new(self.lattice, self.mach);
        let mut descents =
            self.speeds().into_iter().filter_map(|speed| self.descent(&group, speed, ROUGH.0));
        descents.any(|descent| self.starts(&descent).next().is_some())
    }

    /// The basis of least work that the search finds. That there is none proves nothing.
    pub fn search(&self) -> Option<Found> {
        let group = Group::new(self.lattice, self.mach);
        let rough = |speed: f64| Some((speed, self.rough_fits(&group, speed).into_iter().next()?));
        let mut fits = self.speeds().into_iter().filter_map(rough);
        let (mut best, mut misses) = (fits.next()?, 0);
        for (speed, fit) in fits {
            if self.work(speed, &fit) < self.work(best.0, &best.1) {
                (best, misses) = ((speed, fit), 0);
            } else if best.1.error < POOR || misses == PATIENCE {
                break;
            } else {
                misses += 1;
            }
        }
        let (sound_speed, descent) = (best.0, self.descent(&group, best.0, FINE.0)?);
        let mut basis = descent.improve(descent.nearest(best.1.unknowns, ROUNDS)?, FINE.1).unknowns;
        let warp = basis.split_off(basis.len() - WARP).try_into().ok()?;
        group.impose(&mut basis);
        Some(Found { sound_speed, basis, warp })
    }
}
