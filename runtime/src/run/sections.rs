//! What a checkpoint holds of a run, section by section.

use stablb_case::layout::Layout;
use stablb_case::terms::list::terms;
use stablb_physics::observers::maps::Maps;
use stablb_physics::solver;
use stablb_physics::term::Section;

use super::correction::open_at;

/// What has the values of a section during a run.
#[derive(Clone, Copy)]
pub enum Holder {
    /// It has the first sections: the populations, and the states of the terms.
    Solver,
    Maps,
    Transforms,
    /// The open sum of the correction that has this index.
    Sum(usize),
}

/// The sections once `step` has been taken, each with its holder.
pub fn holders(layout: &Layout, step: u64) -> Vec<(Section, Holder)> {
    let (case, basis) = (&layout.case, layout.case.scheme.basis());
    let observed = |name: String, components, size| Section {
        name,
        cells: layout.observed(),
        components,
        size,
    };
    let of_solver =
        solver::sections(&terms(layout), layout.cells, basis.lattice.q(), case.precision);
    let maps = case
        .output
        .maps
        .first()
        .map(|_| (observed("maps".into(), Maps::COMPONENTS, 8), Holder::Maps));
    let parts = 2 * case.requests.frequencies.value.len() * case.parts_of_first().len();
    let transforms =
        (parts > 0).then(|| (observed("transforms".into(), parts, 8), Holder::Transforms));
    let sums = open_at(layout, step).into_iter().enumerate().map(|(index, time)| {
        (
            observed(format!("sum {time}"), basis.fields(), case.precision.bytes()),
            Holder::Sum(index),
        )
    });
    of_solver
        .into_iter()
        .map(|section| (section, Holder::Solver))
        .chain(maps)
        .chain(transforms)
        .chain(sums)
        .collect()
}

/// The sections alone.
pub fn sections(layout: &Layout, step: u64) -> Vec<Section> {
    holders(layout, step).into_iter().map(|(section, _)| section).collect()
}
