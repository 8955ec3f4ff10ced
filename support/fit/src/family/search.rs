//! The search over sound speeds and starts for a family.

use super::Family;
use super::descent::Descent;
use super::polynomial::Terms;
use super::wanted::Wanted;
use crate::search;
use crate::symmetry::Group;
use crate::warp::SLOWEST_SOUND;
use crate::waves::WARP;

/// The fastest sound that is tried in cells a step: at rest, and downstream as a share of what the lattice can carry.
const FASTEST: f64 = 0.68;
const OF_THE_LIMIT: f64 = 0.84;
/// If no family is found, the next speed is this share of the last. So many are tried at most.
const SLOWER: f64 = 0.88;
const SPEEDS: usize = 6;
const DEGREE: usize = 3;
/// The steps of descent. In three dimensions they take most of a run's set-up.
const STEPS: [usize; 3] = [40, 40, 16];
/// A fit may be good only at its nodes. So it is judged at so many other states, and must have a basis at so many.
const JUDGED: usize = 24;
const TRIED: usize = 150;

/// What was found.
pub struct Found {
    pub family: Family,
    /// If it was chosen, it is a whole number of thousandths.
    pub sound_speed: f64,
    pub warp: [f64; WARP],
    /// About that of a pulse at the end of the band.
    pub error: f64,
}

/// The sound speeds of the reference to try, fastest first.
fn speeds(wanted: &Wanted) -> Vec<f64> {
    let [_, fastest] = wanted.range.ends[0];
    let limits = wanted.range.ends[1..]
        .iter()
        .enumerate()
        .map(|(axis, [low, high])| wanted.lattice.reach(axis) as f64 / (fastest + high.max(-low)));
    let limit = limits.fold(f64::MAX, f64::min);
    let slowest = if wanted.purpose.is_corrected { SLOWEST_SOUND } else { 1e-3 };
    let first = (FASTEST / fastest).min(OF_THE_LIMIT * limit);
    let all = std::iter::successors(Some(first), |speed| Some(SLOWER * speed));
    let all: Vec<f64> = match wanted.sound_speed {
        Some(speed) => vec![speed],
        None => all.take(SPEEDS).map(|speed| (1e3 * speed).floor() / 1e3).collect(),
    };
    all.into_iter().filter(|speed| (slowest..=limit).contains(speed)).collect()
}

/// The best family at one `speed`.
fn fit(wanted: &Wanted, group: &Group, speed: f64) -> Option<Found> {
    let Wanted { lattice, range, purpose, .. } = *wanted;
    let (middle, terms) = (range.middle(), Terms::new(range, DEGREE));
    let mach: Vec<f64> = middle[1..].iter().map(|part| part / middle[0]).collect();
    let mut starts = search::Wanted { lattice, mach: &mach, sound_speed: None, purpose }
        .rough_fits(group, speed * middle[0]);
    starts.dedup_by(|a, b| a.error < 1.01 * b.error);

    let mut nodes = range.spread(4 + 2 * terms.count() + TRIED);
    let others = nodes.split_off(nodes.len() - TRIED);
    let descent =
        Descent::new(wanted, (group, &terms), speed, [nodes, range.along_axes()].concat())?;
    let judge = Descent::new(wanted, (group, &terms), speed, others[..JUDGED].into())?;
    let tried = [others, range.corners()].concat();
    let found = starts.iter().filter_map(|start| {
        let fit = descent.improve(descent.start(&start.unknowns)?, STEPS[range.dimension() - 1]);
        let (error, mut coefficients) =
            (fit.error.max(judge.judged(fit.unknowns.clone())?.error), fit.unknowns);
        let warp = coefficients.split_off(coefficients.len() - WARP).try_into().ok()?;
        let family = Family { range: range.clone(), terms: terms.clone(), coefficients };
        let is_whole = tried.iter().all(|state| family.basis(lattice, speed, state).is_some());
        is_whole.then_some(Found { family, sound_speed: speed, warp, error })
    });
    found.min_by(|a, b| a.error.total_cmp(&b.error))
}

/// The family at the fastest speed that has one. That there is none proves nothing.
pub fn search(wanted: &Wanted) -> Option<Found> {
    let group = wanted.range.group(wanted.lattice);
    speeds(wanted).into_iter().find_map(|speed| fit(wanted, &group, speed))
}
