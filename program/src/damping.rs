//! Damping as part of a collision, for emitted and compiled kernels alike.
//!
//! Field `k` is multiplied by `damping[k]`, and all that is not at equilibrium by `damping[0]`. In an
//! orthonormal basis these parts of the state are orthogonal, so factors up to one cannot raise the energy.

use stablb_number::Number;

use crate::lower::Factor::{Given, Known};
use crate::lower::{Builder, Factor};
use crate::value::Operation::{Multiply, Subtract};
use crate::value::Value;

/// Where a collision applies its rate `ω`.
pub enum Relaxation<T> {
    /// In the gains `ω λ`. This holds `τ`, which cancels it for the damping of the other fields.
    InGains(Factor<T>),
    /// In the moments. This holds `ω`.
    InMoments(Value),
    /// Nowhere: the cell is damped without a collision.
    None,
}

/// Damps the moments that `code` has taken, where `minus_mean` negates `Scaling::means`. Takes
/// and returns the factor by which the collision keeps the old populations.
pub fn damp<T: Number>(
    code: &mut Builder<T>,
    relaxation: Relaxation<T>,
    minus_mean: impl Fn(usize) -> Factor<T>,
    keep: Factor<T>,
) -> Factor<T> {
    let common = Value::Element("damping", 0);
    let (scale, tau) = match relaxation {
        Relaxation::InGains(tau) => (Given(common.clone()), tau),
        Relaxation::InMoments(omega) => {
            let scale = code.assign(Value::name("scale"), omega.with(Multiply, common.clone()));
            (Given(scale), Known(T::one()))
        }
        Relaxation::None => (Known(T::zero()), Known(T::one())),
    };
    let first = code.moments[0].clone();
    for (index, moment) in code.moments.clone().into_iter().skip(1).enumerate() {
        let extra = Value::Element("damping", index + 1).with(Subtract, common.clone());
        let extra = code.sum([(tau.clone(), extra)]);
        let field =
            code.sum([(Known(T::one()), moment.clone()), (minus_mean(index), first.clone())]);
        let value = code.sum([(scale.clone(), moment.clone()), (Given(extra), field)]);
        code.assign(moment, value);
    }
    let value = code.sum([(scale, first.clone())]);
    code.assign(first, value);
    let damped = code.sum([(keep, common)]);
    Given(code.assign(Value::name("damped_keep"), damped))
}
