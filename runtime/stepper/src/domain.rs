//! The part of the grid that one rank steps.

use stablb_base::partition::{Block, Partition, extent};

use crate::face::{Face, Faces};

/// A block of a grid with its boundaries. A row is a line of cells along x; rows are numbered with
/// y running fastest.
#[derive(Clone, Debug)]
pub struct Domain {
    /// The whole grid and its cuts.
    pub partition: Partition,
    /// The faces of the whole grid.
    pub faces: Faces,
    /// This rank's cells.
    pub block: Block,
    /// Their number along each axis.
    pub size: [usize; 3],
}

impl Domain {
    /// The block of `rank`.
    pub fn new(partition: Partition, faces: Faces, rank: usize) -> Self {
        let block = partition.block(rank);
        Self { partition, faces, size: extent(&block), block }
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

    /// The number of the row at `[y, z]` of the whole grid, which must be one of this rank's.
    pub fn row_at(&self, [y, z]: [usize; 2]) -> usize {
        (z - self.block[2].start) * self.size[1] + y - self.block[1].start
    }

    /// The row of a cell of the whole grid and its place in that row, if this rank holds it.
    pub fn locate(&self, cell: [usize; 3]) -> Option<(usize, usize)> {
        let local = |axis: usize| {
            self.block[axis].contains(&cell[axis]).then(|| cell[axis] - self.block[axis].start)
        };
        Some((local(2)? * self.size[1] + local(1)?, local(0)?))
    }

    /// The rank beyond the lower or the upper face of `axis`, if the grid wrapped round there.
    pub fn rank_beyond(&self, axis: usize, side: usize) -> usize {
        let (mut cell, cells) = (self.start_of(0), self.partition.cells[axis]);
        cell[axis] = if side == 0 { cell[axis] + cells - 1 } else { self.block[axis].end } % cells;
        self.partition.owner(cell)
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
