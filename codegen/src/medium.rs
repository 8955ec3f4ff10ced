//! The coefficients of each cell in a medium that varies in space.

use stablb_input::reject;
use stablb_lattice::Lattice;
use stablb_number::{significant, tuple};

use crate::error::{Error, Result};
use crate::method::kind::Method;
use crate::method::medium::choice::{Pick, choose};
use crate::method::medium::family::{Family, Search};
use crate::method::medium::sample::{Sample, sample, standard};
use crate::method::medium::terms::{Background, Gradients, gram, scaling_matrix, weighted_matrix};
use crate::method::model::Model;
use crate::method::operator::Operator;
use crate::method::orientation::is_cubic;
use crate::method::problem::Problem;
use crate::scheme::Scheme;

/// The weights of a cell meet the conditions this closely, which is about the rounding of their roots.
const TOLERANCE: f64 = 1e-7;

/// Which terms in the gradients of a medium are kept.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum GradientTerms {
    /// All. Sound exchanges energy with the flow, and grows if that is unstable.
    #[default]
    Full,
    /// Those that conserve the energy, so that nothing can grow.
    Conserving,
}

/// The arguments of the emitted `collide_weighted` for one cell.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Coefficients {
    /// The square root of each weight.
    pub roots: Vec<f64>,
    /// The matrix, row after row.
    pub matrix: Vec<f64>,
    /// The factor on the old populations.
    pub keep: f64,
}

/// Gives each cell of a host's own medium its coefficients for the kernels of `stablb gen --local`.
///
/// ```
/// use stablb_codegen::{Background, GradientTerms, Medium, Request};
///
/// // A shear flow, in units of some reference sound speed.
/// let at = |y: f64| Background { flow: [0.01 * y, 0.0, 0.0], sound_speed: 1.0, density: 1.2 };
/// let rows = (0..30).map(|y| at(f64::from(y)));
/// let scheme = Request::mach("0,0").local(true).derive_for(rows)?;
/// let neighbours = [[at(7.0); 2], [at(6.0), at(8.0)]];
/// let cell = Medium::new(&scheme)?.cell(at(7.0), &neighbours, GradientTerms::Full)?;
/// assert_eq!((cell.roots.len(), cell.matrix.len()), (scheme.velocities().len(), 9));
/// # Ok::<(), stablb_codegen::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Medium {
    lattice: Lattice,
    family: Family,
    /// The lattice sound speed of the reference.
    scale: f64,
    tau: f64,
}

fn check(medium: &Background, dimension: usize) -> Result<()> {
    let is_positive = |value: f64| value > 0.0 && value.is_finite();
    if !is_positive(medium.sound_speed)
        || !is_positive(medium.density)
        || !medium.mach().is_finite()
        || medium.flow[dimension..].iter().any(|&speed| speed != 0.0)
    {
        reject!(
            "{medium:?} is no medium; give a positive sound speed and density, and a finite flow along the first {dimension} axes"
        );
    }
    Ok(())
}

fn no_weights(medium: &Background, dimension: usize, remedy: &str) -> String {
    let mach: Vec<_> = medium.flow[..dimension]
        .iter()
        .map(|speed| significant(speed / medium.sound_speed, 3))
        .collect();
    format!("no positive weights exist for Mach {} {remedy}", tuple(&mach))
}

impl Medium {
    /// The medium whose reference cell has `scheme`, which is best made by [`Request::derive_for`](crate::Request::derive_for).
    pub fn new(scheme: &Scheme) -> Result<Self> {
        if !scheme.is_euler() {
            reject!(
                "a medium that varies is for the Euler equations; derive the scheme without a model"
            );
        }
        if scheme.method() != Method::Paper {
            reject!(
                "a medium that varies takes the paper's method; derive the scheme without `method`"
            );
        }
        Ok(Self::of_euler(scheme))
    }

    /// The same for a scheme that is known to be for those equations.
    #[doc(hidden)]
    pub fn of_euler(scheme: &Scheme) -> Self {
        Self {
            lattice: scheme.lattice().clone(),
            family: Family::new(scheme.lattice(), scheme.weights()),
            scale: scheme.cs2().sqrt(),
            tau: scheme.tau(),
        }
    }

    /// The coefficients of a cell, from the medium at its `centre` and in the cells before and after it
    /// along each axis. Speeds are in units of the reference sound speed.
    pub fn cell(
        &self,
        centre: Background,
        neighbours: &[[Background; 2]],
        terms: GradientTerms,
    ) -> Result<Coefficients> {
        let dimension = self.lattice.dimension;
        if neighbours.len() != dimension {
            reject!(
                "there are {} pairs of neighbours; give one for each of the {dimension} axes",
                neighbours.len()
            );
        }
        neighbours
            .iter()
            .flatten()
            .chain([&centre])
            .try_for_each(|medium| check(medium, dimension))?;
        let centre = centre.scaled(self.scale);
        let neighbours: Vec<_> =
            neighbours.iter().map(|pair| pair.map(|medium| medium.scaled(self.scale))).collect();
        let mut roots = Vec::new();
        self.add_roots(&centre, &mut Search::default(), &mut roots)?;
        let Gradients { conserving, exchange, relaxation } = Gradients::new(&centre, &neighbours);
        let share = f64::from(terms == GradientTerms::Full);
        let keep = 1.0 - 1.0 / (self.tau + share * relaxation);
        let Some(matrix) = weighted_matrix(
            &gram(&self.lattice.density_and_momentum(), &roots),
            &scaling_matrix(&centre.flow, centre.sound_speed),
            &(conserving + exchange * share),
            keep,
        ) else {
            reject!("the medium changes too fast from cell to cell; smooth it, or refine the grid");
        };
        let size = dimension + 1;
        let matrix = (0..size * size).map(|index| matrix[(index / size, index % size)]).collect();
        Ok(Coefficients { roots: roots.into_iter().map(f64::from).collect(), matrix, keep })
    }

    /// Adds to `roots` those of the weights for `medium`, in lattice units. `search` is new, or is left
    /// from a similar medium.
    #[doc(hidden)]
    pub fn add_roots(
        &self,
        medium: &Background,
        search: &mut Search,
        roots: &mut Vec<f32>,
    ) -> Result<()> {
        if !self.family.solve(medium, TOLERANCE, search) {
            let remedy = format!(
                "at a lattice sound speed of {} on {}; slow the flow, or take a larger lattice",
                significant(medium.sound_speed, 3),
                self.lattice
            );
            return Err(Error::NoOperator {
                reason: no_weights(medium, self.lattice.dimension, &remedy),
                refutation: None,
            });
        }
        roots.extend(search.weights.iter().map(|weight| weight.sqrt() as f32));
        Ok(())
    }
}

/// The operator of the reference, whose Mach number `problem` has, that suits all of `media`. If there
/// is none, the error comes with the number of the medium that is to blame.
pub(crate) fn reference_operator(
    problem: &Problem<f64>,
    tau: f64,
    pick: Pick,
    media: impl Iterator<Item = Background>,
) -> std::result::Result<Operator<f64>, (Error, Option<usize>)> {
    let dimension = problem.flow.len();
    let can_turn = problem.lattice.as_ref().is_none_or(is_cubic);
    let turned = |medium| if can_turn { standard(medium) } else { medium };
    let mut fault = None;
    let checked = media.enumerate().map_while(|(number, medium)| {
        check(&medium, dimension)
            .map_err(|error| fault = Some((error, Some(number))))
            .ok()
            .map(|()| medium)
    });
    let Sample { extremes: found, typical } = sample(checked.map(turned), dimension);
    fault.map_or(Ok(()), Err)?;
    let reference = Background {
        flow: std::array::from_fn(|axis| problem.flow.get(axis).copied().unwrap_or(0.0)),
        sound_speed: 1.0,
        density: 1.0,
    };
    let media: Vec<_> =
        found.iter().map(|(_, medium)| *medium).chain([turned(reference)]).collect();
    let lattices = Problem { flow: vec![0.0; dimension], ..problem.clone() }.candidates();
    let chosen =
        choose(&lattices, &media, &typical, problem.cs2.map(f64::sqrt), pick).and_then(|choice| {
            let mut search = Search::default();
            choice
                .family
                .solve(&reference.scaled(choice.scale), 1e-13, &mut search)
                .then_some((choice, search.weights))
        });
    let Some((choice, weights)) = chosen else {
        let (number, worst) = found
            .iter()
            .max_by(|a, b| a.1.mach().total_cmp(&b.1.mach()))
            .map_or((None, reference), |(number, medium)| (Some(*number), *medium));
        let speeds = media.iter().map(|medium| medium.sound_speed);
        let ratio = speeds.clone().fold(0.0, f64::max) / speeds.fold(f64::INFINITY, f64::min);
        let names: Vec<_> = lattices.iter().map(Lattice::to_string).collect();
        let remedy = format!(
            "together with the rest of the medium, whose sound speeds span a factor of {}, on {}; slow the flow, narrow that span, or leave the lattice and cs2 to be chosen",
            significant(ratio, 3),
            names.join(", ")
        );
        return Err((
            Error::NoOperator { reason: no_weights(&worst, dimension, &remedy), refutation: None },
            number,
        ));
    };
    let u0 = problem.flow.iter().map(|mach| mach * choice.scale).collect();
    let operator = Model::new(None, u0, choice.scale * choice.scale)
        .and_then(|model| Operator::new(choice.lattice, model, weights, tau, false));
    operator.map_err(|error| (error.into(), None))
}
