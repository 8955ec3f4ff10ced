//! Weighted sums over time in every cell, which the correction of the time dispersion needs.
//!
//! They are sums of the moments `L w`, since that is what checkpoints hold.

use std::io::{Read, Write};
use std::ops::Range;

use stablb_codegen::Precision;
use stablb_kernels::{Isa, Real};
use stablb_lattice::Scaling;

use super::by_row::ByRow;
use super::observer::{Observe, Observer};
use crate::solver::Solver;
use crate::table::add_line;
use crate::visit::Visit;

/// What is done with the moments after one step. A *slot* holds each moment of each cell.
#[derive(Clone, Debug, Default)]
pub struct Uses {
    /// The slots that they are added to, each with its weight.
    pub terms: Vec<(usize, f64)>,
    /// A slot that they replace.
    pub copy: Option<usize>,
}

/// The slots of a block, in either precision.
pub trait Sums: Observer {
    /// Says what to do in each step, from the one to the time `first` on.
    fn prepare(&mut self, first: u64, uses: Vec<Uses>);
    /// The moments of a slot, one after another, along `row`.
    fn get(&self, slot: usize, row: usize) -> Vec<f64>;
    /// Sets them.
    fn set(&self, slot: usize, row: usize, values: &[f64]);
    /// One field of a slot, along `row`.
    fn field(&self, slot: usize, row: usize, field: usize) -> Vec<f64>;
    /// Sets a slot to zero.
    fn clear(&self, slot: usize);
    /// Adds other slots to `slot`, each times its weight, with the rounding of a step's `Uses`.
    fn add(&self, slot: usize, terms: &[(usize, f64)]);
    /// The bytes that `export` writes.
    fn slot_bytes(&self) -> u64;
    fn export(&self, slot: usize, out: &mut dyn Write) -> std::io::Result<()>;
    fn import(&self, slot: usize, from: &mut dyn Read) -> std::io::Result<()>;
}

/// So many `slots` of zeros, in the rows of `solver` that `is_kept` marks.
pub fn sums(
    slots: usize,
    is_kept: &[bool],
    scaling: &Scaling,
    solver: &dyn Solver,
    (precision, isa): (Precision, Isa),
) -> Box<dyn Sums> {
    let new = if precision == Precision::F32 { Slots::<f32>::boxed } else { Slots::<f64>::boxed };
    new(slots, is_kept, scaling, solver, isa)
}

struct Slots<T> {
    rows: ByRow<T>,
    scaling: Scaling,
    fields: usize,
    first: u64,
    uses: Vec<Uses>,
    isa: Isa,
}

impl<T: Real> Slots<T> {
    fn boxed(
        slots: usize,
        is_kept: &[bool],
        scaling: &Scaling,
        solver: &dyn Solver,
        isa: Isa,
    ) -> Box<dyn Sums> {
        let fields = scaling.means.len() + 1;
        let rows = ByRow::new(slots * fields, is_kept, solver);
        Box::new(Self { rows, scaling: scaling.clone(), fields, first: 0, uses: Vec::new(), isa })
    }

    fn components(&self, slot: usize) -> Range<usize> {
        slot * self.fields..(slot + 1) * self.fields
    }

    /// The part of a row that holds `slot`.
    fn part(&self, slot: usize) -> Range<usize> {
        self.rows.part(self.components(slot))
    }

    fn uses(&self, time: u64) -> Option<&Uses> {
        let uses = self.uses.get(time.checked_sub(self.first)? as usize)?;
        (!uses.terms.is_empty() || uses.copy.is_some()).then_some(uses)
    }
}

impl<T: Real> Observer for Slots<T> {
    fn wants(&self, row: usize, time: u64) -> bool {
        self.uses(time).is_some() && self.rows.has(row)
    }
}

impl<T: Real, U: Real> Observe<U> for Slots<T> {
    fn observe(&self, visit: &Visit, fields: &[U]) {
        assert_eq!(T::LINE, U::LINE, "the sums are in another precision");
        let Some((uses, mut slots)) = self.uses(visit.time).zip(self.rows.lock(visit.row)) else {
            return;
        };
        let (slots, length) = (&mut slots[..], visit.ring.length());
        self.isa.vectorised(
            #[inline(always)]
            || {
                for field in 0..self.fields {
                    let (mean, deviation) = match field.checked_sub(1) {
                        Some(other) => (self.scaling.means[other], self.scaling.deviation),
                        None => (0.0, 1.0),
                    };
                    let (mean, deviation) = (U::from_f64(mean), U::from_f64(deviation));
                    for (line, w) in
                        visit.lines.clone().zip(fields.chunks_exact(self.fields * T::LINE))
                    {
                        let (first, this) = (&w[..T::LINE], &w[field * T::LINE..][..T::LINE]);
                        let mut moment = [T::default(); 16];
                        for lane in 0..T::LINE {
                            moment[lane] =
                                T::from_f64((mean * first[lane] + deviation * this[lane]).to_f64());
                        }
                        let place =
                            |slot: usize| (slot * self.fields + field) * length + line * T::LINE;
                        for &(slot, weight) in &uses.terms {
                            add_line(&mut slots[place(slot)..], T::from_f64(weight), &moment);
                        }
                        if let Some(slot) = uses.copy {
                            slots[place(slot)..][..T::LINE].copy_from_slice(&moment[..T::LINE]);
                        }
                    }
                }
            },
        );
    }
}

impl<T: Real> Sums for Slots<T> {
    fn prepare(&mut self, first: u64, uses: Vec<Uses>) {
        (self.first, self.uses) = (first, uses);
    }

    fn get(&self, slot: usize, row: usize) -> Vec<f64> {
        self.rows.get(row, self.components(slot))
    }

    fn set(&self, slot: usize, row: usize, values: &[f64]) {
        self.rows.set(row, self.components(slot).start, values);
    }

    fn field(&self, slot: usize, row: usize, field: usize) -> Vec<f64> {
        let moment =
            |k: usize| self.rows.get(row, slot * self.fields + k..slot * self.fields + k + 1);
        let mut values = moment(field);
        if let Some(other) = field.checked_sub(1) {
            let (mean, deviation) = (self.scaling.means[other], self.scaling.deviation);
            if mean != 0.0 {
                values.iter_mut().zip(moment(0)).for_each(|(value, first)| *value -= mean * first);
            }
            values.iter_mut().for_each(|value| *value /= deviation);
        }
        values
    }

    fn clear(&self, slot: usize) {
        self.rows.kept().for_each(|mut row| row[self.part(slot)].fill(T::default()));
    }

    fn add(&self, slot: usize, terms: &[(usize, f64)]) {
        for mut row in self.rows.kept() {
            for &(other, weight) in terms {
                let Ok([sum, term]) = row.get_disjoint_mut([self.part(slot), self.part(other)])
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
        (self.rows.kept().count() * self.part(0).len() * size_of::<T>()) as u64
    }

    fn export(&self, slot: usize, out: &mut dyn Write) -> std::io::Result<()> {
        let mut bytes = vec![0; self.part(0).len() * size_of::<T>()];
        self.rows.kept().try_for_each(|row| {
            for (bytes, value) in bytes.chunks_exact_mut(size_of::<T>()).zip(&row[self.part(slot)])
            {
                match size_of::<T>() {
                    8 => bytes.copy_from_slice(&value.to_f64().to_ne_bytes()),
                    _ => bytes.copy_from_slice(&(value.to_f64() as f32).to_ne_bytes()),
                }
            }
            out.write_all(&bytes)
        })
    }

    fn import(&self, slot: usize, from: &mut dyn Read) -> std::io::Result<()> {
        let mut bytes = vec![0; self.part(0).len() * size_of::<T>()];
        self.rows.kept().try_for_each(|mut row| {
            from.read_exact(&mut bytes)?;
            let values = row[self.part(slot)].iter_mut().zip(bytes.chunks_exact(size_of::<T>()));
            values.for_each(|(value, bytes)| *value = T::from_bytes(bytes));
            Ok(())
        })
    }
}
