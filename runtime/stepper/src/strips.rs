//! Cutting long rows into strips along x, so that several steps pass over one in the nearest cache.
//!
//! This is the tiling of `tiles` again, on the lines of a ring. Pieces shrink by the reach with each
//! step, and are crossed by skewed strips. Then come the gaps between the pieces, and last the two
//! ends of the ring, where values change lanes and the faces act.

use std::iter::StepBy;
use std::ops::Range;

use crate::ring::Ring;

/// A batch should take this many rows through the whole sweep for each step that the sweep has.
/// The rows that it leaves half done are loaded again by the next batch, and are then few.
const ROWS_A_STEP: usize = 8;

/// How the lines of every ring are cut up.
#[derive(Clone, Copy, Debug)]
pub struct Strips {
    /// Pieces for threads, when a single row is all there is to share.
    pub pieces: usize,
    /// Steps of rows that go through the strips together.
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
        let skew = self.reach * step;
        strip.saturating_sub(skew).max(self.edge(piece) + skew)
            ..(strip + self.width).min(self.edge(piece + 1)).saturating_sub(skew)
    }

    /// The lines between `piece` and the one before at `step`.
    pub fn gap(self, piece: usize, step: usize) -> Range<usize> {
        self.edge(piece) - self.reach * step..self.edge(piece) + self.reach * step
    }

    /// The lines before the first piece and after the last at `step`.
    pub fn ends(self, step: usize) -> [Range<usize>; 2] {
        [0..self.inner[0] + self.reach * step, self.inner[1] - self.reach * step..self.lines]
    }
}

#[cfg(test)]
mod tests {
    use std::collections::HashMap;

    use super::*;

    /// The soundness of sharing one row among threads rests on this.
    #[test]
    fn every_line_steps_once_after_its_neighbours_and_pieces_share_no_place() {
        let mut random = fastrand::Rng::with_seed(13);
        let mut with_several_pieces = 0;
        for _ in 0..3000 {
            let cells = random.usize(1..900);
            let reach = random.usize(..4);
            let steps = random.usize(1..6);
            let ring = Ring::new(cells, reach, 8);
            let wanted = random.usize(1..5);
            let Some(strips) = Strips::new(ring, cells, reach, steps, random.usize(1..20), wanted)
            else {
                continue;
            };
            with_several_pieces += usize::from(strips.pieces > 1);
            let mut done = vec![0; ring.lines];
            let mut take = |lines: Range<usize>, step: usize| {
                for line in lines {
                    assert_eq!(done[line], step, "{strips:?}");
                    let around =
                        (0..=2 * reach).map(|k| (line + ring.lines + k - reach) % ring.lines);
                    assert!(around.into_iter().all(|other| done[other] >= step), "{strips:?}");
                    done[line] += 1;
                }
            };
            // The piece that uses each stored line of the ring of each speed.
            let mut users = HashMap::new();
            for piece in 0..strips.pieces {
                for (strip, step) in strips
                    .of_piece(piece)
                    .flat_map(|strip| (0..steps).map(move |step| (strip, step)))
                {
                    let lines = strips.lines(piece, strip, step);
                    for speed in -(reach as i32)..=reach as i32 {
                        for line in lines.clone() {
                            let place = ring.place(line, ring.shift(speed, step as u64));
                            assert_eq!(
                                *users.entry((speed, place)).or_insert(piece),
                                piece,
                                "{strips:?}"
                            );
                        }
                    }
                    take(lines, step);
                }
            }
            for piece in 1..strips.pieces {
                (0..steps).for_each(|step| take(strips.gap(piece, step), step));
            }
            for step in 0..steps {
                strips.ends(step).into_iter().for_each(|lines| take(lines, step));
            }
            assert!(done.iter().all(|&count| count == steps), "{strips:?}");
        }
        assert!(with_several_pieces > 500, "{with_several_pieces}");
    }
}
