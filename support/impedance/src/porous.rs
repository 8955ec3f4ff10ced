//! Models of porous materials, in SI units.

use std::f64::consts::TAU;

use nalgebra::ComplexField;

use crate::Complex;

/// Those of air at 20 °C: its dynamic viscosity, Prandtl number and ratio of specific heats.
const VISCOSITY: f64 = 1.82e-5;
const PRANDTL: f64 = 0.71;
const GAMMA: f64 = 1.4;

/// What Johnson, Champoux and Allard's model has besides the resistivity.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Pores {
    pub porosity: f64,
    pub tortuosity: f64,
    pub viscous_length: f64,
    pub thermal_length: f64,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Porous {
    pub resistivity: f64,
    /// Without them, the model is Miki's.
    pub pores: Option<Pores>,
    /// That of a layer on a hard back. Without it, the material is a half-space.
    pub thickness: Option<f64>,
}

impl Porous {
    /// The characteristic impedance and the wavenumber, each over that of air of this `density`.
    fn wave(&self, omega: f64, density: f64) -> [Complex; 2] {
        let Some(Pores { porosity, tortuosity, viscous_length, thermal_length }) = self.pores
        else {
            let ratio = omega / TAU / self.resistivity;
            return [
                1.0 + Complex::new(0.070, -0.107) * ratio.powf(-0.632),
                1.0 + Complex::new(0.109, -0.160) * ratio.powf(-0.618),
            ];
        };
        let (drag, inertia) = (self.resistivity * porosity, Complex::new(0.0, omega * density));
        let viscous = inertia * VISCOSITY * (2.0 * tortuosity / (drag * viscous_length)).powi(2);
        let density = tortuosity + drag / inertia * ComplexField::sqrt(1.0 + viscous);
        let thermal = inertia * PRANDTL * thermal_length.powi(2) / (8.0 * VISCOSITY);
        let compressibility =
            GAMMA - (GAMMA - 1.0) / (1.0 + ComplexField::sqrt(1.0 + 0.5 * thermal) / thermal);
        [density / compressibility / porosity.powi(2), density * compressibility]
            .map(ComplexField::sqrt)
    }

    /// That of its surface, in air with this `sound_speed` and `density`.
    pub fn admittance(&self, omega: f64, sound_speed: f64, density: f64) -> Complex {
        let [impedance, wavenumber] = self.wave(omega, density);
        let echo = self.thickness.map_or(Complex::default(), |thickness| {
            ComplexField::exp(
                Complex::new(0.0, -2.0 * thickness * omega / sound_speed) * wavenumber,
            )
        });
        (1.0 - echo) / (1.0 + echo) / impedance
    }
}
