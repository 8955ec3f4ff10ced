//! The stepper: streaming and collision in place, vectorised, threaded and tiled in time.
//!
//! It knows nothing of acoustics. What happens to a cell reaches it through the trait in `hooks`.
//! `docs/architecture.md` draws the storage and the tiles.
//!
//! This crate is internal to stablb: its items change without notice.
#![allow(missing_docs)]

mod autotuner;
pub mod domain;
mod ends;
pub mod engine;
pub mod face;
mod halo;
pub mod hooks;
pub mod memory;
mod offsets;
mod order;
mod queue;
pub mod ring;
mod routes;
mod row_step;
pub mod state;
mod strips;
mod sweep;
mod tiles;
pub mod tuning;
