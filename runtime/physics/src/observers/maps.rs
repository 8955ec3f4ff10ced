//! Maps: the sum of the squares and the peak of the first field in each cell, over some steps.

use std::ops::Range;

use stablb_kernels::{Isa, Real};

use super::by_row::ByRow;
use super::observer::{Observe, Observer};
use crate::solver::Solver;
use crate::visit::Visit;

pub struct Maps {
    totals: ByRow<f64>,
    steps: Range<u64>,
    isa: Isa,
}

impl Maps {
    /// The sum of squares, and then the peak.
    pub const COMPONENTS: usize = 2;

    /// Maps over `steps`, in the rows of `solver` that `is_kept` marks.
    pub fn new(steps: Range<u64>, is_kept: &[bool], solver: &dyn Solver, isa: Isa) -> Self {
        let totals = ByRow::new(Self::COMPONENTS, is_kept, solver);
        Self { totals, steps, isa }
    }

    /// Some of the components along `row`, one after another.
    pub fn get(&self, row: usize, components: Range<usize>) -> Vec<f64> {
        self.totals.get(row, components)
    }

    /// Sets both.
    pub fn set(&self, row: usize, values: &[f64]) {
        self.totals.set(row, 0, values);
    }
}

impl Observer for Maps {
    fn wants(&self, row: usize, time: u64) -> bool {
        self.steps.contains(&time) && self.totals.has(row)
    }
}

impl<T: Real> Observe<T> for Maps {
    fn observe(&self, visit: &Visit, fields: &[T]) {
        let Some(mut totals) = self.totals.lock(visit.row) else { return };
        let (squares, peaks) = totals.split_at_mut(visit.ring.length());
        let first = visit.lines.start * T::LINE;
        let totals = squares[first..]
            .chunks_exact_mut(T::LINE)
            .zip(peaks[first..].chunks_exact_mut(T::LINE));
        self.isa.vectorised(
            #[inline(always)]
            || {
                for ((squares, peaks), line) in
                    totals.zip(fields.chunks_exact(visit.fields * T::LINE))
                {
                    for ((square, peak), value) in
                        squares.iter_mut().zip(peaks).zip(&line[..T::LINE])
                    {
                        *square += value.to_f64() * value.to_f64();
                        *peak = value.to_f64().abs().max(*peak);
                    }
                }
            },
        );
    }
}
