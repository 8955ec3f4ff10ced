//! What a wall is made of, in the units of the case.

use std::f64::consts::TAU;

use stablb_number::{significant, tidy};

use crate::branch::{self, Branch};
use crate::porous::Porous;
use crate::{Complex, absorption};

#[derive(Clone, Debug, PartialEq)]
pub enum Material {
    Branches(Vec<Branch>),
    Porous(Porous),
    /// Rising frequencies, each with its impedance, which may be over `ρc` already.
    Table {
        rows: Vec<(f64, Complex)>,
        is_normalised: bool,
    },
    /// Rising frequencies, each with its absorption coefficient for random incidence.
    Absorption(Vec<(f64, f64)>),
}

/// What a material asks for at one frequency.
#[derive(Clone, Copy, Debug)]
pub enum Wanted {
    Admittance(Complex),
    /// This leaves the phase free.
    Absorption(f64),
}

/// The medium before a wall.
#[derive(Clone, Copy, Debug)]
pub struct Fluid {
    pub sound_speed: f64,
    pub density: f64,
}

impl Fluid {
    pub fn impedance(self) -> f64 {
        self.sound_speed * self.density
    }
}

/// The two `rows` round `frequency`, and how far it is from the first to the second. Beyond them, the last one holds.
fn between<V: Copy>(rows: &[(f64, V)], frequency: f64, scale: fn(f64) -> f64) -> ([V; 2], f64) {
    let next = rows.partition_point(|row| row.0 < frequency);
    let [(low, first), (high, second)] =
        [next.max(1) - 1, next.min(rows.len() - 1)].map(|row| rows[row]);
    let share = (scale(frequency) - scale(low)) / (scale(high) - scale(low));
    ([first, second], if high > low { share } else { 0.0 })
}

impl Material {
    pub fn at(&self, omega: f64, fluid: Fluid) -> Wanted {
        Wanted::Admittance(match self {
            Self::Branches(branches) => branch::admittance(branches, omega) * fluid.impedance(),
            Self::Porous(porous) => porous.admittance(omega, fluid.sound_speed, fluid.density),
            Self::Table { rows, is_normalised } => {
                // The reflection coefficient is smooth where the impedance has a pole or a zero.
                let unit = if *is_normalised { 1.0 } else { fluid.impedance() };
                let (ends, share) = between(rows, omega / TAU, |frequency| frequency);
                let [first, second] = ends.map(|z| (z - unit) / (z + unit));
                let reflection = first + (second - first) * share;
                (1.0 - reflection) / (1.0 + 1e-12 + reflection)
            }
            Self::Absorption(bands) => {
                let ([first, second], share) = between(bands, omega / TAU, f64::ln);
                let coefficient = (first + (second - first) * share).min(absorption::HIGHEST);
                if bands.iter().any(|band| band.1 != bands[0].1) {
                    return Wanted::Absorption(coefficient);
                }
                absorption::admittance(coefficient).into()
            }
        })
    }

    /// Whether it has the same `z` in any medium. If not, it has the same impedance.
    pub fn is_relative(&self) -> bool {
        !matches!(self, Self::Branches(_) | Self::Table { is_normalised: false, .. })
    }

    /// The frequencies at which it is known, if it is not at all.
    pub fn range(&self) -> Option<[f64; 2]> {
        let Self::Table { rows, .. } = self else { return None };
        Some([rows.first()?.0, rows.last()?.0])
    }

    /// What the plan calls it.
    pub fn summary(&self) -> String {
        match self {
            Self::Branches(branches) => match branches[..] {
                [Branch { mass: 0.0, resistance, stiffness: 0.0 }] => {
                    format!("an impedance of {}", tidy(resistance))
                }
                _ => "masses, dampers and springs".into(),
            },
            Self::Porous(Porous { pores, thickness, .. }) => format!(
                "{} model of {}",
                if pores.is_some() { "Johnson, Champoux and Allard's" } else { "Miki's" },
                if thickness.is_some() { "a layer on a hard back" } else { "a half-space" }
            ),
            Self::Table { rows, .. } => format!("a table of {} frequencies", rows.len()),
            Self::Absorption(bands) => match bands[..] {
                [(_, coefficient)] if coefficient > 0.0 => format!(
                    "an absorption of {coefficient}, as a real impedance of {} ρc",
                    significant(absorption::admittance(coefficient).recip(), 3)
                ),
                _ => "absorption coefficients".into(),
            },
        }
    }
}
