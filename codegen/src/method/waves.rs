//! The waves of a model and their leading phase error.
//!
//! At `τ = ½` a wave of speed `v` along `n`, whose equilibrium is `λφ` with `Σλφ² = 1`, has the
//! frequency error `k³/12 · Σ λ φ² (c·n − v)³`.

use std::f64::consts::FRAC_1_SQRT_2;

pub use stablb_fit::directions::{Direction, along, directions};
use stablb_lattice::Lattice;
use stablb_number::dot;

use crate::method::matrix::{Matrix, product, scale_columns};
use crate::method::operator::Operator;
use crate::method::orientation::Orientation;

/// With a larger `α`, the map of frequencies would come near to folding over.
pub const LARGEST_ALPHA: f64 = 0.15;

/// The directions over which the errors on `lattice` are judged.
pub fn all_directions(lattice: &Lattice) -> Vec<Direction> {
    directions(lattice.dimension, if lattice.dimension == 2 { 360 } else { 2000 })
}

/// A plane wave of the model.
#[derive(Clone, Debug)]
pub struct Wave {
    /// Its speed along the direction, flow included.
    pub speed: f64,
    /// `φ`, one value a velocity.
    pub shape: Vec<f64>,
}

/// The waves along a direction with the components `speeds`, fastest first.
pub fn waves(moments: &Matrix<f64>, weights: &[f64], speeds: &[f64]) -> Option<Vec<Wave>> {
    let gram = product(&scale_columns(moments, weights), &moments.transpose());
    let basis = gram.cholesky()?.l().solve_lower_triangular(moments)?;
    let flux = product(&scale_columns(&scale_columns(&basis, weights), speeds), &basis.transpose());
    let eigen = flux.try_symmetric_eigen(f64::EPSILON, 1000)?;
    let shapes = product(&basis.transpose(), &eigen.eigenvectors);
    let wave = |(&speed, shape): (&f64, nalgebra::DVectorView<f64>)| Wave {
        speed,
        shape: shape.iter().copied().collect(),
    };
    let mut all: Vec<Wave> = eigen.eigenvalues.iter().zip(shapes.column_iter()).map(wave).collect();
    all.sort_by(|a, b| b.speed.total_cmp(&a.speed));
    Some(all)
}

/// Rows whose products with the weights are the frequency errors over `k³`, over many directions.
/// Each has one more entry, for `α`: with that after the weights, the product is what the
/// correction of the time dispersion leaves.
pub struct ErrorRows {
    /// For the fastest wave: sound. The slowest is the fastest of the opposite direction.
    pub fastest: Vec<Vec<f64>>,
    /// For the waves in between: vortices, entropy.
    pub slower: Vec<Vec<f64>>,
}

impl ErrorRows {
    /// The rows for the waves that `weights` carry, with the squared sound speed `cs2`.
    pub fn new(
        moments: &Matrix<f64>,
        weights: &[f64],
        lattice: &Lattice,
        cs2: f64,
    ) -> Option<Self> {
        Self::over(&all_directions(lattice), moments, weights, lattice, cs2)
    }

    /// The same over some `directions`.
    pub fn over(
        directions: &[Direction],
        moments: &Matrix<f64>,
        weights: &[f64],
        lattice: &Lattice,
        cs2: f64,
    ) -> Option<Self> {
        let row = |lags: &[f64], speed: f64, shape: &[f64]| {
            let terms = shape.iter().zip(lags).map(|(phi, lag)| phi * phi * lag * lag * lag / 12.0);
            terms.chain([-speed * speed * speed / cs2]).collect()
        };
        Self::with(row, directions, moments, weights, lattice)
    }

    /// Rows whose products with the weights are the rates of decay over `(τ − ½) k²`. They have no entry for `α`.
    pub fn damping(moments: &Matrix<f64>, weights: &[f64], lattice: &Lattice) -> Option<Self> {
        let row = |lags: &[f64], _, shape: &[f64]| {
            shape.iter().zip(lags).map(|(phi, lag)| phi * phi * lag * lag).collect()
        };
        Self::with(row, &all_directions(lattice), moments, weights, lattice)
    }

    /// The rows that `of_wave` makes from `c·n − v`, `v` and `φ`.
    fn with(
        of_wave: impl Fn(&[f64], f64, &[f64]) -> Vec<f64>,
        directions: &[Direction],
        moments: &Matrix<f64>,
        weights: &[f64],
        lattice: &Lattice,
    ) -> Option<Self> {
        let mut rows = Self { fastest: Vec::new(), slower: Vec::new() };
        for &direction in directions {
            let speeds = along(lattice, direction);
            let row = |speed: f64, shape: &[f64]| {
                of_wave(&speeds.iter().map(|c| c - speed).collect::<Vec<_>>(), speed, shape)
            };
            let all = waves(moments, weights, &speeds)?;
            rows.fastest.push(row(all[0].speed, &all[0].shape));
            let inner = all.get(1..all.len() - 1).unwrap_or_default();
            rows.slower.extend(inner.iter().map(|wave| row(wave.speed, &wave.shape)));
            // Waves of one speed mix, so their blends count too.
            for pair in inner.windows(2).filter(|pair| pair[0].speed - pair[1].speed < 1e-9) {
                for sign in [1.0, -1.0] {
                    let blend = pair[0]
                        .shape
                        .iter()
                        .zip(&pair[1].shape)
                        .map(|(a, b)| (a + sign * b) * FRAC_1_SQRT_2);
                    rows.slower.push(row(pair[0].speed, &blend.collect::<Vec<_>>()));
                }
            }
        }
        Some(rows)
    }
}

/// The largest error among `rows`.
pub fn worst(rows: &[Vec<f64>], weights: &[f64]) -> f64 {
    rows.iter().map(|row| dot(row, weights).abs()).fold(0.0, f64::max)
}

/// `max |e|` over all directions, where `e` is the frequency error over `k³ cs`.
#[derive(Clone, Copy, Debug)]
pub struct PhaseErrors {
    /// For the fastest wave: sound.
    pub fastest: f64,
    /// For the slower ones: vortices, entropy.
    pub slower: f64,
}

fn rows_of(operator: &Operator<f64>) -> Option<ErrorRows> {
    let Operator { moments, weights, lattice, model, .. } = operator;
    let orientation = if model.is_euler() { Orientation::of(&model.u0) } else { Orientation::SAME };
    let directions: Vec<_> =
        all_directions(lattice).into_iter().map(|n| orientation.turned_back(n)).collect();
    ErrorRows::over(&directions, moments, weights, lattice, model.cs2)
}

/// The errors of `operator` once the time dispersion of `alpha` is removed, unless its waves cannot
/// be found. An `alpha` of zero removes nothing.
pub fn phase_errors(operator: &Operator<f64>, alpha: f64) -> Option<PhaseErrors> {
    let (rows, unknowns) = (rows_of(operator)?, [&operator.weights[..], &[alpha]].concat());
    let error = |rows| worst(rows, &unknowns) / operator.model.cs2.sqrt();
    Some(PhaseErrors { fastest: error(&rows.fastest), slower: error(&rows.slower) })
}

/// The `α` that leaves the fastest wave of `operator` the least error, to ten decimals.
pub fn best_alpha(operator: &Operator<f64>) -> Option<f64> {
    let q = operator.weights.len();
    let lines: Vec<_> = rows_of(operator)?
        .fastest
        .iter()
        .map(|row| (dot(row, &operator.weights), row[q]))
        .collect();
    let error = |alpha: f64| {
        lines.iter().map(|(plain, slope)| (plain + alpha * slope).abs()).fold(0.0, f64::max)
    };
    // The error is convex, so the worse third of an interval can be dropped.
    let (mut low, mut high) = (-LARGEST_ALPHA, LARGEST_ALPHA);
    for _ in 0..70 {
        let third = (high - low) / 3.0;
        if error(low + third) < error(high - third) { high -= third } else { low += third }
    }
    Some((low * 1e10).round() / 1e10 + 0.0)
}
