//! An ordered set of velocities.

use std::fmt;

use stablb_number::tuple;

/// A velocity in cells a step. Components past the dimension are zero.
pub type Velocity = [i32; 3];

/// The name of every lattice that is not built in.
pub const CUSTOM: &str = "custom";

/// An ordered list of velocities in one to three dimensions. Only a model of equations may repeat any.
#[derive(Clone, Debug, PartialEq)]
pub struct Lattice {
    /// A built-in name, or `CUSTOM`.
    pub name: String,
    /// The number of space dimensions.
    pub dimension: usize,
    /// The velocities, in the order of the populations.
    pub velocities: Vec<Velocity>,
}

impl Lattice {
    /// The number of velocities.
    #[inline]
    pub fn q(&self) -> usize {
        self.velocities.len()
    }

    /// The velocities without their padding.
    pub fn list(&self) -> Vec<Vec<i32>> {
        self.velocities.iter().map(|c| c[..self.dimension].to_vec()).collect()
    }

    /// Velocity `index` as text.
    pub fn label(&self, index: usize) -> String {
        tuple(&self.velocities[index][..self.dimension])
    }

    /// The index of a velocity.
    pub fn index_of(&self, velocity: Velocity) -> Option<usize> {
        self.velocities.iter().position(|&c| c == velocity)
    }

    /// The population with this `velocity` that corresponds to `index`. Where velocities repeat, the first goes with the first, and so on.
    pub fn counterpart(&self, index: usize, velocity: Velocity) -> Option<usize> {
        let earlier =
            self.velocities[..index].iter().filter(|&&c| c == self.velocities[index]).count();
        (0..self.q()).filter(|&other| self.velocities[other] == velocity).nth(earlier)
    }

    /// The index of the velocity opposite to `index`.
    pub fn opposite(&self, index: usize) -> Option<usize> {
        self.counterpart(index, self.velocities[index].map(|c| -c))
    }

    /// Whether every velocity has an opposite.
    pub fn has_all_opposites(&self) -> bool {
        (0..self.q()).all(|index| self.opposite(index).is_some())
    }

    /// The index of velocity `index` with its component along `axis` reversed.
    pub fn mirrored(&self, index: usize, axis: usize) -> Option<usize> {
        let mut velocity = self.velocities[index];
        velocity[axis] *= -1;
        self.counterpart(index, velocity)
    }

    /// Whether any velocity has several populations.
    pub fn repeats(&self) -> bool {
        (1..self.q()).any(|index| self.velocities[..index].contains(&self.velocities[index]))
    }

    /// How many cells a population can move along `axis` in a step.
    pub fn reach(&self, axis: usize) -> usize {
        self.velocities.iter().map(|c| c[axis].unsigned_abs() as usize).max().unwrap_or(0)
    }

    /// The x component of each velocity.
    pub fn speeds(&self) -> Vec<i32> {
        self.velocities.iter().map(|c| c[0]).collect()
    }

    /// The rows of the moments `1` and `c`, which the Euler equations conserve.
    pub fn density_and_momentum(&self) -> Vec<Vec<f64>> {
        let component = |axis: usize| self.velocities.iter().map(|c| c[axis].into()).collect();
        [vec![1.0; self.q()]].into_iter().chain((0..self.dimension).map(component)).collect()
    }

    /// The reach along each axis.
    pub fn reaches(&self) -> [usize; 3] {
        [0, 1, 2].map(|axis| self.reach(axis))
    }

    /// Whether the two differ in their order at most.
    pub fn has_the_velocities_of(&self, other: &Self) -> bool {
        (self.dimension, self.q()) == (other.dimension, other.q())
            && other.velocities.iter().all(|c| self.velocities.contains(c))
    }
}

impl fmt::Display for Lattice {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        if self.repeats() {
            write!(out, "D{}Q{} with repeated velocities", self.dimension, self.q())
        } else if self.name == CUSTOM {
            write!(out, "a custom D{}Q{}", self.dimension, self.q())
        } else {
            out.write_str(&self.name)
        }
    }
}
