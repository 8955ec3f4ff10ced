//! The cells that a term or an observer is shown at a time.

use std::ops::Range;

use stablb_stepper::ring::Ring;

/// Some lines of one row, in one step.
///
/// The arrays that come with a visit hold, for each of its lines, a line of each field. Code that is
/// not in a hurry can leave that to [`Visit::index`].
#[derive(Clone, Debug)]
pub struct Visit {
    /// The number of the row in the block.
    pub row: usize,
    /// The number of steps done once this one is.
    pub time: u64,
    /// The lines of an unshifted ring.
    pub lines: Range<usize>,
    pub ring: Ring,
    pub fields: usize,
}

impl Visit {
    /// Where `field` of the row's cell `x` is in such an array, if that cell is among the lines.
    pub fn index(&self, x: usize, field: usize) -> Option<usize> {
        let (line, lane) = (x % self.ring.lines, x / self.ring.lines);
        (self.lines.contains(&line))
            .then(|| ((line - self.lines.start) * self.fields + field) * self.ring.width + lane)
    }

    /// The length of such an array.
    pub fn length(&self) -> usize {
        self.lines.len() * self.fields * self.ring.width
    }
}
