//! The bodies of a case.

pub mod all;
mod narrow;
pub mod read;
mod shape;
mod wall;
