//! A case as a value.

use std::sync::Arc;

use stablb_codegen::{Precision, Scheme};

use super::bodies::all::Bodies;
use super::grid::{Field, Grid};
use super::identity::Identity;
use super::medium::varying::Varying;
use super::parts::{Initial, Output, Probe, Side, Source, Stated};
use super::quantity::{Property, Quantity};

/// A case that has been read and checked, with its scheme derived.
#[derive(Clone, Debug)]
pub struct Case {
    /// Those of the medium. If it varies, they and the scheme are a reference within its range.
    pub(crate) sound_speed: f64,
    pub(crate) density: f64,
    /// Nothing if the medium is uniform.
    pub(crate) medium: Option<Arc<Varying>>,
    pub(crate) bodies: Option<Arc<Bodies>>,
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
    /// What a frame holds: the fields, and what there is of bodies and of a medium that varies.
    pub(crate) fn in_frames(&self) -> Vec<Quantity> {
        let properties = Property::all(self.grid.dimension).filter(|_| self.medium.is_some());
        let fields = Field::all(self.grid.dimension).map(Quantity::Field);
        fields
            .chain(self.bodies.as_ref().map(|_| Quantity::Fluid))
            .chain(properties.map(Quantity::Medium))
            .collect()
    }

    /// What the last state holds: that, and the maps.
    pub(crate) fn in_results(&self) -> Vec<Quantity> {
        self.in_frames()
            .into_iter()
            .chain(self.output.maps.iter().copied().map(Quantity::Map))
            .collect()
    }

    /// Whether its layers are perfectly matched. Either all are, or none.
    pub(crate) fn is_matched(&self) -> bool {
        self.sides.iter().flatten().any(|side| side.is_matched)
    }
}
