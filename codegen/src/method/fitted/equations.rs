//! From a model of equations to an operator with a fitted basis.

use stablb_equations::scaled::{Equations, taken};
use stablb_equations::structure::Structure;
use stablb_equations::symmetric::Symmetric;
use stablb_equations::system::System;
use stablb_fit::objective::Purpose;
use stablb_fit::system::pulse::speeds;
use stablb_fit::system::wanted::{Found, Mirror, Wanted};
use stablb_input::{Result, reject};
use stablb_lattice::Lattice;
use stablb_number::{Number, significant};

use crate::method::matrix::Matrix;
use crate::method::model::Model;
use crate::method::operator::Operator;

/// The cells that the fastest wave may move in a step that is given.
const SPEEDS: [f64; 2] = [0.05, 1.0];

/// A system, and what a case asks of its basis.
#[derive(Clone, Debug)]
pub struct InMedium {
    /// The model.
    pub system: System,
    /// Values of its parameters that stand for all that it has. The first are its own.
    pub states: Vec<Vec<f64>>,
    /// The mirror of each axis that has a wall.
    pub walls: Vec<Mirror>,
    /// The axes that have an open face.
    pub stretched: Vec<usize>,
    /// The time step, if it is fixed.
    pub step: Option<f64>,
}

impl InMedium {
    /// `system` at its own parameters, with no faces.
    pub fn uniform(system: System) -> Self {
        Self {
            states: vec![system.values(|_, _| None)],
            system,
            walls: Vec::new(),
            stretched: Vec::new(),
            step: None,
        }
    }
}

/// The shortest wavelength that matters, unless it is stated.
pub const fn usual_band(is_corrected: bool) -> f64 {
    if is_corrected { 14.0 } else { 36.0 }
}

/// The operator for cells of size `dx`, and what was found for it, unless nothing is. The `lattices` may be none, and `cs2` and `tau` too.
pub fn derive<T: Number>(
    medium: &InMedium,
    lattices: &[Lattice],
    (dx, cs2): (f64, Option<f64>),
    tau: Option<T>,
    purpose: Purpose,
) -> Result<Option<(Operator<T>, Found)>> {
    let InMedium { system, states, walls, stretched, step } = medium;
    let symmetric = Symmetric::new(system.clone(), states, None)?;
    let points = states.iter().map(|values| symmetric.at(values)).collect::<Result<Vec<_>>>()?;
    let fastest = points.iter().map(|point| speeds(&point.fluxes)[0]).fold(0.0, f64::max);
    let speed = step.map(|dt| fastest * dt / dx).or(cs2.map(f64::sqrt));
    if let Some(speed) = speed.filter(|speed| !(SPEEDS[0]..=SPEEDS[1]).contains(speed)) {
        let [speed, step] = [speed, 0.5 * dx / fastest].map(|number| significant(number, 2));
        reject!(
            "the fastest wave would move {speed} cells in a step, but that must be from {} to {}; try a step of {step}, which is cs2 = 0.25, or leave it to be chosen",
            SPEEDS[0],
            SPEEDS[1]
        );
    }
    let structure =
        Structure::of(&states.iter().map(|values| system.at(values)).collect::<Result<Vec<_>>>()?);
    // A user's energy may join fields that no flux does, or lack a mirror.
    let has = |mirror: &&Mirror| {
        points.iter().all(|point| {
            point
                .to_solver
                .map_with_location(|a, b, entry| entry * (mirror.signs[a] - mirror.signs[b]))
                .amax()
                == 0.0
        })
    };
    if !walls.iter().all(|wall| has(&wall)) {
        system.definition.blame((|| {
            reject!("`energy` is not symmetric about the walls; remove it to have one found")
        })())?;
    }
    let mirrors: Vec<Mirror> = structure.mirrors().iter().filter(has).cloned().collect();
    let blocks = structure.blocks_under(&points[0].to_solver);
    let mut states: Vec<Vec<Matrix<f64>>> = points
        .iter()
        .map(|point| point.fluxes.iter().map(|flux| flux / fastest).collect())
        .collect();
    // A few materials would leave a polynomial unsettled, so they are joined by what lies between them.
    for (number, share) in (1..states.len())
        .flat_map(|number| [0.25, 0.5, 0.75].map(|share| (number, share)))
        .filter(|_| points.len() < 5)
    {
        states.push(
            states[number - 1]
                .iter()
                .zip(&states[number])
                .map(|(from, to)| from * (1.0 - share) + to * share)
                .collect(),
        );
    }
    let wanted = Wanted {
        states: &states,
        walls,
        mirrors: &mirrors,
        blocks: &blocks,
        stretched,
        lattices,
        speed,
        purpose,
    };
    let Some(found) = wanted.search() else { return Ok(None) };
    let equations = Equations::at(
        system.clone(),
        &points[0],
        [dx, step.unwrap_or(found.speed * dx / fastest)],
    )?;
    let model = Model::of_equations(equations, T::from_f64(found.speed * found.speed));
    let basis = taken(&Matrix::from_row_slice(found.lattice.q(), system.count(), &found.basis));
    let (runtime_tau, tau) = (tau.is_none(), tau.unwrap_or_else(|| T::decimal("0.5")));
    Ok(Some((Operator::fitted(found.lattice.clone(), model, basis, tau, runtime_tau)?, found)))
}
