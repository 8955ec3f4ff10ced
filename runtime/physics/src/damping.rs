//! The damping of a block: in each cell, a factor on each field that is a product over the axes.

use std::ops::Range;

use stablb_kernels::Real;
use stablb_lattice::limits::CONSERVED;
use stablb_stepper::memory::Lines;

use crate::marked::Marked;
use crate::table::fold;
use crate::term::{Site, Terms};

/// For each cell along one axis of the block, the factor on each field.
type Profile<T> = Vec<T>;

pub struct Damping<T> {
    fields: usize,
    /// The profile along x, by lines.
    pub by_cell: Lines<T>,
    /// The lines that it damps.
    lines: Marked,
    damps_along_x: bool,
    along_y: Profile<T>,
    along_z: Profile<T>,
}

/// The factors that one row has from y and z.
pub struct RowFactors<T> {
    pub by_row: [T; CONSERVED],
    are_one: bool,
}

impl<T: Real> Damping<T> {
    /// The product of what `terms` do to the block, if any of them damps.
    pub fn new(terms: &Terms, site: &Site) -> Option<Self> {
        let all: Vec<_> = terms.iter().filter_map(|term| term.damping()).collect();
        all.first()?;
        let (fields, ring, one) = (site.basis.fields(), site.ring, T::from_f64(1.0));
        let [along_x, along_y, along_z] = [0, 1, 2].map(|axis| -> Profile<T> {
            let factor = |cell: usize, field: usize| {
                T::from_f64(all.iter().map(|profiles| profiles[axis][field][cell]).product())
            };
            let cells = site.domain.block[axis].clone();
            cells
                .flat_map(|cell: usize| (0..fields).map(move |field| factor(cell, field)))
                .collect()
        });
        let mut by_cell = Lines::new(fields * ring.length());
        fold(&along_x, fields, ring, |index, factor| by_cell[index] = factor);
        let is_damped = |factors: &[T]| factors.iter().any(|&factor| factor != one);
        let lines = Marked::new(by_cell.chunks(fields * T::LINE).map(is_damped));
        Some(Self { fields, lines, damps_along_x: is_damped(&along_x), by_cell, along_y, along_z })
    }

    /// The factors of `row`, unless none of its cells is damped.
    #[inline(always)]
    pub fn of_row(&self, [y, z]: [usize; 2]) -> Option<RowFactors<T>> {
        let one = T::from_f64(1.0);
        let mut factors = RowFactors { by_row: [one; CONSERVED], are_one: true };
        for (field, factor) in factors.by_row[..self.fields].iter_mut().enumerate() {
            *factor = self.along_y[y * self.fields + field] * self.along_z[z * self.fields + field];
            factors.are_one &= *factor == one;
        }
        (self.damps_along_x || !factors.are_one).then_some(factors)
    }

    /// Calls `visit` with each run of `lines` in a row with these `factors`, and whether it is damped.
    #[inline(always)]
    pub fn for_each_run(
        &self,
        factors: &RowFactors<T>,
        lines: Range<usize>,
        mut visit: impl FnMut(bool, Range<usize>),
    ) {
        match factors.are_one {
            true => self.lines.within(lines).for_each(|(is_damped, run)| visit(is_damped, run)),
            false => visit(true, lines),
        }
    }
}
