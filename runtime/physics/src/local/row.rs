//! The coefficients of one row.

use nalgebra::Matrix4;
use stablb_base::error::Result;
use stablb_codegen::Background;
use stablb_codegen::local::{gram, to_moments, weighted_matrix};
use stablb_input::reject;
use stablb_kernels::{Real, Roots, Weights, prefetch};
use stablb_lattice::Collision;
use stablb_stepper::memory::Lines;
use stablb_stepper::ring::Ring;

use super::table::{Table, fold, is_constant};
use crate::matched::profile::{Depth, axes, term_and_relaxation};

/// What one cell holds, in lattice units.
#[derive(Clone, Copy)]
pub struct Cell {
    pub medium: Background,
    pub tau: f64,
    /// `D`, without what a matched layer adds.
    pub term: Matrix4<f64>,
    /// The parts of it that such a layer must match: `Z` with the sign of its wall, and the rate of a porous body.
    pub wall: [f64; 3],
    pub resistance: f64,
    /// The gradient of `ln √φ`.
    pub slope: [f64; 3],
}

/// What a row holds. Each list has one cell for all, or else each cell of the block.
pub struct Contents {
    pub cells: Vec<Cell>,
    /// The roots of the weights of each cell, unless the medium is uniform.
    pub roots: Vec<f32>,
}

pub struct Row<T> {
    /// The entries of the matrix between the stages, row after row, and then `1 − ω`.
    pub(super) matrix: Table<T>,
    /// The flow along each axis, then `cs²` and its inverse.
    pub(super) flow: Table<T>,
    /// The resistance and the wall, in the order of a matched layer's components, if that layer has any.
    pub(super) body: Option<Lines<T>>,
    /// The cells that have a slope, each with it.
    pub(super) slopes: Vec<(usize, [f64; 3])>,
    roots_by_row: Vec<T>,
    /// `matrix` as single numbers, if it and the roots are the same in all cells.
    matrix_by_row: Vec<T>,
    roots_by_cell: Vec<f32>,
    roots_a_line: usize,
}

impl<T: Real> Row<T> {
    /// The row with `contents`. `depths` has those of each cell in the matched layers, if it is in any.
    pub fn new(
        contents: &Contents,
        depths: &[[Depth; 3]],
        collision: &Collision,
        ring: Ring,
    ) -> Result<Self> {
        let Contents { cells, roots } = contents;
        let (size, q) = (collision.basis.fields(), collision.basis.lattice.q());
        let count = cells.len().max(depths.len()).max(roots.len() / q);
        let cell = |x: usize| &cells[x.min(cells.len() - 1)];
        let (mut matrix, mut flow) = (Vec::with_capacity(count * (size * size + 1)), Vec::new());
        for x in 0..count {
            let (layer, relaxation) = depths
                .get(x)
                .map_or((Matrix4::zeros(), 0.0), |own| term_and_relaxation(own, collision));
            let Cell { medium, tau, term, .. } = cell(x);
            let (term, keep) = (term + layer, (1.0 - 1.0 / tau) * (1.0 - relaxation));
            let own = match roots.chunks(q).nth(x).or(roots.chunks(q).next()) {
                Some(roots) => {
                    weighted_matrix(&gram(&collision.basis.lattice, roots), medium, &term, keep)
                }
                None => uniform_matrix(medium, &term, keep).map(|own| own * collision.tau),
            };
            let Some(own) = own.filter(|own| own.iter().all(|value| value.is_finite())) else {
                reject!(
                    "the medium changes too fast from cell to cell; smooth it, or refine the grid"
                );
            };
            matrix.extend(
                (0..size * size).map(|index| own[(index / size, index % size)]).chain([keep]),
            );
            let cs2 = medium.sound_speed * medium.sound_speed;
            flow.extend(medium.flow[..size - 1].iter().copied().chain([cs2, 1.0 / cs2]));
        }
        let has_body = |x: usize| cell(x).wall != [0.0; 3] || cell(x).resistance > 0.0;
        let is_in_layer = |x: usize| depths[x].iter().any(|own| own.rate > 0.0);
        let body = (0..depths.len()).any(|x| has_body(x) && is_in_layer(x)).then(|| {
            let components = |x| {
                [cell(x).resistance]
                    .into_iter()
                    .chain(axes(collision).map(|axis| cell(x).wall[axis]))
                    .take(size)
            };
            let mut values = Lines::new(size * ring.length());
            fold(
                &(0..count).flat_map(components).collect::<Vec<_>>(),
                size,
                ring,
                |index, value| values[index] = T::from_f64(value),
            );
            values
        });
        let (mut roots_by_row, mut roots_by_cell) = (Vec::new(), Vec::new());
        if is_constant(roots, q) {
            roots_by_row.extend(roots.iter().take(q).map(|&root| T::from_f64(root.into())));
        } else {
            roots_by_cell.resize(q * ring.length(), 0.0);
            fold(roots, q, ring, |index, root| roots_by_cell[index] = root);
        }
        let entries = size * size + 1;
        let table = Table::new(&matrix, entries, ring);
        let is_by_row = !roots_by_row.is_empty() && !table.varies();
        Ok(Self {
            matrix_by_row: matrix[..usize::from(is_by_row) * entries]
                .iter()
                .map(|&own| T::from_f64(own))
                .collect(),
            matrix: table,
            flow: Table::new(&flow, size + 1, ring),
            body,
            slopes: cells
                .iter()
                .map(|own| own.slope)
                .enumerate()
                .filter(|(_, slope)| *slope != [0.0; 3])
                .collect(),
            roots_by_row,
            roots_a_line: roots_by_cell.len() / ring.lines,
            roots_by_cell,
        })
    }

    /// How its weights vary, if they are its own.
    pub fn weights(&self) -> Option<Weights> {
        match (self.roots_by_row.len(), self.roots_by_cell.len()) {
            (0, 0) => None,
            (_, 0) => Some(Weights::ByRow),
            _ => Some(Weights::ByCell),
        }
    }

    /// Fetches the coefficients of `line`, if they differ from line to line.
    #[inline(always)]
    pub(super) fn prefetch(&self, line: usize) {
        if self.matrix.varies() {
            self.matrix.line(line).chunks_exact(T::LINE).for_each(|own| prefetch(own.as_ptr()));
        }
        let count = self.roots_a_line;
        self.roots_by_cell[line * count..][..count]
            .chunks(16)
            .for_each(|own| prefetch(own.as_ptr()));
    }

    pub(super) fn roots(&self) -> Roots<'_, T> {
        Roots {
            by_row: &self.roots_by_row,
            by_cell: &self.roots_by_cell,
            matrix: &self.matrix_by_row,
        }
    }

    /// The root of one of `q` weights at `place`, or one if the populations are stored as they are.
    #[inline(always)]
    pub(super) fn root(&self, place: usize, population: usize, q: usize) -> f64 {
        match self.weights() {
            None => 1.0,
            Some(Weights::ByRow) => self.roots_by_row[population].to_f64(),
            Some(Weights::ByCell) => self.roots_by_cell
                [(place / T::LINE * q + population) * T::LINE + place % T::LINE]
                .into(),
        }
    }
}

/// `2 Y − (1 + keep) I`.
fn uniform_matrix(medium: &Background, term: &Matrix4<f64>, keep: f64) -> Option<Matrix4<f64>> {
    let (l, mut observed) = (to_moments(medium.flow, medium.sound_speed), Matrix4::identity());
    if *term != Matrix4::zeros() {
        observed = l * (observed + term * 0.5).try_inverse()? * l.try_inverse()?;
    }
    Some(observed * 2.0 - Matrix4::from_diagonal_element(1.0 + keep))
}
