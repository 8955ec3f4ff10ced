//! What the templates need to know of a family of bases.

use serde::Serialize;
use stablb_fit::conditions::{NEAR_ENOUGH, STAGES};
use stablb_fit::family::{Family, ROUNDS};

use crate::method::medium::terms::RELAXATION;
use crate::method::operator::Operator;
use crate::options::Precision;

/// A state may lie this far outside the range, for the sake of rounding.
const SLACK: f64 = 1e-6;

/// This part of the templates' variables, in one precision. Numbers are literals, and lists are parted by commas.
#[derive(Serialize)]
pub struct Numbers {
    /// The range in words.
    range: String,
    lows: String,
    highs: String,
    middles: String,
    scales: String,
    fastest_square: String,
    /// The sound speed of the reference, in cells a step.
    speed: String,
    tau: String,
    relaxation: String,
    /// `(1, c)` for each velocity.
    links: Vec<String>,
    powers: Vec<String>,
    /// The rows of one term's basis after another's.
    rows: Vec<String>,
    rounds: usize,
    stages: usize,
    near_enough: String,
    /// The sum of the squared residuals at which a basis is found, and the least damping on the way.
    tolerance: String,
    damping: String,
}

impl Numbers {
    /// Those of `family`, whose reference has `operator`. A literal ends in `mark`.
    pub fn of(family: &Family, operator: &Operator<f64>, precision: Precision, mark: &str) -> Self {
        let literal = |value: f64| match precision {
            Precision::F64 => format!("{value:?}{mark}"),
            Precision::F32 => format!("{:?}{mark}", value as f32),
        };
        let list = |values: &[f64]| {
            values.iter().map(|&value| literal(value)).collect::<Vec<_>>().join(", ")
        };
        let (range, fields) = (&family.range, family.range.ends.len());
        let ends = |end: usize, slack: f64| {
            range.ends.iter().map(|ends| ends[end] + slack).collect::<Vec<_>>()
        };
        let link = |c: &[i32; 3]| list(&[1, c[0], c[1], c[2]].map(f64::from)[..fields]);
        let [tolerance, damping] =
            if precision == Precision::F64 { [1e-26, 1e-13] } else { [2e-11, 2e-6] };
        Self {
            range: range.to_string(),
            lows: list(&ends(0, -SLACK)),
            highs: list(&ends(1, SLACK)),
            middles: list(&range.middle()),
            scales: list(&range.scales()),
            fastest_square: literal((range.fastest_flow + 2.0 * SLACK).powi(2)),
            speed: literal(operator.model.cs2.sqrt()),
            tau: literal(operator.tau),
            relaxation: literal(RELAXATION),
            links: operator.lattice.velocities.iter().map(link).collect(),
            powers: family
                .terms
                .0
                .iter()
                .map(|powers| format!("{powers:?}").trim_matches(['[', ']']).into())
                .collect(),
            rows: family.coefficients.chunks(fields).map(list).collect(),
            rounds: ROUNDS,
            stages: STAGES,
            near_enough: literal(NEAR_ENOUGH),
            tolerance: literal(tolerance),
            damping: literal(damping),
        }
    }
}
