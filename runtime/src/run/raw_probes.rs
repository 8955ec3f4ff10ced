//! Signals before the time dispersion is removed: a row of doubles for each step.

use std::fs::File;
use std::io::{Read, Seek, SeekFrom};
use std::ops::Range;
use std::path::PathBuf;

use rayon::prelude::*;
use stablb_base::error::{Error, Result};
use stablb_output::probe_file::{Position, ProbeFile};
use stablb_physics::warping::ToTime;

/// Signals that are transformed together.
const GROUP: usize = 64;
const VALUES_A_READ: usize = 1 << 16;
/// To skip more values than this is worth another read.
const SKIPPED: usize = 512;

pub struct RawProbes {
    columns: usize,
    /// The steps recorded.
    steps: i64,
    /// The values, unless they go to the file.
    kept: Vec<f64>,
    path: Option<PathBuf>,
    pub file: Option<ProbeFile>,
}

impl RawProbes {
    /// With `columns` values a step. In a file at some `path`, they go on at `position`.
    pub fn new(columns: usize, path: Option<PathBuf>, position: Position) -> Result<Self> {
        let file = path.clone().map(|path| ProbeFile::open(path, position)).transpose()?;
        Ok(Self { file, ..Self::finished(columns, path, position) })
    }

    /// The same for a file that is only to be read.
    pub fn finished(columns: usize, path: Option<PathBuf>, position: Position) -> Self {
        Self {
            columns,
            steps: (position.bytes / (8 * columns as u64)) as i64,
            kept: Vec::new(),
            path,
            file: None,
        }
    }

    /// The number of steps that have been recorded, that of time zero included.
    pub fn steps(&self) -> u64 {
        self.steps as u64
    }

    pub fn append(&mut self, rows: &[Vec<f64>]) -> Result<()> {
        self.steps += rows.len() as i64;
        let values = rows.iter().flatten();
        match &mut self.file {
            Some(file) => {
                return file.write(
                    values.map(|value| value.to_le_bytes()).collect::<Vec<_>>().as_flattened(),
                );
            }
            None => self.kept.extend(values),
        }
        Ok(())
    }

    /// Some `columns` at `steps`. They are zero where nothing was recorded.
    fn read(&self, columns: Range<usize>, steps: Range<i64>) -> Result<Vec<Vec<f64>>> {
        let mut signals = vec![vec![0.0; steps.clone().count()]; columns.len()];
        let failed = |error: std::io::Error| {
            Error::Failed(format!(
                "cannot read {} back: {error}",
                self.path.clone().unwrap_or_default().display()
            ))
        };
        let mut file = self.path.as_ref().map(File::open).transpose().map_err(failed)?;
        // Of long rows, only the part that is wanted is read.
        let rows = if self.columns - columns.len() > SKIPPED {
            1
        } else {
            (VALUES_A_READ / self.columns).max(1)
        };
        let recorded = steps.start.max(0)..steps.end.min(self.steps);
        for first in recorded.clone().step_by(rows).filter(|_| !columns.is_empty()) {
            let last = recorded.end.min(first + rows as i64) - 1;
            let values = first as usize * self.columns + columns.start
                ..last as usize * self.columns + columns.end;
            let values = match &mut file {
                Some(file) => {
                    let mut bytes = vec![0; 8 * values.len()];
                    file.seek(SeekFrom::Start(8 * values.start as u64))
                        .and_then(|_| file.read_exact(&mut bytes))
                        .map_err(failed)?;
                    bytes.as_chunks().0.iter().map(|&chunk| f64::from_le_bytes(chunk)).collect()
                }
                None => self.kept[values].to_vec(),
            };
            for (row, index) in values.chunks(self.columns).zip((first - steps.start) as usize..) {
                signals.iter_mut().zip(row).for_each(|(signal, &value)| signal[index] = value);
            }
        }
        Ok(signals)
    }

    /// Every column as it is, up to `last`.
    pub fn uncorrected(&self, last: u64) -> Result<Vec<Vec<f64>>> {
        self.read(0..self.columns, 0..last as i64 + 1)
    }

    /// The corrected rows of the block that starts at `first`.
    pub fn corrected(&self, correction: &ToTime, first: u64) -> Result<Vec<Vec<f64>>> {
        let mut rows = Vec::new();
        for start in (0..self.columns).step_by(GROUP) {
            let group = start..self.columns.min(start + GROUP);
            let signals = correction
                .block(first, group.len(), &mut |steps| self.read(group.clone(), steps))?;
            rows.resize(signals[0].len(), Vec::new());
            rows.iter_mut()
                .enumerate()
                .for_each(|(index, row)| row.extend(signals.iter().map(|signal| signal[index])));
        }
        Ok(rows)
    }

    /// Some `columns` at all times up to `last`, with any `correction`.
    pub fn histories(
        &self,
        columns: Range<usize>,
        correction: Option<&ToTime>,
        last: u64,
    ) -> Result<Vec<Vec<f64>>> {
        let Some(correction) = correction else { return self.read(columns, 0..last as i64 + 1) };
        let of_group = |group: &[Vec<f64>]| {
            let at = |signal: &Vec<f64>, step: i64| {
                usize::try_from(step).ok().and_then(|step| signal.get(step).copied()).unwrap_or(0.0)
            };
            let mut input = |steps: Range<i64>| {
                Ok(group
                    .iter()
                    .map(|signal| steps.clone().map(|step| at(signal, step)).collect())
                    .collect())
            };
            let mut signals = vec![Vec::new(); group.len()];
            while signals[0].len() as u64 <= last {
                let block = correction.block(signals[0].len() as u64, group.len(), &mut input)?;
                signals.iter_mut().zip(block).for_each(|(signal, more)| signal.extend(more));
            }
            Ok(signals)
        };
        let groups: Result<Vec<_>> =
            self.read(columns, 0..self.steps)?.par_chunks(GROUP).map(of_group).collect();
        Ok(groups?.into_iter().flatten().collect())
    }
}
