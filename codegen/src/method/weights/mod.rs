//! Finding positive weights that meet the conditions.

pub mod accurate;
mod cuts;
mod linear;
pub mod paper;
pub mod rule;
mod settle;
mod simplex;
mod symmetry;
