//! The far field of a case in each direction, and the power that it carries.

use std::f64::consts::{FRAC_PI_4, PI, TAU};

use nalgebra::Vector3;
use rayon::prelude::*;
use rustfft::num_complex::Complex64;
use stablb_base::error::Result;
use stablb_base::partition::Block;
use stablb_case::definition::Case;
use stablb_case::layout::Layout;
use stablb_case::requests::Directions;
use stablb_case::survey::findings::Findings;
use stablb_signal::transform::turn;
use stablb_space::stated::Stated;

use super::directions::{quadrature, reported};
pub use super::integral::Shell;
use super::surface::Surface;
use crate::answers::FarField;
use crate::excitation::Integral;
use crate::spectra::over;

/// The power is summed for waves down to this wavenumber, in radians a cell. The grid holds none that are shorter.
const SHORTEST: f64 = 2.0;

pub struct Radiation {
    surface: Surface,
    directions: Vec<[f64; 3]>,
    /// The axes of their plane, if they make an arc.
    pub plane: Option<[usize; 2]>,
}

impl Radiation {
    pub fn new(asked: &Stated<Directions>, case: &Case, findings: &mut Findings) -> Result<Self> {
        let surface = Surface::new(case, &asked.place, findings)?;
        let (directions, plane) = reported(asked, case.grid.dimension, &surface.floors)?;
        Ok(Self { surface, directions, plane })
    }

    /// What it needs of the transform at one frequency. `pressure` gives that in some cells of the stated grid.
    pub fn shell(&self, pressure: impl Fn(&Block) -> Vec<Complex64>) -> Shell {
        Shell::new(&self.surface, pressure)
    }

    /// The far field in a `direction` at a `frequency`, and the intensity along that at a distance of one.
    fn at(
        &self,
        case: &Case,
        shell: &Shell,
        frequency: f64,
        direction: [f64; 3],
    ) -> (Complex64, f64) {
        let (Surface { floors, medium, .. }, grid) = (&self.surface, &case.grid);
        let (mach, ray) =
            (Vector3::from(medium.flow) / medium.sound_speed, Vector3::from(direction));
        let (wavenumber, slack) =
            (TAU * frequency * grid.spacing / medium.sound_speed, 1.0 - mach.norm_squared());
        // The distance that Prandtl and Glauert's transformation makes of a unit along the ray.
        let distance = (mach.dot(&ray).powi(2) + slack).sqrt();
        let vector =
            ((mach * mach.dot(&ray) + ray * slack) / distance - mach) * (wavenumber / slack);
        let (origin, mut images) = (grid.place([0.0; 3]), vec![(vector, 0.0)]);
        for &(axis, side) in floors {
            for (mut image, phase) in images.clone() {
                image[axis] *= -1.0;
                images.push((
                    image,
                    phase
                        + 2.0
                            * vector[axis]
                            * ((side * grid.cells[axis]) as f64 - 0.5 - origin[axis]),
                ));
            }
        }
        let strength: Complex64 = images
            .into_iter()
            .map(|(image, phase)| shell.strength(image, wavenumber, mach, origin) * turn(phase))
            .sum();
        let pressure = strength
            * match grid.dimension {
                2 => turn(-FRAC_PI_4) * (grid.spacing / (8.0 * PI * wavenumber * distance)).sqrt(),
                _ => (grid.spacing / (4.0 * PI * distance)).into(),
            };
        (pressure, self.intensity(pressure, vector.normalize()))
    }

    /// That of a plane wave with this `pressure` and this `normal`, along its ray.
    fn intensity(&self, pressure: Complex64, normal: Vector3<f64>) -> f64 {
        let (medium, mach) = (
            &self.surface.medium,
            Vector3::from(self.surface.medium.flow) / self.surface.medium.sound_speed,
        );
        pressure.norm_sqr() * (1.0 + mach.dot(&normal)) * (normal + mach).norm()
            / (2.0 * medium.density * medium.sound_speed)
    }

    fn power(&self, case: &Case, shell: &Shell, frequency: f64) -> f64 {
        let Surface { cells, floors, medium, .. } = &self.surface;
        let length = |axis: usize| {
            cells[axis].len() as f64
                * if floors.iter().any(|floor| floor.0 == axis) { 2.0 } else { 1.0 }
        };
        let wavenumber =
            TAU * frequency * case.grid.spacing / (medium.sound_speed * (1.0 - medium.mach()));
        // The intensity varies no faster than two points at opposite corners of the box make it.
        let degree = wavenumber.min(SHORTEST) * Vector3::from_fn(|axis, _| length(axis)).norm()
            + 12.0 / (1.0 - medium.mach()).max(0.05);
        let all = quadrature(case.grid.dimension, degree as usize);
        let parts: Vec<f64> = all
            .par_iter()
            .map(|&(direction, weight)| weight * self.at(case, shell, frequency, direction).1)
            .collect();
        parts.iter().sum::<f64>() / f64::from(1 << floors.len())
    }

    /// The answer from the `shells` of all frequencies.
    pub fn far_field(&self, shells: &[Shell], layout: &Layout) -> FarField {
        let (case, frequencies) = (&layout.case, &layout.case.requests.frequencies.value);
        let mut answer = FarField {
            frequencies: frequencies.clone(),
            directions: self.directions.clone(),
            ..FarField::default()
        };
        for (shell, &frequency) in shells.iter().zip(frequencies) {
            answer.p.push(
                self.directions
                    .par_iter()
                    .map(|&direction| self.at(case, shell, frequency, direction).0)
                    .collect(),
            );
            answer.power.push(self.power(case, shell, frequency));
        }
        let integral = Integral::new(frequencies, layout);
        if let Some((signal, gain)) = &case.requests.transfer {
            let all = answer.p.iter().zip(integral.of_source(signal, *gain, layout));
            answer.transfer =
                all.map(|(values, source)| over(values, &vec![source; values.len()])).collect();
        }
        if let [(normal, signal, gain)] = case.plane_waves().collect::<Vec<_>>()[..] {
            let all = answer.power.iter().zip(integral.of_source(&signal.value, gain, layout));
            answer.cross_section = all
                .map(|(power, incident)| power / self.intensity(incident, normal.into()))
                .collect();
        }
        answer
    }
}
