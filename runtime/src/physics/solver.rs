//! A block of the grid with its physics, behind one trait for both precisions.

use std::fmt;

use rayon::ThreadPool;
use rayon::prelude::*;
use stablb_codegen::Precision;
use stablb_kernels::{Form, Kernel, Real, Vectorised};
use stablb_lattice::Collision;
use stablb_number::dot;

use super::matched::layer::Kept;
use super::material::{Absorber, Material};
use super::samples::{Sample, Samples, moments_of};
use super::sources::Sources;
use super::totalling::{Totalling, pairs};
use super::totals::{Store, Totals, Uses};
use crate::error::Result;
use crate::ranks::collective::Ranks;
use crate::stepper::domain::Domain;
use crate::stepper::engine::{Engine, Schedule};
use crate::stepper::hooks::{Action, Physics};
use crate::stepper::tuning::Tuning;

/// Changes values, given the cell of the whole grid where they start.
pub type Change<'a> = &'a (dyn Fn([usize; 3], &mut [f64]) -> Result<()> + Sync);

/// One rank's block. Rows and cells are numbered as `Domain::locate` gives them.
pub trait Solver: Send + Sync {
    /// The block.
    fn domain(&self) -> &Domain;
    /// The threads.
    fn pool(&self) -> &ThreadPool;
    /// What it runs on.
    fn setup(&self) -> Setup;
    /// Steps taken.
    fn time(&self) -> u64;

    /// Adds a source, with its shape along each row that it reaches.
    fn add_source(
        &mut self,
        shapes: &mut dyn Iterator<Item = Result<(usize, Vec<f64>)>>,
    ) -> Result<()>;
    /// Has the moments of a cell recorded at every step.
    fn add_sample(&mut self, row: usize, x: usize);
    /// Makes room for totals; see `Store::reserve`.
    fn reserve_totals(&mut self, slots: usize, maps: bool, is_kept: &[bool]);
    /// The totals.
    fn totals(&self) -> &dyn Totals;
    /// The state of the matched layers, if there are any.
    fn matched(&self) -> Option<&dyn Kept>;
    /// Says what each step of the next call of `advance` adds to them.
    fn plan_totals(&mut self, uses: Vec<Uses>);
    /// Sets the steps taken, and the sources' strengths in the last of them. Set the populations next.
    fn start_at(&mut self, time: u64, strengths: Vec<f64>);

    /// Stores one value for a later `update` or `equilibrate` to read.
    fn stage(&mut self, row: usize, population: usize, x: usize, value: f64);
    /// Replaces each row. `change` gets its populations one after another, of which the first
    /// `staged` hold their present values.
    fn update(&mut self, staged: usize, change: Change) -> Result<()>;
    /// Puts each cell at equilibrium. `moments` gets its first `staged` populations, padded with
    /// zeros, and replaces them with the conserved moments that are to be observed there.
    fn equilibrate(&mut self, staged: usize, moments: Change) -> Result<()>;

    /// Takes `steps` steps. `strengths` holds, step by step, what each source adds to each conserved
    /// moment. The result holds, step by step, the observed moments of each recorded cell.
    fn advance(&mut self, steps: usize, strengths: &[f64], ranks: &dyn Ranks) -> Vec<f64>;

    /// One population of one cell.
    fn get(&self, row: usize, population: usize, x: usize) -> f64;
    /// One population along a row.
    fn population(&self, row: usize, population: usize) -> Vec<f64>;
    /// A linear `form` in the observed moments, along a row.
    fn observe(&self, row: usize, form: &[f64]) -> Vec<f64>;
    /// The observed moments of each recorded cell, as they are now.
    fn read_samples(&self) -> Vec<f64>;
    /// `Σ f²/λ` over the block, summed in an order that does not depend on the threads.
    fn energy(&self) -> f64;
    /// The most that steps with `strengths` can add to the square root of that.
    fn input(&self, strengths: &[f64]) -> f64;
}

/// What a solver runs on, for reports.
#[derive(Clone, Debug, serde::Serialize)]
pub struct Setup {
    /// The kernel.
    pub kernel: String,
    /// The instruction set.
    pub isa: String,
    /// Threads in each process.
    pub threads: usize,
    /// The tiles and the messages.
    #[serde(flatten)]
    pub schedule: Schedule,
}

impl fmt::Display for Setup {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let plural = if self.threads == 1 { "" } else { "s" };
        write!(out, "{} on {}, {} thread{plural}", self.kernel, self.isa, self.threads)
    }
}

/// A solver whose populations are zero. It fails on all ranks or on none.
pub fn solver(
    collision: &Collision,
    precision: Precision,
    domain: Domain,
    absorber: &Absorber,
    tuning: &Tuning,
    ranks: &dyn Ranks,
) -> Result<Box<dyn Solver>> {
    Ok(match precision {
        Precision::F32 => Box::new(Block::<f32>::new(collision, domain, absorber, tuning, ranks)?),
        _ => Box::new(Block::<f64>::new(collision, domain, absorber, tuning, ranks)?),
    })
}

/// What reports call the kernel that a solver would use.
pub fn kernel_name(collision: &Collision, precision: Precision, tuning: &Tuning) -> String {
    match precision {
        Precision::F32 => plain_kernel::<f32>(collision, tuning).to_string(),
        _ => plain_kernel::<f64>(collision, tuning).to_string(),
    }
}

fn plain_kernel<T: Real>(collision: &Collision, tuning: &Tuning) -> Kernel<T> {
    Kernel::new(collision, Form::Plain, tuning.isa, tuning.kernel)
}

struct Block<T> {
    engine: Engine<T>,
    collision: Collision,
    tuning: Tuning,
    material: Material<T>,
    sources: Sources<T>,
    /// The sources' strengths in the last step.
    latest: Vec<f64>,
    samples: Samples,
    totals: Store<T>,
    uses: Vec<Uses>,
}

impl<T: Vectorised> Block<T> {
    fn new(
        collision: &Collision,
        domain: Domain,
        absorber: &Absorber,
        tuning: &Tuning,
        ranks: &dyn Ranks,
    ) -> Result<Self> {
        let needs = absorber.needs(collision, &domain);
        let engine = Engine::new(collision, domain, needs, tuning, ranks)?;
        let ring = engine.state().layout().ring;
        let material = Material::new(collision, absorber, engine.domain(), ring, tuning);
        Ok(Self {
            totals: Store::new(ring, engine.domain().size[0], collision.conserved()),
            uses: Vec::new(),
            engine,
            collision: collision.clone(),
            tuning: *tuning,
            material,
            sources: Sources::new(collision.conserved()),
            latest: Vec::new(),
            samples: Samples::default(),
        })
    }

    /// Turns the moments that the recorded cells hold, after a step with `strengths`, into observed ones.
    fn subtract_half_sources(&self, readings: &mut [f64], strengths: &[f64]) {
        for (sample, moments) in
            self.samples.all().iter().zip(readings.chunks_mut(self.collision.conserved()))
        {
            for (moment, value) in moments.iter_mut().enumerate() {
                *value -= self.sources.half(sample.row, sample.place, moment, strengths);
            }
        }
    }
}

impl<T: Vectorised> Solver for Block<T> {
    fn domain(&self) -> &Domain {
        self.engine.domain()
    }

    fn pool(&self) -> &ThreadPool {
        self.engine.pool()
    }

    fn setup(&self) -> Setup {
        Setup {
            kernel: plain_kernel::<T>(&self.collision, &self.tuning).to_string(),
            isa: self.tuning.isa.to_string(),
            threads: self.tuning.threads,
            schedule: self.engine.schedule(),
        }
    }

    fn time(&self) -> u64 {
        self.engine.state().time()
    }

    fn add_source(
        &mut self,
        shapes: &mut dyn Iterator<Item = Result<(usize, Vec<f64>)>>,
    ) -> Result<()> {
        let ring = self.engine.state().layout().ring;
        self.sources.add();
        self.latest.resize(self.sources.strengths_a_step(), 0.0);
        for shape in shapes {
            let (row, values) = shape?;
            self.sources
                .set_shape(row, ring.fold(values.into_iter().map(T::from_f64), T::default()));
        }
        Ok(())
    }

    fn add_sample(&mut self, row: usize, x: usize) {
        self.samples.add(Sample { row, x, place: self.engine.state().layout().ring.place(x, 0) });
    }

    fn reserve_totals(&mut self, slots: usize, maps: bool, is_kept: &[bool]) {
        self.totals.reserve(slots, maps, is_kept);
    }

    fn totals(&self) -> &dyn Totals {
        &self.totals
    }

    fn matched(&self) -> Option<&dyn Kept> {
        self.material.kept.as_deref()
    }

    fn plan_totals(&mut self, uses: Vec<Uses>) {
        self.uses = uses;
    }

    fn start_at(&mut self, time: u64, strengths: Vec<f64>) {
        self.engine.set_time(time);
        self.latest = strengths;
    }

    fn stage(&mut self, row: usize, population: usize, x: usize, value: f64) {
        self.engine.stage(row, population, x, value);
    }

    fn update(&mut self, staged: usize, change: Change) -> Result<()> {
        let domain = self.domain().clone();
        self.engine.update(staged, &|row, values| change(domain.start_of(row), values))
    }

    fn equilibrate(&mut self, staged: usize, moments: Change) -> Result<()> {
        let domain = self.domain().clone();
        let ring = self.engine.state().layout().ring;
        let cells = domain.size[0];
        let conserved = self.collision.conserved();
        self.engine.update(staged, &|row, populations| {
            let [first, y, z] = domain.start_of(row);
            let mut cell = vec![0.0; conserved];
            let mut fields = vec![0.0; conserved * cells];
            for (x, place) in ring.places(0).take(cells).enumerate() {
                for (k, value) in cell.iter_mut().enumerate() {
                    *value = if k < staged { populations[k * cells + x] } else { 0.0 };
                }
                moments([first + x, y, z], &mut cell)?;
                for (k, value) in cell.iter().enumerate() {
                    fields[k * cells + x] = value + self.sources.half(row, place, k, &self.latest);
                }
            }
            for (values, shares) in populations.chunks_mut(cells).zip(&self.collision.equilibrium) {
                values.fill(0.0);
                for (share, field) in shares.iter().zip(fields.chunks(cells)) {
                    values
                        .iter_mut()
                        .zip(field)
                        .for_each(|(value, moment)| *value += share * moment);
                }
            }
            Ok(())
        })
    }

    fn advance(&mut self, steps: usize, strengths: &[f64], ranks: &dyn Ranks) -> Vec<f64> {
        let per_step = self.sources.strengths_a_step();
        let of_step = |step: usize| &strengths[step * per_step..][..per_step];
        let per_reading = self.samples.all().len() * self.collision.conserved();
        let forcing = self.sources.forcing(&self.collision, strengths, self.tuning.isa);
        let recorder = self.samples.recorder(&self.collision.moments, steps);
        let uses = std::mem::take(&mut self.uses);
        let totalling = Totalling {
            store: &self.totals,
            pairs: pairs(&self.collision.lattice),
            uses: &uses,
            sources: &self.sources,
            strengths,
            isa: self.tuning.isa,
        };
        let mut actions: Vec<&dyn Action<T>> = Vec::new();
        if per_step > 0 {
            actions.push(&forcing);
        }
        if per_reading > 0 {
            actions.push(&recorder);
        }
        if uses.iter().any(Uses::is_any) {
            actions.push(&totalling);
        }
        self.engine.advance(
            steps,
            Physics { collisions: &*self.material.collisions, actions: &actions },
            ranks,
        );
        let mut readings = recorder.into_readings();
        for (step, readings) in readings.chunks_mut(per_reading.max(1)).enumerate() {
            self.subtract_half_sources(readings, of_step(step));
        }
        if let Some(last) = steps.checked_sub(1) {
            self.latest = of_step(last).to_vec();
        }
        readings
    }

    fn get(&self, row: usize, population: usize, x: usize) -> f64 {
        self.engine.state().get(row, population, x)
    }

    fn population(&self, row: usize, population: usize) -> Vec<f64> {
        let mut values = Vec::with_capacity(self.domain().size[0]);
        self.engine.state().read(row, population).for_each(|value| values.push(value));
        values
    }

    fn observe(&self, row: usize, form: &[f64]) -> Vec<f64> {
        let layout = self.engine.state().layout();
        let factor = |i: usize| dot(self.collision.moments.iter().map(|moment| &moment[i]), form);
        let totals =
            self.engine.state().combine(row, &(0..layout.q).map(factor).collect::<Vec<_>>());
        let places = layout.ring.places(0).take(layout.cells);
        if !self.sources.reach(row) {
            return places.map(|place| totals[place]).collect();
        }
        let half_source = |place| {
            let term =
                |moment: usize| form[moment] * self.sources.half(row, place, moment, &self.latest);
            (0..form.len()).map(term).sum::<f64>()
        };
        places.map(|place| totals[place] - half_source(place)).collect()
    }

    fn read_samples(&self) -> Vec<f64> {
        let mut readings = Vec::new();
        for sample in self.samples.all() {
            let populations = 0..self.collision.lattice.q();
            let f: Vec<f64> = populations.map(|i| self.get(sample.row, i, sample.x)).collect();
            readings.extend(moments_of(&self.collision.moments, &f));
        }
        self.subtract_half_sources(&mut readings, &self.latest);
        readings
    }

    fn input(&self, strengths: &[f64]) -> f64 {
        self.sources.input(&self.collision, strengths)
    }

    fn energy(&self) -> f64 {
        let of_row = |row: usize| -> f64 {
            let squares = |i| self.engine.state().squares(row, i);
            self.collision.weights.iter().enumerate().map(|(i, weight)| squares(i) / weight).sum()
        };
        let rows = (0..self.domain().rows()).into_par_iter();
        self.pool().install(|| rows.map(of_row).collect::<Vec<_>>()).iter().sum()
    }
}
