//! Adds the moments of the Euler equations to the totals, while the cells are still in the cache.

use std::ops::Range;
use std::sync::MutexGuard;

use stablb_kernels::{Isa, Real};
use stablb_lattice::Lattice;
use stablb_stepper::hooks::{Action, Collided};

use crate::sources::Sources;
use crate::totals::{Row, Store, Uses};

/// The most values in a line.
const WIDEST: usize = 16;

/// A population and its opposite, which halves the multiplications. One that has none stands alone.
pub struct Pair<T> {
    first: usize,
    opposite: Option<usize>,
    velocity: [T; 3],
}

/// The populations of `lattice`, in pairs.
pub fn pairs<T: Real>(lattice: &Lattice) -> Vec<Pair<T>> {
    let pair = |first: usize| {
        let (opposite, velocity) = (
            lattice.opposite(first).filter(|&own| own != first),
            lattice.velocities[first].map(|c| T::from_f64(c.into())),
        );
        opposite.is_none_or(|own| own > first).then_some(Pair { first, opposite, velocity })
    };
    (0..lattice.q()).filter_map(pair).collect()
}

/// The action during a run of steps. It comes after the sources.
pub struct Totalling<'a, T> {
    pub store: &'a Store<T>,
    pub pairs: Vec<Pair<T>>,
    /// One for each step.
    pub uses: &'a [Uses],
    pub sources: &'a Sources<T>,
    /// The sources' strengths, one step after another.
    pub strengths: &'a [f64],
    pub isa: Isa,
}

/// Adds `factor` times a line of `values` to one of `sums`.
#[inline(always)]
fn add<T: Real>(sums: &mut [T], factor: T, values: &[T]) {
    // The copy tells the compiler that the two do not overlap.
    let mut own = [T::default(); WIDEST];
    own[..T::LINE].copy_from_slice(&values[..T::LINE]);
    sums[..T::LINE].iter_mut().zip(own).for_each(|(sum, value)| *sum = *sum + factor * value);
}

impl<T: Real> Totalling<'_, T> {
    /// Whether `step` adds to any total.
    pub fn is_due(&self, step: usize) -> bool {
        self.uses.get(step).is_some_and(Uses::is_any)
    }

    /// What `step` adds to, and the totals of `row`, unless it adds nothing there.
    fn lock(&self, row: usize, step: usize) -> Option<(&Uses, MutexGuard<'_, Row<T>>)> {
        let uses = self.uses.get(step).filter(|uses| uses.is_any())?;
        let row = self.store.lock(row);
        (!row.slots.is_empty() || !row.maps.is_empty()).then_some((uses, row))
    }

    /// Adds the cells in `lines` from `observed`, which has a line of each moment for each of them.
    pub fn take(&self, row: usize, step: usize, lines: Range<usize>, observed: &[T]) {
        let Some((uses, mut row)) = self.lock(row, step) else { return };
        self.isa.vectorised(
            #[inline(always)]
            || {
                for (line, moments) in
                    lines.zip(observed.chunks_exact(self.store.conserved * T::LINE))
                {
                    self.put(moments.chunks_exact(T::LINE), uses, &mut row, line * T::LINE);
                }
            },
        );
    }

    /// The moments of the line at `offset` in the `runs` of each pair.
    #[inline(always)]
    fn moments<const M: usize>(&self, runs: &[[&[T]; 2]], offset: usize) -> [[T; WIDEST]; M] {
        let (mut moments, zeros) = ([[T::default(); WIDEST]; M], [T::default(); WIDEST]);
        for (pair, [first, second]) in self.pairs.iter().zip(runs) {
            let first = &first[offset..offset + T::LINE];
            let second = second.get(offset..offset + T::LINE).unwrap_or(&zeros[..T::LINE]);
            let (mut sum, mut difference) = (zeros, zeros);
            for lane in 0..T::LINE {
                (sum[lane], difference[lane]) =
                    (first[lane] + second[lane], first[lane] - second[lane]);
            }
            add(&mut moments[0], T::from_f64(1.0), &sum);
            moments[1..]
                .iter_mut()
                .zip(pair.velocity)
                .for_each(|(momentum, c)| add(momentum, c, &difference));
        }
        moments
    }

    #[inline(always)]
    fn total<const M: usize>(&self, cells: &Collided<T>, uses: &Uses, row: &mut Row<T>) {
        let mut runs = Vec::with_capacity(self.pairs.len());
        let mut start = cells.positions().start;
        while start < cells.positions().end {
            let end = cells.next_wrap(start);
            let run = |population| cells.run(population, start..end);
            runs.clear();
            runs.extend(
                self.pairs.iter().map(|pair| [run(pair.first), pair.opposite.map_or(&[][..], run)]),
            );
            for position in (start..end).step_by(T::LINE) {
                let mut moments = self.moments::<M>(&runs, position - start);
                for (first, shape) in self.sources.in_row(cells.row()) {
                    let strengths =
                        &self.strengths[cells.step() * self.sources.strengths_a_step() + first..];
                    moments.iter_mut().zip(strengths).for_each(|(sums, strength)| {
                        add(sums, T::from_f64(-0.5 * strength), &shape[position..])
                    });
                }
                self.put(moments.iter().map(|own| &own[..T::LINE]), uses, row, position);
            }
            start = end;
        }
    }

    #[inline(always)]
    fn put<'m>(
        &self,
        moments: impl ExactSizeIterator<Item = &'m [T]>,
        uses: &Uses,
        row: &mut Row<T>,
        position: usize,
    ) {
        let (length, size, mut density) = (self.store.ring.length(), moments.len(), &[][..]);
        for (moment, values) in moments.enumerate() {
            let place = |slot: usize| (slot * size + moment) * length + position;
            for &(slot, weight) in &uses.terms {
                add(&mut row.slots[place(slot)..], T::from_f64(weight), values);
            }
            if let Some(slot) = uses.copy {
                row.slots[place(slot)..][..T::LINE].copy_from_slice(&values[..T::LINE]);
            }
            density = if moment == 0 { values } else { density };
        }
        if uses.maps {
            let (squares, peaks) = row.maps.split_at_mut(length);
            let totals =
                squares[position..][..T::LINE].iter_mut().zip(&mut peaks[position..][..T::LINE]);
            for ((square, peak), value) in totals.zip(&density[..T::LINE]) {
                *square += value.to_f64() * value.to_f64();
                *peak = value.to_f64().abs().max(*peak);
            }
        }
    }
}

impl<T: Real> Action<T> for Totalling<'_, T> {
    fn apply(&self, cells: &mut Collided<T>) {
        let Some((uses, mut row)) = self.lock(cells.row(), cells.step()) else { return };
        let row = &mut *row;
        self.isa.vectorised(
            #[inline(always)]
            || match self.store.conserved {
                2 => self.total::<2>(cells, uses, row),
                3 => self.total::<3>(cells, uses, row),
                _ => self.total::<4>(cells, uses, row),
            },
        );
    }
}
