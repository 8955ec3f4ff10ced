//! The results of a run that had finished before it was resumed. No step is taken, and nothing is written.

use std::path::Path;

use stablb_base::error::Result;
use stablb_base::partition::{Block, rows};
use stablb_base::ranks::Ranks;
use stablb_output::fields::transforms_of;
use stablb_output::names::{FINAL, PROBES};
use stablb_output::npz::read_transform;
use stablb_output::probe_file::{self, Position};
use stablb_output::signals::Signals;
use stablb_space::npz::Archive;

use super::answering;
use super::job::Job;
use super::recording::full_scale;
use super::solution::Solution;
use super::state;
use super::summary::Summary;

/// Checks what the run left in `folder`, and sums it up.
pub fn summary(
    job: &Job,
    folder: &Path,
    [probes, arrays]: [Position; 2],
    ranks: &dyn Ranks,
) -> Result<Summary> {
    let layout = &job.layout;
    let _lock = job.claim(ranks)?;
    if let Some(header) = job.start.checkpoint() {
        state::verify(folder, layout, header, job.partition.block(ranks.rank()), ranks)?;
    }
    let mut signals = Signals::new(layout);
    ranks.lead(|| {
        answering::check(job, arrays)?;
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

/// Reads the fields and the signals back, and works out the answers again from so much of the `arrays`' file.
pub fn solution(
    job: &Job,
    folder: &Path,
    arrays: Position,
    mut summary: Summary,
) -> Result<Solution> {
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
    let (count, [nx, ny, _]) = (case.requests.frequencies.value.len(), case.grid.cells);
    let read = |(name, _): (String, bool)| {
        read_transform(&folder.join(FINAL), &name, count, case.grid.count())
            .map(|values| (name, values))
    };
    let transforms = transforms_of(case).into_iter().map(read).collect::<Result<Vec<_>>>()?;
    let shells = job.analysis.shells(&job.layout, |number, cells: &Block| {
        // The last is that of the scattered sound, if there is any.
        let values = &transforms[transforms.len() - 1].1[number];
        let in_row = |[y, z]: [usize; 2]| &values[(z * ny + y) * nx..][cells[0].clone()];
        rows(cells).flat_map(in_row).copied().collect()
    });
    let answers;
    (answers, summary.warnings) = answering::of_finished(job, arrays, &shells)?;
    Ok(Solution::new(&job.layout, summary, fields, signals).with_answers(transforms, answers))
}
