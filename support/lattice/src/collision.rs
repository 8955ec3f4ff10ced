//! A derived operator, reduced to what it takes to run it.

use crate::basis::Basis;
use crate::constants::Constants;
use crate::orthonormal::{orthonormal_in_single_precision, rate_in_single_precision};

/// The collision `g ← g + (P g − g)/τ`, where `P` projects onto the columns of the basis.
#[derive(Clone, Debug)]
pub struct Collision {
    /// The lattice and `V`.
    pub basis: Basis,
    /// The relaxation time.
    pub tau: f64,
    /// The rows of a term `D` that is the same in every cell, one after another, or nothing. Only a baked kernel has it built in.
    pub term: Vec<f64>,
    /// The hash by which emitted files know this operator, if it is one that the generator made.
    pub fingerprint: Option<u64>,
}

impl Collision {
    /// The numbers of a kernel whose values have this many bytes, and its rows of `C`.
    pub fn constants(&self, bytes: usize) -> (Constants, Vec<Vec<f64>>) {
        let Basis { weights, moments, gram_inverse, .. } = &self.basis;
        let at_rate = |omega: f64| Constants {
            keep: 1.0 - omega,
            gains: weights.iter().map(|weight| omega * weight).collect(),
            gram_inverse: gram_inverse.clone(),
        };
        let omega = 1.0 / self.tau;
        if bytes == 8 {
            return (at_rate(omega), moments.clone());
        }
        if self.basis.is_dense() {
            return (
                at_rate(rate_in_single_precision(omega)),
                orthonormal_in_single_precision(moments),
            );
        }
        let single = |row: &Vec<f64>| row.iter().map(|&entry| f64::from(entry as f32)).collect();
        let moments: Vec<_> = moments.iter().map(single).collect();
        (at_rate(omega).in_single_precision(&moments), moments)
    }
}
