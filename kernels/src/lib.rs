//! The collision kernels of stablb's stepper, for every instruction set, chosen at run time.
//!
//! This crate is internal to stablb: its items change without notice.
#![doc(hidden)]

#[cfg(target_arch = "aarch64")]
mod arm;
pub mod baked;
mod cells;
mod compiled;
mod dense;
mod entries;
pub mod forms;
mod general;
#[cfg(any(target_arch = "x86_64", target_arch = "aarch64"))]
mod intrinsics;
mod isa;
mod kernel;
mod loops;
mod packed;
mod real;
mod simd;
mod sparse;
mod stretch;
#[cfg(any(target_arch = "x86_64", target_arch = "aarch64"))]
mod twice;
mod unrolled;
mod vector;
#[cfg(target_arch = "x86_64")]
mod x86;

pub use compiled::{Compiled, Kind, Scope};
pub use isa::Isa;
pub use kernel::{Kernel, register_baked};
pub use loops::Loops;
pub use real::Real;
pub use simd::{Simd, prefetch};
pub use stablb_lattice::Form;
pub use stretch::{Damping, Operands, Roots, SPEEDS, Stretch, speed_index, wrapped};
pub use vector::{Vector, Vectorised, Work};
