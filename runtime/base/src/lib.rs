//! What every part of a run stands on: its errors, the machine, and the processes that share a grid,
//! which are one or the ranks of an MPI job.
//!
//! This crate is internal to stablb: its items change without notice.
#![allow(missing_docs)]
#![forbid(unsafe_code)]

pub mod caches;
pub mod error;
pub mod launch;
pub mod machine;
#[cfg(feature = "mpi")]
mod over_mpi;
pub mod partition;
pub mod ranks;
pub mod team;
pub mod threads;
