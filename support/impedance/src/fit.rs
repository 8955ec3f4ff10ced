//! Fits passive branches to what a material asks for.
//!
//! Branches are added one at a time, each the best of a dictionary. After each, Levenberg and Marquardt's
//! method moves all of them. It works on logarithms, so no number can become negative.

use nalgebra::{ComplexField, DMatrix, DVector};

use crate::branch::{Branch, admittance};
use crate::material::Wanted;
use crate::{Complex, absorption};

/// The fit ends at this error of an admittance or of an absorption coefficient, or with this many branches.
const AIMS: [f64; 2] = [0.004, 0.02];
const MOST: usize = 10;
/// One more branch must lower the sum of squares to this share.
const WORTHWHILE: f64 = 0.85;
const ITERATIONS: usize = 60;
/// Errors are relative, down to an admittance or an absorption coefficient of these sizes.
const FLOORS: [f64; 2] = [0.003, 0.05];
/// The weight that keeps the free phase of an absorption coefficient small.
const PHASE: f64 = 0.02;

/// What is wanted at one frequency.
#[derive(Clone, Copy, Debug)]
pub struct Sample {
    pub omega: f64,
    pub wanted: Wanted,
    /// One within the band, and less outside.
    pub weight: f64,
}

impl Sample {
    /// The two parts of the error of the admittance `y`. For a soft wall it is that of the reflection coefficient.
    fn residual(&self, y: Complex) -> Complex {
        self.weight
            * match self.wanted {
                Wanted::Admittance(wanted) => {
                    let size = wanted.modulus();
                    (y - wanted) / ((size + FLOORS[0]) * size.max(1.0))
                }
                Wanted::Absorption(wanted) => Complex::new(
                    (absorption::of_admittance(y) - wanted) / (wanted + FLOORS[1]),
                    PHASE * y.im,
                ),
            }
    }

    /// What the residual at `y` changes by, for a small change of `y`.
    fn slope(&self, y: Complex) -> impl Fn(Complex) -> Complex + use<> {
        let step = 1e-7 * (y.modulus() + FLOORS[0]);
        let [real, imaginary] = [Complex::new(step, 0.0), Complex::new(0.0, step)]
            .map(|change| (self.residual(y + change) - self.residual(y)) / step);
        move |change| real * change.re + imaginary * change.im
    }

    /// The size of the error that `branches` have here, as a share.
    pub fn error(&self, branches: &[Branch]) -> f64 {
        let residual = self.residual(admittance(branches, self.omega)) / self.weight;
        if let Wanted::Absorption(_) = self.wanted { residual.re.abs() } else { residual.modulus() }
    }
}

fn cost(samples: &[Sample], branches: &[Branch]) -> f64 {
    samples
        .iter()
        .map(|sample| sample.residual(admittance(branches, sample.omega)).norm_sqr())
        .sum()
}

/// `branches`, moved to fit `samples` better. A number that is zero stays so.
pub fn refined(samples: &[Sample], mut branches: Vec<Branch>) -> Vec<Branch> {
    let (mut least, mut damping, unknowns) = (cost(samples, &branches), 1e-2, 3 * branches.len());
    for _ in 0..ITERATIONS {
        let (mut matrix, mut right) =
            (DMatrix::<f64>::zeros(unknowns, unknowns), DVector::zeros(unknowns));
        for sample in samples {
            let y = admittance(&branches, sample.omega);
            let (residual, slope) = (sample.residual(y), sample.slope(y));
            let of_branch = |branch: &Branch| {
                let y = branch.admittance(sample.omega);
                branch.parts(sample.omega).map(|part| slope(-y * y * part))
            };
            let row: Vec<Complex> = branches.iter().flat_map(of_branch).collect();
            for (i, a) in row.iter().enumerate() {
                right[i] -= (a.conj() * residual).re;
                row.iter().enumerate().for_each(|(j, b)| matrix[(j, i)] += (a.conj() * b).re);
            }
        }
        let before = least;
        while least == before && damping < 1e6 {
            let damped = &matrix + DMatrix::identity(unknowns, unknowns) * damping;
            let step = damped.cholesky().map_or(&right * 0.0, |factors| factors.solve(&right));
            let moved = |(branch, step): (&Branch, &[f64; 3])| {
                branch.scaled(step.map(|step| step.clamp(-2.0, 2.0).exp()))
            };
            let tried: Vec<_> =
                branches.iter().zip(step.as_slice().as_chunks().0).map(moved).collect();
            match cost(samples, &tried) {
                found if found < least => {
                    (branches, least, damping) = (tried, found, (0.2 * damping).max(1e-9))
                }
                _ => damping *= 4.0,
            }
        }
        if least >= 0.9995 * before {
            break;
        }
    }
    branches
}

/// Branches of every kind, with their corners or resonances spread over the `samples`.
fn dictionary(samples: &[Sample]) -> Vec<Branch> {
    let mut all = vec![Branch { resistance: 1.0, ..Branch::default() }];
    let ends = [samples[0].omega / 8.0, samples[samples.len() - 1].omega * 8.0];
    for omega in samples.iter().step_by(2).map(|sample| sample.omega).chain(ends) {
        let kinds = [
            [1.0, 0.0],
            [0.0, 1.0],
            [0.3, 0.3],
            [1.0, 1.0],
            [3.0, 3.0],
            [10.0, 10.0],
            [40.0, 40.0],
        ];
        all.extend(kinds.map(|[mass, stiffness]| Branch {
            mass: mass / omega,
            resistance: 1.0,
            stiffness: stiffness * omega,
        }));
    }
    all
}

/// The branches of the dictionary that promise to add most to `branches`, each at its best strength.
fn candidates(samples: &[Sample], branches: &[Branch]) -> Vec<Branch> {
    let present = |sample: &Sample| {
        let y = admittance(branches, sample.omega);
        (sample.omega, sample.residual(y), sample.slope(y))
    };
    let present: Vec<_> = samples.iter().map(present).collect();
    let mut rated: Vec<(f64, Branch)> = Vec::new();
    for branch in dictionary(samples) {
        let (mut along, mut square) = (0.0, 0.0);
        for (omega, residual, slope) in &present {
            let change = slope(branch.admittance(*omega));
            (along, square) = (along - (change.conj() * residual).re, square + change.norm_sqr());
        }
        rated.extend(
            (along > 0.0).then(|| (along * along / square, branch.scaled([square / along; 3]))),
        );
    }
    rated.sort_by(|a, b| b.0.total_cmp(&a.0));
    // The runners-up are mostly the best one's neighbours, so those after it come from further down.
    [0, 6, 40].iter().filter_map(|&rank| Some(rated.get(rank)?.1)).collect()
}

/// As few branches as fit `samples`, whose frequencies rise.
pub fn fit(samples: &[Sample]) -> Vec<Branch> {
    let (mut branches, mut tried) = (Vec::new(), Vec::new());
    let is_good = |branches: &[Branch]| {
        samples.iter().all(|sample| {
            sample.weight * sample.error(branches)
                < AIMS[usize::from(matches!(sample.wanted, Wanted::Absorption(_)))]
        })
    };
    // One branch that gains little may open the way for the next.
    while tried.len() < MOST.min(branches.len() + 2) && !is_good(&branches) {
        let with = |branch| refined(samples, [&tried[..], &[branch]].concat());
        let all = candidates(samples, &tried).into_iter().map(with);
        let Some(best) = all.min_by(|a, b| cost(samples, a).total_cmp(&cost(samples, b))) else {
            break;
        };
        tried = best;
        if cost(samples, &tried) < WORTHWHILE * cost(samples, &branches) {
            branches.clone_from(&tried);
        }
    }
    branches
}

#[cfg(test)]
mod tests {
    use super::*;

    fn samples(wanted: impl Fn(f64) -> Wanted) -> Vec<Sample> {
        let omegas = (0..96).map(|k| 0.01 * 1.045f64.powi(k));
        omegas.map(|omega| Sample { omega, wanted: wanted(omega), weight: 1.0 }).collect()
    }

    #[test]
    fn random_branches_are_found_again_and_stay_passive() {
        let mut random = fastrand::Rng::with_seed(30);
        for _ in 0..12 {
            let mut branch = |_| {
                let [omega, quality, resistance] = [(0.02, 20.0), (0.3, 15.0), (0.5, 30.0)]
                    .map(|(least, span): (f64, f64)| least * span.powf(random.f64()));
                Branch { mass: quality / omega, resistance: 1.0, stiffness: quality * omega }
                    .scaled([resistance; 3])
            };
            let given = [0, 1].map(&mut branch);
            let samples = samples(|omega| Wanted::Admittance(admittance(&given, omega)));
            let found = fit(&samples);
            assert!(
                samples.iter().all(|sample| sample.error(&found) < 0.01),
                "{given:?}: {found:?}"
            );
            assert!(
                found
                    .iter()
                    .all(|branch| branch.mass.min(branch.resistance).min(branch.stiffness) >= 0.0)
            );
        }
    }

    #[test]
    fn an_absorption_that_rises_is_met_with_some_phase() {
        let samples =
            samples(|omega| Wanted::Absorption(0.1 + 0.7 * omega * omega / (0.01 + omega * omega)));
        let found = fit(&samples);
        assert!(samples.iter().all(|sample| sample.error(&found) < 0.03), "{found:?}");
    }
}
