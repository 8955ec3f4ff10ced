//! Hu's perfectly matched layer, for a medium at rest or a flow along one axis. It has no energy proof.
//!
//! `docs/method.md` gives the equations. The layer keeps the first and the second integral over time
//! of `v = (ρ′, ρ0 u′)`. Their differences between neighbouring cells go to the right-hand side, and the
//! terms in the fields themselves are its part of `D`.
//!
//! This crate is internal to stablb: its items change without notice.
#![allow(missing_docs)]
#![forbid(unsafe_code)]

mod arithmetic;
mod halo;
mod integral;
pub mod profile;
mod span;
mod state;
pub mod surroundings;
pub mod term;
