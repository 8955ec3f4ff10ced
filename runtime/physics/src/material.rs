//! What fills a block, and the collisions that go with it.

use stablb_kernels::{Form, Kernel, Vectorised};
use stablb_lattice::Collision;
use stablb_stepper::domain::Domain;
use stablb_stepper::hooks::Needs;
use stablb_stepper::ring::Ring;
use stablb_stepper::tuning::Tuning;

use crate::damped::Damped;
use crate::hooks::Material;
use crate::layers::{Layers, Profile};
use crate::matched::layer::{Matched, values_a_cell};
use crate::uniform::Uniform;

/// What lies before the open faces.
#[derive(Clone, Debug, Default)]
pub enum Absorber {
    #[default]
    Nothing,
    /// Absorbing layers, with the profile along each axis of the whole grid.
    Damping(Box<[Profile<f64>; 3]>),
    Matched(Layers),
}

/// All that a solver must know of a case before it allocates.
#[derive(Clone, Debug, Default)]
pub struct Filling {
    pub absorber: Absorber,
    /// Whether the medium varies, so that each cell has weights of its own.
    pub is_weighted: bool,
    /// The bytes of coefficients that a cell has for bodies and the medium, on average.
    pub bytes_a_cell: f64,
}

impl Filling {
    /// What its collisions need of the stepper.
    pub fn needs<T>(&self, collision: &Collision, domain: &Domain) -> Needs {
        let (whole_rows, integrals) = match self.absorber {
            Absorber::Matched(layers) => (
                true,
                values_a_cell(layers, domain.partition.cells, collision.basis.lattice.dimension),
            ),
            _ => (false, 0.0),
        };
        Needs {
            whole_rows,
            values_a_cell: (integrals + self.bytes_a_cell / size_of::<T>() as f64).round() as usize,
        }
    }

    /// The collisions of its rows that have no coefficients of their own.
    pub fn material<T: Vectorised>(
        &self,
        collision: &Collision,
        domain: &Domain,
        ring: Ring,
        tuning: &Tuning,
    ) -> Box<dyn Material<T>> {
        match (&self.absorber, collision.basis.fields()) {
            (Absorber::Nothing, _) => {
                Box::new(Uniform(Kernel::new(collision, Form::Plain, tuning.isa, tuning.kernel)))
            }
            (Absorber::Damping(profiles), _) => {
                Box::new(Damped::new(collision, profiles, domain, ring, tuning))
            }
            (Absorber::Matched(layers), 2) => {
                Box::new(Matched::<T, 2>::new(collision, *layers, domain, ring, tuning))
            }
            (Absorber::Matched(layers), 3) => {
                Box::new(Matched::<T, 3>::new(collision, *layers, domain, ring, tuning))
            }
            (Absorber::Matched(layers), _) => {
                Box::new(Matched::<T, 4>::new(collision, *layers, domain, ring, tuning))
            }
        }
    }
}
