//! The medium of a case.

mod axes;
mod beyond;
pub mod cells;
mod multigrid;
mod potential;
pub mod ranges;
pub mod read;
pub mod reference;
pub mod samples;
pub mod table;
pub mod varying;
