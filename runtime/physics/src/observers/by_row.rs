//! Some values for each cell in some rows of a block.

use std::ops::Range;
use std::sync::{Mutex, MutexGuard, PoisonError};

use rayon::prelude::*;
use stablb_kernels::Real;
use stablb_stepper::ring::Ring;

use crate::solver::Solver;

/// Each row holds one component after another, each in the order of an unshifted ring.
pub struct ByRow<T> {
    /// A lock for each row costs little, and lets the threads of a sweep write without `unsafe`.
    rows: Vec<Option<Mutex<Vec<T>>>>,
    pub ring: Ring,
    cells: usize,
}

impl<T: Real> ByRow<T> {
    /// Zeros for so many `components`, in the rows of `solver` that `is_kept` marks.
    pub fn new(components: usize, is_kept: &[bool], solver: &dyn Solver) -> Self {
        let (ring, cells) = (solver.ring(), solver.domain().size[0]);
        let zeros = || Mutex::new(vec![T::default(); components * ring.length()]);
        // The solver's threads are quicker, and can reuse what they have freed since making its tables.
        let rows = solver
            .pool()
            .install(|| is_kept.par_iter().map(|is_kept| is_kept.then(zeros)).collect());
        Self { rows, ring, cells }
    }

    pub fn has(&self, row: usize) -> bool {
        self.rows[row].is_some()
    }

    pub fn lock(&self, row: usize) -> Option<MutexGuard<'_, Vec<T>>> {
        Some(self.rows[row].as_ref()?.lock().unwrap_or_else(PoisonError::into_inner))
    }

    /// The rows that it keeps, in order.
    pub fn kept(&self) -> impl Iterator<Item = MutexGuard<'_, Vec<T>>> {
        (0..self.rows.len()).filter_map(|row| self.lock(row))
    }

    /// The part of a row that holds `components`.
    pub fn part(&self, components: Range<usize>) -> Range<usize> {
        components.start * self.ring.length()..components.end * self.ring.length()
    }

    /// Some `components` of `row`, one after another, each cell by cell.
    pub fn get(&self, row: usize, components: Range<usize>) -> Vec<f64> {
        let Some(stored) = self.lock(row) else { return Vec::new() };
        let mut all = vec![0.0; components.len() * self.cells];
        for (folded, values) in
            stored[self.part(components)].chunks(self.ring.length()).zip(all.chunks_mut(self.cells))
        {
            self.ring.for_each_place(self.cells, 0, |x, place| values[x] = folded[place].to_f64());
        }
        all
    }

    /// Sets them, from the component `first` on.
    pub fn set(&self, row: usize, first: usize, values: &[f64]) {
        let Some(mut stored) = self.lock(row) else { return };
        let rings = stored.chunks_mut(self.ring.length()).skip(first);
        for (folded, values) in rings.zip(values.chunks(self.cells)) {
            self.ring
                .places(0)
                .zip(values)
                .for_each(|(place, &value)| folded[place] = T::from_f64(value));
        }
    }
}
