//! The cells of a row that have an integral: all, or only those in the layers of x.
//!
//! They are folded like a ring of their own, so that neighbours are a line apart. An array on a span
//! holds, for one line after another, a line of each of its components.

use stablb_kernels::Real;

use super::profile::Depth;
use crate::physics::marked::Marked;
use crate::stepper::memory::Lines;
use crate::stepper::ring::Ring;

/// The components of `Span::along_x`. The last is one in a cell, and zero in the padding.
pub const RATE: usize = 0;
pub const RELAXATION: usize = 1;
pub const SMOOTHING: usize = 2;
pub const IS_CELL: usize = 3;
pub const ALONG_X: usize = 4;

/// A line and a lane.
#[derive(Clone, Copy)]
pub struct Place(usize, usize);

impl Place {
    fn of(cell: usize, ring: Ring) -> Self {
        Self(cell % ring.lines, cell / ring.lines)
    }

    /// The index of its first component in an array with so many.
    #[inline(always)]
    pub fn index<T: Real>(self, components: usize) -> usize {
        self.0 * components * T::LINE + self.1
    }
}

pub struct Span<T> {
    pub lines: usize,
    /// Its cells, counted along the row.
    pub cells: Vec<usize>,
    /// The place of each here, and in the row's own ring.
    pub places: Vec<[Place; 2]>,
    /// The lines of that ring that hold any.
    pub in_ring: Marked,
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
            .map(|(own, &x)| [Place::of(own, ring), Place::of(x, row)])
            .collect();
        let mut along_x = Lines::new(ALONG_X * ring.length());
        let mut is_held = vec![is_whole; row.lines];
        for (&x, [own, in_row]) in cells.iter().zip(&places) {
            let Depth { rate, relaxation, smoothing } = depths[x];
            for (component, value) in
                [(RATE, rate), (RELAXATION, relaxation), (SMOOTHING, smoothing), (IS_CELL, 1.0)]
            {
                along_x[own.index::<T>(ALONG_X) + component * T::LINE] = T::from_f64(value);
            }
            is_held[in_row.0] = true;
        }
        Self {
            lines: ring.lines,
            cells,
            places,
            in_ring: Marked::new(is_held.into_iter()),
            along_x,
        }
    }

    /// The length of an array with so many components.
    pub fn length(&self, components: usize) -> usize {
        components * self.lines * T::LINE
    }

    /// Copies its cells out of an array on the whole row. Both arrays have `N` components.
    pub fn gather<const N: usize>(&self, whole: &[T], own: &mut [T]) {
        for [to, from] in &self.places {
            Self::each::<N>(
                &whole[from.index::<T>(N)..],
                &mut own[to.index::<T>(N)..],
                |_, value| value,
            );
        }
    }

    /// The reverse, where `join` makes each new value of the old one and this span's.
    pub fn scatter<const N: usize>(
        &self,
        own: &[T],
        whole: &mut [T],
        join: impl Fn(T, T) -> T + Copy,
    ) {
        for [from, to] in &self.places {
            Self::each::<N>(&own[from.index::<T>(N)..], &mut whole[to.index::<T>(N)..], join);
        }
    }

    #[inline(always)]
    fn each<const N: usize>(from: &[T], to: &mut [T], join: impl Fn(T, T) -> T) {
        let (from, to) = (&from[..=(N - 1) * T::LINE], &mut to[..=(N - 1) * T::LINE]);
        (0..N).for_each(|k| to[k * T::LINE] = join(to[k * T::LINE], from[k * T::LINE]));
    }

    /// The components of the first or the last cell of `values`.
    pub fn end<const N: usize>(&self, values: &[T], side: usize) -> [T; N] {
        let first = self.places[side * (self.places.len() - 1)][0].index::<T>(N);
        std::array::from_fn(|k| values[first + k * T::LINE])
    }

    /// Copies `values` into `extended`, which has a line more at each end, so that there each cell has
    /// its neighbours a line before and after it. `beyond` are the values past the two ends.
    pub fn extend<const N: usize>(&self, values: &[T], beyond: [[T; N]; 2], extended: &mut [T]) {
        let stride = N * T::LINE;
        let last = values.len() - stride;
        extended[stride..][..values.len()].copy_from_slice(values);
        // Each line moves by a lane. What that takes from another component is set below, or is padding.
        extended[1..stride].copy_from_slice(&values[last..][..stride - 1]);
        extended[stride + values.len()..][..stride - 1].copy_from_slice(&values[1..stride]);
        let past_end = self.places[self.places.len() - 1][0].index::<T>(N) + 2 * stride;
        for (first, cell) in [0, past_end].into_iter().zip(beyond) {
            (0..N).for_each(|k| extended[first + k * T::LINE] = cell[k]);
        }
    }
}
