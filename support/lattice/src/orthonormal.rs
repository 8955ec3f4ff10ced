//! Single precision for a dense basis.
//!
//! Its collision conserves the fields if `VᵀV = I`. As in `constants`, entries are moved by a few units
//! in the last place, to where the errors of their rounding cancel.

use stablb_number::{closest_vector, dot};

use crate::constants::{CHANGE, OTHER_ERROR, unit};

/// So many distinct entries give enough choice for four fields.
const MOST_MOVED: usize = 24;

/// Values of `f32` near the orthonormal `columns` of a basis that are still orthonormal, to about 1e-9.
pub fn orthonormal_in_single_precision(columns: &[Vec<f64>]) -> Vec<Vec<f64>> {
    let single = |value: &f64| f64::from(*value as f32);
    let nearest: Vec<Vec<f64>> =
        columns.iter().map(|column| column.iter().map(single).collect()).collect();
    // Entries of one size move together, so that the collision keeps its symmetries. Large ones do most.
    let mut sizes: Vec<f64> = nearest.iter().flatten().map(|entry| entry.abs()).collect();
    sizes.retain(|&size| (size as f32).is_normal());
    sizes.sort_by(|a, b| b.total_cmp(a));
    sizes.dedup();
    sizes.truncate(MOST_MOVED);
    let moved = |units: &dyn Fn(usize) -> f64| -> Vec<Vec<f64>> {
        let entry = |&value: &f64| {
            let group = sizes.iter().position(|&size| size == value.abs());
            single(&(value + group.map_or(0.0, |k| value.signum() * units(k) * unit(sizes[k]))))
        };
        nearest.iter().map(|column| column.iter().map(entry).collect()).collect()
    };
    let (before, cost) = (errors(&nearest), |k: usize| unit(sizes[k]) / sizes[k] / CHANGE);
    let vector = |k: usize| {
        let after = errors(&moved(&|j| f64::from(j == k)));
        let effects = after.into_iter().zip(&before).map(|(new, old)| new - old);
        (0..sizes.len()).map(|j| f64::from(j == k) * cost(k)).chain(effects).collect()
    };
    let target: Vec<f64> =
        sizes.iter().map(|_| 0.0).chain(before.iter().map(|error| -error)).collect();
    let found = closest_vector((0..sizes.len()).map(vector).collect(), &target);
    let best = moved(&|k| (found[k] / cost(k)).round());
    let after = errors(&best);
    if dot(&after, &after) < dot(&before, &before) { best } else { nearest }
}

/// A value of `f32` near `omega` for which `1 − ω` is one too.
pub fn rate_in_single_precision(omega: f64) -> f64 {
    1.0 - f64::from(1.0 - omega as f32)
}

/// The lower half of `VᵀV − I`, over the error that is aimed for.
fn errors(columns: &[Vec<f64>]) -> Vec<f64> {
    let entries = (0..columns.len()).flat_map(|a| (0..=a).map(move |b| (a, b)));
    entries
        .map(|(a, b)| (dot(&columns[a], &columns[b]) - f64::from(a == b)) / OTHER_ERROR)
        .collect()
}
