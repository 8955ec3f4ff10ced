//! What a term `D` in `w_t + … + D w = 0` does to the energy.

use std::fmt;

use stablb_number::significant;

use crate::matrix::Matrix;
use crate::spectral::least_eigenvalue;
pub use crate::spectral::part;

/// Beside the entries that it is the sum of, so small a symmetric part is rounding.
const DUST: f64 = 1e-11;

/// They are ordered from the best to the worst.
#[derive(Clone, Copy, Debug, PartialEq, PartialOrd, serde::Serialize, serde::Deserialize)]
pub enum Balance {
    Conserved,
    CannotGrow,
    /// The energy grows no faster than `exp(2 rate t)`.
    Grows(f64),
}

impl Balance {
    pub fn of(term: &Matrix<f64>) -> Self {
        let loss = part(term, 1.0);
        if loss.iter().all(|&entry| entry == 0.0) {
            return Self::Conserved;
        }
        Some(-least_eigenvalue(&loss))
            .filter(|&rate| rate > DUST * loss.amax())
            .map_or(Self::CannotGrow, Self::Grows)
    }

    #[must_use]
    pub fn worse(self, other: Self) -> Self {
        if other > self { other } else { self }
    }

    /// That of a term for one step, over a step of this length `dt`. The trapezoidal rule multiplies a field by `(2 + r)/(2 − r)` at most.
    #[must_use]
    pub fn over(self, dt: f64) -> Self {
        if let Self::Grows(rate) = self {
            Self::Grows(2.0 * libm::atanh(0.5 * rate) / dt)
        } else {
            self
        }
    }

    pub fn rate(self) -> f64 {
        if let Self::Grows(rate) = self { rate } else { 0.0 }
    }
}

impl fmt::Display for Balance {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Conserved => out.write_str("is conserved"),
            Self::CannotGrow => out.write_str("cannot grow"),
            // Raised a little, so that the figure shown is still a bound.
            Self::Grows(rate) => {
                write!(out, "grows no faster than exp({} t)", significant(2.012 * rate, 3))
            }
        }
    }
}

/// `term` without the rounding in its symmetric part.
pub fn cleaned(term: &Matrix<f64>) -> Matrix<f64> {
    let floor = 1e-3 * DUST * term.amax();
    let is_dust = |a: usize, b: usize| {
        (term[(a, b)] + term[(b, a)]).abs()
            <= floor + DUST * term[(a, b)].abs().max(term[(b, a)].abs())
    };
    term.map_with_location(
        |a, b, entry| if is_dust(a, b) { 0.5 * (entry - term[(b, a)]) } else { entry },
    )
}

/// Adds to the losses of `term` what keeps them from turning negative if each entry is rounded by this `share` of the largest.
/// Losses that are field by field need nothing.
pub fn pad(term: &mut Matrix<f64>, share: f64) {
    let (loss, unit) = (part(term, 1.0), share * term.amax());
    for field in 0..term.nrows() {
        let shared = (0..term.nrows())
            .filter(|&other| other != field && loss[(field, other)] != 0.0)
            .count();
        term[(field, field)] += unit * (shared + usize::from(shared > 0)) as f64;
    }
}
