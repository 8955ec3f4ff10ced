//! What a kernel is given: a stretch of one row of cells.

use std::cell::Cell;
use std::ops::Range;

use stablb_lattice::limits::REACH;

/// How many x velocities there can be.
pub const SPEEDS: usize = 2 * REACH + 1;

/// How many coefficients of a collision can vary from cell to cell.
pub const VARYING: usize = 4;

/// A collision in two stages keeps this many lines between them for each line of cells: up to four
/// moments, and then the line `KEEP`.
pub const STAGED: usize = 5;

/// The staged line with the factor on the old populations.
pub const KEEP: usize = 4;

/// The place of an x velocity in a table of `SPEEDS` entries.
#[inline(always)]
pub fn speed_index(speed: i32) -> usize {
    (speed + REACH as i32) as usize
}

/// `place % length`, for a place below twice the length.
#[inline(always)]
pub fn wrapped(place: usize, length: usize) -> usize {
    place.min(place.wrapping_sub(length))
}

/// A stretch of a row. Each population is a ring buffer of `length` values, in which the cell at
/// `position` is at `(position + shift) % length`.
pub struct Row<'a, T> {
    /// The start of each population's ring.
    pub populations: &'a [*mut T],
    /// For each population, an address to prefetch from as the position advances.
    pub next: Option<&'a [*mut T]>,
    /// The shift for each x velocity.
    pub shifts: &'a [usize; SPEEDS],
    /// Values in a ring.
    pub length: usize,
    /// The positions to collide.
    pub positions: Range<usize>,
    /// The coefficients that vary, if the kernel's form has any.
    pub varying: Option<Varying<'a, T>>,
    /// The staged lines of the cells at `positions`, if the kernel is a stage.
    pub staged: &'a [Cell<T>],
    /// The weights, if the kernel's form has them vary.
    pub roots: Roots<'a, T>,
}

/// The square roots of weights that vary in space. A form reads one of the two lists.
#[derive(Clone, Copy, Default)]
pub struct Roots<'a, T> {
    /// One for each population.
    pub by_row: &'a [T],
    /// For one line of cells after another, `T::LINE` values for each population. Single precision
    /// halves the memory, and costs only accuracy.
    pub by_cell: &'a [f32],
    /// For a whole collision by row: the matrix from the moments to `b`, row after row, and then `keep`.
    pub matrix: &'a [T],
}

/// Coefficients that vary in space. Each is the product of a factor of its cell and one of its row.
#[derive(Clone, Copy)]
pub struct Varying<'a, T> {
    /// The factors of the cells, by position.
    pub by_cell: &'a [Vec<T>; VARYING],
    /// The factors of the row.
    pub by_row: [T; VARYING],
}
