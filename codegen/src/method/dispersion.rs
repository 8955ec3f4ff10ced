//! The frequency of sound at any wavenumber, for `τ = ½`.
//!
//! A wave `exp(i k·x − iθn)` exists where `C Λ tan((k·c − θ)/2) Cᵀ` is singular. That matrix has a
//! row for each conserved moment only, so this is far quicker than the eigenvalues of a whole step.

use nalgebra::DVector;
use stablb_fit::warp::Warp;
use stablb_lattice::Lattice;

use super::matrix::Matrix;
use super::waves::{Direction, along, waves};

/// Near a pole of the tangent, another branch of the scheme crosses the sound wave.
const WIDEST_ANGLE: f64 = 1.5;

/// The fastest wave of a scheme in one direction.
pub struct Branch<'a> {
    moments: &'a Matrix<f64>,
    weights: &'a [f64],
    speeds: Vec<f64>,
    /// The speed and the shape of a long wave.
    speed: f64,
    shape: Vec<f64>,
}

impl<'a> Branch<'a> {
    /// The branch along `direction`, unless the waves cannot be found.
    pub fn new(
        moments: &'a Matrix<f64>,
        weights: &'a [f64],
        lattice: &Lattice,
        direction: Direction,
    ) -> Option<Self> {
        let speeds = along(lattice, direction);
        let wave = waves(moments, weights, &speeds)?.swap_remove(0);
        Some(Self { moments, weights, speeds, speed: wave.speed, shape: wave.shape })
    }

    /// The frequency at `wavenumber`, by Rayleigh quotient iteration, unless another branch is in the way.
    pub fn frequency(&self, wavenumber: f64) -> Option<f64> {
        let (rows, populations) = (self.moments.nrows(), 0..self.weights.len());
        let (mut theta, mut shape) = (self.speed * wavenumber, self.shape.clone());
        for round in 0..5 {
            let angles: Vec<f64> =
                self.speeds.iter().map(|speed| 0.5 * (wavenumber * speed - theta)).collect();
            if angles.iter().any(|angle| angle.abs() > WIDEST_ANGLE || angle.is_nan()) {
                return None;
            }
            let tangents: Vec<f64> = angles.into_iter().map(libm::tan).collect();
            let sum = |term: &dyn Fn(usize) -> f64| {
                populations.clone().map(|i| self.weights[i] * term(i)).sum::<f64>()
            };
            let slope = |i: usize| 0.5 * (1.0 + tangents[i] * tangents[i]);
            if round == 2 {
                let matrix = Matrix::from_fn(rows, rows, |a, b| {
                    sum(&|i| self.moments[(a, i)] * self.moments[(b, i)] * tangents[i])
                });
                let right = DVector::from_fn(rows, |a, _| {
                    sum(&|i| self.moments[(a, i)] * slope(i) * shape[i])
                });
                // A singular matrix means that the shape is right already.
                if let Some(better) =
                    matrix.lu().solve(&right).filter(|solution| solution.amax() < 1e100)
                {
                    shape = populations
                        .clone()
                        .map(|i| (0..rows).map(|a| self.moments[(a, i)] * better[a]).sum())
                        .collect();
                }
            }
            theta += sum(&|i| shape[i] * shape[i] * tangents[i])
                / sum(&|i| shape[i] * shape[i] * slope(i));
        }
        Some(theta)
    }

    /// The error of the frequency at `wavenumber`, after `warp` if there is one, and the share of
    /// the wave that is kept.
    pub fn error(&self, wavenumber: f64, warp: Option<Warp>) -> Option<(f64, f64)> {
        let theta = self.frequency(wavenumber)?;
        let (found, gain) =
            warp.map_or((theta, 1.0), |warp| (warp.omega(theta), Warp::low_pass(theta)));
        Some((found - self.speed * wavenumber, gain))
    }
}
