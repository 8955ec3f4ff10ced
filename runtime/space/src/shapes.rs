//! Reads functions of space: expressions, arrays, and the arrays of an archive.

use std::path::Path;

use stablb_base::error::Result;
use stablb_input::document::Entry;
use stablb_input::formula::Formula;
use stablb_input::mistake;
use stablb_signal::read::file_ending;

use crate::grid::{AXES, Grid};
use crate::npz::Archive;
use crate::stated::{Distribution, Stated};

/// The error for a file of another kind.
pub const NO_ARRAY: &str =
    "this is no expression, and no .npz or .npy file; save an array with numpy.savez";

/// The function at `entry`. In an archive, it is the array with the entry's key, or the only one.
pub fn distribution(entry: &Entry, grid: &Grid, folder: &Path) -> Result<Stated<Distribution>> {
    if let Some(values) = entry.array() {
        check(entry, values, grid)?;
        return Ok(Stated::at(entry, Distribution::Cells(values.clone())));
    }
    let text = entry.text()?;
    let value = match file_ending(text).as_deref() {
        None => Distribution::Formula(entry.blame(Formula::parse(text, &AXES[..grid.dimension]))?),
        Some("npz" | "npy") => {
            let archive = Archive::open(folder.join(text.trim()), entry.place(), *grid)?;
            Distribution::Cells(archive.whole(archive.name_for(entry.key())?)?.into())
        }
        Some(_) => mistake!(entry, "{NO_ARRAY}"),
    };
    Ok(Stated::at(entry, value))
}

/// Refuses `values` unless there is a finite one for each cell.
pub fn check(entry: &Entry, values: &[f64], grid: &Grid) -> Result<()> {
    let cells = &grid.cells[..grid.dimension];
    if let Some(shape) = entry.shape().filter(|&shape| shape != cells) {
        mistake!(
            entry,
            "the array has the shape {shape:?} but the grid has {cells:?} cells; index it [x, y, z], as meshgrid does with indexing=\"ij\""
        );
    }
    if values.len() != grid.count() {
        mistake!(
            entry,
            "there are {} values but the grid has {} cells; give one for each, with x running fastest",
            values.len(),
            grid.count()
        );
    }
    if let Some(index) = values.iter().position(|value| !value.is_finite()) {
        mistake!(
            entry,
            "the value in cell {:?} is not finite; correct it",
            &grid.cell(index)[..grid.dimension]
        );
    }
    Ok(())
}
