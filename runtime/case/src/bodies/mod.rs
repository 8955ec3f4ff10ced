//! The bodies of a case.

pub mod all;
pub mod mirrors;
mod narrow;
pub mod read;
mod shape;
mod wall;
