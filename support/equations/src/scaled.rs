//! A system as an operator has it: in symmetric form, and in cells and steps.
//!
//! The doubles here are what a proof is about. The methods take them as they are, in any kind of number.

use stablb_input::{Result, reject};
use stablb_number::{Number, largest};

use crate::local::{Balance, pad};
use crate::matrix::{Matrix, difference, identity, product, scale_columns, solve};
use crate::symmetric::Point;
use crate::system::{Matrices, System};

/// The most that the growth of a field may be in a step.
const FASTEST_GROWTH: f64 = 1.0;

#[derive(Clone, Debug)]
pub struct Equations {
    pub system: System,
    /// `B_a` and `C`, as its text gives them in double precision.
    pub matrices: Matrices,
    /// `R`, which turns its fields into `w`.
    pub scaling: Matrix<f64>,
    /// `D`, in a step.
    pub term: Matrix<f64>,
    /// The size of a cell and the length of a step.
    pub dx: f64,
    pub dt: f64,
}

/// `matrix` in the numbers `T`.
pub fn taken<T: Number>(matrix: &Matrix<f64>) -> Matrix<T> {
    matrix.map(T::from_f64)
}

/// The inverse of a `matrix` whose columns may differ widely in size, unless it is singular.
pub fn inverse<T: Number>(matrix: &Matrix<T>) -> Option<Matrix<T>> {
    let size = |column: usize| {
        matrix
            .column(column)
            .iter()
            .map(|entry| entry.to_f64().abs())
            .fold(f64::MIN_POSITIVE, f64::max)
    };
    let scales: Vec<T> = (0..matrix.ncols())
        .map(|column| T::from_f64(libm::exp2(-libm::log2(size(column)).round())))
        .collect();
    let found = solve(&scale_columns(matrix, &scales), &identity(matrix.nrows()))?;
    Some(scale_columns(&found.transpose(), &scales).transpose())
}

impl Equations {
    /// Those of `system` at its own parameters.
    pub fn new(
        system: System,
        scaling: Matrix<f64>,
        term: Matrix<f64>,
        [dx, dt]: [f64; 2],
    ) -> Result<Self> {
        let matrices = system.at(&system.values(|_, _| None))?;
        if inverse(&scaling).is_none() {
            reject!("`equations.scaling` is singular; write the file again with `stablb gen`");
        }
        // The fields are those between two collisions, which leave `(I − D/2) w`.
        let left = inverse(&(identity::<f64>(term.nrows()) - &term * 0.5));
        if Balance::of(&term).rate() > FASTEST_GROWTH
            || left.is_none_or(|inverse| inverse.amax() > 1e6)
        {
            system.definition.blame((|| reject!("the terms without derivatives are too fast for a step of {dt:e}; use smaller cells, with --dx or a finer grid"))())?;
        }
        Ok(Self { system, matrices, scaling, term, dx, dt })
    }

    /// The same from its symmetric form there.
    pub fn at(system: System, point: &Point, [dx, dt]: [f64; 2]) -> Result<Self> {
        let mut term = &point.term * dt;
        pad(&mut term, 8.0 * f64::EPSILON);
        Self::new(system, point.to_solver.clone(), term.map(|entry| entry + 0.0), [dx, dt])
    }

    /// `S`.
    pub fn energy(&self) -> Matrix<f64> {
        product(&self.scaling.transpose(), &self.scaling)
    }

    /// `R⁻¹`.
    pub fn to_fields<T: Number>(&self) -> Matrix<T> {
        inverse(&taken(&self.scaling)).unwrap_or_else(|| identity(self.system.count()))
    }

    /// `factor · R M R⁻¹`.
    fn turned<T: Number>(&self, matrix: &Matrix<f64>, factor: &T) -> Matrix<T> {
        product(&product(&taken(&self.scaling), &taken::<T>(matrix)), &self.to_fields())
            .map(|entry| entry * factor)
    }

    /// The fluxes that a basis must have, in cells a step.
    pub fn fluxes<T: Number>(&self) -> Vec<Matrix<T>> {
        self.matrices
            .fluxes
            .iter()
            .map(|flux| self.turned(flux, &(T::from_f64(self.dt) / &T::from_f64(self.dx))))
            .collect()
    }

    /// By how much `D` misses what the text gives, over the size of that.
    pub fn term_residuals<T: Number>(&self) -> Vec<T> {
        let size = largest(&self.turned(&self.matrices.term, &self.dt)).max(1e-30);
        let wanted = self.turned(&self.matrices.term, &T::from_f64(self.dt));
        difference(&taken(&self.term), &wanted)
            .iter()
            .map(|entry| entry.clone() / &T::from_f64(size))
            .collect()
    }

    /// What a step does to the energy, with the rate in the units of the model.
    pub fn balance(&self) -> Balance {
        Balance::of(&self.term).over(self.dt)
    }
}
