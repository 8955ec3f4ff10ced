//! A derived operator, reduced to what it takes to run it.

use crate::constants::Constants;
use crate::hash::hash;
use crate::lattice::Lattice;

/// The collision `f ← f + (Λ Cᵀ (C Λ Cᵀ)⁻¹ C f − f)/τ`, with `Λ = diag λ`. Matrices are lists of rows.
#[derive(Clone, Debug)]
pub struct Collision {
    /// The velocities.
    pub lattice: Lattice,
    /// `λ`, one weight a velocity.
    pub weights: Vec<f64>,
    /// The relaxation time.
    pub tau: f64,
    /// `C`: one row a conserved moment, one column a velocity.
    pub moments: Vec<Vec<f64>>,
    /// `(C Λ Cᵀ)⁻¹`.
    pub gram_inverse: Vec<Vec<f64>>,
    /// `Λ Cᵀ (C Λ Cᵀ)⁻¹`: for each population, its share of each conserved moment at equilibrium.
    pub equilibrium: Vec<Vec<f64>>,
    /// The background flow in lattice units.
    pub u0: Vec<f64>,
    /// The squared lattice sound speed.
    pub cs2: f64,
    /// Whether the model is the isothermal Euler equations, whose moments are `ρ′` and `j`.
    pub is_euler: bool,
}

impl Collision {
    /// The number of conserved moments.
    pub fn conserved(&self) -> usize {
        self.moments.len()
    }

    /// The same collision with its population `order[k]` in place `k`.
    pub fn reordered(&self, order: &[usize]) -> Self {
        assert!(self.weights.len() == order.len(), "the tables differ in size");
        fn pick<V: Clone>(values: &[V], order: &[usize]) -> Vec<V> {
            order.iter().map(|&index| values[index].clone()).collect()
        }
        Self {
            lattice: Lattice {
                velocities: pick(&self.lattice.velocities, order),
                ..self.lattice.clone()
            },
            weights: pick(&self.weights, order),
            moments: self.moments.iter().map(|row| pick(row, order)).collect(),
            equilibrium: pick(&self.equilibrium, order),
            ..self.clone()
        }
    }

    /// Whether the velocities and their weights are the same when mirrored along `axis`.
    pub fn is_symmetric(&self, axis: usize) -> bool {
        let same = |i: usize, j: usize| (self.weights[i] / self.weights[j] - 1.0).abs() < 1e-12;
        (0..self.lattice.q()).all(|i| self.lattice.mirrored(i, axis).is_some_and(|j| same(i, j)))
    }

    /// Whether the mean velocity under the weights is `u0`, so that the energy is the acoustic one, as
    /// local terms need. Only in one dimension do the conditions leave that open.
    pub fn has_mean_flow(&self) -> bool {
        let mean = |axis: usize| {
            self.lattice
                .velocities
                .iter()
                .zip(&self.weights)
                .map(|(c, weight)| f64::from(c[axis]) * weight)
                .sum::<f64>()
        };
        self.u0.iter().enumerate().all(|(axis, own)| (mean(axis) - own).abs() < 1e-9)
    }

    /// What bounce-back multiplies the opposite of `population` by, so that it keeps its energy.
    pub fn bounce_factor(&self, population: usize) -> f64 {
        let opposite = self.lattice.opposite(population).unwrap_or(population);
        (self.weights[population] / self.weights[opposite]).sqrt()
    }

    /// The numbers of a kernel whose values have this many bytes.
    pub fn constants(&self, bytes: usize) -> Constants {
        let omega = 1.0 / self.tau;
        let gains = self.weights.iter().map(|weight| omega * weight).collect();
        let constants =
            Constants { keep: 1.0 - omega, gains, gram_inverse: self.gram_inverse.clone() };
        if bytes == 8 {
            return constants;
        }
        let single = |row: &Vec<f64>| row.iter().map(|&entry| f64::from(entry as f32)).collect();
        constants.in_single_precision(&self.moments.iter().map(single).collect::<Vec<_>>())
    }

    /// A hash that tells operators apart. Emitted files carry it.
    pub fn fingerprint(&self) -> u64 {
        let velocities = self.lattice.velocities.iter().flatten().map(|&c| f64::from(c));
        let numbers = self.weights.iter().chain(self.moments.iter().flatten()).chain(&self.u0);
        let scalars = [self.tau, self.cs2, f64::from(self.is_euler)];
        hash(velocities.chain(numbers.copied()).chain(scalars).flat_map(f64::to_le_bytes))
    }
}
