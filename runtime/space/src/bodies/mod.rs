//! The bodies of a case.

pub mod all;
mod array;
mod flow;
pub mod mirrors;
mod narrow;
pub mod read;
mod shape;
mod wall;
