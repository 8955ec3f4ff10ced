//! Sources, as the state of a term: each is a shape in space times a strength at each step.
//!
//! Half of a step's source is on the right-hand side, which keeps the scheme second order.

use std::ops::Range;

use stablb_base::error::Result;
use stablb_kernels::{Isa, Real};
use stablb_lattice::Basis;
use stablb_number::dot;
use stablb_stepper::ring::Ring;

use crate::table::add_line;
use crate::term::{Site, State};
use crate::visit::Visit;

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
    /// For each source, the sum of the squares of its shape.
    squares: Vec<f64>,
    strengths: Strengths<'a>,
    /// The first of the steps that are prepared, and their strengths.
    prepared: (u64, Vec<f64>),
}

impl<'a, T: Real> Sources<'a, T> {
    /// No sources yet.
    pub fn new(site: &Site, strengths: Strengths<'a>) -> Self {
        Self {
            basis: site.basis.clone(),
            ring: site.ring,
            isa: site.isa,
            rows: (0..site.domain.rows()).map(|_| Vec::new()).collect(),
            squares: Vec::new(),
            strengths,
            prepared: (0, Vec::new()),
        }
    }

    /// Adds a source, with its shape along each row of the block that it reaches on any rank.
    pub fn add(&mut self, shapes: impl Iterator<Item = Result<(usize, Vec<f64>)>>) -> Result<()> {
        let (source, mut squares) = (self.squares.len(), 0.0);
        for shape in shapes {
            let (row, values) = shape?;
            squares += dot(&values, &values);
            let values = self.ring.fold(values.into_iter().map(T::from_f64), T::default());
            self.rows[row].push(Shape { source, values });
        }
        self.squares.push(squares);
        Ok(())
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
        let (first, strengths) = &self.prepared;
        let step = (visit.time - first) as usize * self.squares.len();
        for Shape { source, values } in &self.rows[visit.row] {
            let strengths = &strengths[(step + source) * visit.fields..][..visit.fields];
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
        false
    }

    fn prepare(&mut self, steps: Range<u64>) -> Result<()> {
        self.prepared = (steps.start, (self.strengths)(steps)?);
        Ok(())
    }

    fn input(&self) -> f64 {
        let Basis { gram_inverse, scaling, .. } = &self.basis;
        let norm = |(fields, squares): (&[f64], &f64)| {
            let mut moments = fields.to_vec();
            scaling.to_moments(&mut moments);
            let solved: Vec<f64> = gram_inverse.iter().map(|row| dot(row, &moments)).collect();
            (squares * dot(&solved, &moments).abs()).sqrt()
        };
        self.prepared.1.chunks(self.basis.fields()).zip(self.squares.iter().cycle()).map(norm).sum()
    }
}
