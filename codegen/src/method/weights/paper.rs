//! The paper's linear program, normalised: maximise the smallest weight `t` with `Σλ = 1`.
//!
//! With `λ = t + μ` and `t = (1 − Σμ)/q` it reads: minimise `Σμ` over `μ ≥ 0`. Since `t` may be
//! negative this has an optimum even where no weights exist, and its reduced costs then show why.

use good_lp::{Expression, ProblemVariables, Solution, SolverModel, microlp, variable};
use stablb_number::{Number, largest, rounded, sum};

use super::linear::{descending, linear};
use super::simplex;
use crate::method::conditions::{Conditions, TOLERANCE};
use crate::method::matrix::Echelon;

/// A smallest weight within this of zero is zero as far as floating point can tell.
const ROUNDING: f64 = 2.0 * f64::EPSILON;

/// Whether weights exist.
#[derive(Clone, Debug)]
pub enum Verdict<T> {
    /// Optimal weights, summing to one.
    Weights(Vec<T>),
    /// None exist. These are the values on the lattice of a non-negative polynomial whose weighted
    /// sum the conditions force to be zero or less.
    Impossible(Vec<T>),
    /// The answer is lost in rounding.
    Undecided,
}

/// Solves the program. The float solver proposes a vertex; arithmetic in `T` decides.
pub fn solve<T: Number>(conditions: &Conditions<T>) -> Verdict<T> {
    solve_from(conditions, None)
}

/// The same from a `vertex` that is known. Of the many optimal ones, it is then the result.
pub fn solve_from<T: Number>(conditions: &Conditions<T>, vertex: Option<Vec<f64>>) -> Verdict<T> {
    let q = conditions.q;
    let count = T::integer(q as i64);
    let equation = |row: &Vec<T>| {
        let mean = sum(row) / &count;
        row.iter().map(|value| value.clone() - &mean).chain([-mean.clone()]).collect::<Vec<T>>()
    };
    let equations: Vec<_> = conditions.rows.iter().map(equation).collect();
    let proposal =
        vertex.or_else(|| propose(equations.iter().map(|row| rounded(row)).collect(), q));
    let tableau = Echelon::new(equations, &descending(&proposal.unwrap_or_else(|| vec![0.0; q])));
    if tableau
        .leftover
        .iter()
        .any(|row| row[q].significance() > largest(&row[..q]) + TOLERANCE / 10.0)
    {
        return Verdict::Impossible(vec![T::zero(); q]);
    }
    let Some(optimum) = simplex::minimise_sum(tableau, q) else { return Verdict::Undecided };
    let smallest = (T::one() - &sum(&optimum.point)) / &count;
    let weights: Vec<T> = optimum.point.into_iter().map(|excess| excess + &smallest).collect();
    if smallest.is_above(TOLERANCE) && conditions.hold_for(&weights) {
        Verdict::Weights(weights)
    } else if smallest.is_below(TOLERANCE) || smallest.significance() <= ROUNDING {
        Verdict::Impossible(optimum.reduced_costs)
    } else {
        Verdict::Undecided
    }
}

/// The float solver's optimum, if it finds one.
fn propose(equations: Vec<Vec<f64>>, q: usize) -> Option<Vec<f64>> {
    if equations.iter().flatten().any(|value| !value.is_finite()) {
        return None;
    }
    let mut variables = ProblemVariables::new();
    let excess = variables.add_vector(variable().min(0), q);
    let mut problem = variables.minimise(excess.iter().sum::<Expression>()).using(microlp);
    for row in Echelon::new(equations, &(0..q).collect::<Vec<_>>()).rows {
        problem.add_constraint(linear(&row, &excess).eq(row[q]));
    }
    let solution = problem.solve().ok()?;
    Some(excess.into_iter().map(|unknown| solution.value(unknown)).collect())
}
