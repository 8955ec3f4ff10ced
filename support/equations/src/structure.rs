//! What follows from which fields a flux joins: the parts that have nothing to do with each other, and the mirrors.

use stablb_fit::system::wanted::Mirror;

use crate::matrix::Matrix;
use crate::spectral::components;
use crate::system::Matrices;

pub struct Structure {
    fields: usize,
    dimension: usize,
    /// The axis, the row and the column of each entry of a flux that is not zero somewhere.
    entries: Vec<[usize; 3]>,
    /// The sets of fields that no flux joins.
    pub blocks: Vec<Vec<usize>>,
}

impl Structure {
    /// That which all `states` of a medium share.
    pub fn of(states: &[Matrices]) -> Self {
        let (fields, dimension) = (states[0].term.nrows(), states[0].fluxes.len());
        let all = (0..dimension * fields * fields)
            .map(|index| [index / fields / fields, index / fields % fields, index % fields]);
        let entries: Vec<_> = all
            .filter(|&[axis, a, b]| states.iter().any(|state| state.fluxes[axis][(a, b)] != 0.0))
            .collect();
        let blocks = components(fields, |a, b| entries.iter().any(|entry| entry[1..] == [a, b]));
        Self { fields, dimension, entries, blocks }
    }

    /// Its blocks, once the fields have been mixed by `scaling`.
    pub fn blocks_under(&self, scaling: &Matrix<f64>) -> Vec<Vec<usize>> {
        components(self.fields, |a, b| {
            scaling[(a, b)] != 0.0 || self.entries.iter().any(|entry| entry[1..] == [a, b])
        })
    }

    /// The mirror that `flips` these axes, if the fluxes have one. The fields `odd` change their sign, if they all can.
    /// Any other block has as few that do as it can, and not its first if that leaves a choice.
    pub fn mirror(&self, flips: usize, odd: &[usize]) -> Option<Mirror> {
        let mut signs = vec![0.0; self.fields];
        let product = |axis: usize| if flips >> axis & 1 == 1 { -1.0 } else { 1.0 };
        for block in &self.blocks {
            signs[block[0]] = 1.0;
            for &[axis, a, b] in block.iter().flat_map(|_| &self.entries) {
                let (known, other) = if signs[a] == 0.0 { (b, a) } else { (a, b) };
                signs[other] = product(axis) * signs[known];
            }
            let named = block.iter().find(|field| odd.contains(field));
            if named.map_or(block.iter().map(|&field| signs[field]).sum::<f64>() < 0.0, |&field| {
                signs[field] > 0.0
            }) {
                block.iter().for_each(|&field| signs[field] *= -1.0);
            }
        }
        let holds = self.entries.iter().all(|&[axis, a, b]| signs[a] * signs[b] == product(axis));
        (holds && odd.iter().all(|&field| signs[field] < 0.0)).then_some(Mirror { flips, signs })
    }

    /// One mirror for each set of axes that has any, with those that flip few first.
    pub fn mirrors(&self) -> Vec<Mirror> {
        let mut all: Vec<Mirror> =
            (1..1 << self.dimension).filter_map(|flips| self.mirror(flips, &[])).collect();
        all.sort_by_key(|mirror| mirror.flips.count_ones());
        all
    }

    /// The entries of the upper half of an energy that has the same symmetries. If there is any energy, there is such a one.
    pub fn energy_entries(&self) -> Vec<[usize; 2]> {
        let mirrors = self.mirrors();
        let pairs = self.blocks.iter().flat_map(|block| {
            block
                .iter()
                .flat_map(move |&a| block.iter().filter(move |&&b| a <= b).map(move |&b| [a, b]))
        });
        let mut entries: Vec<_> = pairs
            .filter(|&[a, b]| mirrors.iter().all(|mirror| mirror.signs[a] == mirror.signs[b]))
            .collect();
        entries.sort_by_key(|&[a, b]| (a != b, a, b));
        entries
    }
}
