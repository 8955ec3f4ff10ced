//! What a run writes. Fields go to disk a slab at a time, and a file appears only once it is whole.
//!
//! This crate is internal to stablb: its items change without notice.
#![allow(missing_docs)]
#![forbid(unsafe_code)]

mod animation;
pub mod checkpoint;
pub mod draft;
pub mod fields;
pub mod frames;
pub mod geometry;
pub mod names;
pub mod npz;
mod pictures;
mod plane;
pub mod probe_file;
pub mod probes;
pub mod signals;
pub mod stencil;
mod vtk;
mod walls;
pub mod wav;
