//! The bodies of a case.

pub mod all;
mod array;
mod flow;
mod kind;
mod mesh;
pub mod mirrors;
mod narrow;
pub mod read;
pub mod rigid;
mod shape;
pub mod wall;
