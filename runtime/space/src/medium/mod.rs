//! The medium of a case.

mod axes;
mod beyond;
mod cache;
pub mod cells;
pub mod projection;
pub mod ranges;
pub mod read;
pub mod reference;
pub mod table;
pub mod varying;
