//! What happens to cells besides streaming, each kind in a file of its own, and the solver that
//! hands them to the stepper.
//!
//! This crate is internal to stablb: its items change without notice.
#![allow(missing_docs)]
#![forbid(unsafe_code)]

pub mod block;
mod damped;
pub mod hooks;
pub mod layers;
pub mod local;
mod marked;
pub mod matched;
pub mod material;
mod samples;
pub mod solver;
mod sources;
pub mod stages;
#[cfg(test)]
mod tests;
mod totalling;
pub mod totals;
mod uniform;
pub mod walls;
