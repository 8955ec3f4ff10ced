//! A case as terms, in lattice units. Those of its boundaries are with their kinds.

mod bases;
pub(crate) mod bodies;
pub mod drive;
pub(crate) mod impedance;
pub mod list;
mod medium;
mod model;
pub(crate) mod patches;
mod sources;
