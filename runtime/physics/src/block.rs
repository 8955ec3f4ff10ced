//! A block of the grid with its physics, in one precision.

use std::ops::Range;

use rayon::ThreadPool;
use rayon::prelude::*;
use stablb_base::error::Result;
use stablb_base::ranks::Ranks;
use stablb_codegen::Precision;
use stablb_kernels::{Form, Kernel, Real, Vectorised};
use stablb_lattice::Collision;
use stablb_number::dot;
use stablb_stepper::domain::Domain;
use stablb_stepper::engine::Engine;
use stablb_stepper::hooks::{Action, Physics};
use stablb_stepper::tuning::Tuning;

use crate::hooks::{Kept, Material};
use crate::local::between::{Moments, Site};
use crate::local::row::Row;
use crate::local::step::{Local, Steps};
use crate::material::Filling;
use crate::samples::{Sample, Samples, moments_of};
use crate::solver::{Change, Fill, Setup, Solver};
use crate::sources::Sources;
use crate::totalling::{Totalling, pairs};
use crate::totals::{Store, Totals, Uses};

/// A solver whose populations are zero. It fails on all ranks or on none.
pub fn solver(
    collision: &Collision,
    precision: Precision,
    domain: Domain,
    filling: &Filling,
    tuning: &Tuning,
    ranks: &dyn Ranks,
) -> Result<Box<dyn Solver>> {
    Ok(match precision {
        Precision::F32 => Box::new(Block::<f32>::new(collision, domain, filling, tuning, ranks)?),
        _ => Box::new(Block::<f64>::new(collision, domain, filling, tuning, ranks)?),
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
    material: Box<dyn Material<T>>,
    /// Nothing unless there are bodies, or the medium varies.
    local: Option<Local<T>>,
    /// The weights of the populations as they are stored.
    stored_weights: Vec<f64>,
    sources: Sources<T>,
    /// The sources' strengths in the last step.
    latest: Vec<f64>,
    samples: Samples,
    totals: Store<T>,
    uses: Vec<Uses>,
}

/// Half of what `sources` with `strengths` add to each moment at `place` of `row`.
fn halves<T: Real>(sources: &Sources<T>, row: usize, place: usize, strengths: &[f64]) -> Moments {
    Moments::from_fn(|k, _| {
        if k < sources.conserved { sources.half(row, place, k, strengths) } else { 0.0 }
    })
}

impl<T: Vectorised> Block<T> {
    fn new(
        collision: &Collision,
        domain: Domain,
        filling: &Filling,
        tuning: &Tuning,
        ranks: &dyn Ranks,
    ) -> Result<Self> {
        let needs = filling.needs::<T>(collision, &domain);
        // Populations that are stored over the roots of their weights bounce back as they are.
        let weights = collision
            .basis
            .weights
            .iter()
            .map(|&own| if filling.is_weighted { 1.0 } else { own })
            .collect();
        let stored = stablb_lattice::Basis { weights, ..collision.basis.clone() };
        let engine = Engine::new(&stored, domain, needs, tuning, ranks)?;
        let ring = engine.state().layout().ring;
        let material = filling.material(collision, engine.domain(), ring, tuning);
        Ok(Self {
            totals: Store::new(ring, engine.domain().size[0], collision.basis.fields()),
            uses: Vec::new(),
            engine,
            collision: collision.clone(),
            tuning: *tuning,
            material,
            local: None,
            stored_weights: stored.weights,
            sources: Sources::new(collision.basis.fields()),
            latest: Vec::new(),
            samples: Samples::default(),
        })
    }

    fn local_row(&self, row: usize) -> Option<&Row<T>> {
        self.local.as_ref()?.row(row)
    }

    /// The observed moments at `place` of a `row` with coefficients of its `own`.
    fn observed(
        &self,
        own: &Row<T>,
        row: usize,
        place: usize,
        populations: impl Iterator<Item = f64>,
    ) -> Moments {
        Site { row: own, collision: &self.collision, place }
            .observed(populations, halves(&self.sources, row, place, &self.latest))
    }

    /// Turns the moments that the recorded cells hold, after a step with `strengths`, into observed ones.
    fn subtract_half_sources(&self, readings: &mut [f64], strengths: &[f64]) {
        for (sample, moments) in
            self.samples.all().iter().zip(readings.chunks_mut(self.collision.basis.fields()))
        {
            for (moment, value) in
                moments.iter_mut().enumerate().filter(|_| self.local_row(sample.row).is_none())
            {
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

    fn fill(&mut self, rows: Range<usize>, contents: Fill) -> Result<()> {
        let (domain, ring) = (self.engine.domain(), self.engine.state().layout().ring);
        let row = |row: usize| {
            let ([_, y, z], matching) = (domain.start_of(row), self.material.matching());
            let depths = || {
                matching.filter(|own| own.reaches(row)).map_or(Vec::new(), |own| own.depths(row))
            };
            contents([y, z])?
                .map(|own| Row::new(&own, &depths(), &self.collision, ring))
                .transpose()
        };
        let made: Vec<Result<_>> =
            self.engine.pool().install(|| rows.into_par_iter().map(row).collect());
        let local = self.local.get_or_insert_with(|| Local::new(&self.collision, &self.tuning));
        made.into_iter().try_for_each(|own| own.map(|own| local.rows.push(own)))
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
        self.material.matching().map(|own| own as &dyn Kept)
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
        let conserved = self.collision.basis.fields();
        self.engine.update(staged, &|row, populations| {
            let [first, y, z] = domain.start_of(row);
            let mut cell = vec![0.0; conserved];
            let mut fields = vec![0.0; conserved * cells];
            let local = self.local.as_ref().and_then(|own| own.row(row));
            for (x, place) in ring.places(0).take(cells).enumerate() {
                for (k, value) in cell.iter_mut().enumerate() {
                    *value = if k < staged { populations[k * cells + x] } else { 0.0 };
                }
                moments([first + x, y, z], &mut cell)?;
                if let Some(own) = local {
                    let wanted = Moments::from_fn(|k, _| cell.get(k).copied().unwrap_or(0.0));
                    let site = Site { row: own, collision: &self.collision, place };
                    let found = site.populations(
                        wanted,
                        halves(&self.sources, row, place, &self.latest),
                        own.slope(x),
                    );
                    found
                        .into_iter()
                        .enumerate()
                        .for_each(|(i, value)| populations[i * cells + x] = value);
                }
                for (k, value) in cell.iter().enumerate() {
                    fields[k * cells + x] = value + self.sources.half(row, place, k, &self.latest);
                }
            }
            for (values, shares) in populations
                .chunks_mut(cells)
                .zip(&self.collision.basis.equilibrium)
                .filter(|_| local.is_none())
            {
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
        let per_reading = self.samples.all().len() * self.collision.basis.fields();
        let forcing = self.sources.forcing(&self.collision, strengths, self.tuning.isa);
        let recorder = self.samples.recorder(&self.collision.basis.moments, steps);
        let uses = std::mem::take(&mut self.uses);
        let totalling = Totalling {
            store: &self.totals,
            pairs: pairs(&self.collision.basis.lattice),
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
        let material = &*self.material;
        if let Some(local) = &self.local {
            let (collision, tuning, sources) = (&self.collision, &self.tuning, &self.sources);
            let all = Steps {
                local,
                material,
                collision,
                tuning,
                sources,
                strengths,
                recorder: &recorder,
                totalling: &totalling,
                actions: &actions,
            };
            self.engine.advance(steps, Physics { collisions: &all, actions: &[&all] }, ranks);
        } else {
            self.engine.advance(steps, Physics { collisions: material, actions: &actions }, ranks);
        }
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
        if let Some(own) = self.local_row(row) {
            let populations: Vec<_> = (0..layout.q).map(|i| self.population(row, i)).collect();
            let value = |(x, place): (usize, usize)| {
                dot(
                    &self
                        .observed(own, row, place, populations.iter().map(|values| values[x]))
                        .as_slice()[..form.len()],
                    form,
                )
            };
            return layout.ring.places(0).take(layout.cells).enumerate().map(value).collect();
        }
        let factor =
            |i: usize| dot(self.collision.basis.moments.iter().map(|moment| &moment[i]), form);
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
            let populations = 0..self.collision.basis.lattice.q();
            let f: Vec<f64> = populations.map(|i| self.get(sample.row, i, sample.x)).collect();
            match self.local_row(sample.row) {
                Some(own) => readings.extend(
                    self.observed(own, sample.row, sample.place, f.into_iter())
                        .iter()
                        .take(self.collision.basis.fields()),
                ),
                None => readings.extend(moments_of(&self.collision.basis.moments, &f)),
            }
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
            self.stored_weights.iter().enumerate().map(|(i, weight)| squares(i) / weight).sum()
        };
        let rows = (0..self.domain().rows()).into_par_iter();
        self.pool().install(|| rows.map(of_row).collect::<Vec<_>>()).iter().sum()
    }
}
