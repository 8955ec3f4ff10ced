//! The totals that a run keeps in its solver, and how the maps begin.

use stablb_base::partition::rows;
use stablb_base::partition::{Block, overlap};
use stablb_case::layout::Layout;
use stablb_physics::solver::Solver;
use stablb_physics::totals::Total;

/// The cells that have totals: the whole rows that cross the stated grid.
pub fn totalled(layout: &Layout) -> Block {
    let [_, y, z] = layout.stated();
    [0..layout.cells[0], y, z]
}

/// The numbers of this rank's rows among those.
pub fn totalled_rows(layout: &Layout, solver: &dyn Solver) -> Vec<usize> {
    rows(&overlap(&totalled(layout), &solver.domain().block))
        .map(|row| solver.domain().row_at(row))
        .collect()
}

/// Makes room in `solver` for `slots`, and for the maps if there are any.
pub fn reserve(layout: &Layout, solver: &mut dyn Solver, slots: usize) {
    let has_maps = !layout.case.output.maps.is_empty();
    if slots > 0 || has_maps {
        let mut is_kept = vec![false; solver.domain().rows()];
        totalled_rows(layout, solver).into_iter().for_each(|row| is_kept[row] = true);
        solver.reserve_totals(slots, has_maps, &is_kept);
    }
}

/// One conserved moment along a row, as it is now.
pub fn moment(layout: &Layout, solver: &dyn Solver, row: usize, moment: usize) -> Vec<f64> {
    solver.observe(
        row,
        &(0..=layout.case.grid.dimension).map(|own| f64::from(own == moment)).collect::<Vec<_>>(),
    )
}

/// Takes in the initial state, which no step does.
pub fn begin(layout: &Layout, solver: &dyn Solver) {
    for row in
        totalled_rows(layout, solver).into_iter().filter(|_| layout.mapped_steps().contains(&0))
    {
        let density = moment(layout, solver, row, 0);
        let both: Vec<f64> = density
            .iter()
            .map(|own| own * own)
            .chain(density.iter().map(|own| own.abs()))
            .collect();
        solver.totals().set_row(Total::Maps, row, &both);
    }
}
