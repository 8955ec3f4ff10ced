//! `absorbing`: a layer that damps the state. That is a contraction, so it keeps the proof.

mod profile;

use rustfft::num_complex::Complex;
use stablb_base::error::Result;
use stablb_number::significant;
use stablb_physics::layers::Layers;
use stablb_physics::term::{Start, Term};
use stablb_space::grid::face_name;
use stablb_stepper::face::Face;

use super::kind::Kind;
use crate::definition::Case;
use crate::layout::{Layout, timing};
use crate::survey::echo::{Estimate, Incident, LARGE, Reflecting, SMALL, Side, reflection_at_rest};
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
        let crossing =
            case.grid.cells.into_iter().max().unwrap_or(1) as f64 / case.scheme.cs2().sqrt();
        let wavelength =
            early_wavelengths(case, timing(case)?.0, 4.0 * crossing).into_iter().reduce(f64::max);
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
        let (case, layers) = (&layout.case, layout.layers_of(self.name()));
        let estimate = Estimate::new(layout, layers, Rates(layers));
        let echo = estimate.worst(&findings.sounds, 0.0);
        findings.notes.push(("layers", format!("absorbing, which is proven; {}", echo.note())));
        if echo.size > LARGE {
            let thinnest =
                layers.0.into_iter().flatten().filter(|&width| width > 0).min().unwrap_or(1) as f64;
            let mut widths = (1..200).map(|times| (thinnest * 1.1f64.powi(times)).ceil());
            let width = widths
                .find(|&width| estimate.worst(&findings.sounds, width).size < SMALL)
                .unwrap_or(thinnest);
            findings.warnings.push(format!(
                "the absorbing layer at {} is too thin for this sound, and will send back {}; use \"open\" faces, or give the layers width = {}",
                face_name(echo.face.0, echo.face.1),
                echo.share(),
                significant(1.05 * width * case.grid.spacing, 2)
            ));
        }
        findings.echo = Some(echo.size);
    }
}

/// The layers, as a plane wave meets them.
struct Rates(Layers);

impl Reflecting for Rates {
    const MIRROR: f64 = 0.5;

    fn reflection(&self, _: Side, width: f64, incident: Incident) -> f64 {
        reflection_at_rest(width, incident, |depth| {
            let (wave, rate) =
                (Complex::new(0.0, -incident.wavenumber), profile::rate(depth, width, 1.0));
            [
                wave + rate,
                wave * incident.cosine * incident.cosine + profile::density_share(self.0) * rate,
            ]
        })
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
