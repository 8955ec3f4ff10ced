//! The coefficients of a cell that has a dense basis of its own, in 16 bits each.
//!
//! They are `V`, the term `D` and `keep`. A kernel forms `VᵀV` from the rounded entries in every step, and
//! `D` is stored as its symmetric and its antisymmetric part. So the rounding costs accuracy, but cannot raise the energy.

/// Where each number is among the *components* of a cell.
#[derive(Clone, Copy, Debug)]
pub struct Packed {
    /// The number of fields.
    pub fields: usize,
    /// The number of velocities.
    pub q: usize,
}

impl Packed {
    /// What a unit is worth in an entry of `V`.
    pub const BASIS_UNIT: f64 = 1.0 / (1u64 << 15) as f64;
    /// In an entry of `D`, it is worth this times the square of the cell's `scale`.
    pub const TERM_UNIT: f64 = 1.0 / (1u64 << 28) as f64;
    /// In `keep`, which is counted from that of the operator.
    pub const KEEP_UNIT: f64 = 1.0 / (1u64 << 14) as f64;

    /// The place of an entry of `V`.
    #[inline]
    pub const fn basis(self, population: usize, field: usize) -> usize {
        population * self.fields + field
    }

    /// The place of an entry of the symmetric part of `D` if `row <= column`, and else of the antisymmetric part.
    #[inline]
    pub const fn term(self, row: usize, column: usize) -> usize {
        self.basis(self.q + row, column)
    }

    /// The place of the scale of those.
    #[inline]
    pub const fn scale(self) -> usize {
        self.term(self.fields, 0)
    }

    /// The place of `keep`.
    #[inline]
    pub const fn keep(self) -> usize {
        self.scale() + 1
    }

    /// The number of components.
    #[inline]
    pub const fn count(self) -> usize {
        self.keep() + 1
    }

    /// Adds a cell to `cells`. `term` gives the entries of `D`, and the cell keeps so much `more` than the operator.
    pub fn add(
        self,
        basis: &[i16],
        term: impl Fn(usize, usize) -> f64,
        more: f64,
        cells: &mut Vec<i16>,
    ) {
        let part = |a: usize, b: usize| {
            0.5 * if a <= b { term(a, b) + term(b, a) } else { term(a, b) - term(b, a) }
        };
        let parts = || (0..self.fields).flat_map(|a| (0..self.fields).map(move |b| part(a, b)));
        let largest = parts().fold(0.0, |largest, part| part.abs().max(largest));
        let needed = largest / (f64::from(i16::MAX) * Self::TERM_UNIT);
        // A term of over 1e5 is scaled down. It stops its field within a step in any case.
        let scale = (needed.sqrt() + 1.0) as i16;
        let per_unit = (Self::TERM_UNIT * f64::from(scale).powi(2).max(needed)).recip();
        cells.extend(basis);
        parts().for_each(|part| cells.push((part * per_unit + 0.5f64.copysign(part)) as i16));
        // Rounding towards the operator's `keep` cannot pass −1 or 1.
        cells.extend([scale, (more / Self::KEEP_UNIT) as i16]);
    }

    /// An entry of the `D` of a cell whose components `get` gives.
    pub fn term_of(self, get: impl Fn(usize) -> i16, row: usize, column: usize) -> f64 {
        let [symmetric, antisymmetric] = [
            self.term(row.min(column), row.max(column)),
            self.term(row.max(column), row.min(column)),
        ];
        let sign = f64::from(row.cmp(&column) as i8);
        (f64::from(get(symmetric)) + sign * f64::from(get(antisymmetric)))
            * f64::from(get(self.scale())).powi(2)
            * Self::TERM_UNIT
    }
}
