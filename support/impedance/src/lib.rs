//! The impedance of a wall: as people state it, and as passive branches that can be stepped in time.
//!
//! Time goes as `exp(+iωt)`, so a mass has a positive reactance. `z` is an impedance over the medium's `ρc`, and `y = 1/z`.
//!
//! This crate is internal to stablb: its items change without notice.
#![allow(missing_docs)]
#![forbid(unsafe_code)]

pub mod absorption;
pub mod branch;
pub mod circuit;
mod fit;
pub mod fitted;
pub mod material;
mod porous;
pub mod read;

pub type Complex = nalgebra::Complex<f64>;
