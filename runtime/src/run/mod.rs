//! Running a case: `settings` make a `plan`, which hands a `job` to the `simulation`.

mod contents;
mod correction;
mod finished;
mod folder;
mod job;
mod maps;
pub mod plan;
pub mod progress;
mod raw_probes;
mod recording;
mod report;
pub mod settings;
mod setup;
mod simulation;
pub mod solution;
mod start;
mod state;
pub mod summary;
mod watch;
