//! The ways that sound takes through a case. Places and distances are in cells.

use stablb_number::dot;
use stablb_stepper::face::Face;

use super::findings::Sound;
use crate::layout::Layout;

/// The most sounds and probes that are looked at.
const FEW: usize = 16;
/// A sound whose shape has less of its energy varying along an axis is plane along it.
const PLANE: f64 = 0.01;

/// An even choice of `all`.
pub fn few<T>(all: &[T]) -> impl Iterator<Item = &T> {
    all.iter().step_by(all.len().div_ceil(FEW).max(1))
}

pub struct Scene<'a> {
    pub layout: &'a Layout,
    pub mach: [f64; 3],
    /// In cells a step.
    pub sound_speed: f64,
}

impl<'a> Scene<'a> {
    pub fn new(layout: &'a Layout) -> Self {
        let (scheme, sound_speed) = (&layout.case.scheme, layout.case.scheme.cs2().sqrt());
        let mach = std::array::from_fn(|axis| {
            scheme.u0().get(axis).map_or(0.0, |speed| speed / sound_speed)
        });
        Self { layout, mach, sound_speed }
    }

    /// How far `sound` gets by the end of the run, in the medium at rest.
    pub fn range(&self, sound: &Sound) -> f64 {
        self.sound_speed * (self.layout.steps as f64 - sound.start)
    }

    /// Whether sound can leave through a face: it has a layer, and no body hides all of it.
    pub fn is_exit(&self, axis: usize, side: usize) -> bool {
        let case = &self.layout.case;
        case.faces[axis][side] == Face::Open
            && case.bodies.as_ref().is_none_or(|bodies| bodies.has_fluid_at[axis][side])
    }

    /// Sound spreads along the axes that have an exit, and is guided along the others.
    pub fn is_open(&self, axis: usize) -> bool {
        self.is_exit(axis, 0) || self.is_exit(axis, 1)
    }

    /// Whether `sound` varies along `axis`, or a body may make it.
    pub fn varies(&self, sound: &Sound, axis: usize) -> bool {
        sound.variation[axis] > PLANE
            || (axis < self.layout.case.grid.dimension && self.layout.case.bodies.is_some())
    }

    /// The normal of the wave whose ray follows `path`, and how far it would get meanwhile at rest.
    pub fn wave_along(&self, path: [f64; 3]) -> ([f64; 3], f64) {
        let (length, along) = (dot(&path, &path), dot(&path, &self.mach));
        let slack = (1.0 - dot(&self.mach, &self.mach)).max(1e-3);
        let travel = ((along * along + slack * length).sqrt() - along) / slack;
        (std::array::from_fn(|axis| path[axis] / travel - self.mach[axis]), travel)
    }

    /// The places of some of the probes.
    pub fn probes(&self) -> Vec<[f64; 3]> {
        let case = &self.layout.case;
        few(&case.probes).map(|probe| case.grid.place(probe.position)).collect()
    }
}
