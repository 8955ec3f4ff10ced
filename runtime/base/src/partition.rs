//! Cutting a grid into one block for each rank.

use std::ops::Range;

use stablb_input::reject;

use crate::error::Result;

/// A box of cells.
pub type Block = [Range<usize>; 3];

/// The cells of `a` that are also in `b`.
pub fn overlap(a: &Block, b: &Block) -> Block {
    std::array::from_fn(|axis| {
        let start = a[axis].start.max(b[axis].start);
        start..a[axis].end.min(b[axis].end).max(start)
    })
}

/// The size of a block along each axis.
pub fn extent(block: &Block) -> [usize; 3] {
    block.each_ref().map(Range::len)
}

/// The rows of `block`, as `[y, z]`.
pub fn rows(block: &Block) -> impl Iterator<Item = [usize; 2]> {
    block[2]
        .clone()
        .flat_map(|z| block[1].clone().map(move |y| [y, z]))
        .filter(|_| !block[0].is_empty())
}

/// The most blocks along each axis that are at least `reach` thick.
fn most_parts(cells: [usize; 3], reach: [usize; 3]) -> [usize; 3] {
    std::array::from_fn(|axis| (cells[axis] / reach[axis].max(1)).max(1))
}

/// A Cartesian decomposition. Blocks along an axis differ by one cell at most.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Partition {
    /// The whole grid.
    pub cells: [usize; 3],
    /// The number of blocks along each axis.
    pub parts: [usize; 3],
}

impl Partition {
    /// The cheapest decomposition into `ranks` blocks, each at least `reach` thick, or the one `asked`.
    pub fn choose(
        cells: [usize; 3],
        reach: [usize; 3],
        ranks: usize,
        asked: Option<[usize; 3]>,
    ) -> Result<Self> {
        let most = most_parts(cells, reach);
        if let Some(parts) = asked {
            if parts.iter().try_fold(1usize, |total, &part| total.checked_mul(part)) != Some(ranks)
            {
                reject!(
                    "the split {parts:?} does not multiply to the {ranks} ranks that were started; change one of them"
                );
            }
            if !(Self { cells, parts }).suits(reach) {
                reject!(
                    "the split {parts:?} makes blocks thinner than the lattice's reach; this grid takes {most:?} at most"
                );
            }
            return Ok(Self { cells, parts });
        }
        let best = |ranks: usize| {
            let divisors = |count: usize, axis: usize| {
                (1..=count.min(most[axis])).filter(move |part| count.is_multiple_of(*part))
            };
            let all = divisors(ranks, 0)
                .flat_map(|x| divisors(ranks / x, 1).map(move |y| [x, y, ranks / x / y]));
            let fitting =
                all.filter(|parts| parts[2] <= most[2]).map(|parts| Self { cells, parts });
            fitting.min_by(|a, b| a.cost(reach).total_cmp(&b.cost(reach)))
        };
        if let Some(partition) = best(ranks) {
            return Ok(partition);
        }
        let fewer = (1..ranks).rev().find(|&fewer| best(fewer).is_some()).unwrap_or(1);
        reject!(
            "a grid of {} x {} x {} cells cannot be cut into {ranks} blocks as thick as the lattice's reach; the \
             largest number of ranks below that which works is {fewer}",
            cells[0],
            cells[1],
            cells[2]
        )
    }

    /// Whether no cut leaves a block thinner than `reach`.
    pub fn suits(&self, reach: [usize; 3]) -> bool {
        self.parts.iter().zip(most_parts(self.cells, reach)).all(|(&parts, most)| parts <= most)
    }

    /// A rough time for a step. Rows near a cut cannot be tiled in time, and so cost more. With a
    /// cut across x, that is every row.
    fn cost(&self, reach: [usize; 3]) -> f64 {
        let size: [f64; 3] =
            std::array::from_fn(|axis| self.cells[axis].div_ceil(self.parts[axis]) as f64);
        let near_cuts = (0..3)
            .filter(|&axis| self.parts[axis] > 1)
            .map(|axis| 4.0 * reach[axis] as f64 / size[axis]);
        size.iter().product::<f64>()
            * (1.0 + near_cuts.sum::<f64>() + if self.parts[0] > 1 { 1.0 } else { 0.0 })
    }

    /// The number of blocks.
    pub fn count(&self) -> usize {
        self.parts.iter().product()
    }

    /// The cells of `rank`.
    pub fn block(&self, rank: usize) -> Block {
        let place = [
            rank % self.parts[0],
            rank / self.parts[0] % self.parts[1],
            rank / self.parts[0] / self.parts[1],
        ];
        let edge = |axis: usize, part: usize| (part * self.cells[axis]).div_ceil(self.parts[axis]);
        std::array::from_fn(|axis| edge(axis, place[axis])..edge(axis, place[axis] + 1))
    }

    /// The rank that holds `cell`.
    pub fn owner(&self, cell: [usize; 3]) -> usize {
        (0..3).rev().fold(0, |rank, axis| {
            rank * self.parts[axis] + cell[axis] * self.parts[axis] / self.cells[axis]
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn blocks_hold_each_cell_once_and_know_their_owner() {
        let partition = Partition { cells: [7, 11, 13], parts: [2, 3, 4] };
        let blocks: Vec<_> = (0..24).map(|rank| partition.block(rank)).collect();
        for cell in (0..1001).map(|index| [index % 7, index / 7 % 11, index / 77]) {
            let holders: Vec<_> = (0..24)
                .filter(|&rank| (0..3).all(|axis| blocks[rank][axis].contains(&cell[axis])))
                .collect();
            assert_eq!(holders, [partition.owner(cell)]);
        }
    }

    #[test]
    fn too_many_ranks_are_refused_with_a_number_that_works() {
        let error = Partition::choose([5, 7, 1], [2, 2, 0], 8, None).unwrap_err().to_string();
        assert!(error.ends_with("works is 6"), "{error}");
        assert_eq!(Partition::choose([5, 7, 1], [2, 2, 0], 6, None).unwrap().parts, [2, 3, 1]);
        assert_eq!(Partition::choose([192; 3], [2; 3], 2, None).unwrap().parts, [1, 1, 2]);
    }
}
