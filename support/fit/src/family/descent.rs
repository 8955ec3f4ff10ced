//! The Levenberg–Marquardt method for a whole family at once.
//!
//! The unknowns are the polynomial and the warp. At each of some states, the *nodes*, the polynomial's value is projected onto
//! the conditions, and the result is judged as a single basis is. The way back costs too, which keeps the family smooth.

use super::ROUNDS;
use super::newton::{Model, Sum, at_node};
use super::polynomial::{LeastSquares, Terms, combine};
use super::range::conditions;
use super::threads::map;
use super::wanted::Wanted;
use crate::conditions::Conditions;
use crate::directions::Direction;
use crate::objective::{Objective, Place, Purpose, Sampling};
use crate::symmetry::Group;
use crate::vectors::{dot, remove, subtract};
use crate::warp::Warp;
use crate::waves::WARP;

/// The directions at each node, in one to three dimensions. A mean over many nodes needs few.
const DIRECTIONS: [usize; 3] = [1, 64, 20];
/// How much the way back counts beside the error, times the square of the band's cells.
const WAY_BACK: f64 = 10.0;
/// Sound keeps its frequency, so it shortens where it goes against the flow. Since it may have set out anywhere in the range,
/// it is taken to shorten by this power of its slowing from the middle, and by no more than this factor.
const SHORTENING: f64 = 0.6;
const MOST_SHORTENED: f64 = 1.5;
/// It ends once a step gains less than this share of the cost.
const STALLED: f64 = 0.01;
const FIRST_DAMPING: f64 = 3.0;

#[derive(Clone)]
pub struct Fit {
    /// The coefficients, and then the constants of the warp.
    pub unknowns: Vec<f64>,
    /// At each node, the projected basis with the warp, and its error.
    nodes: Vec<(Vec<f64>, f64)>,
    /// The root of the mean of their fourth powers.
    pub error: f64,
    /// Its square, with what the ways back cost.
    pub cost: f64,
    /// What the next step starts with.
    damping: f64,
}

pub struct Descent<'a> {
    wanted: &'a Wanted<'a>,
    group: &'a Group,
    terms: &'a Terms,
    /// The sound speed of the reference, in cells a step.
    speed: f64,
    states: Vec<Vec<f64>>,
    /// Those of the terms at each state.
    values: Vec<Vec<f64>>,
    nodes: Vec<(Conditions<'a>, Objective)>,
    /// The square of the weight of the way back.
    way_back: f64,
}

impl<'a> Descent<'a> {
    /// With its nodes at `states`.
    pub fn new(
        wanted: &'a Wanted,
        (group, terms): (&'a Group, &'a Terms),
        speed: f64,
        states: Vec<Vec<f64>>,
    ) -> Option<Self> {
        let Wanted { lattice, range, purpose, .. } = *wanted;
        let middle = range.middle();
        let node = |state: &Vec<f64>| {
            let shortening = |direction: Direction| {
                let [before, here] = [&middle, state]
                    .map(|state| (1.0 + dot(&state[1..], &direction) / state[0]).max(0.3));
                libm::pow(before / here, SHORTENING).clamp(MOST_SHORTENED.recip(), MOST_SHORTENED)
            };
            // The band is that of the slowest sound.
            let purpose = Purpose { cells: purpose.cells * state[0] / range.ends[0][0], ..purpose };
            let (conditions, place) = (
                conditions(lattice, state, speed),
                Place { reference: speed, shortening: &shortening },
            );
            let sampling = Sampling { directions: DIRECTIONS[range.dimension() - 1], power: 2 };
            let objective =
                Objective::new(&conditions, state[0] * speed, Some(place), purpose, sampling)?;
            Some((conditions, objective))
        };
        let way_back = WAY_BACK / (purpose.cells * purpose.cells);
        Some(Self {
            values: states.iter().map(|state| terms.values(&range.variables(state))).collect(),
            nodes: map(wanted.threads, states.len(), |number| node(&states[number]))
                .collect::<Option<_>>()?,
            way_back: way_back * way_back,
            wanted,
            group,
            terms,
            speed,
            states,
        })
    }

    /// The family that follows the conditions outwards from a basis and a warp for the `middle` of the range.
    pub fn start(&self, middle: &[f64]) -> Option<Fit> {
        const STAGES: u32 = 4;
        let (basis, warp) = middle.split_at(middle.len() - WARP);
        let (squares, centre) = (LeastSquares::new(&self.values)?, self.wanted.range.middle());
        let mut coefficients = basis.to_vec();
        coefficients.resize(self.terms.count() * basis.len(), 0.0);
        for stage in 1..=STAGES {
            let share = f64::from(stage) / f64::from(STAGES);
            let follow = |node: usize| {
                let state: Vec<f64> = centre
                    .iter()
                    .zip(&self.states[node])
                    .map(|(a, b)| a + share * (b - a))
                    .collect();
                conditions(self.wanted.lattice, &state, self.speed)
                    .project(combine(&self.values[node], &coefficients), 3 * ROUNDS)
            };
            let bases: Vec<_> =
                map(self.wanted.threads, self.nodes.len(), follow).collect::<Option<_>>()?;
            coefficients = squares.fit(&bases);
            self.terms.average(self.group, &mut coefficients);
        }
        self.judged([&coefficients, warp].concat())
    }

    /// The fit with these `unknowns`, if they give a basis at every node.
    pub fn judged(&self, unknowns: Vec<f64>) -> Option<Fit> {
        let warp: [f64; WARP] = unknowns[unknowns.len() - WARP..].try_into().ok()?;
        Warp::fitted(warp, self.speed * self.speed).is_mild().then_some(())?;
        let judge = |node: usize| {
            let (conditions, objective) = &self.nodes[node];
            let mut way = at_node(&self.values[node], &unknowns);
            let projected =
                [conditions.project(way[..way.len() - WARP].to_vec(), ROUNDS)?, warp.into()]
                    .concat();
            let error = objective.error(&projected);
            subtract(&mut way, 1.0, &projected);
            Some(((projected, error), dot(&way, &way)))
        };
        let (nodes, ways): (Vec<_>, Vec<f64>) =
            map(self.wanted.threads, self.nodes.len(), judge).collect::<Option<_>>()?;
        let (squares, count): (Vec<f64>, _) =
            (nodes.iter().map(|(_, error)| error * error).collect(), nodes.len() as f64);
        let error = (dot(&squares, &squares) / count).sqrt().sqrt();
        let cost = error * error + self.way_back * ways.iter().sum::<f64>() / count;
        cost.is_finite().then_some(Fit { unknowns, nodes, error, cost, damping: FIRST_DAMPING })
    }

    /// The model of the cost of `fit` at one `node`, over that cost. The error changes along the conditions, and the way back across them.
    fn model(&self, fit: &Fit, node: usize) -> Model {
        let ((conditions, objective), (projected, error)) = (&self.nodes[node], &fit.nodes[node]);
        let (size, share) = (projected.len(), 1.0 / (self.nodes.len() as f64 * fit.cost));
        let (entries, ratio) = (size - WARP, error * error / fit.error);
        let (of_error, of_way) = (share * ratio * ratio, share * self.way_back);
        let (normals, lower) =
            (conditions.normals(&projected[..entries]), objective.linearised(projected));
        let along = |mut vector: Vec<f64>| {
            remove(&mut vector[..entries], &normals);
            vector[entries..]
                .iter_mut()
                .for_each(|part| *part *= f64::from(self.wanted.purpose.is_corrected));
            vector
        };
        let column =
            |b: usize| along((1..=size).map(|a| of_error * lower[a.max(b)][a.min(b)]).collect());
        let (mut gradient, columns) = (column(0), (1..=size).map(column).collect::<Vec<_>>());
        let mut matrix: Vec<_> =
            (0..size).map(|a| along(columns.iter().map(|column| column[a]).collect())).collect();
        let mut way = at_node(&self.values[node], &fit.unknowns);
        subtract(&mut way, 1.0, projected);
        for normal in &normals {
            subtract(&mut gradient, -of_way * dot(normal, &way), normal);
            matrix
                .iter_mut()
                .zip(normal)
                .for_each(|(row, part)| subtract(row, -of_way * part, normal));
        }
        Model { gradient, matrix }
    }

    /// A better fit than `fit`, if one step finds one.
    fn step(&self, fit: &Fit) -> Option<Fit> {
        let models =
            map(self.wanted.threads, self.nodes.len(), |node| self.model(fit, node)).collect();
        let sum = Sum { terms: self.terms, group: self.group, values: &self.values, models };
        let attempt = |damping: f64| {
            let mut unknowns = fit.unknowns.clone();
            subtract(&mut unknowns, 1.0, &sum.step(damping)?);
            let next = self.judged(unknowns).filter(|next| next.cost < fit.cost)?;
            Some(Fit { damping: damping / 3.0, ..next })
        };
        std::iter::successors(Some(fit.damping), |damping| Some(5.0 * damping))
            .take(8)
            .find_map(attempt)
    }

    /// `fit` after at most so many `steps`.
    pub fn improve(&self, mut fit: Fit, steps: usize) -> Fit {
        for _ in 0..steps {
            let Some(next) = self.step(&fit) else { break };
            let has_stalled =
                next.cost > (1.0 - STALLED) * fit.cost && next.damping > 0.5 * fit.damping;
            fit = next;
            if has_stalled {
                break;
            }
        }
        fit
    }
}
