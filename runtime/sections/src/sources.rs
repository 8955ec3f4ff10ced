//! Reads the sources of a case.

use std::path::Path;

use stablb_base::error::Result;
use stablb_input::document::Entry;
use stablb_input::mistake;
use stablb_signal::read::{Signals, interpolated};
use stablb_signal::waveform::Signal;
use stablb_space::grid::Grid;
use stablb_space::limits::{PLANE_WAVES, SOURCES};
use stablb_space::positions::{self, positions};
use stablb_space::shapes::distribution;
use stablb_space::stated::{Distribution, Stated};
use stablb_space::values::{direction, position, tables};
use stablb_stepper::face::{Face, Faces};

use crate::parts::{Named, Source, Spread};
use stablb_space::surroundings::wrapped;

/// These stand beside the signals and hold for all, or in the table of one.
const SETTINGS: [&str; 4] = ["gain", "delay", "column", "interpolation"];

/// The keys that say where a source acts, besides those of an array.
const SPREADS: [&str; 3] = ["shape", "position", "plane_wave"];

/// Those of `file`, whose signals have these `keys`, and the ones that have names. An array gives a source for each of its points.
pub fn sources(
    file: &Entry,
    keys: &[String],
    is_sound: bool,
    (grid, faces): (&Grid, &Faces),
    folder: &Path,
) -> Result<(Vec<Source>, Vec<Named>)> {
    let fields = &keys.iter().map(String::as_str).collect::<Vec<_>>()[..];
    // The field of a model keeps its name, even if that is another key.
    let free = |keys: &[&'static str]| {
        keys.iter().copied().filter(|key| !fields.contains(key)).collect::<Vec<_>>()
    };
    let (places, has_names) =
        ([&SPREADS[..], &free(&positions::KEYS)].concat(), !fields.contains(&"name"));
    let (mut known, mut sources, mut named, mut waves) =
        (Signals::default(), Vec::new(), Vec::<Named>::new(), 0);
    for table in tables(file, "source", SOURCES)? {
        let wave = table.get("plane_wave");
        waves += usize::from(wave.is_some());
        match wave {
            Some(entry) if !is_sound => mistake!(
                entry,
                "a [model] may carry several kinds of wave in one direction, and this does not say which; give a `shape` across the grid"
            ),
            Some(entry) if waves > PLANE_WAVES => {
                mistake!(entry, "there are more than the limit of {PLANE_WAVES}; remove some")
            }
            _ => {}
        }
        let keys = if wave.is_some() { &["p"] } else { fields };
        table.allow(&[&places, &["name"][..], keys, &SETTINGS].concat())?;
        let mut given = places.iter().filter_map(|key| table.get(key));
        let array = given.next().filter(|entry| !SPREADS.contains(&entry.key()));
        if let Some(second) = given.next() {
            mistake!(
                second,
                "a source is a point or a shape, an array or a plane wave; keep one of {}",
                places.join(", ")
            );
        }
        let read = |key: &&str| {
            table
                .get(key)
                .map(|entry| signal(entry, table, array.is_some(), &mut known, folder))
                .transpose()
        };
        let mut signals = keys.iter().map(read).collect::<Result<Vec<_>>>()?;
        signals.resize(fields.len(), None);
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
        if let Some(entry) = table.get("name").filter(|_| has_names) {
            let name = entry.text()?.trim();
            if named.iter().any(|(other, _)| other == name) {
                mistake!(entry, "another source has this name; rename one");
            }
            named.push((
                name.into(),
                signals
                    .iter()
                    .flatten()
                    .map(|(signal, gain)| (signal.value.clone(), *gain))
                    .collect(),
            ));
        }
        let spreads = match array {
            Some(entry) => points(entry, table, grid, folder)?,
            None => vec![(spread(table, grid, faces, folder)?, 1.0, 0.0)],
        };
        for (spread, gain, delay) in spreads {
            let Spread::Point(_) = spread else {
                sources.push(Source { spread, signals: signals.clone() });
                continue;
            };
            for (field, signal) in signals.iter().enumerate().filter(|(_, signal)| signal.is_some())
            {
                let mut only = vec![None; fields.len()];
                only[field] = signal.clone().map(|(mut signal, common)| {
                    signal.value.delay += delay;
                    (signal, common * gain)
                });
                sources.push(Source { spread: spread.clone(), signals: only });
            }
        }
        if sources.len() > SOURCES {
            mistake!(
                table,
                "with their points and signals, there are more than the limit of {SOURCES} sources; remove some"
            );
        }
    }
    Ok((sources, named))
}

/// The points of the array at `entry` of the source `table`, each with its own gain and delay.
fn points(
    entry: &Entry,
    table: &Entry,
    grid: &Grid,
    folder: &Path,
) -> Result<Vec<(Spread, f64, f64)>> {
    let positions = positions(entry, grid, folder, SOURCES)?;
    let each = |key, default| match table.get(key).filter(|entry| entry.number().is_err()) {
        Some(entry) => positions::for_each(entry, &positions, grid),
        None => Ok(vec![default; positions.len()]),
    };
    let (gains, delays) = (each("gain", 1.0)?, each("delay", 0.0)?);
    Ok(positions
        .into_iter()
        .zip(gains)
        .zip(delays)
        .map(|((at, gain), delay)| (Spread::Point(at), gain, delay))
        .collect())
}

fn spread(table: &Entry, grid: &Grid, faces: &Faces, folder: &Path) -> Result<Spread> {
    if let Some(entry) = table.get("plane_wave") {
        return Ok(Spread::PlaneWave(direction(entry, grid.dimension)?));
    }
    if let Some(entry) = table.get("position") {
        return Ok(Spread::Point(position(entry, grid)?));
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

/// The signal at `entry` of the source `table`, and its gain. In an array, a setting that is no plain number is one for each point.
fn signal(
    entry: &Entry,
    table: &Entry,
    is_array: bool,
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
    let common = |key| table.get(key).filter(|entry| !is_array || entry.number().is_ok());
    let number = |key, default| entry.get(key).or(common(key)).map_or(Ok(default), Entry::number);
    let signal =
        Signal { delay: number("delay", 0.0)?, ..known.read(given, setting("column"), folder)? };
    let signal = setting("interpolation").into_iter().try_fold(signal, interpolated)?;
    Ok((Stated::at(given, signal), number("gain", 1.0)?))
}
