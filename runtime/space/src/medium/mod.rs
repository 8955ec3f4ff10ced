//! The medium of a case.

mod axes;
mod beyond;
pub mod cells;
pub mod ranges;
pub mod read;
pub mod reference;
pub mod table;
pub mod varying;
