//! Reads the signals of a case, each distinct one once.

use std::collections::HashMap;
use std::path::Path;
use std::sync::Arc;

use stablb_input::document::Entry;
use stablb_input::formula::Formula;
use stablb_input::samples::{self, first_out_of_order};
use stablb_input::{Locate, Result, reject, text};

use crate::wav;
use crate::waveform::{Signal, Waveform};

/// The most bytes in a file of samples.
const SIGNAL_FILE_BYTES: u64 = 128 << 20;
const TABLES: [&str; 6] = ["csv", "tsv", "txt", "dat", "lvm", "asc"];

/// The ending of `text` in lower case, if it is the name of a file. No expression ends like one.
pub fn file_ending(text: &str) -> Option<String> {
    let (_, ending) = text.trim().rsplit_once('.')?;
    let is_word =
        ending.starts_with(char::is_alphabetic) && ending.chars().all(char::is_alphanumeric);
    let is_exponent = ending.get(1..).is_some_and(|rest| rest.parse::<u32>().is_ok())
        && ending.starts_with(['e', 'E', 'd', 'D']);
    (is_word && !is_exponent).then(|| ending.to_lowercase())
}

/// The signals that have been read, by their text and column.
#[derive(Default)]
pub struct Signals(HashMap<(String, Option<String>), Signal>);

impl Signals {
    /// The signal at `entry`, without a delay. Paths are relative to `folder`.
    pub fn read(&mut self, entry: &Entry, column: Option<&Entry>, folder: &Path) -> Result<Signal> {
        if let Some(values) = entry.array() {
            let samples = match entry.shape() {
                None => values.as_chunks().0.to_vec(),
                Some(&[count, 2]) => {
                    (0..count).map(|row| [values[row], values[count + row]]).collect()
                }
                Some(shape) => reject!(
                    "{}: the array has the shape {shape:?}; give a row of time and value for each sample, as numpy.column_stack([t, value]) does",
                    entry.place()
                ),
            };
            return Ok(signal(entry.blame(points(&samples))?, None));
        }
        let key = (
            entry.text()?.trim().to_string(),
            column.map(|column| column.text().map(String::from)).transpose()?,
        );
        if let Some(known) = self.0.get(&key) {
            return Ok(known.clone());
        }
        let new = entry.blame(from_text(&key.0, key.1.as_deref(), folder))?;
        Ok(self.0.entry(key).or_insert(new).clone())
    }
}

/// `signal`, with its samples joined as `entry` says.
pub fn interpolated(signal: Signal, entry: &Entry) -> Result<Signal> {
    let kinds = [("linear", true), ("band-limited", false)];
    let is_linear = entry.blame(text::choose("interpolation", entry.text()?, &kinds))?;
    match (&*signal.waveform, is_linear) {
        (Waveform::Points(_), true) => Ok(Signal { is_meant_linear: true, ..signal }),
        (Waveform::Points(points), false) => {
            let Some(spacing) = signal.waveform.even_spacing() else {
                return Err(entry.error(
                    "the samples are not evenly spaced; resample them, or remove this key",
                ));
            };
            let values: Vec<f32> = points.iter().map(|point| point[1] as f32).collect();
            if !values.iter().all(|value| value.is_finite()) {
                return Err(entry.error(
                    "a sample is too large for single precision; scale them down, and use `gain`",
                ));
            }
            let waveform = Arc::new(Waveform::Audio { rate: spacing.recip(), values });
            Ok(Signal { waveform, delay: signal.delay + points[0][0], ..signal })
        }
        (Waveform::Audio { .. }, true) => {
            Err(entry.error("a recording is always band-limited; remove this key"))
        }
        _ => Ok(signal),
    }
}

fn signal(waveform: Waveform, origin: Option<String>) -> Signal {
    Signal { waveform: Arc::new(waveform), delay: 0.0, origin, is_meant_linear: false }
}

fn points(samples: &[[f64; 2]]) -> Result<Waveform> {
    if samples.len() < 2 {
        reject!("a signal needs at least two samples; add some");
    }
    if let Some(index) =
        samples.iter().position(|sample| sample.iter().any(|value| !value.is_finite()))
    {
        reject!("sample {index} is not finite; correct it");
    }
    if let Some(index) = first_out_of_order(samples) {
        reject!(
            "the time does not rise at sample {index}; give each as [time, value], sorted by time"
        );
    }
    Ok(Waveform::Points(samples.into()))
}

fn from_text(text: &str, column: Option<&str>, folder: &Path) -> Result<Signal> {
    let Some(ending) = file_ending(text) else {
        return Ok(signal(Waveform::Formula(Formula::parse(text, &["t"])?), None));
    };
    let path = folder.join(text);
    let in_file = |error: stablb_input::InputError| error.at(path.display());
    let (waveform, reading) = if ending == "wav" {
        let (audio, remarks) =
            wav::parse(&text::read_bytes(&path, SIGNAL_FILE_BYTES)?, column).map_err(in_file)?;
        (audio, remarks.join(", "))
    } else if TABLES.contains(&ending.as_str()) {
        let found =
            samples::parse(&text::read(&path, SIGNAL_FILE_BYTES)?, column).map_err(in_file)?;
        (Waveform::Points(found.points), found.reading)
    } else {
        reject!(
            "{} is no expression in t, and no kind of file that holds a signal; save it as .wav, or as a table in .{}",
            text::excerpt(text),
            TABLES.join(", .")
        );
    };
    Ok(signal(
        waveform,
        Some(if reading.is_empty() { text.into() } else { format!("{text} ({reading})") }),
    ))
}
