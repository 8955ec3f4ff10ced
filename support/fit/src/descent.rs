//! The Levenberg–Marquardt method, along the conditions and within the symmetries.

use nalgebra::{DMatrix, DVector};

use crate::conditions::Conditions;
use crate::objective::Objective;
use crate::symmetry::Group;
use crate::vectors::{dot, extended, subtract};
use crate::warp::Warp;
use crate::waves::WARP;

/// It ends once a step gains less than this share of the error.
const STALLED: f64 = 1e-3;
/// The way back to the conditions after a step may take so many rounds. A step that needs more was too long.
const ROUNDS_BACK: usize = 12;

const FIRST_DAMPING: f64 = 10.0;

/// A basis that meets the conditions.
#[derive(Clone)]
pub struct Fit {
    /// Its entries, and then the constants of the warp.
    pub unknowns: Vec<f64>,
    /// That of the objective.
    pub error: f64,
    /// What the next step starts with.
    damping: f64,
}

pub struct Descent<'a> {
    pub conditions: Conditions<'a>,
    pub group: &'a Group,
    pub objective: Objective,
    pub sound_speed: f64,
    /// If not, the warp stays as it is.
    pub is_corrected: bool,
}

impl Descent<'_> {
    /// The fit nearest to `unknowns`, if so many `rounds` find one.
    pub fn nearest(&self, mut unknowns: Vec<f64>, rounds: usize) -> Option<Fit> {
        let warp: [f64; WARP] = unknowns.split_off(unknowns.len() - WARP).try_into().ok()?;
        Warp::fitted(warp, self.sound_speed * self.sound_speed).is_mild().then_some(())?;
        self.group.average(&mut unknowns);
        let unknowns = [self.conditions.project(unknowns, rounds)?, warp.into()].concat();
        let error = self.objective.error(&unknowns);
        error.is_finite().then_some(Fit { unknowns, error, damping: FIRST_DAMPING })
    }

    /// Orthonormal vectors that span the directions in which `unknowns` are free to move.
    fn free_directions(&self, unknowns: &[f64]) -> Vec<Vec<f64>> {
        let entries = unknowns.len() - WARP;
        let unit = |index: usize, length: usize| {
            (0..length).map(|other| f64::from(other == index)).collect::<Vec<_>>()
        };
        let symmetric = |index: usize| {
            let mut vector = unit(index, entries);
            self.group.average(&mut vector);
            vector
        };
        let normals = self.conditions.normals(&unknowns[..entries]);
        let bound = normals.len();
        let mut free = extended(normals, (0..entries).map(symmetric)).split_off(bound);
        free.iter_mut().for_each(|vector| vector.extend([0.0; WARP]));
        free.extend(
            (entries..unknowns.len())
                .filter(|_| self.is_corrected)
                .map(|index| unit(index, unknowns.len())),
        );
        free
    }

    /// A better fit than `fit`, if one step finds one.
    fn step(&self, fit: &Fit) -> Option<Fit> {
        let (free, count) = (self.free_directions(&fit.unknowns), fit.unknowns.len());
        free.first()?;
        let lower = self.objective.linearised(&fit.unknowns);
        let column = |b: usize| (1..=count).map(|a| lower[a.max(b)][a.min(b)]).collect::<Vec<_>>();
        let (gradient, columns) = (column(0), (1..=count).map(column).collect::<Vec<_>>());
        let images: Vec<Vec<f64>> = free
            .iter()
            .map(|vector| columns.iter().map(|column| dot(column, vector)).collect())
            .collect();
        let matrix = DMatrix::from_fn(free.len(), free.len(), |a, b| dot(&free[a], &images[b]));
        let slope = DVector::from_fn(free.len(), |a, _| dot(&free[a], &gradient));
        let attempt = |damping: f64| {
            let damped =
                matrix.map_with_location(|a, b, entry| entry + f64::from(a == b) * damping);
            let (step, mut unknowns) = (damped.cholesky()?.solve(&slope), fit.unknowns.clone());
            free.iter()
                .zip(&step)
                .for_each(|(vector, length)| subtract(&mut unknowns, *length, vector));
            let next = self.nearest(unknowns, ROUNDS_BACK).filter(|next| next.error < fit.error)?;
            Some(Fit { damping: damping / 5.0, ..next })
        };
        std::iter::successors(Some(fit.damping), |damping| Some(4.0 * damping))
            .take(16)
            .find_map(attempt)
    }

    /// `fit` after at most so many `steps`.
    pub fn improve(&self, mut fit: Fit, steps: usize) -> Fit {
        for _ in 0..steps {
            let Some(next) = self.step(&fit) else { break };
            let has_stalled =
                next.error > (1.0 - STALLED) * fit.error && next.damping > 0.3 * fit.damping;
            fit = next;
            if has_stalled {
                break;
            }
        }
        fit
    }
}
