//! The stepper in one precision: state, forcing, schedule and halo put together.

use std::sync::atomic::AtomicU64;

use rayon::ThreadPool;
use rayon::prelude::*;
use stablb_codegen::internal::{Operator, dot};
use stablb_kernels::{Kernel, Real};

use super::Tuning;
use super::domain::{Domain, Ring};
use super::ends::Phase;
use super::forcing::{Forcing, Profile};
use super::halo::Halo;
use super::routes::Routes;
use super::rows::{Rows, Step};
use super::schedule::{Axis, Span, Tiling, rim};
use super::state::State;
use super::strips::Strips;
use crate::error::{Error, Result};
use crate::machine;
use crate::ranks::Ranks;

/// Waking a thread costs about as much as updating this many populations.
const WORTH_A_THREAD: usize = 1 << 15;

/// Lines in a strip: enough that starting a kernel costs little beside running it.
const STRIP_LINES: usize = 48;

/// Steps one block of a grid. A step streams, then collides.
pub struct Engine<T> {
    /// The block.
    pub domain: Domain,
    /// The populations.
    pub state: State<T>,
    /// Damping, sources and taps.
    pub forcing: Forcing<T>,
    /// The collision.
    pub kernel: Kernel<T>,
    /// How sweeps are cut up.
    pub tiling: Tiling,
    /// The threads.
    pub pool: ThreadPool,
    /// The messages to other ranks.
    pub halo: Halo,
    strips: Option<Strips>,
    routes: Routes,
    axes: [Axis; 2],
    stages: [Vec<[Span; 2]>; 3],
    rim: Vec<Vec<usize>>,
}

/// About how many bytes an engine takes for a block of `size`, with values of `bytes` each.
pub fn footprint(operator: &Operator<f64>, size: [usize; 3], bytes: usize, threads: usize) -> f64 {
    let (lattice, rows) = (&operator.lattice, size[1] as f64 * size[2] as f64);
    let ring = Ring::new(size[0], lattice.reach(0), 64 / bytes).length() as f64;
    let inner: f64 = [1, 2]
        .map(|axis| size[axis].saturating_sub(2 * lattice.reach(axis)) as f64)
        .iter()
        .product();
    // Rings, tables, kept values, routes near the faces, and a row in f64 for each thread.
    lattice.q() as f64
        * (rows * (ring * bytes as f64 + 24.0)
            + (rows - inner) * 24.0
            + rows.min(threads as f64) * ring * 8.0)
}

/// Chooses tiles, and strips if rows are long. Part of each cache is left for what streams through it.
fn cut_up<T: Real>(
    domain: &Domain,
    state: &State<T>,
    axes: [Axis; 2],
    tuning: &Tuning,
    [near, far]: [usize; 2],
) -> (Tiling, Option<Strips>) {
    let (line, lines) = (64 * state.q, state.ring.lines);
    let worthwhile = 1 + state.q * state.ring.length() * domain.rows() / WORTH_A_THREAD;
    let threads =
        if tuning.tile_steps.is_some() { tuning.threads } else { tuning.threads.min(worthwhile) };
    // With a cut across x, every row needs another rank at every step.
    let steps = if domain.partition.parts[0] > 1 { Some(1) } else { tuning.tile_steps };
    let tiling = |cached_rows| Tiling::choose(axes, threads, cached_rows, steps, tuning.tile_rows);
    // Strips of a plane fit the near cache. Those of a volume would have to be too short.
    let width = tuning
        .tile_lines
        .or((domain.size[2] == 1 && lines >= 2 * STRIP_LINES).then_some(STRIP_LINES));
    let in_strips = width.and_then(|width| {
        let tiling = tiling(near * 3 / 4 / (line * width));
        let reach =
            state.speeds.iter().map(|speed| speed.unsigned_abs() as usize).max().unwrap_or(0);
        let pieces = if domain.rows() == 1 { threads } else { 1 };
        Some((
            tiling,
            Some(Strips::new(state.ring, state.cells, reach, tiling.steps, width, pieces)?),
        ))
    });
    in_strips.unwrap_or_else(|| (tiling(far * 2 / 5 / (line * lines)), None))
}

impl<T: Real> Engine<T> {
    /// An engine whose populations are zero.
    pub fn new(
        operator: &Operator<f64>,
        domain: Domain,
        tuning: &Tuning,
        ranks: &dyn Ranks,
    ) -> Result<Self> {
        let state = State::<T>::new(operator, &domain)?;
        let routes = Routes::new(operator, &domain);
        let threads = tuning.threads;
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build();
        let pool = pool.map_err(|error| {
            Error::Failed(format!("cannot start {threads} threads ({error}); ask for fewer"))
        })?;

        let axes = Axis::of(&domain, [0, 1, 2].map(|axis| operator.lattice.reach(axis)));
        let caches = machine::caches_per_thread(threads * ranks.on_this_machine());
        let (tiling, strips) = cut_up(&domain, &state, axes, tuning, caches);
        Ok(Self {
            forcing: Forcing::new(operator, domain.rows()),
            kernel: Kernel::new(operator, tuning.isa, tuning.kernel),
            halo: Halo::new(&domain, &routes, &state),
            stages: tiling.stages(axes),
            rim: rim(axes, tiling.steps),
            domain,
            state,
            tiling,
            strips,
            pool,
            routes,
            axes,
        })
    }

    /// Sets the damping from profiles along each axis of the whole grid.
    pub fn damp(&mut self, profiles: &[Profile<f64>; 3]) {
        self.forcing.damping = Some(std::array::from_fn(|axis| {
            profiles[axis].each_ref().map(|factors| {
                let own = factors[self.domain.block[axis].clone()]
                    .iter()
                    .map(|&factor| T::from_f64(factor));
                if axis == 0 { self.state.ring.fold(own, T::from_f64(1.0)) } else { own.collect() }
            })
        }));
    }

    /// Takes `steps` steps. `strengths` holds, step by step, what each source adds to each
    /// conserved moment. The result holds, step by step, the moments at each of this rank's taps.
    pub fn advance(&mut self, steps: usize, strengths: &[f64], ranks: &dyn Ranks) -> Vec<f64> {
        let conserved = self.forcing.moments.len();
        let (per_source, per_tap) =
            (self.forcing.sources * conserved, self.forcing.taps * conserved);
        let readings: Vec<_> = (0..steps * per_tap).map(|_| AtomicU64::new(0)).collect();
        // Sweeps of equal length: a short last one would cost a whole pass through memory.
        let (mut done, sweeps) = (0, steps.div_ceil(self.tiling.steps));
        for remaining in (1..=sweeps).rev() {
            let count = (steps - done).div_ceil(remaining);
            let step = |index: usize| {
                let strengths = &strengths[(done + index) * per_source..][..per_source];
                let kicks = strengths.chunks(conserved).flat_map(|source| {
                    self.forcing.equilibrium.iter().map(move |shares| dot(shares, source))
                });
                Step {
                    index,
                    phase: Phase::new(
                        self.state.time + 1 + index as u64,
                        &self.state.ends,
                        self.state.ring,
                        &self.state.speeds,
                    ),
                    kicks: kicks.map(T::from_f64).collect(),
                    readings: &readings[(done + index) * per_tap..][..per_tap],
                    strengths,
                }
            };
            let sweep: Vec<_> = (0..count).map(step).collect();
            self.sweep(&sweep, ranks);
            self.forcing.latest = sweep[count - 1].strengths.to_vec();
            self.state.time += count as u64;
            done += count;
        }
        readings.into_iter().map(|bits| f64::from_bits(bits.into_inner())).collect()
    }

    fn sweep(&mut self, steps: &[Step<T>], ranks: &dyn Ranks) {
        let Self {
            state,
            routes,
            forcing,
            kernel,
            halo,
            pool,
            stages,
            rim,
            axes,
            tiling,
            strips,
            domain,
        } = self;
        let shared = strips.is_some_and(|strips| strips.pieces > 1);
        let rows = Rows::new(state, routes, forcing, kernel, *strips);
        let run_task = |task: &[Span; 2]| {
            // SAFETY: tasks follow the schedule, whose tests show that it keeps the order needed.
            unsafe {
                rows.run(|queue| {
                    tiling.traverse(*axes, *task, steps.len(), |row, step| {
                        queue.push(row, &steps[step])
                    })
                })
            }
        };
        let mut interior = || match stages[0].as_slice() {
            [only] if !shared => run_task(only),
            _ => {
                pool.install(|| stages.iter().for_each(|stage| stage.par_iter().for_each(run_task)))
            }
        };
        if domain.partition.count() == 1 {
            return interior();
        }
        let run_rim = |layers: &[Vec<usize>], step: &Step<T>| {
            let list = layers.concat();
            let share = list.len().div_ceil(pool.current_num_threads()).max(1);
            // SAFETY: the interior has finished the sweep, and the whole rim the step before.
            let run = |part: &[usize]| unsafe {
                rows.run(|queue| part.iter().for_each(|&row| queue.push(row, step)))
            };
            if share >= list.len() {
                run(&list)
            } else {
                pool.install(|| list.par_chunks(share).for_each(run))
            }
        };
        for (index, step) in steps.iter().enumerate() {
            // SAFETY: the outermost layer of the rim takes each step only below, after its trade. A cut
            // across x comes with sweeps of one step, and then no row moves until both trades are over.
            unsafe {
                if domain.partition.parts[0] > 1 {
                    halo.trade_rings(rows, &step.phase, ranks, &mut || {});
                    halo.trade_ends(rows, &step.phase, ranks);
                    interior();
                } else if index == 0 {
                    halo.trade_rings(rows, &step.phase, ranks, &mut interior);
                } else {
                    halo.trade_rings(rows, &step.phase, ranks, &mut || {
                        run_rim(&rim[1..=index], step)
                    });
                }
            }
            run_rim(&rim[..1], step);
        }
    }
}
