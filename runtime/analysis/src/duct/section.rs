//! A section of a duct: its cells, its medium and its cut-on frequency.

use std::collections::BTreeSet;
use std::f64::consts::TAU;

use nalgebra::{DMatrix, DVector};
use stablb_base::error::Result;
use stablb_case::definition::Case;
use stablb_case::layout::Layout;
use stablb_case::requests::DuctEnd;
use stablb_case::survey::findings::Findings;
use stablb_codegen::Background;
use stablb_input::reject;
use stablb_number::significant;
use stablb_space::grid::face_name;
use stablb_space::medium::samples::mean;
use stablb_space::stated::Stated;
use stablb_stepper::face::Face;

/// A cell with less fluid is no part of a section.
const LEAST_SHARE: f64 = 1e-6;
/// The area must stay within this share for so many cells each way.
const STRAIGHT: (f64, isize) = (0.005, 3);
/// A medium that varies over a section by more than this share gets a warning.
const UNIFORM: f64 = 0.05;

pub struct Section {
    pub axis: usize,
    /// That of its cells along the axis, in the stated grid.
    pub index: isize,
    /// That of the way along the axis that the sound is to go.
    pub sign: f64,
    /// Its cells in the whole grid, each with the weight that gives the mean of a field.
    pub cells: Vec<([usize; 3], f64)>,
    /// How far the place that was asked for lies beyond their centres, along that way.
    pub offset: f64,
    pub area: f64,
    pub medium: Background,
    pub cut_on: f64,
}

/// The cells across `axis` that the fluid joins to any of `seeds`, each with its `φ`.
fn joined(case: &Case, seeds: &[[isize; 3]], axis: usize) -> Vec<([isize; 3], f64)> {
    let (rigid, share) = (case.bodies.as_ref().and_then(|bodies| bodies.rigid()), |cell| {
        case.amplitude(cell).powi(2)
    });
    let (mut found, mut waiting) = (BTreeSet::new(), seeds.to_vec());
    while let Some(cell @ [x, y, z]) = waiting.pop() {
        if share(cell) < LEAST_SHARE || !found.insert([z, y, x]) {
            continue;
        }
        for (across, step) in (0..case.grid.dimension)
            .filter(|&other| other != axis)
            .flat_map(|other| [(other, -1), (other, 1)])
        {
            let mut next = cell;
            next[across] += step;
            let is_blocked = rigid.is_some_and(|rigid| rigid.is_blocked(cell.min(next), across));
            if case.faces[across][0] == Face::Periodic {
                next[across] = next[across].rem_euclid(case.grid.cells[across] as isize);
            }
            waiting.extend(case.grid.index(next).filter(|_| !is_blocked).map(|_| next));
        }
    }
    found.into_iter().map(|[z, y, x]| ([x, y, z], share([x, y, z]))).collect()
}

/// The lowest wavenumber of a mode across `cells` that is not constant, in radians a cell, by Ritz's method with cubics.
fn lowest_mode(cells: &[([isize; 3], f64)]) -> f64 {
    let area: f64 = cells.iter().map(|(_, share)| share).sum();
    let mean = |of: &dyn Fn([isize; 3]) -> f64| {
        cells.iter().map(|&(cell, share)| share * of(cell)).sum::<f64>() / area
    };
    let centre = [0, 1, 2].map(|axis| mean(&|cell| cell[axis] as f64));
    let spread =
        [0, 1, 2].map(|axis| mean(&|cell| (cell[axis] as f64 - centre[axis]).powi(2)).sqrt());
    let powers = (1..64).map(|number: i32| [number % 4, number / 4 % 4, number / 16]);
    let powers: Vec<_> = powers
        .filter(|powers| {
            powers.iter().sum::<i32>() <= 3
                && (0..3).all(|axis| powers[axis] == 0 || spread[axis] > 1e-6)
        })
        .collect();
    // The polynomials at `cell`, or their derivatives along an axis.
    let values = |cell: [isize; 3], along: Option<usize>| {
        let factor = |axis: usize, power: i32| {
            let scaled = |power: i32| {
                if power > 0 {
                    ((cell[axis] as f64 - centre[axis]) / spread[axis]).powi(power)
                } else {
                    1.0
                }
            };
            if along == Some(axis) {
                f64::from(power) * scaled(power - 1) / spread[axis].max(1e-6)
            } else {
                scaled(power)
            }
        };
        DVector::from_iterator(
            powers.len(),
            powers
                .iter()
                .map(|powers| (0..3).map(|axis| factor(axis, powers[axis])).product::<f64>()),
        )
    };
    let [mut mass, mut stiffness] = [(); 2].map(|()| DMatrix::zeros(powers.len(), powers.len()));
    let mut means = DVector::zeros(powers.len());
    for &(cell, share) in cells {
        let here = values(cell, None);
        means.axpy(share / area, &here, 1.0);
        mass.ger(share / area, &here, &here, 1.0);
        for slopes in [0, 1, 2].map(|axis| values(cell, Some(axis))) {
            stiffness.ger(share / area, &slopes, &slopes, 1.0);
        }
    }
    mass.ger(-1.0, &means, &means, 1.0);
    // A section only a cell or two wide has no such mode that the grid would carry.
    let Some(inverse) = stiffness.try_inverse().filter(|_| !powers.is_empty()) else {
        return f64::INFINITY;
    };
    // The root of the trace of a high power is the largest eigenvalue, or a thousandth more.
    let (mut power, mut logarithm) = (inverse * mass, 0.0);
    for round in 0..10 {
        let trace = power.trace();
        logarithm += trace.ln() / f64::from(1 << round);
        power = (&power * &power) / (trace * trace);
    }
    (-0.5 * logarithm).exp()
}

impl Section {
    pub fn new(stated: &Stated<DuctEnd>, layout: &Layout, findings: &mut Findings) -> Result<Self> {
        let (Stated { value: DuctEnd { axis, sign, position, is_a_point }, place }, case) =
            (stated, &layout.case);
        let (axis, grid) = (*axis, &case.grid);
        let nearest = [0, 1, 2].map(|along| grid.nearest(along, position[along]) as isize);
        let mut plane = grid.cells;
        plane[axis] = 1;
        let in_plane = |number: usize| {
            let mut cell =
                [number % plane[0], number / plane[0] % plane[1], number / plane[0] / plane[1]]
                    .map(|index| index as isize);
            cell[axis] = nearest[axis];
            cell
        };
        let mut seeds: Vec<_> = if *is_a_point {
            vec![nearest]
        } else {
            (0..plane.iter().product()).map(in_plane).collect()
        };
        seeds.retain(|&cell| case.is_fluid(cell));
        let cells = joined(case, &seeds[..seeds.len().min(1)], axis);
        if cells.is_empty() {
            reject!("{place}: this lies inside a body; move it into the duct");
        }
        if joined(case, &seeds, axis).len() > cells.len() {
            reject!(
                "{place}: this plane cuts the fluid in several parts; give a point in the duct that is meant"
            );
        }
        for (across, side) in (0..2 * grid.dimension)
            .map(|face| (face / 2, face % 2))
            .filter(|&(across, _)| across != axis)
        {
            let touches = cells.iter().any(|(cell, share)| {
                *share > 0.5 && cell[across] as usize == side * (grid.cells[across] - 1)
            });
            if touches && !["slip", "periodic"].contains(&case.sides[across][side].kind) {
                reject!(
                    "{place}: plane waves need a duct with rigid walls, but this section reaches the face {}, which is \"{}\"; move it to a rigid part, or make the walls bodies",
                    face_name(across, side),
                    case.sides[across][side].kind
                );
            }
        }
        let area: f64 = cells.iter().map(|(_, share)| share).sum();
        let changes = (-STRAIGHT.1..=STRAIGHT.1).any(|step| {
            let change = |&(mut cell, share): &([isize; 3], f64)| {
                cell[axis] += step;
                (case.amplitude(cell).powi(2) - share).abs()
            };
            cells.iter().map(change).sum::<f64>() > STRAIGHT.0 * area
        });
        let is_not_rigid = |&(cell, share): &([isize; 3], f64)| {
            case.bodies.as_ref().is_some_and(|bodies| {
                let is_soft = bodies.walls[1].as_ref().is_some_and(|soft| soft.at(cell) < 1.0);
                share > 0.5
                    && (is_soft
                        || bodies.resistivity(cell) > 0.0
                        || bodies.rigid().is_some_and(|rigid| rigid.share(cell).is_some()))
            })
        };
        if changes || cells.iter().any(is_not_rigid) {
            findings.warn(place, "the duct is not straight, empty and rigid here, so its waves are not plane; move the section to where it is");
        }
        let fluid: Vec<_> =
            cells.iter().map(|&(cell, _)| cell).filter(|&cell| case.is_fluid(cell)).collect();
        let (medium, share) = mean(&case.look_up(&fluid)?);
        if share > UNIFORM {
            let share = significant(100.0 * share, 2);
            findings.warn(place, format!("the medium varies by {share}% over this section, and the waves are separated as if it were uniform; move it to where it is"));
        }
        let (mach, first) = (medium.flow[axis] / medium.sound_speed, layout.in_grid([0; 3]));
        if mach.abs() >= 1.0 {
            reject!(
                "{place}: the flow is supersonic here, so no sound goes back; move the section, or slow the flow"
            );
        }
        // Between periodic faces, a mode has a whole period.
        let is_periodic = (0..grid.dimension)
            .all(|across| across == axis || case.faces[across][0] == Face::Periodic)
            && case.bodies.is_none();
        let wavenumber = lowest_mode(&cells) * if is_periodic { 2.0 } else { 1.0 } / grid.spacing;
        let weighted = |&(cell, share): &([isize; 3], f64)| {
            ([0, 1, 2].map(|along| (cell[along] - first[along]) as usize), share.sqrt() / area)
        };
        Ok(Self {
            axis,
            index: nearest[axis],
            sign: *sign,
            cells: cells.iter().map(weighted).collect(),
            offset: sign * (position[axis] - grid.coordinate(axis, nearest[axis] as f64)),
            area: area * grid.spacing.powi(grid.dimension as i32 - 1),
            medium,
            cut_on: wavenumber * medium.sound_speed * (1.0 - mach * mach).sqrt() / TAU,
        })
    }
}
