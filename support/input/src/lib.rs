//! Reads what people type: bytes to text, and text to tables, TOML entries and expressions. Also
//! writes files whole or not at all.
//!
//! This crate is internal to stablb: its items change without notice.
#![forbid(unsafe_code)]

pub mod document;
pub mod error;
pub mod expression;
pub mod files;
pub mod formula;
mod heading;
pub mod interval;
pub mod limits;
mod line;
pub mod linear;
mod parser;
pub mod samples;
pub mod support;
pub mod table;
pub mod text;
mod units;
pub mod velocities;

pub use error::{InputError, Locate, Result};
