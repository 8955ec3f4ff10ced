//! Making weights share the symmetries of the flow. Slip walls need this, and it costs nothing:
//! both objectives are convex.

use stablb_lattice::{Lattice, symmetries};
use stablb_number::{Number, sum};

use crate::method::conditions::Conditions;

/// The mean of `weights` over the rotations and reflections that keep the lattice, the flow and,
/// since a model may single out a direction of its own, the conditions.
pub fn average<T: Number>(
    weights: &[T],
    conditions: &Conditions<T>,
    lattice: &Lattice,
    u0: &[T],
) -> Vec<T> {
    let mut symmetries: Vec<_> =
        symmetries(lattice, u0).into_iter().map(|symmetry| symmetry.images).collect();
    symmetries.retain(|map| {
        conditions.hold_for(&map.iter().map(|&i| weights[i].clone()).collect::<Vec<_>>())
    });
    if symmetries.is_empty() {
        return weights.to_vec();
    }
    let mean = |index: usize| {
        // Summing in one order gives every member of an orbit the same bits.
        let mut orbit: Vec<usize> = symmetries.iter().map(|map| map[index]).collect();
        orbit.sort_unstable();
        sum(orbit.iter().map(|&member| &weights[member])) / &T::integer(orbit.len() as i64)
    };
    (0..weights.len()).map(mean).collect()
}
