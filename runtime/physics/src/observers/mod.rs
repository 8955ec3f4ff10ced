//! Observers read the fields while the cells are in the cache, and change nothing.

mod by_row;
pub mod maps;
pub mod observer;
pub mod samples;
pub mod sums;
pub mod taps;
pub mod transforms;
