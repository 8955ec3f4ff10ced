//! The collision operator `f ← (1 − ω) f + ω H f`, with `H = Λ Cᵀ (C Λ Cᵀ)⁻¹ C`.

use std::fmt;

use stablb_equations::scaled::{inverse, taken};
use stablb_fit::conditions::euler_fluxes;
use stablb_input::{Result, reject};
use stablb_lattice::{Basis, Collision, Lattice, Scaling, hash};
use stablb_number::{Number, largest, rounded, tuple};

use crate::method::conditions::Conditions;
use crate::method::fitted::residuals::residuals;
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
    /// `V`, if it was fitted. Then `λ = 1` and `C = L Vᵀ`, where `L` turns the fields into `ρ′` and `j`. For a model of equations `L = I`.
    pub fitted_basis: Option<Matrix<T>>,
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
        Self::with_moments(lattice, model, weights, moments, tau, runtime_tau)
    }

    /// The operator that reflects in the columns of `basis`.
    pub fn fitted(
        lattice: Lattice,
        model: Model<T>,
        basis: Matrix<T>,
        tau: T,
        runtime_tau: bool,
    ) -> Result<Self> {
        let sound_speed = if model.is_euler() { model.cs2.root() } else { T::one() };
        let moments = Matrix::from_fn(basis.ncols(), lattice.q(), |k, i| {
            match k.checked_sub(1).filter(|_| model.is_euler()) {
                None => basis[(i, k)].clone(),
                Some(axis) => {
                    model.u0[axis].clone() * &basis[(i, 0)]
                        + &(sound_speed.clone() * &basis[(i, k)])
                }
            }
        });
        let weights = vec![T::one(); lattice.q()];
        Ok(Self {
            fitted_basis: Some(basis),
            ..Self::with_moments(lattice, model, weights, moments, tau, runtime_tau)?
        })
    }

    fn with_moments(
        lattice: Lattice,
        model: Model<T>,
        weights: Vec<T>,
        moments: Matrix<T>,
        tau: T,
        runtime_tau: bool,
    ) -> Result<Self> {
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
        Ok(Self {
            lattice,
            model,
            fitted_basis: None,
            weights,
            tau,
            runtime_tau,
            moments,
            gram_inverse,
        })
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

    /// `G + sign · D/2`, with `G = VᵀV`, for a model of equations. It takes the fields `w` to the moments before a collision, or to those after it.
    pub fn shifted_gram(&self, sign: i64) -> Option<Matrix<T>> {
        let (term, half) =
            (taken::<T>(&self.model.equations.as_ref()?.term), T::integer(sign) / &T::integer(2));
        Some(
            product(&self.moments, &self.moments.transpose())
                .zip_map(&term, |gram, entry| gram + &(entry * &half)),
        )
    }

    /// `−D (G + D/2)⁻¹`, by which its terms without derivatives change the moments, unless it has none.
    pub fn change(&self) -> Option<Matrix<T>> {
        let term = Some(&self.model.equations.as_ref()?.term).filter(|term| term.amax() > 0.0)?;
        Some(product(&taken(&-term), &inverse(&self.shifted_gram(1)?)?))
    }

    /// The matrix from the moments after a collision to the model's own fields, and the one back, for a model of equations.
    pub fn conversions(&self) -> Option<[Matrix<T>; 2]> {
        let (equations, after) = (self.model.equations.as_ref()?, self.shifted_gram(-1)?);
        Some([
            product(&equations.to_fields(), &inverse(&after)?),
            product(&after, &taken(&equations.scaling)),
        ])
    }

    /// `(1 − ω) I + ω H`, with that change.
    pub fn collision(&self, omega: &T) -> Matrix<T> {
        let count = self.moments.nrows();
        let change = self.change().unwrap_or_else(|| Matrix::from_element(count, count, T::zero()));
        let gains =
            change.map_with_location(|a, b, value| if a == b { value + omega } else { value });
        let keep = T::one() - omega;
        let collision = match self.model.equations {
            Some(_) => product(&self.equilibrium(), &product(&gains, &self.moments)),
            None => self.projection().map(|value| value * omega),
        };
        collision.map_with_location(|i, j, value| if i == j { value + &keep } else { value })
    }

    /// By how much a fitted basis misses each of its conditions.
    pub fn basis_residuals(&self) -> Option<Vec<T>> {
        let basis = self.fitted_basis.as_ref()?;
        Some(match &self.model.equations {
            Some(equations) => {
                [residuals(basis, &self.lattice, &equations.fluxes()), equations.term_residuals()]
                    .concat()
            }
            None => residuals(
                basis,
                &self.lattice,
                &euler_fluxes(&self.model.u0, &self.model.cs2.root()),
            ),
        })
    }

    /// How far the weights or the basis are from meeting their conditions.
    pub fn residual(&self) -> f64 {
        match self.basis_residuals() {
            Some(residuals) => largest(&rounded(&residuals)),
            None => Conditions::new(&self.model, &self.lattice).residual(&self.weights),
        }
    }
}

impl Operator<f64> {
    /// How the moments follow from the fields. Those of the Euler equations are `w = (ρ′, ρ0 u′/cs)`, and those
    /// of other models are their conserved moments.
    pub fn scaling(&self) -> Scaling {
        match self.model.is_euler() {
            true => Scaling { means: self.model.u0.clone(), deviation: self.model.cs2.sqrt() },
            false => Scaling::identity(self.moments.nrows()),
        }
    }

    /// The basis, in the factors that its kernels use.
    pub fn basis(&self) -> Basis {
        if let Some(basis) = &self.fitted_basis {
            return Basis::orthonormal(self.lattice.clone(), rows(basis));
        }
        Basis {
            lattice: self.lattice.clone(),
            weights: self.weights.clone(),
            moments: rows(&self.moments),
            gram_inverse: rows(&self.gram_inverse),
            equilibrium: rows(&self.equilibrium()),
            scaling: self.scaling(),
        }
    }

    /// The rows of `D`, one after another, unless it is zero.
    fn term(&self) -> Vec<f64> {
        let term = self.model.equations.as_ref().map(|equations| &equations.term);
        term.filter(|term| term.amax() > 0.0).map(|term| rows(term).concat()).unwrap_or_default()
    }

    /// A hash that tells operators apart. Emitted files carry it, so it must never change.
    pub fn fingerprint(&self) -> u64 {
        let velocities = self.lattice.velocities.iter().flatten().map(|&c| f64::from(c));
        let numbers = [&self.weights[..], &rows(&self.moments).concat(), &self.model.u0].concat();
        let scalars = [self.tau, self.model.cs2, f64::from(self.model.is_euler())];
        hash(velocities.chain(numbers).chain(scalars).chain(self.term()).flat_map(f64::to_le_bytes))
    }

    /// The tables that kernels and the stepper work from.
    pub fn tables(&self) -> Collision {
        Collision {
            basis: self.basis(),
            tau: self.tau,
            term: self.term(),
            fingerprint: Some(self.fingerprint()),
        }
    }
}

impl<T: Number> fmt::Display for Operator<T> {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let tau =
            if self.runtime_tau { "given at run time".into() } else { format!("= {}", self.tau) };
        if let Some(equations) = &self.model.equations {
            let names = self.model.names.join(", ");
            return write!(
                out,
                "{} for {names}; dx = {:?}, dt = {:?}, tau {tau}",
                self.lattice, equations.dx, equations.dt
            );
        }
        write!(
            out,
            "{}, u0 = {}, cs2 = {}, tau {tau}",
            self.lattice,
            tuple(&self.model.u0),
            self.model.cs2
        )
    }
}
