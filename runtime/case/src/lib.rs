//! A wave problem in physical units: reading it, and putting it on the lattice.
//!
//! This crate is internal to stablb: its items change without notice.
#![allow(missing_docs)]
#![forbid(unsafe_code)]

pub mod boundary;
pub mod definition;
mod equations;
pub mod field;
pub mod identity;
pub mod incident;
pub mod layout;
pub mod memory;
pub mod parts;
pub mod points;
mod probes;
pub mod quantity;
pub mod read;
pub mod requests;
mod scales;
mod scheme;
mod sections;
pub mod sight;
mod sources;
pub mod stretch;
pub mod survey;
pub mod terms;
mod time;
pub mod track;
