//! The parts of a case.

use std::any::Any;
use std::fmt;
use std::panic::RefUnwindSafe;
use std::sync::Arc;

use stablb_signal::waveform::Signal;
use stablb_space::npz::Archive;
use stablb_space::stated::{Distribution, Stated};

use crate::field::Field;
use crate::quantity::{Map, Quantity};

#[derive(Clone, Debug)]
pub enum Initial {
    /// Fields that are not listed are zero.
    Fields(Vec<(Field, Stated<Distribution>)>),
    File(Archive),
}

/// What a kind of boundary has read of its own keys.
#[derive(Clone, Default)]
pub struct Settings(Option<Arc<dyn Any + Send + Sync + RefUnwindSafe>>);

impl Settings {
    pub fn new(value: impl Any + Send + Sync + RefUnwindSafe) -> Self {
        Self(Some(Arc::new(value)))
    }

    /// The value, if it has this type.
    pub fn get<T: Any>(&self) -> Option<&T> {
        (self.0.as_deref()? as &dyn Any).downcast_ref()
    }
}

impl fmt::Debug for Settings {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.debug_struct("Settings").finish_non_exhaustive()
    }
}

/// The boundary at one face of the grid.
#[derive(Clone, Debug)]
pub struct Side {
    /// The name of its kind.
    pub kind: &'static str,
    /// That of its layer, if the case states it.
    pub width: Option<f64>,
    /// Whether the fields in that layer go on from those of the medium.
    pub continues_fields: bool,
    pub settings: Settings,
}

#[derive(Clone, Debug)]
pub struct Source {
    pub spread: Spread,
    /// Mass and then the force along each axis, or what is added to the time derivative of each field of a model. Each has its gain.
    pub signals: Vec<Option<(Stated<Signal>, f64)>>,
}

/// Where a source acts.
#[derive(Clone, Debug)]
pub enum Spread {
    Shape(Stated<Distribution>),
    /// A point of unit integral. Its source has one signal, since a wall mirrors each in its own way.
    Point([f64; 3]),
    /// A wave that comes in with this normal. Its one signal is its pressure at the origin.
    PlaneWave([f64; 3]),
}

/// A source that has a name, with its signals as they are before those of an array's points differ.
pub type Named = (String, Vec<(Signal, f64)>);

#[derive(Clone, Debug)]
pub struct Probe {
    pub name: String,
    pub position: [f64; 3],
}

/// An array of probes.
#[derive(Clone, Debug)]
pub struct ProbeArray {
    pub name: String,
    pub positions: Vec<[f64; 3]>,
    /// Those that it records. The first is always the case's first.
    pub fields: Vec<Field>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Format {
    Vti,
    Npz,
    Png,
    Gif,
}

#[derive(Clone, Debug)]
pub struct Output {
    /// The time between frames. Without it, there is one frame, at the end.
    pub every: Option<Stated<f64>>,
    pub formats: Vec<Format>,
    /// What pictures show.
    pub field: Quantity,
    /// The end of their colour scale, unless each takes its own.
    pub range: Option<f64>,
    /// The plane that they show.
    pub slice: Slice,
    /// The rate of the probes' WAV files, if they are asked for.
    pub sample_rate: Option<u32>,
    pub maps: Vec<Map>,
    /// The time from which the maps are taken.
    pub maps_from: f64,
    pub checkpoint_every: Option<f64>,
    /// Whether a finished run leaves a checkpoint, from which it can be extended.
    pub final_checkpoint: bool,
    pub reference_pressure: f64,
    /// If not, the case is after levels, and a phase error that adds up gets no warning.
    pub phase_matters: bool,
}

/// A plane of cells.
#[derive(Clone, Copy, Debug)]
pub struct Slice {
    /// The axis that it is normal to.
    pub axis: usize,
    /// Its cell along that axis.
    pub cell: usize,
}
