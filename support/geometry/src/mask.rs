//! Shapes that are given by a value in each cell.

use stablb_input::interval::Interval;

use crate::chords::{Lines, Point, interpolate};
use crate::implicit::Implicit;

/// How often a mask is smoothed, to take the steps off its surface.
const PASSES: usize = 3;
/// The least size that a cell keeps then, so that it stays on its side.
const LEAST: f64 = 0.05;

/// The chords of a line depend on the cells so far to each side of it.
pub const REACH: usize = PASSES + 1;

/// Some cells of a grid: those that have one of these indices along each axis.
pub type Held = [Vec<usize>; 3];

/// Values at the centres of the cells, joined linearly. They are negative inside. It is right
/// along lines that have all cells within `REACH` held.
pub struct Sampled {
    lines: Lines,
    /// Along each axis, what each index adds to the place of a value.
    offsets: [Vec<usize>; 3],
    values: Vec<f64>,
}

impl Sampled {
    /// From the `values` of the cells that are `held`, with x running fastest.
    pub fn new(lines: Lines, held: &Held, values: Vec<f64>) -> Self {
        let offsets = [0, 1, 2].map(|axis| {
            let stride: usize = held[..axis].iter().map(Vec::len).product();
            let mut offsets = vec![0; lines.cells[axis]];
            held[axis].iter().enumerate().for_each(|(at, &index)| offsets[index] = at * stride);
            offsets
        });
        Self { lines, offsets, values }
    }

    /// From whether each of those is inside.
    pub fn of_mask(lines: Lines, held: &Held, is_inside: &[bool]) -> Self {
        let ([xs, ys, zs], [nx, ny, _]) = (held, held.each_ref().map(Vec::len));
        let signs = is_inside.iter().map(|&inside| if inside { -1.0 } else { 1.0 });
        let mut this = Self::new(lines, held, signs.collect());
        for axis in (0..PASSES).flat_map(|_| 0..lines.dimension) {
            let smoothed = |index: usize| {
                let mut cell = [xs[index % nx], ys[index / nx % ny], zs[index / nx / ny]]
                    .map(|along| along as isize);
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
        let ([x, y, z], [xs, ys, zs]) = (self.lines.nearest(cell), &self.offsets);
        self.values[xs[x] + ys[y] + zs[z]]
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
