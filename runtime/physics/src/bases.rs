//! A dense basis that varies in space: the rows of it that a batch of tables needs, and its own part of `D`.
//!
//! Streaming through it adds `F = Σ V_iᵀ c_i·∇V_i` to the equations. The symmetric part of that is half the divergence
//! of the fluxes, which keeps the energy. The antisymmetric part depends on how the bases were chosen, and `D` takes it back.

use std::collections::HashMap;
use std::ops::Range;

use nalgebra::DMatrix;
use rayon::prelude::*;
use stablb_base::error::Result;
use stablb_lattice::{Basis, Lattice, Packed};

use crate::term::{Bases, Site};

/// The cells on each side that a difference takes. It is of fourth order.
const REACH: isize = 2;

/// Some rows of bases, each from `REACH` cells before the block to as many after it.
pub struct Rows<'a> {
    bases: &'a dyn Bases,
    basis: &'a Basis,
    xs: Range<isize>,
    known: HashMap<[isize; 2], Vec<i16>>,
}

/// The rows that the differences in `row` take: for y and then z, and each distance, the one before and the one after.
fn beside(row: [usize; 2], dimension: usize) -> impl Iterator<Item = [isize; 2]> {
    let moved = move |axis: usize, step: isize| {
        std::array::from_fn(|along| row[along] as isize + if along == axis { step } else { 0 })
    };
    let steps = || (1..=REACH).flat_map(|step| [-step, step]);
    (0..dimension - 1).flat_map(move |axis| steps().map(move |step| moved(axis, step)))
}

impl<'a> Rows<'a> {
    /// None yet.
    pub fn new(bases: &'a dyn Bases, site: &Site<'a>) -> Self {
        let xs = &site.domain.block[0];
        let xs = xs.start as isize - REACH..xs.end as isize + REACH;
        Self { bases, basis: site.basis, xs, known: HashMap::new() }
    }

    /// Works out what `rows` need. Later calls must have later rows, since it forgets what those cannot need.
    pub fn prepare(&mut self, rows: &[[usize; 2]], site: &Site) -> Result<()> {
        let (dimension, isa) = (self.basis.lattice.dimension, site.isa);
        let [y, z] = rows[0].map(|index| index as isize);
        let first = if dimension == 3 { (z - REACH, y) } else { (z, y - REACH) };
        self.known.retain(|&[y, z], _| (z, y) >= first);
        let needed =
            |&row: &[usize; 2]| beside(row, dimension).chain([row.map(|index| index as isize)]);
        let mut missing: Vec<_> =
            rows.iter().flat_map(needed).filter(|row| !self.known.contains_key(row)).collect();
        missing.sort_unstable_by_key(|&[y, z]| (z, y));
        missing.dedup();
        let along = |&row: &[isize; 2]| self.bases.along(row, self.xs.clone(), isa);
        let found: Vec<_> = site.pool.install(|| missing.par_iter().map(along).collect());
        for (row, bases) in missing.into_iter().zip(found) {
            self.known.insert(row, bases?);
        }
        Ok(())
    }

    /// One of the rows that were prepared, with its neighbours.
    pub fn round(&self, row: [usize; 2]) -> Round<'_> {
        let basis = self.basis;
        Round {
            row: &self.known[&row.map(|index| index as isize)],
            beside: beside(row, basis.lattice.dimension).map(|row| &self.known[&row][..]).collect(),
            lattice: &basis.lattice,
            fields: basis.fields(),
        }
    }
}

/// A row of bases and those next to it. Its cells are counted from the start of the block.
pub struct Round<'a> {
    row: &'a [i16],
    beside: Vec<&'a [i16]>,
    lattice: &'a Lattice,
    fields: usize,
}

impl<'a> Round<'a> {
    fn cell(&self, row: &'a [i16], x: isize) -> &'a [i16] {
        let entries = self.lattice.q() * self.fields;
        if row.len() == entries { row } else { &row[(x + REACH) as usize * entries..][..entries] }
    }

    /// The basis of cell `x`.
    pub fn basis(&self, x: usize) -> &'a [i16] {
        self.cell(self.row, x as isize)
    }

    /// Takes the antisymmetric part of `F` in cell `x` from its term `d`. `slopes` is room to work in.
    pub fn add_to(&self, x: usize, d: &mut DMatrix<f64>, slopes: &mut Slopes) {
        let (x, fields) = (x as isize, self.fields);
        let Slopes { speeds, along_links } = slopes;
        along_links.fill(0.0);
        for (axis, speeds) in speeds.iter().enumerate() {
            let at = |index: usize| match axis {
                0 => self.cell(self.row, x + [-1, 1, -2, 2][index]),
                _ => self.cell(self.beside[4 * (axis - 1) + index], x),
            };
            let (near, far) = (at(0).iter().zip(at(1)), at(2).iter().zip(at(3)));
            // These are small whole numbers, so single precision is exact.
            let change = |(before, after): (&i16, &i16)| f32::from(*after) - f32::from(*before);
            for ((sum, speed), (near, far)) in along_links.iter_mut().zip(speeds).zip(near.zip(far))
            {
                *sum += speed * (8.0 * change(near) - change(far));
            }
        }
        let rows =
            || self.basis(x as usize).chunks_exact(fields).zip(along_links.chunks_exact(fields));
        for (a, b) in (0..fields).flat_map(|a| (0..a).map(move |b| (a, b))) {
            let term = |(row, slope): (&[i16], &[f32])| {
                f64::from(row[a]) * f64::from(slope[b]) - f64::from(row[b]) * f64::from(slope[a])
            };
            let part =
                rows().map(term).sum::<f64>() * Packed::BASIS_UNIT * Packed::BASIS_UNIT / 24.0;
            d[(a, b)] -= part;
            d[(b, a)] += part;
        }
    }

    /// The room that `add_to` needs.
    pub fn slopes(&self) -> Slopes {
        let of_entries = |axis: usize| -> Vec<f32> {
            let velocities = self.lattice.velocities.iter();
            velocities.flat_map(|c| std::iter::repeat_n(c[axis] as f32, self.fields)).collect()
        };
        Slopes {
            speeds: (0..self.lattice.dimension).map(of_entries).collect(),
            along_links: vec![0.0; self.lattice.q() * self.fields],
        }
    }
}

/// For each entry of a basis: its velocity along each axis, and twelve times its slope along that velocity.
pub struct Slopes {
    speeds: Vec<Vec<f32>>,
    along_links: Vec<f32>,
}
