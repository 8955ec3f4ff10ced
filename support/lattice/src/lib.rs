//! What the generator, the kernels and the stepper share: velocity sets, and a basis and its
//! collision as plain tables of `f64`.
//!
//! This crate is internal to stablb: its items change without notice.
#![forbid(unsafe_code)]

mod basis;
mod builtin;
mod coefficients;
mod collision;
mod constants;
mod form;
mod hash;
mod lattice;
pub mod limits;
mod orthonormal;
mod packed;
mod symmetry;

pub use basis::{Basis, Scaling};
pub use builtin::NAMES;
pub use coefficients::Coefficients;
pub use collision::Collision;
pub use constants::Constants;
pub use form::Form;
pub use hash::hash;
pub use lattice::{CUSTOM, Lattice, Velocity};
pub use orthonormal::{orthonormal_in_single_precision, rate_in_single_precision};
pub use packed::Packed;
pub use symmetry::{Symmetry, symmetries};
