//! What a case has in space: its grid, the arrays on it, its medium or its model, and its bodies.
//!
//! This crate is internal to stablb: its items change without notice.
#![allow(missing_docs)]
#![forbid(unsafe_code)]

pub mod bodies;
mod cache;
pub mod grid;
pub mod limits;
pub mod medium;
pub mod model;
mod npy;
pub mod npz;
pub mod positions;
pub mod projection;
pub mod shapes;
pub mod stated;
pub mod surroundings;
pub mod values;
