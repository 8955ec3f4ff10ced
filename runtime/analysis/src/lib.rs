//! The answers that a case asks for: the signals of its arrays, spectra, bands, a far field and a transmission loss.
//!
//! An `analysis` is planned with the run. A `recorder` takes its `columns` at each step, and at the end they become `answers` and `files`.
//!
//! This crate is internal to stablb: its items change without notice.
#![allow(missing_docs)]
#![forbid(unsafe_code)]

pub mod analysis;
pub mod answers;
pub mod arrays;
mod bands;
mod charts;
mod columns;
mod duct;
mod excitation;
pub mod far_field;
mod files;
pub mod recorder;
mod spectra;
mod truncation;
