//! Cutting long rows into strips along x, so that several steps pass over one in the nearest cache.
//!
//! This is the schedule of y and z again, on the lines of a ring. Pieces shrink by the reach with
//! each step and are crossed by leaning strips; then come the wedges between pieces, and last the
//! ends of the ring, where values change lanes and boundaries act.

use std::iter::StepBy;
use std::ops::Range;

use super::domain::Ring;

/// Rows that a batch should advance by a whole sweep, for each step of the sweep. Strips reload
/// the rows that a batch shares with the next.
const ROWS_A_STEP: usize = 8;

/// How the lines of every ring are cut up.
#[derive(Clone, Copy, Debug)]
pub struct Strips {
    /// Pieces for threads, when a single row is all there is to share.
    pub pieces: usize,
    /// Visits that go through the strips together.
    pub batch: usize,
    lines: usize,
    /// The lines clear of the ends at the first step.
    inner: [usize; 2],
    reach: usize,
    width: usize,
}

impl Strips {
    /// Strips of about `width` lines for sweeps of `steps`, unless a row of `cells` is too short.
    pub fn new(
        ring: Ring,
        cells: usize,
        reach: usize,
        steps: usize,
        width: usize,
        pieces: usize,
    ) -> Option<Self> {
        // The padding lies in the last lines of the last lane, and the row's end just before it.
        let inner = [reach, ring.lines.checked_sub(ring.length() - cells + reach)?];
        let room = inner[1].checked_sub(inner[0])?;
        let pieces = pieces.min(room / (2 * reach * steps).max(1));
        let share = room.checked_div(pieces)?;
        let width = (share + 1).div_ceil((share / width).max(1));
        Some(Self {
            pieces,
            batch: ROWS_A_STEP * steps * steps.max(8),
            lines: ring.lines,
            inner,
            reach,
            width,
        })
    }

    fn edge(self, piece: usize) -> usize {
        self.inner[0] + piece * (self.inner[1] - self.inner[0]) / self.pieces
    }

    /// The first line of each strip of `piece`, at the first step.
    pub fn of_piece(self, piece: usize) -> StepBy<Range<usize>> {
        (self.edge(piece)..self.edge(piece + 1)).step_by(self.width)
    }

    /// The lines of one of those strips at `step`.
    #[inline(always)]
    pub fn lines(self, piece: usize, strip: usize, step: usize) -> Range<usize> {
        let lean = self.reach * step;
        strip.saturating_sub(lean).max(self.edge(piece) + lean)
            ..(strip + self.width).min(self.edge(piece + 1)).saturating_sub(lean)
    }

    /// The lines between `piece` and the one before at `step`.
    pub fn wedge(self, piece: usize, step: usize) -> Range<usize> {
        self.edge(piece) - self.reach * step..self.edge(piece) + self.reach * step
    }

    /// The lines before the first piece and after the last at `step`.
    pub fn ends(self, step: usize) -> [Range<usize>; 2] {
        [0..self.inner[0] + self.reach * step, self.inner[1] - self.reach * step..self.lines]
    }
}
