//! A case as a value.

use stablb_codegen::{Precision, Scheme};

use super::grid::Grid;
use super::identity::Identity;
use super::parts::{Initial, Output, Probe, Side, Source, Stated};

/// A case that has been read and checked, with its scheme derived.
#[derive(Clone, Debug)]
pub struct Case {
    pub(crate) sound_speed: f64,
    pub(crate) density: f64,
    pub(crate) grid: Grid,
    pub(crate) end: Stated<f64>,
    pub(crate) scheme: Scheme,
    pub(crate) precision: Precision,
    /// Whether the time dispersion is removed.
    pub(crate) is_corrected: bool,
    pub(crate) initial: Initial,
    pub(crate) sides: [[Side; 2]; 3],
    pub(crate) sources: Vec<Source>,
    pub(crate) probes: Vec<Probe>,
    pub(crate) output: Output,
    pub(crate) identity: Identity,
    /// The files that it was read from.
    pub(crate) inputs: Vec<std::path::PathBuf>,
}

impl Case {
    /// Whether its layers are perfectly matched. Either all are, or none.
    pub(crate) fn is_matched(&self) -> bool {
        self.sides.iter().flatten().any(|side| side.is_matched)
    }
}
