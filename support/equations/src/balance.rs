//! Units in which the fields are of one size, so that nothing that follows has to tell rounding from a small coefficient.

use crate::matrix::Matrix;
use crate::system::Matrices;

/// What an entry of `C` counts beside one of a flux, and what keeps a unit that nothing settles at one.
const OF_TERMS: f64 = 1e-3;
const RIDGE: f64 = 1e-9;

/// A power of two for each field, in units of which the entries of the fluxes are most alike, and then those of `C`. It is a least-squares fit of their logarithms.
pub fn units(Matrices { fluxes, term }: &Matrices) -> Vec<f64> {
    let fields = term.nrows();
    // The last two unknowns are the sizes of the entries.
    let (mut normal, mut right) =
        (Matrix::identity(fields + 2, fields + 2) * RIDGE, Matrix::zeros(fields + 2, 1));
    for (matrix, size, weight) in
        fluxes.iter().map(|flux| (flux, fields, 1.0)).chain([(term, fields + 1, OF_TERMS)])
    {
        for (a, b) in (0..fields)
            .flat_map(|a| (0..fields).map(move |b| (a, b)))
            .filter(|&place| matrix[place] != 0.0)
        {
            // A slow flow says nothing of the waves' speed.
            let weight = if a == b { weight * OF_TERMS } else { weight };
            let row = [(a, 1.0), (b, -1.0), (size, 1.0)];
            for (unknown, sign) in row {
                right[unknown] += weight * sign * libm::log2(matrix[(a, b)].abs());
                row.iter().for_each(|&(other, factor)| {
                    normal[(unknown, other)] += weight * sign * factor
                });
            }
        }
    }
    let logarithms = normal.cholesky().map_or(right.clone() * 0.0, |factors| factors.solve(&right));
    logarithms
        .iter()
        .take(fields)
        .map(|logarithm| libm::exp2((logarithm - logarithms[0]).round()))
        .collect()
}

/// A `matrix` that acts on the fields, for fields in these `units`.
pub fn in_units(matrix: &Matrix<f64>, units: &[f64]) -> Matrix<f64> {
    matrix.map_with_location(|a, b, entry| entry * units[b] / units[a])
}
