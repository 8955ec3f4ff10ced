//! The bodies of a case.

pub mod all;
pub mod read;
mod shape;
mod wall;
