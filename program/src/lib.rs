//! Straight-line programs: the one form of an operator that every back end prints.
//!
//! This crate is apart from the generator so that the build script of the kernels, which prints
//! such programs too, need not compile a solver and a template engine first. It is internal to
//! stablb: its items change without notice.
#![forbid(unsafe_code)]

mod damping;
pub mod dense;
mod lower;
mod program;
mod stamp;
pub mod stepper;
mod value;
pub mod weighted;

pub use damping::{Relaxation, damp};
pub use lower::{Builder, Factor};
pub use program::{Binding, Program, Statement};
pub use stamp::Stamp;
pub use value::{Operation, Value};
