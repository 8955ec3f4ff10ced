//! How well a basis meets its conditions, in any kind of number.

use stablb_lattice::Lattice;
use stablb_number::Number;

use crate::method::matrix::{Matrix, difference, identity, product, scale_columns};

/// By how much `basis` misses `VᵀV = I` and each `Vᵀ diag(c_a) V = A_a`, entry by entry.
pub fn residuals<T: Number>(basis: &Matrix<T>, lattice: &Lattice, fluxes: &[Matrix<T>]) -> Vec<T> {
    let mut all = vec![difference(&product(&basis.transpose(), basis), &identity(basis.ncols()))];
    for (axis, flux) in fluxes.iter().enumerate() {
        let speeds: Vec<T> =
            lattice.velocities.iter().map(|c| T::integer(c[axis].into())).collect();
        all.push(difference(&product(&scale_columns(&basis.transpose(), &speeds), basis), flux));
    }
    all.iter().flatten().cloned().collect()
}
