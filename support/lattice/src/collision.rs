//! A derived operator, reduced to what it takes to run it.

use crate::basis::Basis;
use crate::constants::Constants;

/// The collision `g ← g + (P g − g)/τ`, where `P` projects onto the columns of the basis.
#[derive(Clone, Debug)]
pub struct Collision {
    /// The lattice and `V`.
    pub basis: Basis,
    /// The relaxation time.
    pub tau: f64,
    /// The hash by which emitted files know this operator, if it is one that the generator made.
    pub fingerprint: Option<u64>,
}

impl Collision {
    /// The numbers of a kernel whose values have this many bytes.
    pub fn constants(&self, bytes: usize) -> Constants {
        let Basis { weights, moments, gram_inverse, .. } = &self.basis;
        let omega = 1.0 / self.tau;
        let gains = weights.iter().map(|weight| omega * weight).collect();
        let constants = Constants { keep: 1.0 - omega, gains, gram_inverse: gram_inverse.clone() };
        if bytes == 8 {
            return constants;
        }
        let single = |row: &Vec<f64>| row.iter().map(|&entry| f64::from(entry as f32)).collect();
        constants.in_single_precision(&moments.iter().map(single).collect::<Vec<_>>())
    }
}
