//! The layer behind an open face. It stretches space, so that waves slow down and shorten until relaxation removes them.
//!
//! This crate has the layer's profiles, what they reflect, and their fit to some waves. Only plain arithmetic and `libm` touch
//! them, so that every machine fits the same.
//!
//! This crate is internal to stablb: its items change without notice.
#![allow(missing_docs)]
#![forbid(unsafe_code)]

pub mod face;
pub mod fit;
pub mod profile;
mod scattering;
pub mod wave;
