//! The profile that sends back the least of some waves, by the Levenberg–Marquardt method in the logarithms of its numbers.

use nalgebra::{Matrix6, Vector6};
use rayon::prelude::*;

use crate::face::Face;
use crate::profile::Profile;
use crate::wave::Wave;

const ROUNDS: usize = 8;
/// The echo that a change of a number by a factor of `e` must save. It keeps a profile good for waves that the case did not foresee.
const PULL: f64 = 1.5e-4;
/// `n` is at least this for waves with the second wavenumber or more, and is free below the first.
const SMOOTH: f64 = 2.0;
const LONG: f64 = 0.02;
const SHORT: f64 = 0.06;
const STEP: f64 = 1e-4;
/// The logarithms are rounded to so many steps in a unit, so that the rounding of a case that is turned does not change them.
const STEPS: f64 = 128.0;

/// The waves that one face meets, each with its share of the pressure.
pub struct Incident<'a> {
    pub face: &'a Face,
    pub waves: Vec<(Wave<'a>, f64)>,
}

/// The logarithms of the limits on each number. Where two layers meet, a sharp onset would squeeze short waves to the size of a
/// cell before they are damped, and they would come back as noise. No single face shows that, so it limits `n`.
fn limits(faces: &[Incident]) -> [[f64; 2]; 6] {
    let of_face = |face: &Incident| {
        face.waves.iter().map(|(wave, share)| (share * wave.wavenumber).powi(2)).sum::<f64>()
    };
    let shortness = (faces.iter().map(of_face).fold(0.0, f64::max).sqrt() - LONG) / (SHORT - LONG);
    let mut limits = Profile::LIMITS;
    limits[1][0] += (SMOOTH - limits[1][0]) * shortness.clamp(0.0, 1.0);
    limits.map(|ends| ends.map(libm::log))
}

fn profile(logarithms: &Vector6<f64>) -> Profile {
    Profile(logarithms.map(libm::exp).into())
}

/// For each face, the echo of each wave times its share.
fn echoes(faces: &[Incident], profile: Profile, width: usize) -> Vec<Vec<f64>> {
    let of_face = |Incident { face, waves }: &Incident| {
        let layer = face.layer(profile, width);
        waves.par_iter().map(|(wave, share)| share * wave.echo(&layer)).collect()
    };
    faces.par_iter().map(of_face).collect()
}

fn square(values: &[f64]) -> f64 {
    values.iter().map(|value| value * value).sum()
}

/// The best profile for layers of this `width` on all `faces`, and the echo of the worst face with it.
pub fn fit(faces: &[Incident], width: usize) -> (Profile, f64) {
    let residuals = |at: &Vector6<f64>| echoes(faces, profile(at), width).concat();
    let limits = limits(faces);
    let within =
        |at: Vector6<f64>| Vector6::from_fn(|k, _| at[k].clamp(limits[k][0], limits[k][1]));
    let starts = Profile::STARTS.map(|start| within(start.0.map(libm::log).into()));
    let tried = starts.map(|start| (start, residuals(&start)));
    let (start, mut found) =
        tried.into_iter().min_by(|a, b| square(&a.1).total_cmp(&square(&b.1))).unwrap_or_default();
    let pull = PULL * PULL * faces.len() as f64;
    let cost =
        |at: &Vector6<f64>, found: &[f64]| square(found) + pull * (at - start).norm_squared();
    let (mut at, mut damping) = (start, 0.1);
    for _ in 0..ROUNDS {
        let moved: Vec<_> = (0..6).map(|k| residuals(&(at + Vector6::ith(k, STEP)))).collect();
        let (mut matrix, mut gradient) = (Matrix6::identity() * pull, (at - start) * pull);
        for (wave, residual) in found.iter().enumerate() {
            let slopes = Vector6::from_fn(|k, _| (moved[k][wave] - residual) / STEP);
            (matrix, gradient) =
                (matrix + slopes * slopes.transpose(), gradient + slopes * *residual);
        }
        // A number that is pushed against its limit stays there.
        for k in (0..6).filter(|&k| at[k] == limits[k][usize::from(gradient[k] < 0.0)]) {
            matrix[(k, k)] *= 1e9;
        }
        let before = cost(&at, &found);
        for _ in 0..5 {
            let damped = matrix + Matrix6::identity() * (damping * before);
            let step =
                damped.cholesky().map_or(Vector6::zeros(), |factors| factors.solve(&gradient));
            let next = within(at - step);
            let there = residuals(&next);
            if cost(&next, &there) < before {
                (at, found, damping) = (next, there, 0.3 * damping);
                break;
            }
            damping *= 6.0;
        }
        if cost(&at, &found) > 0.97 * before {
            break;
        }
    }
    let best = profile(&at.map(|logarithm| (logarithm * STEPS).round() / STEPS));
    (
        best,
        echoes(faces, best, width).iter().map(|of_face| square(of_face)).fold(0.0, f64::max).sqrt(),
    )
}
