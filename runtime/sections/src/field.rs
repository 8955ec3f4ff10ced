//! The fields of a case, by name.

use std::sync::{Mutex, PoisonError};

/// An axis of the grid.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[allow(missing_docs)]
pub enum Axis {
    X,
    Y,
    Z,
}

/// A perturbation of the medium, in the units of the case.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Field {
    /// `p`.
    Pressure,
    /// `rho`, which is the pressure over the square of the sound speed.
    Density,
    /// `ux`, `uy` or `uz`.
    Velocity(Axis),
    /// One of a model, with its number and its name.
    #[doc(hidden)]
    Model(u8, &'static str),
}

impl Field {
    /// Those of sound with this many axes, in the order of all output.
    #[doc(hidden)]
    pub fn all(dimension: usize) -> impl Iterator<Item = Self> {
        let velocities = [Axis::X, Axis::Y, Axis::Z].map(Self::Velocity);
        [Self::Pressure, Self::Density].into_iter().chain(velocities).take(2 + dimension)
    }

    /// The number of the solver's field that stands for it, and what a unit of that is in this medium.
    #[doc(hidden)]
    #[inline]
    pub fn unit(self, sound_speed: f64, density: f64) -> (usize, f64) {
        match self {
            Self::Model(number, _) => (number.into(), 1.0),
            Self::Density => (0, 1.0),
            Self::Pressure => (0, sound_speed * sound_speed),
            Self::Velocity(axis) => (axis as usize + 1, sound_speed / density),
        }
    }

    /// The factor on that unit where the medium is so many times the reference.
    #[doc(hidden)]
    #[inline]
    pub fn scale(self, sound_speed: f64, density: f64) -> f64 {
        match self {
            Self::Pressure => sound_speed * density.sqrt(),
            Self::Model(..) => 1.0,
            Self::Density => density.sqrt() / sound_speed,
            Self::Velocity(_) => density.sqrt().recip(),
        }
    }

    #[doc(hidden)]
    pub fn name(self) -> &'static str {
        match self {
            Self::Pressure => "p",
            Self::Density => "rho",
            Self::Velocity(axis) => ["ux", "uy", "uz"][axis as usize],
            Self::Model(_, name) => name,
        }
    }
}

/// `name` for the rest of the program, as results promise their names. Each distinct one is stored once.
pub fn lasting(name: &str) -> &'static str {
    static NAMES: Mutex<Vec<&str>> = Mutex::new(Vec::new());
    let mut names = NAMES.lock().unwrap_or_else(PoisonError::into_inner);
    names.iter().copied().find(|known| *known == name).unwrap_or_else(|| {
        names.push(String::from(name).leak());
        names[names.len() - 1]
    })
}
