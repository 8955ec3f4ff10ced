//! What a run reports.

use serde::Serialize;
use stablb_output::signals::Level;

/// What a run did.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Summary {
    /// Whether it reached the end. If not, it was stopped, and left a checkpoint if it has a folder.
    pub finished: bool,
    /// The steps taken since time zero.
    pub steps: u64,
    /// The time reached.
    pub time: f64,
    /// Millions of cells updated a second, layers included, while stepping and recording probes.
    pub mlups: f64,
    /// The most memory that any one process held, where the system tells.
    pub peak_memory_bytes: Option<u64>,
    /// The pressure that full scale stands for in the WAV files, if there are any.
    pub wav_full_scale: Option<f64>,
    /// The level at each probe, once the run has finished.
    pub levels: Vec<Level>,
    /// What has gone wrong during the run, beyond the warnings of its plan.
    #[serde(rename = "run_warnings")]
    pub warnings: Vec<String>,
}
