//! The cells that a point can see. Sources and probes keep to them, so that they do not reach through a wall.

use std::collections::BTreeSet;

use nalgebra::Vector3;
use stablb_space::bodies::mirrors::Mirrors;
use stablb_stepper::face::Face;

use crate::layout::Layout;

/// A cell of the whole grid, and its offset from the point.
pub type Seen = ([usize; 3], Vector3<f64>);

/// Those within `reach` along each axis of the point that has these `mirrors`, unless it sees them all. It sees
/// a cell if a path of open sides leads there that never turns back.
pub fn seen(layout: &Layout, mirrors: &Mirrors, reach: isize) -> Option<Vec<Seen>> {
    let (case, place) = (&layout.case, mirrors.place);
    let bodies = case.bodies.as_deref().filter(|bodies| !bodies.contain(place.into()))?;
    let rigid = bodies.rigid()?;
    let to_wall = (Vector3::from(rigid.distance.foot(place.into())?) - place).norm();
    (to_wall < 2.0 * reach as f64).then_some(())?;
    // The cell of the whole grid that stands for one counted from the stated grid.
    let whole = |cell: [isize; 3]| {
        let along = |axis: usize| {
            let (index, cells) =
                (cell[axis] + layout.layers.0[axis][0] as isize, layout.cells[axis] as isize);
            let wraps = axis < case.grid.dimension && case.faces[axis][0] == Face::Periodic;
            (wraps || (0..cells).contains(&index)).then(|| index.rem_euclid(cells) as usize)
        };
        Some([along(0)?, along(1)?, along(2)?])
    };
    let offset = |cell: [isize; 3]| Vector3::from(cell).cast::<f64>() - place;
    // It starts from each of the cells round it that is on its side, so no choice depends on how the case is turned.
    let is_a_start = |cell: [isize; 3]| {
        offset(cell).amax() < 1.0 + 1e-9
            && mirrors.fluid_share(cell.map(|index| index as f64)) * bodies.amplitude(cell) > 0.0
    };
    let middle = place.map(|at| at.round() as isize);
    let steps = || -reach..=reach;
    let cells = steps().flat_map(|z| {
        steps().flat_map(move |y| steps().map(move |x| (middle + Vector3::new(x, y, z)).into()))
    });
    let mut cells: Vec<[isize; 3]> = cells.filter(|&cell| whole(cell).is_some()).collect();
    cells.sort_by(|a, b| offset(*a).norm().total_cmp(&offset(*b).norm()));
    let mut seen = BTreeSet::new();
    for &cell in &cells {
        let is_entered = |axis: usize| {
            let (step, mut before) = (offset(cell)[axis].signum() as isize, cell);
            before[axis] -= step;
            offset(cell)[axis].abs() > 0.5 + 1e-9
                && seen.contains(&before)
                && !rigid.is_blocked(if step > 0 { before } else { cell }, axis)
        };
        if is_a_start(cell) || (0..case.grid.dimension).any(is_entered) {
            seen.insert(cell);
        }
    }
    (seen.len() < cells.len())
        .then(|| seen.into_iter().filter_map(|cell| Some((whole(cell)?, offset(cell)))).collect())
}
