//! The cells of a row that have an integral: all, or only those in the layers of x.
//!
//! They are folded like a ring of their own, so that neighbours are a line apart. An array on a span
//! holds, for one line after another, a line of each of its components.

use std::ops::Range;

use stablb_kernels::Real;
use stablb_stepper::memory::Lines;
use stablb_stepper::ring::Ring;

use crate::profile::Depth;

/// The components of `Span::along_x`. The last is one in a cell, and zero in the padding.
pub const RATE: usize = 0;
pub const SMOOTHING: usize = 1;
pub const IS_CELL: usize = 2;
pub const ALONG_X: usize = 3;

/// The lines of cells that `Span::set_ends` sets.
pub const ENDS: usize = 3;

/// A line and a lane. Sums of such small numbers cannot overflow, which spares a check of each index.
#[derive(Clone, Copy)]
pub struct Place(u32, u32);

impl Place {
    fn of(cell: usize, ring: Ring) -> Self {
        Self((cell % ring.lines) as u32, (cell / ring.lines) as u32)
    }

    /// The index of its first component in an array with so many.
    #[inline(always)]
    pub fn index<T: Real>(self, components: usize) -> usize {
        self.0 as usize * components * T::LINE + self.1 as usize
    }

    /// The part of such an array from its first component to its last.
    #[inline(always)]
    fn range<T: Real>(self, components: usize) -> Range<usize> {
        let first = self.index::<T>(components);
        first..first + (components - 1) * T::LINE + 1
    }
}

/// An integral on a span, with all that is next to its cells.
#[derive(Clone, Copy)]
pub struct Stencil<'a, T> {
    pub span: &'a Span<T>,
    pub centre: &'a [T],
    /// See `Span::set_ends`.
    pub ends: &'a [T],
    /// The rows before and after, along y and z.
    pub across: [[&'a [T]; 2]; 2],
}

impl<'a, T: Real> Stencil<'a, T> {
    /// The `N` components of the cells before and after those of `line`, along x.
    #[inline(always)]
    pub fn along_x<const N: usize>(&self, line: usize) -> [&'a [T]; 2] {
        let part = |values: &'a [T], line: usize| &values[line * N * T::LINE..][..N * T::LINE];
        let before = if line == 0 { part(self.ends, 0) } else { part(self.centre, line - 1) };
        let after = match line {
            _ if line + 1 == self.span.lines => part(self.ends, 1),
            _ if line == self.span.last_cell_line => part(self.ends, 2),
            _ => part(self.centre, line + 1),
        };
        [before, after]
    }
}

pub struct Span<T> {
    pub lines: usize,
    /// The line with the last cell. Padding may follow.
    last_cell_line: usize,
    /// Its cells, counted along the row.
    pub cells: Vec<usize>,
    /// The place of each here, and in the row's own ring.
    pub places: Vec<[Place; 2]>,
    pub along_x: Lines<T>,
}

impl<T: Real> Span<T> {
    /// The span of all cells of a row, which have these `depths`, or else of those in a layer.
    pub fn new(depths: &[Depth], row: Ring, is_whole: bool) -> Self {
        let cells: Vec<usize> =
            (0..depths.len()).filter(|&x| is_whole || depths[x].rate > 0.0).collect();
        let ring = if is_whole { row } else { Ring::new(cells.len(), 0, T::LINE) };
        let places: Vec<_> = cells
            .iter()
            .enumerate()
            .map(|(number, &x)| [Place::of(number, ring), Place::of(x, row)])
            .collect();
        let mut along_x = Lines::new(ALONG_X * ring.length());
        for (&x, [in_span, _]) in cells.iter().zip(&places) {
            let Depth { rate, smoothing, .. } = depths[x];
            for (component, value) in [(RATE, rate), (SMOOTHING, smoothing), (IS_CELL, 1.0)] {
                along_x[in_span.index::<T>(ALONG_X) + component * T::LINE] = T::from_f64(value);
            }
        }
        Self {
            lines: ring.lines,
            last_cell_line: places.last().map_or(0, |[place, _]| place.0 as usize),
            cells,
            places,
            along_x,
        }
    }

    /// The length of an array with so many components.
    pub fn length(&self, components: usize) -> usize {
        components * self.lines * T::LINE
    }

    /// Copies its cells out of an array on the whole row. Both arrays have `N` components.
    pub fn gather<const N: usize>(&self, whole: &[T], on_span: &mut [T]) {
        for [to, from] in &self.places {
            let (from, to) = (&whole[from.range::<T>(N)], &mut on_span[to.range::<T>(N)]);
            (0..N).for_each(|k| to[k * T::LINE] = from[k * T::LINE]);
        }
    }

    /// The reverse, where `join` makes each new value of the old one and this span's.
    pub fn scatter<const N: usize>(
        &self,
        on_span: &[T],
        whole: &mut [T],
        join: impl Fn(T, T) -> T,
    ) {
        for [from, to] in &self.places {
            let (from, to) = (&on_span[from.range::<T>(N)], &mut whole[to.range::<T>(N)]);
            (0..N).for_each(|k| to[k * T::LINE] = join(to[k * T::LINE], from[k * T::LINE]));
        }
    }

    /// Adds the mean of two arrays on the whole row to `on_span`.
    pub fn add_mean<const N: usize>(&self, [a, b]: [&[T]; 2], on_span: &mut [T]) {
        let (half, b) = (T::from_f64(0.5), &b[..a.len()]);
        for [to, from] in &self.places {
            let (a, b, to) =
                (&a[from.range::<T>(N)], &b[from.range::<T>(N)], &mut on_span[to.range::<T>(N)]);
            for index in (0..N).map(|k| k * T::LINE) {
                to[index] = to[index] + half * (a[index] + b[index]);
            }
        }
    }

    /// The components of the first or the last cell of `values`.
    pub fn end<const N: usize>(&self, values: &[T], side: usize) -> [T; N] {
        let first = self.places[side * (self.places.len() - 1)][0].index::<T>(N);
        std::array::from_fn(|k| values[first + k * T::LINE])
    }

    /// Sets the neighbours along x that are not simply another line of `values`: those before the first
    /// line, those after the last, and those after the last cell's line. `beyond` are the values past the two ends.
    #[inline(always)]
    pub fn set_ends<const N: usize>(&self, values: &[T], beyond: [[T; N]; 2], ends: &mut [T]) {
        let stride = N * T::LINE;
        let ends = &mut ends[..ENDS * stride];
        // These move by a lane. What that takes from another component is set below, or is padding.
        ends[1..stride].copy_from_slice(&values[values.len() - stride..][..stride - 1]);
        ends[stride..2 * stride - 1].copy_from_slice(&values[1..stride]);
        let mut past_end = stride + self.places[self.places.len() - 1][0].1 as usize;
        if self.last_cell_line + 1 < self.lines {
            ends[2 * stride..]
                .copy_from_slice(&values[(self.last_cell_line + 1) * stride..][..stride]);
            past_end += stride;
        }
        for k in 0..N {
            ends[k * T::LINE] = beyond[0][k];
            ends[past_end + k * T::LINE] = beyond[1][k];
        }
    }
}
