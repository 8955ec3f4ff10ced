//! Surveys a medium that varies: its range, how fast it can make sound grow, and whether the grid resolves it.

use std::ops::Range;

use nalgebra::Vector3;
use rayon::prelude::*;
use serde::{Deserialize, Serialize};
use stablb_base::error::Result;
use stablb_base::team::Team;
use stablb_codegen::{Background, GradientTerms, Method};
use stablb_number::significant;
use stablb_space::bodies::all::Bodies;
use stablb_space::grid::AXES;
use stablb_space::medium::ranges::Ranges;
use stablb_space::medium::varying::{Varying, batches};
use stablb_stepper::face::Face;

use super::findings::{Findings, refinement};
use crate::definition::Case;
use crate::layout::Layout;
use crate::quantity::Property;

/// The second difference of the Mach number, or of the sound speed or the density over itself, above
/// which the grid does not resolve them. A change by a third, over five cells, has it.
const ROUGH: f64 = 0.02;
/// A flow above this Mach number must not pass a wall that turns by an angle with this sine, within two cells.
const SLOW: f64 = 0.02;
const SHARP: f64 = 0.6;
/// At this Mach number, the density would change by 4%.
const INCOMPRESSIBLE: f64 = 0.3;

/// The worst in some cells.
#[derive(Clone, Copy, Default, Serialize, Deserialize)]
struct Worst {
    /// In a step.
    growth: f64,
    roughness: f64,
    /// Where that is, and along which axis.
    place: ([isize; 3], usize),
    /// The first cell where the flow turns a sharp edge.
    edge: Option<[isize; 3]>,
    /// The first where the medium jumps at the surface of a body.
    jump: Option<[isize; 3]>,
}

impl Worst {
    fn with(self, other: Self) -> Self {
        Self {
            growth: self.growth.max(other.growth),
            edge: self.edge.or(other.edge),
            jump: self.jump.or(other.jump),
            ..if other.roughness > self.roughness { other } else { self }
        }
    }
}

fn roughness(centre: &Background, [before, after]: &[Background; 2]) -> f64 {
    let of = |property: Property| {
        let scale =
            if property == Property::Density { 2.0 * centre.density } else { centre.sound_speed };
        (property.of(before) - 2.0 * property.of(centre) + property.of(after)).abs() / scale
    };
    Property::all(3).map(of).fold(0.0, f64::max)
}

/// Whether `cell` is beside a wall that turns sharply within two cells along the flow of its `medium`.
fn turns_an_edge(case: &Case, cell: [isize; 3], medium: &Background) -> bool {
    let is_beside =
        |bodies: &&Bodies| medium.mach() > SLOW && (0.0..1.0).contains(&bodies.distance(cell));
    let Some(bodies) = case.bodies.as_deref().filter(is_beside) else { return false };
    let (place, along) =
        (Vector3::from(cell).cast::<f64>(), Vector3::from(medium.flow).normalize());
    bodies.walls.iter().flatten().filter(|wall| wall.at(cell) < 1.0).any(|wall| {
        let normal = |place: Vector3<f64>| {
            (place - Vector3::from(wall.foot(place.into())?))
                .try_normalize(0.1)
                .filter(|_| wall.between(place.into()) > 0.0)
        };
        // The normal tilts towards the way that one goes only where the wall bends away.
        let turns = |step: f64| {
            Some((normal(place + along * step)? - normal(place)?).dot(&along) * step.signum())
        };
        [-2.0, 2.0].into_iter().filter_map(turns).any(|sine| sine > SHARP)
    })
}

/// Whether the medium changes from `cell` to the wall beside it far more than on its other side, as it does if an array is zero within bodies.
fn jumps_at_a_wall(case: &Case, medium: &Varying, cell: [isize; 3]) -> bool {
    if !case.bodies.as_ref().is_some_and(|bodies| (0.0..1.0).contains(&bodies.distance(cell))) {
        return false;
    }
    (0..2 * case.grid.dimension).any(|face| {
        let [inner, outer] = [1, -1].map(|step| {
            let mut other = cell;
            other[face / 2] += step * [1, -1][face % 2];
            other
        });
        // The second difference with one neighbour on both sides is twice the first.
        let change = |other| 0.5 * roughness(&medium.at(cell), &[medium.at(other); 2]);
        !case.is_fluid(inner) && case.is_fluid(outer) && change(inner) > ROUGH + 3.0 * change(outer)
    })
}

/// The worst in the cells `xs` of a row. It has at least the `growth` of the rows before.
fn in_row(
    layout: &Layout,
    medium: &Varying,
    xs: Range<isize>,
    [y, z]: [isize; 2],
    growth: f64,
) -> Worst {
    let (case, first) = (&layout.case, layout.in_grid([0; 3]));
    let (grid, mut worst) = (&case.grid, Worst { growth, ..Worst::default() });
    let (method, scale) = (case.scheme.method(), case.scheme.cs2().sqrt());
    let round = medium.round([y, z], method);
    let is_constant = medium.is_constant_round([y, z], method) && case.bodies.is_none();
    for cell in if is_constant { 0..1 } else { xs }.map(|x| [x, y, z]) {
        let (centre, factors) =
            (round.row.at(cell[0]), layout.factors([0, 1, 2].map(|axis| cell[axis] - first[axis])));
        let gradients = round.gradients(cell[0], scale, case.amplitude(cell).powi(2), factors);
        worst.growth = gradients.growth(worst.growth);
        if grid.index(cell).is_none() {
            continue;
        }
        worst.edge = worst.edge.or_else(|| turns_an_edge(case, cell, &centre).then_some(cell));
        worst.jump = worst.jump.or_else(|| jumps_at_a_wall(case, medium, cell).then_some(cell));
        // At a face or a body, the medium has a kink by design.
        let is_inner = |axis: usize| {
            case.faces[axis][0] == Face::Periodic
                || (1..grid.cells[axis] as isize - 1).contains(&cell[axis])
        };
        let is_clear = case.bodies.as_ref().is_none_or(|bodies| bodies.distance(cell) > 1.5);
        for axis in (0..grid.dimension).filter(|&axis| is_clear && is_inner(axis)) {
            worst = worst.with(Worst {
                growth: 0.0,
                roughness: roughness(&centre, &round.neighbours(cell[0], axis, 1)),
                place: (cell, axis),
                edge: None,
                jump: None,
            });
        }
    }
    worst
}

pub fn survey(layout: &Layout, team: &Team, findings: &mut Findings) -> Result<()> {
    let (case, dt) = (&layout.case, layout.dt);
    let Some(medium) = &case.medium else { return Ok(()) };
    let range = |ends: [f64; 2], unit: f64| {
        let [low, high] = ends.map(|end| significant(end * unit, 4));
        if low == high { low } else { format!("{low} to {high}") }
    };
    let Ranges { sound_speed, density, mach, .. } = medium.ranges;
    findings.notes.push(("medium", format!(
        "sound speed {}, density {}, Mach {}; the scheme is that of the sound speed {}, and each cell has its own {}",
        range(sound_speed, case.sound_speed), range(density, case.density), range(mach, 1.0), significant(case.sound_speed, 4),
        if case.scheme.method() == Method::Fitted { "basis" } else { "weights" }
    )));
    if let Some(place) = medium.potential().filter(|_| mach[1] > INCOMPRESSIBLE) {
        findings.warn(place, format!(
            "the potential flow reaches Mach {}, but it is worked out as if it were incompressible, which holds up to about {INCOMPRESSIBLE}; slow it down, round off the bodies, or give a compressible flow as arrays",
            significant(mach[1], 2)
        ));
    }
    let [xs, rows @ ..] = medium.cells_of(team);
    let with_batch = |worst: Worst, rows: Vec<[isize; 2]>| {
        let of_row = |row| in_row(layout, medium, xs.clone(), row, worst.growth);
        rows.into_par_iter().map(of_row).collect::<Vec<_>>().into_iter().fold(worst, Worst::with)
    };
    let in_part = batches(&rows, xs.len()).fold(Worst::default(), with_batch);
    let Worst { growth, roughness, place: (cell, axis), edge, jump } =
        team.share(in_part)?.into_iter().fold(Worst::default(), Worst::with);
    // The factor (1 + D/2)/(1 − D/2) of a step is a little above exp(D).
    findings.growth = 2.0 * libm::atanh((0.5 * growth).min(0.999)) / dt;
    findings.notes.push((
        "gradients",
        match medium.terms {
            GradientTerms::Full if growth > 0.0 => format!(
                "full: the flow can make amplitudes grow at most like exp({} t)",
                significant(findings.growth, 3)
            ),
            GradientTerms::Full => "full, and this medium cannot make the energy grow".into(),
            _ => "conserving, so the energy cannot grow".into(),
        },
    ));
    if let Some(cell) = edge {
        findings.warn(&medium.place, format!(
            "the flow goes round a sharp edge near {}, which no grid resolves, and sound will gain or lose power there; round the edge off to a radius of 4 cells or more, and compute the flow for that",
            case.grid.name_of(cell.map(|index| index as f64))
        ));
    }
    if let Some(cell) = jump {
        findings.warn(&medium.place, format!(
            "the medium jumps at the surface of a body near {}, and a wall's few cells of width then see the wrong one; within bodies, give it the values of the nearest fluid",
            case.grid.name_of(cell.map(|index| index as f64))
        ));
    }
    if roughness > ROUGH {
        let place = case.grid.name_of(cell.map(|index| index as f64));
        let is_seam = [0, case.grid.cells[axis] as isize - 1].contains(&cell[axis]);
        findings.warn(&medium.place, match is_seam {
            true => format!("the medium jumps between the periodic faces of {}, near {place}; make it periodic, or give those faces a boundary", AXES[axis]),
            false => format!("the medium changes faster than the grid resolves, most near {place}; smooth it over five cells or more, or {}", refinement((roughness / ROUGH).sqrt())),
        });
    }
    Ok(())
}
