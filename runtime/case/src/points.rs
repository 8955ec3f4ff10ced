//! Point sources. A single cell would excite the scheme's short waves as strongly as sound, so a
//! point is spread over the cells round it by a filter that keeps only the long ones.

use std::collections::BTreeMap;

use stablb_signal::low_pass::windowed_sinc;
use stablb_stepper::face::Face;

use crate::layout::Layout;

/// The cells that a point reaches on each side.
pub const REACH: f64 = 10.0;
/// The wavenumber that is halved, in radians a cell.
const CUTOFF: f64 = 1.25;
const SHARPNESS: f64 = 6.0;

/// The cells along `axis` that a point at `coordinate` reaches, each with its share over the cell's
/// size. What would lie beyond a wall is the point's mirror image; `field` says with which sign.
pub fn weights(
    layout: &Layout,
    axis: usize,
    coordinate: f64,
    field: usize,
) -> BTreeMap<usize, f64> {
    let grid = &layout.case.grid;
    if axis >= grid.dimension {
        return [(0, 1.0)].into();
    }
    let centre = grid.index_at(axis, coordinate) + layout.layers.0[axis][0] as f64;
    let reached = (centre - REACH).ceil() as i64..=(centre + REACH).floor() as i64;
    let plain = |cell: i64| windowed_sinc(cell as f64 - centre, CUTOFF, REACH, SHARPNESS);
    let scale = grid.spacing * reached.clone().map(plain).sum::<f64>();
    let cells = layout.cells[axis] as i64;
    let mut weights = BTreeMap::new();
    for mut cell in reached {
        let mut weight = plain(cell) / scale;
        while !(0..cells).contains(&cell) {
            let face = layout.case.faces[axis][usize::from(cell > 0)];
            weight *= image_sign(face, field, axis);
            cell = match face {
                Face::Periodic => cell.rem_euclid(cells),
                _ if cell < 0 => -1 - cell,
                _ => 2 * cells - 1 - cell,
            };
        }
        *weights.entry(cell as usize).or_default() += weight;
    }
    weights
}

fn image_sign(face: Face, field: usize, axis: usize) -> f64 {
    let of_rigid_wall = if field == axis + 1 { -1.0 } else { 1.0 };
    match face {
        Face::Periodic | Face::Open => 1.0,
        Face::Slip | Face::BounceBack => of_rigid_wall,
        Face::AntiBounceBack => -of_rigid_wall,
    }
}
