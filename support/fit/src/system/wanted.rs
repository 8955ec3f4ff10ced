//! What a basis for any wave equation is wanted for, and what is found.

use nalgebra::DMatrix;
use stablb_lattice::Lattice;

use super::family::Family;
use crate::objective::Purpose;
use crate::waves::WARP;

/// A reversal of some axes that keeps the equations.
#[derive(Clone, Debug, PartialEq)]
pub struct Mirror {
    /// A bit for each of them.
    pub flips: usize,
    /// What it multiplies each field by.
    pub signs: Vec<f64>,
}

impl Mirror {
    /// What it turns a `population` of `lattice` into.
    pub fn image(&self, lattice: &Lattice, population: usize) -> Option<usize> {
        let c = lattice.velocities[population];
        lattice.counterpart(
            population,
            [0, 1, 2].map(|axis| if self.flips >> axis & 1 == 1 { -c[axis] } else { c[axis] }),
        )
    }

    /// All that `generators` make, with those that flip few axes first. A generator that earlier ones make is left out.
    pub fn group<'a>(fields: usize, generators: impl IntoIterator<Item = &'a Self>) -> Vec<Self> {
        let mut all = vec![Self { flips: 0, signs: vec![1.0; fields] }];
        for generator in generators {
            if all.iter().all(|known| known.flips != generator.flips) {
                let product = |known: &Self| Self {
                    flips: known.flips ^ generator.flips,
                    signs: known.signs.iter().zip(&generator.signs).map(|(a, b)| a * b).collect(),
                };
                all.extend(all.iter().map(product).collect::<Vec<_>>());
            }
        }
        all.sort_by_key(|mirror| (mirror.flips.count_ones(), mirror.flips));
        all
    }
}

pub struct Wanted<'a> {
    /// The fluxes of each state of the medium, over the speed of the fastest wave of all. The first is the reference.
    pub states: &'a [Vec<DMatrix<f64>>],
    /// The mirrors that the basis must have, and those that it may.
    pub walls: &'a [Mirror],
    pub mirrors: &'a [Mirror],
    /// The sets of fields that no flux joins.
    pub blocks: &'a [Vec<usize>],
    /// The axes along which layers will stretch it.
    pub stretched: &'a [usize],
    /// The lattices to try, unless they are to be chosen.
    pub lattices: &'a [Lattice],
    /// That of the fastest wave in cells a step, unless it is to be chosen.
    pub speed: Option<f64>,
    pub purpose: Purpose,
}

#[derive(Clone, Debug)]
pub struct Found {
    pub lattice: Lattice,
    /// That of the fastest wave, in cells a step.
    pub speed: f64,
    /// That of the first state, row after row.
    pub basis: Vec<f64>,
    pub warp: [f64; WARP],
    /// Nothing if there is one state.
    pub family: Option<Family>,
    /// That of a pulse at the end of the band, in the worst state.
    pub error: f64,
}
