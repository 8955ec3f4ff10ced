//! The sections of a case that need only its grid and the names of its fields, and the digest of them all.
//!
//! This crate is internal to stablb: its items change without notice.
#![allow(missing_docs)]
#![forbid(unsafe_code)]

pub mod field;
pub mod identity;
pub mod initial;
pub mod output;
pub mod parts;
pub mod probes;
pub mod quantity;
pub mod requests;
pub mod sources;
