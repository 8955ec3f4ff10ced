//! What a Mach number means for a model, whose waves need not travel at `√cs2`.

use stablb_number::{Number, significant};

use super::model::on_lattice;
use super::problem::Problem;
use super::waves::{along, directions, waves};
use super::weights::paper::Verdict;

/// Speeds that differ by less than this share are the same.
const ROUNDING: f64 = 1e-10;
/// A squared speed is taken for a fraction if it is one with no larger a denominator.
const DENOMINATORS: i64 = 1000;

/// The speed that a Mach number is a share of.
pub enum Unit {
    /// `√cs2`, as for the Euler equations.
    Usual,
    /// The model's own.
    Speed(f64),
    /// The model has no one speed, so `√cs2` has to do. This is the warning.
    Unknown(String),
}

/// The least and the greatest speed of the fastest wave at rest, over the directions, and `cs2`.
fn speeds_at_rest(problem: &Problem<f64>) -> Option<([f64; 2], f64)> {
    let at_rest = Problem { flow: vec![0.0; problem.flow.len()], ..problem.clone() };
    at_rest.candidates().iter().find_map(|lattice| {
        let attempt = at_rest.attempt(lattice).ok()?;
        let Verdict::Weights(weights) = &attempt.verdict else { return None };
        let moments = on_lattice(&attempt.model.conserved, lattice);
        let fastest =
            |direction| Some(waves(&moments, weights, &along(lattice, direction))?[0].speed);
        let speeds: Vec<f64> =
            directions(lattice.dimension, 24).into_iter().map(fastest).collect::<Option<_>>()?;
        Some((
            [speeds.iter().copied().reduce(f64::min)?, speeds.into_iter().reduce(f64::max)?],
            attempt.model.cs2,
        ))
    })
}

impl Unit {
    /// That of `problem`.
    pub fn of(problem: &Problem<f64>) -> Self {
        if !problem.flow_is_mach || problem.definition.is_none() || problem.moving_axes() == 0 {
            return Self::Usual;
        }
        let reason = match speeds_at_rest(problem) {
            None => "has no operator at rest".into(),
            Some(([_, most], _)) if most < 1e-6 => "has no wave that moves at rest".into(),
            Some(([least, most], _)) if most - least > ROUNDING * most => {
                format!(
                    "has waves whose speed is from {} to {}",
                    significant(least, 4),
                    significant(most, 4)
                )
            }
            Some(([speed, _], cs2)) if (speed - cs2.sqrt()).abs() <= ROUNDING * speed => {
                return Self::Usual;
            }
            Some(([speed, _], _)) => return Self::Speed(speed),
        };
        Self::Unknown(format!(
            "the model {reason}, so --mach is in units of sqrt(cs2); give the flow in cells a step with --u0"
        ))
    }

    /// `problem`, with its flow in lattice units if this is the model's own speed.
    pub fn apply<T: Number>(&self, problem: Problem<T>) -> Problem<T> {
        let &Self::Speed(speed) = self else { return problem };
        let fraction = |denominator: i64| {
            let numerator = speed * speed * denominator as f64;
            let is_whole = (numerator - numerator.round()).abs() <= 1e-12 * numerator;
            is_whole
                .then(|| (T::integer(numerator.round() as i64) / &T::integer(denominator)).root())
        };
        let speed = (1..=DENOMINATORS)
            .find_map(fraction)
            .unwrap_or_else(|| T::decimal(&format!("{speed:.11e}")));
        Problem {
            flow: problem.flow.iter().map(|mach| speed.clone() * mach).collect(),
            flow_is_mach: false,
            ..problem
        }
    }
}
