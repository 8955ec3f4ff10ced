//! The transmission loss between two sections of a duct.

mod leak;
mod section;
pub mod waves;
