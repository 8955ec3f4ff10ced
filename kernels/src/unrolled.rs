//! The collisions that `build.rs` prints for the built-in lattices.

use crate::cells::{
    BY_ROW, Cells, Collide, DAMPED, MOMENTS, REFLECTING, RELAXING, UPDATE, takes_moments,
};
use crate::compiled::{Compiled, Scope};
use crate::loops::Loops;
use crate::real::Real;
use crate::simd::Simd;

include!(concat!(env!("OUT_DIR"), "/unrolled.rs"));
