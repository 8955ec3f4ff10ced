//! Which of the many admissible weights to take.

use stablb_lattice::Lattice;
use stablb_number::{Number, rounded};

use super::accurate::{Goal, improve};
use super::paper::{Verdict, solve_from};
use super::settle::nearest;
use super::symmetry;
use crate::method::conditions::Conditions;
use crate::method::model::Model;
use crate::method::problem::{Attempt, Problem};

/// Which of the many admissible weights to take. All have the same proof.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Weights {
    /// Those with the least phase error.
    #[default]
    Accurate,
    /// The paper's, whose smallest is as large as can be.
    Paper,
    /// Those with the least phase error once the time dispersion is removed; see [`Scheme::alpha`](crate::Scheme::alpha).
    Corrected,
}

impl Weights {
    pub(crate) const ALL: [(&str, Self); 3] =
        [("accurate", Self::Accurate), ("paper", Self::Paper), ("corrected", Self::Corrected)];
}

/// Turns a solution of the paper's program into symmetric weights for the first of `goals` that can
/// be met, and names the rule they follow. If none can, the paper's weights are kept.
fn finish<T: Number>(
    goals: &[Goal],
    solution: &[T],
    conditions: &Conditions<T>,
    model: &Model<T>,
    lattice: &Lattice,
) -> (Vec<T>, Weights) {
    let symmetric = |weights: &[T]| symmetry::average(weights, conditions, lattice, &model.u0);
    let paper = symmetric(solution);
    let meeting = |&goal: &Goal| {
        let rule = if matches!(goal, Goal::Corrected { .. }) {
            Weights::Corrected
        } else {
            Weights::Accurate
        };
        Some((symmetric(&improve(&paper, conditions, model, lattice, goal)?), rule))
    };
    goals.iter().find_map(meeting).unwrap_or((paper, Weights::Paper))
}

/// The weights that were chosen.
pub struct Chosen<T> {
    pub weights: Vec<T>,
    pub rule: Weights,
    /// Whether they are, to rounding, those that floating point gives on this lattice.
    pub is_as_in_floats: bool,
}

/// The weights for `attempt`, whose paper's program has this `solution`. The programs have many optima, and
/// rounding picks among them. So they are always solved for the same numbers: those of the problem
/// `in_floats`, in its standard orientation.
pub fn choose<T: Number>(
    goals: &[Goal],
    attempt: &Attempt<T>,
    solution: &[T],
    in_floats: &Problem<f64>,
) -> Chosen<T> {
    let Attempt { lattice, model, conditions, .. } = attempt;
    let (standard, orientation) = in_floats.on(lattice).standard();
    let following_floats = || {
        let floats = standard.attempt(lattice).ok()?;
        let Verdict::Weights(vertex) = &floats.verdict else { return None };
        let (target, rule) = finish(goals, vertex, &floats.conditions, &floats.model, lattice);
        let target = orientation.values_back(&target, lattice)?;
        let symmetric = |weights: &[T]| symmetry::average(weights, conditions, lattice, &model.u0);
        let weights = match rule {
            _ if !T::EXACT => target.iter().copied().map(T::from_f64).collect(),
            Weights::Paper => {
                match solve_from(conditions, orientation.values_back(vertex, lattice)) {
                    Verdict::Weights(weights) => symmetric(&weights),
                    _ => return None,
                }
            }
            _ => symmetric(&nearest(&target, conditions)),
        };
        let is_as_in_floats =
            rounded(&weights).iter().zip(&target).all(|(a, b)| (a - b).abs() <= 1e-11);
        conditions.hold_for(&weights).then_some(Chosen { weights, rule, is_as_in_floats })
    };
    following_floats().unwrap_or_else(|| {
        let (weights, rule) = finish(goals, solution, conditions, model, lattice);
        Chosen { weights, rule, is_as_in_floats: false }
    })
}
