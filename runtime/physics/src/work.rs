//! The energy that a source adds, which a run that watches its energy must know.

use std::sync::{Mutex, PoisonError};

/// A sum for each row, so that the total does not depend on the threads.
pub struct Work(Vec<Mutex<f64>>);

impl Work {
    /// Nothing unless it `is_counted`, which costs a little.
    pub fn new(rows: usize, is_counted: bool) -> Option<Self> {
        is_counted.then(|| Self((0..rows).map(|_| Mutex::default()).collect()))
    }

    pub fn add(&self, row: usize, energy: f64) {
        *self.0[row].lock().unwrap_or_else(PoisonError::into_inner) += energy;
    }

    pub fn clear(&mut self) {
        self.0.fill_with(Mutex::default);
    }

    pub fn total(&self) -> f64 {
        self.0.iter().map(|work| *work.lock().unwrap_or_else(PoisonError::into_inner)).sum()
    }
}
