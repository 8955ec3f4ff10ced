//! The ways that sound takes through a case. Places and distances are in cells.

use std::f64::consts::{PI, TAU};

use stablb_number::dot;
use stablb_stepper::face::Face;

use super::findings::Sound;
use crate::definition::Case;

/// The most sounds and probes that are looked at.
const FEW: usize = 16;
/// A sound whose shape has less of its energy varying along an axis is plane along it.
const PLANE: f64 = 0.01;

/// An even choice of `all`.
pub fn few<T>(all: &[T]) -> impl Iterator<Item = &T> {
    all.iter().step_by(all.len().div_ceil(FEW).max(1))
}

pub struct Scene<'a> {
    pub case: &'a Case,
    /// Those of the run.
    pub steps: u64,
    pub mach: [f64; 3],
    /// In cells a step.
    pub sound_speed: f64,
}

impl<'a> Scene<'a> {
    pub fn new(case: &'a Case, steps: u64) -> Self {
        let (scheme, sound_speed) = (&case.scheme, case.scheme.cs2().sqrt());
        let mach = std::array::from_fn(|axis| {
            scheme.u0().get(axis).map_or(0.0, |speed| speed / sound_speed)
        });
        Self { case, steps, mach, sound_speed }
    }

    /// How far `sound` gets by the end of the run, in the medium at rest.
    pub fn range(&self, sound: &Sound) -> f64 {
        self.sound_speed * (self.steps as f64 - sound.start)
    }

    /// Sound spreads along the axes that have an exit, and is guided along the others.
    pub fn is_open(&self, axis: usize) -> bool {
        self.case.is_exit(axis, 0) || self.case.is_exit(axis, 1)
    }

    /// Whether `sound` varies along `axis`, or a body may make it.
    pub fn varies(&self, sound: &Sound, axis: usize) -> bool {
        sound.variation[axis] > PLANE
            || (axis < self.case.grid.dimension && self.case.bodies.is_some())
    }

    /// The normal of the wave whose ray follows `path`, and how far it would get meanwhile at rest.
    pub fn wave_along(&self, path: [f64; 3]) -> ([f64; 3], f64) {
        let (length, along) = (dot(&path, &path), dot(&path, &self.mach));
        let slack = (1.0 - dot(&self.mach, &self.mach)).max(1e-3);
        let travel = ((along * along + slack * length).sqrt() - along) / slack;
        (std::array::from_fn(|axis| path[axis] / travel - self.mach[axis]), travel)
    }

    /// The first cross mode between the faces of the axis `across`, on its way out through one `side` of `axis`, at the frequency
    /// that has this `wavenumber` at rest. This is its wave vector, and the cosine of its angle to `axis`, unless it is cut off.
    pub fn cross_mode(
        &self,
        wavenumber: f64,
        across: usize,
        (axis, side): (usize, usize),
    ) -> Option<([f64; 3], f64)> {
        let turn = if self.case.faces[across][0] == Face::Periodic { TAU } else { PI };
        let (mut vector, slack) = ([0.0; 3], (1.0 - dot(&self.mach, &self.mach)).abs());
        vector[across] = turn / self.case.grid.cells[across] as f64;
        let sine = vector[across] * slack.sqrt() / wavenumber;
        let cosine = (sine < 1.0).then(|| (1.0 - sine * sine).sqrt())?;
        vector[axis] = wavenumber * ([-cosine, cosine][side] - self.mach[axis]) / slack.max(1e-3);
        Some((vector, cosine))
    }

    /// The places of some of the probes.
    pub fn probes(&self) -> Vec<[f64; 3]> {
        let case = self.case;
        few(&case.probe_positions().collect::<Vec<_>>())
            .map(|&position| case.grid.place(position))
            .collect()
    }
}
