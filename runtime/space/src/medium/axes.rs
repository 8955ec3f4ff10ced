//! How an array of a medium lies on the axes of the grid. It is found without holding the array.

use serde::{Deserialize, Serialize};
use stablb_base::error::Result;
use stablb_number::tidy;

use crate::grid::{AXES, Grid};
use crate::npz::Archive;

/// An array along one axis.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Axis {
    /// They rise. If nothing changes along the axis, there is one.
    pub coordinates: Vec<f64>,
    /// The index of the array that runs along it, and whether it does so backwards.
    pub index: usize,
    pub falls: bool,
}

/// The coordinates of `axis` in `archive`, and the index of its arrays that they run along if they say so.
fn coordinates(archive: &Archive, axis: usize) -> Result<(Vec<f64>, Option<usize>)> {
    let ((shape, _), name) = (archive.shape(AXES[axis])?, AXES[axis]);
    // For each index: the line along it from the first value, and the most by which other lines differ from that.
    let (mut lines, mut differences) = (vec![Vec::new(); shape.len()], [0f64; 3]);
    archive.scan(name, |at, value| {
        for (index, line) in lines.iter_mut().enumerate() {
            line.extend((at[index] == line.len()).then_some(value));
            differences[index] = differences[index].max((value - line[at[index]]).abs());
        }
    })?;
    let runs_along = |(index, nodes): &(usize, Vec<f64>)| {
        nodes.len() > 1
            && (nodes.is_sorted_by(|a, b| a < b) || nodes.is_sorted_by(|a, b| a > b))
            && differences[*index] <= 1e-6 * (nodes[nodes.len() - 1] - nodes[0]).abs()
    };
    match lines.into_iter().enumerate().find(runs_along) {
        Some((index, nodes)) => Ok((nodes, (shape.len() > 1).then_some(index))),
        None => Err(archive.error(format!("`{name}` does not rise or fall along one index alone; resample the medium on a rectilinear grid"))),
    }
}

/// Whether the array `name`, which has these `strides`, changes along each index.
fn changes(
    archive: &Archive,
    name: &str,
    shape: &[usize],
    strides: [usize; 3],
) -> Result<[bool; 3]> {
    let longer = || (0..shape.len()).filter(|&index| shape[index] > 1);
    let kept = longer().map(|index| strides[index]).max().unwrap_or(1);
    let (mut recent, mut place, mut changes) = (vec![0.0; kept], 0, [false; 3]);
    archive.scan(name, |at, value| {
        for index in 0..3 {
            changes[index] = changes[index]
                || (at[index] > 0 && value != recent[(place + kept - strides[index]) % kept]);
        }
        recent[place] = value;
        place = if place + 1 == kept { 0 } else { place + 1 };
    })?;
    Ok(changes)
}

/// The axes of the array `name` of `archive`. Without coordinates, it has a value for each cell of `grid`.
pub fn axes(archive: &Archive, name: &str, grid: &Grid) -> Result<[Axis; 3]> {
    let (shape, strides) = archive.shape(name)?;
    let changes = changes(archive, name, &shape, strides)?;
    let given: Vec<usize> = (0..3).filter(|&axis| archive.has(AXES[axis])).collect();
    if let Some(&axis) = given.iter().find(|&&axis| axis >= grid.dimension) {
        return Err(archive.error(format!(
            "it has `{}`, but the grid has {} axes; save a slice",
            AXES[axis], grid.dimension
        )));
    }
    let mut all = [0, 1, 2].map(|index| Axis { coordinates: vec![0.0], index, falls: false });
    if given.is_empty() && shape == grid.cells[..grid.dimension] {
        all.iter_mut().for_each(|axis| axis.coordinates = grid.centres(axis.index));
    } else if !shape.is_empty() {
        let mut indices = Vec::new();
        for (order, &axis) in given.iter().enumerate() {
            let (mut coordinates, index) = coordinates(archive, axis)?;
            let (index, falls) = (index.unwrap_or(order), coordinates[0] > coordinates[1]);
            let fits = shape.get(index) == Some(&coordinates.len()) && !indices.contains(&index);
            indices.extend(fits.then_some(index));
            coordinates.sort_by(f64::total_cmp);
            check_covers(archive, &coordinates, axis, grid)?;
            all[axis] = Axis { coordinates, index, falls };
        }
        if indices.len() != shape.len() || given.len() != shape.len() {
            let length =
                |&axis: &usize| format!("{} of {}", all[axis].coordinates.len(), AXES[axis]);
            let found = if given.is_empty() {
                format!("the grid has {:?} cells", &grid.cells[..grid.dimension])
            } else {
                format!("there are {}", given.iter().map(length).collect::<Vec<_>>().join(" and "))
            };
            return Err(archive.error(format!("`{name}` has the shape {shape:?}, but {found}; save the coordinates of each index, in the order x, y, z")));
        }
        for (axis, lacking) in (0..3).filter(|axis| !given.contains(axis)).zip(shape.len()..) {
            all[axis].index = lacking;
        }
    }
    all.iter_mut()
        .filter(|axis| !changes[axis.index])
        .for_each(|axis| axis.coordinates.truncate(1));
    Ok(all)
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
