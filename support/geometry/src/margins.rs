//! A shape beyond the faces of the grid, where it runs straight on from the last cells.

use crate::chords::{Chord, Chords, End, Lines, across};

/// The cells that are added before and after the grid, along each axis.
pub type Margins = [[usize; 2]; 3];

/// An end that is not this far in from the centre of the last cell lies outside it.
const HAIR: f64 = 1e-3;

impl Chords {
    /// Whether `at` lies between the centre of the last cell and the face on this `side` of `axis`, or beyond.
    fn is_outside(&self, axis: usize, side: usize, at: f64) -> bool {
        if side == 0 { at < HAIR } else { at > self.lines.cells[axis] as f64 - 1.0 - HAIR }
    }

    /// Whether it touches a face, but mostly stops short of the centres of the cells there.
    pub fn grazes(&self, axis: usize, side: usize) -> bool {
        let touching = || self.along[axis].iter().filter(|chord| chord.ends[side].at.is_infinite());
        2 * touching().filter(|chord| self.is_outside(axis, side, chord.ends[1 - side].at)).count()
            > touching().count()
    }

    /// The shape on the grid with `margins`, whose cells are counted from the start of those.
    pub fn extended(self, margins: Margins) -> Self {
        if margins == Margins::default() {
            return self;
        }
        let cells =
            [0, 1, 2].map(|axis| self.lines.cells[axis] + margins[axis][0] + margins[axis][1]);
        let lines = Lines { cells, ..self.lines };
        // The cells that stand for `cell` along `axis`, and whether each is in a margin.
        let copies = |axis: usize, cell: usize| {
            let place = cell + margins[axis][0];
            let last = if cell + 1 == self.lines.cells[axis] { cells[axis] - 1 } else { place };
            (if cell == 0 { 0 } else { place }..=last).map(move |copy| (copy, copy != place))
        };
        let along = |axis: usize| {
            let ([u, v], mut all) = (across(axis), Vec::new());
            let is_lost = |side: usize, end: End| {
                margins[axis][side] > 0 && self.is_outside(axis, side, end.at)
            };
            for chord in self.along[axis]
                .iter()
                .filter(|chord| !is_lost(0, chord.ends[1]) && !is_lost(1, chord.ends[0]))
            {
                for (row, is_beyond_v) in copies(v, chord.line / self.lines.cells[u]) {
                    for (column, is_beyond_u) in copies(u, chord.line % self.lines.cells[u]) {
                        let moved = |side: usize| {
                            let (end, mut normal) =
                                (chord.ends[side], chord.ends[side].normal.map(f64::from));
                            for (other, _) in [(u, is_beyond_u), (v, is_beyond_v)]
                                .into_iter()
                                .filter(|(_, is_beyond)| *is_beyond)
                            {
                                normal[other] = 0.0;
                            }
                            if is_lost(side, end) {
                                End::FAR[side]
                            } else {
                                let at = end.at + margins[axis][0] as f64;
                                End { material: end.material, ..End::new(at, normal) }
                            }
                        };
                        all.push(Chord { line: row * cells[u] + column, ends: [0, 1].map(moved) });
                    }
                }
            }
            all
        };
        Self::new(lines, [0, 1, 2].map(along))
    }
}
