//! The states that a family is fitted for.

use std::fmt;

use stablb_lattice::{Lattice, symmetries};

use crate::conditions::Conditions;
use crate::symmetry::Group;
use crate::vectors::dot;

/// The states in a box whose flow is no faster than some speed.
#[derive(Clone, Debug, PartialEq)]
pub struct Range {
    /// The least and the greatest of each part of the state.
    pub ends: Vec<[f64; 2]>,
    pub fastest_flow: f64,
}

impl Range {
    pub fn dimension(&self) -> usize {
        self.ends.len() - 1
    }

    pub fn middle(&self) -> Vec<f64> {
        self.ends.iter().map(|[low, high]| 0.5 * (low + high)).collect()
    }

    /// Half of each side of the box.
    pub fn radii(&self) -> Vec<f64> {
        self.ends.iter().map(|[low, high]| 0.5 * (high - low)).collect()
    }

    /// What the offset of each part from the middle is multiplied by, to lie from −1 to 1. It is zero if the part is fixed.
    pub fn scales(&self) -> Vec<f64> {
        let scale = |radius: f64| if radius > 0.0 { radius.recip() } else { 0.0 };
        self.radii().into_iter().map(scale).collect()
    }

    /// Those scaled offsets of `state`, which are the variables of the polynomial.
    pub fn variables(&self, state: &[f64]) -> Vec<f64> {
        let parts = state.iter().zip(self.middle()).zip(self.scales());
        parts.map(|((part, middle), scale)| (part - middle) * scale).collect()
    }

    /// The state with these `variables`, with its flow slowed down if that is too fast.
    pub fn state(&self, variables: &[f64]) -> Vec<f64> {
        let parts = variables.iter().zip(self.middle()).zip(self.radii());
        let mut state: Vec<f64> =
            parts.map(|((variable, middle), radius)| middle + variable * radius).collect();
        // It moves towards the slowest flow of the box, so that it stays within that.
        let slowest: Vec<f64> =
            self.ends[1..].iter().map(|&[low, high]| 0f64.clamp(low, high)).collect();
        let way: Vec<f64> = state[1..].iter().zip(&slowest).map(|(a, b)| a - b).collect();
        let (square, along) = (dot(&way, &way), dot(&way, &slowest));
        let room = (self.fastest_flow * self.fastest_flow - dot(&slowest, &slowest)).max(0.0);
        if square + 2.0 * along > room {
            let share = ((along * along + square * room).sqrt() - along) / square;
            (1..state.len()).for_each(|k| state[k] = slowest[k - 1] + share * way[k - 1]);
        }
        state
    }

    /// So many states that are spread over it, more densely near its faces, where a polynomial is worst.
    pub fn spread(&self, count: usize) -> Vec<Vec<f64>> {
        // The powers of this root of `x^(n + 1) = x + 1` step evenly through a cube of `n` dimensions.
        let radii = self.radii();
        let mut order: Vec<usize> = (0..radii.len()).filter(|&k| radii[k] > 0.0).collect();
        order.sort_by(|&a, &b| radii[b].total_cmp(&radii[a]));
        let root = (0..60).fold(2.0, |x, _| libm::pow(1.0 + x, 1.0 / (order.len() + 1) as f64));
        let state = |number: usize| {
            let (mut variables, mut step) = (vec![0.0; radii.len()], 1.0);
            for &k in &order {
                step /= root;
                let share = (0.5 + step * number as f64).fract();
                variables[k] = libm::cos(std::f64::consts::PI * share);
            }
            self.state(&variables)
        };
        (0..count).map(state).collect()
    }

    /// The states whose flow is fastest along one axis and slowest along the others, at each end of the sound speed.
    pub fn along_axes(&self) -> Vec<Vec<f64>> {
        let slowest: Vec<f64> =
            self.ends.iter().map(|&[low, high]| 0f64.clamp(low, high)).collect();
        let mut states: Vec<Vec<f64>> = Vec::new();
        for (k, end) in (1..self.ends.len()).flat_map(|k| self.ends[k].map(|end| (k, end))) {
            for sound_speed in self.ends[0] {
                let mut state = slowest.clone();
                (state[0], state[k]) = (sound_speed, end);
                state = self.state(&self.variables(&state));
                states.extend((!states.contains(&state)).then_some(state));
            }
        }
        states
    }

    /// The corners of the box.
    pub fn corners(&self) -> Vec<Vec<f64>> {
        let mut corners: Vec<Vec<f64>> = Vec::new();
        for number in 0..1usize << self.ends.len() {
            let sign = |k: usize| if number >> k & 1 == 1 { 1.0 } else { -1.0 };
            let corner = self.state(&(0..self.ends.len()).map(sign).collect::<Vec<_>>());
            corners.extend((!corners.contains(&corner)).then_some(corner));
        }
        corners
    }

    /// The turns and mirrors that keep it and `lattice`.
    pub(crate) fn group(&self, lattice: &Lattice) -> Group {
        let (mut all, radii) = (symmetries(lattice, &self.middle()[1..]), self.radii());
        all.retain(|symmetry| {
            (0..self.dimension()).all(|axis| radii[1 + symmetry.axes[axis].0] == radii[1 + axis])
        });
        Group(all)
    }
}

impl fmt::Display for Range {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let text = |[low, high]: &[f64; 2]| {
            if low == high { format!("{low}") } else { format!("{low} to {high}") }
        };
        let texts: Vec<_> = self.ends.iter().map(text).collect();
        write!(out, "sound speed {}, flow ({})", texts[0], texts[1..].join(", "))
    }
}

/// The conditions at `state`, if the reference has this sound `speed` in cells a step.
pub fn conditions<'a>(lattice: &'a Lattice, state: &[f64], speed: f64) -> Conditions<'a> {
    let flow: Vec<f64> = state[1..].iter().map(|part| part * speed).collect();
    Conditions::euler(lattice, &flow, state[0] * speed)
}
