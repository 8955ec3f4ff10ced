//! Places where a shape, or the space between its parts, is narrow.

use crate::chords::{Chord, Chords, End, Point, across};

/// A neck opens out to so many times its width, within so many cells.
const OPENING: f64 = 2.0;
const BEYOND: usize = 2;

#[derive(Clone, Copy, Debug)]
pub struct Narrow {
    pub width: f64,
    pub place: Point,
}

/// The faces beyond which a shape goes on as its mirror image.
pub type Mirrors = [[bool; 2]; 3];

impl Chords {
    /// The narrowest place between two nearly parallel parts of the surface.
    pub fn narrowest(&self, is_mirror: Mirrors) -> Option<Narrow> {
        self.narrowest_where(is_mirror, f64::INFINITY, |_, _| true)
    }

    /// The same among the places under `limit` that open out suddenly, as the neck of a bottle does.
    pub fn narrowest_neck(&self, is_mirror: Mirrors, limit: f64) -> Option<Narrow> {
        self.narrowest_where(is_mirror, limit, |axis, chord| self.opens_out(axis, chord))
    }

    fn narrowest_where(
        &self,
        is_mirror: Mirrors,
        limit: f64,
        counts: impl Fn(usize, &Chord) -> bool,
    ) -> Option<Narrow> {
        let mut narrowest: Option<Narrow> = None;
        for axis in 0..3 {
            for of_line in self.along[axis].chunk_by(|a, b| a.line == b.line) {
                for chord in of_line {
                    let ends = self.whole_ends(axis, chord, of_line, is_mirror[axis]);
                    let [a, b] = ends.map(|end| end.normal.map(f64::from));
                    let cosine = (0..3).map(|k| a[k] * b[k]).sum::<f64>().abs();
                    // The last factor gives a round part its diameter, though the line misses its centre.
                    let width = (ends[1].at - ends[0].at) * a[axis].abs() * 2.0 / (1.0 + cosine);
                    let is_parallel = cosine > 0.9 && a[axis].abs() > 0.55;
                    if is_parallel
                        && width < narrowest.map_or(limit, |known| known.width)
                        && counts(axis, chord)
                    {
                        let place =
                            self.lines.point(axis, chord.line, 0.5 * (ends[0].at + ends[1].at));
                        narrowest = Some(Narrow { width, place });
                    }
                }
            }
        }
        narrowest
    }

    /// The ends of `chord`, one of those `of_line`, once it is followed through a mirror or a periodic face.
    fn whole_ends(
        &self,
        axis: usize,
        chord: &Chord,
        of_line: &[Chord],
        is_mirror: [bool; 2],
    ) -> [End; 2] {
        [0, 1].map(|side| match chord.ends[side] {
            end if end.at.is_finite() => end,
            _ if is_mirror[side] => {
                let mut image = chord.ends[1 - side];
                (image.at, image.normal[axis]) =
                    (2.0 * self.lines.faces(axis)[side] - image.at, -image.normal[axis]);
                image
            }
            _ if self.lines.is_periodic[axis] => {
                let end = of_line[(1 - side) * (of_line.len() - 1)].ends[side];
                End { at: end.at + [-1.0, 1.0][side] * self.lines.cells[axis] as f64, ..end }
            }
            end => end,
        })
    }

    /// Whether a line near that of `chord` has a much longer one beside it.
    fn opens_out(&self, axis: usize, chord: &Chord) -> bool {
        let ([low, high], [first, _]) = (self.lines.faces(axis), across(axis));
        let span = |chord: &Chord| [chord.ends[0].at.max(low), chord.ends[1].at.min(high)];
        let ([start, end], row) = (span(chord), self.lines.cells[first]);
        let sideways = [chord.line.wrapping_sub(BEYOND), chord.line + BEYOND]
            .into_iter()
            .filter(|line| line / row == chord.line / row);
        sideways.chain([chord.line.wrapping_sub(BEYOND * row), chord.line + BEYOND * row]).any(
            |line| {
                let later = &self.along[axis]
                    [self.along[axis].partition_point(|other| other.line < line)..];
                let mut spans = later.iter().take_while(|other| other.line == line).map(span);
                spans.any(|[from, to]| {
                    (from..to).contains(&(0.5 * (start + end)))
                        && to - from >= OPENING * (end - start)
                })
            },
        )
    }
}
