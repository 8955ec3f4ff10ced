//! What every observer does.

use std::ops::Range;

use crate::visit::Visit;

/// Something that reads the fields of some cells at some steps.
pub trait Observer: Observe<f32> + Observe<f64> + Sync {
    /// Whether it reads `row` of the block in the step to `time`.
    fn wants(&self, row: usize, time: u64) -> bool;

    /// The lines of such a row that hold all that it reads. It may not be shown the others.
    fn lines(&self, _row: usize) -> Range<usize> {
        0..usize::MAX
    }
}

/// How an observer reads in the precision `T`.
pub trait Observe<T> {
    /// Reads the `fields` of a row that it wants. Each cell that it reads comes once in each step. A row's steps
    /// come in order, but other rows are ahead or behind, and on other threads.
    fn observe(&self, visit: &Visit, fields: &[T]);
}
