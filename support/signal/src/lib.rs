//! Signals in time: reading them, finding their spectra, and bringing them to the time step.
//!
//! This crate is internal to stablb: its items change without notice.
#![allow(missing_docs)]
#![forbid(unsafe_code)]

pub mod bands;
pub mod decay;
pub mod fourier;
pub mod low_pass;
pub mod read;
pub mod sampling;
pub mod spectrum;
pub mod stepped;
pub mod transform;
mod wav;
pub mod waveform;
