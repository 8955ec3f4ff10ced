//! Point sources. A single cell would excite the scheme's short waves as strongly as sound, so a
//! point is spread over the cells round it by a filter that keeps only the long ones.
//!
//! What would lie beyond a wall comes back as the point's mirror image. That is right for the smooth wall of
//! a body too, since its `φ` at a place and at the image of that place add up to one.

use std::collections::{BTreeMap, BTreeSet};

use nalgebra::Vector3;
use stablb_signal::low_pass::windowed_sinc;
use stablb_space::bodies::mirrors::{Image, Mirrors};
use stablb_stepper::face::Face;

use crate::definition::Case;
use crate::layout::Layout;
use crate::parts::{Source, Spread};
use crate::sight::seen;

/// The cells that a point reaches on each side.
pub const REACH: f64 = 10.0;
/// The wavenumber that is halved, in radians a cell.
const CUTOFF: f64 = 1.25;
/// A wall at a slant turns the shortest of those into waves of the scheme that are not sound, so beside one it is this.
const CUTOFF_AT_A_SLANT: f64 = 0.85;
const SHARPNESS: f64 = 6.0;

/// A cell that a point reaches along one axis.
#[derive(Clone, Copy)]
struct Reached {
    /// Its place in the stated grid, as if the faces were not there.
    place: f64,
    /// The point's share in it, over the cell's size.
    weight: f64,
    /// The cell of the whole grid that stands for it, and the sign that the faces give it on the way.
    cell: usize,
    sign: f64,
}

/// The cells along `axis` that a point at `centre` reaches, if it drives `field`.
fn reached(layout: &Layout, axis: usize, centre: f64, field: usize) -> Vec<Reached> {
    if axis >= layout.case.grid.dimension {
        return vec![Reached { place: 0.0, weight: 1.0, cell: 0, sign: 1.0 }];
    }
    let places = (centre - REACH).ceil() as i64..=(centre + REACH).floor() as i64;
    let plain = |place: i64| windowed_sinc(place as f64 - centre, CUTOFF, REACH, SHARPNESS);
    let scale = layout.case.grid.spacing * places.clone().map(plain).sum::<f64>();
    let at = |place: i64| {
        let (cell, sign) = folded(layout, axis, place + layout.layers.0[axis][0] as i64, field);
        Reached { place: place as f64, weight: plain(place) / scale, cell, sign }
    };
    places.map(at).collect()
}

/// The cell of the whole grid that stands for `cell` along `axis`, and the sign that the faces give `field` on the way.
pub fn folded(layout: &Layout, axis: usize, mut cell: i64, field: usize) -> (usize, f64) {
    let (cells, mut sign) = (layout.cells[axis] as i64, 1.0);
    while !(0..cells).contains(&cell) {
        let face = layout.case.faces[axis][usize::from(cell > 0)];
        sign *= image_sign(&layout.case, face, field, axis);
        cell = match face {
            Face::Periodic => cell.rem_euclid(cells),
            _ if cell < 0 => -1 - cell,
            _ => 2 * cells - 1 - cell,
        };
    }
    (cell as usize, sign)
}

/// The place of `source` in cells, if it is one of many points and reaches no wall of a body. Such points are spread together.
pub fn in_a_cloud(case: &Case, source: &Source) -> Option<[f64; 3]> {
    let (Spread::Point(position), true) = (&source.spread, case.has_many_sources()) else {
        return None;
    };
    Some(case.grid.place(*position)).filter(|&place| is_clear(case, place))
}

/// Whether a point at `place` is in the fluid, and reaches no wall of a body.
fn is_clear(case: &Case, place: [f64; 3]) -> bool {
    let is_near =
        |foot: [f64; 3]| (Vector3::from(foot) - Vector3::from(place)).norm() < REACH + 2.0;
    let mut walls = case.bodies.iter().flat_map(|bodies| bodies.walls.iter().flatten());
    !walls.any(|wall| wall.foot(place).is_some_and(is_near) || wall.between(place) < 0.0)
}

/// The filter along an axis for points that cubic splines have shared out to cells of this `spacing`.
pub fn filter_for_splines(spacing: f64) -> Vec<f64> {
    // This is 1 + δ/6 + 7δ²/240 for the second difference −δ, which undoes the splines to sixth order.
    const SHARPENING: [f64; 5] = [7.0, -68.0, 362.0, -68.0, 7.0];
    let weight = |cell: i32| -> f64 {
        (-2..)
            .zip(SHARPENING)
            .map(|(step, factor)| {
                factor * windowed_sinc(f64::from(cell + step), CUTOFF, REACH, SHARPNESS)
            })
            .sum()
    };
    let weights = (-REACH as i32..=REACH as i32).map(weight);
    let scale = spacing * weights.clone().sum::<f64>();
    weights.map(|weight| weight / scale).collect()
}

/// Each cell that a point at `centre` reaches, as along each axis, with its share over the cell's volume.
fn spread(
    layout: &Layout,
    mirrors: &Mirrors,
    centre: Vector3<f64>,
    field: usize,
) -> Vec<([Reached; 3], f64)> {
    let [xs, ys, zs] = &[0, 1, 2].map(|axis| reached(layout, axis, centre[axis], field));
    let cells =
        zs.iter().flat_map(|&z| ys.iter().flat_map(move |&y| xs.iter().map(move |&x| [x, y, z])));
    if !mirrors.has_a_slant() {
        return cells.map(|cell @ [x, y, z]| (cell, x.weight * y.weight * z.weight)).collect();
    }
    // The filter is turned to the wall, so that it is its own mirror image.
    let grid = &layout.case.grid;
    let axes = mirrors.axes(grid.dimension);
    let weight = |cell: [Reached; 3]| {
        let offset = Vector3::from(cell.map(|along| along.place)) - centre;
        axes.iter()
            .map(|axis| windowed_sinc(offset.dot(axis), CUTOFF_AT_A_SLANT, REACH, SHARPNESS))
            .product::<f64>()
    };
    let mut all: Vec<_> = cells.map(|cell| (cell, weight(cell))).collect();
    let scale = grid.spacing.powi(grid.dimension as i32)
        * all.iter().map(|(_, weight)| weight).sum::<f64>();
    all.iter_mut().for_each(|(_, weight)| *weight /= scale);
    all
}

/// The walls of bodies that a point at `position` reaches.
pub fn mirrors(case: &Case, position: [f64; 3]) -> Mirrors {
    Mirrors::new(case.bodies.as_deref(), case.grid.place(position), REACH)
}

/// The `φ` of a cell as the bodies make it, and as the planes of `mirrors` would.
fn fluid_shares(layout: &Layout, mirrors: &Mirrors, cell: [Reached; 3]) -> [f64; 2] {
    let amplitude = layout.case.amplitude(layout.in_grid(cell.map(|along| along.cell)));
    // What bulges over one is for the sake of the steps, and no part of the shape.
    let of_bodies = amplitude.powi(2).min(1.0);
    [of_bodies, mirrors.fluid_share(cell.map(|along| along.place))]
}

/// The shape with which a point at `position` drives `field`, if its signal is that of the field `given`. The two differ only
/// for a force near a wall. For each row `[y, z]`, it lists cells with values to be summed.
pub fn shape(
    layout: &Layout,
    position: [f64; 3],
    given: usize,
    field: usize,
) -> BTreeMap<[usize; 2], Vec<(usize, f64)>> {
    let (mirrors, bodies) = (mirrors(&layout.case, position), layout.case.bodies.as_deref());
    let force = Vector3::from_fn(|axis, _| f64::from(axis + 1 == given));
    let (mut rows, mut open) = (BTreeMap::<_, Vec<_>>::new(), 0.0);
    let seen = seen(layout, &mirrors, REACH as isize + 3);
    let seen: Option<BTreeSet<_>> = seen.map(|all| all.into_iter().map(|(cell, _)| cell).collect());
    for image in mirrors.images(Image { place: mirrors.place, mass: 1.0, force }) {
        let strength = if field == 0 || layout.case.model.is_some() {
            image.mass
        } else {
            image.force[field - 1]
        };
        for (along @ [x, y, z], weight) in spread(layout, &mirrors, image.place, field) {
            if seen.as_ref().is_some_and(|seen| !seen.contains(&[x.cell, y.cell, z.cell])) {
                continue;
            }
            // Fluid behind a plane gets nothing: it is round an edge, or on the far side of the wall.
            let [of_bodies, of_planes] = fluid_shares(layout, &mirrors, along);
            let kept = if of_planes < of_bodies { of_planes / of_bodies } else { 1.0 };
            let value = strength * kept * weight;
            open += value
                * bodies.map_or(1.0, |bodies| {
                    bodies.open_share(layout.in_grid([x.cell, y.cell, z.cell]))
                });
            rows.entry([y.cell, z.cell])
                .or_default()
                .push((x.cell, value * x.sign * y.sign * z.sign));
        }
    }
    // The mass that would go into any other rigid wall goes into the fluid.
    let share = open * layout.case.grid.spacing.powi(layout.case.grid.dimension as i32);
    let is_outside = bodies.is_some_and(|bodies| !bodies.contain(mirrors.place.into()));
    if field == 0 && is_outside && mirrors.are_rigid() && share > 0.05 {
        rows.values_mut().flatten().for_each(|(_, value)| *value /= share);
    }
    rows
}

/// How far the walls round a point at `position` are from the planes that its images stand for, as a share of the point.
pub fn misfit(layout: &Layout, position: [f64; 3]) -> f64 {
    if is_clear(&layout.case, layout.case.grid.place(position)) {
        return 0.0;
    }
    let (mirrors, mut wrong, mut all) = (mirrors(&layout.case, position), 0.0, 0.0);
    for (along, weight) in spread(layout, &mirrors, mirrors.place, 0) {
        let [of_bodies, of_planes] = fluid_shares(layout, &mirrors, along);
        let square = weight * weight;
        wrong += if of_planes > 0.01 { square * (of_bodies - of_planes).abs() } else { 0.0 };
        all += square * of_planes;
    }
    wrong / all
}

fn image_sign(case: &Case, face: Face, field: usize, axis: usize) -> f64 {
    let of_rigid_wall = if field == axis + 1 { -1.0 } else { 1.0 };
    match face {
        Face::Periodic | Face::Open => 1.0,
        Face::Slip if case.model.is_some() => {
            case.scheme.basis().mirror_signs(axis).map_or(1.0, |signs| signs[field])
        }
        Face::Slip | Face::BounceBack => of_rigid_wall,
        Face::AntiBounceBack => -of_rigid_wall,
    }
}
