//! From shapes to signed distances. It knows nothing of acoustics.
//!
//! Every shape is first cut by the lines through the centres of the cells, along each axis. The chords
//! are easy to join and to invert, and their ends sample the surface, to which distances are then
//! measured. Coordinates are in cells here, with the centre of the first cell at zero.
//!
//! This crate is internal to stablb: its items change without notice.
#![allow(missing_docs)]
#![forbid(unsafe_code)]

pub mod chords;
mod crossing;
mod disc;
pub mod distance;
pub mod features;
pub mod implicit;
pub mod margins;
pub mod mask;
pub mod mesh_file;
pub mod narrow;
mod nesting;
pub mod places;
pub mod rays;
mod rim;
pub mod shells;
pub mod slots;
pub mod solids;
