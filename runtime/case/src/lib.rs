//! A wave problem in physical units: reading it, and putting it on the lattice.
//!
//! This crate is internal to stablb: its items change without notice.
#![allow(missing_docs)]
#![forbid(unsafe_code)]

pub mod boundary;
pub mod definition;
mod equations;
pub mod incident;
pub mod layout;
pub mod memory;
pub mod points;
pub mod read;
mod scales;
mod scheme;
pub mod sight;
pub mod stretch;
pub mod survey;
pub mod terms;
mod time;
pub mod track;

pub use stablb_sections::{field, identity, parts, quantity, requests};
