//! What would work, when a flow has no weights.

use stablb_lattice::Lattice;
use stablb_number::{largest, significant, tuple};

use crate::method::definition::Definition;
use crate::method::fitted;
use crate::method::problem::Problem;
use crate::method::weights::paper::Verdict;

/// Flows along the ray that are tried before bisecting; the feasible ones need not be an interval.
const SAMPLES: usize = 32;

/// Other lattices that carry the flow, and the largest flow in its direction that `lattice` carries.
pub fn advice(problem: &Problem<f64>, lattice: &Lattice) -> String {
    let mut options = Vec::new();
    let others = Lattice::all()
        .filter(|other| other.dimension == lattice.dimension && other.q() > lattice.q());
    let working: Vec<_> =
        others.filter(|other| works(problem, other)).map(|other| other.name).collect();
    if !working.is_empty() {
        options.push(format!("the lattice {}", working.join(" or ")));
    }
    options.extend(tuning(problem, lattice));
    options.extend(fitting(problem, lattice));
    if let Some(flow) = largest_flow(problem, lattice) {
        let name = if problem.flow_is_mach { "Mach" } else { "u0 =" };
        options.push(format!(
            "on {lattice}, a slower flow in this direction, the largest being about {name} {}",
            tuple(&flow)
        ));
    } else if problem.moving_axes() > 0 && works(&scaled(problem, 0.0), lattice) {
        options.push(format!("on {lattice}, a medium at rest"));
    }
    let skipped = problem.candidates().into_iter().filter_map(|other| {
        Some(format!("{other} was skipped: {}.\n", problem.attempt(&other).err()?))
    });
    let other_cs2 = if problem.definition.as_ref().is_none_or(Definition::uses_cs2) {
        "another cs2"
    } else {
        "other parameters"
    };
    skipped.collect::<String>()
        + &match options.is_empty() {
            true => format!(
                "No larger built-in lattice and no slower flow helps; try {other_cs2}, or fewer prescribed moments."
            ),
            false => format!("What would work: {}.", options.join("; or ")),
        }
}

/// The `cs2` with which `lattice`, whose speeds are one, carries the flow, if there is one.
pub fn tuning(problem: &Problem<f64>, lattice: &Lattice) -> Option<String> {
    let square = problem.common_square().filter(|_| {
        problem.definition.is_none() && lattice.reaches().iter().all(|&reach| reach <= 1)
    })?;
    let (cs2, rule) = match problem.flow_is_mach {
        true => (1.0 / (3.0 + square), "1/(3 + M^2) for a component M"),
        false => ((1.0 - square) / 3.0, "(1 - u^2)/3 for a component u"),
    };
    let tuned = Problem { cs2: Some(cs2), ..problem.clone() };
    (cs2 > 0.0 && works(&tuned, lattice)).then(|| {
        format!(
            "on {lattice}, --cs2 {} (that is {rule}, and --mach chooses it by itself)",
            significant(cs2, 15)
        )
    })
}

/// The fitted method, if it carries the flow on `lattice`.
pub fn fitting(problem: &Problem<f64>, lattice: &Lattice) -> Option<String> {
    fitted::derive::works(problem, lattice).then(|| format!("on {lattice}, --method fitted"))
}

fn works(problem: &Problem<f64>, lattice: &Lattice) -> bool {
    problem.attempt(lattice).is_ok_and(|attempt| matches!(attempt.verdict, Verdict::Weights(_)))
}

fn scaled(problem: &Problem<f64>, factor: f64) -> Problem<f64> {
    Problem {
        flow: problem.flow.iter().map(|component| component * factor).collect(),
        ..problem.clone()
    }
}

/// A flow just inside the edge, rounded to figures that still work.
fn largest_flow(problem: &Problem<f64>, lattice: &Lattice) -> Option<Vec<f64>> {
    let step = (8.0 / largest(&problem.flow)).min(1.0) / SAMPLES as f64;
    let works_at = |factor: &f64| works(&scaled(problem, *factor), lattice);
    let mut inside = (1..SAMPLES).rev().map(|sample| sample as f64 * step).find(works_at)?;
    for halving in 1..=14 {
        inside = Some(inside + step / f64::from(1 << halving)).filter(works_at).unwrap_or(inside);
    }
    (1..=10).find_map(|retreat| {
        let mut nearby = scaled(problem, inside * (1.0 - 1e-4 * f64::from(retreat)));
        nearby
            .flow
            .iter_mut()
            .for_each(|component| *component = (*component * 1e4).trunc() / 1e4 + 0.0);
        // Very slow flows pass on the small lattices only because their error is below rounding.
        (largest(&nearby.flow) > 1e-3 && works(&nearby, lattice)).then_some(nearby.flow)
    })
}
