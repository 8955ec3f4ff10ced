//! What happens to a cell between two steps of streaming:
//!
//! ```text
//! w = (I + D/2)⁻¹ (Vᵀ g + s),    g ← 2 V w − g
//! ```
//!
//! *Terms* add to `D` and to the right-hand side `s`, and *observers* read the fields `w`. Nothing here
//! knows which equations these are.
//!
//! This crate is internal to stablb: its items change without notice.
#![allow(missing_docs)]
#![forbid(unsafe_code)]

pub mod bases;
pub mod block;
pub mod cloud;
mod damping;
mod dense;
pub mod estimate;
pub mod halo;
pub mod incident;
mod kernels;
pub mod layers;
mod links;
mod marked;
pub mod observers;
mod pipeline;
mod present;
mod reflections;
mod solve;
pub mod solver;
pub mod sources;
pub mod store;
pub mod table;
mod tables;
pub mod term;
pub mod visit;
pub mod warping;
mod work;
