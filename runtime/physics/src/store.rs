//! The state of a term that has a few values in each cell of a box, with its halo and its section.
//!
//! It is plain, not fast: a term that fills much of the grid should keep arrays by lines instead.

use std::ops::Range;
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;

use stablb_base::partition::{Block, extent, overlap, rows};
use stablb_base::ranks::Ranks;
use stablb_stepper::domain::Domain;

use crate::halo::{self, Cut};
use crate::term::{Saved, Section};

/// One rank's part of such a box, and a frame of one cell round it. Cells are those of the whole grid.
pub struct Store {
    /// The box.
    cells: Block,
    /// What this rank holds of it.
    held: Block,
    components: usize,
    domain: Domain,
    /// The bits of the values after even steps and after odd ones. They are atomic so that threads may write them.
    values: [Vec<AtomicU64>; 2],
}

impl Store {
    /// The section of a store with so many `components` in each of `cells`.
    pub fn section(name: String, cells: Block, components: usize) -> Section {
        Section { name, cells, components, size: 8 }
    }

    /// Zeros for such a `section`.
    pub fn new(section: &Section, domain: &Domain) -> Self {
        let framed = domain.block.clone().map(|range| range.start.saturating_sub(1)..range.end + 1);
        let (held, components) = (overlap(&section.cells, &framed), section.components);
        let count = components * extent(&held).iter().product::<usize>();
        let values = [(); 2].map(|()| (0..count).map(|_| AtomicU64::new(0)).collect());
        Self { cells: section.cells.clone(), held, components, domain: domain.clone(), values }
    }

    /// The cells of the box in one of the block's rows, each with its place along that row.
    pub fn in_row(&self, row: usize) -> impl Iterator<Item = (usize, [usize; 3])> {
        let [first, y, z] = self.domain.start_of(row);
        let line = overlap(&self.cells, &[self.domain.block[0].clone(), y..y + 1, z..z + 1]);
        cells_of(&line).into_iter().map(move |cell| (cell[0] - first, cell))
    }

    fn value(&self, time: u64, cell: [usize; 3], component: usize) -> Option<&AtomicU64> {
        let inward = |index: usize, axis: usize| {
            let range = &self.held[axis];
            range.contains(&cell[axis]).then(|| index * range.len() + cell[axis] - range.start)
        };
        let index = (0..3).rev().try_fold(0, inward)?;
        Some(&self.values[(time % 2) as usize][index * self.components + component])
    }

    /// A value after the step to `time`, if the box has `cell`. The box does not wrap round a periodic face.
    pub fn get(&self, time: u64, cell: [usize; 3], component: usize) -> Option<f64> {
        Some(f64::from_bits(self.value(time, cell, component)?.load(Relaxed)))
    }

    /// Sets it.
    pub fn set(&self, time: u64, cell: [usize; 3], component: usize, value: f64) {
        if let Some(bits) = self.value(time, cell, component) {
            bits.store(value.to_bits(), Relaxed);
        }
    }

    /// The components of `cells`, one after another.
    fn read(&self, time: u64, cells: &Block) -> Vec<f64> {
        self.entries(cells)
            .filter_map(|(cell, component)| self.get(time, cell, component))
            .collect()
    }

    fn write(&self, time: u64, cells: &Block, values: &[f64]) {
        for ((cell, component), &value) in self.entries(cells).zip(values) {
            self.set(time, cell, component, value);
        }
    }

    fn entries(&self, cells: &Block) -> impl Iterator<Item = ([usize; 3], usize)> {
        (0..self.components)
            .flat_map(|component| cells_of(cells).into_iter().map(move |cell| (cell, component)))
    }

    /// The box's cells just inside a cut, or those just `beyond` it.
    fn beside(&self, [axis, side]: Cut, beyond: bool) -> Block {
        let mut slab = self.domain.block.clone();
        let edge = [slab[axis].start, slab[axis].end][side];
        slab[axis] = match (1..self.domain.partition.cells[axis]).contains(&edge) {
            true if beyond == (side == 0) => edge - 1..edge,
            true => edge..edge + 1,
            false => 0..0,
        };
        overlap(&self.cells, &slab)
    }

    /// For `State::exchange`: fills the frame with the values that the step to `time` reads.
    pub fn exchange(&self, time: u64, ranks: &dyn Ranks) {
        let outgoing = |cut| self.read(time - 1, &self.beside(cut, false));
        let incoming = |cut| self.entries(&self.beside(cut, true)).count();
        for (cut, values) in halo::exchange(&self.domain, ranks, outgoing, incoming) {
            self.write(time - 1, &self.beside(cut, true), &values);
        }
    }

    fn saved_cells(&self, Saved { row, xs: Range { start, end }, .. }: &Saved) -> Block {
        let [first, y, z] = self.domain.start_of(*row);
        [first + start..first + end, y..y + 1, z..z + 1]
    }

    /// For `State::save`.
    pub fn save(&self, saved: &Saved) -> Vec<f64> {
        self.read(saved.time, &self.saved_cells(saved))
    }

    /// For `State::restore`.
    pub fn restore(&self, saved: &Saved, values: &[f64]) {
        self.write(saved.time, &self.saved_cells(saved), values);
    }
}

/// With x running fastest.
fn cells_of(block: &Block) -> Vec<[usize; 3]> {
    rows(block).flat_map(|[y, z]| block[0].clone().map(move |x| [x, y, z])).collect()
}
