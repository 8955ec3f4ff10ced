//! Totals over time in every cell: weighted sums of the moments, which the correction of the time
//! dispersion needs, and the sum of squares and the peak of the density, for maps.

use std::io::{Read, Write};
use std::ops::Range;
use std::sync::{Mutex, MutexGuard};

use stablb_kernels::Real;
use stablb_stepper::ring::Ring;

/// What is done with the moments after one step.
#[derive(Clone, Debug, Default)]
pub struct Uses {
    /// The slots that they are added to, each with its weight.
    pub terms: Vec<(usize, f64)>,
    /// A slot that they replace.
    pub copy: Option<usize>,
    /// Whether they go into the maps.
    pub maps: bool,
}

impl Uses {
    pub fn is_any(&self) -> bool {
        !self.terms.is_empty() || self.copy.is_some() || self.maps
    }
}

/// A *slot* holds each conserved moment of each cell. The maps have two components: the sum of
/// squares and the peak.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Total {
    Slot(usize),
    Maps,
}

/// The totals of a block, in either precision. Rows outside the stated grid have none.
pub trait Totals: Sync {
    /// The components of `total`, one after another, along `row`.
    fn row(&self, total: Total, row: usize) -> Vec<f64>;
    /// A linear `form` in the moments of a slot, along `row`.
    fn observe(&self, slot: usize, row: usize, form: &[f64]) -> Vec<f64>;
    /// Sets the components of `total` along `row`.
    fn set_row(&self, total: Total, row: usize, values: &[f64]);
    /// Sets a slot to zero.
    fn clear(&self, slot: usize);
    /// Adds other slots to `slot`, each times its weight, with the rounding of a step's `Uses`.
    fn add(&self, slot: usize, terms: &[(usize, f64)]);
    /// The bytes that `export` writes.
    fn slot_bytes(&self) -> u64;
    fn export(&self, slot: usize, out: &mut dyn Write) -> std::io::Result<()>;
    fn import(&self, slot: usize, from: &mut dyn Read) -> std::io::Result<()>;
}

/// One row's totals, each component in the order of an unshifted ring.
#[derive(Default)]
pub struct Row<T> {
    pub slots: Vec<T>,
    pub maps: Vec<f64>,
}

pub struct Store<T> {
    /// A lock for each row costs little, and lets the threads of a sweep write without `unsafe`.
    rows: Vec<Mutex<Row<T>>>,
    pub ring: Ring,
    cells: usize,
    pub conserved: usize,
}

impl<T: Real> Store<T> {
    /// No totals, for rows of so many `cells` and a model with so many `conserved` moments.
    pub fn new(ring: Ring, cells: usize, conserved: usize) -> Self {
        Self { rows: Vec::new(), ring, cells, conserved }
    }

    /// Makes room for `slots` and perhaps `maps`, in each row that `is_kept` lists as such.
    pub fn reserve(&mut self, slots: usize, maps: bool, is_kept: &[bool]) {
        let (in_slots, in_maps) = (
            slots * self.conserved * self.ring.length(),
            2 * usize::from(maps) * self.ring.length(),
        );
        let row = |&is_kept: &bool| {
            if is_kept {
                Row { slots: vec![T::default(); in_slots], maps: vec![0.0; in_maps] }
            } else {
                Row::default()
            }
        };
        self.rows = is_kept.iter().map(row).map(Mutex::new).collect();
    }

    pub fn lock(&self, row: usize) -> MutexGuard<'_, Row<T>> {
        self.rows[row].lock().unwrap_or_else(|poisoned| poisoned.into_inner())
    }

    fn place_of(&self, slot: usize) -> Range<usize> {
        let length = self.conserved * self.ring.length();
        slot * length..(slot + 1) * length
    }

    fn kept(&self) -> impl Iterator<Item = MutexGuard<'_, Row<T>>> {
        (0..self.rows.len()).map(|row| self.lock(row)).filter(|row| !row.slots.is_empty())
    }

    /// The places of the cells in `components` rings, one after another.
    fn places(&self, components: usize) -> impl Iterator<Item = usize> {
        (0..components).flat_map(move |own| {
            self.ring.places(0).take(self.cells).map(move |place| own * self.ring.length() + place)
        })
    }
}

impl<T: Real> Totals for Store<T> {
    fn row(&self, total: Total, row: usize) -> Vec<f64> {
        let own = self.lock(row);
        match total {
            Total::Slot(slot) => self
                .places(self.conserved)
                .map(|place| own.slots[self.place_of(slot).start + place].to_f64())
                .collect(),
            Total::Maps => self.places(2).map(|place| own.maps[place]).collect(),
        }
    }

    fn observe(&self, slot: usize, row: usize, form: &[f64]) -> Vec<f64> {
        let mut folded = vec![0.0; self.ring.length()];
        for (factor, moment) in
            form.iter().zip(self.lock(row).slots[self.place_of(slot)].chunks(self.ring.length()))
        {
            folded.iter_mut().zip(moment).for_each(|(sum, value)| *sum += factor * value.to_f64());
        }
        let mut values = Vec::with_capacity(self.ring.length());
        self.ring.places(0).for_each(|place| values.push(folded[place]));
        values.truncate(self.cells);
        values
    }

    fn set_row(&self, total: Total, row: usize, values: &[f64]) {
        let mut own = self.lock(row);
        for (place, &value) in self.places(values.len() / self.cells).zip(values) {
            match total {
                Total::Slot(slot) => {
                    own.slots[self.place_of(slot).start + place] = T::from_f64(value)
                }
                Total::Maps => own.maps[place] = value,
            }
        }
    }

    fn clear(&self, slot: usize) {
        self.kept().for_each(|mut row| row.slots[self.place_of(slot)].fill(T::default()));
    }

    fn add(&self, slot: usize, terms: &[(usize, f64)]) {
        for mut row in self.kept() {
            for &(other, weight) in terms {
                let Ok([sum, term]) =
                    row.slots.get_disjoint_mut([self.place_of(slot), self.place_of(other)])
                else {
                    continue;
                };
                sum.iter_mut()
                    .zip(term)
                    .for_each(|(sum, term)| *sum = *sum + T::from_f64(weight) * *term);
            }
        }
    }

    fn slot_bytes(&self) -> u64 {
        (self.kept().count() * self.place_of(0).len() * size_of::<T>()) as u64
    }

    fn export(&self, slot: usize, out: &mut dyn Write) -> std::io::Result<()> {
        let mut bytes = vec![0; self.place_of(0).len() * size_of::<T>()];
        self.kept().try_for_each(|row| {
            for (own, value) in
                bytes.chunks_exact_mut(size_of::<T>()).zip(&row.slots[self.place_of(slot)])
            {
                match size_of::<T>() {
                    8 => own.copy_from_slice(&value.to_f64().to_ne_bytes()),
                    _ => own.copy_from_slice(&(value.to_f64() as f32).to_ne_bytes()),
                }
            }
            out.write_all(&bytes)
        })
    }

    fn import(&self, slot: usize, from: &mut dyn Read) -> std::io::Result<()> {
        let mut bytes = vec![0; self.place_of(0).len() * size_of::<T>()];
        self.kept().try_for_each(|mut row| {
            from.read_exact(&mut bytes)?;
            let values = row.slots[self.place_of(slot)].iter_mut();
            values
                .zip(bytes.chunks_exact(size_of::<T>()))
                .for_each(|(value, own)| *value = T::from_bytes(own));
            Ok(())
        })
    }
}
