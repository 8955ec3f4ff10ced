//! Figures about one operator.

use crate::method::routines::collide;
use crate::method::waves::{Direction, Wave, along, waves};
use crate::scheme::Scheme;

/// What `stablb gen` reports besides the derivation.
pub struct Facts {
    /// How far the weights are from meeting the conditions, in floating point.
    pub residual: f64,
    /// Floating-point operations in a collision, a fused multiply-add counting as one.
    pub operations: usize,
}

impl Facts {
    /// Those of `scheme`.
    pub fn of(scheme: &Scheme) -> Self {
        let operator = scheme.operator();
        Self { residual: operator.residual(), operations: collide(operator).operations() }
    }
}

/// The plane waves of the scheme's equations along `direction`, fastest first.
pub fn waves_along(scheme: &Scheme, direction: Direction) -> Option<Vec<Wave>> {
    let operator = scheme.operator();
    waves(&operator.moments, &operator.weights, &along(&operator.lattice, direction))
}
