//! Values as a case states them, each with its place in the file.

use std::sync::Arc;

use stablb_base::error::Result;
use stablb_input::document::Entry;
use stablb_input::formula::Formula;
use stablb_input::reject;
use stablb_number::{tidy, tuple};

use crate::grid::Grid;

/// A value with the place in the file that stated it, for mistakes that show only later.
#[derive(Clone, Debug)]
pub struct Stated<T> {
    pub value: T,
    pub place: String,
}

impl<T> Stated<T> {
    pub fn at(entry: &Entry, value: T) -> Self {
        Self { value, place: entry.place() }
    }
}

/// A function of space.
#[derive(Clone, Debug)]
pub enum Distribution {
    Formula(Formula),
    /// A finite value for each cell of the stated grid, with x running fastest. It is zero outside.
    Cells(Arc<[f64]>),
}

impl Stated<Distribution> {
    /// The values in so many cells along x from the `first` on. They may not be finite.
    pub fn along_x(&self, grid: &Grid, [first, y, z]: [isize; 3], count: usize) -> Vec<f64> {
        let xs = first..first + count as isize;
        match &self.value {
            Distribution::Formula(formula) => {
                let xs: Vec<f64> = xs.map(|x| grid.coordinate(0, x as f64)).collect();
                let values = formula.along(&xs, &grid.centre([first, y, z]));
                if values.len() == count { values } else { vec![values[0]; count] }
            }
            Distribution::Cells(values) => {
                xs.map(|x| grid.index([x, y, z]).map_or(0.0, |index| values[index])).collect()
            }
        }
    }

    /// The value at the centre of `cell`, which must be finite. Cells are counted from the start of
    /// the stated grid, so those of a lower layer are negative.
    pub fn finite_at(&self, grid: &Grid, cell: [isize; 3]) -> Result<f64> {
        let formula = match &self.value {
            Distribution::Formula(formula) => formula,
            Distribution::Cells(values) => {
                return Ok(grid.index(cell).map_or(0.0, |index| values[index]));
            }
        };
        let point = &grid.centre(cell)[..grid.dimension];
        let value = formula.at(point);
        if !value.is_finite() {
            reject!(
                "{}: the expression is not finite ({value}) at {}; keep it from dividing by zero or leaving a \
                 function's domain, for instance with max(r, 1e-9)",
                self.place,
                tuple(&point.iter().copied().map(tidy).collect::<Vec<_>>())
            );
        }
        Ok(value)
    }
}
