//! A family of bases for a medium that varies, under one warp. The basis of a state is the value of a
//! polynomial, projected onto the conditions.
//!
//! A *state* is the sound speed and then the flow along each axis, in units of a reference sound speed.

mod descent;
mod newton;
pub mod polynomial;
pub mod range;
pub mod search;
pub mod threads;
pub mod wanted;

use stablb_lattice::{Lattice, symmetries};

use self::polynomial::{Terms, combine};
use self::range::{Range, conditions};

/// The rounds in which the polynomial's value must come to meet the conditions.
pub const ROUNDS: usize = 20;

#[derive(Clone, Debug)]
pub struct Family {
    pub range: Range,
    pub terms: Terms,
    /// A basis for each term, one after another.
    pub coefficients: Vec<f64>,
}

impl Family {
    /// That of one `state`, which has this `basis`.
    pub fn single(state: &[f64], basis: Vec<f64>) -> Self {
        let fastest_flow = state[1..].iter().map(|part| part * part).sum::<f64>().sqrt();
        let range = Range { ends: state.iter().map(|&part| [part; 2]).collect(), fastest_flow };
        Self { range, terms: Terms(vec![vec![0; state.len()]]), coefficients: basis }
    }

    /// The basis of `state`, if the reference has this sound `speed` in cells a step.
    pub fn basis(&self, lattice: &Lattice, speed: f64, state: &[f64]) -> Option<Vec<f64>> {
        let near = combine(&self.terms.values(&self.range.variables(state)), &self.coefficients);
        conditions(lattice, state, speed).project(near, ROUNDS)
    }

    /// The same, with the symmetries that `state` shares with the range kept to the last bit.
    pub fn symmetric_basis(
        &self,
        lattice: &Lattice,
        speed: f64,
        state: &[f64],
    ) -> Option<Vec<f64>> {
        let (mut basis, mut group) =
            (self.basis(lattice, speed, state)?, self.range.group(lattice));
        let of_state = symmetries(lattice, &state[1..]);
        group.0.retain(|symmetry| of_state.iter().any(|other| other.axes == symmetry.axes));
        group.impose(&mut basis);
        Some(basis)
    }
}
