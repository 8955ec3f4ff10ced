//! The probes' signals before the time dispersion is removed: a row of doubles for each step.

use std::fs::File;
use std::io::{Read, Seek, SeekFrom};
use std::ops::Range;
use std::path::{Path, PathBuf};

use stablb_base::error::{Error, Result};
use stablb_physics::warping::{Way, block_of, warped};
use stablb_codegen::analysis::Warp;
use stablb_output::names::RAW_PROBES;
use stablb_output::probe_file::{Position, ProbeFile};

/// Signals that are transformed together.
const GROUP: usize = 64;
const VALUES_A_READ: usize = 1 << 16;

pub struct RawProbes {
    columns: usize,
    /// The steps recorded.
    steps: i64,
    /// The values, unless they go to the file.
    kept: Vec<f64>,
    pub file: Option<(PathBuf, ProbeFile)>,
}

impl RawProbes {
    /// With `columns` values a step. In a `folder`, they go on at `position`.
    pub fn new(columns: usize, folder: Option<&Path>, position: Position) -> Result<Self> {
        let open = |path: PathBuf| ProbeFile::open(path.clone(), position).map(|file| (path, file));
        let file = folder.map(|folder| open(folder.join(RAW_PROBES))).transpose()?;
        Ok(Self {
            columns,
            steps: (position.bytes / (8 * columns as u64)) as i64,
            kept: Vec::new(),
            file,
        })
    }

    /// The number of steps that have been recorded, that of time zero included.
    pub fn steps(&self) -> u64 {
        self.steps as u64
    }

    pub fn append(&mut self, rows: &[Vec<f64>]) -> Result<()> {
        self.steps += rows.len() as i64;
        let values = rows.iter().flatten();
        match &mut self.file {
            Some((_, file)) => {
                return file
                    .write(&values.flat_map(|value| value.to_le_bytes()).collect::<Vec<_>>());
            }
            None => self.kept.extend(values),
        }
        Ok(())
    }

    /// Some `columns` at `steps`. They are zero where nothing was recorded.
    fn read(&self, columns: Range<usize>, steps: Range<i64>) -> Result<Vec<Vec<f64>>> {
        let mut signals = vec![vec![0.0; steps.clone().count()]; columns.len()];
        let failed = |error: std::io::Error| {
            Error::Failed(format!("cannot read {RAW_PROBES} back: {error}"))
        };
        let mut file =
            self.file.as_ref().map(|(path, _)| File::open(path)).transpose().map_err(failed)?;
        let (recorded, rows) =
            (steps.start.max(0)..steps.end.min(self.steps), (VALUES_A_READ / self.columns).max(1));
        for first in recorded.clone().step_by(rows) {
            let values = first as usize * self.columns
                ..recorded.end.min(first + rows as i64) as usize * self.columns;
            let mut bytes = vec![0; 8 * values.len()];
            let values = match &mut file {
                Some(file) => {
                    file.seek(SeekFrom::Start(8 * values.start as u64))
                        .and_then(|_| file.read_exact(&mut bytes))
                        .map_err(failed)?;
                    bytes.as_chunks().0.iter().map(|&chunk| f64::from_le_bytes(chunk)).collect()
                }
                None => self.kept[values].to_vec(),
            };
            for (row, index) in values.chunks(self.columns).zip((first - steps.start) as usize..) {
                signals
                    .iter_mut()
                    .zip(&row[columns.clone()])
                    .for_each(|(signal, &value)| signal[index] = value);
            }
        }
        Ok(signals)
    }

    /// Every column as it is, up to `last`.
    pub fn uncorrected(&self, last: u64) -> Result<Vec<Vec<f64>>> {
        self.read(0..self.columns, 0..last as i64 + 1)
    }

    /// The corrected rows from `first`, which starts a block, to the end of that block or to `last`.
    pub fn corrected(&self, warp: Warp, first: u64, last: u64) -> Result<Vec<Vec<f64>>> {
        let block = block_of(first);
        let mut rows = vec![
            Vec::with_capacity(self.columns);
            (block.end as u64).min(last + 1).abs_diff(first) as usize
        ];
        let early: Vec<_> = (first..=last)
            .take_while(|&time| warp.is_early(time))
            .map(|time| (warp.steps(time), warp.early_weights(time)))
            .collect();
        for start in (0..self.columns).step_by(GROUP) {
            let group = start..self.columns.min(start + GROUP);
            let mut signals =
                warped(warp, Way::ToTime, block.clone(), group.len(), &mut |steps| {
                    self.read(group.clone(), steps)
                })?;
            let raw =
                self.read(group.clone(), 0..early.last().map_or(0, |(steps, _)| steps.end as i64))?;
            for (time, (steps, weights)) in early.iter().enumerate() {
                for (signal, raw) in signals.iter_mut().zip(&raw) {
                    signal[time] = stablb_number::dot(weights, &raw[steps.start as usize..]);
                }
            }
            rows.iter_mut()
                .enumerate()
                .for_each(|(index, row)| row.extend(signals.iter().map(|signal| signal[index])));
        }
        Ok(rows)
    }
}
