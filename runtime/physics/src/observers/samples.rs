//! Cells whose fields are recorded at every step. Probes interpolate between them.

use std::ops::Range;
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;

use stablb_kernels::Real;

use super::observer::{Observe, Observer};
use crate::visit::Visit;

/// The recorded cells of a block.
#[derive(Default)]
pub struct Samples {
    /// Those in each row, up to the last row that has any: each one's number, and its place along the row.
    rows: Vec<Vec<(usize, usize)>>,
    count: usize,
    /// The first step that is being recorded.
    first: u64,
    /// The bits of the readings. They are atomic only so that threads may write them.
    readings: Vec<AtomicU64>,
}

impl Samples {
    /// Adds the cell `x` of `row`.
    pub fn add(&mut self, row: usize, x: usize) {
        self.rows.resize_with(self.rows.len().max(row + 1), Vec::new);
        self.rows[row].push((self.count, x));
        self.count += 1;
    }

    /// Makes room for so many `fields` at each of `steps`.
    pub fn prepare(&mut self, steps: Range<u64>, fields: usize) {
        self.first = steps.start;
        self.readings =
            (0..steps.count() * self.count * fields).map(|_| AtomicU64::new(0)).collect();
    }

    /// For each of those steps and each cell, in the order that they were added, the fields.
    pub fn readings(&self) -> Vec<f64> {
        self.readings.iter().map(|bits| f64::from_bits(bits.load(Relaxed))).collect()
    }
}

impl Observer for Samples {
    fn wants(&self, row: usize, _: u64) -> bool {
        self.rows.get(row).is_some_and(|cells| !cells.is_empty())
    }
}

impl<T: Real> Observe<T> for Samples {
    fn observe(&self, visit: &Visit, fields: &[T]) {
        let step = (visit.time - self.first) as usize;
        for &(number, x) in &self.rows[visit.row] {
            let Some(first) = visit.index(x, 0) else { continue };
            let readings =
                &self.readings[(step * self.count + number) * visit.fields..][..visit.fields];
            for (reading, value) in readings.iter().zip(fields[first..].iter().step_by(T::LINE)) {
                reading.store(value.to_f64().to_bits(), Relaxed);
            }
        }
    }
}
