//! Layers: the cells that lie outside the stated grid, before an open face.

use std::ops::Range;

use stablb_base::partition::Block;

/// The thickness in cells of the layer at the lower and upper face of each axis.
#[derive(Clone, Copy, Debug, Default, PartialEq, serde::Serialize, serde::Deserialize)]
pub struct Layers(pub [[usize; 2]; 3]);

impl Layers {
    /// Whether there is any.
    pub fn exist(self) -> bool {
        self != Self::default()
    }

    /// The number of `cell` in its layer, counted outwards from one, and the width of that layer. The
    /// axis has so many `cells`, layers included.
    pub fn depth(self, axis: usize, cell: usize, cells: usize) -> Option<(f64, usize)> {
        let [low, high] = self.0[axis];
        let (inside, width) = if cell < low {
            (low - cell, low)
        } else {
            ((cell + high + 1).saturating_sub(cells), high)
        };
        (inside > 0).then_some((inside as f64, width))
    }

    /// The faces, edges and corners of a grid of `cells`, each with the number of axes whose layers meet there.
    pub fn regions(self, cells: [usize; 3]) -> impl Iterator<Item = (Block, usize)> {
        let region = move |number: usize| {
            let parts = [number % 3, number / 3 % 3, number / 9];
            let block: Block = std::array::from_fn(|axis| {
                let edges = [0, self.0[axis][0], cells[axis] - self.0[axis][1], cells[axis]];
                edges[parts[axis]]..edges[parts[axis] + 1]
            });
            (block, parts.iter().filter(|&&part| part != 1).count())
        };
        (0..27)
            .map(region)
            .filter(|(block, count)| *count > 0 && !block.iter().any(Range::is_empty))
    }
}
