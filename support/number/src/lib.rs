//! Numbers and polynomials, in floating-point or exact arithmetic.
//!
//! This crate is internal to stablb: its items change without notice.
#![forbid(unsafe_code)]

mod closest;
mod lagrange;
mod number;
mod polynomial;

pub use closest::closest_vector;
pub use lagrange::lagrange_weight;
pub use number::{
    Number, dot, largest, least, rounded, shortest_within, significant, sum, tidy, tuple,
};
pub use polynomial::Polynomial;
