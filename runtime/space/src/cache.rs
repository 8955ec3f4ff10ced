//! The rows of a medium or a model that were used last. Working a row out again is cheaper than holding them all.

use std::collections::VecDeque;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use stablb_geometry::slots::Slots;

/// The cells of a row, or the one that stands for all.
pub type Cells<T> = Arc<[T]>;

#[derive(Debug)]
pub struct Cache<T> {
    rows: Slots<Mutex<Option<Cells<T>>>>,
    /// The rows that vary, oldest first, and how many of them are kept.
    varying: Mutex<(VecDeque<usize>, usize)>,
}

fn locked<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

impl<T> Cache<T> {
    /// An empty one for so many `rows`, which keeps so many of those that vary, and all others.
    pub fn new(rows: usize, kept: usize) -> Self {
        Self { rows: Slots::new(rows), varying: Mutex::new((VecDeque::new(), kept)) }
    }

    /// What `read` makes of the row with this `number`, which `make` works out if it must.
    pub fn with<R>(
        &self,
        number: usize,
        make: impl FnOnce() -> Cells<T>,
        read: impl FnOnce(&Cells<T>) -> R,
    ) -> R {
        let mut slot = locked(self.rows.get(number));
        let is_new = slot.is_none();
        let cells = slot.get_or_insert_with(make);
        let (found, varies) = (read(cells), cells.len() > 1);
        drop(slot);
        if is_new && varies {
            self.change(|varying, _| varying.push_back(number));
        }
        found
    }

    /// Keeps so many rows that vary from now on.
    pub fn keep(&self, rows: usize) {
        self.change(|_, kept| *kept = rows);
    }

    fn change(&self, change: impl FnOnce(&mut VecDeque<usize>, &mut usize)) {
        let (varying, kept) = &mut *locked(&self.varying);
        change(varying, kept);
        for oldest in varying.drain(..varying.len().saturating_sub(*kept)) {
            *locked(self.rows.get(oldest)) = None;
        }
    }
}
