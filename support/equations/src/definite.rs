//! A positive definite matrix in a linear space of symmetric ones, by the projective method of Nesterov and Nemirovski.

use stablb_number::dot;

use crate::matrix::{Matrix, product};
use crate::spectral::{apply, least_eigenvalue, part};

const ROUNDS: usize = 150;
/// A combination is taken once it is no nearer to singular than this, beside the matrix that it stands for.
const CENTRED: f64 = 0.2;
/// The ratio of the eigenvalues beyond which a matrix counts as singular.
const CONDITION: f64 = 1e9;

/// The factors of a positive combination of `matrices`, if there is one. It is the nearest to the identity, if that is well inside.
pub fn positive_combination(matrices: &[Matrix<f64>]) -> Option<Vec<f64>> {
    let size = matrices.first()?.nrows();
    let identity = Matrix::identity(size, size);
    let mut inverse = identity.clone();
    for _ in 0..ROUNDS {
        // The projection of a positive matrix onto the space, in the coordinates in which it is the identity.
        let [root] = apply(&inverse, [f64::sqrt]);
        let turned: Vec<_> =
            matrices.iter().map(|matrix| product(&product(&root, matrix), &root)).collect();
        let gram = Matrix::from_fn(turned.len(), turned.len(), |a, b| {
            dot(&turned[a], &turned[b]) * (1.0 + 1e-14 * f64::from(a == b))
        });
        let factors =
            gram.cholesky()?.solve(&Matrix::from_fn(turned.len(), 1, |a, _| turned[a].trace()));
        let found = turned
            .iter()
            .zip(&factors)
            .fold(&identity * 0.0, |sum, (matrix, factor)| sum + matrix * *factor);
        if least_eigenvalue(&found) > CENTRED {
            return Some(factors.as_slice().into());
        }
        let excess = found - &identity;
        let step = &identity - &excess / (1.0 + dot(&excess, &excess).sqrt());
        inverse = part(&product(&product(&root, &step), &root), 1.0);
        inverse /= inverse.amax();
        (least_eigenvalue(&inverse) > CONDITION.recip()).then_some(())?;
    }
    None
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_hidden_positive_matrix_is_found_and_none_is_made_up() {
        let mut random = fastrand::Rng::with_seed(1);
        for _ in 0..50 {
            let mut any = || Matrix::from_fn(5, 5, |_, _| 2.0 * random.f64() - 1.0);
            let (factor, others) = (any(), [(); 3].map(|()| part(&any(), 1.0)));
            let positive = product(&factor, &factor.transpose()) + Matrix::identity(5, 5) * 1e-3;
            let space =
                [&positive + &others[0], others[0].clone(), others[1].clone(), others[2].clone()];
            let factors = positive_combination(&space).unwrap();
            assert!(
                least_eigenvalue(
                    &space.iter().zip(factors).map(|(matrix, factor)| matrix * factor).sum()
                ) > 0.0
            );
            // What is orthogonal to a positive matrix is not positive.
            let orthogonal = others
                .map(|other| &other - &positive * (other.dot(&positive) / positive.dot(&positive)));
            assert!(positive_combination(&orthogonal).is_none());
        }
    }
}
