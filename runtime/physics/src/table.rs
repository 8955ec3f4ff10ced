//! A few numbers for each cell of a row. If all cells have the same, they take the room of one line.

use stablb_kernels::Real;
use stablb_stepper::memory::Lines;
use stablb_stepper::ring::Ring;

/// Matrices for up to so many fields are worked out in this size, and all others in the largest.
pub const FEW: usize = 4;

/// For one line of the ring after another, a line of each component.
pub struct Table<T> {
    values: Lines<T>,
    /// The distance between lines, which is zero if there is only one.
    stride: usize,
    components: usize,
}

/// Some lines in the form of a table.
#[derive(Clone, Copy)]
pub struct ByLines<'a, T> {
    pub values: &'a [T],
    pub stride: usize,
}

/// The values of `cells`, each with so many `components`, in the order of a table on `ring`. The padding repeats the last cell.
pub fn fold<V: Copy>(cells: &[V], components: usize, ring: Ring, mut put: impl FnMut(usize, V)) {
    let last = cells.len() / components - 1;
    for line in 0..ring.lines {
        for lane in 0..ring.width {
            let cell = &cells[(lane * ring.lines + line).min(last) * components..][..components];
            cell.iter()
                .enumerate()
                .for_each(|(k, &value)| put((line * components + k) * ring.width + lane, value));
        }
    }
}

/// Adds `factor` times a line of `values` to one of `sums`.
#[inline(always)]
pub fn add_line<T: Real>(sums: &mut [T], factor: T, values: &[T]) {
    // The copy tells the compiler that the two do not overlap. No line has more values.
    let mut copy = [T::default(); 16];
    copy[..T::LINE].copy_from_slice(&values[..T::LINE]);
    sums[..T::LINE].iter_mut().zip(copy).for_each(|(sum, value)| *sum = *sum + factor * value);
}

/// Whether all `cells` have the same `components`.
pub fn is_constant<V: PartialEq>(cells: &[V], components: usize) -> bool {
    cells.chunks(components).all(|cell| *cell == cells[..components])
}

impl<T: Real> Table<T> {
    /// From the components of one cell after another, or of one that stands for all.
    pub fn new(cells: &[f64], components: usize, ring: Ring) -> Self {
        let varies = !is_constant(cells, components);
        let ring = if varies { ring } else { Ring { lines: 1, ..ring } };
        let mut values = Lines::new(components * ring.length());
        fold(cells, components, ring, |index, value| values[index] = T::from_f64(value));
        Self { values, stride: usize::from(varies) * components * T::LINE, components }
    }

    pub fn varies(&self) -> bool {
        self.stride > 0
    }

    /// The components of the cells in `line`.
    #[inline(always)]
    pub fn line(&self, line: usize) -> &[T] {
        &self.values[line * self.stride..][..self.components * T::LINE]
    }

    /// Its lines from `first` on.
    #[inline(always)]
    pub fn from_line(&self, first: usize) -> ByLines<'_, T> {
        ByLines { values: &self.values[first * self.stride..], stride: self.stride }
    }

    /// Whether the cells at two places of an unshifted ring have the same components.
    pub fn are_alike(&self, first: usize, second: usize) -> bool {
        (0..self.components).all(|k| self.get(first, k) == self.get(second, k))
    }

    /// One component of the cell at `place` in an unshifted ring.
    #[inline(always)]
    pub fn get(&self, place: usize, component: usize) -> f64 {
        self.line(place / T::LINE)[component * T::LINE + place % T::LINE].to_f64()
    }
}
