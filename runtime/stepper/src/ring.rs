//! How one population of one row is stored: as a ring buffer of 64-byte lines.
//!
//! The row is folded so that each SIMD lane holds a run of neighbouring cells. With 3 lines of 4
//! lanes, a row of 11 cells lies like this, where `-` is padding:
//!
//! ```text
//! line 0:  0  3  6  9
//! line 1:  1  4  7 10
//! line 2:  2  5  8  -
//! ```
//!
//! Neighbours along x are then a whole line apart. To stream by one cell, it is enough to call
//! each line the next one, which the ring's *shift* records, and to rotate the lanes of the line
//! that comes round. Every access stays aligned.

/// The shape of a ring. A *place* is an index into its values.
#[derive(Clone, Copy, Debug)]
pub struct Ring {
    /// Values in a line.
    pub width: usize,
    /// Lines in the ring.
    pub lines: usize,
}

impl Ring {
    /// The ring for a row of `cells` whose populations move up to `reach` cells a step.
    pub fn new(cells: usize, reach: usize, width: usize) -> Self {
        Self { width, lines: cells.div_ceil(width).max(reach) }
    }

    /// Values in the ring.
    pub fn length(self) -> usize {
        self.width * self.lines
    }

    /// How far the ring of a population with this x velocity is shifted after `time` steps.
    pub fn shift(self, speed: i32, time: u64) -> usize {
        (-i64::from(speed) * (time % self.lines as u64) as i64).rem_euclid(self.lines as i64)
            as usize
            * self.width
    }

    /// The place of cell `x` under `shift`.
    pub fn place(self, x: usize, shift: usize) -> usize {
        (x % self.lines * self.width + shift) % self.length() + x / self.lines
    }

    /// The places of the cells in order, under `shift`.
    pub fn places(self, shift: usize) -> impl Iterator<Item = usize> {
        let lines = move || {
            (shift..self.length()).step_by(self.width).chain((0..shift).step_by(self.width))
        };
        (0..self.width).flat_map(move |lane| lines().map(move |line| line + lane))
    }

    /// Calls `visit` with each of the first `cells` and its place under `shift`. It is much faster than `places`.
    #[inline(always)]
    pub fn for_each_place(self, cells: usize, shift: usize, mut visit: impl FnMut(usize, usize)) {
        let starts =
            (shift..self.length()).step_by(self.width).chain((0..shift).step_by(self.width));
        starts.enumerate().for_each(|(line, start)| {
            let (mut x, mut place) = (line, start);
            while x < cells {
                visit(x, place);
                (x, place) = (x + self.lines, place + 1);
            }
        });
    }

    /// `values` in the order of an unshifted ring, padded with `padding`.
    pub fn fold<T: Copy>(self, values: impl IntoIterator<Item = T>, padding: T) -> Vec<T> {
        let mut folded = vec![padding; self.length()];
        self.places(0).zip(values).for_each(|(place, value)| folded[place] = value);
        folded
    }
}
