//! Branches in parallel, behind one mass in series, stepped by the midpoint rule. Time is in steps.
//!
//! The state is the velocity of that mass, and the velocity and displacement of each branch. With a bar for the mean over
//! a step, the energy `M u² + Σ (m v² + k x²)` changes by `2 p̄ ū − 2 Σ r v̄²`. So the wall gives back no more than it took.

use crate::branch::Branch;

/// A softer branch gets more resistance. It is as good as a free surface already, and rounding would swamp its state.
const SOFTEST: f64 = 1e-3;

/// A branch, whose mean velocity is `conductance (q + 2 m v − k x)` under the pressure `q`.
#[derive(Clone, Copy, Debug)]
struct Stepped {
    twice_mass: f64,
    stiffness: f64,
    conductance: f64,
}

impl Stepped {
    #[inline(always)]
    fn mean(&self, pressure: f64, [v, x]: [f64; 2]) -> f64 {
        self.conductance * (pressure + self.twice_mass * v - self.stiffness * x)
    }
}

#[derive(Clone, Debug)]
pub struct Circuit {
    branches: Vec<Stepped>,
    conductance: f64,
}

impl Circuit {
    pub fn new(branches: &[Branch]) -> Self {
        let stepped = |&Branch { mass, resistance, stiffness }: &Branch| Stepped {
            twice_mass: 2.0 * mass,
            stiffness,
            conductance: (2.0 * mass + resistance + 0.5 * stiffness).max(SOFTEST).recip(),
        };
        let branches: Vec<_> = branches.iter().map(stepped).collect();
        Self { conductance: branches.iter().map(|branch| branch.conductance).sum(), branches }
    }

    /// The number of values in its state.
    pub fn values(&self) -> usize {
        1 + 2 * self.branches.len()
    }

    /// `ū` is this times `p̄`, plus the `history`, if the series has this `mass`.
    #[inline(always)]
    pub fn conductance(&self, mass: f64) -> f64 {
        self.conductance / (1.0 + 2.0 * mass * self.conductance)
    }

    /// `ū` in the next step from `state`, if there were no pressure.
    #[inline(always)]
    pub fn history(&self, mass: f64, state: &[f64]) -> f64 {
        let branches = self.branches.iter().zip(state[1..].as_chunks().0);
        let of_branches: f64 = branches.map(|(branch, state)| branch.mean(0.0, *state)).sum();
        let inertia = 2.0 * mass * self.conductance;
        (inertia * state[0] + of_branches) / (1.0 + inertia)
    }

    /// Takes a step, in which the means of the `pressure` and of the `velocity` were these.
    #[inline(always)]
    pub fn advance(&self, mass: f64, pressure: f64, velocity: f64, state: &mut [f64]) {
        let on_branches = pressure - 2.0 * mass * (velocity - state[0]);
        // A value that has no mass or no spring is not used, and would drift.
        state[0] = if mass > 0.0 { 2.0 * velocity - state[0] } else { 0.0 };
        for (branch, state) in self.branches.iter().zip(state[1..].as_chunks_mut().0) {
            let mean = branch.mean(on_branches, *state);
            state[0] = if branch.twice_mass > 0.0 { 2.0 * mean - state[0] } else { 0.0 };
            state[1] += if branch.stiffness > 0.0 { mean } else { 0.0 };
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_energy_changes_by_the_work_less_what_the_dampers_take() {
        let mut random = fastrand::Rng::with_seed(31);
        for _ in 0..200 {
            let mut number = || if random.bool() { 5.0 * random.f64() } else { 0.0 };
            let mass = number();
            let branches = [0, 1, 2].map(|_| Branch {
                mass: number(),
                resistance: 0.0,
                stiffness: 0.01 + number(),
            });
            let resistance = number();
            let branches = branches.map(|branch| Branch { resistance, ..branch });
            let circuit = Circuit::new(&branches);
            let energy = |state: &[f64]| {
                let of_branch = |(branch, state): (&Branch, &[f64])| {
                    branch.mass * state[0].powi(2) + branch.stiffness * state[1].powi(2)
                };
                mass * state[0].powi(2)
                    + branches.iter().zip(state[1..].chunks(2)).map(of_branch).sum::<f64>()
            };
            let mut state = vec![0.0; circuit.values()];
            for _ in 0..50 {
                let (before, pressure) = (state.clone(), random.f64() - 0.5);
                let velocity = circuit.conductance(mass) * pressure + circuit.history(mass, &state);
                circuit.advance(mass, pressure, velocity, &mut state);
                let lost: f64 =
                    [2, 4, 6].iter().map(|&x| resistance * (state[x] - before[x]).powi(2)).sum();
                let change = 2.0 * (pressure * velocity - lost);
                assert!((energy(&state) - energy(&before) - change).abs() < 1e-9, "{branches:?}");
            }
        }
    }
}
