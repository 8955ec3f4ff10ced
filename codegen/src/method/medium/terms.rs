//! The local term `−D w` that the gradients of a medium bring, and the matrix of a collision with such a term.
//!
//! Its matrices have room for three axes. On a grid with fewer, the rest of `D` is zero.

use nalgebra::{Matrix3, Matrix4, SMatrix, SVector, Vector3};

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
    #[inline]
    pub fn mach(&self) -> f64 {
        Vector3::from(self.flow).norm() / self.sound_speed
    }

    /// The same medium with its speeds times `factor`.
    #[inline]
    #[must_use]
    pub fn scaled(self, factor: f64) -> Self {
        Self {
            flow: self.flow.map(|speed| speed * factor),
            sound_speed: self.sound_speed * factor,
            ..self
        }
    }
}

/// `τ − ½` over the largest change of the flow across a cell. Without it, shear makes the shortest waves grow.
pub const RELAXATION: f64 = 0.05;

/// The parts of `D` in one cell.
pub struct Gradients {
    /// The antisymmetric part, which conserves the energy.
    pub conserving: Matrix4<f64>,
    /// The symmetric part: the energy that sound exchanges with the flow.
    pub exchange: Matrix4<f64>,
    /// What to add to `τ` with that part.
    pub relaxation: f64,
}

/// The derivatives of a medium.
#[derive(Default)]
struct Slopes {
    /// Entry (a, b) is that of the flow's component a along b.
    shear: Matrix3<f64>,
    /// Those of the logarithms of the density and of the sound speed.
    of_density: Vector3<f64>,
    of_speed: Vector3<f64>,
}

fn logarithm(ratio: f64) -> f64 {
    if ratio == 1.0 { 0.0 } else { libm::log(ratio) }
}

impl Slopes {
    /// Adds the difference of each pair of `neighbours`, times `weight`. `of_speed` gives that of the logarithm of two sound speeds.
    fn add(
        &mut self,
        neighbours: &[[Background; 2]],
        weight: f64,
        of_speed: impl Fn(f64, f64) -> f64,
    ) {
        for (axis, [before, after]) in neighbours.iter().enumerate() {
            for part in 0..3 {
                self.shear[(part, axis)] += weight * (after.flow[part] - before.flow[part]);
            }
            self.of_density[axis] += weight * logarithm(after.density / before.density);
            self.of_speed[axis] += weight * of_speed(before.sound_speed, after.sound_speed);
        }
    }

    /// The terms in a cell with the flow `u`, whose `conserving` part depends on the kind of basis.
    fn terms(&self, u: Vector3<f64>, dimension: usize, conserving: Matrix4<f64>) -> Gradients {
        let Self { shear, of_density, of_speed } = self;
        let identity = Matrix3::from_fn(|a, b| f64::from(a == b && a < dimension));
        let mut exchange = Matrix4::zeros();
        exchange[(0, 0)] = u.dot(of_speed) + 0.5 * (u.dot(of_density) - shear.trace());
        let strain = shear + shear.transpose() - identity * (u.dot(of_density) + shear.trace());
        exchange.fixed_view_mut::<3, 3>(1, 1).copy_from(&(strain * 0.5));
        Gradients { conserving, exchange, relaxation: RELAXATION * shear.amax() }
    }
}

impl Gradients {
    /// For the paper's weights, from the medium in a cell, and in the cells before and after it along each axis, in lattice units.
    pub fn new(centre: &Background, neighbours: &[[Background; 2]]) -> Self {
        let (u, c, mut slopes) =
            (Vector3::from(centre.flow), centre.sound_speed, Slopes::default());
        slopes.add(neighbours, 0.5, |before, after| logarithm(after / before));
        let conserving =
            coupling((slopes.shear * u / (2.0 * c) - slopes.of_density * (0.5 * c)).into());
        slopes.terms(u, neighbours.len(), conserving)
    }

    /// The same to fourth order, from `near` and `far` neighbours. What the change of the basis itself brings is left out.
    pub fn for_dense_basis(
        centre: &Background,
        near: &[[Background; 2]],
        far: &[[Background; 2]],
    ) -> Self {
        let (c, mut slopes) = (centre.sound_speed, Slopes::default());
        // The bases are differenced as they are, and the sound speed must match them.
        let of_speed = |before: f64, after: f64| (after - before) / c;
        slopes.add(near, 8.0 / 12.0, of_speed);
        slopes.add(far, -1.0 / 12.0, of_speed);
        let mut conserving = coupling(((slopes.of_density + slopes.of_speed) * (-0.5 * c)).into());
        conserving
            .fixed_view_mut::<3, 3>(1, 1)
            .copy_from(&((slopes.shear - slopes.shear.transpose()) * 0.5));
        slopes.terms(centre.flow.into(), near.len(), conserving)
    }

    /// The fastest that the exchange can make an amplitude grow in a step, or `least` if that is more.
    pub fn growth(&self, least: f64) -> f64 {
        // These two tests are far quicker than the eigenvalues.
        let is_less = self.exchange.norm() <= least
            || (self.exchange + Matrix4::identity() * least).cholesky().is_some();
        if is_less { least } else { least.max(-self.exchange.symmetric_eigenvalues().min()) }
    }
}

/// The antisymmetric term with `D[0, a] = row[a]`.
fn coupling(row: [f64; 3]) -> Matrix4<f64> {
    let mut term = Matrix4::zeros();
    for (axis, value) in row.into_iter().enumerate() {
        (term[(0, axis + 1)], term[(axis + 1, 0)]) = (value, -value);
    }
    term
}

/// `L`, which turns `w` into the moments, in a matrix with room for `N` fields.
pub fn scaling_matrix<const N: usize>(means: &[f64], deviation: f64) -> SMatrix<f64, N, N> {
    let mut matrix = SMatrix::from_diagonal_element(deviation);
    matrix[(0, 0)] = 1.0;
    (1..).zip(means).for_each(|(k, &mean)| matrix[(k, 0)] = mean);
    matrix
}

/// `C diag(a²) Cᵀ` for the rows of `C` and the `roots` as they are stored. Unused fields get a one.
pub fn gram<const N: usize>(moments: &[Vec<f64>], roots: &[f32]) -> SMatrix<f64, N, N> {
    let mut gram = SMatrix::zeros();
    for (i, &root) in roots.iter().enumerate() {
        let entry = |k: usize, _| moments.get(k).map_or(0.0, |row| row[i] * f64::from(root));
        let column = SVector::<f64, N>::from_fn(entry);
        gram += column * column.transpose();
    }
    (moments.len()..N).for_each(|unused| gram[(unused, unused)] = 1.0);
    gram
}

/// `X` in the collision `g ← a Cᵀ X m + keep·g`, unless the `term` is too large to solve for.
/// It is formed from the `gram` matrix of the rounded roots, so that their rounding cannot raise the energy.
pub fn weighted_matrix<const N: usize>(
    gram: &SMatrix<f64, N, N>,
    scaling: &SMatrix<f64, N, N>,
    term: &SMatrix<f64, N, N>,
    keep: f64,
) -> Option<SMatrix<f64, N, N>> {
    let solved = (gram + scaling * term * scaling.transpose() * 0.5).try_inverse()? * 2.0;
    Some(if keep == -1.0 { solved } else { solved - gram.try_inverse()? * (1.0 + keep) })
}
