//! The search for the smallest lattice that is accurate enough.

use std::cell::Cell;

use nalgebra::DMatrix;
use stablb_lattice::{CUSTOM, Lattice, hash};

use super::bfgs::Descent;
use super::cost::{Cost, State};
use super::family::Family;
use super::pattern::{Candidate, Pattern};
use super::pulse::{FINE, Pulse, Sampling, speeds};
use super::wanted::{Found, Mirror, Wanted};
use crate::conditions::Conditions;
use crate::objective::USUAL_BETA;
use crate::warp::Warp;
use crate::waves::WARP;

/// For each dimension: the lattices that are tried as they are, the one that is tried several times over, and the one that always works.
const LADDERS: [(&[&str], &str, &str); 3] = [
    (&["D1Q3", "D1Q5"], "D1Q3", "D1Q3"),
    (&["D2Q9", "D2Q13", "D2Q25"], "D2Q9", "D2Q9"),
    (&["D3Q15", "D3Q19", "D3Q27", "D3Q33", "D3Q45"], "D3Q19", "D3Q15"),
];
/// The speeds of the fastest wave in cells a step, and the number of the one that the search starts at.
const SPEEDS: [f64; 7] = [0.7, 0.65, 0.6, 0.55, 0.5, 0.4, 0.3];
const FIRST_SPEED: usize = 4;
/// The products that the starts on one lattice may take, and all lattices but the last together. A processor does two in a nanosecond.
const WORK: [usize; 2] = [900_000_000, 10_000_000_000];
/// After a third of that work, and at its end, a lattice is given up if its error is still so many times what is wanted.
const TOO_FAR: [f64; 2] = [3.0, 1.6];
/// The most starts on one lattice, of which one in so many is a new one. The others shake the best so far.
const STARTS: usize = 60;
const NEW_STARTS: usize = 3;
/// The calls of the cost for a start, and for the last fit.
const CALLS: [usize; 2] = [120, 900];
/// The directions and wavenumbers by which starts are told apart.
const ROUGH: (usize, &[f64]) = (24, &[1.5, 2.9]);
/// It keeps a term that the states hardly tell from the others near zero.
const RIDGE: f64 = 1e-2;
/// A basis with more entries takes too long to fit without its mirrors.
const MOST_FREED: usize = 250;
/// A start with larger residuals than this is not worth a fit.
const HOPELESS: f64 = 0.03;

/// A basis on its way.
#[derive(Clone)]
struct Draft {
    pattern: Pattern,
    unknowns: Vec<f64>,
    speed: f64,
    /// The root of its cost.
    error: f64,
}

/// The search on one lattice.
struct Search<'a> {
    wanted: &'a Wanted<'a>,
    /// For each state, the speed of its slowest wave.
    slowest: &'a [f64],
    candidate: &'a Candidate,
    mirrors: Vec<Mirror>,
    spent: &'a Cell<usize>,
    /// The error that is worth finishing.
    aim: f64,
}

fn scaled(fluxes: &[DMatrix<f64>], speed: f64) -> Vec<DMatrix<f64>> {
    fluxes.iter().map(|flux| flux * speed).collect()
}

/// A number between −1 and 1 that looks random, and is the same on every machine.
fn noise(number: u64) -> f64 {
    let bits = hash(number.to_le_bytes())
        .wrapping_mul(0x9e37_79b9_7f4a_7c15)
        .rotate_left(29)
        .wrapping_mul(0xbf58_476d_1ce4_e5b9);
    (bits >> 11) as f64 / (1u64 << 52) as f64 - 1.0
}

impl Wanted<'_> {
    /// The most by which a pulse at the end of the band may be wrong. That is judged over all fields, and among many the weakest fares worse.
    fn enough(&self) -> f64 {
        if self.fields() > 6 { 0.006 } else { 0.008 }
    }

    fn fields(&self) -> usize {
        self.states[0][0].nrows()
    }

    /// `lattice` so many `times` for each block. Blocks share no population: nothing relates their units, so the error of one might swamp another.
    fn repeated(&self, lattice: &Lattice, times: usize) -> Candidate {
        let (mut velocities, mut fields) = (Vec::new(), Vec::new());
        for block in self.blocks {
            let moves = self.states.iter().flatten().any(|flux| {
                block.iter().any(|&field| flux.row(field).iter().any(|&entry| entry != 0.0))
            });
            for _ in 0..times.min(block.len()) {
                velocities.extend(&lattice.velocities[..if moves { lattice.q() } else { 1 }]);
            }
            fields.resize(velocities.len(), block.clone());
        }
        let name = if velocities.len() == lattice.q() { &lattice.name } else { CUSTOM };
        Candidate { lattice: Lattice { name: name.into(), velocities, ..*lattice }, fields }
    }

    /// The lattices to try, smallest first. The last has a population of each velocity for each field, and always works.
    fn candidates(&self) -> Vec<Candidate> {
        let whole = |lattice: &Lattice| Candidate {
            lattice: lattice.clone(),
            fields: vec![(0..self.fields()).collect(); lattice.q()],
        };
        if !self.lattices.is_empty() {
            return self.lattices.iter().map(whole).collect();
        }
        let (names, repeated, last) = LADDERS[self.states[0].len() - 1];
        let largest = self.blocks.iter().map(Vec::len).max().unwrap_or(1);
        let several = [2, 3, 4, 6]
            .into_iter()
            .filter(|&times| times < largest)
            .map(|times| (repeated, times));
        let all = names.iter().map(|&name| (name, 1)).chain(several).chain([(last, largest)]);
        let mut all: Vec<_> = all
            .filter_map(|(name, times)| Some(self.repeated(&Lattice::builtin(name)?, times)))
            .collect();
        let last = all.split_off(all.len() - 1);
        all.retain(|candidate| candidate.lattice.q() < last[0].lattice.q());
        all.sort_by_key(|candidate| candidate.lattice.q());
        [all, last].concat()
    }

    /// The basis on the first lattice where one is accurate enough, or else the most accurate. That there is none proves nothing.
    pub fn search(&self) -> Option<Found> {
        let slowest: Vec<f64> = self.states.iter().map(|fluxes| speeds(fluxes)[1]).collect();
        let (candidates, spent, mut best) = (self.candidates(), Cell::new(0), None::<Found>);
        for (number, candidate) in candidates.iter().enumerate() {
            let is_last = number + 1 == candidates.len();
            if !is_last && spent.get() > WORK[1] {
                continue;
            }
            let keeps = |mirror: &&Mirror| {
                (0..candidate.lattice.q()).all(|i| mirror.image(&candidate.lattice, i).is_some())
            };
            let [all, needed] = [self.mirrors, &[]].map(|more| {
                Mirror::group(self.fields(), self.walls.iter().chain(more).filter(keeps))
            });
            let takes_any = is_last || !self.lattices.is_empty();
            let search = |mirrors| Search {
                wanted: self,
                slowest: &slowest,
                candidate,
                mirrors,
                spent: &spent,
                aim: if takes_any { 1.0 } else { self.enough() },
            };
            // With fewer mirrors a basis is freer, but takes longer to find. So that goes on from one with all, where there is any.
            let is_freer = needed.len() < all.len();
            let [symmetric, free] = [all, needed].map(search);
            let start = symmetric.first_draft();
            let freed = || match &start {
                Some(start) => Some(free.freed(start)).filter(|_| {
                    start.error < TOO_FAR[1] * free.aim
                        && candidate.lattice.q() * self.fields() <= MOST_FREED
                }),
                None => takes_any.then(|| free.first_draft())?,
            };
            let fits = [&|| symmetric.run(start.clone()?), &|| free.run(is_freer.then(freed)??)]
                as [&dyn Fn() -> Option<Found>; 2];
            for fit in fits {
                best = best.into_iter().chain(fit()).min_by(|a, b| a.error.total_cmp(&b.error));
                if best.as_ref().is_some_and(|best| best.error <= self.enough()) {
                    return best;
                }
            }
        }
        best
    }
}

impl Search<'_> {
    /// The cost of these `states` under a `family`.
    fn cost(
        &self,
        speed: f64,
        (directions, wavenumbers): (usize, &'static [f64]),
        family: Option<&Family>,
    ) -> Cost<'_> {
        let (Wanted { states, purpose, .. }, lattice) = (self.wanted, &self.candidate.lattice);
        let flips: Vec<usize> = self.mirrors.iter().map(|mirror| mirror.flips).collect();
        let sampling = Sampling::new(lattice.dimension, directions, &flips, wavenumbers);
        let state = |(fluxes, slowest): (&Vec<DMatrix<f64>>, &f64)| {
            let conditions = Conditions { lattice, fluxes: scaled(fluxes, speed) };
            State {
                pulse: Pulse::new(
                    lattice,
                    &conditions.fluxes,
                    [speed, speed * slowest],
                    purpose.cells,
                    &sampling,
                ),
                values: family.map_or(vec![1.0], |family| family.values(fluxes)),
                shifts: vec![0.0; conditions.count()],
                conditions,
            }
        };
        let count = if family.is_some() { states.len() } else { 1 };
        Cost {
            states: states.iter().zip(self.slowest).take(count).map(state).collect(),
            purpose: *purpose,
            spent: self.spent,
        }
    }

    /// The best of many starts for the reference, roughly.
    fn best_start(&self, speed: f64) -> Option<Draft> {
        let (cost, until) = (self.cost(speed, ROUGH, None), self.spent.get() + WORK[0]);
        let mut numbers = 0..;
        let mut random = || noise(numbers.next().unwrap_or(0));
        let warp = [-speed * speed / 12.0, USUAL_BETA, 0.05]
            .map(|constant| constant * f64::from(self.wanted.purpose.is_corrected));
        let mut best = None::<Draft>;
        for number in (0..STARTS).take_while(|_| self.spent.get() < until) {
            if until - self.spent.get() < 2 * WORK[0] / 3
                && best.as_ref().is_some_and(|best| best.error > TOO_FAR[0] * self.aim)
            {
                break;
            }
            let (pattern, basis) = match best.clone().filter(|_| number % NEW_STARTS > 0) {
                Some(Draft { mut pattern, unknowns, .. }) => {
                    let mut basis = pattern.expanded(&unknowns);
                    pattern.shake(&mut basis, &mut random);
                    (pattern, basis)
                }
                None => {
                    let mut pattern = Pattern::new(self.candidate, &self.mirrors);
                    let spread = (0.02 + 0.1 * number as f64).min(0.7);
                    let basis = pattern.start(
                        self.candidate,
                        &cost.states[0].conditions.fluxes,
                        &mut random,
                        spread,
                    );
                    (pattern, basis)
                }
            };
            let mut unknowns = [pattern.reduced(&basis), warp.into()].concat();
            let residual = cost.approach(&pattern, &mut unknowns, CALLS[0]);
            let error = if residual < HOPELESS {
                cost.lower(&pattern, &mut unknowns, CALLS[0])
            } else {
                1.0 + residual
            };
            if best.as_ref().is_none_or(|best| error < best.error) {
                best = Some(Draft { pattern, unknowns, speed, error });
            }
        }
        best.filter(|best| best.error < 1.0)
    }

    /// `draft` at another `speed`, or at its own with more care.
    fn moved(&self, draft: &Draft, speed: f64) -> Draft {
        let (cost, mut draft) = (self.cost(speed, ROUGH, None), draft.clone());
        let calls =
            (WORK[0] / 4 / cost.work(draft.unknowns.len())).clamp(CALLS[0] / 4, 3 * CALLS[0]);
        let error = cost.lower(&draft.pattern, &mut draft.unknowns, calls);
        Draft { speed, error, ..draft }
    }

    fn speeds(&self) -> Vec<f64> {
        self.wanted.speed.map_or(SPEEDS.to_vec(), |speed| vec![speed])
    }

    /// The best start at the usual speed, or else at the slowest.
    fn first_draft(&self) -> Option<Draft> {
        let speeds = self.speeds();
        let first = FIRST_SPEED.min(speeds.len() - 1);
        let slowest = speeds[first + 1..].last().filter(|_| self.aim > self.wanted.enough());
        let start = self.best_start(speeds[first]).or_else(|| self.best_start(*slowest?))?;
        Some(if start.error < TOO_FAR[0] * self.aim {
            self.moved(&start, start.speed)
        } else {
            start
        })
    }

    /// A `draft` that has more mirrors, with only those of this search.
    fn freed(&self, draft: &Draft) -> Draft {
        let (mut pattern, mut basis) =
            (Pattern::new(self.candidate, &self.mirrors), draft.pattern.expanded(&draft.unknowns));
        pattern.adopt(&basis);
        // It is at a saddle, which it must be pushed off.
        basis.iter_mut().zip(0..).for_each(|(entry, number)| *entry += 0.02 * noise(number));
        let unknowns =
            [&pattern.reduced(&basis), &draft.unknowns[draft.unknowns.len() - WARP..]].concat();
        Draft { pattern, unknowns, ..*draft }
    }

    /// The best that comes of `start` at any speed.
    fn run(&self, start: Draft) -> Option<Found> {
        (start.error < TOO_FAR[1] * self.aim).then_some(())?;
        let (speeds, start) = (self.speeds(), self.moved(&start, start.speed));
        let mut drafts = vec![start.clone()];
        let (mut faster, slower): (Vec<f64>, Vec<f64>) = speeds
            .iter()
            .filter(|&&speed| speed != start.speed)
            .partition(|&&speed| speed > start.speed);
        faster.reverse();
        for onward in [faster, slower] {
            let mut last = start.clone();
            for speed in onward
                .into_iter()
                .filter(|&speed| speed > start.speed || start.error > self.wanted.enough())
            {
                let next = self.moved(&last, speed);
                // A faster one may be a little worse, and a slower one must be better.
                let pays = next.error
                    < if speed > start.speed { 1.1 * last.error } else { 0.9 * last.error };
                last = next.clone();
                drafts.push(next);
                if !pays {
                    break;
                }
            }
        }
        // The cells times the steps that it needs for some error at second order.
        let work = |draft: &Draft| {
            libm::pow(draft.error, 0.5 * (self.candidate.lattice.dimension + 1) as f64)
                / draft.speed
        };
        drafts.sort_by(|a, b| work(a).total_cmp(&work(b)));
        let mut best = None::<Found>;
        for draft in drafts.into_iter().filter(|draft| draft.error < 1.15 * self.aim).take(2) {
            best = best
                .into_iter()
                .chain(self.finished(draft))
                .min_by(|a, b| a.error.total_cmp(&b.error));
            if best.as_ref().is_some_and(|best| best.error <= self.wanted.enough()) {
                break;
            }
        }
        best
    }

    /// `draft` fitted to all states, unless it then misses the conditions.
    fn finished(&self, Draft { pattern, mut unknowns, speed, .. }: Draft) -> Option<Found> {
        let mut family =
            Some(Family::over(self.wanted.states)).filter(|family| family.terms.count() > 1);
        let (terms, count) =
            (family.as_ref().map_or(1, |family| family.terms.count()), pattern.count());
        let (mut cost, mut descent) =
            (self.cost(speed, if family.is_some() { ROUGH } else { FINE }, None), Descent::new());
        let calls = (2 * WORK[0] / cost.work(unknowns.len())).clamp(CALLS[0], CALLS[1]);
        cost.settle(&pattern, &mut unknowns, &mut descent, calls, 4);
        if family.is_some() {
            // All states start from the reference, with its multipliers and its curvature.
            let mut whole = self.cost(speed, ROUGH, family.as_ref());
            whole
                .states
                .iter_mut()
                .for_each(|state| state.shifts.clone_from(&cost.states[0].shifts));
            let product = |a: usize, b: usize| {
                whole.states.iter().map(|state| state.values[a] * state.values[b]).sum::<f64>()
                    / whole.states.len() as f64
            };
            let shares = DMatrix::from_fn(terms, terms, |a, b| {
                product(a, b) + RIDGE * f64::from(a == b && a > 0)
            })
            .try_inverse()?;
            unknowns.splice(count..count, vec![0.0; (terms - 1) * count]);
            let calls = (4 * WORK[0] / whole.work(unknowns.len())).clamp(CALLS[0], CALLS[1]);
            whole.settle(
                &pattern,
                &mut unknowns,
                &mut descent.for_polynomial(&shares, WARP),
                calls,
                2,
            );
        }

        let (judge, warp) =
            (self.cost(speed, FINE, family.as_ref()), *unknowns.last_chunk::<WARP>()?);
        Warp::fitted(warp, speed * speed).is_mild().then_some(())?;
        let (mut bases, mut error) = (Vec::new(), 0.0);
        for state in &judge.states {
            let mut near = judge.member(&pattern, &unknowns, state);
            near.truncate(near.len() - WARP);
            let basis = match bases.is_empty() {
                true => state.conditions.project(near, 60),
                false => state.conditions.approach(near, &[]),
            };
            let basis = pattern.expanded(&pattern.reduced(&basis?));
            error = state.pulse.square(&[&basis[..], &warp].concat()).0.sqrt().max(error);
            bases.push(basis);
        }
        let (stretched, reference) = (self.wanted.stretched, &judge.states[0].conditions);
        for chosen in 1..1 << stretched.len() {
            let axes: Vec<usize> = (0..stretched.len())
                .filter(|bit| chosen >> bit & 1 == 1)
                .map(|bit| stretched[bit])
                .collect();
            reference.approach(bases[0].clone(), &axes)?;
        }
        if let Some(family) = &mut family {
            family.coefficients = unknowns
                .chunks(count)
                .take(terms)
                .flat_map(|term| pattern.expanded(term))
                .collect();
        }
        Some(Found {
            lattice: self.candidate.lattice.clone(),
            speed,
            basis: bases.swap_remove(0),
            warp,
            family,
            error,
        })
    }
}
