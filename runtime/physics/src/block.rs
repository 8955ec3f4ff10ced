//! A block of the grid with its terms, in one precision.

use std::ops::Range;

use nalgebra::DMatrix;
use rayon::ThreadPool;
use rayon::prelude::*;
use stablb_base::error::Result;
use stablb_base::partition::{Block as Cells, overlap};
use stablb_base::ranks::Ranks;
use stablb_codegen::Precision;
use stablb_kernels::Vectorised;
use stablb_lattice::{Basis, Scaling};
use stablb_number::dot;
use stablb_stepper::domain::Domain;
use stablb_stepper::engine::Engine;
use stablb_stepper::hooks::Needs;
use stablb_stepper::ring::Ring;
use stablb_stepper::tuning::Tuning;

use crate::damping::Damping;
use crate::estimate::Estimate;
use crate::kernels::Kernels;
use crate::observers::observer::{Observe, Observer};
use crate::pipeline::{Pipeline, Started};
use crate::present::present;
use crate::reflections::Reflections;
use crate::solver::{Change, Problem, Setup, Solver};
use crate::tables::RowTables;
use crate::tables::tabulate;
use crate::term::{ByCell, Saved, Site, Start, Term};
use crate::visit::Visit;

/// This rank's solver, whose populations are zero. It fails on all ranks or on none. While it works
/// out tables, `progress` is told the rows done and all.
pub fn solver<'a>(
    problem: Problem<'a>,
    tuning: &Tuning,
    ranks: &dyn Ranks,
    progress: &mut dyn FnMut(u64, u64),
) -> Result<Box<dyn Solver + 'a>> {
    Ok(match problem.precision {
        Precision::F32 => Box::new(Block::<f32>::new(problem, tuning, ranks, progress)?),
        _ => Box::new(Block::<f64>::new(problem, tuning, ranks, progress)?),
    })
}

struct Block<'a, T> {
    engine: Engine<T>,
    terms: Started<'a, T>,
    /// `I − D/2` for the collision's own term, and its inverse. A collision leaves that times the fields.
    left: [DMatrix<f64>; 2],
    /// The weights of the populations as they are stored.
    stored_weights: Vec<f64>,
    /// For each section of a term: its state, its number there, and its cells.
    sections: Vec<(usize, usize, Cells)>,
    threads: usize,
    /// Whether the populations have been set since the last step.
    is_set: bool,
}

impl<'a, T: Vectorised> Block<'a, T> {
    fn new(
        problem: Problem<'a>,
        tuning: &Tuning,
        ranks: &dyn Ranks,
        progress: &mut dyn FnMut(u64, u64),
    ) -> Result<Self>
    where
        dyn Term + 'a: Start<T>,
    {
        let Problem { ref collision, precision, partition, faces, terms } = problem;
        let bytes = Estimate::new(terms, collision, precision, partition.cells).bytes_a_cell;
        let needs = Needs {
            whole_rows: terms.iter().any(|term| term.needs_whole_rows()),
            values_a_cell: (bytes / size_of::<T>() as f64).round() as usize,
        };
        // Where the basis varies, `g` itself is stored, and bounces back as it is.
        let (basis, by_cell) = (&collision.basis, ByCell::of(terms));
        let weights =
            if by_cell.is_some() { vec![1.0; basis.lattice.q()] } else { basis.weights.clone() };
        let stored = Basis { weights, ..basis.clone() };
        let engine = Engine::<T>::new(&stored, partition, faces, needs, tuning, ranks)?;

        let (domain, ring) = (engine.domain(), engine.state().layout().ring);
        let site = Site { basis, domain, ring, isa: tuning.isa, pool: engine.pool(), ranks };
        let damping = Damping::new(terms, &site);
        let kernels = Kernels::new(collision, tuning, by_cell, damping.is_some());
        let tables = ranks.agree(tabulate(terms, collision, &kernels, &site, progress))?;
        let (mut states, mut sections) = (Vec::new(), Vec::new());
        for term in terms {
            let numbered = term.sections(size_of::<T>()).into_iter().enumerate();
            sections
                .extend(numbered.map(|(number, section)| (states.len(), number, section.cells)));
            states.extend(ranks.agree(term.start(&site))?);
        }
        let blocked = terms.iter().find_map(|term| term.blocked());
        let reflections = blocked.and_then(|blocked| Reflections::new(blocked, &stored, &site));
        let is_driven = |row| states.iter().any(|state| state.reaches(row));
        let terms = Started {
            collision: collision.clone(),
            kernels,
            tables,
            damping,
            reflections,
            is_driven: (0..domain.rows()).map(is_driven).collect(),
            states,
            needs_whole_rows: needs.whole_rows,
            ring,
            depth: domain.size[1],
            isa: tuning.isa,
        };
        let fields = basis.fields();
        let left = DMatrix::from_fn(fields, fields, |a, b| {
            f64::from(a == b) - 0.5 * collision.term.get(a * fields + b).unwrap_or(&0.0)
        });
        Ok(Self {
            left: [left.clone(), left.clone().try_inverse().unwrap_or(left)],
            engine,
            terms,
            stored_weights: stored.weights,
            sections,
            threads: tuning.threads,
            is_set: true,
        })
    }

    /// Gets the states ready for the `steps` to these times.
    fn prepare(&mut self, steps: Range<u64>) -> Result<()> {
        let mut states = self.terms.states.iter_mut();
        self.engine.pool().install(|| states.try_for_each(|state| state.prepare(steps.clone())))
    }

    /// The state that holds a section, and that section's cells in `row`.
    fn saved(&self, section: usize, row: usize) -> (usize, Saved) {
        let ((state, section, cells), domain) = (&self.sections[section - 1], self.engine.domain());
        let ([xs, ..], first) = (overlap(cells, &domain.block), domain.block[0].start);
        let time = self.engine.state().time();
        (*state, Saved { section: *section, time, row, xs: xs.start - first..xs.end - first })
    }
}

impl<T: Vectorised> Started<'_, T> {
    /// All of `row` at `time`.
    fn whole(&self, row: usize, time: u64) -> Visit {
        let fields = self.collision.basis.fields();
        Visit { row, time, lines: 0..self.ring.lines, ring: self.ring, fields }
    }

    /// The tables of `row`, if those of a term bear on the fields that are reported.
    fn reported_tables(&self, row: usize) -> Option<&RowTables<T>> {
        self.tables.of_row(row).filter(|tables| tables.is_reported && !tables.is_bare)
    }

    /// The right-hand side of the step to `time` in each of the `cells` of `row`, one cell after another.
    fn last_right_side(&self, row: usize, time: u64, cells: usize) -> Vec<f64> {
        let visit = self.whole(row, time);
        if !self.is_driven[row] {
            return vec![0.0; cells * visit.fields];
        }
        let mut right = vec![T::default(); visit.length()];
        let states = self.states.iter().filter(|state| state.reaches(row));
        states.for_each(|state| state.recall_right_side(&visit, &mut right));
        let indices = (0..cells * visit.fields)
            .filter_map(|at| visit.index(at / visit.fields, at % visit.fields));
        indices.map(|index| right[index].to_f64()).collect()
    }
}

impl<T: Vectorised> Solver for Block<'_, T>
where
    for<'o> dyn Observer + 'o: Observe<T>,
{
    fn domain(&self) -> &Domain {
        self.engine.domain()
    }

    fn ring(&self) -> Ring {
        self.terms.ring
    }

    fn pool(&self) -> &ThreadPool {
        self.engine.pool()
    }

    fn setup(&self) -> Setup {
        Setup {
            kernel: self.terms.kernels.plain.to_string(),
            isa: self.terms.isa.to_string(),
            threads: self.threads,
            schedule: self.engine.schedule(),
        }
    }

    fn time(&self) -> u64 {
        self.engine.state().time()
    }

    fn start_at(&mut self, time: u64) -> Result<()> {
        self.engine.set_time(time);
        self.is_set = true;
        self.prepare(time..time + 1)
    }

    fn stage(&mut self, row: usize, population: usize, x: usize, value: f64) {
        self.engine.stage(row, population, x, value);
    }

    fn update(&mut self, staged: usize, change: Change) -> Result<()> {
        let domain = self.domain().clone();
        self.is_set = true;
        self.engine.update(staged, &|row, values| change(domain.start_of(row), values))
    }

    fn set_fields(&mut self, staged: usize, fields: Change) -> Result<()> {
        self.is_set = true;
        let (domain, time, terms) = (self.domain().clone(), self.time(), &self.terms);
        let (cells, basis, [left, _]) = (domain.size[0], &terms.collision.basis, &self.left);
        self.engine.update(staged, &|row, populations| {
            let count = basis.fields();
            let mut w = vec![0.0; count * cells];
            w[..staged * cells].copy_from_slice(&populations[..staged * cells]);
            fields(domain.start_of(row), &mut w)?;
            let right = terms.last_right_side(row, time, cells);
            if let Some(tables) = terms.reported_tables(row) {
                let (present, mut cell) = (present(tables, &terms.collision), vec![0.0; count]);
                for (x, right) in right.chunks(count).enumerate() {
                    cell.iter_mut().enumerate().for_each(|(k, value)| *value = w[k * cells + x]);
                    let found =
                        present.populations(terms.ring.place(x, 0), &cell, right, tables.slope(x));
                    (0..).zip(found).for_each(|(i, value)| populations[i * cells + x] = value);
                }
                return Ok(());
            }
            if !terms.collision.term.is_empty() {
                let entry = |at: usize| {
                    (0..count).map(|j| left[(at / cells, j)] * w[j * cells + at % cells]).sum()
                };
                w = (0..w.len()).map(entry).collect();
            }
            for (k, field) in w.chunks_mut(cells).enumerate() {
                field.iter_mut().zip(right.chunks(count)).for_each(|(w, right)| *w += right[k]);
            }
            let (mut moments, Scaling { means, deviation }) = (w, &basis.scaling);
            let (first, others) = moments.split_at_mut(cells);
            for (field, mean) in others.chunks_mut(cells).zip(means) {
                field
                    .iter_mut()
                    .zip(&*first)
                    .for_each(|(w, first)| *w = mean * first + deviation * *w);
            }
            for (values, shares) in populations.chunks_mut(cells).zip(&basis.equilibrium) {
                values.fill(0.0);
                for (share, moments) in shares.iter().zip(moments.chunks(cells)) {
                    values
                        .iter_mut()
                        .zip(moments)
                        .for_each(|(value, moment)| *value += share * moment);
                }
            }
            Ok(())
        })
    }

    fn advance(
        &mut self,
        steps: usize,
        observers: &[&dyn Observer],
        ranks: &dyn Ranks,
    ) -> Result<()> {
        let first = self.time() + 1;
        if steps > 0 {
            self.prepare(first..first + steps as u64)?;
        }
        if let Some(all) = self.terms.reflections.as_ref().filter(|_| self.is_set) {
            all.copy(self.time(), self.ring().lines, |row, i, x| self.get(row, i, x));
        }
        self.is_set = false;
        self.engine.advance(steps, &Pipeline { terms: &self.terms, observers }, ranks);
        Ok(())
    }

    fn show(&self, observers: &[&dyn Observer]) {
        let show_row = |row: usize| {
            let visit = self.terms.whole(row, self.time());
            let wanting = || observers.iter().filter(|observer| observer.wants(row, visit.time));
            if wanting().next().is_none() {
                return;
            }
            let mut w = vec![T::default(); visit.length()];
            for field in 0..visit.fields {
                for (place, value) in visit.ring.places(0).zip(self.field(row, field)) {
                    let (line, lane) = (place / T::LINE, place % T::LINE);
                    w[(line * visit.fields + field) * T::LINE + lane] = T::from_f64(value);
                }
            }
            wanting().for_each(|observer| observer.observe(&visit, &w));
        };
        self.pool().install(|| (0..self.domain().rows()).into_par_iter().for_each(show_row));
    }

    fn get(&self, row: usize, population: usize, x: usize) -> f64 {
        self.engine.state().get(row, population, x)
    }

    fn population(&self, row: usize, population: usize) -> Vec<f64> {
        self.engine.state().read(row, population)
    }

    fn combine(&self, row: usize, factors: &[f64]) -> Vec<f64> {
        let totals = self.engine.state().combine(row, factors);
        let mut values = vec![0.0; self.domain().size[0]];
        self.terms.ring.for_each_place(values.len(), 0, |x, place| values[x] = totals[place]);
        values
    }

    fn field_in(&self, row: usize, field: usize, xs: Range<usize>) -> Vec<f64> {
        let (collision, cells) = (&self.terms.collision, self.domain().size[0]);
        let (basis, q) = (&collision.basis, collision.basis.lattice.q());
        let right = || self.terms.last_right_side(row, self.time(), cells);
        let mut w = vec![0.0; basis.fields()];
        let Some(tables) = self.terms.reported_tables(row) else {
            let solved = |w: &[f64]| dot(self.left[1].row(field), w);
            let factor = |i: usize| {
                w.iter_mut().zip(&basis.moments).for_each(|(entry, moment)| *entry = moment[i]);
                basis.scaling.to_fields(&mut w);
                solved(&w)
            };
            let mut values = self.combine(row, &(0..q).map(factor).collect::<Vec<_>>());
            if self.terms.is_driven[row] {
                values
                    .iter_mut()
                    .zip(right().chunks(basis.fields()))
                    .for_each(|(value, right)| *value -= solved(right));
            }
            values.truncate(xs.end);
            values.drain(..xs.start);
            return values;
        };
        let (present, right) = (present(tables, collision), right());
        let populations: Vec<_> = (0..q).map(|i| self.population(row, i)).collect();
        let mut cell = vec![0.0; q];
        let value = |x: usize| {
            cell.iter_mut().zip(&populations).for_each(|(value, along_row)| *value = along_row[x]);
            present.fields(
                self.terms.ring.place(x, 0),
                &cell,
                &right[x * w.len()..][..w.len()],
                &mut w,
            );
            w[field]
        };
        xs.map(value).collect()
    }

    fn energy(&self) -> f64 {
        let of_row = |row: usize| -> f64 {
            let squares = |i| self.engine.state().squares(row, i);
            self.stored_weights.iter().enumerate().map(|(i, weight)| squares(i) / weight).sum()
        };
        let rows = (0..self.domain().rows()).into_par_iter();
        self.pool().install(|| rows.map(of_row).collect::<Vec<_>>()).iter().sum()
    }

    fn work(&self) -> f64 {
        self.terms.states.iter().map(|state| state.work()).sum()
    }

    fn save(&self, section: usize, row: usize) -> Vec<f64> {
        if section == 0 {
            return (0..self.stored_weights.len()).flat_map(|i| self.population(row, i)).collect();
        }
        let (state, saved) = self.saved(section, row);
        self.terms.states[state].save(&saved)
    }

    fn restore(&self, section: usize, row: usize, values: &[f64]) {
        let (state, saved) = self.saved(section, row);
        self.terms.states[state].restore(&saved, values);
    }
}
