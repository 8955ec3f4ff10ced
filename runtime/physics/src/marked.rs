//! Some of the lines of a ring, in runs.

use std::ops::Range;

/// Runs of lines that are all marked or all unmarked.
pub struct Marked(Vec<(bool, Range<usize>)>);

impl Marked {
    /// From a mark for each line.
    pub fn new(marks: impl Iterator<Item = bool>) -> Self {
        let mut runs: Vec<(bool, Range<usize>)> = Vec::new();
        for (line, mark) in marks.enumerate() {
            match runs.last_mut().filter(|(last, _)| *last == mark) {
                Some((_, lines)) => lines.end += 1,
                None => runs.push((mark, line..line + 1)),
            }
        }
        Self(runs)
    }

    /// The parts of the runs that lie in `lines`, each with its mark.
    pub fn within(&self, lines: Range<usize>) -> impl Iterator<Item = (bool, Range<usize>)> {
        let parts = self
            .0
            .iter()
            .map(move |(mark, run)| (*mark, run.start.max(lines.start)..run.end.min(lines.end)));
        parts.filter(|(_, part)| !part.is_empty())
    }
}
