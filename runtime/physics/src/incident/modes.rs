//! The plane waves that a scheme without viscosity carries in one direction.
//!
//! For the fields `w exp(iθn − ik·x)`, let `t = tan((θ − k·c)/2)` for each velocity. The populations are then
//! `(1 − it) V w` as they arrive and `(1 + it) V w` as they leave, and a step keeps that form if `Vᵀ diag(t) V w = 0`.

use std::f64::consts::PI;

use nalgebra::{DMatrix, DVector};
use rustfft::num_complex::Complex64;

/// A wave counts as sound while its group velocity is within these factors of the true one, and its wavenumber below this.
pub const SPEEDS: [f64; 2] = [0.6, 1.3];
const SHORTEST: f64 = 2.0;

/// One wave, whose first field is one.
pub struct Mode {
    /// In radians a step.
    pub theta: f64,
    pub group_velocity: f64,
    pub arriving: Vec<Complex64>,
}

/// The wave with this `wavenumber` near the frequency `theta`, by Newton's method. `along` has each velocity's part along its direction.
fn mode(
    basis: &DMatrix<f64>,
    along: &DVector<f64>,
    wavenumber: f64,
    mut theta: f64,
) -> Option<Mode> {
    let others = basis.ncols() - 1;
    for _ in 0..20 {
        let angles = along.map(|part| theta - wavenumber * part);
        (angles.amax() < 0.97 * PI).then_some(())?;
        let tangents = angles.map(|angle| libm::tan(0.5 * angle));
        let entry =
            |a: usize, b: usize| basis.column(a).component_mul(&tangents).dot(&basis.column(b));
        // The other fields follow from the first, which leaves one equation for the frequency.
        let rest = DMatrix::from_fn(others, others, |a, b| entry(a + 1, b + 1)).try_inverse()?
            * DVector::from_fn(others, |a, _| -entry(a + 1, 0));
        let shares = basis * rest.insert_row(0, 1.0);
        let squares = shares.component_mul(&shares);
        let slopes =
            squares.zip_map(&tangents, |square, tangent| 0.5 * square * (1.0 + tangent * tangent));
        let change = squares.dot(&tangents) / slopes.sum();
        if change.abs() < 1e-13 * wavenumber {
            let arriving = shares
                .iter()
                .zip(&tangents)
                .map(|(share, tangent)| Complex64::new(*share, -share * tangent));
            return Some(Mode {
                theta,
                group_velocity: slopes.dot(along) / slopes.sum(),
                arriving: arriving.collect(),
            });
        }
        theta -= change;
    }
    None
}

/// Those at the multiples of the wavenumber `spacing`, from zero on, for as long as they are sound of this `speed`.
pub fn sound(basis: &DMatrix<f64>, along: &DVector<f64>, speed: f64, spacing: f64) -> Vec<Mode> {
    const LONGEST: f64 = 1e-7;
    let longest =
        mode(basis, along, LONGEST, LONGEST * speed).map(|mode| Mode { theta: 0.0, ..mode });
    let mut wavenumber = 0.0;
    let next = |last: &Mode| {
        wavenumber += spacing;
        let found = mode(basis, along, wavenumber, last.theta + spacing * last.group_velocity)?;
        (wavenumber < SHORTEST && (SPEEDS[0]..SPEEDS[1]).contains(&(found.group_velocity / speed)))
            .then_some(found)
    };
    std::iter::successors(longest, next).collect()
}
