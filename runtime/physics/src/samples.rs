//! Cells whose conserved moments are recorded at every step. Probes interpolate between them.

use std::ops::Range;
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;

use stablb_kernels::Real;
use stablb_stepper::hooks::{Action, Collided};

/// A recorded cell.
#[derive(Clone, Copy)]
pub struct Sample {
    /// Its row.
    pub row: usize,
    /// Its number within the row.
    pub x: usize,
    /// Its place in an unshifted ring.
    pub place: usize,
}

/// The recorded cells of a block.
#[derive(Default)]
pub struct Samples {
    /// In the order of their readings.
    all: Vec<Sample>,
    /// The numbers of those in each row, up to the last row that has any.
    rows: Vec<Vec<usize>>,
}

impl Samples {
    /// Adds a cell.
    pub fn add(&mut self, sample: Sample) {
        self.rows.resize_with(self.rows.len().max(sample.row + 1), Vec::new);
        self.rows[sample.row].push(self.all.len());
        self.all.push(sample);
    }

    /// The cells, in the order of their readings.
    pub fn all(&self) -> &[Sample] {
        &self.all
    }

    /// The action that records them for `steps` steps. `moments` are the rows of `C`.
    pub fn recorder<'a>(&'a self, moments: &'a [Vec<f64>], steps: usize) -> Recorder<'a> {
        let readings = (0..steps * self.all.len() * moments.len()).map(|_| AtomicU64::new(0));
        Recorder { samples: self, moments, readings: readings.collect() }
    }
}

/// The conserved moments of the populations `f`, where `moments` are the rows of `C`.
pub fn moments_of(moments: &[Vec<f64>], f: &[f64]) -> impl Iterator<Item = f64> {
    moments.iter().map(move |row| {
        row.iter().zip(f).fold(0.0, |total, (factor, value)| total + factor * value)
    })
}

/// The recorded cells during a run of steps.
pub struct Recorder<'a> {
    samples: &'a Samples,
    moments: &'a [Vec<f64>],
    /// The bits of the readings. They are atomic only so that threads may write them.
    readings: Vec<AtomicU64>,
}

impl Recorder<'_> {
    /// Whether any cell of `row` is recorded.
    pub fn reaches(&self, row: usize) -> bool {
        self.samples.rows.get(row).is_some_and(|own| !own.is_empty())
    }

    /// Records the cells in `lines` from `observed`, which has a line of each moment for each of them.
    pub fn take<T: Real>(&self, row: usize, step: usize, lines: Range<usize>, observed: &[T]) {
        let (Samples { all, rows }, size) = (self.samples, self.moments.len());
        for &number in rows.get(row).into_iter().flatten() {
            let (line, lane) = (all[number].place / T::LINE, all[number].place % T::LINE);
            for k in (0..size).filter(|_| lines.contains(&line)) {
                let value = observed[((line - lines.start) * size + k) * T::LINE + lane];
                self.readings[(step * all.len() + number) * size + k]
                    .store(value.to_f64().to_bits(), Relaxed);
            }
        }
    }

    /// For each step and cell, the conserved moments.
    pub fn into_readings(self) -> Vec<f64> {
        self.readings.into_iter().map(|bits| f64::from_bits(bits.into_inner())).collect()
    }
}

impl<T: Real> Action<T> for Recorder<'_> {
    fn apply(&self, cells: &mut Collided<T>) {
        let Samples { all, rows } = self.samples;
        let positions = cells.positions();
        let in_row = rows.get(cells.row()).into_iter().flatten();
        for &number in in_row.filter(|&&number| positions.contains(&all[number].place)) {
            let index = all[number].place - positions.start;
            let population = |population| {
                let [head, tail] = cells.population(population);
                head.get(index).unwrap_or_else(|| &tail[index - head.len()]).to_f64()
            };
            let f: Vec<f64> = (0..self.moments[0].len()).map(population).collect();
            let first = (cells.step() * all.len() + number) * self.moments.len();
            for (reading, moment) in self.readings[first..].iter().zip(moments_of(self.moments, &f))
            {
                reading.store(moment.to_bits(), Relaxed);
            }
        }
    }
}
