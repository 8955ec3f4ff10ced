//! Kirchhoff's integral in a uniform flow, over a box whose sides are smooth steps. All is in cells.
//!
//! Let `ψ` fall from one inside the box to zero outside. Then `(1 − ψ) p` is the sound of a source that lies where `ψ` falls. With
//! `A = I − M Mᵀ`, the strength of that source for the wave vector `κ` is `−Σ p exp(iκ·y) (A:∇∇ψ + 2i (Aκ + kM)·∇ψ)`.
//! That takes no derivative of `p`. With splines for `ψ`, the sum over the cells is of fifth order, at the box's edges too.

use std::ops::Range;

use nalgebra::{Matrix3, Vector3};
use rustfft::num_complex::Complex64;
use stablb_base::partition::{Block, rows};
use stablb_output::fields::slabs;
use stablb_signal::transform::turn;

use super::surface::{HALF_WIDTH, Surface};

/// A step from zero to one whose slope is the quintic B-spline, and its first two derivatives.
const STEP: [[f64; 3]; 2 * HALF_WIDTH + 1] = [
    [1.0 / 720.0, 1.0 / 120.0, 1.0 / 24.0],
    [58.0 / 720.0, 26.0 / 120.0, 10.0 / 24.0],
    [0.5, 66.0 / 120.0, 0.0],
    [662.0 / 720.0, 26.0 / 120.0, -10.0 / 24.0],
    [719.0 / 720.0, 1.0 / 120.0, -1.0 / 24.0],
];

/// The factor of `ψ` for one axis in each of the box's cells, with its derivatives.
fn window(surface: &Surface, axis: usize) -> Vec<[f64; 3]> {
    let mut values = vec![[1.0, 0.0, 0.0]; surface.cells[axis].len()];
    let last = values.len() - 1;
    for (side, sign) in
        [(0, 1.0), (1, -1.0)].into_iter().filter(|&(side, _)| surface.sides[axis][side].is_some())
    {
        for (depth, [value, slope, curvature]) in STEP.into_iter().enumerate() {
            let cell = &mut values[[depth, last - depth][side]];
            *cell = [cell[0] + value - 1.0, cell[1] + sign * slope, cell[2] + curvature];
        }
    }
    values
}

/// The pressure at one frequency, in the cells where `ψ` falls.
pub struct Shell {
    cells: [Range<usize>; 3],
    windows: [Vec<[f64; 3]>; 3],
    /// The cells of a row in which it falls along x.
    ends: Vec<usize>,
    /// For each row: the pressure in those, and in all of its cells if `ψ` falls along y or z there.
    rows: Vec<[Vec<Complex64>; 2]>,
}

impl Shell {
    /// `pressure` gives that in some cells, with x running fastest. It may give none, on a rank that does not need them.
    pub fn new(surface: &Surface, pressure: impl Fn(&Block) -> Vec<Complex64>) -> Self {
        let (cells, windows) = (surface.cells.clone(), [0, 1, 2].map(|axis| window(surface, axis)));
        let falls = |axis: usize, cell: usize| windows[axis][cell - cells[axis].start][0] < 1.0;
        let ends: Vec<usize> =
            (0..cells[0].len()).filter(|x| falls(0, cells[0].start + x)).collect();
        let mut found = Vec::new();
        for slab in slabs(&cells) {
            for ([y, z], row) in rows(&slab).zip(pressure(&slab).chunks(cells[0].len())) {
                found.push([
                    ends.iter().map(|&x| row[x]).collect(),
                    if falls(1, y) || falls(2, z) { row.into() } else { Vec::new() },
                ]);
            }
        }
        Self { cells, windows, ends, rows: found }
    }

    /// The strength for the wave `vector`, at this `wavenumber` and Mach number. `origin` is the place that its phase refers to.
    pub fn strength(
        &self,
        vector: Vector3<f64>,
        wavenumber: f64,
        mach: Vector3<f64>,
        origin: [f64; 3],
    ) -> Complex64 {
        let a = Matrix3::identity() - mach * mach.transpose();
        let b = (a * vector + mach * wavenumber).map(|part| Complex64::new(0.0, 2.0 * part));
        let [xs, ys, zs] = [0, 1, 2].map(|axis| {
            let with_phase = |(cell, window): (usize, &[f64; 3])| {
                window.map(|value| turn(vector[axis] * (cell as f64 - origin[axis])) * value)
            };
            self.cells[axis].clone().zip(&self.windows[axis]).map(with_phase).collect::<Vec<_>>()
        });
        let mut total = Complex64::ZERO;
        for ([y, z], [at_ends, whole]) in
            zs.iter().flat_map(|z| ys.iter().map(move |y| [y, z])).zip(&self.rows)
        {
            let [slope, curvature] = [1, 2].map(|order| {
                self.ends.iter().zip(at_ends).map(|(&x, p)| xs[x][order] * p).sum::<Complex64>()
            });
            total += curvature * (a[(0, 0)] * y[0] * z[0])
                + slope
                    * (b[0] * y[0] * z[0]
                        + 2.0 * (a[(0, 1)] * y[1] * z[0] + a[(0, 2)] * y[0] * z[1]));
            if !whole.is_empty() {
                let plain: Complex64 = xs.iter().zip(whole).map(|(x, p)| x[0] * p).sum();
                total += plain
                    * ((a[(1, 1)] * y[2] + b[1] * y[1]) * z[0]
                        + (a[(2, 2)] * z[2] + b[2] * z[1]) * y[0]
                        + 2.0 * a[(1, 2)] * y[1] * z[1]);
            }
        }
        -total
    }
}
