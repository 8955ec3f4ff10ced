//! The step of Gauss and Newton's method for the coefficients of a polynomial.
//!
//! Each node has a quadratic model in its own basis and the warp. Their sum is too large to factorise, so the
//! step is found by conjugate gradients, with the mean model as the preconditioner.

use nalgebra::{DMatrix, DVector};

use super::polynomial::{Terms, combine};
use crate::symmetry::Group;
use crate::vectors::{dot, subtract};
use crate::waves::WARP;

/// They end after so many rounds, or once the squared residual has fallen to this share.
const ROUNDS: usize = 60;
const SMALL: f64 = 1e-5;

/// The model `2 gᵀδ + δᵀH δ` at one node.
pub struct Model {
    pub gradient: Vec<f64>,
    /// The rows of `H`.
    pub matrix: Vec<Vec<f64>>,
}

/// The sum of the models at all nodes. Its unknowns are the coefficients, and then the constants of the warp.
pub struct Sum<'a> {
    pub terms: &'a Terms,
    pub group: &'a Group,
    /// Those of the terms at each node.
    pub values: &'a [Vec<f64>],
    pub models: Vec<Model>,
}

/// The basis and the warp that `unknowns` give a node at which the terms have these `values`.
pub fn at_node(values: &[f64], unknowns: &[f64]) -> Vec<f64> {
    let (coefficients, warp) = unknowns.split_at(unknowns.len() - WARP);
    [&combine(values, coefficients), warp].concat()
}

impl Sum<'_> {
    /// The transpose of `at_node`, summed over the nodes and kept within the symmetries.
    fn gathered(&self, vectors: impl Iterator<Item = Vec<f64>>) -> Vec<f64> {
        let entries = self.models[0].gradient.len() - WARP;
        let mut sum = vec![0.0; self.terms.count() * entries + WARP];
        let (coefficients, warp) = sum.split_at_mut(self.terms.count() * entries);
        for (values, vector) in self.values.iter().zip(vectors) {
            for (value, basis) in values.iter().zip(coefficients.chunks_mut(entries)) {
                subtract(basis, -value, &vector);
            }
            subtract(warp, -1.0, &vector[entries..]);
        }
        self.terms.average(self.group, coefficients);
        sum
    }

    /// What to take from the unknowns to make it least, if a change at the nodes costs `damping` times its mean square.
    pub fn step(&self, damping: f64) -> Option<Vec<f64>> {
        let (count, size) = (self.terms.count(), self.models[0].gradient.len());
        let (nodes, entries) = (self.models.len() as f64, size - WARP);
        let times = |vector: &[f64]| {
            let images = self.values.iter().zip(&self.models).map(|(values, model)| {
                let change = at_node(values, vector);
                let rows = model.matrix.iter().zip(&change);
                rows.map(|(row, part)| dot(row, &change) + damping / nodes * part).collect()
            });
            self.gathered(images)
        };
        let mean = DMatrix::from_fn(size, size, |a, b| {
            let sum: f64 = self.models.iter().map(|model| model.matrix[a][b]).sum();
            sum + damping * f64::from(a == b)
        });
        let gram = DMatrix::from_fn(count, count, |a, b| {
            let sum: f64 = self.values.iter().map(|node| node[a] * node[b]).sum();
            sum / nodes + 1e-3 * f64::from(a == b)
        });
        let of_warp = mean.view((entries, entries), (WARP, WARP)).into_owned().cholesky()?;
        let of_basis = mean.view((0, 0), (entries, entries)).into_owned().cholesky()?;
        let of_terms = gram.cholesky()?;
        let preconditioned = |vector: &[f64]| {
            let (coefficients, warp) = vector.split_at(count * entries);
            let solved = of_basis.solve(&DMatrix::from_column_slice(entries, count, coefficients));
            let mut solved = of_terms.solve(&solved.transpose()).transpose();
            self.terms.average(self.group, solved.as_mut_slice());
            [solved.as_slice(), of_warp.solve(&DVector::from_column_slice(warp)).as_slice()]
                .concat()
        };
        let mut residual = self.gathered(self.models.iter().map(|model| model.gradient.clone()));
        let (mut step, mut direction) = (vec![0.0; residual.len()], preconditioned(&residual));
        let first = dot(&residual, &direction);
        let mut square = first;
        for _ in 0..ROUNDS {
            if square <= SMALL * first {
                break;
            }
            let image = times(&direction);
            let length = square / dot(&direction, &image);
            subtract(&mut step, -length, &direction);
            subtract(&mut residual, length, &image);
            let mut next = preconditioned(&residual);
            let last = std::mem::replace(&mut square, dot(&residual, &next));
            subtract(&mut next, -square / last, &direction);
            direction = next;
        }
        Some(step)
    }
}
