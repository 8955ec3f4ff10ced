//! What a kernel is given: a stretch of one row of cells.

use std::cell::Cell;
use std::ops::Range;

use stablb_lattice::limits::REACH;

/// How many x velocities there can be.
pub const SPEEDS: usize = 2 * REACH + 1;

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
pub struct Stretch<'a, T> {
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
    /// What the kernel's form needs besides.
    pub operands: Operands<'a, T>,
}

/// What some forms read or write besides the populations. A form leaves the others alone.
///
/// An array *by lines* holds, for one line of cells after another, a line of each of its components.
#[derive(Clone, Copy, Default)]
pub struct Operands<'a, T> {
    /// For a stage: the staged values by lines, from the first line of the stretch on.
    pub staged: &'a [Cell<T>],
    /// For `Damped`.
    pub damping: Damping<'a, T>,
    /// For a weighted stage.
    pub roots: Roots<'a>,
    /// For `Weighted`: the root of each weight.
    pub row_roots: &'a [T],
    /// For `Weighted` and `Matrix`: the rows of `X`, and `keep`.
    pub matrix: &'a [T],
    /// Unless it is empty, what a kernel that is not baked takes in place of its operator's array; see `Kernel::coefficients_for`.
    pub coefficients: &'a [T],
    /// For the packed forms: the cells by lines.
    pub packed: &'a [i16],
    /// For `PackedMoments` to set: the rows of `X` and `keep` by lines, from the first line of the stretch on.
    pub matrices: &'a [Cell<T>],
    /// For `Solved`: the packed cells by lines, with the rows of `X` and `keep` from the place of `D` on.
    pub solved: &'a [T],
}

impl<'a, T> Operands<'a, T> {
    /// These with `staged` values.
    #[inline(always)]
    pub fn with_staged(self, staged: &'a mut [T]) -> Self {
        Self { staged: Cell::from_mut(staged).as_slice_of_cells(), ..self }
    }

    /// These with room for `matrices`.
    #[inline(always)]
    pub fn with_matrices(self, matrices: &'a mut [T]) -> Self {
        Self { matrices: Cell::from_mut(matrices).as_slice_of_cells(), ..self }
    }
}

/// The square roots of weights that vary in space. Single precision halves the memory, and costs only accuracy.
#[derive(Clone, Copy, Default)]
pub struct Roots<'a> {
    /// By lines, with a component for each population.
    pub values: &'a [f32],
    /// If not, the first line stands for all.
    pub vary: bool,
}

/// The factor of a step on each field. It is the product of a factor of the cell and one of its row.
#[derive(Clone, Copy, Default)]
pub struct Damping<'a, T> {
    /// By lines, with a component for each field.
    pub by_cell: &'a [T],
    /// One for each field.
    pub by_row: &'a [T],
}
