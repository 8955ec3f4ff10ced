//! One open face of a uniform medium, and the collisions in its layer.

use std::f64::consts::PI;

use nalgebra::{Matrix4, Vector4};
use stablb_fit::conditions::Conditions;
use stablb_fit::family::ROUNDS;
use stablb_lattice::Collision;

use crate::profile::{Profile, Slice};
use crate::scattering::{Cell, Channels};

/// The basis is a smooth function of `√φ`, so it is found at so many Chebyshev nodes, down to this one, and interpolated.
const NODES: usize = 14;
const LEAST_ROOT: f64 = 0.008;
/// The cells of the grid whose term the layer reaches, through the differences of the bases.
const REACH: usize = 2;

/// All is in lattice units.
pub struct Face {
    pub(crate) axis: usize,
    /// That of the way out along it.
    pub(crate) sign: f64,
    pub(crate) flow: [f64; 3],
    pub(crate) sound_speed: f64,
    pub(crate) velocities: Vec<[f64; 3]>,
    pub(crate) channels: Channels,
    keep: f64,
    /// Each `√φ` with the rows of its basis. The first is one.
    nodes: Vec<(f64, Vec<Vector4<f64>>)>,
}

/// The cells of a layer, and the last of the grid, from the inside outwards.
pub struct Layer(pub(crate) Vec<Cell>);

impl Face {
    /// The lower or upper `side` of `axis`, for a dense `collision`. There is none if its basis cannot be stretched.
    pub fn new(
        collision: &Collision,
        flow: &[f64],
        sound_speed: f64,
        (axis, side): (usize, usize),
    ) -> Option<Self> {
        let (lattice, sign) = (&collision.basis.lattice, [-1, 1][side]);
        let conditions = Conditions::euler(lattice, flow, sound_speed);
        let node = |number: usize| {
            let fall = 0.5 - 0.5 * libm::cos(PI * number as f64 / (NODES - 1) as f64);
            let root = 1.0 - fall * (1.0 - LEAST_ROOT);
            let basis =
                conditions.stretched(collision.basis.matrix().concat(), axis, root, 2 * ROUNDS)?;
            let padded = |row: &[f64]| Vector4::from_fn(|k, _| row.get(k).copied().unwrap_or(0.0));
            Some((root, basis.chunks(conditions.fields()).map(padded).collect()))
        };
        let speeds: Vec<i32> = lattice.velocities.iter().map(|c| sign * c[axis]).collect();
        Some(Self {
            axis,
            sign: sign.into(),
            flow: [0, 1, 2].map(|axis| flow.get(axis).copied().unwrap_or(0.0)),
            sound_speed,
            velocities: lattice.velocities.iter().map(|c| c.map(f64::from)).collect(),
            channels: Channels::new(&speeds),
            keep: 1.0 - 1.0 / collision.tau,
            nodes: (0..NODES).map(node).collect::<Option<_>>()?,
        })
    }

    /// The basis at this `factor`, by the barycentric formula.
    fn basis(&self, factor: f64) -> Vec<Vector4<f64>> {
        let (mut rows, mut sum) = (vec![Vector4::zeros(); self.velocities.len()], 0.0);
        for (number, (node, basis)) in self.nodes.iter().enumerate() {
            if *node == factor.sqrt() {
                return basis.clone();
            }
            let share = if number == 0 || number == NODES - 1 { 0.5 } else { 1.0 };
            let weight = [share, -share][number % 2] / (factor.sqrt() - node);
            rows.iter_mut().zip(basis).for_each(|(row, part)| *row += part * weight);
            sum += weight;
        }
        rows.into_iter().map(|row| row / sum).collect()
    }

    /// The collision with this `basis` and this term `d`, of which the rate of `slice` is not yet a part.
    fn cell(&self, basis: Vec<Vector4<f64>>, d: Matrix4<f64>, slice: Slice) -> Cell {
        let (identity, keep) = (Matrix4::identity(), self.keep * (1.0 - slice.relaxation));
        let whole = identity * (1.0 + 0.5 * slice.rate * self.sound_speed) + d * 0.5;
        // The symmetric part is positive, so there is an inverse.
        let x = whole.try_inverse().unwrap_or(identity) * 2.0 - identity * (1.0 + keep);
        Cell { basis, x, keep }
    }

    /// A cell of the grid.
    pub(crate) fn plain(&self) -> Cell {
        self.cell(self.basis(1.0), Matrix4::zeros(), Slice::PLAIN)
    }

    pub fn layer(&self, profile: Profile, width: usize) -> Layer {
        let slices: Vec<_> =
            [Slice::PLAIN; REACH].into_iter().chain(profile.slices(width)).collect();
        let bases: Vec<_> = slices.iter().map(|slice| self.basis(slice.factor)).collect();
        let cell = |(number, slice): (usize, &Slice)| {
            let at = |step: isize| &bases[number.saturating_add_signed(step).min(bases.len() - 1)];
            let mut drift = Matrix4::zeros();
            for (i, c) in self.velocities.iter().enumerate() {
                let slope = ((at(1)[i] - at(-1)[i]) * 8.0 - (at(2)[i] - at(-2)[i])) / 12.0;
                drift += at(0)[i] * slope.transpose() * (self.sign * c[self.axis]);
            }
            self.cell(at(0).clone(), (drift.transpose() - drift) * 0.5, *slice)
        };
        Layer(slices.iter().enumerate().map(cell).collect())
    }
}
