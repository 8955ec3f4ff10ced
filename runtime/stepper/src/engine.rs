//! The stepper in one precision: storage, routes, tiles and halo put together.

use std::time::Instant;

use rayon::ThreadPool;
use stablb_base::error::{Error, Result};
use stablb_base::ranks::Ranks;
use stablb_kernels::{Isa, Real};
use stablb_lattice::{Basis, Lattice};

use crate::autotuner::Autotuner;
use crate::domain::Domain;
use crate::face::Faces;
use crate::halo::Halo;
use crate::hooks::{Collisions, Needs};
use crate::offsets::Offsets;
use crate::order::Steps;
use crate::queue::Context;
use crate::ring::Ring;
use crate::routes::Routes;
use crate::row_step::Step;
use crate::state::{RowChange, State};
use crate::sweep::{self, Sweep};
use crate::tiles::Axis;
use crate::tuning::Tuning;
use stablb_base::partition::Partition;

/// Steps one block of a grid. A step streams, then collides.
///
/// The unsafe code below relies on all parts having been made for the same block, so none of them
/// can be replaced from outside.
pub struct Engine<T> {
    domain: Domain,
    state: State<T>,
    routes: Routes,
    axes: [Axis; 2],
    sweeps: Vec<Sweep>,
    tuner: Autotuner,
    halo: Halo,
    pool: ThreadPool,
    isa: Isa,
}

/// How an engine cuts up its work, for reports and for pacing a run.
#[derive(Clone, Copy, Debug, serde::Serialize)]
pub struct Schedule {
    /// Steps in the fastest sweep so far.
    pub tile_steps: usize,
    /// Rows in its tiles.
    pub tile_rows: usize,
    /// The bytes that this rank sends in a step.
    pub halo_bytes: usize,
    /// Steps in the sweep that comes next.
    #[serde(skip)]
    pub next_steps: usize,
    /// The steps that it takes to time every sweep once.
    #[serde(skip)]
    pub trial_steps: usize,
}

/// About how many bytes an engine takes for a block of `size`, with values of `bytes` each.
pub fn footprint(lattice: &Lattice, size: [usize; 3], bytes: usize, threads: usize) -> f64 {
    let rows = size[1] as f64 * size[2] as f64;
    let ring = Ring::new(size[0], lattice.reach(0), 64 / bytes).length() as f64;
    let [inner_y, inner_z] =
        [1, 2].map(|axis| size[axis].saturating_sub(2 * lattice.reach(axis)) as f64);
    let rings_and_tables = rows * (ring * bytes as f64 + 24.0);
    let routes_near_faces = (rows - inner_y * inner_z) * 24.0;
    let buffers = rows.min(threads as f64) * ring * 8.0;
    lattice.q() as f64 * (rings_and_tables + routes_near_faces + buffers)
}

impl<T: Real> Engine<T> {
    /// An engine whose populations are zero. Of `basis` it takes only the lattice, and the
    /// weights for bouncing. It fails on all ranks or on none.
    ///
    /// # Panics
    /// If `partition` is not one for `ranks` that `Partition::choose` could have made.
    pub fn new(
        basis: &Basis,
        partition: Partition,
        faces: Faces,
        needs: Needs,
        tuning: &Tuning,
        ranks: &dyn Ranks,
    ) -> Result<Self> {
        // The order of work relies on a block that agrees with its partition, so it is made here.
        let rank = ranks.rank();
        assert!(rank < partition.count() && partition.suits(basis.lattice.reaches()));
        let domain = Domain::new(partition, faces, rank);
        let state = ranks.agree(State::<T>::new(basis, &domain))?;
        let routes = Routes::new(basis, &domain);
        let threads = tuning.threads;
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build();
        let pool = ranks.agree(pool.map_err(|error| {
            Error::Failed(format!("cannot start {threads} threads ({error}); ask for fewer"))
        }))?;
        let axes = Axis::of(&domain, basis.lattice.reaches());
        let sweeps = sweep::candidates(&domain, axes, state.layout(), needs, tuning, ranks);
        Ok(Self {
            halo: Halo::new(&domain, &routes, state.layout(), size_of::<T>()),
            tuner: Autotuner::new(sweeps.iter().map(|sweep| sweep.tiling.steps)),
            isa: tuning.isa,
            domain,
            state,
            routes,
            axes,
            sweeps,
            pool,
        })
    }

    /// The block.
    pub fn domain(&self) -> &Domain {
        &self.domain
    }

    /// The populations.
    pub fn state(&self) -> &State<T> {
        &self.state
    }

    /// The threads.
    pub fn pool(&self) -> &ThreadPool {
        &self.pool
    }

    /// How the work is cut up at present.
    pub fn schedule(&self) -> Schedule {
        let fastest = self.sweeps[self.tuner.fastest()].tiling;
        Schedule {
            tile_steps: fastest.steps,
            tile_rows: fastest.rows,
            halo_bytes: self.halo.bytes_sent(),
            next_steps: self.tuner.next(usize::MAX).steps,
            trial_steps: self.tuner.trial_steps(),
        }
    }

    /// See `State::set_time`.
    pub fn set_time(&mut self, time: u64) {
        self.state.set_time(time);
    }

    /// See `State::stage`.
    pub fn stage(&mut self, row: usize, population: usize, x: usize, value: f64) {
        self.state.stage(row, population, x, value);
    }

    /// See `State::update`.
    pub fn update(&mut self, staged: usize, change: RowChange) -> Result<()> {
        self.pool.install(|| self.state.update(staged, change))
    }

    /// Takes `steps` steps.
    pub fn advance(&mut self, steps: usize, collisions: &dyn Collisions<T>, ranks: &dyn Ranks) {
        let mut done = 0;
        while done < steps {
            let choice = self.tuner.next(steps - done);
            let start = Instant::now();
            let step = |in_sweep: usize| Step {
                in_sweep,
                offsets: Offsets::new(self.state.time() + 1 + in_sweep as u64, self.state.layout()),
            };
            let Sweep { tiling, strips, .. } = self.sweeps[choice.sweep];
            let sweep = Steps {
                sweep: &self.sweeps[choice.sweep],
                steps: &(0..choice.steps).map(step).collect::<Vec<_>>(),
                axes: self.axes,
                pool: &self.pool,
            };
            assert!(choice.steps <= tiling.steps);
            // SAFETY: everything was made for this state's block. Each branch takes every row through
            // each step once, by routes that use each entry once, so the tables stay one-to-one.
            unsafe {
                self.state.sweep(choice.steps, |state| {
                    let context =
                        Context { state, routes: &self.routes, collisions, isa: self.isa, strips };
                    match self.domain.partition.parts {
                        [1, 1, 1] => sweep.interior(&context),
                        [1, _, _] => sweep.overlapping(&context, &mut self.halo, ranks),
                        _ => sweep.one_by_one(&context, &mut self.halo, ranks),
                    }
                });
            }
            // All ranks note the same time, so that they go on to choose alike.
            self.tuner.record(choice, || ranks.slowest(start.elapsed().as_secs_f64()));
            done += choice.steps;
        }
    }
}
