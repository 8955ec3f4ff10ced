//! What fills a block, and the collisions that go with it.

use std::sync::Arc;

use stablb_kernels::{Form, Kernel, Vectorised};
use stablb_lattice::Collision;

use super::layers::{Damped, Layers, Profile};
use super::matched::layer::{Kept, Matched, values_a_cell};
use super::uniform::Uniform;
use crate::stepper::domain::Domain;
use crate::stepper::hooks::{Collisions, Needs};
use crate::stepper::ring::Ring;
use crate::stepper::tuning::Tuning;

/// What lies before the open faces.
#[derive(Clone, Debug, Default)]
pub enum Absorber {
    #[default]
    Nothing,
    /// Absorbing layers, with the profile along each axis of the whole grid.
    Damping(Box<[Profile<f64>; 3]>),
    Matched(Layers),
}

/// The collisions of a block.
pub struct Material<T> {
    pub collisions: Arc<dyn Collisions<T>>,
    /// The state of its matched layers.
    pub kept: Option<Arc<dyn Kept>>,
}

impl Absorber {
    /// What its collisions need of the stepper.
    pub fn needs(&self, collision: &Collision, domain: &Domain) -> Needs {
        let Self::Matched(layers) = self else { return Needs::default() };
        let values = values_a_cell(*layers, domain.partition.cells, collision.lattice.dimension);
        Needs { whole_rows: true, values_a_cell: values.round() as usize }
    }
}

impl<T: Vectorised> Material<T> {
    pub fn new(
        collision: &Collision,
        absorber: &Absorber,
        domain: &Domain,
        ring: Ring,
        tuning: &Tuning,
    ) -> Self {
        let collisions: Arc<dyn Collisions<T>> = match (absorber, collision.conserved()) {
            (Absorber::Nothing, _) => {
                Arc::new(Uniform(Kernel::new(collision, Form::Plain, tuning.isa, tuning.kernel)))
            }
            (Absorber::Damping(profiles), _) => {
                Arc::new(Damped::new(collision, profiles, domain, ring, tuning))
            }
            (Absorber::Matched(layers), 2) => {
                return Self::matched::<2>(Matched::new(collision, *layers, domain, ring, tuning));
            }
            (Absorber::Matched(layers), 3) => {
                return Self::matched::<3>(Matched::new(collision, *layers, domain, ring, tuning));
            }
            (Absorber::Matched(layers), _) => {
                return Self::matched::<4>(Matched::new(collision, *layers, domain, ring, tuning));
            }
        };
        Self { collisions, kept: None }
    }

    fn matched<const M: usize>(layers: Matched<T, M>) -> Self {
        let layers = Arc::new(layers);
        Self { collisions: layers.clone(), kept: Some(layers) }
    }
}
