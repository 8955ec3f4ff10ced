//! The conditions on a basis, and the way back to them from nearby.

use nalgebra::{DMatrix, DVector};
use stablb_lattice::{Lattice, Packed};
use stablb_number::{Number, largest};

use crate::vectors::{dot, extended, subtract};

/// A basis meets the conditions if no residual is larger.
const TOLERANCE: f64 = 2e-15;

/// A layer's fluxes are approached in so many rounds. In one, neighbouring cells might end at bases that lie far apart.
pub const STAGES: usize = 4;
/// The rounds that `approach` takes after those.
const APPROACH: usize = 12;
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

    /// The distinct ones: nothing for `VᵀV` or else an axis, and an entry of the upper half.
    fn all(&self) -> impl Iterator<Item = (Option<usize>, usize, usize)> + use<> {
        let (fields, axes) = (self.fields(), (0..self.fluxes.len()).map(Some));
        let entries =
            move |axis| (0..fields).flat_map(move |a| (a..fields).map(move |b| (axis, a, b)));
        [None].into_iter().chain(axes).flat_map(entries)
    }

    pub fn count(&self) -> usize {
        self.all().count()
    }

    /// What each population counts with in the conditions of `axis`.
    fn speeds(&self, axis: Option<usize>) -> impl Iterator<Item = f64> {
        self.lattice.velocities.iter().map(move |c| axis.map_or(1.0, |axis| f64::from(c[axis])))
    }

    /// The residual of each at `basis`.
    pub fn residuals(&self, basis: &[f64]) -> Vec<f64> {
        let residual = |(axis, a, b): (Option<usize>, usize, usize)| {
            let wanted = axis.map_or(f64::from(a == b), |axis| self.fluxes[axis][(a, b)]);
            self.speeds(axis)
                .zip(basis.chunks_exact(self.fields()))
                .fold(-wanted, |sum, (speed, row)| sum + speed * row[a] * row[b])
        };
        self.all().map(residual).collect()
    }

    /// Adds `factor` times the gradient of one of them at `basis` to `slopes`.
    fn add_gradient(
        &self,
        basis: &[f64],
        factor: f64,
        (axis, a, b): (Option<usize>, usize, usize),
        slopes: &mut [f64],
    ) {
        let rows = basis.chunks_exact(self.fields()).zip(slopes.chunks_exact_mut(self.fields()));
        for (speed, (row, slopes)) in self.speeds(axis).zip(rows) {
            slopes[a] += factor * speed * row[b];
            slopes[b] += factor * speed * row[a];
        }
    }

    /// The same for all, each times `scale` and one of `factors`.
    pub fn add_gradients(&self, basis: &[f64], scale: f64, factors: &[f64], slopes: &mut [f64]) {
        // Those that a mirror meets are zero but for rounding.
        for (condition, factor) in
            self.all().zip(factors).filter(|(_, factor)| factor.abs() > 1e-14)
        {
            self.add_gradient(basis, scale * factor, condition, slopes);
        }
    }

    /// The residual of each at `basis`, and its gradient.
    fn linearised(&self, basis: &[f64]) -> (Vec<f64>, Vec<Vec<f64>>) {
        let gradient = |condition| {
            let mut slopes = vec![0.0; basis.len()];
            self.add_gradient(basis, 1.0, condition, &mut slopes);
            slopes
        };
        (self.residuals(basis), self.all().map(gradient).collect())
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

    /// A basis near `basis` that meets them as closely as a packed one can, deep in the layers of these `axes`.
    pub fn approach(&self, mut basis: Vec<f64>, axes: &[usize]) -> Option<Vec<f64>> {
        let stages = if axes.is_empty() { 0 } else { STAGES };
        for round in 1..=stages + APPROACH {
            let (mut fluxes, root) =
                (self.fluxes.clone(), 1.0 - 0.99 * round.min(STAGES) as f64 / STAGES as f64);
            axes.iter().for_each(|&axis| fluxes[axis] *= root * root);
            let stage = Self { fluxes, ..*self };
            if round >= stages && largest(&stage.residuals(&basis)) < Packed::BASIS_UNIT / 4.0 {
                return Some(basis);
            }
            stage.improve(&mut basis)?;
        }
        None
    }

    /// Orthonormal vectors that span the directions in which `basis` would leave them.
    pub fn normals(&self, basis: &[f64]) -> Vec<Vec<f64>> {
        extended(Vec::new(), self.linearised(basis).1)
    }
}
