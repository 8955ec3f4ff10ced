//! Running a case: `settings` make a `plan`, which hands a `job` to the `simulation`.

mod answering;
mod correction;
mod finished;
mod folder;
mod initial;
mod job;
mod lock;
pub mod plan;
pub mod progress;
mod raw_probes;
mod recording;
mod report;
mod sections;
pub mod settings;
mod simulation;
pub mod solution;
mod start;
mod state;
pub mod summary;
mod watch;
