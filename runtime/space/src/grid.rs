//! The grid of a case, and the fields on it.

use stablb_geometry::chords::Lines;
use stablb_input::interval::Interval;
use stablb_number::{shortest_within, tuple};
use stablb_stepper::face::{Face, Faces};

/// The names of the axes.
pub const AXES: [&str; 3] = ["x", "y", "z"];

/// The key of a face.
pub fn face_name(axis: usize, side: usize) -> String {
    format!("{}_{}", AXES[axis], ["min", "max"][side])
}

/// The stated grid, without layers. Unused axes have one cell.
#[derive(Clone, Copy, Debug)]
pub struct Grid {
    pub dimension: usize,
    pub origin: [f64; 3],
    pub spacing: f64,
    pub cells: [usize; 3],
}

impl Grid {
    /// The centre of cell `index`, which is negative in a lower layer.
    pub fn coordinate(&self, axis: usize, index: f64) -> f64 {
        self.origin[axis] + (index + 0.5) * self.spacing
    }

    /// Those of all its cells along `axis`.
    pub fn centres(&self, axis: usize) -> Vec<f64> {
        (0..self.cells[axis]).map(|cell| self.coordinate(axis, cell as f64)).collect()
    }

    /// The centre of `cell` along each axis.
    pub fn centre(&self, cell: [isize; 3]) -> [f64; 3] {
        std::array::from_fn(|axis| self.coordinate(axis, cell[axis] as f64))
    }

    /// The coordinates of a place that is given in cells. They are zero along unused axes.
    pub fn point(&self, place: [f64; 3]) -> [f64; 3] {
        std::array::from_fn(|axis| {
            if axis < self.dimension { self.coordinate(axis, place[axis]) } else { 0.0 }
        })
    }

    /// The reverse.
    pub fn place(&self, point: [f64; 3]) -> [f64; 3] {
        std::array::from_fn(|axis| {
            if axis < self.dimension { self.index_at(axis, point[axis]) } else { 0.0 }
        })
    }

    /// The coordinates of such a place, for a message.
    pub fn name_of(&self, place: [f64; 3]) -> String {
        let along = |&coordinate| shortest_within(coordinate, self.spacing / 2.0);
        tuple(&self.point(place)[..self.dimension].iter().map(along).collect::<Vec<_>>())
    }

    /// The coordinates that the grid covers along each of its axes.
    pub fn region(&self) -> Vec<Interval> {
        let along = |axis: usize| {
            Interval::around(
                [-0.5, self.cells[axis] as f64 - 0.5].map(|end| self.coordinate(axis, end)),
            )
        };
        (0..self.dimension).map(along).collect()
    }

    /// The index, with a fraction, of the cell whose centre would be at `coordinate`.
    pub fn index_at(&self, axis: usize, coordinate: f64) -> f64 {
        (coordinate - self.origin[axis]) / self.spacing - 0.5
    }

    /// The cell along `axis` that is nearest to `coordinate`.
    pub fn nearest(&self, axis: usize, coordinate: f64) -> usize {
        (self.index_at(axis, coordinate).round() as usize).min(self.cells[axis] - 1)
    }

    /// The lines through its cells, if it has these `faces`.
    pub fn lines(&self, faces: &Faces) -> Lines {
        let is_periodic = faces.map(|[lower, _]| lower == Face::Periodic);
        Lines { dimension: self.dimension, cells: self.cells, is_periodic }
    }

    /// The number of cells.
    pub fn count(&self) -> usize {
        self.cells.iter().product()
    }

    /// The number of `cell` with x running fastest, if it is in the grid.
    pub fn index(&self, cell: [isize; 3]) -> Option<usize> {
        (0..3).rev().try_fold(0, |index, axis| {
            let along =
                usize::try_from(cell[axis]).ok().filter(|&along| along < self.cells[axis])?;
            Some(index * self.cells[axis] + along)
        })
    }

    /// The cell with this number.
    pub fn cell(&self, index: usize) -> [isize; 3] {
        let [nx, ny, _] = self.cells;
        [index % nx, index / nx % ny, index / nx / ny].map(|along| along as isize)
    }
}
