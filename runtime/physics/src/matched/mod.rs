//! Hu's perfectly matched layer, for a medium at rest or a flow along one axis. It has no energy proof.
//!
//! `docs/method.md` gives the equations. The layer keeps the first and the second integral over time
//! of `w = (ρ′, ρ0 u′)`. A step adds terms in their differences between neighbouring cells, and solves
//! for the terms in `w` itself.

mod halo;
mod integral;
pub mod layer;
pub mod profile;
mod span;
mod terms;
