//! Weights with the least phase error. That error is linear in the weights, so this is another
//! linear program over the paper's feasible set, and the same proof applies.

use good_lp::{Expression, ProblemVariables, Solution, SolverModel, microlp, variable};
use stablb_lattice::Lattice;
use stablb_number::{Number, dot, largest, least, rounded};

use super::cuts::Family;
use super::linear::{descending, linear};
use super::paper::{Verdict, solve};
use super::settle::settle;
use super::symmetry;
use crate::method::conditions::Conditions;
use crate::method::matrix::{Echelon, Matrix, rows};
use crate::method::model::{Model, on_lattice};
use crate::method::waves::{ErrorRows, LARGEST_ALPHA, directions, worst};

/// No weight falls below this share of the paper's smallest.
const FLOOR: f64 = 0.1;
/// The share of one error that is given up to lower the next.
const SLACK: f64 = 0.002;
const MOST_ROUNDS: usize = 100;

/// The families of errors.
const FAST: usize = 0;
const MEAN: usize = 1;
const SLOW: usize = 2;
const ISOTROPY: usize = 3;
const VISCOSITY: usize = 4;
/// What the last two may lose besides, as a share of the viscosity. They are often zero.
const VISCOUS_SLACK: f64 = 2e-4;

/// Which error to minimise.
#[derive(Clone, Copy, Debug)]
pub enum Goal {
    /// That of the scheme as it is. Vortices get no worse than with the paper's weights.
    Plain,
    /// The same, among the weights whose viscosity is most nearly isotropic, and then nearest to `cs² (τ − ½)`.
    Viscous,
    /// What is left once the time dispersion is removed, with this bound on `|e|` for vortices.
    Corrected { vortices: Option<f64> },
}

/// Minimises the worst error of the fastest wave, then its mean, and then the worst of the slower
/// waves (vortices). Nothing if `goal` cannot be met, or the result does not pass a recheck in `T`.
pub fn improve<T: Number>(
    paper: &[T],
    conditions: &Conditions<T>,
    model: &Model<T>,
    lattice: &Lattice,
    goal: Goal,
) -> Option<Vec<T>> {
    let program = Program::new(paper, conditions, model, lattice, goal)?;
    let errors = ErrorRows::new(&program.moments, &program.start, lattice, model.cs2.to_f64())?;
    let is_viscous = matches!(goal, Goal::Viscous);
    let viscous = if is_viscous {
        program.viscous_rows(model.is_euler(), lattice)?
    } else {
        Default::default()
    };
    let mut families = Vec::from(program.families(&errors));
    for (index, rows) in
        [ISOTROPY, VISCOSITY].into_iter().zip(&viscous).filter(|(_, rows)| !rows.is_empty())
    {
        families.push(Family::worst(rows));
        let weights = program.minimise(&mut families, index)?;
        families[index].cap = Some(families[index].value(&weights) * (1.0 + SLACK) + VISCOUS_SLACK);
    }
    let mut weights = program.minimise(&mut families, FAST)?;
    for (settled, goal) in [(FAST, MEAN), (MEAN, SLOW)] {
        families[settled].cap =
            Some(families[settled].value(&weights) * (1.0 + SLACK.max(4.0 * program.tolerance)));
        weights = program.minimise(&mut families, goal).unwrap_or(weights);
    }
    let settled = settle(&weights[..lattice.q()], conditions);
    (conditions.hold_for(&settled) && least(&settled).to_f64() > program.floor / 2.0)
        .then_some(settled)
}

/// Roughly the weights of `improve`, and their `α`, found quickly.
pub fn sketch(
    paper: &[f64],
    conditions: &Conditions<f64>,
    model: &Model<f64>,
    lattice: &Lattice,
    goal: Goal,
) -> Option<(Vec<f64>, f64)> {
    let program =
        Program { tolerance: 0.1, ..Program::new(paper, conditions, model, lattice, goal)? };
    let errors = ErrorRows::over(
        &directions(lattice.dimension, 50 * lattice.dimension),
        &program.moments,
        &program.start,
        lattice,
        model.cs2,
    )?;
    let mut weights = program.minimise(&mut program.families(&errors), FAST)?;
    let alpha = weights.pop()?;
    Some((symmetry::average(&settle(&weights, conditions), conditions, lattice, &model.u0), alpha))
}

/// In one dimension the Euler conditions leave the mean of the weights free, and the paper's
/// program moves it far from `u0`, which multiplies the error. These weights keep it there.
fn centred<T: Number>(
    conditions: &Conditions<T>,
    model: &Model<T>,
    lattice: &Lattice,
) -> Option<Vec<T>> {
    if !model.is_euler() || lattice.dimension > 1 {
        return None;
    }
    let mut stricter = conditions.clone();
    stricter
        .rows
        .push(lattice.velocities.iter().map(|c| T::integer(c[0].into()) - &model.u0[0]).collect());
    if let Verdict::Weights(weights) = solve(&stricter) { Some(weights) } else { None }
}

/// Sums that fix the speeds and shapes of the waves, which the errors take as given. The Euler
/// conditions in two and three dimensions fix them already.
fn wave_shape_rows(moments: &Matrix<f64>, lattice: &Lattice) -> Vec<Vec<f64>> {
    let moments = rows(moments);
    let mut all = vec![vec![1.0; lattice.q()]];
    for (index, first) in moments.iter().enumerate() {
        for second in &moments[index..] {
            let product: Vec<f64> = first.iter().zip(second).map(|(a, b)| a * b).collect();
            for axis in 0..lattice.dimension {
                all.push(
                    product
                        .iter()
                        .zip(&lattice.velocities)
                        .map(|(p, c)| p * f64::from(c[axis]))
                        .collect(),
                );
            }
            all.push(product);
        }
    }
    all
}

/// Its unknowns are the weights, and then `α`.
struct Program {
    moments: Matrix<f64>,
    /// Weights that meet the equations.
    start: Vec<f64>,
    equations: Vec<Vec<f64>>,
    floor: f64,
    goal: Goal,
    sound_speed: f64,
    /// The share by which an error may exceed its bound.
    tolerance: f64,
}

impl Program {
    fn new<T: Number>(
        paper: &[T],
        conditions: &Conditions<T>,
        model: &Model<T>,
        lattice: &Lattice,
        goal: Goal,
    ) -> Option<Self> {
        let start = rounded(&centred(conditions, model, lattice).unwrap_or_else(|| paper.to_vec()));
        let moments = on_lattice(&model.conserved, lattice).map(|value| value.to_f64());
        // Each of these sums keeps the value that it has at the start.
        let sums = conditions
            .rows
            .iter()
            .map(|row| rounded(row))
            .chain(wave_shape_rows(&moments, lattice));
        let equation = |row: Vec<f64>| {
            let scale = largest(&row).max(1.0);
            row.iter().chain([&dot(&row, &start)]).map(|value| value / scale).collect()
        };
        let equations = Echelon::new(sums.map(equation).collect(), &descending(&start)).rows;
        // The corrected error is small enough for the floor to matter, and too flat to be worth many rounds.
        let (floor, tolerance) = match goal {
            Goal::Plain => (FLOOR, 1e-4),
            Goal::Viscous => (FLOOR / 5.0, 1e-4),
            Goal::Corrected { .. } => (FLOOR / 5.0, 5e-3),
        };
        let floor = floor * least(&start);
        let is_finite = equations.iter().flatten().all(|value: &f64| value.is_finite());
        is_finite.then(|| Self {
            moments,
            start,
            equations,
            floor,
            goal,
            tolerance,
            sound_speed: model.cs2.to_f64().sqrt(),
        })
    }

    fn families<'a>(&self, errors: &'a ErrorRows) -> [Family<'a>; 3] {
        let mut families = [
            Family::worst(&errors.fastest),
            Family::mean(&errors.fastest),
            Family::worst(&errors.slower),
        ];
        families[SLOW].cap = match self.goal {
            Goal::Plain => Some(worst(&errors.slower, &self.start)),
            Goal::Viscous => None,
            Goal::Corrected { vortices } => vortices.map(|bound| bound * self.sound_speed),
        };
        families
    }

    /// Rows for how far the fastest wave's viscosity is from its mean over the directions, and for the Euler
    /// equations, one for how far that is from the usual. If sound's is isotropic, so is that of shear.
    fn viscous_rows(&self, is_euler: bool, lattice: &Lattice) -> Option<[Vec<Vec<f64>>; 2]> {
        let rows = ErrorRows::damping(&self.moments, &self.start, lattice)?.fastest;
        let mean: Vec<f64> = (0..lattice.q())
            .map(|i| rows.iter().map(|row| row[i]).sum::<f64>() / rows.len() as f64)
            .collect();
        let usual =
            if is_euler { self.sound_speed.powi(2) } else { dot(&mean, &self.start).max(1e-6) };
        let from_mean = |row: &Vec<f64>| {
            row.iter().zip(&mean).map(|(value, mean)| (value - mean) / usual).collect()
        };
        let from_usual = is_euler.then(|| mean.iter().map(|mean| mean / usual - 1.0).collect());
        Some([rows.iter().map(from_mean).collect(), from_usual.into_iter().collect()])
    }

    /// Minimises the error of the family `goal` while no other exceeds its cap.
    fn minimise(&self, families: &mut [Family], goal: usize) -> Option<Vec<f64>> {
        let q = self.start.len();
        for _ in 0..MOST_ROUNDS {
            let mut variables = ProblemVariables::new();
            let mut unknowns = variables.add_vector(variable().min(self.floor), q);
            if matches!(self.goal, Goal::Corrected { .. }) {
                unknowns.push(variables.add(variable().min(-LARGEST_ALPHA).max(LARGEST_ALPHA)));
            }
            let bound = variables.add(variable().min(0));
            let mut problem = variables.minimise(bound).using(microlp);
            for row in &self.equations {
                problem.add_constraint(linear(row, &unknowns[..q]).eq(row[q]));
            }
            for (index, family) in families.iter().enumerate() {
                let cap = family.cap.map(|cap| Expression::from(cap + 1e-9));
                let Some(limit) = (index == goal).then(|| bound.into()).or(cap) else { continue };
                for cut in family.cuts() {
                    problem.add_constraint(linear(cut, &unknowns).leq(limit.clone()));
                }
            }
            let solution = problem.solve().ok()?;
            let weights: Vec<f64> =
                unknowns.iter().map(|&unknown| solution.value(unknown)).collect();
            let mut grown = false;
            for (index, family) in families.iter_mut().enumerate() {
                let limit = if index == goal { Some(solution.value(bound)) } else { family.cap };
                grown |= limit.is_some_and(|limit| family.grow(&weights, limit, self.tolerance));
            }
            if !grown {
                return Some(weights);
            }
        }
        None
    }
}
