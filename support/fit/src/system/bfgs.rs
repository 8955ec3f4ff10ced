//! The method of Broyden, Fletcher, Goldfarb and Shanno. It needs only gradients, which for many fields cost a hundredth of Gauss and Newton's matrix.

use nalgebra::DMatrix;

use crate::vectors::{dot, subtract};

/// The length of the first step.
const FIRST_STEP: f64 = 0.05;
/// It ends once so many steps together gain less than this share.
const STALLED: (usize, f64) = (12, 2e-3);

/// What has been learnt of the curvature. It serves again for a function that has changed only a little.
pub struct Descent {
    /// The inverse of the Hessian, row after row. It is empty before the first step.
    inverse: Vec<f64>,
}

impl Descent {
    pub fn new() -> Self {
        Self { inverse: Vec::new() }
    }

    /// The same for a polynomial whose coefficients are each like all but the last `shared` unknowns here. `shares` is the inverse of the
    /// mean product of each two terms, of which the first is the constant.
    pub fn for_polynomial(&self, shares: &DMatrix<f64>, shared: usize) -> Self {
        let old = self.inverse.len().isqrt();
        let Some(own) = old.checked_sub(shared) else { return Self::new() };
        let count = shares.nrows() * own + shared;
        let place = |k: usize| {
            if k < count - shared { (Some(k / own), k % own) } else { (None, k + old - count) }
        };
        let entry = |index: usize| {
            let ((first, row), (second, column)) = (place(index / count), place(index % count));
            let share = first
                .zip(second)
                .map_or(f64::from(first.or(second).unwrap_or(0) == 0), |terms| shares[terms]);
            share * self.inverse[row * old + column]
        };
        Self { inverse: (0..count * count).map(entry).collect() }
    }

    fn times(&self, vector: &[f64]) -> Vec<f64> {
        self.inverse.chunks(vector.len()).map(|row| dot(row, vector)).collect()
    }

    /// Takes in that a `step` has made this `change` in the gradient.
    fn learn(&mut self, step: &[f64], change: &[f64]) {
        let (count, curvature) = (step.len(), dot(step, change));
        if curvature <= 1e-8 * (dot(step, step) * dot(change, change)).sqrt() {
            return;
        }
        if self.inverse.is_empty() {
            // The steepest directions come first, so the others need much more than these suggest.
            let scale = 10.0 * curvature / dot(change, change);
            self.inverse =
                (0..count * count).map(|k| f64::from(k % (count + 1) == 0) * scale).collect();
        }
        let image = self.times(change);
        let both = (1.0 + dot(change, &image) / curvature) / curvature;
        for (k, row) in self.inverse.chunks_mut(count).enumerate() {
            subtract(row, image[k] / curvature - both * step[k], step);
            subtract(row, step[k] / curvature, &image);
        }
    }

    /// Lowers `function`, which gives its value and its gradient, from `point` on, and calls it about so many `times` at most. Returns the last value.
    pub fn minimise(
        &mut self,
        point: &mut Vec<f64>,
        times: usize,
        mut function: impl FnMut(&[f64]) -> (f64, Vec<f64>),
    ) -> f64 {
        let ((mut value, mut gradient), mut calls) = (function(point), 1);
        let mut values = vec![value];
        while calls < times {
            let downhill = match self.inverse.is_empty() {
                true => gradient
                    .iter()
                    .map(|part| part * FIRST_STEP / dot(&gradient, &gradient).sqrt())
                    .collect(),
                false => self.times(&gradient),
            };
            let slope = dot(&downhill, &gradient);
            let attempt = |length: f64| {
                let mut next = point.clone();
                subtract(&mut next, length, &downhill);
                calls += 1;
                Some((function(&next), next))
                    .filter(|((found, _), _)| *found < value - 1e-4 * length * slope)
            };
            let longest = (0.3 / dot(&downhill, &downhill).sqrt()).min(1.0);
            let lengths = std::iter::successors(Some(longest), |length| Some(0.3 * length));
            let Some(((found, slopes), next)) = lengths.take(10).find_map(attempt) else { break };
            let difference =
                |a: &[f64], b: &[f64]| a.iter().zip(b).map(|(a, b)| a - b).collect::<Vec<_>>();
            self.learn(&difference(&next, point), &difference(&slopes, &gradient));
            (*point, value, gradient) = (next, found, slopes);
            values.push(value);
            if values
                .iter()
                .rev()
                .nth(STALLED.0)
                .is_some_and(|earlier| earlier - value < STALLED.1 * value.abs())
            {
                break;
            }
        }
        value
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn it_follows_rosenbrocks_valley() {
        let mut point = vec![-1.2, 1.0];
        Descent::new().minimise(&mut point, 200, |at| {
            let (along, across) = (1.0 - at[0], at[1] - at[0] * at[0]);
            (
                along * along + 100.0 * across * across,
                vec![-2.0 * along - 400.0 * across * at[0], 200.0 * across],
            )
        });
        assert!(point.iter().all(|part| (part - 1.0).abs() < 1e-6), "{point:?}");
    }
}
