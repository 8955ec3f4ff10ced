//! A case as terms, in lattice units. Those of its boundaries are with their kinds.

pub(crate) mod bases;
pub(crate) mod bodies;
mod cloud;
pub mod drive;
pub(crate) mod impedance;
pub mod list;
mod medium;
mod model;
pub(crate) mod patches;
mod plane_waves;
mod sources;
