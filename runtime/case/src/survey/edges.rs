//! What the faces of the grid cut off a shape.

use stablb_input::formula::Formula;
use stablb_input::interval::Interval;
use stablb_number::{significant, tuple};
use stablb_signal::sampling::Sampled;
use stablb_space::grid::{AXES, face_name};
use stablb_stepper::face::Face;

use crate::definition::Case;
use stablb_space::surroundings::Surroundings;

/// A shape may lose this share of its integral unremarked.
const LOSS: f64 = 0.01;

/// A warning if `formula`, whose peak in the grid is `inside`, lies outside the grid.
pub fn outside(case: &Case, formula: &Formula, inside: f64) -> Option<String> {
    (0..case.grid.dimension).find_map(|axis| {
        let around = Surroundings::new(formula, &case.grid, axis);
        // A function that rises on and on may be meant as it is, unless next to nothing is left of it.
        let is_outside = inside < 1e-2 * around.peak.size && (inside < 1e-9 * around.peak.size || around.blob().is_some());
        let place = tuple(&around.peak.place.iter().map(|&at| significant(at, 3)).collect::<Vec<_>>());
        let [low, high] = [around.inside.low, around.inside.high].map(|end| significant(end, 6));
        is_outside.then(|| format!("it lies outside the grid, near {place}; move it to between {} = {low} and {high}, or check the grid's origin and the units", AXES[axis]))
    })
}

/// A warning if a face cuts the shape of a source.
pub fn cut(case: &Case, formula: &Formula) -> Option<String> {
    (0..case.grid.dimension).filter(|&axis| case.grid.cells[axis] > 1).find_map(|axis| {
        let around = Surroundings::new(formula, &case.grid, axis);
        let (support, inside) = (around.support(1e-3)?, around.inside);
        if case.faces[axis][0] == Face::Periodic {
            let [difference, _] = around.compare(&support, &[[inside.low, inside.high]]);
            let typical = around.compare(&support, &[[inside.middle(), around.peak.place[axis].clamp(inside.low, inside.high)]])[1];
            return (difference > 0.05 * typical).then(|| format!(
                "the shape differs at the two periodic faces of {}, and is cut there; make it periodic, or let it die away", AXES[axis]
            ));
        }
        let lines = around.lines(&support);
        let integral = |low: f64, high: f64| {
            let part = Interval { low: low.max(support[axis].low), high: high.min(support[axis].high) };
            let along = |point: &Vec<f64>| Sampled::new(&|at| around.at(point, at).abs(), part, 64).values.iter().sum::<f64>();
            if part.width() > 0.0 { part.width() * lines.iter().map(along).sum::<f64>() } else { 0.0 }
        };
        let beyond = [integral(f64::MIN, inside.low), integral(inside.high, f64::MAX)];
        let whole = beyond[0] + beyond[1] + integral(inside.low, inside.high);
        (0..2).filter(|&side| beyond[side] > LOSS * whole).find_map(|side| {
            let (name, share) = (face_name(axis, side), 100.0 * beyond[side] / whole);
            if case.faces[axis][side] == Face::Open {
                return Some(match around.blob() {
                    Some(_) => format!("the face {name} cuts off {share:.0}% of the shape; move the source inwards, or enlarge the grid"),
                    None => format!(
                        "the shape is cut off at the open face {name}, and that edge radiates; for a plane wave make the faces of {} periodic or slip, or else let the shape die away",
                        AXES[axis]
                    ),
                });
            }
            // A wall mirrors what is inside. That is all of a shape that is centred on it, or spans a duct.
            let (blob, face) = (around.blob()?, [inside.low, inside.high][side]);
            let pairs = [0.03, 0.06, 0.12, 0.25].map(|part| [-part, part].map(|offset| face + offset * blob[axis].width()));
            let [difference, size] = around.compare(&blob, &pairs);
            (difference > 0.05 * size).then(|| format!(
                "the wall {name} cuts off {share:.0}% of the shape; move the source away from it, centre it on it, or make it a point with `position`"
            ))
        })
    })
}
