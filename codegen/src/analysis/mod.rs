//! How a scheme treats plane waves.

pub mod spectrum;
pub mod waves;
