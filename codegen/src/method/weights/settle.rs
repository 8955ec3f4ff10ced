//! From weights in floating point to weights that meet the conditions in any number type. Some are
//! taken as decimals, and the large ones, which can absorb the change, are solved for.

use stablb_number::{Number, dot, largest, rounded};

use super::linear::descending;
use crate::method::conditions::Conditions;
use crate::method::matrix::Echelon;

/// Weights near `target`, in short decimals.
pub fn settle<T: Number>(target: &[f64], conditions: &Conditions<T>) -> Vec<T> {
    solved(conditions, &descending(target), |index| format!("{:.8e}", target[index]))
}

/// Weights within rounding of `target`, which meets the conditions in floating point.
pub fn nearest<T: Number>(target: &[f64], conditions: &Conditions<T>) -> Vec<T> {
    // Exact arithmetic would take any pivot, and a small one magnifies the rounding of the others.
    let scaled =
        |row: &Vec<T>| rounded(row).iter().map(|value| value / largest(row).max(1.0)).collect();
    let rows = conditions.rows.iter().map(scaled).chain([vec![1.0; target.len()]]).collect();
    let order = [Echelon::new(rows, &descending(target)).pivots, descending(target)].concat();
    solved(conditions, &order, |index| format!("{:e}", target[index]))
}

/// Solves for the first weights in `order` that it can, given the `decimal` of each other one.
fn solved<T: Number>(
    conditions: &Conditions<T>,
    order: &[usize],
    decimal: impl Fn(usize) -> String,
) -> Vec<T> {
    let q = conditions.q;
    let mut equations: Vec<_> =
        conditions.rows.iter().map(|row| [row.clone(), vec![T::zero()]].concat()).collect();
    equations.push(vec![T::one(); q + 1]);
    let echelon = Echelon::new(equations, order);
    let given = |index| {
        if echelon.pivots.contains(&index) { T::zero() } else { T::decimal(&decimal(index)) }
    };
    let free: Vec<T> = (0..q).map(given).collect();
    let mut weights = free.clone();
    for (row, &unknown) in echelon.rows.iter().zip(&echelon.pivots) {
        weights[unknown] = row[q].clone() - &dot(row, &free);
    }
    weights
}
