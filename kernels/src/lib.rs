//! The collision kernels of stablb's stepper, for every instruction set, chosen at run time.
//!
//! This crate is internal to stablb: its items change without notice.
#![doc(hidden)]

mod general;
mod isa;
mod lanes;
mod row;
mod table;

pub use isa::Isa;
pub use lanes::{Real, prefetch};
pub use row::{Damping, Row, SPEEDS, speed_index, wrapped};
pub use table::{Kernel, Kind};
