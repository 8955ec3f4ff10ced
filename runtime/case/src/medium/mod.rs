//! The medium of a case.

mod cache;
pub mod projection;
pub mod ranges;
pub mod read;
pub mod reference;
mod table;
pub mod varying;
