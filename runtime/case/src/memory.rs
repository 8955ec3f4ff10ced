//! The memory that a case's inputs take.

use std::sync::Arc;

use stablb_input::interval::Interval;
use stablb_signal::read::file_ending;
use stablb_signal::waveform::Signal;
use stablb_space::stated::Distribution;

use crate::definition::Case;
use crate::parts::{Initial, Spread};

/// The copies that the survey makes of each sample that sounds in the run.
const SURVEYED_SAMPLE: usize = 32;

/// In bytes.
pub struct InputMemory {
    /// What stays throughout the run.
    pub kept: f64,
    /// The most that reading and surveying them takes besides. It is free again before the grid is allocated.
    pub passing: f64,
}

impl InputMemory {
    /// On one of so many `ranks`.
    pub fn of(case: &Case, ranks: usize) -> Self {
        let mut signals: Vec<&Signal> = case
            .sources
            .iter()
            .flat_map(|source| &source.signals)
            .flatten()
            .map(|(signal, _)| &signal.value)
            .collect();
        signals.sort_by_key(|signal| Arc::as_ptr(&signal.waveform));
        signals.dedup_by_key(|signal| Arc::as_ptr(&signal.waveform));
        let initial = if let Initial::Fields(fields) = &case.initial { &fields[..] } else { &[] };
        let shapes = case.sources.iter().filter_map(|source| match &source.spread {
            Spread::Shape(shape) => Some(shape),
            _ => None,
        });
        let arrays = shapes
            .chain(initial.iter().map(|(_, field)| field))
            .filter(|stated| matches!(stated.value, Distribution::Cells(_)))
            .count();
        let array = 8.0 * case.grid.count() as f64;
        let kept = signals.iter().map(|signal| signal.waveform.bytes()).sum::<usize>() as f64
            + arrays as f64 * array
            + case.medium.as_ref().map_or(0.0, |medium| medium.bytes(ranks, case.keeps_medium()))
            + case.model.as_ref().map_or(0.0, |model| model.bytes(ranks))
            + case.bodies.as_ref().map_or(0.0, |bodies| bodies.bytes(1.0 / ranks as f64));
        let run = Interval::around([0.0, case.end.value]);
        let surveyed =
            signals.iter().map(|signal| (SURVEYED_SAMPLE * signal.samples(run).count()) as f64);
        let files = case.inputs.iter().map(|path| {
            let size = path.metadata().map_or(0, |metadata| metadata.len()) as f64;
            match file_ending(&path.to_string_lossy()).as_deref() {
                Some("wav") => size,
                // Arrays are read value by value, and meshes are counted with the bodies.
                Some("npz" | "npy" | "stl" | "obj") => 0.0,
                // A table is held as it was read, as text, and as its fields.
                _ => 4.0 * size,
            }
        });
        let of_bodies = case.bodies.as_ref().map_or(0.0, |bodies| bodies.reading_bytes);
        Self { kept, passing: surveyed.chain(files).fold(of_bodies, f64::max) }
    }
}
