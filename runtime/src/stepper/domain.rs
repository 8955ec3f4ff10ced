//! The part of the grid that one rank steps, and how its cells are stored.

use crate::boundary::{Face, Faces};
use crate::ranks::partition::{Block, Partition, extent};

/// A block of a grid with its boundaries. A row is a line of cells along x; rows are numbered with
/// y running fastest.
#[derive(Clone, Debug)]
pub struct Domain {
    /// The whole grid and its cuts.
    pub partition: Partition,
    /// The faces of the whole grid.
    pub faces: Faces,
    /// This rank.
    pub rank: usize,
    /// This rank's cells.
    pub block: Block,
    /// Their number along each axis.
    pub size: [usize; 3],
}

impl Domain {
    /// The block of `rank`.
    pub fn new(partition: Partition, faces: Faces, rank: usize) -> Self {
        let block = partition.block(rank);
        Self { partition, faces, rank, size: extent(&block), block }
    }

    /// The number of rows.
    pub fn rows(&self) -> usize {
        self.size[1] * self.size[2]
    }

    /// The first cell of `row`, in the whole grid.
    pub fn start_of(&self, row: usize) -> [usize; 3] {
        [
            self.block[0].start,
            self.block[1].start + row % self.size[1],
            self.block[2].start + row / self.size[1],
        ]
    }

    /// The row of a cell of the whole grid and its place in that row, if this rank holds it.
    pub fn locate(&self, cell: [usize; 3]) -> Option<(usize, usize)> {
        let local = |axis: usize| {
            self.block[axis].contains(&cell[axis]).then(|| cell[axis] - self.block[axis].start)
        };
        Some((local(2)? * self.size[1] + local(1)?, local(0)?))
    }

    /// Whether another rank lies beyond the lower and the upper face of `axis`.
    pub fn cuts(&self, axis: usize) -> [bool; 2] {
        let wraps = self.partition.parts[axis] > 1 && self.faces[axis][0] == Face::Periodic;
        [
            wraps || self.block[axis].start > 0,
            wraps || self.block[axis].end < self.partition.cells[axis],
        ]
    }
}

/// The storage of one population of one row.
///
/// The row is folded so that each SIMD lane holds a stretch of it: cell `x` is in line `x % lines`,
/// lane `x / lines`. Neighbours along x are then whole lines apart, so streaming moves only the
/// ring's origin, and every access stays aligned. Cells past the row's end are padding.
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

    /// `values` in the order of an unshifted ring, padded with `padding`.
    pub fn fold<T: Copy>(self, values: impl IntoIterator<Item = T>, padding: T) -> Vec<T> {
        let mut folded = vec![padding; self.length()];
        self.places(0).zip(values).for_each(|(place, value)| folded[place] = value);
        folded
    }
}
