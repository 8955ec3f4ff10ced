//! The medium of a case.

pub mod read;
pub mod reference;
mod table;
pub mod varying;
