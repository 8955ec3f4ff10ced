//! The collision operator `f ← (1 − ω) f + ω H f`, with `H = Λ Cᵀ (C Λ Cᵀ)⁻¹ C`.

use std::fmt;

use stablb_input::{Result, reject};
use stablb_lattice::{Basis, Collision, Lattice, Scaling, hash};
use stablb_number::{Number, tuple};

use crate::method::conditions::Conditions;
use crate::method::matrix::{Matrix, identity, product, rows, scale_columns, solve};
use crate::method::model::{Model, on_lattice};

/// A collision operator. `H` is an orthogonal projection in the product `Λ⁻¹` for any positive
/// weights; it has the model's equilibrium moments if they meet the conditions.
#[derive(Clone, Debug)]
pub struct Operator<T: Number> {
    /// The velocities.
    pub lattice: Lattice,
    /// The equations.
    pub model: Model<T>,
    /// `λ`.
    pub weights: Vec<T>,
    /// The relaxation time.
    pub tau: T,
    /// Whether emitted kernels take `ω` as an argument instead.
    pub runtime_tau: bool,
    /// `C`.
    pub moments: Matrix<T>,
    /// `(C Λ Cᵀ)⁻¹`.
    pub gram_inverse: Matrix<T>,
}

impl<T: Number> Operator<T> {
    /// The operator with these weights.
    pub fn new(
        lattice: Lattice,
        model: Model<T>,
        weights: Vec<T>,
        tau: T,
        runtime_tau: bool,
    ) -> Result<Self> {
        let moments = on_lattice(&model.conserved, &lattice);
        let gram = product(&scale_columns(&moments, &weights), &moments.transpose());
        let inverse =
            solve(&gram, &identity(gram.nrows())).filter(|inverse| inverse.iter().all(T::is_valid));
        let Some(inverse) = inverse else {
            reject!(
                "the conserved moments are dependent under these weights; remove one, or scale them to order one"
            );
        };
        // Rounding leaves dust where the exact matrix has zeros, and every such entry costs an operation.
        let gram_inverse = inverse.map_with_location(|a, b, _| {
            let value = &inverse[(a.min(b), a.max(b))];
            let size = |k: usize| inverse[(k, k)].significance();
            if !T::EXACT && value.significance() < 1e-15 * (size(a) * size(b)).sqrt() {
                T::zero()
            } else {
                value.clone()
            }
        });
        Ok(Self { lattice, model, weights, tau, runtime_tau, moments, gram_inverse })
    }

    /// `1/τ`.
    pub fn omega(&self) -> T {
        T::one() / &self.tau
    }

    /// `Λ Cᵀ (C Λ Cᵀ)⁻¹`, which maps conserved moments to their equilibrium.
    pub fn equilibrium(&self) -> Matrix<T> {
        product(&scale_columns(&self.moments, &self.weights).transpose(), &self.gram_inverse)
    }

    /// `H`.
    pub fn projection(&self) -> Matrix<T> {
        product(&self.equilibrium(), &self.moments)
    }

    /// `(1 − ω) I + ω H`.
    pub fn collision(&self, omega: &T) -> Matrix<T> {
        let keep = T::one() - omega;
        self.projection().map_with_location(|i, j, value| {
            if i == j { value * omega + &keep } else { value * omega }
        })
    }

    /// How far the weights are from meeting the conditions.
    pub fn residual(&self) -> f64 {
        Conditions::new(&self.model, &self.lattice).residual(&self.weights)
    }
}

impl Operator<f64> {
    /// The basis. That of the Euler equations has the fields `w = (ρ′, ρ0 u′/cs)`, and those of other
    /// models have their conserved moments.
    pub fn basis(&self) -> Basis {
        let scaling = match self.model.is_euler() {
            true => Scaling { means: self.model.u0.clone(), deviation: self.model.cs2.sqrt() },
            false => Scaling::identity(self.moments.nrows()),
        };
        Basis {
            lattice: self.lattice.clone(),
            weights: self.weights.clone(),
            moments: rows(&self.moments),
            gram_inverse: rows(&self.gram_inverse),
            equilibrium: rows(&self.equilibrium()),
            scaling,
        }
    }

    /// A hash that tells operators apart. Emitted files carry it, so it must never change.
    pub fn fingerprint(&self) -> u64 {
        let velocities = self.lattice.velocities.iter().flatten().map(|&c| f64::from(c));
        let numbers = [&self.weights[..], &rows(&self.moments).concat(), &self.model.u0].concat();
        let scalars = [self.tau, self.model.cs2, f64::from(self.model.is_euler())];
        hash(velocities.chain(numbers).chain(scalars).flat_map(f64::to_le_bytes))
    }

    /// The tables that kernels and the stepper work from.
    pub fn tables(&self) -> Collision {
        Collision { basis: self.basis(), tau: self.tau, fingerprint: Some(self.fingerprint()) }
    }
}

impl<T: Number> fmt::Display for Operator<T> {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let tau =
            if self.runtime_tau { "given at run time".into() } else { format!("= {}", self.tau) };
        write!(
            out,
            "{}, u0 = {}, cs2 = {}, tau {tau}",
            self.lattice,
            tuple(&self.model.u0),
            self.model.cs2
        )
    }
}
