//! The collisions that `build.rs` prints for the built-in lattices.

use crate::cells::{Cells, Collide, Shape};
use crate::compiled::{Compiled, Scope};
use crate::forms;
use crate::loops::Loops;
use crate::real::Real;
use crate::simd::Simd;

include!(concat!(env!("OUT_DIR"), "/unrolled.rs"));
