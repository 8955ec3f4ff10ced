//! Sources, as the state of a term: each is a shape in space times a strength at each step.
//!
//! Half of a step's source is on the right-hand side, which keeps the scheme second order.

use std::ops::Range;

use stablb_base::error::Result;
use stablb_kernels::{Isa, Real};
use stablb_lattice::Basis;
use stablb_lattice::limits::CONSERVED;
use stablb_number::dot;
use stablb_stepper::ring::Ring;

use crate::table::add_line;
use crate::term::{Site, State};
use crate::visit::Visit;
use crate::work::Work;

/// Gives, for each of some steps and each source, what that adds to each field where its shape is one.
pub type Strengths<'a> = Box<dyn FnMut(Range<u64>) -> Result<Vec<f64>> + Send + Sync + 'a>;

/// The part of a source that lies in one row.
struct Shape<T> {
    source: usize,
    /// In the order of an unshifted ring.
    values: Vec<T>,
}

pub struct Sources<'a, T> {
    basis: Basis,
    ring: Ring,
    isa: Isa,
    /// The shapes in each row.
    rows: Vec<Vec<Shape<T>>>,
    count: usize,
    /// The energy that they have added in the prepared steps, unless that is not counted.
    work: Option<Work>,
    strengths: Strengths<'a>,
    /// The first of the steps that are prepared, and their strengths.
    prepared: (u64, Vec<f64>),
}

impl<'a, T: Real> Sources<'a, T> {
    /// No sources yet. They will know their `work` if it `is_counted`.
    pub fn new(site: &Site, strengths: Strengths<'a>, is_counted: bool) -> Self {
        Self {
            basis: site.basis.clone(),
            ring: site.ring,
            isa: site.isa,
            rows: (0..site.domain.rows()).map(|_| Vec::new()).collect(),
            count: 0,
            work: Work::new(site.domain.rows(), is_counted),
            strengths,
            prepared: (0, Vec::new()),
        }
    }

    /// Adds a source, with its shape along each row of the block that it reaches on any rank.
    pub fn add(&mut self, shapes: impl Iterator<Item = Result<(usize, Vec<f64>)>>) -> Result<()> {
        let source = self.count;
        for shape in shapes {
            let (row, values) = shape?;
            let values = self.ring.fold(values.into_iter().map(T::from_f64), T::default());
            self.rows[row].push(Shape { source, values });
        }
        self.count += 1;
        Ok(())
    }

    /// What `source` adds to each field in the step of `visit`, where its shape is one.
    fn strengths(&self, visit: &Visit, source: usize) -> &[f64] {
        let (first, strengths) = &self.prepared;
        &strengths[((visit.time - first) as usize * self.count + source) * visit.fields..]
            [..visit.fields]
    }

    /// The product of two sets of fields that gives the energy.
    fn product(&self, first: &[f64], second: &[f64]) -> f64 {
        let [first, second] = [first, second].map(|fields| {
            let mut moments = [0.0; CONSERVED];
            moments[..fields.len()].copy_from_slice(fields);
            self.basis.scaling.to_moments(&mut moments[..fields.len()]);
            moments
        });
        self.basis
            .gram_inverse
            .iter()
            .zip(first)
            .map(|(row, moment)| moment * dot(row, &second))
            .sum()
    }
}

impl<T: Real> State<T> for Sources<'_, T> {
    fn reaches(&self, row: usize) -> bool {
        !self.rows[row].is_empty()
    }

    fn add_right_side(&self, visit: &Visit, right: &mut [T], _: &mut [T]) {
        self.recall_right_side(visit, right);
    }

    fn recall_right_side(&self, visit: &Visit, right: &mut [T]) {
        for Shape { source, values } in &self.rows[visit.row] {
            let strengths = self.strengths(visit, *source);
            let shape = values[visit.lines.start * T::LINE..].chunks_exact(T::LINE);
            for (field, strength) in
                strengths.iter().enumerate().filter(|(_, value)| **value != 0.0)
            {
                let half = T::from_f64(0.5 * strength);
                let sums = right.chunks_exact_mut(T::LINE).skip(field).step_by(visit.fields);
                self.isa.vectorised(
                    #[inline(always)]
                    || {
                        sums.zip(shape.clone())
                            .for_each(|(sums, shape)| add_line(sums, half, shape))
                    },
                );
            }
        }
    }

    fn reads_fields(&self) -> bool {
        self.work.is_some()
    }

    /// A step adds `4 s·w` to the energy.
    fn advance(&self, visit: &Visit, fields: &[T], _: &mut [T]) {
        let Some(work) = &self.work else { return };
        let of_shape = |Shape { source, values }: &Shape<T>| {
            let mut sums = [0.0; CONSERVED];
            let shape = values[visit.lines.start * T::LINE..].chunks_exact(T::LINE);
            for (fields, shape) in fields.chunks_exact(visit.fields * T::LINE).zip(shape) {
                for (lane, value) in
                    shape.iter().enumerate().filter(|(_, value)| **value != T::default())
                {
                    let in_cell = fields.iter().skip(lane).step_by(T::LINE);
                    sums.iter_mut()
                        .zip(in_cell)
                        .for_each(|(sum, field)| *sum += value.to_f64() * field.to_f64());
                }
            }
            2.0 * self.product(self.strengths(visit, *source), &sums[..visit.fields])
        };
        work.add(visit.row, self.rows[visit.row].iter().map(of_shape).sum());
    }

    fn prepare(&mut self, steps: Range<u64>) -> Result<()> {
        self.work.iter_mut().for_each(Work::clear);
        self.prepared = (steps.start, (self.strengths)(steps)?);
        Ok(())
    }

    fn work(&self) -> f64 {
        self.work.as_ref().map_or(0.0, Work::total)
    }
}
