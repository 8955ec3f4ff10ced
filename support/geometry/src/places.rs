//! Where the cells of layers lie in space, if the layers stretch it.

use crate::chords::Point;
use crate::margins::Margins;

#[derive(Debug)]
pub struct Places {
    /// The widths of the layers.
    pub margins: Margins,
    /// Along each axis, the place of each cell, from the outer end of the lower layer on.
    pub along: [Vec<f64>; 3],
}

impl Places {
    /// That of `cell`, which is counted from the start of the grid. Beyond the layers, it is that of their last cell.
    pub fn of(&self, cell: [isize; 3]) -> Point {
        std::array::from_fn(|axis| {
            let number = self.margins[axis][0].saturating_add_signed(cell[axis]);
            self.along[axis][number.min(self.along[axis].len() - 1)]
        })
    }
}
