//! A material as a run steps it. Frequencies are in radians a step.
//!
//! The midpoint rule turns the scheme's frequency `θ` into `2 tan(θ/2)`. The fit is made there, so that takes away no accuracy.

use std::f64::consts::PI;

use crate::Complex;
use crate::branch::{Branch, admittance};
use crate::circuit::Circuit;
use crate::fit::{Sample, fit, refined};
use crate::material::{Fluid, Material, Wanted};

const SAMPLES: u32 = 120;
/// The fit reaches this far below and above the band, with this weight.
const MARGINS: [f64; 2] = [5.0, 2.5];
const OUTSIDE: f64 = 0.2;
/// No scheme carries a higher frequency well.
const HIGHEST: f64 = 1.2;

/// What a run makes of a frequency.
pub struct Timing<'a> {
    /// The time step.
    pub dt: f64,
    /// Gives the scheme's frequency for a true one.
    pub theta: &'a (dyn Fn(f64) -> f64 + Sync),
}

#[derive(Clone, Debug)]
pub struct Fitted {
    pub material: Material,
    fluid: Fluid,
    /// In units of the fluid's `ρc`, and of steps.
    pub branches: Vec<Branch>,
    pub circuit: Circuit,
    /// The frequencies that it is fitted at.
    pub frequencies: Vec<f64>,
}

fn sample(material: &Material, fluid: Fluid, timing: &Timing, omega: f64) -> Sample {
    let theta = (timing.theta)(omega).min(0.9 * PI);
    Sample {
        omega: 2.0 * (0.5 * theta).tan(),
        wanted: material.at(omega / timing.dt, fluid),
        weight: 1.0,
    }
}

impl Fitted {
    /// `material` before this `fluid`, for a `band` of frequencies.
    pub fn new(material: Material, fluid: Fluid, timing: &Timing, band: [f64; 2]) -> Self {
        let mut ends = [band[0] / MARGINS[0], band[1] * MARGINS[1]];
        if let Some(range) = material.range() {
            let [first, last] = range.map(|frequency| 2.0 * PI * frequency * timing.dt);
            ends = ends.map(|end| end.clamp(first, last));
        }
        let [low, high] = ends.map(|end| end.clamp(1e-12, HIGHEST));
        let frequencies: Vec<f64> = (0..=SAMPLES)
            .map(|k| low * (high / low).powf(f64::from(k) / f64::from(SAMPLES)))
            .collect();
        let weighted = |&omega: &f64| Sample {
            weight: if (band[0] / 1.2..band[1] * 1.2).contains(&omega) { 1.0 } else { OUTSIDE },
            ..sample(&material, fluid, timing, omega)
        };
        let samples: Vec<_> = frequencies.iter().map(weighted).collect();
        let branches = match &material {
            Material::Branches(given) => {
                let units =
                    [timing.dt.recip(), 1.0, timing.dt].map(|unit| unit / fluid.impedance());
                refined(&samples, given.iter().map(|branch| branch.scaled(units)).collect())
            }
            _ => fit(&samples),
        };
        Self { material, fluid, circuit: Circuit::new(&branches), branches, frequencies }
    }

    /// What the material asks for at `omega`, the admittance that it gets, and the error of that as a share.
    pub fn compare(&self, timing: &Timing, omega: f64) -> (Wanted, Complex, f64) {
        let sample = sample(&self.material, self.fluid, timing, omega);
        (sample.wanted, admittance(&self.branches, sample.omega), sample.error(&self.branches))
    }
}
