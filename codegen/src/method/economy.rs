//! Which lattice and sound speed reach an error with the least work, once the time dispersion is
//! removed. Each is judged by a Gaussian pulse, over all the wavenumbers that it holds.

use stablb_fit::warp::Warp;
use stablb_lattice::Lattice;
use stablb_number::Number;

use super::dispersion::Branch;
use super::model::on_lattice;
use super::problem::Problem;
use super::waves::directions;
use super::weights::accurate::{Goal, sketch};
use super::weights::paper::Verdict;

/// The pulse travels this many half-widths, and may then be wrong by this share.
const DISTANCE: f64 = 10.0;
const ERROR: f64 = 0.01;
/// Sound speeds are tried in hundredths, so that they need no square root in exact arithmetic.
const SPEEDS: [i64; 7] = [50, 54, 58, 62, 66, 70, 74];
const WAVENUMBERS: usize = 24;
const SPACING: f64 = 0.06;

/// A lattice with a sound speed in hundredths, unless the problem settles that, and what it costs.
#[derive(Clone)]
pub struct Candidate {
    lattice: Lattice,
    speed: Option<i64>,
    work: f64,
}

impl Candidate {
    /// `problem` with this lattice and this sound speed.
    pub fn for_problem<T: Number>(&self, problem: &Problem<T>) -> Problem<T> {
        with(problem, &self.lattice, self.speed)
    }
}

fn with<T: Number>(problem: &Problem<T>, lattice: &Lattice, speed: Option<i64>) -> Problem<T> {
    let cs2 = speed.map(|speed| T::integer(speed * speed) / &T::integer(10_000));
    Problem { lattice: Some(lattice.clone()), cs2: cs2.or(problem.cs2.clone()), ..problem.clone() }
}

/// The cheapest of `lattices` for `problem`, with the cheapest sound speed, unless none has weights.
/// Where vortices can be held to `goal`, only such choices count.
pub fn cheapest(problem: &Problem<f64>, lattices: &[Lattice], goal: Goal) -> Option<Candidate> {
    let search = |goal: Goal| {
        let candidate = |lattice: &Lattice, speed| {
            Some(Candidate {
                lattice: lattice.clone(),
                speed,
                work: work(&with(problem, lattice, speed), goal)?,
            })
        };
        let least =
            |all: &mut dyn Iterator<Item = Candidate>| all.min_by(|a, b| a.work.total_cmp(&b.work));
        let of_lattice = |lattice: &Lattice| {
            if problem.cs2.is_some() || problem.tunes(lattice) {
                return candidate(lattice, None);
            }
            let coarse =
                least(&mut SPEEDS.iter().filter_map(|&speed| candidate(lattice, Some(speed))));
            [2, 1].iter().fold(coarse, |best, step| {
                let speed = best.as_ref()?.speed?;
                let near = [speed - step, speed + step]
                    .into_iter()
                    .filter(|speed| (SPEEDS[0]..=SPEEDS[6]).contains(speed));
                least(
                    &mut best
                        .into_iter()
                        .chain(near.filter_map(|speed| candidate(lattice, Some(speed)))),
                )
            })
        };
        // At rest, the smallest lattice leaves no error of second order already.
        least(
            &mut lattices
                .iter()
                .take(if problem.moving_axes() == 0 { 1 } else { usize::MAX })
                .filter_map(of_lattice),
        )
    };
    search(goal).or_else(|| search(Goal::Corrected { vortices: None }))
}

/// The cost of a cell times the cells times the steps that the pulse needs, up to a common factor.
fn work(problem: &Problem<f64>, goal: Goal) -> Option<f64> {
    let attempt = problem.attempt(problem.lattice.as_ref()?).ok()?;
    let Verdict::Weights(paper) = &attempt.verdict else { return None };
    let (lattice, cs2) = (&attempt.lattice, attempt.model.cs2);
    let (weights, alpha) = sketch(paper, &attempt.conditions, &attempt.model, lattice, goal)?;
    let (moments, warp) = (on_lattice(&attempt.model.conserved, lattice), Warp::new(alpha, cs2));
    let wavenumber = |index: usize| (index as f64 + 0.5) * SPACING;
    let along = |direction| {
        let branch = Branch::new(&moments, &weights, lattice, direction)?;
        Some(
            (0..WAVENUMBERS)
                .map(|index| branch.error(wavenumber(index), Some(warp)))
                .collect::<Vec<_>>(),
        )
    };
    let errors: Vec<_> = directions(lattice.dimension, 20 * lattice.dimension)
        .into_iter()
        .map(along)
        .collect::<Option<_>>()?;
    let is_accurate = |half_width: f64| {
        let power = |index: usize| {
            let k = wavenumber(index);
            k.powi(lattice.dimension as i32 - 1)
                * libm::exp(-(k * half_width).powi(2) / (2.0 * std::f64::consts::LN_2))
        };
        let powers: Vec<f64> = (0..WAVENUMBERS).map(power).collect();
        let steps = DISTANCE * half_width / cs2.sqrt();
        let square = |errors: &Option<(f64, f64)>| {
            errors.map_or(2.0, |(error, gain)| {
                ((error * steps).powi(2) + (1.0 - gain).powi(2)).min(2.0)
            })
        };
        let allowed = ERROR * ERROR * powers.iter().sum::<f64>();
        errors.iter().all(|along| {
            along.iter().zip(&powers).map(|(errors, power)| power * square(errors)).sum::<f64>()
                <= allowed
        })
    };
    let (mut low, mut high) = (2.0, 40.0);
    for _ in 0..16 {
        let middle = 0.5 * (low + high);
        *(if is_accurate(middle) { &mut high } else { &mut low }) = middle;
    }
    // Larger lattices also fit the caches worse: in the stepper, a cell costs about this.
    let cost = lattice.q() as f64 * (lattice.q() as f64).sqrt();
    Some(cost * high.powi(lattice.dimension as i32 + 1) / cs2.sqrt())
}
