//! What the stepper asks of the physics: which collision each cell gets, and what follows it.

use std::cell::Cell;
use std::ops::Range;

use stablb_base::ranks::Ranks;
use stablb_kernels::{Kernel, Real, Roots, Row, SPEEDS, Varying, speed_index, wrapped};

use crate::memory::Lines;
use crate::state::RowLayout;

/// The collisions of a block. A new kind of cell is a new implementation of this.
pub trait Collisions<T>: Send + Sync {
    /// Collides `cells`, by naming the kernel and the coefficients of each stretch of them. The rows
    /// next to theirs have taken the step before, and none has taken the next. `scratch` is this
    /// thread's, and holds what its last call left.
    fn collide<'p>(&'p self, cells: &mut Streamed<'_, 'p, T>, scratch: &mut Lines<T>);

    /// Trades whatever the step to `time` needs with the other ranks. The rows at the cuts have taken
    /// the step before, and no row is being stepped.
    fn exchange(&self, _time: u64, _ranks: &dyn Ranks) {}
}

/// What the collisions ask of the way in which the block is cut up.
#[derive(Clone, Copy, Debug, Default)]
pub struct Needs {
    /// Whether they must get each row in one piece.
    pub whole_rows: bool,
    /// The values that they keep for a cell, on average. Tiles must hold these too.
    pub values_a_cell: usize,
}

/// Consecutive lines of a row's rings that are collided alike. A line holds cells from all along
/// the row (see `Ring`), so the kernel must be right for each of them.
pub struct Stretch<'a, T> {
    pub lines: Range<usize>,
    /// The coefficients that vary in space, if the kernel has any.
    pub varying: Option<Varying<'a, T>>,
    /// The staged lines of these cells, if the kernel is a stage.
    pub staged: &'a mut [T],
    /// The roots of the weights, if the kernel has them vary.
    pub roots: Roots<'a, T>,
}

impl<T: Real> Stretch<'_, T> {
    /// A stretch for a kernel that needs nothing else.
    pub fn of(lines: Range<usize>) -> Self {
        Self { lines, varying: None, staged: &mut [], roots: Roots::default() }
    }
}

/// Cells of one row that have streamed, and are to collide.
pub struct Streamed<'a, 'p, T> {
    cells: Collided<'a, T>,
    time: u64,
    next: Option<&'a [*mut T]>,
    checked: &'a mut Option<&'p Kernel<T>>,
}

impl<'a, 'p, T: Real> Streamed<'a, 'p, T> {
    /// # Safety
    /// The positions of `cells` are whole lines, and `next` is as long as its rings. `checked` is
    /// nothing, or as an earlier value for the same layout left it: it saves checking the same kernel
    /// for every row.
    #[inline(always)]
    pub(crate) unsafe fn new(
        cells: Collided<'a, T>,
        time: u64,
        next: Option<&'a [*mut T]>,
        checked: &'a mut Option<&'p Kernel<T>>,
    ) -> Self {
        Self { cells, time, next, checked }
    }

    /// The number of the row.
    pub fn row(&self) -> usize {
        self.cells.row
    }

    /// The number of the step, counted from the start of this call of `Engine::advance`.
    pub fn step(&self) -> usize {
        self.cells.step
    }

    /// The number of steps done once this one is.
    pub fn time(&self) -> u64 {
        self.time
    }

    /// The cells, as lines of an unshifted ring.
    pub fn lines(&self) -> Range<usize> {
        self.cells.positions.start / T::LINE..self.cells.positions.end / T::LINE
    }

    /// Runs `kernel` on a stretch of the cells.
    #[inline(always)]
    pub fn run(&mut self, kernel: &'p Kernel<T>, stretch: Stretch<T>) {
        let Collided { rings, shifts, layout, .. } = self.cells;
        let Stretch { lines, varying, staged, roots } = stretch;
        assert!(
            self.lines().start <= lines.start
                && lines.start <= lines.end
                && lines.end <= self.lines().end
        );
        if !self.checked.is_some_and(|checked| std::ptr::eq(checked, kernel)) {
            assert!(kernel.speeds() == layout.speeds, "a kernel is for another lattice");
            *self.checked = Some(kernel);
        }
        let row = Row {
            populations: rings,
            next: self.next,
            shifts,
            length: layout.ring.length(),
            positions: lines.start * T::LINE..lines.end * T::LINE,
            varying,
            roots,
            staged: Cell::from_mut(staged).as_slice_of_cells(),
        };
        // SAFETY: the kernel is for these speeds, and this value has the positions to itself. Rings,
        // shifts and positions are whole lines in aligned memory.
        unsafe { kernel.collide(&row) };
    }

    pub(crate) fn into_collided(self) -> Collided<'a, T> {
        self.cells
    }
}

/// Work on cells right after their collision, while they are still in cache.
pub trait Action<T>: Sync {
    /// Acts on `cells`. Each cell of the block comes here once in each step, in no fixed order.
    fn apply(&self, cells: &mut Collided<T>);
}

/// The physics of a run of steps.
#[derive(Clone, Copy)]
pub struct Physics<'a, T> {
    /// The collision of each cell.
    pub collisions: &'a dyn Collisions<T>,
    /// What follows it, in this order.
    pub actions: &'a [&'a dyn Action<T>],
}

/// Cells of one row that have just collided.
pub struct Collided<'a, T> {
    row: usize,
    step: usize,
    positions: Range<usize>,
    rings: &'a [*mut T],
    shifts: &'a [usize; SPEEDS],
    layout: &'a RowLayout,
}

impl<'a, T: Real> Collided<'a, T> {
    /// # Safety
    /// `rings` are the starts of the row's rings, `positions` lie within a ring, and while this
    /// value lives, nothing else uses the places that they have under `shifts`.
    #[inline(always)]
    pub(crate) unsafe fn new(
        row: usize,
        step: usize,
        positions: Range<usize>,
        rings: &'a [*mut T],
        shifts: &'a [usize; SPEEDS],
        layout: &'a RowLayout,
    ) -> Self {
        Self { row, step, positions, rings, shifts, layout }
    }

    /// The number of the row.
    pub fn row(&self) -> usize {
        self.row
    }

    /// The number of the step, counted from the start of this call of `Engine::advance`.
    pub fn step(&self) -> usize {
        self.step
    }

    /// The cells, as places in an unshifted ring.
    pub fn positions(&self) -> Range<usize> {
        self.positions.clone()
    }

    /// The first position after `position` at which a ring wraps round, or else the end of the cells.
    pub fn next_wrap(&self, position: usize) -> usize {
        let wraps = self.shifts.iter().map(|shift| self.layout.ring.length() - shift);
        wraps.filter(|&own| own > position).fold(self.positions.end, usize::min)
    }

    /// One population of those cells that have `positions`, among which no ring wraps round.
    #[inline(always)]
    pub fn run(&self, population: usize, positions: Range<usize>) -> &[T] {
        let length = self.layout.ring.length();
        let start = wrapped(
            positions.start + self.shifts[speed_index(self.layout.speeds[population])],
            length,
        );
        assert!(
            self.positions.start <= positions.start
                && positions.end <= self.positions.end
                && start + positions.len() <= length
        );
        // SAFETY: by the assertion this is inside the ring, and among the places that this value has
        // to itself (see `new`).
        unsafe { std::slice::from_raw_parts(self.rings[population].add(start), positions.len()) }
    }

    /// One population of the cells, in the order of their positions. It comes in two parts, since
    /// its ring may wrap round.
    #[inline(always)]
    pub fn population(&mut self, population: usize) -> [&mut [T]; 2] {
        let length = self.layout.ring.length();
        let shift = self.shifts[speed_index(self.layout.speeds[population])];
        let start = wrapped(self.positions.start + shift, length);
        let before_wrap = self.positions.len().min(length - start);
        let ring = self.rings[population];
        // SAFETY: the parts are inside the ring and apart, and they are the places that this value
        // has to itself (see `new`). The borrow of `self` allows one population at a time.
        unsafe {
            [
                std::slice::from_raw_parts_mut(ring.add(start), before_wrap),
                std::slice::from_raw_parts_mut(ring, self.positions.len() - before_wrap),
            ]
        }
    }
}
