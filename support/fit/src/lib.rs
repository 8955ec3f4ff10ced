//! Fitted moments. For equations `w_t + Σ A_a ∂_a w = 0` with symmetric matrices, any `V` with
//!
//! ```text
//! VᵀV = I,    Vᵀ diag(c_a) V = A_a
//! ```
//!
//! gives a scheme of second order whose collision `2VVᵀ − I` is a reflection. The freedom that is left is spent on accuracy.
//!
//! Here `V` is a flat list, row after row. Only loops and `libm` touch it, so its bits are the same on every machine.
//!
//! This crate is internal to stablb: its items change without notice.
#![forbid(unsafe_code)]
#![allow(missing_docs)]

pub mod band;
pub mod conditions;
mod descent;
pub mod directions;
mod early;
pub mod family;
pub mod objective;
pub mod search;
mod symmetry;
pub mod system;
mod vectors;
pub mod warp;
pub mod waves;
