//! The checks that only exact arithmetic can make.

use stablb_input::expression::polynomial;
use stablb_input::reject;
use stablb_lattice::Lattice;
use stablb_number::{Number, dot, least, rounded};
use stablb_surd::Surd;

use super::report::{Growth, Verification};
use crate::error::Result;
use crate::method::matrix::difference;
use crate::method::model::{COMPONENTS, check_one_field};
use crate::method::operator::Operator;
use crate::method::refutation::Refutation;
use crate::method::routines;
use crate::options::Precision;
use crate::proof::record::{Numbers, Record, parse_all};

pub fn check(record: &Record, lattice: &Lattice, report: &mut Verification) -> Result<()> {
    let numbers = record.numbers::<Surd>()?;
    let mut operator = None;
    if let Some(spelled) = &record.refutation {
        let model = record.model(&numbers)?;
        let proof = Refutation {
            multipliers: parse_all("refutation.multipliers", &spelled.multipliers)?,
            sum: parse_all("refutation.sum", std::slice::from_ref(&spelled.sum))?.remove(0),
        };
        if proof.multipliers.len() != model.e21.len() {
            reject!(
                "`refutation.multipliers` needs {} numbers, one a condition; write the file again",
                model.e21.len()
            );
        }
        check_one_field(model.numbers().chain(&proof.multipliers).chain([&proof.sum]))?;
        let stated = polynomial(&spelled.polynomial, &COMPONENTS[..lattice.dimension], &[])?;
        report.add(
            "the conditions force the sum",
            stated == proof.polynomial(&model),
            format!("p(c) = {}", spelled.polynomial),
        );
        let values = proof.values(&model, lattice);
        report.add(
            "p >= 0 on the lattice",
            !least(&values).is_below(0.0),
            format!("the least value is {}", least(&values)),
        );
        report.add(
            "the sum rules out positive weights",
            proof.contradicts(&values),
            format!("it is {}", proof.sum),
        );
    } else {
        operator = super::operator::check::<Surd>(record, report)?;
    }
    let Numbers { u0, cs2, tau, weights } = numbers;
    let nearest = Numbers {
        u0: rounded(&u0),
        cs2: cs2.to_f64(),
        tau: tau.to_f64(),
        weights: rounded(&weights),
    };
    report.add(
        "rounded copies",
        nearest == record.floats(),
        "u0, cs2, tau and weights must be the doubles nearest the exact ones",
    );
    if let Some(operator) = operator.filter(|_| report.failures().is_empty()) {
        let bound =
            |(_, precision)| Some(Growth { precision, per_step: growth(&operator, precision)? });
        report.growth = Precision::ALL.into_iter().filter_map(bound).collect();
    }
    Ok(())
}

/// A rigorous bound on the relative growth of the energy in a step of the program with rounded
/// constants, or nothing if they overflow.
///
/// The exact collision `K` has norm at most one. If the rounded one is `K + E`, its norm is at most
/// `1 + ε` with the Frobenius norm `ε² = Σ E_ij² λ_j/λ_i`, and the energy grows by at most `2ε + ε²`.
/// Where equations let it grow, `K` has norm `(2 + r)/(2 − r)`, whose excess adds to `ε`.
fn growth(operator: &Operator<Surd>, precision: Precision) -> Option<f64> {
    let mut program = routines::collision(operator, precision, false);
    for constant in &mut program.constants {
        *constant = Some(Surd::from_f64(precision.round(constant))).filter(Surd::is_valid)?;
    }
    // E is proportional to a run-time ω, so the largest ω is the worst.
    let omega = if operator.runtime_tau { Surd::integer(2) } else { operator.omega() };
    let squares = difference(
        &routines::matrix_of(&program, operator.weights.len(), &omega),
        &operator.collision(&omega),
    )
    .map(|e| e.clone() * &e);
    // The next float above the nearest one is an upper bound, so every step below errs upward.
    let shares = squares
        .row_iter()
        .zip(&operator.weights)
        .map(|(row, weight)| (dot(&row, &operator.weights) / weight).to_f64());
    let epsilon =
        shares.fold(0.0, |total: f64, share| (total + share.next_up()).next_up()).sqrt().next_up();
    let rate = operator.model.equations.as_ref().map_or(0.0, super::equations::rate);
    let excess = if rate > 0.0 {
        (((2.0 * rate) / (2.0 - rate).next_down()).next_up() + epsilon).next_up()
    } else {
        epsilon
    };
    Some((excess * (2.0 + excess).next_up()).next_up())
}
