//! The populations of a block: access cell by cell between steps, and ring by ring during them.

use std::marker::PhantomData;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicU64, AtomicUsize};

use rayon::prelude::*;
use stablb_base::error::Result;
use stablb_kernels::Real;
use stablb_lattice::Basis;

use crate::domain::Domain;
use crate::ends::Ends;
use crate::memory::Memory;
use crate::ring::Ring;

/// What is the same for every row of a block.
pub struct RowLayout {
    /// The number of populations.
    pub q: usize,
    /// Their x velocities.
    pub speeds: Vec<i32>,
    /// Cells in a row.
    pub cells: usize,
    /// How each population is stored.
    pub ring: Ring,
    /// What enters at the ends.
    pub ends: Ends,
}

/// Changes a row, given its number and its populations one after another.
pub type RowChange<'a> = &'a (dyn Fn(usize, &mut [f64]) -> Result<()> + Sync);

/// One copy of the populations, as they are after a collision.
pub struct State<T> {
    layout: RowLayout,
    rows: usize,
    time: u64,
    memory: Memory<T>,
    /// For even and for odd times, where the ring of each population of each row starts. Between
    /// sweeps, each table names every ring exactly once.
    tables: [Vec<AtomicUsize>; 2],
    /// The bits of the values that each row saves for its ends.
    saved: Vec<AtomicU64>,
    /// Set during a sweep. If one panics it stays set, since the tables may then name a ring twice.
    is_sweeping: bool,
}

/// The distance between two populations' first rings. It is an odd number of lines, a little more
/// than a strip past a power of two. Otherwise, on a grid whose sizes are powers of two, all
/// populations of a row would fall in the same few cache sets.
fn stride(rows: usize, ring: Ring) -> usize {
    let lines = rows * ring.lines;
    (lines.next_multiple_of(lines.next_power_of_two().clamp(64, 2048)) + 57) * ring.width
}

impl<T: Real> State<T> {
    /// All zeros.
    pub fn new(basis: &Basis, domain: &Domain) -> Result<Self> {
        let q = basis.lattice.q();
        let rows = domain.rows();
        let cells = domain.size[0];
        let ring = Ring::new(cells, basis.lattice.reach(0), T::LINE);
        let stride = stride(rows, ring);
        let memory =
            Memory::new((q - 1).saturating_mul(stride).saturating_add(rows * ring.length()))?;
        let start = |entry: usize| AtomicUsize::new(entry % q * stride + entry / q * ring.length());
        let ends = Ends::new(basis, domain, ring);
        Ok(Self {
            rows,
            time: 0,
            memory,
            tables: [(); 2].map(|()| (0..rows * q).map(start).collect()),
            saved: (0..rows * ends.saved()).map(|_| AtomicU64::new(0)).collect(),
            layout: RowLayout { q, speeds: basis.lattice.speeds(), cells, ring, ends },
            is_sweeping: false,
        })
    }

    /// What is the same for every row.
    pub fn layout(&self) -> &RowLayout {
        &self.layout
    }

    /// Steps taken.
    pub fn time(&self) -> u64 {
        self.time
    }

    /// Sets the number of steps taken. That scrambles the populations, so set them afterwards.
    pub fn set_time(&mut self, time: u64) {
        self.time = time;
    }

    fn start(&self, row: usize, population: usize) -> usize {
        self.tables[(self.time % 2) as usize][row * self.layout.q + population].load(Relaxed)
    }

    fn shift(&self, population: usize) -> usize {
        self.layout.ring.shift(self.layout.speeds[population], self.time)
    }

    fn ring(&self, row: usize, population: usize) -> &[T] {
        &self.memory.values()[self.start(row, population)..][..self.layout.ring.length()]
    }

    /// One population of cell `x` of `row`.
    pub fn get(&self, row: usize, population: usize, x: usize) -> f64 {
        self.ring(row, population)[self.layout.ring.place(x, self.shift(population))].to_f64()
    }

    /// Stores a value for a later `update` to read.
    pub fn stage(&mut self, row: usize, population: usize, x: usize, value: f64) {
        let index = self.start(row, population) + self.layout.ring.place(x, self.shift(population));
        self.memory.values_mut()[index] = T::from_f64(value);
    }

    /// One population of a row, cell by cell.
    pub fn read(&self, row: usize, population: usize) -> Vec<f64> {
        let (ring, mut values) = (self.ring(row, population), vec![0.0; self.layout.cells]);
        let shift = self.shift(population);
        self.layout
            .ring
            .for_each_place(values.len(), shift, |x, place| values[x] = ring[place].to_f64());
        values
    }

    /// The sum of the squares of one population of a row.
    pub fn squares(&self, row: usize, population: usize) -> f64 {
        let RowLayout { ring, cells, .. } = self.layout;
        let (tail, head) = self.ring(row, population).split_at(self.shift(population));
        let mut sums = [0.0; 16];
        for (line, values) in
            head.chunks_exact(T::LINE).chain(tail.chunks_exact(T::LINE)).enumerate()
        {
            // The last lanes may be padding.
            let lanes = cells / ring.lines + usize::from(line < cells % ring.lines);
            sums.iter_mut()
                .zip(&values[..lanes])
                .for_each(|(sum, value)| *sum += value.to_f64() * value.to_f64());
        }
        sums.iter().sum()
    }

    /// `Σ factor_i f_i` for a row, in the order of an unshifted ring.
    pub fn combine(&self, row: usize, factors: &[f64]) -> Vec<f64> {
        let mut totals = vec![0.0; self.layout.ring.length()];
        for (population, factor) in factors.iter().enumerate() {
            let (tail, head) = self.ring(row, population).split_at(self.shift(population));
            let (first, second) = totals.split_at_mut(head.len());
            for (totals, values) in [(first, head), (second, tail)] {
                for (total, value) in totals.iter_mut().zip(values) {
                    *total += factor * value.to_f64();
                }
            }
        }
        totals
    }

    /// Replaces each row, in parallel. Of the populations that `change` gets, the first `staged`
    /// hold their present values.
    pub fn update(&mut self, staged: usize, change: RowChange) -> Result<()> {
        let (rows, time) = (self.rows, self.time);
        let shared = self.share();
        let RowLayout { q, cells, ring, speeds, .. } = shared.layout;
        let update = |values: &mut Vec<f64>, row: usize| {
            let shift = |population: usize| ring.shift(speeds[population], time);
            for (population, values) in values.chunks_mut(*cells).enumerate().take(staged) {
                // SAFETY: the table names each ring once, and one thread has this row.
                let stored = unsafe { shared.ring(time, row * q + population) };
                ring.for_each_place(*cells, shift(population), |x, at| {
                    values[x] = stored[at].to_f64()
                });
            }
            change(row, values)?;
            for (population, values) in values.chunks(*cells).enumerate() {
                // SAFETY: as above.
                let stored = unsafe { shared.ring(time, row * q + population) };
                ring.for_each_place(*cells, shift(population), |x, at| {
                    stored[at] = T::from_f64(values[x])
                });
            }
            Ok(())
        };
        // The first failure in the grid's order is reported, whichever thread meets one first.
        let outcomes = (0..rows).into_par_iter().map_init(|| vec![0.0; q * cells], update);
        outcomes.find_first(Result::is_err).unwrap_or(Ok(()))?;
        let ends = &self.layout.ends;
        for row in 0..rows {
            for (bounce, saved) in ends.bounced.iter().zip(&self.saved[row * ends.saved()..]) {
                let value = self.get(row, bounce.from.population, bounce.from.index);
                saved.store(value.to_bits(), Relaxed);
            }
        }
        Ok(())
    }

    /// Lends the populations to `work`, which is to take every row through `steps` steps.
    ///
    /// # Safety
    /// If `work` returns, it has left each table naming every ring exactly once.
    pub(crate) unsafe fn sweep(&mut self, steps: usize, work: impl FnOnce(SharedState<T>)) {
        assert!(!self.is_sweeping, "a sweep has panicked");
        self.is_sweeping = true;
        work(SharedState::of(self));
        self.is_sweeping = false;
        self.time += steps as u64;
    }

    fn share(&mut self) -> SharedState<'_, T> {
        assert!(!self.is_sweeping, "a sweep has panicked");
        SharedState::of(self)
    }
}

/// A state that several threads change at once. It comes from an exclusive borrow, so while it
/// lives, its own unsafe methods are the only way to the populations.
#[derive(Clone, Copy)]
pub(crate) struct SharedState<'a, T> {
    pub layout: &'a RowLayout,
    base: *mut T,
    tables: &'a [Vec<AtomicUsize>; 2],
    saved: &'a [AtomicU64],
    memory: PhantomData<&'a T>,
}

// SAFETY: `base` is followed only in unsafe code, whose conditions keep threads on separate values.
unsafe impl<T: Real> Sync for SharedState<'_, T> {}

impl<'a, T: Real> SharedState<'a, T> {
    fn of(state: &'a mut State<T>) -> Self {
        let State { layout, memory, tables, saved, .. } = state;
        Self { layout, base: memory.values_mut().as_mut_ptr(), tables, saved, memory: PhantomData }
    }

    /// The bits of the values that `row` saves between steps.
    #[inline(always)]
    pub fn saved(&self, row: usize) -> &'a [AtomicU64] {
        let count = self.layout.ends.saved();
        &self.saved[row * count..][..count]
    }

    /// Gives `row`, for the step to `time`, the rings in `entries` of the table before that step.
    /// Adds their addresses to `rings`.
    ///
    /// # Safety
    /// Those entries have been written for the step before, and no other row takes them.
    #[inline(always)]
    pub unsafe fn take_over(
        &self,
        row: usize,
        time: u64,
        entries: impl Iterator<Item = usize>,
        rings: &mut Vec<*mut T>,
    ) {
        let old = &self.tables[((time + 1) % 2) as usize];
        let new = &self.tables[(time % 2) as usize][row * self.layout.q..][..self.layout.q];
        rings.extend(entries.zip(new).map(|(entry, slot)| {
            let start = old[entry].load(Relaxed);
            slot.store(start, Relaxed);
            self.base.wrapping_add(start)
        }));
    }

    /// The ring in `entry` of the table of `time`.
    ///
    /// # Safety
    /// Nothing else uses that ring while the slice lives.
    pub unsafe fn ring(&self, time: u64, entry: usize) -> &'a mut [T] {
        let start = self.tables[(time % 2) as usize][entry].load(Relaxed);
        // SAFETY: the tables hold only starts of rings, and the caller has this one to itself.
        unsafe { std::slice::from_raw_parts_mut(self.base.add(start), self.layout.ring.length()) }
    }
}
