//! Takes the probes' signals from the solver to where they are kept.

use std::ops::Range;
use std::path::Path;

use stablb_base::error::{Error, Result, not_finite};
use stablb_base::ranks::Ranks;
use stablb_case::layout::Layout;
use stablb_output::names::{PROBES, RAW_PROBES};
use stablb_output::probe_file::{self, Position, ProbeFile, read_back};
use stablb_output::probes::Probes;
use stablb_output::signals::{Level, Signals};
use stablb_output::wav;
use stablb_physics::observers::samples::Samples;
use stablb_physics::warping::ToTime;
use stablb_stepper::domain::Domain;

use super::raw_probes::RawProbes;

/// Only rank 0 keeps anything, and only if there are probes.
pub struct Recording<'a> {
    layout: &'a Layout,
    folder: Option<&'a Path>,
    probes: Probes,
    /// The observer of the cells that they need.
    pub samples: Samples,
    /// With the correction, the signals wait here until the end.
    raw: Option<RawProbes>,
    file: Option<ProbeFile>,
    /// Each field of each probe, if they are to be kept in memory.
    kept: Option<Vec<Vec<f64>>>,
}

fn columns(layout: &Layout) -> usize {
    layout.case.probes.len() * layout.case.fields.len()
}

impl<'a> Recording<'a> {
    /// The recording of a run on `domain`. If `keeps`, the signals stay in memory.
    pub fn new(
        layout: &'a Layout,
        folder: Option<&'a Path>,
        domain: &Domain,
        ranks: &dyn Ranks,
        keeps: bool,
    ) -> Self {
        let kept = keeps.then(|| vec![Vec::new(); columns(layout)]);
        let mut samples = Samples::default();
        let probes = Probes::new(layout, domain, ranks, &mut samples);
        Self { layout, folder, probes, samples, raw: None, file: None, kept }
    }

    /// The number of recorded cells on all ranks.
    pub fn cells(&self) -> usize {
        self.probes.nodes()
    }

    /// Refuses a file that does not start with what a checkpoint saw at `position`.
    pub fn check(&self, position: Position) -> Result<()> {
        let name = if self.layout.warp.is_some() { RAW_PROBES } else { PROBES };
        self.folder.map_or(Ok(()), |folder| probe_file::check(&folder.join(name), position))
    }

    /// Goes on from `position`.
    pub fn open(&mut self, position: Position) -> Result<()> {
        match (self.layout.warp, self.folder) {
            _ if self.cells() == 0 => {}
            (Some(_), _) => {
                self.raw = Some(RawProbes::new(
                    columns(self.layout),
                    self.folder.map(|folder| folder.join(RAW_PROBES)),
                    position,
                )?)
            }
            (None, Some(folder)) => {
                self.file = Some(ProbeFile::open(folder.join(PROBES), position)?);
                // A resumed run has its earlier steps only there.
                if let Some(kept) = &mut self.kept {
                    read_back(&folder.join(PROBES), &mut |row| keep(kept, row))?;
                }
            }
            (None, None) => {}
        }
        Ok(())
    }

    /// Has the samples observe `steps` next.
    pub fn prepare(&mut self, steps: Range<u64>) {
        self.samples.prepare(steps, self.layout.case.scheme.basis().fields());
    }

    /// Records the `steps` that the samples have just observed.
    pub fn record(&mut self, steps: Range<u64>, ranks: &dyn Ranks) -> Result<()> {
        if self.cells() == 0 {
            return Ok(());
        }
        let all = ranks.collect(&self.samples.readings());
        ranks.lead(|| {
            let rows = (0..(steps.end - steps.start) as usize)
                .map(|index| self.probes.interpolate(&all, index));
            let rows: Vec<_> =
                rows.take_while(|row| row.iter().all(|value| value.is_finite())).collect();
            match &mut self.raw {
                Some(raw) => raw.append(&rows)?,
                None => self.deliver(steps.start, &rows)?,
            }
            let next = steps.start + rows.len() as u64;
            if next < steps.end { Err(not_finite(next)) } else { Ok(()) }
        })
    }

    fn deliver(&mut self, first: u64, rows: &[Vec<f64>]) -> Result<()> {
        if let Some(kept) = &mut self.kept {
            rows.iter().for_each(|row| keep(kept, row));
        }
        self.file.as_mut().map_or(Ok(()), |file| file.append(self.layout, first, rows))
    }

    /// Makes sure that the file that is being written is on disk, and tells how long it is.
    pub fn sync(&self) -> Result<Position> {
        let raw = self.raw.as_ref().and_then(|raw| raw.file.as_ref());
        raw.or(self.file.as_ref())
            .map_or(Ok(Position::default()), |file| file.sync().map(|()| file.position()))
    }

    /// With the correction, delivers the rows of all times whose steps have been recorded.
    fn correct(&mut self) -> Result<()> {
        let layout = self.layout;
        let (Some(raw), Some(warp)) = (self.raw.take(), layout.warp) else { return Ok(()) };
        self.file = self
            .folder
            .map(|folder| ProbeFile::open(folder.join(PROBES), Position::default()))
            .transpose()?;
        let is_recorded = |time: &u64| layout.steps_for(*time).end <= raw.steps();
        let (mut next, last) = (0, (0..=layout.steps.min(raw.steps())).rev().find(is_recorded));
        let correction = ToTime::new(warp, last.unwrap_or(0));
        while last.is_some_and(|last| next <= last) {
            let rows = raw.corrected(&correction, next)?;
            self.deliver(next, &rows)?;
            next += rows.len() as u64;
        }
        self.raw = Some(raw);
        Ok(())
    }

    /// Leaves the rows that a failed run has in `probes.csv`, and ends that with a comment on the `error`.
    pub fn break_off(&mut self, error: &Error) -> Result<()> {
        self.correct()?;
        let comment =
            format!("# stopped early: {}\n", error.to_string().replace(char::is_control, " "));
        self.file.as_mut().map_or(Ok(()), |file| file.write(comment.as_bytes()))
    }

    /// Completes the signals of a finished run, and what is made of them. Returns their levels, and
    /// the length of `probes.csv`.
    pub fn finish(&mut self) -> Result<(Vec<Level>, Position)> {
        let layout = self.layout;
        self.correct()?;
        let mut signals = Signals::new(layout);
        match (&self.kept, self.file.as_ref().and(self.folder)) {
            (Some(kept), _) if !kept.is_empty() => {
                (0..kept[0].len()).for_each(|step| {
                    signals.add(&kept.iter().map(|column| column[step]).collect::<Vec<_>>())
                });
            }
            (_, Some(folder)) => {
                read_back(&folder.join(PROBES), &mut |values| signals.add(values))?
            }
            _ => return Ok(Default::default()),
        }
        let levels = signals.levels();
        let (Some(folder), Some(file)) = (self.folder, &self.file) else {
            return Ok((levels, Position::default()));
        };
        signals.draw(folder)?;
        if let Some((rate, scale)) = layout.case.output.sample_rate.zip(full_scale(layout, &levels))
        {
            wav::write(folder, layout, rate, scale)?;
        }
        file.sync().map(|()| (levels, file.position()))
    }

    /// Hands over the signals that were kept, up to `last`. Those of an unfinished run are not corrected.
    pub fn take_signals(&mut self, last: u64) -> Result<Vec<Vec<f64>>> {
        let kept = self.kept.take().unwrap_or_default();
        self.raw
            .as_ref()
            .filter(|_| kept.iter().all(Vec::is_empty))
            .map_or(Ok(kept), |raw| raw.uncorrected(last))
    }
}

/// The pressure that full scale stands for in the WAV files, if there are any.
pub fn full_scale(layout: &Layout, levels: &[Level]) -> Option<f64> {
    layout
        .case
        .output
        .sample_rate
        .and(levels.iter().map(|level| level.peak).reduce(f64::max))
        .map(wav::full_scale)
}

fn keep(columns: &mut [Vec<f64>], row: &[f64]) {
    columns.iter_mut().zip(row).for_each(|(column, &value)| column.push(value));
}
