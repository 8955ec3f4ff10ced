//! What a run will do, worked out before it allocates or writes anything.

use std::collections::BTreeMap;
use std::f64::consts::TAU;
use std::fmt;
use std::marker::PhantomData;
use std::ops::ControlFlow;

use stablb_analysis::analysis::Analysis;
use stablb_base::error::Result;
use stablb_base::machine::check_memory;
use stablb_base::partition::{Partition, extent};
use stablb_base::ranks::{Alone, Ranks};
use stablb_base::team::{Team, as_team};
use stablb_case::boundary::{self, kinds_of};
use stablb_case::definition::Case;
use stablb_case::layout::Layout;
use stablb_case::memory::InputMemory;
use stablb_case::survey::findings::Findings;
use stablb_case::survey::{
    band, bodies, impedance, initial, medium, model, output, plane_waves, resolution, scheme,
    signals, sources, vortices,
};
use stablb_case::terms::drive::{Drive, shapes};
use stablb_case::terms::list::terms;
use stablb_codegen::Scheme;
use stablb_output::checkpoint::header::Header;
use stablb_output::geometry;
use stablb_physics::estimate::Estimate;
use stablb_stepper::engine::footprint;
use stablb_stepper::tuning::Tuning;

use super::folder::Folder;
use super::job::{Job, VALUES_A_CELL};
use super::progress::{Progress, Stage};
use super::report::Report;
use super::simulation::{simulate, solve};
use super::solution::Solution;
use super::start::Start;
use super::summary::Summary;
use super::{correction, finished};

/// The phase error, as a fraction, above which a grid is called too coarse.
const PHASE_ERROR: f64 = 0.01;
/// Buffers for output and pictures, and the program itself.
const OVERHEAD_BYTES: f64 = 30e6;
/// So many values for each step of a batch are part of that.
const FEW_VALUES: usize = 1024;
/// The steps for which signals are checked beforehand. A run checks the others as it goes.
const CHECKED_STEPS: u64 = 1 << 12;

/// In single precision, a pulse's tails are subnormal numbers, which cost up to two thirds of the speed. A
/// density of this share of its peak keeps them away. Plain runs go without, and keep their bits.
const FLOOR: f64 = 1e-18;

/// What a plan is made from, besides the case.
pub(super) struct Options {
    pub folder: Option<Folder>,
    pub threads: Option<usize>,
    /// The number of ranks along each axis.
    pub split: Option<[usize; 3]>,
}

/// A run that is ready to start. Its `Display` gives the scheme, the steps, the memory and any
/// warning. It borrows nothing, and can be sent to another thread.
pub struct Plan<'a> {
    job: Job,
    findings: Findings,
    /// The bytes that the largest rank needs.
    memory: f64,
    /// Its bytes for one corrected field.
    slot: f64,
    /// The ranks that share this machine's memory.
    processes: usize,
    /// Programs name the type as `Plan<'_>`, so the parameter has to stay.
    lifetime: PhantomData<&'a ()>,
}

/// The case on the lattice, and whether a direct run would have it so too. Nothing in it but the number
/// of steps depends on the end, so that a run can be extended with the bits of a direct one.
fn lay_out(case: Case, checkpoint: Option<&Header>) -> Result<(Layout, bool)> {
    let layers = boundary::layers(&case)?;
    let fingerprint = |scheme: &Scheme| scheme.collision().fingerprint;
    // A sharp wall sends each population back as its opposite.
    let is_sharp = case.has_sharp_walls() && case.scheme.lattice().has_all_opposites();
    let is_alike = checkpoint.is_none_or(|header| {
        (header.layers, header.has_sharp_walls) == (layers, is_sharp)
            && fingerprint(&header.operator) == fingerprint(&case.scheme)
    });
    // A resumed run keeps its operator, its layers and its walls, even if this release would choose others.
    let (case, layers, is_sharp) = match checkpoint {
        Some(header) => {
            (case.with_scheme(header.operator.clone())?, header.layers, header.has_sharp_walls)
        }
        None => (case, layers, is_sharp),
    };
    let case = if case.has_sharp_walls() && !is_sharp { case.with_smooth_walls() } else { case };
    let needs_wavelength = kinds_of(&case.sides).any(|kind| kind.needs_wavelength());
    let wavelength = if needs_wavelength { band::longest_wavelength(&case)? } else { None };
    let layout = boundary::stretched(Layout::new(case, layers, wavelength)?)?;
    Ok((impedance::with_walls(layout)?, is_alike))
}

/// The cells that a wavelength of sound needs.
fn cells_needed(layout: &Layout) -> f64 {
    let scheme = &layout.case.scheme;
    let plain =
        || scheme.phase_errors().map_or(0.0, |errors| TAU * (errors.fastest / PHASE_ERROR).sqrt());
    layout.warp.map_or_else(plain, |warp| scheme.cells_for(PHASE_ERROR, warp))
}

fn survey(layout: &Layout, team: &Team) -> Result<Findings> {
    let case = &layout.case;
    let mut drive = Drive::new(layout, &shapes(case));
    (0..=layout.steps.min(CHECKED_STEPS)).try_for_each(|step| drive.signals(step).map(drop))?;
    let mut findings = Findings::new(if case.model.is_some() { 0.0 } else { cells_needed(layout) });
    signals::survey(case, layout.dt, layout.steps, &mut findings);
    sources::survey(case, &mut findings)?;
    plane_waves::survey(layout, &mut findings)?;
    initial::survey(case, layout.steps, &mut findings)?;
    if let Some(stated) = &case.model {
        model::survey(layout, stated, team, &mut findings)?;
    } else {
        resolution::survey(layout, &mut findings)?;
        vortices::survey(layout, &mut findings)?;
        bodies::survey(layout, &mut findings)?;
        impedance::survey(layout, &mut findings)?;
        medium::survey(layout, team, &mut findings)?;
    }
    scheme::survey(layout, &mut findings);
    output::survey(layout, &mut findings);
    kinds_of(&case.sides).for_each(|kind| kind.survey(layout, &mut findings));
    Ok(findings)
}

impl Plan<'_> {
    /// It fails on all `ranks` or on none.
    pub(super) fn new(case: Case, options: Options, ranks: &dyn Ranks) -> Result<Self> {
        let (share, rank) = (ranks.share_of_machine(), ranks.rank());
        let tuning = ranks.agree(Tuning::new(options.threads, share))?;
        as_team(ranks, tuning.threads, |team| {
            Self::on_rank(case, options, tuning, (rank, share.processes), team)
        })
    }

    /// The plan of one `rank`, whose machine has so many `processes`.
    fn on_rank(
        case: Case,
        options: Options,
        tuning: Tuning,
        (rank, processes): (usize, usize),
        team: &Team,
    ) -> Result<Self> {
        let (Options { folder, split, .. }, ranks) = (options, team.count());
        let earlier = folder.as_ref().map(|folder| folder.earlier(&case)).transpose()?.flatten();
        let checkpoint = earlier.as_ref().and_then(|earlier| earlier.checkpoint.as_ref());
        let (layout, is_like_a_direct_run) = lay_out(case, checkpoint)?;
        let start = folder
            .as_ref()
            .map_or(Ok(Start::Afresh), |folder| Start::find(folder, earlier, &layout))?;
        let mut findings = survey(&layout, team)?;
        let analysis = Analysis::new(&layout, &mut findings)?;
        if !is_like_a_direct_run {
            let note = "keeps the operator, layers and walls of an earlier release, so the result will differ a little from a direct run's";
            findings.notes.push(("checkpoint", note.into()));
        }

        let lattice = layout.case.scheme.lattice();
        let bytes = layout.case.precision.bytes();
        let partition = Partition::choose(layout.cells, lattice.reaches(), ranks, split)?;
        let size = extent(&partition.block(0));
        let cells = size.iter().product::<usize>() as f64;
        let shapes = findings.sources_a_row * cells * bytes as f64;
        let observed = extent(&layout.observed());
        let observed = (0..3).map(|axis| size[axis].min(observed[axis]) as f64).product::<f64>();
        let slot = observed * (layout.case.scheme.basis().fields() * bytes) as f64;
        let slots = correction::slots(&layout, folder.is_some(), slot);
        let maps = if layout.case.output.maps.is_empty() { 0.0 } else { 16.0 * observed };
        let (collision, precision) = (layout.case.scheme.collision(), layout.case.precision);
        let transforms =
            layout.case.requests.frequencies.value.len() * layout.case.parts_of_first().len();
        let terms = terms(&layout);
        let estimate = Estimate::new(&terms, collision, precision, layout.cells);
        let values_a_step = terms.into_iter().map(|term| term.values_a_step()).sum::<usize>()
            + analysis.cells(&layout);
        let batch = (values_a_step as f64 * 4096.0)
            .min(VALUES_A_CELL as f64 * cells)
            .max(2.0 * values_a_step as f64);
        let of_answers = 16.0 * transforms as f64 * observed
            + 48.0 * analysis.cells(&layout) as f64
            + analysis.bytes(&layout);
        let kernel = estimate.kernel(collision, precision, &tuning);
        let running = footprint(lattice, size, bytes, tuning.threads)
            + estimate.bytes_a_cell * cells
            + shapes
            + slots as f64 * slot
            + maps
            + if values_a_step > FEW_VALUES { 8.0 * batch } else { 0.0 }
            + of_answers;
        let layout = if ranks > 1 { layout.part(&partition.block(rank))? } else { layout };
        let inputs = InputMemory::of(&layout.case, ranks);
        let memory = running.max(inputs.passing) + inputs.kept + OVERHEAD_BYTES;
        let has_floor = layout.warp.is_some() && bytes == 4;
        let floor = if has_floor {
            FLOOR * findings.initial_peak / layout.case.sound_speed.powi(2)
        } else {
            0.0
        };
        let can_grow = findings.growth > 0.0 && layout.case.medium.is_some();
        let job = Job {
            layout,
            analysis,
            folder,
            start,
            partition,
            tuning,
            slots,
            floor,
            kernel,
            can_grow,
        };
        Ok(Self { job, findings, memory, slot, processes, lifetime: PhantomData })
    }

    /// What all ranks must have chosen alike.
    pub(super) fn choices(&self) -> BTreeMap<String, String> {
        let Job { layout, start, tuning, .. } = &self.job;
        let found = (
            self.job.first_step(),
            start.is_resumed(),
            start.checkpoint().map(|header| header.seal),
        );
        [
            ("what they find in the folder", format!("{found:?}")),
            (
                "their scheme",
                format!("{:?}", (layout.case.scheme.collision().fingerprint, layout.layers)),
            ),
            (
                "STABLB_TILE",
                format!("{:?}", (tuning.tile_steps, tuning.tile_rows, tuning.tile_lines)),
            ),
        ]
        .map(|(name, value)| (name.into(), value))
        .into()
    }

    /// What is likely to make the result wrong, each with its place and a remedy.
    pub fn warnings(&self) -> &[String] {
        &self.findings.warnings
    }

    /// A PNG picture of the grid with its medium, bodies, sources and probes. Of three dimensions, it shows the case's slice.
    /// Beside it is the fit of each wall that has an impedance.
    pub fn picture(&self) -> Result<Vec<u8>> {
        geometry::picture(&self.job.layout, &self.findings.sources)
    }

    /// Refuses a run that cannot fit in this machine's memory. [`Plan::execute`] does this too.
    pub fn check_memory(&self) -> Result<()> {
        check_memory(self.memory * self.processes as f64)
    }

    /// Runs. `progress` is called before the first step and then about every second, with the steps
    /// done and the steps in all. If it breaks, the run writes a checkpoint and returns unfinished.
    pub fn execute(&self, progress: impl FnMut(u64, u64) -> ControlFlow<()>) -> Result<Summary> {
        self.execute_among(&Alone, &mut in_steps(progress))
    }

    /// Runs like [`Plan::execute`], and also returns the last fields and the signals of the probes.
    /// If `progress` breaks, they are those of the step reached.
    pub fn solve(&self, progress: impl FnMut(u64, u64) -> ControlFlow<()>) -> Result<Solution> {
        self.solve_alone(&mut in_steps(progress))
    }

    #[doc(hidden)]
    pub fn solve_alone(&self, progress: Progress) -> Result<Solution> {
        assert_eq!(self.job.partition.count(), 1, "the plan is for several ranks");
        check_memory(self.memory + Solution::bytes(&self.job.layout, self.job.analysis.columns()))?;
        match (&self.job.start, &self.job.folder) {
            (Start::Finished([_, arrays], _), Some(folder)) => finished::solution(
                &self.job,
                &folder.path,
                *arrays,
                self.execute_among(&Alone, progress)?,
            ),
            _ => solve(&self.job, progress),
        }
    }

    #[doc(hidden)]
    pub fn execute_among(&self, ranks: &dyn Ranks, progress: Progress) -> Result<Summary> {
        assert_eq!(ranks.count(), self.job.partition.count(), "the plan is for other ranks");
        match (&self.job.start, &self.job.folder) {
            // Without a file to read them back from, the signals are kept, for the levels.
            (_, None) => self.solve_alone(progress).map(|solution| solution.summary().clone()),
            (Start::Finished(positions, _), Some(folder)) => {
                finished::summary(&self.job, &folder.path, *positions, ranks)
            }
            _ => {
                ranks.agree(self.check_memory()).and_then(|()| simulate(&self.job, ranks, progress))
            }
        }
    }

    #[doc(hidden)]
    pub fn has_finished(&self) -> bool {
        matches!(self.job.start, Start::Finished(..))
    }

    fn report(&self) -> Report<'_> {
        Report { job: &self.job, findings: &self.findings, memory: self.memory, slot: self.slot }
    }

    #[doc(hidden)]
    pub fn to_json(&self) -> serde_json::Value {
        self.report().to_json()
    }
}

/// `progress`, which goes on being told the steps while later stages run.
fn in_steps(
    mut progress: impl FnMut(u64, u64) -> ControlFlow<()>,
) -> impl FnMut(Stage, u64, u64) -> ControlFlow<()> {
    let mut steps = (0, 0);
    move |stage, done, all| {
        match stage {
            Stage::SettingUp => return ControlFlow::Continue(()),
            Stage::Stepping => steps = (done, all),
            Stage::Animating => {}
        }
        progress(steps.0, steps.1)
    }
}

impl fmt::Display for Plan<'_> {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let lines: Vec<_> = self
            .report()
            .lines()
            .iter()
            .map(|(label, text)| format!("{label:<12} {text}"))
            .collect();
        out.write_str(&lines.join("\n"))
    }
}
