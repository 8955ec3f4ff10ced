//! The closest vector problem, solved approximately: Lenstra, Lenstra and Lovász's reduction of
//! the basis, then Babai's nearest plane.

use crate::number::dot;

/// How much shorter a vector must be to move ahead of its neighbour.
const LOVASZ: f64 = 0.99;
/// Rounding could make the reduction go round in circles; a basis reduced less still serves.
const MOST_ROUNDS: usize = 50_000;

/// A sum of whole multiples of the independent vectors in `basis` that is near `target`.
pub fn closest_vector(mut basis: Vec<Vec<f64>>, target: &[f64]) -> Vec<f64> {
    // Gram–Schmidt's vectors for the part of the basis that is reduced.
    let mut orthogonal: Vec<Vec<f64>> = Vec::new();
    let mut rounds = 0;
    while orthogonal.len() < basis.len() {
        let k = orthogonal.len();
        basis[k] = remainder(basis[k].clone(), &basis, &orthogonal);
        let mut vector = basis[k].clone();
        let mut before_last = 0.0;
        for other in &orthogonal {
            before_last = dot(&vector, &vector);
            let share = dot(&vector, other) / dot(other, other);
            subtract(&mut vector, share, other);
        }
        rounds += 1;
        let moves_ahead =
            orthogonal.last().is_some_and(|last| before_last < LOVASZ * dot(last, last));
        if moves_ahead && rounds < MOST_ROUNDS {
            basis.swap(k - 1, k);
            orthogonal.pop();
        } else {
            orthogonal.push(vector);
        }
    }
    target
        .iter()
        .zip(remainder(target.into(), &basis, &orthogonal))
        .map(|(whole, rest)| whole - rest)
        .collect()
}

/// `vector` less the whole multiples of the first vectors of `basis` that bring it nearest to zero.
fn remainder(mut vector: Vec<f64>, basis: &[Vec<f64>], orthogonal: &[Vec<f64>]) -> Vec<f64> {
    for (step, normal) in basis.iter().zip(orthogonal).rev() {
        let multiple = (dot(&vector, normal) / dot(normal, normal)).round();
        subtract(&mut vector, multiple, step);
    }
    vector
}

fn subtract(vector: &mut [f64], factor: f64, other: &[f64]) {
    vector.iter_mut().zip(other).for_each(|(value, term)| *value -= factor * term);
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn it_finds_a_subset_sum_that_rounding_alone_would_miss() {
        let numbers = [366_021.0, 385_473.0, 392_189.0, 401_937.0, 422_711.0, 437_053.0];
        let basis = (0..6).map(|k| (0..6).map(|j| f64::from(j == k)).chain([numbers[k]]).collect());
        let sum = numbers[0] - numbers[2] + 2.0 * numbers[5];
        let found = closest_vector(basis.collect(), &[0.0, 0.0, 0.0, 0.0, 0.0, 0.0, sum]);
        assert_eq!(found, [1.0, 0.0, -1.0, 0.0, 0.0, 2.0, sum]);
    }
}
