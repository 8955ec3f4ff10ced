//! Reads the positions of an array of probes or sources.

use std::f64::consts::TAU;
use std::path::Path;

use nalgebra::Vector3;
use stablb_base::error::Result;
use stablb_input::document::Entry;
use stablb_input::formula::Formula;
use stablb_input::table::Table;
use stablb_input::{Locate, mistake, text};
use stablb_signal::read::file_ending;

use crate::grid::{AXES, Grid};
use crate::npz::Archive;
use crate::values::{count, direction, inside, numbers, positive, vector};

/// The keys that make an array.
pub const KEYS: [&str; 3] = ["line", "circle", "positions"];
/// The most bytes in a table of positions.
const FILE_BYTES: u64 = 32 << 20;

/// The positions that `entry`, which has one of the `KEYS`, gives. There may be `limit`.
pub fn positions(entry: &Entry, grid: &Grid, folder: &Path, limit: usize) -> Result<Vec<[f64; 3]>> {
    let all = match entry.key() {
        "line" => line(entry, grid, limit)?,
        "circle" => circle(entry, grid, limit)?,
        _ => listed(entry, grid, folder, limit)?,
    };
    if !(1..=limit).contains(&all.len()) {
        mistake!(entry, "there are {} positions; give from 1 to the limit of {limit}", all.len());
    }
    for position in &all {
        (0..grid.dimension)
            .try_for_each(|axis| inside(entry, grid, axis, position[axis]).map(drop))?;
    }
    Ok(all)
}

/// Evenly from one end to the other.
fn line(table: &Entry, grid: &Grid, limit: usize) -> Result<Vec<[f64; 3]>> {
    table.allow(&["from", "to", "count"])?;
    let from = vector(table.require("from", "from = [0, 0]")?, grid.dimension)?;
    let to = vector(table.require("to", "to = [1, 0]")?, grid.dimension)?;
    let count = count(table.require("count", "count = 11")?, limit)?;
    let at = |number: usize| {
        Vector3::from(from).lerp(&to.into(), number as f64 / (count - 1).max(1) as f64).into()
    };
    Ok((0..count).map(at).collect())
}

/// Anticlockwise about its axis, from x on, or from y if the axis is x.
fn circle(table: &Entry, grid: &Grid, limit: usize) -> Result<Vec<[f64; 3]>> {
    if grid.dimension == 1 {
        mistake!(table, "a circle needs two axes; give a `line` or `positions`");
    }
    table.allow(&["centre", "radius", "count", "axis"][..1 + grid.dimension])?;
    let centre =
        Vector3::from(vector(table.require("centre", "centre = [0, 0]")?, grid.dimension)?);
    let radius = positive(table.require("radius", "radius = 1")?)?;
    let count = count(table.require("count", "count = 72")?, limit)?;
    let axis =
        Vector3::from(table.get("axis").map_or(Ok([0.0, 0.0, 1.0]), |entry| direction(entry, 3))?);
    let first = (Vector3::x() - axis * axis.x).try_normalize(1e-9).unwrap_or(Vector3::y());
    let at = |number: usize| {
        let (sine, cosine) = libm::sincos(TAU * number as f64 / count as f64);
        (centre + (first * cosine + axis.cross(&first) * sine) * radius).into()
    };
    Ok((0..count).map(at).collect())
}

/// A list of points, a program's array with a row for each, or a file of such rows.
fn listed(entry: &Entry, grid: &Grid, folder: &Path, limit: usize) -> Result<Vec<[f64; 3]>> {
    let axes = grid.dimension;
    let rows = |shape: &[usize]| {
        match *shape {
        [count] if axes == 1 && count <= limit => Ok(count),
        [count, columns] if columns == axes && count <= limit => Ok(count),
        _ => Err(entry.error(format!(
            "this has the shape {shape:?}; give a row of {axes} coordinates for each point, up to the limit of {limit}"
        ))),
    }
    };
    let point = |coordinate: &dyn Fn(usize) -> f64| {
        [0, 1, 2].map(|axis| if axis < axes { coordinate(axis) } else { 0.0 })
    };
    if let Some(values) = entry.array() {
        let count = rows(entry.shape().unwrap_or(&[values.len()]))?;
        return Ok((0..count).map(|row| point(&|axis| values[axis * count + row])).collect());
    }
    let Some((name, ending)) = entry.text().ok().and_then(|name| Some((name, file_ending(name)?)))
    else {
        return entry.items().iter().map(|item| vector(item, axes)).collect();
    };
    let path = folder.join(name.trim());
    if ["npy", "npz"].contains(&ending.as_str()) {
        let archive = Archive::unplaced(path, entry.place(), *grid)?;
        let name = archive.name_for("positions")?;
        let mut all = vec![[0.0; 3]; rows(&archive.shape(name)?.0)?];
        return archive.scan(name, |[row, axis, _], value| all[row][axis] = value).map(|()| all);
    }
    let text = entry.blame(text::read(&path, FILE_BYTES))?;
    let in_file = |error: stablb_input::InputError| error.at(path.display()).at(entry.place());
    let table = Table::parse(&text).map_err(in_file)?;
    let values = table.read(&columns(&table, axes).map_err(in_file)?, None).map_err(in_file)?.0;
    Ok(values.chunks(axes).map(|row| point(&|axis| row[axis])).collect())
}

/// The columns that are named for so many `axes`, or else all that hold numbers and do not just count the rows.
fn columns(table: &Table, axes: usize) -> stablb_input::Result<Vec<usize>> {
    let is_named = |column: usize, axis: &str| {
        table.name(column).split(|c: char| !c.is_alphabetic()).find(|word| !word.is_empty())
            == Some(axis)
    };
    let named = AXES[..axes]
        .iter()
        .map(|axis| table.numeric.iter().copied().find(|&column| is_named(column, axis)));
    match (named.collect::<Option<Vec<_>>>(), &table.numeric[..]) {
        (Some(columns), _) => Ok(columns),
        (None, all) if all.len() == axes => Ok(all.into()),
        (None, [first, rest @ ..]) if rest.len() == axes && table.counts(*first) => Ok(rest.into()),
        (None, all) => stablb_input::reject!(
            "there are {} columns of numbers but the grid has {axes} axes; head those to use with {}",
            all.len(),
            AXES[..axes].join(", ")
        ),
    }
}

/// A number for each of `positions`: one for all, a list, or an expression in space.
pub fn for_each(entry: &Entry, positions: &[[f64; 3]], grid: &Grid) -> Result<Vec<f64>> {
    let values = match entry.text() {
        Ok(text) => {
            let formula = entry.blame(Formula::parse(text, &AXES[..grid.dimension]))?;
            positions.iter().map(|position| formula.at(&position[..grid.dimension])).collect()
        }
        Err(_) => numbers(entry)?,
    };
    if values.len() != positions.len() {
        mistake!(
            entry,
            "there are {} numbers for {} points; give one for each, or one for all",
            values.len(),
            positions.len()
        );
    }
    if let Some(number) = values.iter().position(|value| !value.is_finite()) {
        mistake!(
            entry,
            "this is not finite at {}; correct it",
            grid.name_of(grid.place(positions[number]))
        );
    }
    Ok(values)
}
