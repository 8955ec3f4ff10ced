//! The loop of a run: step to the next thing to be written, and write it.

use std::fs::File;
use std::ops::Range;
use std::time::{Duration, Instant};

use serde::{Deserialize, Serialize};
use stablb_analysis::answers::Answers;
use stablb_base::error::{Error, NOT_FINITE, Result, not_finite};
use stablb_base::machine::peak_memory;
use stablb_base::ranks::{Alone, Ranks};
use stablb_case::boundary::unproven;
use stablb_case::layout::Layout;
use stablb_case::terms::list::terms;
use stablb_output::fields::{Fields, transforms_of};
use stablb_output::frames;
use stablb_output::probe_file::Position;
use stablb_output::signals::Level;
use stablb_physics::block::solver;
use stablb_physics::observers::observer::Observer;
use stablb_physics::solver::Solver;
use stablb_physics::term::Terms;

use super::answering::{self, Answering};
use super::correction::Correction;
use super::initial::initialise;
use super::job::Job;
use super::progress::{Progress, Stage};
use super::recording::{Recording, full_scale};
use super::solution::Solution;
use super::state::State;
use super::summary::Summary;
use super::watch::{GROWN, Suspect, Watch, excess_in_layers, grown, unstable};

/// The wall time between checkpoints, unless the case says otherwise.
const CHECKPOINT_INTERVAL: Duration = Duration::from_secs(600);
/// Populations that a thread updates between two calls of the progress function: about a second's work.
const UPDATES_A_BATCH: usize = 1 << 31;
/// Between outputs, one row in this many is searched for values that are not finite. They spread fast.
const WATCHED_ROWS: usize = 97;

/// What one rank would like to do between two batches of steps.
#[derive(Serialize, Deserialize)]
struct Wish {
    stop: bool,
    save: bool,
}

struct Simulation<'a> {
    job: &'a Job,
    ranks: &'a dyn Ranks,
    state: State<'a>,
    recording: Recording<'a>,
    answering: Answering<'a>,
    /// Those of a finished run, if they are to be kept.
    answers: Option<Answers>,
    /// The values that the terms hold for each step of a batch.
    values_a_step: usize,
    /// Nothing if the scheme is proven.
    watch: Option<Watch>,
    warnings: Vec<String>,
    /// The step of the checkpoint in the folder.
    saved: Option<u64>,
    /// The number of frames written.
    frames: u64,
    /// The wall time spent on stepping and on the probes.
    stepping: Duration,
    /// Keeps other runs out of the folder.
    _lock: Option<File>,
}

/// Runs `job`.
pub fn simulate(job: &Job, ranks: &dyn Ranks, progress: Progress) -> Result<Summary> {
    Simulation::begin(job, &terms(&job.layout), ranks, false, progress)?.run(progress)
}

/// Runs `job` in one process, and returns its results.
pub fn solve(job: &Job, progress: Progress) -> Result<Solution> {
    let terms = terms(&job.layout);
    let mut simulation = Simulation::begin(job, &terms, &Alone, true, progress)?;
    let summary = simulation.run(progress)?;
    let signals = simulation.recording.take_signals(summary.steps)?;
    let (layout, answers) = (&job.layout, simulation.answers.take().unwrap_or_default());
    let fields = simulation.results(summary.finished)?;
    let frequencies = 0..layout.case.requests.frequencies.value.len();
    let transforms = transforms_of(&layout.case).into_iter().map(|(name, is_scattered)| {
        (
            name,
            frequencies
                .clone()
                .map(|number| fields.transform(&layout.stated(), number, is_scattered))
                .collect(),
        )
    });
    Ok(Solution::new(layout, summary, fields.whole()?, signals)
        .with_answers(transforms.collect(), answers))
}

/// The sum of `value` over all ranks. They share JSON, which has only finite numbers, so it goes as bits.
fn total(value: f64, ranks: &dyn Ranks) -> f64 {
    ranks.share(&value.to_bits()).into_iter().map(f64::from_bits).sum()
}

/// Gets the observers of a run ready for `steps`, or for fewer if the correction needs that, and has `work` show them those.
/// If the steps are summed already, the sums over the whole run are left out. It returns the steps.
fn observe(
    mut steps: Range<u64>,
    (state, recording, answering): (&mut State, &mut Recording, &mut Answering),
    is_summed: bool,
    (layout, ranks): (&Layout, &dyn Ranks),
    work: impl FnOnce(&mut dyn Solver, usize, &[&dyn Observer]) -> Result<()>,
) -> Result<Range<u64>> {
    let State { solver, maps, transforms, correction } = state;
    if let Some(correction) = correction {
        steps = ranks.agree(correction.plan(steps))?;
    }
    recording.prepare(steps.clone());
    answering.recorder.iter_mut().for_each(|recorder| recorder.taps.prepare(steps.clone()));
    let weight = |number: usize, step| {
        layout.transform_weight(layout.case.requests.frequencies.value[number], step)
    };
    transforms.iter_mut().for_each(|transforms| transforms.prepare(steps.clone(), weight));
    let all: [Option<&dyn Observer>; 5] = [
        (recording.cells() > 0).then_some(&recording.samples),
        answering.recorder.as_ref().map(|recorder| &recorder.taps as _),
        maps.as_ref().filter(|_| !is_summed).map(|maps| maps as _),
        transforms.as_ref().filter(|_| !is_summed).map(|transforms| transforms as _),
        correction.as_ref().map(|correction| &*correction.sums as _),
    ];
    work(&mut **solver, steps.clone().count(), &all.into_iter().flatten().collect::<Vec<_>>())
        .map(|()| steps)
}

impl<'a> Simulation<'a> {
    /// Nothing in the folder changes until the case and its checkpoint have been read without fault.
    fn begin(
        job: &'a Job,
        terms: &'a Terms,
        ranks: &'a dyn Ranks,
        keeps_signals: bool,
        progress: Progress,
    ) -> Result<Self> {
        let Job { layout, folder, start, tuning, floor, can_grow, .. } = job;
        let lock = job.claim(ranks)?;
        let first = job.first_step();
        // There is nothing to save yet, so `progress` cannot stop this.
        let mut setting_up = |done, all| _ = progress(Stage::SettingUp, done, all);
        let mut solver = solver(job.problem(terms), tuning, ranks, &mut setting_up)?;
        solver.start_at(first)?;
        layout
            .case
            .medium
            .iter()
            .filter(|_| layout.case.keeps_medium())
            .for_each(|medium| medium.keep_rows());
        let mut recording =
            Recording::new(layout, job.path(), solver.domain(), ranks, keeps_signals);
        let mut answering = ranks.agree(Answering::new(job, &*solver))?;
        let mut state = State::new(job, solver);
        let [position, of_arrays] = start
            .checkpoint()
            .map_or([Position::default(); 2], |header| [header.probes, header.arrays]);
        if let Some((header, folder)) = start.checkpoint().zip(job.path()) {
            state.load(folder, layout, header, ranks)?;
            ranks.lead(|| {
                recording.check(position).and_then(|()| answering::check(job, of_arrays))
            })?;
        } else {
            ranks.agree(initialise(layout, *floor, &mut *state.solver))?;
        }
        let saved = start.checkpoint().map(|header| header.step);
        if first == 0 {
            // No step shows the initial state. A checkpoint of it has the maps and the probes' line, but no sums.
            let all = (&mut state, &mut recording, &mut answering);
            let steps =
                observe(0..1, all, saved.is_some(), (layout, ranks), |solver, _, observers| {
                    solver.show(observers);
                    Ok(())
                })?;
            ranks.agree(
                state.correction.as_mut().map_or(Ok(()), |correction| correction.complete(steps)),
            )?;
        }
        ranks.lead(|| {
            folder
                .as_ref()
                .map_or(Ok(()), |folder| folder.prepare(&layout.case, start.is_resumed()))?;
            recording.open(position).and_then(|()| answering.open(of_arrays))
        })?;
        if saved.is_none() {
            recording.record(0..1, ranks)?;
            answering.record(0..1, &*state.solver, ranks)?;
        }
        let next = state.correction.as_ref().and_then(Correction::next_time).unwrap_or(first);
        let frames = (0..)
            .take_while(|&frame| layout.frame_step(frame).is_some_and(|step| step < next))
            .count() as u64;
        let period = (layout.wavelength.unwrap_or(0.0) / layout.case.scheme.cs2().sqrt()) as u64;
        let suspect = if *can_grow { Suspect::Flow } else { Suspect::Layer { period } };
        let watch = (unproven(&layout.case).is_some() || *can_grow)
            .then(|| Watch::new(total(state.solver.energy(), ranks), first, suspect));
        let mut run = Self {
            watch,
            warnings: Vec::new(),
            job,
            ranks,
            state,
            recording,
            answering,
            answers: keeps_signals.then(Answers::default),
            values_a_step: terms.iter().map(|term| term.values_a_step()).sum(),
            saved,
            frames,
            stepping: Duration::ZERO,
            _lock: lock,
        };
        run.write_frames().map(|()| run)
    }

    fn run(&mut self, progress: Progress) -> Result<Summary> {
        let layout = &self.job.layout;
        self.until_end_or_stop(progress).map_err(|error| self.broken_off(error))?;
        let levels = if self.step() == layout.last_step() { self.finish(progress)? } else { None };
        let updates = layout.cells.iter().product::<usize>() as f64
            * (self.step() - self.job.first_step()) as f64;
        let steps = if levels.is_some() { layout.steps } else { self.step() };
        Ok(Summary {
            finished: levels.is_some(),
            steps,
            time: layout.time(steps),
            mlups: updates / self.stepping.as_secs_f64().max(1e-9) / 1e6,
            peak_memory_bytes: self.ranks.share(&peak_memory()).into_iter().max().flatten(),
            wav_full_scale: levels.as_ref().and_then(|levels| full_scale(layout, levels)),
            levels: levels.unwrap_or_default(),
            warnings: self.warnings.clone(),
        })
    }

    /// The error to tell for a run that has stopped with `error`. If its numbers have gone wrong, its probes' file says so too.
    fn broken_off(&mut self, error: Error) -> Error {
        let [has_overflowed, has_grown] =
            [NOT_FINITE, GROWN].map(|start| error.to_string().starts_with(start));
        // An unstable flow overflows in the end, and then that is what to tell.
        let error = match self.warnings.first().filter(|_| has_overflowed) {
            Some(text) => Error::Failed(format!("the fields have overflowed; {text}")),
            None => error,
        };
        if has_overflowed || has_grown {
            // If even this fails, the first error is still the one to tell.
            let _ = self.recording.break_off(&error);
        }
        error
    }

    fn until_end_or_stop(&mut self, progress: Progress) -> Result<()> {
        let layout = &self.job.layout;
        let (interval, last, common) =
            (layout.case.output.checkpoint_every, layout.last_step(), layout.last_common_step());
        // A corrected run can be extended only from before it sums its last field, so it saves there.
        let early_final =
            Some(common).filter(|_| layout.warp.is_some() && layout.case.output.final_checkpoint);
        let mut last_saved = Instant::now();
        let mut due = u64::MAX;
        loop {
            let step = self.step();
            let wishes = self.ranks.share(&Wish {
                stop: progress(Stage::Stepping, step, last).is_break(),
                save: interval.is_none() && last_saved.elapsed() > CHECKPOINT_INTERVAL,
            });
            let stops = step < last && wishes.iter().any(|wish| wish.stop);
            if stops
                || Some(step) == early_final
                || (step <= common && (step == due || wishes[0].save))
            {
                self.save()?;
                last_saved = Instant::now();
            }
            if stops || step == last {
                return Ok(());
            }
            due = interval.map_or(u64::MAX, |interval| layout.next_multiple(interval, step));
            let next_frame = layout.frame_step(self.frames).filter(|_| layout.warp.is_none());
            let batch_end = step + self.ranks.share(&self.steps_a_batch())[0];
            let look = self.watch.as_ref().map(|_| Watch::next_look(step));
            let ends =
                [Some(batch_end), look, Some(due), next_frame, early_final.filter(|&at| at > step)];
            let began = Instant::now();
            self.advance(ends.into_iter().flatten().fold(last, u64::min))?;
            self.stepping += began.elapsed();
            self.write_frames()?;
        }
    }

    fn step(&self) -> u64 {
        self.state.solver.time()
    }

    /// The fields that are due to be written.
    fn output(&self) -> Result<Fields<'_>> {
        let sum = match &self.state.correction {
            Some(correction) => {
                let slot = self.ranks.agree(correction.slot_of(0))?;
                Some((&*correction.sums, slot, correction.next_time().unwrap_or_default()))
            }
            None => None,
        };
        Fields::new(&self.job.layout, &*self.state.solver, sum, self.ranks)
    }

    /// Those at the end, or else the present ones, with the maps and the transforms.
    fn results(&self, has_ended: bool) -> Result<Fields<'_>> {
        let present = || Fields::new(&self.job.layout, &*self.state.solver, None, self.ranks);
        if has_ended { self.output() } else { present() }?
            .with_totals(self.state.maps.as_ref(), self.state.transforms.as_ref())
    }

    fn steps_a_batch(&self) -> u64 {
        let (case, solver) = (&self.job.layout.case, &self.state.solver);
        let collision = case.scheme.collision();
        let populations =
            collision.basis.lattice.q() * solver.domain().size.iter().product::<usize>();
        let by_work = (UPDATES_A_BATCH * self.job.tuning.threads / populations).max(1);
        let whole_sweeps = by_work.next_multiple_of(solver.setup().schedule.next_steps);
        let of_answers =
            self.answering.recorder.as_ref().map_or(0, |recorder| recorder.taps.values_a_step());
        let values_a_step = (1 + self.recording.cells()) * collision.basis.fields()
            + of_answers
            + self.values_a_step;
        let (most, sweep) =
            (self.job.values_a_batch() / values_a_step, solver.setup().schedule.next_steps);
        whole_sweeps.min(if most > sweep { most - most % sweep } else { most }).clamp(1, 4096)
            as u64
    }

    /// Takes the steps up to `until`, or fewer if the correction needs that.
    fn advance(&mut self, until: u64) -> Result<()> {
        let (layout, first) = (&self.job.layout, self.step() + 1);
        let (all, ranks) =
            ((&mut self.state, &mut self.recording, &mut self.answering), self.ranks);
        let steps =
            observe(first..until + 1, all, false, (layout, ranks), |solver, count, observers| {
                let stopped = |error| {
                    Error::Failed(format!("{error}. The run stopped at step {}", first - 1))
                };
                solver.advance(count, observers, ranks).map_err(stopped)
            })?;
        let State { solver, correction, .. } = &mut self.state;
        let recorded = self.recording.record(steps.clone(), ranks);
        let recorded = recorded.and(self.answering.record(steps.clone(), &**solver, ranks));
        if let Some(watch) = &mut self.watch {
            let step = solver.time();
            watch.feed(total(solver.work(), self.ranks));
            if (Watch::next_look(step - 1) == step || step == layout.last_step())
                && let Some(since) = watch.look(total(solver.energy(), self.ranks), step)
            {
                let (since, now) = (layout.time(since), layout.time(step));
                let kind = unproven(&layout.case);
                // What the flow feeds is carried into the layers and dies away there.
                let is_in_layers = || total(excess_in_layers(layout, &**solver), self.ranks) > 0.0;
                if let Some(kind) = kind.filter(|_| !self.job.can_grow || is_in_layers()) {
                    return Err(grown(since, now, kind));
                }
                self.warnings.push(unstable(since, now, kind));
                self.watch = None;
            }
        }
        recorded?;
        let mut watched = (0..solver.domain().rows()).step_by(WATCHED_ROWS);
        let is_finite =
            watched.all(|row| solver.field(row, 0).iter().all(|value| value.is_finite()));
        let completed = correction.as_mut().map_or(Ok(()), |correction| correction.complete(steps));
        self.ranks.agree(if is_finite { completed } else { Err(not_finite(solver.time())) })
    }

    /// Writes the frames that are due.
    fn write_frames(&mut self) -> Result<()> {
        let (layout, step) = (&self.job.layout, self.step());
        while let Some(time) = layout.frame_step(self.frames) {
            let is_due = |correction: &Correction| {
                correction.next_time() == Some(time) && correction.is_due(step)
            };
            if !self.state.correction.as_ref().map_or(time == step, is_due) {
                break;
            }
            if let Some(folder) = self.job.path() {
                frames::write_frame(folder, &self.output()?, self.frames)?;
            }
            self.frames += 1;
            self.state
                .correction
                .iter_mut()
                .filter(|_| time < layout.steps)
                .for_each(Correction::close);
        }
        Ok(())
    }

    fn save(&mut self) -> Result<()> {
        let Some(folder) = self.job.path().filter(|_| self.saved != Some(self.step())) else {
            return Ok(());
        };
        let positions =
            [self.ranks.agree(self.recording.sync())?, self.ranks.agree(self.answering.sync())?];
        self.state.save(folder, &self.job.layout, positions, self.ranks)?;
        self.saved = Some(self.step());
        Ok(())
    }

    /// Writes the results, and returns the levels unless it is stopped.
    fn finish(&mut self, progress: Progress) -> Result<Option<Vec<Level>>> {
        let fields = self.results(true)?;
        self.job.path().map_or(Ok(()), |folder| frames::write_final(folder, &fields))?;
        let answered = self.answering.finish(&fields, self.answers.is_some());
        let (levels, probes) = self.ranks.agree(self.recording.finish())?;
        let (answers, warnings) = answered?;
        self.answers = self.answers.as_ref().map(|_| answers);
        self.warnings.extend(warnings);
        let Job { layout, folder: Some(folder), .. } = self.job else { return Ok(Some(levels)) };
        let positions = [probes, self.ranks.agree(self.answering.sync())?];
        let mut goes_on = |done, all| progress(Stage::Animating, done, all).is_continue();
        let is_whole =
            frames::animate(&folder.path, layout, self.frames, &mut goes_on, self.ranks)?;
        // A corrected run that leaves a checkpoint has saved it already.
        let saves =
            if layout.case.output.final_checkpoint { layout.warp.is_none() } else { !is_whole };
        if saves {
            self.save()?;
        }
        self.ranks.lead(|| {
            if is_whole {
                folder.mark_finished(layout.time(layout.steps), positions)
            } else {
                Ok(())
            }
        })?;
        Ok(is_whole.then_some(levels))
    }
}

#[cfg(test)]
mod tests {
    use std::ops::ControlFlow;

    use crate::{Case, Error, Run};

    #[test]
    fn a_layer_that_blows_up_stops_the_run() {
        blow_up("0.3");
    }

    #[test]
    fn a_layer_that_blows_up_is_not_taken_for_an_unstable_flow() {
        blow_up("'0.3 + 0.01*exp(-((x - 10)^2 + (y - 10)^2)/9)'");
    }

    /// The reader refuses a pml in an oblique flow, so this goes round it.
    fn blow_up(mach_x: &str) {
        let text = "medium = { sound_speed = 1, density = 1, mach = [MACH_X, 0.7] }
            grid = { size = [20, 20], cells = [20, 20] }
            time.end = 20000
            initial.ux = 'exp(-((x - 10)^2 + (y - 10)^2)/9)'
            boundary = { x = 'absorbing', y = 'absorbing' }";
        let mut case = Case::parse(&text.replace("MACH_X", mach_x)).unwrap();
        case.0.sides[..2].as_flattened_mut().iter_mut().for_each(|side| side.kind = "pml");
        let plan = Run::in_memory(case).threads(1).plan().unwrap();
        let Err(Error::Failed(text)) = plan.execute(|_, _| ControlFlow::Continue(())) else {
            panic!("the run went on");
        };
        assert!(text.contains("no source feeds") && text.contains("\"open\" faces"), "{text}");
    }
}
