//! The local term `−D w` that the gradients of a medium bring, and the matrix of a collision with such a term.
//!
//! Matrices have room for three axes. On a grid with fewer, the rest of `D` is zero.

use nalgebra::{Matrix3, Matrix4, Vector3, Vector4};
use stablb_lattice::Lattice;

/// The medium at one place.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Background {
    /// The velocity of the flow. It is zero along axes that the grid lacks.
    pub flow: [f64; 3],
    /// The speed of sound, in the same units.
    pub sound_speed: f64,
    /// The density, in any units.
    pub density: f64,
}

impl Background {
    /// The size of the flow over the sound speed.
    pub fn mach(&self) -> f64 {
        Vector3::from(self.flow).norm() / self.sound_speed
    }

    /// The same medium with its speeds times `factor`.
    #[must_use]
    pub fn scaled(self, factor: f64) -> Self {
        Self {
            flow: self.flow.map(|own| own * factor),
            sound_speed: self.sound_speed * factor,
            ..self
        }
    }
}

/// `τ − ½` over the largest change of the flow across a cell. Without it, shear makes the shortest waves grow.
const RELAXATION: f64 = 0.05;

/// The parts of `D` in one cell.
pub struct Gradients {
    /// The antisymmetric part, which conserves the energy.
    pub conserving: Matrix4<f64>,
    /// The symmetric part: the energy that sound exchanges with the flow.
    pub exchange: Matrix4<f64>,
    /// What to add to `τ` with that part.
    pub relaxation: f64,
}

impl Gradients {
    /// From the medium in a cell, and in the cells before and after it along each axis, in lattice units.
    pub fn new(centre: &Background, neighbours: &[[Background; 2]]) -> Self {
        let (u, c) = (Vector3::from(centre.flow), centre.sound_speed);
        // Entry (a, b) of `shear` is the derivative of the flow's component a along b.
        let (mut shear, mut of_density, mut of_speed) =
            (Matrix3::zeros(), Vector3::zeros(), Vector3::zeros());
        let mut identity = Matrix3::zeros();
        let logarithm = |ratio: f64| if ratio == 1.0 { 0.0 } else { 0.5 * libm::log(ratio) };
        for (axis, [before, after]) in neighbours.iter().enumerate() {
            shear.set_column(
                axis,
                &((Vector3::from(after.flow) - Vector3::from(before.flow)) * 0.5),
            );
            of_density[axis] = logarithm(after.density / before.density);
            of_speed[axis] = logarithm(after.sound_speed / before.sound_speed);
            identity[(axis, axis)] = 1.0;
        }
        let mut exchange = Matrix4::zeros();
        exchange[(0, 0)] = u.dot(&of_speed) + 0.5 * (u.dot(&of_density) - shear.trace());
        let strain = shear + shear.transpose() - identity * (u.dot(&of_density) + shear.trace());
        exchange.fixed_view_mut::<3, 3>(1, 1).copy_from(&(strain * 0.5));
        Self {
            conserving: coupling((shear * u / (2.0 * c) - of_density * (0.5 * c)).into()),
            exchange,
            relaxation: RELAXATION * shear.amax(),
        }
    }

    /// The fastest that the exchange can make an amplitude grow, in a step.
    pub fn growth(&self) -> f64 {
        (-self.exchange.symmetric_eigenvalues().min()).max(0.0)
    }
}

/// The antisymmetric term with `D[0, a] = row[a]`.
pub fn coupling(row: [f64; 3]) -> Matrix4<f64> {
    let mut term = Matrix4::zeros();
    for (axis, value) in row.into_iter().enumerate() {
        (term[(0, axis + 1)], term[(axis + 1, 0)]) = (value, -value);
    }
    term
}

/// `L`, which turns `w` into the moments of `(1, c)`.
pub fn to_moments(flow: [f64; 3], sound_speed: f64) -> Matrix4<f64> {
    let mut matrix = Matrix4::from_diagonal_element(sound_speed);
    matrix.set_column(0, &Vector4::new(1.0, flow[0], flow[1], flow[2]));
    matrix
}

/// `Σ a² (1, c)(1, c)ᵀ` for the `roots` as they are stored.
pub fn gram(lattice: &Lattice, roots: &[f32]) -> Matrix4<f64> {
    let mut gram = Matrix4::zeros();
    for (c, &root) in lattice.velocities.iter().zip(roots) {
        let column = Vector4::new(1, c[0], c[1], c[2]).cast::<f64>() * f64::from(root);
        gram += column * column.transpose();
    }
    (lattice.dimension + 1..4).for_each(|unused| gram[(unused, unused)] = 1.0);
    gram
}

/// `X` in the collision `g_i ← a_i (1, c_i)·X m + keep·g_i`, unless the term is too large to solve for.
/// It is formed from the `gram` matrix of the rounded roots, so that their rounding cannot raise the energy.
pub fn weighted_matrix(
    gram: &Matrix4<f64>,
    medium: &Background,
    term: &Matrix4<f64>,
    keep: f64,
) -> Option<Matrix4<f64>> {
    let l = to_moments(medium.flow, medium.sound_speed);
    let solved = (gram + l * term * l.transpose() * 0.5).try_inverse()? * 2.0;
    Some(if keep == -1.0 { solved } else { solved - gram.try_inverse()? * (1.0 + keep) })
}
