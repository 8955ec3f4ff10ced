//! Directions in which waves are tried.

use std::f64::consts::{PI, TAU};

use stablb_lattice::Lattice;
use stablb_number::dot;

/// A unit vector.
pub type Direction = [f64; 3];

/// About `count` directions spread evenly over the line, circle or sphere.
pub fn directions(dimension: usize, count: usize) -> Vec<Direction> {
    let around = |angle: f64, z: f64| {
        let radius = (1.0 - z * z).sqrt();
        [radius * libm::cos(angle), radius * libm::sin(angle), z]
    };
    let share = |index: usize| index as f64 / count as f64;
    let golden_angle = PI * (3.0 - 5f64.sqrt());
    match dimension {
        1 => vec![[1.0, 0.0, 0.0], [-1.0, 0.0, 0.0]],
        2 => (0..count).map(|i| around(TAU * share(i), 0.0)).collect(),
        _ => (0..count).map(|i| around(golden_angle * i as f64, 1.0 - share(2 * i + 1))).collect(),
    }
}

/// `c·n` for each velocity.
pub fn along(lattice: &Lattice, direction: Direction) -> Vec<f64> {
    lattice.velocities.iter().map(|c| dot(&c.map(f64::from), &direction)).collect()
}
