//! `absorbing`: a layer that damps the state. That is a contraction, so it keeps the proof.

mod echo;
mod profile;

use stablb_base::error::Result;
use stablb_physics::term::{Start, Term};
use stablb_stepper::face::Face;

use super::kind::Kind;
use crate::definition::Case;
use crate::layout::{Layout, timing};
use crate::survey::findings::Findings;
use crate::survey::signals::early_wavelengths;

pub struct Absorbing;

impl Kind for Absorbing {
    fn name(&self) -> &'static str {
        "absorbing"
    }

    fn face(&self) -> Face {
        Face::Open
    }

    /// Two wavelengths of the longest signal's median, or without one, a quarter of the grid.
    fn default_widths(&self, case: &Case) -> Result<[usize; 3]> {
        let wavelength = early_wavelengths(case, timing(case)?.0, 0.5).into_iter().reduce(f64::max);
        Ok(case.grid.cells.map(|cells| {
            wavelength
                .map_or(cells / 4, |length| ((2.0 * length).round() as usize).min(cells))
                .max(16)
        }))
    }

    fn term<'a>(&self, layout: &'a Layout) -> Option<Box<dyn Term + 'a>> {
        Some(Box::new(Damping(layout)))
    }

    fn survey(&self, layout: &Layout, findings: &mut Findings) {
        echo::survey(layout, layout.layers_of(self.name()), findings);
    }
}

struct Damping<'a>(&'a Layout);

impl<T> Start<T> for Damping<'_> {}

impl Term for Damping<'_> {
    fn damping(&self) -> Option<[Vec<Vec<f64>>; 3]> {
        let Layout { case, cells, .. } = self.0;
        let (layers, sound_speed) = (self.0.layers_of(Absorbing.name()), case.scheme.cs2().sqrt());
        Some([0, 1, 2].map(|axis| {
            let rate = |cell: usize| {
                let Some((inside, width)) = layers.depth(axis, cell, cells[axis]) else {
                    return 0.0;
                };
                profile::rate((inside - 0.5) / width as f64, width as f64, sound_speed)
            };
            let factors = |field: usize| {
                let share = if field == 0 {
                    profile::density_share(layers)
                } else {
                    (field == axis + 1).into()
                };
                (0..cells[axis]).map(|cell| libm::exp(-share * rate(cell))).collect()
            };
            (0..=case.grid.dimension).map(factors).collect()
        }))
    }
}
