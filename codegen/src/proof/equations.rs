//! A model of equations as the operator file holds it, and what is proven of its energy.

use serde::{Deserialize, Serialize};
use stablb_equations::definition::Definition;
use stablb_equations::local::Balance;
use stablb_equations::scaled::{Equations, taken};
use stablb_equations::system::System;
use stablb_fit::family::polynomial::Terms;
use stablb_fit::system::family::Family;
use stablb_input::{Result, reject};
use stablb_number::Number;

use super::report::Verification;
use crate::method::matrix::{Matrix, is_semidefinite, product, rows};
use crate::method::operator::Operator;

#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Stored {
    pub model: Definition,
    pub dx: f64,
    /// The rows of `R` and of `D`.
    pub scaling: Vec<Vec<f64>>,
    pub term: Vec<Vec<f64>>,
    /// Only the operator in a checkpoint has one.
    #[serde(skip_serializing_if = "Option::is_none")]
    family: Option<StoredFamily>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct StoredFamily {
    centre: Vec<f64>,
    slopes: Vec<Vec<f64>>,
    powers: Vec<Vec<u8>>,
    coefficients: Vec<f64>,
}

impl Stored {
    pub fn of(equations: &Equations, family: Option<Family>) -> Self {
        let stored = |Family { centre, slopes, terms, coefficients }| StoredFamily {
            centre,
            slopes,
            powers: terms.0,
            coefficients,
        };
        let Equations { system, scaling, term, dx, .. } = equations;
        Self {
            model: system.definition.clone(),
            dx: *dx,
            scaling: rows(scaling),
            term: rows(term),
            family: family.map(stored),
        }
    }

    pub fn family(&self) -> Option<Family> {
        let StoredFamily { centre, slopes, powers, coefficients } = self.family.clone()?;
        Some(Family { centre, slopes, terms: Terms(powers), coefficients })
    }

    /// Refuses one that is not for `q` velocities with so many `axes`.
    pub fn check_shape(&self, q: usize, axes: usize) -> Result<()> {
        let fields = self.model.equations.len();
        let is_square = |rows: &Vec<Vec<f64>>| {
            rows.len() == fields && rows.iter().all(|row| row.len() == fields)
        };
        let is_whole = |family: &StoredFamily| {
            family.slopes.len() <= 3
                && family
                    .slopes
                    .iter()
                    .chain([&family.centre])
                    .all(|entries| 2 * entries.len() == axes * fields * (fields + 1))
                && family.powers.iter().all(|powers| powers.len() == family.slopes.len())
                && family.coefficients.len() == family.powers.len().max(1) * q * fields
        };
        if !(is_square(&self.scaling)
            && is_square(&self.term)
            && self.dx > 0.0
            && self.model.dimension == axes
            && self.family.as_ref().is_none_or(is_whole))
        {
            reject!(
                "`equations` needs the dimension of the velocities, a positive `dx`, and {fields} rows of {fields} numbers in `scaling` and in `term`; write the file again with `stablb gen`"
            );
        }
        Ok(())
    }

    /// The equations, for a step of this length `dt`.
    pub fn equations(&self, dt: f64) -> Result<Equations> {
        let matrix =
            |rows: &[Vec<f64>]| Matrix::from_row_slice(rows.len(), rows.len(), &rows.concat());
        Equations::new(
            System::new(self.model.clone())?,
            matrix(&self.scaling),
            matrix(&self.term),
            [self.dx, dt],
        )
    }
}

/// The `r` that is to make `D + Dᵀ + 2 r VᵀV` semidefinite. It has room for the rounding of its own search.
pub fn rate(equations: &Equations) -> f64 {
    Balance::of(&equations.term).rate() * (1.0 + 1e-4)
}

/// A collision changes the energy by `−2 wᵀD w`, and by a loss if `τ > ½`. This adds to `report` what follows.
pub fn check<T: Number>(operator: &Operator<T>, report: &mut Verification) {
    let Some(equations) = &operator.model.equations else { return };
    let (term, twice) = (taken::<T>(&equations.term), T::from_f64(2.0 * rate(equations)));
    let loss = term.zip_map(&term.transpose(), |a, b| a + &b);
    let size = T::from_f64(equations.term.amax().max(f64::MIN_POSITIVE));
    let raised = product(&operator.moments, &operator.moments.transpose())
        .zip_map(&loss, |gram, loss| (gram * &twice + &loss) / &size);
    let is_relaxed = operator.runtime_tau || operator.tau > T::decimal("0.5");
    let (balance, condition, holds) = match Balance::of(&equations.term) {
        Balance::Conserved => (
            if is_relaxed { Balance::CannotGrow } else { Balance::Conserved },
            "D + D^T = 0",
            loss.iter().all(T::is_zero),
        ),
        Balance::CannotGrow => (Balance::CannotGrow, "D + D^T >= 0", is_semidefinite(raised)),
        Balance::Grows(_) => (
            Balance::Grows(rate(equations)).over(equations.dt),
            "D + D^T + 2 r V^T V >= 0",
            is_semidefinite(raised),
        ),
    };
    if report.add(
        condition,
        holds,
        format!("{}the energy {balance}", if holds { "" } else { "not shown: " }),
    ) {
        (report.energy, report.growth_rate) = (Some(balance.to_string()), Some(balance.rate()));
    }
}
