//! Interpolation by a polynomial.

/// The weight that the value at one `node` has in the polynomial through all `nodes`, taken `at` a place.
#[inline]
pub fn lagrange_weight(node: f64, nodes: impl Iterator<Item = f64>, at: f64) -> f64 {
    nodes.filter(|&other| other != node).map(|other| (at - other) / (node - other)).product()
}
