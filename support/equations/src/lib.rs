//! Any linear wave equation, `u_t + Σ B_a ∂_a u + C u = 0`, from its text to its symmetric form.
//!
//! If a positive `S = RᵀR` makes every `S B_a` symmetric, then `uᵀS u` is the energy, and the fields `w = R u` have the symmetric fluxes
//! `A_a = R B_a R⁻¹` that a basis can be fitted to. The stages are `definition` → `system` → `symmetriser` → `symmetric` → `scaled`.
//!
//! This crate is internal to stablb: its items change without notice.
#![forbid(unsafe_code)]
#![allow(missing_docs)]

pub mod balance;
mod definite;
pub mod definition;
pub mod local;
pub mod matrix;
pub mod scaled;
mod spectral;
pub mod structure;
pub mod symmetric;
pub mod symmetriser;
pub mod system;
