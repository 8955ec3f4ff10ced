//! The cells that a probe is interpolated from, and their weights.

use nalgebra::{DMatrix, DVector};
use stablb_case::layout::Layout;
use stablb_case::sight::{Seen, seen};
use stablb_number::lagrange_weight;
use stablb_space::bodies::mirrors::Mirrors;
use stablb_stepper::face::Face;

/// Beside a sheet, a polynomial is fitted to the cells within the first distance, whose weights fall to 1/e at the second.
const WINDOW: [f64; 2] = [3.7, 1.5];
/// This keeps the terms that those cells do not fix near zero.
const RIDGE: f64 = 1e-5;

/// The cells and Lagrange weights along one axis: four round the point, shifted inwards at a wall.
fn along(layout: &Layout, axis: usize, coordinate: f64) -> Vec<(usize, f64)> {
    let cells = layout.cells[axis] as isize;
    let at = (coordinate - layout.case.grid.centre(layout.in_grid([0; 3]))[axis])
        / layout.case.grid.spacing;
    let wraps = layout.case.faces[axis][0] == Face::Periodic && cells > 1;
    let (whole, stated) = (0..layout.cells[axis], layout.stated()[axis].clone());
    let within = |end: usize| {
        if layout.case.sides[axis][end].continues_fields { &whole } else { &stated }
    };
    let usable = within(0).start..within(1).end;
    let count = if wraps { 4 } else { usable.len().min(4) as isize };
    let first = at.floor() as isize - 1;
    let first =
        if wraps { first } else { first.clamp(usable.start as isize, usable.end as isize - count) };
    let nodes = || (first..first + count).map(|node| node as f64);
    let weight = |node: isize| lagrange_weight(node as f64, nodes(), at);
    (first..first + count).map(|node| (node.rem_euclid(cells) as usize, weight(node))).collect()
}

/// The weights that give the value of a cubic which is fitted to `cells`.
fn fitted(cells: &[Seen], dimension: usize) -> Option<Vec<([usize; 3], f64)>> {
    let powers = (0..64).map(|number: i32| [number % 4, number / 4 % 4, number / 16]);
    let powers: Vec<_> = powers
        .filter(|powers| {
            powers.iter().sum::<i32>() <= 3 && powers[dimension..].iter().all(|&power| power == 0)
        })
        .collect();
    let terms = |(_, offset): &Seen| {
        DVector::from_iterator(
            powers.len(),
            powers
                .iter()
                .map(|powers| (0..3).map(|axis| offset[axis].powi(powers[axis])).product::<f64>()),
        )
    };
    let weight = |(_, offset): &Seen| (-offset.norm_squared() / WINDOW[1].powi(2)).exp();
    let mut matrix =
        DMatrix::from_fn(
            powers.len(),
            powers.len(),
            |i, j| if i == j && i > 0 { RIDGE } else { 0.0 },
        );
    cells.iter().for_each(|cell| matrix.ger(weight(cell), &terms(cell), &terms(cell), 1.0));
    let first = matrix.cholesky()?.solve(&DVector::from_fn(powers.len(), |i, _| f64::from(i == 0)));
    Some(cells.iter().map(|cell| (cell.0, weight(cell) * terms(cell).dot(&first))).collect())
}

/// Those of a probe at `position`, which has these `mirrors`. It takes nothing from behind a wall.
pub fn stencil(layout: &Layout, position: [f64; 3], mirrors: &Mirrors) -> Vec<([usize; 3], f64)> {
    let [xs, ys, zs] = [0, 1, 2].map(|axis| along(layout, axis, position[axis]));
    let rows = zs.iter().flat_map(|z| ys.iter().map(move |y| (*z, *y)));
    let mut nodes: Vec<_> = rows
        .flat_map(|((z, wz), (y, wy))| xs.iter().map(move |&(x, wx)| ([x, y, z], wx * wy * wz)))
        .collect();
    let Some(mut seen) = seen(layout, mirrors, WINDOW[0].ceil() as isize) else { return nodes };
    let hidden = nodes.extract_if(.., |(cell, _)| seen.iter().all(|(other, _)| other != cell));
    let lost: f64 = hidden.map(|(_, weight)| weight.abs()).sum();
    // What is hidden in a smooth wall has next to no weight.
    let is_sharp = |(cell, offset): &Seen| {
        let rigid = layout.case.bodies.as_ref().and_then(|bodies| bodies.rigid());
        offset.amax() < 1.1 && rigid.is_some_and(|rigid| rigid.at(layout.in_grid(*cell)).is_sharp())
    };
    if lost < 1e-9 || !seen.iter().any(is_sharp) {
        return nodes;
    }
    seen.retain(|(_, offset)| offset.norm() < WINDOW[0]);
    fitted(&seen, layout.case.grid.dimension).unwrap_or(nodes)
}
