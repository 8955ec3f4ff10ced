//! The array that a kernel reads its operator from at run time.

use crate::collision::Collision;

/// Where each number of a collision is in one flat array.
#[derive(Clone, Copy, Debug)]
pub struct Coefficients {
    /// The number of fields.
    pub fields: usize,
    /// The number of velocities.
    pub q: usize,
}

impl Coefficients {
    /// The array for `collision`, for values of this many bytes, laid out as the other methods say.
    pub fn of(collision: &Collision, bytes: usize) -> Vec<f64> {
        let by_columns = |rows: &[Vec<f64>]| -> Vec<f64> {
            (0..rows[0].len()).flat_map(|column| rows.iter().map(move |row| row[column])).collect()
        };
        let (constants, moments) = collision.constants(bytes);
        let mut all = vec![constants.keep, collision.tau];
        all.extend(collision.basis.scaling.means.iter().map(|mean| -mean));
        all.extend(by_columns(&constants.gram_inverse));
        all.extend(constants.gains);
        all.extend(by_columns(&moments));
        all
    }

    /// The place of `1 − ω`.
    pub const KEEP: usize = 0;
    /// The place of `τ`.
    pub const TAU: usize = 1;
    /// The place of the first of `Scaling::means`, which are negated.
    pub const MINUS_MEANS: usize = 2;

    /// The place of an entry of `(C Λ Cᵀ)⁻¹`.
    #[inline]
    pub const fn gram_inverse(self, row: usize, column: usize) -> usize {
        Self::MINUS_MEANS + self.fields - 1 + column * self.fields + row
    }

    /// The place of `ω λ`.
    #[inline]
    pub const fn gain(self, population: usize) -> usize {
        self.gram_inverse(0, self.fields) + population
    }

    /// The length of the array.
    #[inline]
    pub const fn count(self) -> usize {
        self.moment(0, self.q)
    }

    /// The place of an entry of `C`.
    #[inline]
    pub const fn moment(self, row: usize, population: usize) -> usize {
        self.gain(self.q) + population * self.fields + row
    }
}
