//! What a list of terms will cost, found before anything is allocated.

use std::collections::HashMap;

use stablb_codegen::Precision;
use stablb_kernels::{Form, Kernel, Kind, Real};
use stablb_lattice::{Coefficients, Collision, Packed};
use stablb_stepper::tuning::Tuning;

use crate::tables::Parts;
use crate::term::{ByCell, Terms};

/// The most rows that are looked at.
const SAMPLED_ROWS: usize = 1500;

#[derive(Clone, Copy, Debug)]
pub struct Estimate {
    /// The bytes of tables and states that a cell of the grid has, on average.
    pub bytes_a_cell: f64,
    /// Whether any row is without tables, and so can take a baked kernel.
    has_plain_rows: bool,
}

impl Estimate {
    /// For `terms` on a grid of `cells`.
    pub fn new(
        terms: &Terms,
        collision: &Collision,
        precision: Precision,
        cells: [usize; 3],
    ) -> Self {
        let ([nx, ny, nz], size) = (cells, precision.bytes());
        let (fields, q) = (collision.basis.fields(), collision.basis.lattice.q());
        let of_matrix = (fields * fields + 1) * size;
        // A table that does not vary takes one line, and its first cell is kept once more.
        let in_lines = |of_cell: usize| [of_cell, of_cell * (64 / size + 1)];
        let [of_cell, of_constant_row] = match ByCell::of(terms) {
            None => in_lines(of_matrix),
            Some(ByCell::Weights(_)) => in_lines(of_matrix + (fields + 1) * size + 4 * q),
            Some(ByCell::Dense(_)) => {
                let packed = 2 * Packed { fields, q }.count();
                [packed, packed + of_matrix + Coefficients { fields, q }.count() * size]
            }
        };
        let (rows, samples) = ((ny * nz) as f64, SAMPLED_ROWS.min(ny * nz));
        let (mut bytes, mut keys, mut has_plain_rows) = (0.0, HashMap::new(), false);
        for sample in 0..samples {
            // Steps of the golden ratio fall evenly on rows and planes alike.
            let spread = ((sample as f64 * 0.618_033_988_749_895).fract() * rows) as usize;
            let row = if samples == ny * nz { sample } else { spread };
            let Some(parts) = Parts::of(terms, collision, [row % ny, row / ny]) else {
                has_plain_rows = true;
                continue;
            };
            has_plain_rows |= parts.key().is_some_and(|key| key.is_empty());
            let of_row = if parts.vary() { nx * of_cell } else { of_constant_row };
            let of_sample = of_row as f64 * rows / samples as f64;
            let Some(key) = parts.key() else {
                bytes += of_sample;
                continue;
            };
            // A key that is met once stands for others that are not met. One that is met again is shared by many rows.
            let is_solved = parts.vary() && matches!(ByCell::of(terms), Some(ByCell::Dense(_)));
            let shared = (of_row * if is_solved { 1 + size / 2 } else { 1 }) as f64;
            keys.entry(key).and_modify(|bytes| *bytes = shared).or_insert(of_sample);
        }
        // Whole numbers add up alike in any order.
        bytes += keys.values().map(|bytes: &f64| bytes.round()).sum::<f64>();
        let of_states = terms.iter().map(|term| term.values_a_cell()).sum::<f64>() * size as f64;
        Self { bytes_a_cell: bytes / (rows * nx as f64) + of_states, has_plain_rows }
    }

    /// What reports call the kernel of most rows.
    pub fn kernel(&self, collision: &Collision, precision: Precision, tuning: &Tuning) -> String {
        let at_most = if self.has_plain_rows { Kind::Baked } else { Kind::Unrolled };
        let name = if precision == Precision::F32 { name::<f32> } else { name::<f64> };
        name(collision, &Tuning { kernel: tuning.kernel.max(at_most), ..*tuning })
    }
}

fn name<T: Real>(collision: &Collision, tuning: &Tuning) -> String {
    Kernel::<T>::new(collision, Form::Relaxation, tuning.isa, tuning.kernel).to_string()
}
