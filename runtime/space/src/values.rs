//! Reads the kinds of value that several sections share.

use stablb_base::error::Result;
use stablb_input::document::Entry;
use stablb_input::mistake;
use stablb_input::text::choose;
use stablb_number::tidy;

use crate::grid::{AXES, Grid};

/// A number above zero, of a size that products of a few such leave finite.
pub fn positive(entry: &Entry) -> Result<f64> {
    let value = entry.number()?;
    if !(1e-50..=1e50).contains(&value) {
        mistake!(
            entry,
            "{value:?} is out of range; give a positive number within the limits of 1e-50 and 1e50"
        );
    }
    Ok(value)
}

/// `true` or `false`.
pub fn flag(entry: &Entry) -> Result<bool> {
    Ok(entry.blame(choose("value", entry.text()?, &[("true", true), ("false", false)]))?)
}

/// One number for each axis.
pub fn vector(entry: &Entry, dimension: usize) -> Result<[f64; 3]> {
    if entry.items().len() != dimension {
        mistake!(
            entry,
            "there are {} numbers here but the grid has {dimension} axes; give one for each, with decimal points",
            entry.items().len()
        );
    }
    let mut values = [0.0; 3];
    for (value, item) in values.iter_mut().zip(entry.items()) {
        *value = item.number()?;
    }
    Ok(values)
}

/// The same, scaled to a length of one, or an axis such as `"x"` or `"-y"`.
pub fn direction(entry: &Entry, dimension: usize) -> Result<[f64; 3]> {
    let text = entry.text().unwrap_or_default().trim().to_lowercase();
    if let Some(axis) =
        AXES[..dimension].iter().position(|name| *name == text.trim_start_matches(['+', '-']))
    {
        let sign = if text.starts_with('-') { -1.0 } else { 1.0 };
        return Ok([0, 1, 2].map(|other| if other == axis { sign } else { 0.0 }));
    }
    let [x, y, z] = vector(entry, dimension)?;
    let length = libm::hypot(x, libm::hypot(y, z));
    if !length.is_normal() {
        mistake!(
            entry,
            "this has no direction; give a vector that is not zero, or an axis such as \"x\""
        );
    }
    Ok([x, y, z].map(|part| part / length))
}

/// A whole number from one to `limit`.
pub fn count(entry: &Entry, limit: usize) -> Result<usize> {
    let value = entry.number()?;
    if value.fract() != 0.0 || !(1.0..=limit as f64).contains(&value) {
        mistake!(entry, "give a whole number from 1 to the limit of {limit}");
    }
    Ok(value as usize)
}

/// A list of finite numbers, or a program's array of them.
pub fn numbers(entry: &Entry) -> Result<Vec<f64>> {
    match entry.array() {
        Some(values)
            if entry.shape().is_none_or(|shape| shape.len() == 1)
                && values.iter().all(|value| value.is_finite()) =>
        {
            Ok(values.to_vec())
        }
        Some(_) => mistake!(entry, "give an array of finite numbers with one index"),
        None => entry.items().iter().map(|item| Ok(item.number()?)).collect(),
    }
}

/// The tables of `[[key]]`, of which there may be `limit`.
pub fn tables<'a>(file: &'a Entry, key: &str, limit: usize) -> Result<&'a [Entry]> {
    let items = file.get(key).map_or(&[][..], Entry::items);
    if let Some(extra) = items.get(limit) {
        mistake!(extra, "there are more than the limit of {limit}; remove some");
    }
    Ok(items)
}

/// Checks that a coordinate lies in the grid, and returns it in cells from the grid's lower face.
pub fn inside(entry: &Entry, grid: &Grid, axis: usize, coordinate: f64) -> Result<f64> {
    let start = grid.origin[axis];
    let cells = grid.cells[axis] as f64;
    let offset = (coordinate - start) / grid.spacing;
    if !(-1e-6..=cells + 1e-6).contains(&offset) {
        mistake!(
            entry,
            "{} = {coordinate} is outside the grid; move it to between {start} and {}",
            AXES[axis],
            tidy(start + cells * grid.spacing)
        );
    }
    Ok(offset)
}

/// A point in the grid.
pub fn position(entry: &Entry, grid: &Grid) -> Result<[f64; 3]> {
    let position = vector(entry, grid.dimension)?;
    (0..grid.dimension).try_for_each(|axis| inside(entry, grid, axis, position[axis]).map(drop))?;
    Ok(position)
}
