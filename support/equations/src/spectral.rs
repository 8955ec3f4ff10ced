//! Functions of symmetric matrices. They work block by block, so entries that should be zero are exactly so.

use crate::matrix::Matrix;

/// The sets of `count` numbers that `is_joined` connects, each in order.
pub fn components(count: usize, is_joined: impl Fn(usize, usize) -> bool) -> Vec<Vec<usize>> {
    let mut labels: Vec<usize> = (0..count).collect();
    for (a, b) in (0..count)
        .flat_map(|a| (0..a).map(move |b| (a, b)))
        .filter(|&(a, b)| is_joined(a, b) || is_joined(b, a))
    {
        let (kept, dropped) = (labels[a].min(labels[b]), labels[a].max(labels[b]));
        labels.iter_mut().filter(|label| **label == dropped).for_each(|label| *label = kept);
    }
    (0..count)
        .filter(|&first| labels[first] == first)
        .map(|first| (first..count).filter(|&other| labels[other] == first).collect())
        .collect()
}

/// `matrix` with each of `functions` applied to its eigenvalues.
pub fn apply<const N: usize>(
    matrix: &Matrix<f64>,
    functions: [fn(f64) -> f64; N],
) -> [Matrix<f64>; N] {
    let mut results = functions.map(|_| Matrix::zeros(matrix.nrows(), matrix.ncols()));
    for block in components(matrix.nrows(), |a, b| matrix[(a, b)] != 0.0) {
        if let [only] = block[..] {
            results.iter_mut().zip(functions).for_each(|(result, function)| {
                result[(only, only)] = function(matrix[(only, only)])
            });
            continue;
        }
        let eigen = Matrix::from_fn(block.len(), block.len(), |a, b| matrix[(block[a], block[b])])
            .try_symmetric_eigen(f64::EPSILON, 1000);
        for (result, function) in results.iter_mut().zip(functions) {
            for (a, b) in (0..block.len()).flat_map(|a| (0..block.len()).map(move |b| (a, b))) {
                result[(block[a], block[b])] = eigen.as_ref().map_or(f64::NAN, |eigen| {
                    let term = |k: usize| {
                        function(eigen.eigenvalues[k])
                            * (eigen.eigenvectors[(a, k)] * eigen.eigenvectors[(b, k)])
                    };
                    (0..block.len()).map(term).sum()
                });
            }
        }
    }
    results
}

/// The root of a positive `matrix`, and the inverse of that.
pub fn roots(matrix: &Matrix<f64>) -> [Matrix<f64>; 2] {
    apply(matrix, [f64::sqrt, |value| value.sqrt().recip()])
}

/// Its least eigenvalue, or minus infinity if it is not finite.
pub fn least_eigenvalue(matrix: &Matrix<f64>) -> f64 {
    let is_finite = matrix.iter().all(|entry| entry.is_finite());
    let eigen = is_finite.then(|| matrix.clone().try_symmetric_eigen(f64::EPSILON, 1000)).flatten();
    eigen.map_or(f64::NEG_INFINITY, |eigen| eigen.eigenvalues.min())
}

/// Half of `matrix` plus `sign` times its transpose.
pub fn part(matrix: &Matrix<f64>, sign: f64) -> Matrix<f64> {
    matrix.map_with_location(|a, b, entry| 0.5 * (entry + sign * matrix[(b, a)]))
}
