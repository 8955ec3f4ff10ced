//! Checkpoints: a header, and named sections of values on the grid. `docs/results.md` gives the format.
//!
//! Each rank writes a file of its own, since a network file system may lose what several machines
//! write to one. The checksum is a sum over values, so any number of ranks can read them back.

pub mod header;
mod places;
pub mod read;
pub mod write;
