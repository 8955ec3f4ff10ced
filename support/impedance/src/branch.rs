//! A mass, a damper and a spring in series. The admittances of several such branches add.

use crate::Complex;

/// The impedance `mass s + resistance + stiffness / s`. With no negative number, it is passive.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Branch {
    pub mass: f64,
    pub resistance: f64,
    pub stiffness: f64,
}

impl Branch {
    /// The three parts of its impedance at `s = i omega`.
    pub fn parts(&self, omega: f64) -> [Complex; 3] {
        [
            Complex::new(0.0, self.mass * omega),
            Complex::new(self.resistance, 0.0),
            Complex::new(0.0, -self.stiffness / omega),
        ]
    }

    pub fn admittance(&self, omega: f64) -> Complex {
        // One without a damper has a pole, which must not become a NaN.
        (self.parts(omega).iter().sum::<Complex>() + 1e-30).inv()
    }

    /// The same with each of its three numbers times a factor.
    pub fn scaled(self, [of_mass, of_resistance, of_stiffness]: [f64; 3]) -> Self {
        Self {
            mass: self.mass * of_mass,
            resistance: self.resistance * of_resistance,
            stiffness: self.stiffness * of_stiffness,
        }
    }
}

/// That of `branches` in parallel.
pub fn admittance(branches: &[Branch], omega: f64) -> Complex {
    branches.iter().map(|branch| branch.admittance(omega)).sum()
}
