//! A function of space from an array with coordinates of its own, such as the mean flow of a CFD run.

use std::collections::BTreeSet;
use std::ops::Range;
use std::sync::Arc;

use smallvec::SmallVec;
use stablb_base::error::Result;
use stablb_base::team::Team;
use stablb_number::lagrange_weight;

use super::axes::{Axis, axes};
use crate::grid::Grid;
use crate::npz::Archive;

/// The offsets of the nodes that an interpolation takes along one axis, each with its weight.
type Stencil = SmallVec<[(usize, f64); 4]>;

/// Some places in cells. Along each axis, they lie from the centre of one of these cells to that of the next.
#[derive(Clone, Default)]
pub struct Region(pub [BTreeSet<isize>; 3]);

impl Region {
    pub fn add(&mut self, place: [f64; 3]) {
        self.0.iter_mut().zip(place).for_each(|(cells, at)| _ = cells.insert(at.floor() as isize));
    }

    /// One that holds both.
    pub fn with(mut self, other: Self) -> Self {
        self.0.iter_mut().zip(other.0).for_each(|(cells, more)| cells.extend(more));
        self
    }
}

/// Values on a rectilinear grid. Under MPI it holds only those that some region needs.
#[derive(Clone, Debug)]
pub struct Table {
    /// They rise. An axis along which nothing changes has one.
    coordinates: [Vec<f64>; 3],
    /// Along each axis, what each node adds to the place of a value, if it is held.
    offsets: [Vec<Option<usize>>; 3],
    values: Arc<Vec<f64>>,
    /// Where the others are, unless it holds all.
    file: Option<Arc<InFile>>,
}

#[derive(Debug)]
struct InFile {
    archive: Archive,
    name: String,
    axes: [Axis; 3],
    grid: Grid,
}

impl InFile {
    /// The table that holds these `nodes` along each axis.
    fn table(&self, nodes: [Vec<usize>; 3]) -> Result<Table> {
        let picks = [0, 1, 2].map(|axis| {
            let Axis { coordinates, index, falls } = &self.axes[axis];
            let position = |&node: &usize| if *falls { coordinates.len() - 1 - node } else { node };
            (*index, nodes[axis].iter().map(position).collect())
        });
        let is_empty = nodes.iter().any(Vec::is_empty);
        let values = if is_empty { Vec::new() } else { self.archive.picked(&self.name, &picks)? };
        Ok(Table::new(self.axes.clone().map(|axis| axis.coordinates), &nodes, values))
    }
}

impl Table {
    /// With the `values` of these `nodes` along each axis, with x running fastest.
    fn new(coordinates: [Vec<f64>; 3], nodes: &[Vec<usize>; 3], values: Vec<f64>) -> Self {
        let offsets = [0, 1, 2].map(|axis| {
            let stride: usize = nodes[..axis].iter().map(Vec::len).product();
            let mut offsets = vec![None; coordinates[axis].len()];
            (0..).zip(&nodes[axis]).for_each(|(at, &node)| offsets[node] = Some(at * stride));
            offsets
        });
        Self { coordinates, offsets, values: values.into(), file: None }
    }

    /// The table with a value for each cell of `grid`.
    pub fn on_grid(values: &[f64], grid: &Grid) -> Self {
        let ([nx, ny, _], mut counts) = (grid.cells, grid.cells);
        let value = |[x, y, z]: [usize; 3]| values[(z * ny + y) * nx + x];
        let cells = |[nx, ny, nz]: [usize; 3]| {
            (0..nx * ny * nz).map(move |index| [index % nx, index / nx % ny, index / nx / ny])
        };
        for axis in 0..3 {
            let first = |cell: [usize; 3]| {
                std::array::from_fn(|along| if along == axis { 0 } else { cell[along] })
            };
            if cells(counts).all(|cell| value(cell) == value(first(cell))) {
                counts[axis] = 1;
            }
        }
        let coordinates = [0, 1, 2].map(|axis| grid.centres(axis)[..counts[axis]].to_vec());
        let nodes = counts.map(|count| (0..count).collect());
        Self::new(coordinates, &nodes, cells(counts).map(value).collect())
    }

    /// The array `name` of `archive`. Rank 0 checks all of it. Where there are more ranks, only a `part` of it has values, unless it is a mere profile.
    pub fn read(archive: &Archive, name: &str, grid: &Grid, team: &Team) -> Result<Self> {
        let axes = team.lead(|| axes(archive, name, grid))?;
        let counts = axes.each_ref().map(|axis| axis.coordinates.len());
        let file = InFile { archive: archive.clone(), name: name.into(), axes, grid: *grid };
        if team.count() == 1 || counts.iter().filter(|&&count| count > 1).count() < 2 {
            return file.table(counts.map(|count| (0..count).collect()));
        }
        let empty = file.table(Default::default())?;
        Ok(Self { file: Some(file.into()), ..empty })
    }

    pub fn is_whole(&self) -> bool {
        self.file.is_none()
    }

    /// The same table for `region`, which it reads from its file.
    pub fn part(&self, region: &Region) -> Result<Self> {
        let Some(file) = &self.file else { return Ok(self.clone()) };
        let nodes = [0, 1, 2].map(|axis| {
            let round = |cell: isize| self.nodes(axis, file.grid.coordinate(axis, cell as f64));
            let nodes =
                region.0[axis].iter().flat_map(|&cell| round(cell).start..round(cell + 1).end);
            nodes.collect::<BTreeSet<_>>().into_iter().collect()
        });
        Ok(Self { file: self.file.clone(), ..file.table(nodes)? })
    }

    pub fn bytes(&self) -> usize {
        size_of_val(&self.values[..])
    }

    pub fn varies_along(&self, axis: usize) -> bool {
        self.coordinates[axis].len() > 1
    }

    /// Up to four nodes round `at`.
    fn nodes(&self, axis: usize, at: f64) -> Range<usize> {
        let (nodes, count) = (&self.coordinates[axis], self.coordinates[axis].len().min(4));
        let first =
            nodes.partition_point(|&node| node <= at).saturating_sub(2).min(nodes.len() - count);
        first..first + count
    }

    /// The offsets of those, each with its Lagrange weight.
    fn stencil(&self, axis: usize, at: f64) -> Stencil {
        let (nodes, offsets) = (&self.coordinates[axis], &self.offsets[axis]);
        let (at, round) = (at.clamp(nodes[0], nodes[nodes.len() - 1]), self.nodes(axis, at));
        let weight =
            |node: usize| lagrange_weight(nodes[node], nodes[round.clone()].iter().copied(), at);
        let used = round.clone().map(|node| (node, weight(node))).filter(|used| used.1 != 0.0);
        used.map(|(node, weight)| (offsets[node].expect("it is used only in its region"), weight))
            .collect()
    }

    /// The value by cubic interpolation, kept within the range of the nodes so that a jump cannot overshoot.
    pub fn at(&self, point: [f64; 3]) -> f64 {
        self.interpolated([0, 1, 2].map(|axis| self.stencil(axis, point[axis])).each_ref())
    }

    /// The same at each of `xs` on the line through `point`, or the one value that they all have.
    pub fn along(&self, xs: &[f64], point: [f64; 3]) -> Vec<f64> {
        let [ys, zs] = [1, 2].map(|axis| self.stencil(axis, point[axis]));
        let xs = if self.varies_along(0) { xs } else { &xs[..1] };
        xs.iter().map(|&x| self.interpolated([&self.stencil(0, x), &ys, &zs])).collect()
    }

    fn interpolated(&self, [xs, ys, zs]: [&Stencil; 3]) -> f64 {
        let (mut sum, mut low, mut high) = (0.0, f64::INFINITY, f64::NEG_INFINITY);
        for (z, along_z) in zs {
            for (y, along_y) in ys {
                for (x, along_x) in xs {
                    let value = self.values[x + y + z];
                    sum += along_x * along_y * along_z * value;
                    // Unlike `min` and `max`, these take one instruction each.
                    low = if value < low { value } else { low };
                    high = if value > high { value } else { high };
                }
            }
        }
        sum.max(low).min(high)
    }
}
