//! The conditions on a basis, and the way back to them from nearby.

use nalgebra::{DMatrix, DVector};
use stablb_lattice::Lattice;
use stablb_number::{Number, largest};

use crate::vectors::{dot, extended, subtract};

/// A basis meets the conditions if no residual is larger.
const TOLERANCE: f64 = 2e-15;

/// A layer's fluxes are approached in so many rounds. In one, neighbouring cells might end at bases that lie far apart.
pub const STAGES: usize = 4;
/// Deep in a layer, the conditions may be nearly singular. Little sound is left there, so this sum of squared residuals will do.
pub const NEAR_ENOUGH: f64 = 1e-4;

/// `A_a` of the Euler equations, for the fields `w = (ρ′, ρ0 u′/cs)`.
pub fn euler_fluxes<T: Number>(flow: &[T], sound_speed: &T) -> Vec<DMatrix<T>> {
    let flux = |(axis, speed): (usize, &T)| {
        DMatrix::from_fn(flow.len() + 1, flow.len() + 1, |a, b| match (a.min(b), a.max(b)) {
            _ if a == b => speed.clone(),
            (0, other) if other == axis + 1 => sound_speed.clone(),
            _ => T::zero(),
        })
    };
    flow.iter().enumerate().map(flux).collect()
}

/// What a basis is wanted for: a lattice, and the flux matrices in cells a step.
pub struct Conditions<'a> {
    pub lattice: &'a Lattice,
    pub fluxes: Vec<DMatrix<f64>>,
}

impl<'a> Conditions<'a> {
    /// Those of the Euler equations with this `flow`.
    pub fn euler(lattice: &'a Lattice, flow: &[f64], sound_speed: f64) -> Self {
        Self { lattice, fluxes: euler_fluxes(flow, &sound_speed) }
    }

    pub fn fields(&self) -> usize {
        self.fluxes[0].nrows()
    }

    /// The residual of each distinct condition at `basis`, and its gradient.
    fn linearised(&self, basis: &[f64]) -> (Vec<f64>, Vec<Vec<f64>>) {
        let fields = self.fields();
        let (mut residuals, mut gradients) = (Vec::new(), Vec::new());
        for axis in [None].into_iter().chain((0..self.fluxes.len()).map(Some)) {
            for (a, b) in (0..fields).flat_map(|a| (a..fields).map(move |b| (a, b))) {
                let mut residual =
                    -axis.map_or(f64::from(a == b), |axis| self.fluxes[axis][(a, b)]);
                let mut gradient = vec![0.0; basis.len()];
                let rows = basis.chunks(fields).zip(gradient.chunks_mut(fields));
                for (c, (row, slopes)) in self.lattice.velocities.iter().zip(rows) {
                    let speed = axis.map_or(1.0, |axis| f64::from(c[axis]));
                    residual += speed * row[a] * row[b];
                    slopes[a] += speed * row[b];
                    slopes[b] += speed * row[a];
                }
                residuals.push(residual);
                gradients.push(gradient);
            }
        }
        (residuals, gradients)
    }

    /// The basis near `start` that meets them, if so many `rounds` of the damped Gauss–Newton method find one.
    pub fn project(&self, start: Vec<f64>, rounds: usize) -> Option<Vec<f64>> {
        let mut basis = start;
        for _ in 0..rounds {
            if self.improve(&mut basis)? {
                return Some(basis);
            }
        }
        None
    }

    /// Takes one such round, unless `basis` meets them already. Returns whether it does.
    fn improve(&self, basis: &mut [f64]) -> Option<bool> {
        let (residuals, gradients) = self.linearised(basis);
        if largest(&residuals) < TOLERANCE {
            return Some(true);
        }
        let (count, damping) = (residuals.len(), 0.3 * dot(&residuals, &residuals) + 1e-13);
        // The factorisation reads only the lower half.
        let entry = |a: usize, b: usize| {
            if b > a {
                0.0
            } else {
                dot(&gradients[a], &gradients[b]) + f64::from(a == b) * damping
            }
        };
        let multipliers =
            DMatrix::from_fn(count, count, entry).cholesky()?.solve(&DVector::from(residuals));
        gradients
            .iter()
            .zip(&multipliers)
            .for_each(|(gradient, multiplier)| subtract(basis, *multiplier, gradient));
        Some(false)
    }

    /// From a `basis` that meets them, that for a flux along `axis` which is multiplied by the square of `root`.
    pub fn stretched(
        &self,
        mut basis: Vec<f64>,
        axis: usize,
        root: f64,
        rounds: usize,
    ) -> Option<Vec<f64>> {
        for round in 1..=STAGES + rounds {
            let (mut fluxes, share) =
                (self.fluxes.clone(), round.min(STAGES) as f64 / STAGES as f64);
            fluxes[axis] *= (1.0 + share * (root - 1.0)).powi(2);
            if (Self { fluxes, ..*self }).improve(&mut basis)? && round >= STAGES {
                return Some(basis);
            }
        }
        None
    }

    /// Orthonormal vectors that span the directions in which `basis` would leave them.
    pub fn normals(&self, basis: &[f64]) -> Vec<Vec<f64>> {
        extended(Vec::new(), self.linearised(basis).1)
    }
}
