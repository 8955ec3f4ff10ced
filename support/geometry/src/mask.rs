//! Shapes that are given by a value in each cell.

use stablb_input::interval::Interval;

use crate::chords::{Lines, Point, interpolate};
use crate::implicit::Implicit;

/// How often a mask is smoothed, to take the steps off its surface.
const PASSES: usize = 3;
/// The least size that a cell keeps then, so that it stays on its side.
const LEAST: f64 = 0.05;

/// Values at the centres of the cells, joined linearly. They are negative inside.
pub struct Sampled {
    lines: Lines,
    values: Vec<f64>,
}

impl Sampled {
    /// From the `values`, with x running fastest.
    pub fn new(lines: Lines, values: Vec<f64>) -> Self {
        Self { lines, values }
    }

    /// From whether each cell is inside.
    pub fn of_mask(lines: Lines, is_inside: &[bool]) -> Self {
        let [nx, ny, _] = lines.cells;
        let mut this = Self::new(
            lines,
            is_inside.iter().map(|&inside| if inside { -1.0 } else { 1.0 }).collect(),
        );
        for axis in (0..PASSES).flat_map(|_| 0..lines.dimension) {
            let smoothed = |index: usize| {
                let mut cell =
                    [index % nx, index / nx % ny, index / nx / ny].map(|along| along as isize);
                cell[axis] -= 2;
                [0.25, 0.5, 0.25].iter().fold(0.0, |sum, share| {
                    cell[axis] += 1;
                    sum + share * this.get(cell)
                })
            };
            this.values = (0..is_inside.len()).map(smoothed).collect();
        }
        for (value, &is_inside) in this.values.iter_mut().zip(is_inside) {
            *value = if is_inside { value.min(-LEAST) } else { value.max(LEAST) };
        }
        this
    }

    fn get(&self, cell: [isize; 3]) -> f64 {
        let ([x, y, z], [nx, ny, _]) = (self.lines.nearest(cell), self.lines.cells);
        self.values[(z * ny + y) * nx + x]
    }
}

impl Implicit for Sampled {
    fn at(&self, point: Point) -> f64 {
        interpolate(point, |cell| self.get(cell))
    }

    fn bounds(&self, point: Point, axis: usize, reach: f64) -> Interval {
        let mut cell = point.map(|at| at.round() as isize);
        let value = |at: isize| {
            cell[axis] = at;
            Interval::around([self.get(cell)])
        };
        let cells = (point[axis] - reach).floor() as isize..=(point[axis] + reach).ceil() as isize;
        cells.map(value).reduce(Interval::hull).unwrap_or(Interval::UNKNOWN)
    }
}
