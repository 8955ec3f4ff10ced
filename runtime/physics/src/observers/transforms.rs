//! Fourier transforms over time in every cell, which are summed during the run.

use std::ops::Range;

use rustfft::num_complex::Complex64;
use stablb_kernels::{Isa, Real};

use super::by_row::ByRow;
use super::observer::{Observe, Observer};
use crate::solver::Solver;
use crate::visit::Visit;

/// For each of some fields and each frequency, a real and an imaginary *part*.
pub struct Transforms {
    totals: ByRow<f64>,
    fields: Vec<usize>,
    parts: usize,
    /// The first step that is prepared, and the weight of each part in each of those.
    weights: (u64, Vec<f64>),
    isa: Isa,
}

impl Transforms {
    /// Those of these `fields` at so many `frequencies`, in the rows of `solver` that `is_kept` marks.
    pub fn new(
        fields: Vec<usize>,
        frequencies: usize,
        is_kept: &[bool],
        solver: &dyn Solver,
        isa: Isa,
    ) -> Self {
        let totals = ByRow::new(2 * frequencies * fields.len(), is_kept, solver);
        Self { totals, fields, parts: 2 * frequencies, weights: (0, Vec::new()), isa }
    }

    /// Gets ready for `steps`. `weight` gives that of a step at the frequency with some number.
    pub fn prepare(&mut self, steps: Range<u64>, weight: impl Fn(usize, u64) -> Complex64) {
        let all =
            steps.clone().flat_map(|step| (0..self.parts / 2).map(move |number| (number, step)));
        let weights = all.map(|(number, step)| weight(number, step));
        self.weights = (steps.start, weights.flat_map(|weight| [weight.re, weight.im]).collect());
    }

    /// One `part` of one of its fields, along `row`.
    pub fn part(&self, row: usize, field: usize, part: usize) -> Vec<f64> {
        let first = self.fields.iter().take_while(|&&other| other != field).count() * self.parts;
        self.totals.get(row, first + part..first + part + 1)
    }

    /// All parts of all fields, one after another.
    pub fn get(&self, row: usize) -> Vec<f64> {
        self.totals.get(row, 0..self.fields.len() * self.parts)
    }

    /// Sets them.
    pub fn set(&self, row: usize, values: &[f64]) {
        self.totals.set(row, 0, values);
    }
}

impl Observer for Transforms {
    fn wants(&self, row: usize, _: u64) -> bool {
        self.totals.has(row)
    }
}

impl<T: Real> Observe<T> for Transforms {
    fn observe(&self, visit: &Visit, fields: &[T]) {
        let Some(mut totals) = self.totals.lock(visit.row) else { return };
        let (first, weights) = &self.weights;
        let weights = &weights[(visit.time - first) as usize * self.parts..][..self.parts];
        let mut totals = totals.chunks_exact_mut(visit.ring.length());
        self.isa.vectorised(
            #[inline(always)]
            || {
                for field in &self.fields {
                    for (weight, total) in weights.iter().zip(&mut totals) {
                        let sums = total[visit.lines.start * T::LINE..].chunks_exact_mut(T::LINE);
                        for (sums, line) in sums.zip(fields.chunks_exact(visit.fields * T::LINE)) {
                            let mut added = [0.0; 16];
                            let line = &line[field * T::LINE..][..T::LINE];
                            for lane in 0..T::LINE {
                                added[lane] = sums[lane] + weight * line[lane].to_f64();
                            }
                            sums.copy_from_slice(&added[..T::LINE]);
                        }
                    }
                }
            },
        );
    }
}
