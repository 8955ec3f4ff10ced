//! Polynomials whose coefficients are bases.

use nalgebra::DMatrix;

use super::range::Range;
use crate::symmetry::{Group, add_image};
use crate::vectors::subtract;

/// The power of each variable in each term. With a term come all that divide it, and those come first.
#[derive(Clone, Debug, PartialEq)]
pub struct Terms(pub Vec<Vec<u8>>);

impl Terms {
    /// Those up to `degree` in the widest part of `range`. A part that varies less gets lower powers.
    pub fn new(range: &Range, degree: usize) -> Self {
        let smallness = |radius: f64| -libm::log((radius / range.middle()[0]).min(0.5));
        let costs: Vec<f64> = range.radii().into_iter().map(smallness).collect();
        let budget = (degree as f64 + 0.5) * costs.iter().copied().fold(f64::MAX, f64::min);
        let mut all = vec![(Vec::new(), 0.0)];
        for cost in costs {
            let longer = |(powers, spent): (Vec<u8>, f64)| {
                let total = move |power: u8| spent + (0..power).map(|_| cost).sum::<f64>();
                // However little a part varies, it has its linear term.
                let most = u8::from(spent == 0.0 && cost.is_finite());
                (0..=degree as u8)
                    .filter(move |&power| power <= most || total(power) <= budget)
                    .map(move |power| ([&powers[..], &[power]].concat(), total(power)))
            };
            all = all.into_iter().flat_map(longer).collect();
        }
        let mut terms: Vec<Vec<u8>> = all.into_iter().map(|(powers, _)| powers).collect();
        terms.sort_by_key(|powers| powers.iter().sum::<u8>());
        Self(terms)
    }

    pub fn count(&self) -> usize {
        self.0.len()
    }

    /// The value of each at these `variables`.
    pub fn values(&self, variables: &[f64]) -> Vec<f64> {
        let value = |powers: &Vec<u8>| {
            let factors = powers.iter().zip(variables);
            factors.flat_map(|(&power, variable)| (0..power).map(move |_| variable)).product()
        };
        self.0.iter().map(value).collect()
    }

    /// Replaces `coefficients` by their mean over `group`, so that turning a state turns its basis.
    pub(crate) fn average(&self, group: &Group, coefficients: &mut [f64]) {
        let entries = coefficients.len() / self.count();
        let mut sums = vec![0.0; coefficients.len()];
        for symmetry in &group.0 {
            for (powers, basis) in self.0.iter().zip(coefficients.chunks(entries)) {
                let (mut image, mut factor) = (powers.clone(), 1.0);
                for (power, &(axis, sign)) in image[1..].iter_mut().zip(&symmetry.axes) {
                    *power = powers[1 + axis];
                    factor *= f64::from(sign.pow((*power).into()));
                }
                if let Some(term) = self.0.iter().position(|other| *other == image) {
                    add_image(&mut sums[term * entries..], factor, symmetry, basis);
                }
            }
        }
        let count = group.0.len() as f64;
        coefficients.iter_mut().zip(sums).for_each(|(value, sum)| *value = sum / count);
    }
}

/// `Σ values[n] coefficients[n]`, where those lie one after another.
pub fn combine(values: &[f64], coefficients: &[f64]) -> Vec<f64> {
    let mut sum = vec![0.0; coefficients.len() / values.len()];
    for (value, basis) in values.iter().zip(coefficients.chunks(sum.len())) {
        subtract(&mut sum, -value, basis);
    }
    sum
}

/// The least-squares fit of a polynomial to vectors at fixed nodes.
pub struct LeastSquares {
    /// What each coefficient takes from each node.
    shares: DMatrix<f64>,
}

impl LeastSquares {
    /// For nodes at which the terms have these `values`.
    pub fn new(values: &[Vec<f64>]) -> Option<Self> {
        let count = values[0].len();
        let entry = |a: usize, b: usize| {
            values.iter().map(|node| node[a] * node[b]).sum::<f64>() + 1e-11 * f64::from(a == b)
        };
        let right = DMatrix::from_fn(count, values.len(), |term, node| values[node][term]);
        Some(Self { shares: DMatrix::from_fn(count, count, entry).cholesky()?.solve(&right) })
    }

    /// The coefficients that come nearest to one vector at each node.
    pub fn fit(&self, vectors: &[Vec<f64>]) -> Vec<f64> {
        let all = vectors.concat();
        let of_term =
            |term| combine(&self.shares.row(term).iter().copied().collect::<Vec<_>>(), &all);
        (0..self.shares.nrows()).flat_map(of_term).collect()
    }
}
