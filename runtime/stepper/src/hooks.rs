//! What the stepper asks of the physics: to collide the cells that have streamed.

use std::ops::Range;

use stablb_base::ranks::Ranks;
use stablb_kernels::{Kernel, Operands, Real, Stretch, speed_index};

use crate::memory::Lines;
use crate::offsets::Offsets;
use crate::state::RowLayout;

/// The collisions of a block.
pub trait Collisions<T>: Sync {
    /// Collides `cells`, by naming a kernel and its operands for each stretch of them. The rows
    /// next to theirs have taken the step before, and none has taken the next. `scratch` is this
    /// thread's, and holds what its last call left.
    fn collide<'p>(&'p self, cells: &mut Streamed<'_, 'p, T>, scratch: &mut Lines<T>);

    /// Trades whatever the step to `time` needs with the other ranks. The rows at the cuts have taken
    /// the step before, and no row is being stepped.
    fn exchange(&self, time: u64, ranks: &dyn Ranks);
}

/// What the collisions ask of the way in which the block is cut up.
#[derive(Clone, Copy, Debug, Default)]
pub struct Needs {
    /// Whether they must get each row in one piece.
    pub whole_rows: bool,
    /// The values that they keep for a cell, on average. Tiles must hold these too.
    pub values_a_cell: usize,
}

/// Cells of one row that have streamed, and are to collide.
pub struct Streamed<'a, 'p, T> {
    // To make one is to vouch that `rings` are the starts of the row's rings, that `next` is as long,
    // and that nothing else uses the places that `lines` have under `offsets`.
    pub(crate) row: usize,
    pub(crate) lines: Range<usize>,
    pub(crate) rings: &'a [*mut T],
    pub(crate) next: Option<&'a [*mut T]>,
    pub(crate) offsets: &'a Offsets,
    pub(crate) layout: &'a RowLayout,
    /// The last kernel that was found to fit `layout`. It saves checking the same one for every row.
    pub(crate) checked: &'a mut Option<&'p Kernel<T>>,
}

impl<'p, T: Real> Streamed<'_, 'p, T> {
    /// The number of the row.
    pub fn row(&self) -> usize {
        self.row
    }

    /// The number of steps done once this one is.
    pub fn time(&self) -> u64 {
        self.offsets.time
    }

    /// The cells, as lines of an unshifted ring.
    pub fn lines(&self) -> Range<usize> {
        self.lines.clone()
    }

    /// One `population` of the cell in a `lane` of one of the `lines`.
    #[inline(always)]
    pub fn value(&mut self, population: usize, line: usize, lane: usize) -> &mut T {
        assert!(self.lines.contains(&line) && lane < T::LINE);
        let shift = self.offsets.shifts[speed_index(self.layout.speeds[population])];
        let (start, length) = (line * T::LINE + shift, self.layout.ring.length());
        let place = if start < length { start } else { start - length } + lane;
        // SAFETY: the line and the shift are each within the ring, so `place` is too. It is one of
        // the places of `lines`, which this value has to itself.
        unsafe { &mut *self.rings[population].add(place) }
    }

    /// Runs `kernel` on some of the `lines`. A line holds cells from all along the row (see `Ring`),
    /// so the kernel must be right for each of them.
    #[inline(always)]
    pub fn run(&mut self, kernel: &'p Kernel<T>, lines: Range<usize>, operands: Operands<T>) {
        assert!([self.lines.start, lines.start, lines.end, self.lines.end].is_sorted());
        if !self.checked.is_some_and(|checked| std::ptr::eq(checked, kernel)) {
            assert!(kernel.speeds() == self.layout.speeds, "a kernel is for another lattice");
            *self.checked = Some(kernel);
        }
        let stretch = Stretch {
            populations: self.rings,
            next: self.next,
            shifts: &self.offsets.shifts,
            length: self.layout.ring.length(),
            positions: lines.start * T::LINE..lines.end * T::LINE,
            operands,
        };
        // SAFETY: the kernel is for these speeds, and this value has the positions to itself. Rings,
        // shifts and positions are whole lines in aligned memory.
        unsafe { kernel.collide(&stretch) };
    }
}
