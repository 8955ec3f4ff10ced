//! Records what the answers of a case need, and has them made at the end.

use std::ops::Range;
use std::path::PathBuf;

use stablb_analysis::answers::Answers;
use stablb_analysis::far_field::radiation::Shell;
use stablb_analysis::recorder::Recorder;
use stablb_base::error::{Result, not_finite};
use stablb_base::ranks::Ranks;
use stablb_base::threads::with_threads;
use stablb_output::fields::Fields;
use stablb_output::names::RAW_ARRAYS;
use stablb_output::probe_file::{self, Position};
use stablb_physics::solver::Solver;
use stablb_physics::warping::ToTime;

use super::job::Job;
use super::raw_probes::RawProbes;

/// Only rank 0 keeps anything.
pub struct Answering<'a> {
    job: &'a Job,
    /// Nothing if the case asks for no answer.
    pub recorder: Option<Recorder<'a>>,
    raw: Option<RawProbes>,
}

fn path(job: &Job) -> Option<PathBuf> {
    job.path().map(|folder| folder.join(RAW_ARRAYS))
}

/// Refuses a file that does not start with what a checkpoint saw at `position`.
pub fn check(job: &Job, position: Position) -> Result<()> {
    path(job).map_or(Ok(()), |path| probe_file::check(&path, position))
}

impl<'a> Answering<'a> {
    pub fn new(job: &'a Job, solver: &dyn Solver) -> Result<Self> {
        Ok(Self { job, recorder: Recorder::new(&job.analysis, &job.layout, solver)?, raw: None })
    }

    /// Goes on from `position`.
    pub fn open(&mut self, position: Position) -> Result<()> {
        let open = |_| RawProbes::new(self.job.analysis.columns(), path(self.job), position);
        self.raw = self.recorder.as_ref().map(open).transpose()?;
        Ok(())
    }

    /// Records the `steps` that have just been observed.
    pub fn record(
        &mut self,
        steps: Range<u64>,
        solver: &dyn Solver,
        ranks: &dyn Ranks,
    ) -> Result<()> {
        let Some(recorder) = &mut self.recorder else { return Ok(()) };
        let rows = recorder.rows(steps.clone(), solver.pool(), ranks);
        ranks.agree(rows.and_then(|rows| {
            match rows.iter().position(|row| !row.iter().all(|value| value.is_finite())) {
                Some(index) => Err(not_finite(steps.start + index as u64)),
                None => self.raw.as_mut().map_or(Ok(()), |raw| raw.append(&rows)),
            }
        }))
    }

    /// Makes sure that its file is on disk, and tells how long it is.
    pub fn sync(&self) -> Result<Position> {
        let file = self.raw.as_ref().and_then(|raw| raw.file.as_ref());
        file.map_or(Ok(Position::default()), |file| file.sync().map(|()| file.position()))
    }

    /// Works out and writes the answers, given the last `fields`, and returns them with their warnings. They have the signals only if it `keeps` them.
    pub fn finish(&self, fields: &Fields, keeps: bool) -> Result<(Answers, Vec<String>)> {
        let layout = &self.job.layout;
        let shells = self.job.analysis.shells(layout, |number, cells| {
            let in_whole_grid = [0, 1, 2].map(|axis| {
                let first = layout.stated()[axis].start;
                cells[axis].start + first..cells[axis].end + first
            });
            fields.transform(&in_whole_grid, number, layout.case.has_plane_waves())
        });
        fields.ranks.agree(
            self.raw
                .as_ref()
                .map_or(Ok(Default::default()), |raw| answers(self.job, raw, &shells, true, keeps)),
        )
    }
}

/// Those of a run that finished with so much of its file, and whose far field has these `shells`. Nothing is written.
pub fn of_finished(
    job: &Job,
    position: Position,
    shells: &[Shell],
) -> Result<(Answers, Vec<String>)> {
    match job.analysis.columns() {
        0 => Ok(Default::default()),
        columns => {
            answers(job, &RawProbes::finished(columns, path(job), position), shells, false, true)
        }
    }
}

fn answers(
    job: &Job,
    raw: &RawProbes,
    shells: &[Shell],
    writes: bool,
    keeps: bool,
) -> Result<(Answers, Vec<String>)> {
    let layout = &job.layout;
    let correction = layout.warp.map(|warp| ToTime::new(warp, layout.steps));
    let histories = |columns| raw.histories(columns, correction.as_ref(), layout.steps);
    with_threads(job.tuning.threads, || {
        job.analysis.answers(layout, &histories, shells, job.path().filter(|_| writes), keeps)
    })
}
