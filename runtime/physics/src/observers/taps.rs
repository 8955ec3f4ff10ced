//! Weighted sums over some cells, at every step: the probes of an array, or the mean over a duct's section.

use std::ops::Range;
use std::sync::{Mutex, PoisonError};

use rayon::prelude::*;
use stablb_kernels::Real;
use stablb_stepper::domain::Domain;
use stablb_stepper::ring::Ring;

use super::observer::{Observe, Observer};
use crate::visit::Visit;

/// One of the solver's fields in a cell of the whole grid, with its weight.
pub type Weighted = ([usize; 3], usize, f64);

/// A value that is read: its line, and its place among the fields of that.
type Node = (u32, u32);

/// The sums, or *taps*, as far as they lie in one block.
pub struct Taps {
    /// Those of each row, sorted.
    nodes: Vec<Vec<Node>>,
    /// For each row, the steps of one node after those of another. A sum then takes all steps at once.
    readings: Vec<Mutex<Vec<f64>>>,
    /// For each tap: rows, nodes in those, and their weights.
    sums: Vec<Vec<(u32, u32, f64)>>,
    steps: Range<u64>,
}

impl Taps {
    /// So many taps, whose terms `terms_of` gives. It leaves out the cells of other ranks.
    pub fn new(
        count: usize,
        terms_of: impl Fn(usize) -> Vec<Weighted> + Sync,
        domain: &Domain,
        ring: Ring,
    ) -> Self {
        // Until the nodes are numbered, a term holds the place of its own.
        let mut sums: Vec<Vec<(u32, Node, f64)>> = Vec::new();
        let placed = |(cell, field, weight): Weighted| {
            let (row, x) = domain.locate(cell)?;
            let node = ((x % ring.lines) as u32, (field * ring.width + x / ring.lines) as u32);
            Some((row as u32, node, weight))
        };
        let of_tap = |tap| terms_of(tap).into_iter().filter_map(placed).collect();
        (0..count).into_par_iter().map(of_tap).collect_into_vec(&mut sums);
        let mut nodes = vec![Vec::new(); domain.rows()];
        sums.iter().flatten().for_each(|&(row, node, _)| nodes[row as usize].push(node));
        nodes.par_iter_mut().for_each(|nodes| {
            nodes.sort_unstable();
            nodes.dedup();
            nodes.shrink_to_fit();
        });
        let numbered = |(row, node, weight): (u32, Node, f64)| {
            (row, nodes[row as usize].partition_point(|other| *other < node) as u32, weight)
        };
        Self {
            sums: sums
                .into_par_iter()
                .map(|terms| terms.into_iter().map(numbered).collect())
                .collect(),
            readings: nodes.iter().map(|_| Mutex::default()).collect(),
            nodes,
            steps: 0..0,
        }
    }

    /// The values that it holds for each step.
    pub fn values_a_step(&self) -> usize {
        self.sums.len() + self.nodes.iter().map(Vec::len).sum::<usize>()
    }

    /// Makes room for `steps`.
    pub fn prepare(&mut self, steps: Range<u64>) {
        let count = steps.clone().count();
        for (readings, nodes) in self.readings.iter_mut().zip(&self.nodes) {
            readings
                .get_mut()
                .unwrap_or_else(PoisonError::into_inner)
                .resize(count * nodes.len(), 0.0);
        }
        self.steps = steps;
    }

    /// One tap after another, each at those steps.
    pub fn values(&mut self) -> Vec<f64> {
        let count = self.steps.clone().count();
        let readings: Vec<&[f64]> = self
            .readings
            .iter_mut()
            .map(|row| &row.get_mut().unwrap_or_else(PoisonError::into_inner)[..])
            .collect();
        let mut values = vec![0.0; self.sums.len() * count];
        values.par_chunks_mut(count).zip(&self.sums).for_each(|(sums, terms)| {
            for &(row, node, weight) in terms {
                let steps = &readings[row as usize][node as usize * count..][..count];
                sums.iter_mut().zip(steps).for_each(|(sum, value)| *sum += weight * value);
            }
        });
        values
    }
}

impl Observer for Taps {
    fn wants(&self, row: usize, _: u64) -> bool {
        !self.nodes[row].is_empty()
    }

    fn lines(&self, row: usize) -> Range<usize> {
        let ends = self.nodes[row].first().zip(self.nodes[row].last());
        ends.map_or(0..0, |(first, last)| first.0 as usize..last.0 as usize + 1)
    }
}

impl<T: Real> Observe<T> for Taps {
    fn observe(&self, visit: &Visit, fields: &[T]) {
        let (nodes, count) = (&self.nodes[visit.row], (self.steps.end - self.steps.start) as usize);
        let [first, end] = [visit.lines.start, visit.lines.end]
            .map(|end| nodes.partition_point(|&(line, _)| (line as usize) < end));
        let mut readings = self.readings[visit.row].lock().unwrap_or_else(PoisonError::into_inner);
        let step = (visit.time - self.steps.start) as usize;
        for (&(line, place), steps) in
            nodes[first..end].iter().zip(readings[first * count..].chunks_exact_mut(count))
        {
            let start = (line as usize - visit.lines.start) * visit.fields * T::LINE;
            steps[step] = fields[start + place as usize].to_f64();
        }
    }
}
