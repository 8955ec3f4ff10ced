//! The results of a run that had finished before it was resumed. Nothing is computed or written.

use std::path::Path;

use stablb_base::error::Result;
use stablb_base::ranks::Ranks;
use stablb_output::names::{FINAL, PROBES};
use stablb_output::probe_file::{self, Position};
use stablb_output::signals::Signals;
use stablb_space::npz::Archive;

use super::job::Job;
use super::recording::full_scale;
use super::solution::Solution;
use super::state;
use super::summary::Summary;

/// Checks what the run left in `folder`, and sums it up.
pub fn summary(job: &Job, folder: &Path, probes: Position, ranks: &dyn Ranks) -> Result<Summary> {
    let layout = &job.layout;
    let _lock = job.claim(ranks)?;
    if let Some(header) = job.start.checkpoint() {
        state::verify(folder, layout, header, job.partition.block(ranks.rank()), ranks)?;
    }
    let mut signals = Signals::new(layout);
    ranks.lead(|| {
        probe_file::check(&folder.join(PROBES), probes)
            .and_then(|()| each_step(job, folder, &mut |values| signals.add(values)))
    })?;
    let levels = signals.levels();
    let time = layout.time(layout.steps);
    Ok(Summary {
        finished: true,
        steps: layout.steps,
        time,
        mlups: 0.0,
        peak_memory_bytes: None,
        wav_full_scale: full_scale(layout, &levels),
        levels,
        warnings: Vec::new(),
    })
}

fn each_step(job: &Job, folder: &Path, take: &mut dyn FnMut(&[f64])) -> Result<()> {
    if job.layout.case.probes.is_empty() {
        return Ok(());
    }
    probe_file::read_back(&folder.join(PROBES), take)
}

/// Reads the fields and the signals back.
pub fn solution(job: &Job, folder: &Path, summary: Summary) -> Result<Solution> {
    let case = &job.layout.case;
    let archive = Archive::open(folder.join(FINAL), "the result".into(), case.grid)?;
    let fields = case
        .in_results()
        .into_iter()
        .map(|quantity| archive.whole(quantity.name()))
        .collect::<Result<Vec<_>>>()?;
    let mut signals = vec![Vec::new(); case.probes.len() * case.fields.len()];
    each_step(job, folder, &mut |row| {
        signals.iter_mut().zip(row).for_each(|(column, &value)| column.push(value))
    })?;
    Ok(Solution::new(&job.layout, summary, fields, signals))
}
