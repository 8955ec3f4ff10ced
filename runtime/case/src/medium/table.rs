//! A function of space from an array with coordinates of its own, such as the mean flow of a CFD run.

use stablb_base::error::Result;
use stablb_number::tidy;

use crate::grid::{AXES, Grid};
use crate::npz::Archive;

/// Values on a rectilinear grid.
#[derive(Debug)]
pub struct Table {
    /// They rise. An axis along which nothing changes has one.
    coordinates: [Vec<f64>; 3],
    /// With x running fastest.
    values: Vec<f64>,
}

/// The coordinates of `axis` in `archive`, and the index of its arrays that they run along if they say so.
fn coordinates(archive: &Archive, axis: usize) -> Result<(Vec<f64>, Option<usize>)> {
    let ((shape, values), name) = (archive.raw(AXES[axis])?, AXES[axis]);
    let stride = |index: usize| shape[..index].iter().product::<usize>();
    let line = |index: usize| {
        values.iter().copied().step_by(stride(index)).take(shape[index]).collect::<Vec<_>>()
    };
    let runs_along = |&index: &usize| {
        let nodes = line(index);
        let tolerance = 1e-6 * (nodes[nodes.len() - 1] - nodes[0]).abs();
        (nodes.is_sorted_by(|a, b| a < b) || nodes.is_sorted_by(|a, b| a > b))
            && values.iter().enumerate().all(|(flat, value)| {
                (value - nodes[flat / stride(index) % nodes.len()]).abs() <= tolerance
            })
    };
    match (0..shape.len()).filter(|&index| shape[index] > 1).find(runs_along) {
        Some(index) => Ok((line(index), (shape.len() > 1).then_some(index))),
        None => Err(archive.error(format!("`{name}` does not rise or fall along one index alone; resample the medium on a rectilinear grid"))),
    }
}

impl Table {
    /// The table with a value for each cell of `grid`.
    pub fn on_grid(values: &[f64], grid: &Grid) -> Self {
        let centres = |axis: usize| {
            (0..grid.cells[axis]).map(|cell| grid.coordinate(axis, cell as f64)).collect()
        };
        Self::new([0, 1, 2].map(centres), |cell| {
            values[(cell[2] * grid.cells[1] + cell[1]) * grid.cells[0] + cell[0]]
        })
    }

    fn new(mut coordinates: [Vec<f64>; 3], value: impl Fn([usize; 3]) -> f64) -> Self {
        let cells = |[nx, ny, nz]: [usize; 3]| {
            (0..nx * ny * nz).map(move |index| [index % nx, index / nx % ny, index / nx / ny])
        };
        for axis in 0..3 {
            let first = |cell: [usize; 3]| {
                std::array::from_fn(|along| if along == axis { 0 } else { cell[along] })
            };
            if cells(coordinates.each_ref().map(Vec::len))
                .all(|cell| value(cell) == value(first(cell)))
            {
                coordinates[axis].truncate(1);
            }
        }
        Self {
            values: cells(coordinates.each_ref().map(Vec::len)).map(value).collect(),
            coordinates,
        }
    }

    /// The array `name` of `archive`. Without coordinates, it has a value for each cell of `grid`.
    pub fn read(archive: &Archive, name: &str, grid: &Grid) -> Result<Self> {
        let (shape, values) = archive.raw(name)?;
        let given: Vec<usize> = (0..3).filter(|&axis| archive.has(AXES[axis])).collect();
        if let Some(&axis) = given.iter().find(|&&axis| axis >= grid.dimension) {
            return Err(archive.error(format!(
                "it has `{}`, but the grid has {} axes; save a slice",
                AXES[axis], grid.dimension
            )));
        }
        if shape.is_empty() {
            return Ok(Self::new([0, 1, 2].map(|_| vec![0.0]), |_| values[0]));
        }
        if given.is_empty() && shape == grid.cells[..grid.dimension] {
            return Ok(Self::on_grid(&values, grid));
        }
        let (mut all, mut steps, mut indices) =
            ([0, 1, 2].map(|_| vec![0.0]), [(0, false); 3], Vec::new());
        for (order, &axis) in given.iter().enumerate() {
            let (nodes, index) = coordinates(archive, axis)?;
            let (index, falls) = (index.unwrap_or(order), nodes[0] > nodes[1]);
            indices.extend(
                (shape.get(index) == Some(&nodes.len()) && !indices.contains(&index))
                    .then_some(index),
            );
            steps[axis] = (shape.iter().take(index).product(), falls);
            all[axis] = if falls { nodes.into_iter().rev().collect() } else { nodes };
            check_covers(archive, &all[axis], axis, grid)?;
        }
        if indices.len() != shape.len() || given.len() != shape.len() {
            let lengths: Vec<_> = given
                .iter()
                .map(|&axis| format!("{} of {}", all[axis].len(), AXES[axis]))
                .collect();
            let found = if given.is_empty() {
                format!("the grid has {:?} cells", &grid.cells[..grid.dimension])
            } else {
                format!("there are {}", lengths.join(" and "))
            };
            return Err(archive.error(format!("`{name}` has the shape {shape:?}, but {found}; save the coordinates of each index, in the order x, y, z")));
        }
        let counts = all.each_ref().map(Vec::len);
        let flat = |cell: [usize; 3]| {
            (0..3)
                .map(|axis| {
                    steps[axis].0
                        * if steps[axis].1 { counts[axis] - 1 - cell[axis] } else { cell[axis] }
                })
                .sum::<usize>()
        };
        Ok(Self::new(all, |cell| values[flat(cell)]))
    }

    pub fn bytes(&self) -> usize {
        size_of_val(&self.values[..])
    }

    pub fn varies_along(&self, axis: usize) -> bool {
        self.coordinates[axis].len() > 1
    }

    /// Up to four nodes round `at`, each with its Lagrange weight.
    fn stencil(&self, axis: usize, at: f64) -> impl Iterator<Item = (usize, f64)> + Clone {
        let nodes = &self.coordinates[axis];
        let (at, count) = (at.clamp(nodes[0], nodes[nodes.len() - 1]), nodes.len().min(4));
        let first =
            nodes.partition_point(|&node| node <= at).saturating_sub(2).min(nodes.len() - count);
        let weight = |node: usize| {
            (first..first + count)
                .filter(|&other| other != node)
                .map(|other| (at - nodes[other]) / (nodes[node] - nodes[other]))
                .product()
        };
        let weights: [f64; 4] =
            std::array::from_fn(|index| if index < count { weight(first + index) } else { 0.0 });
        (first..).zip(weights).filter(|(_, weight)| *weight != 0.0)
    }

    /// The value by cubic interpolation, kept within the range of the nodes so that a jump cannot overshoot.
    pub fn at(&self, point: [f64; 3]) -> f64 {
        self.interpolated([0, 1, 2].map(|axis| self.stencil(axis, point[axis])))
    }

    /// The same at each of `xs` on the line through `point`, or the one value that they all have.
    pub fn along(&self, xs: &[f64], point: [f64; 3]) -> Vec<f64> {
        let [ys, zs] = [1, 2].map(|axis| self.stencil(axis, point[axis]));
        let xs = if self.varies_along(0) { xs } else { &xs[..1] };
        xs.iter()
            .map(|&x| self.interpolated([self.stencil(0, x), ys.clone(), zs.clone()]))
            .collect()
    }

    fn interpolated(&self, [xs, ys, zs]: [impl Iterator<Item = (usize, f64)> + Clone; 3]) -> f64 {
        let [nx, ny, _] = self.coordinates.each_ref().map(Vec::len);
        let (mut sum, mut low, mut high) = (0.0, f64::INFINITY, f64::NEG_INFINITY);
        for (z, along_z) in zs {
            for (y, along_y) in ys.clone() {
                for (x, along_x) in xs.clone() {
                    let value = self.values[(z * ny + y) * nx + x];
                    (sum, low, high) = (
                        sum + along_x * along_y * along_z * value,
                        low.min(value),
                        high.max(value),
                    );
                }
            }
        }
        sum.max(low).min(high)
    }
}

/// Nodes may be centres of cells, so they may end short of the grid by their own spacing.
fn check_covers(archive: &Archive, nodes: &[f64], axis: usize, grid: &Grid) -> Result<()> {
    let ([first, last], count) =
        ([0, grid.cells[axis] - 1].map(|cell| grid.coordinate(axis, cell as f64)), nodes.len());
    if first < 2.0 * nodes[0] - nodes[1] || last > 2.0 * nodes[count - 1] - nodes[count - 2] {
        let [low, high, first, last] = [nodes[0], nodes[count - 1], first, last].map(tidy);
        return Err(archive.error(format!("`{}` runs from {low} to {high}, but the grid's cells from {first} to {last}; make it cover them, and check the units", AXES[axis])));
    }
    Ok(())
}
