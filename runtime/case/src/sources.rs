//! Reads the sources of a case.

use std::path::Path;

use stablb_base::error::Result;
use stablb_input::document::Entry;
use stablb_input::mistake;
use stablb_signal::read::{Signals, interpolated};
use stablb_signal::waveform::Signal;
use stablb_space::grid::Grid;
use stablb_space::limits::SOURCES;
use stablb_space::shapes::distribution;
use stablb_space::stated::{Distribution, Stated};
use stablb_space::values::{position, tables};
use stablb_stepper::face::{Face, Faces};

use crate::parts::{Source, Spread};
use stablb_space::surroundings::wrapped;

/// These stand beside the signals and hold for all, or in the table of one.
const SETTINGS: [&str; 4] = ["gain", "delay", "column", "interpolation"];

/// Those of `file`, whose signals have these `keys`.
pub fn sources(
    file: &Entry,
    keys: &[String],
    grid: &Grid,
    faces: &Faces,
    folder: &Path,
) -> Result<Vec<Source>> {
    let keys = &keys.iter().map(String::as_str).collect::<Vec<_>>()[..];
    let mut known = Signals::default();
    let mut sources = Vec::new();
    for table in tables(file, "source", SOURCES)? {
        table.allow(&[&["shape", "position"], keys, &SETTINGS].concat())?;
        let spread = spread(table, grid, faces, folder)?;
        let read = |key: &&str| {
            table.get(key).map(|entry| signal(entry, table, &mut known, folder)).transpose()
        };
        let signals = keys.iter().map(read).collect::<Result<Vec<_>>>()?;
        if signals.iter().all(Option::is_none) {
            mistake!(
                table,
                "the source has no signal; add one of {}, as in {} = \"sin(2*pi*1000*t)\"",
                keys.join(", "),
                keys[0]
            );
        }
        if let Some(column) = table
            .get("column")
            .filter(|_| signals.iter().flatten().all(|(signal, _)| signal.value.origin.is_none()))
        {
            mistake!(column, "only a file has columns; remove this key");
        }
        if let Spread::Shape(_) = spread {
            sources.push(Source { spread, signals });
            continue;
        }
        for moment in (0..keys.len()).filter(|&moment| signals[moment].is_some()) {
            let mut only = vec![None; keys.len()];
            only[moment] = signals[moment].clone();
            sources.push(Source { spread: spread.clone(), signals: only });
        }
    }
    Ok(sources)
}

fn spread(table: &Entry, grid: &Grid, faces: &Faces, folder: &Path) -> Result<Spread> {
    match (table.get("position"), table.get("shape")) {
        (Some(entry), Some(_)) => {
            mistake!(entry, "a source is a point or a shape; keep either `position` or `shape`")
        }
        (Some(entry), None) => return Ok(Spread::Point(position(entry, grid)?)),
        (None, _) => {}
    }
    let entry = table.require(
        "shape",
        "shape = \"exp(-x^2 / 0.01^2)\"`, or for a point `position = [0.5, 0.5]",
    )?;
    let mut shape = distribution(entry, grid, folder)?;
    if let Distribution::Formula(formula) = &mut shape.value {
        for axis in (0..grid.dimension).filter(|&axis| faces[axis][0] == Face::Periodic) {
            *formula = wrapped(formula, grid, axis).unwrap_or_else(|| formula.clone());
        }
    }
    Ok(Spread::Shape(shape))
}

/// The signal at `entry` of the source `table`, and its gain.
fn signal(
    entry: &Entry,
    table: &Entry,
    known: &mut Signals,
    folder: &Path,
) -> Result<(Stated<Signal>, f64)> {
    let given = match entry.is_table() {
        true => entry
            .allow(&[&["file"][..], &SETTINGS].concat())?
            .require("file", "file = \"signal.csv\"")?,
        false => entry,
    };
    let setting = |key| entry.get(key).or(table.get(key));
    let number = |key, default| setting(key).map_or(Ok(default), Entry::number);
    let signal =
        Signal { delay: number("delay", 0.0)?, ..known.read(given, setting("column"), folder)? };
    let signal = setting("interpolation").into_iter().try_fold(signal, interpolated)?;
    Ok((Stated::at(given, signal), number("gain", 1.0)?))
}
