//! An incident plane wave. Within a box the populations hold the total field, and outside it the scattered one.
//!
//! A population that crosses the box gains or loses that of the wave. The wave is an exact solution of the scheme itself, and
//! not only of the equations, so next to nothing of it leaks out, however coarse the grid.

pub mod crossings;
mod modes;
pub mod wave;
