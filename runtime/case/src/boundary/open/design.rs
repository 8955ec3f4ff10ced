//! The width and the profile of the open layers of a case.

use rayon::prelude::*;
use stablb_base::error::Result;
use stablb_geometry::chords::across;
use stablb_input::reject;
use stablb_open::face::Face;
use stablb_open::fit::{Incident, fit};
use stablb_open::profile::Profile;
use stablb_open::wave::Wave;
use stablb_space::grid::face_name;

use super::waves::{Waves, waves};
use crate::definition::Case;
use crate::survey::band::sounds;
use crate::survey::echo::Side;
use crate::survey::scene::Scene;

/// The width that is tried, in cells. The echo falls with about this power of the width.
const TRIED: usize = 24;
const POWER: f64 = 2.5;
/// For one to three dimensions, two echoes, each with the greatest width that it is worth. In three, a layer costs most.
const AIMS: [[(f64, usize); 2]; 3] =
    [[(0.0003, 64), (0.003, 96)], [(0.001, 48), (0.003, 64)], [(0.002, 28), (0.008, 48)]];
const THINNEST: usize = 16;
/// In three dimensions, a flow that is oblique needs so many more, for the sake of the corners.
const OBLIQUE: usize = 4;

/// The face of `case` on this `side`.
pub fn face(case: &Case, side: Side) -> Result<Face> {
    let scheme = &case.scheme;
    match Face::new(scheme.collision(), scheme.u0(), scheme.cs2().sqrt(), side) {
        Some(face) => Ok(face),
        None => reject!(
            "the basis on {} cannot be stretched at the open face {}; leave the lattice and the time step to be chosen, or use \"absorbing\" layers",
            scheme.lattice(),
            face_name(side.0, side.1)
        ),
    }
}

/// The faces that differ, each with the wave vectors that meet it and their shares.
pub struct Design {
    faces: Vec<(Face, Waves)>,
    dimension: usize,
    is_oblique: bool,
}

impl Design {
    /// For these `sides` of `case`.
    pub fn new(case: &Case, sides: impl Iterator<Item = Side>) -> Result<Self> {
        let (scene, sounds) = (Scene::new(case, 0), sounds(case)?);
        let described = |side @ (axis, end): Side| {
            let waves = waves(&scene, &sounds, side);
            // What stays the same if the case is turned. It also puts the faces in an order that does.
            let rounded = |value: f64| (value * 1e6).round() as i64;
            let mut flow = across(axis).map(|other| rounded(scene.mach[other].abs()));
            flow.sort_unstable();
            let normal =
                waves.iter().flat_map(|(vector, share)| [vector[axis].abs(), *share].map(rounded));
            let key: Vec<_> = [rounded([-1.0, 1.0][end] * scene.mach[axis])]
                .into_iter()
                .chain(flow)
                .chain(normal)
                .collect();
            (key, side, waves)
        };
        let mut all: Vec<_> =
            sides.filter(|&(axis, side)| case.is_exit(axis, side)).map(described).collect();
        all.sort_by(|a, b| a.0.cmp(&b.0));
        all.dedup_by(|a, b| a.0 == b.0);
        let faces: Vec<_> =
            all.into_par_iter().map(|(_, side, waves)| Ok((face(case, side)?, waves))).collect();
        Ok(Self {
            faces: faces.into_iter().collect::<Result<_>>()?,
            dimension: case.grid.dimension,
            is_oblique: scene.mach.iter().filter(|mach| mach.abs() > 0.1).count() > 1,
        })
    }

    /// The profile for layers of this `width`, and their echo.
    pub fn profile(&self, width: usize) -> (Profile, f64) {
        let incident = self.faces.iter().map(|(face, vectors)| {
            let wave = |&(vector, share): &([f64; 3], f64)| Some((Wave::new(face, vector)?, share));
            Incident { face, waves: vectors.par_iter().filter_map(wave).collect() }
        });
        fit(&incident.collect::<Vec<_>>(), width)
    }

    /// The width in cells that they need.
    pub fn width(&self) -> usize {
        let echo = self.profile(TRIED).1;
        let needed = |(aim, most): (f64, usize)| {
            let cells = TRIED as f64 * libm::pow(echo / aim, POWER.recip());
            (4 * (cells / 4.0).ceil() as usize).min(most)
        };
        let more = if self.dimension == 3 && self.is_oblique { OBLIQUE } else { 0 };
        AIMS[self.dimension - 1].map(needed).into_iter().fold(THINNEST, usize::max) + more
    }
}
