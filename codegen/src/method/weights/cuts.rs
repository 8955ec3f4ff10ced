//! Errors over many directions, as cutting planes: a linear program holds only those linear bounds
//! that one of its earlier solutions broke.

use stablb_number::dot;

use super::linear::descending;
use crate::method::waves::worst;

/// Directions enter the program a few at a time, the worst first.
const ROWS_A_ROUND: usize = 24;

/// The worst or the mean of `|row · weights|` over some rows.
pub struct Family<'a> {
    rows: &'a [Vec<f64>],
    is_mean: bool,
    cuts: Vec<Vec<f64>>,
    /// What it may not exceed while another is minimised.
    pub cap: Option<f64>,
}

fn signed(row: &[f64], sign: f64) -> Vec<f64> {
    row.iter().map(|value| sign * value).collect()
}

impl<'a> Family<'a> {
    /// The worst.
    pub fn worst(rows: &'a [Vec<f64>]) -> Self {
        let spread = rows.iter().step_by(1 + rows.len() / ROWS_A_ROUND);
        let cuts = spread.flat_map(|row| [signed(row, 1.0), signed(row, -1.0)]).collect();
        Self { rows, is_mean: false, cuts, cap: None }
    }

    /// The mean.
    pub fn mean(rows: &'a [Vec<f64>]) -> Self {
        Self { rows, is_mean: true, cuts: Vec::new(), cap: None }
    }

    /// Rows whose products with any weights are at most the error.
    pub fn cuts(&self) -> &[Vec<f64>] {
        &self.cuts
    }

    /// The error of `weights`.
    pub fn value(&self, weights: &[f64]) -> f64 {
        if self.is_mean { dot(&self.tangent(weights), weights) } else { worst(self.rows, weights) }
    }

    /// The mean of the rows, each with the sign that it has at `weights`.
    fn tangent(&self, weights: &[f64]) -> Vec<f64> {
        let mut mean = vec![0.0; weights.len()];
        for row in self.rows {
            let share = dot(row, weights).signum() / self.rows.len() as f64;
            mean.iter_mut().zip(row).for_each(|(sum, value)| *sum += share * value);
        }
        mean
    }

    /// Adds cuts that `weights` break by more than the share `tolerance` of `bound`, and tells whether there were any.
    pub fn grow(&mut self, weights: &[f64], bound: f64, tolerance: f64) -> bool {
        let tangent = self.is_mean.then(|| [self.tangent(weights)]);
        let rows = tangent.as_ref().map_or(self.rows, |tangent| tangent);
        let errors: Vec<f64> = rows.iter().map(|row| dot(row, weights).abs()).collect();
        let mut broken = descending(&errors);
        broken.retain(|&row| errors[row] > bound * (1.0 + tolerance) + 1e-8);
        let before = self.cuts.len();
        // The very worst are neighbours, so a spread of them converges faster.
        for &row in broken.iter().step_by(1 + broken.len() / ROWS_A_ROUND) {
            let cut = signed(&rows[row], dot(&rows[row], weights).signum());
            if !self.cuts.contains(&cut) {
                self.cuts.push(cut);
            }
        }
        self.cuts.len() > before
    }
}
