//! The wall of the rigid bodies, and of those with an impedance: where it is smooth, and which sides between cells it blocks.
//!
//! Populations would pass straight through a smooth wall. So they are mirrored at its *core*, some cells deep, and on the medial
//! axis of a part that has none. Round a part that is too thin to be smooth, the core rises to the surface: that is a *sheet*.
//! It does so everywhere if the sides of the cells hold the whole surface, since a smooth wall would round off its edges.

use std::collections::HashSet;
use std::f64::consts::FRAC_PI_2;
use std::ops::Range;
use std::sync::{Arc, OnceLock};

use nalgebra::Vector3;
use stablb_geometry::chords::{Chords, Disc, Lines, Material, Point};
use stablb_geometry::distance::Distance;
use stablb_geometry::features::Features;
use stablb_geometry::slots::Slots;
use stablb_stepper::face::{Face, Faces};

use super::wall::{CORE, Cored};

/// A part that is thinner, in cells, is a sheet.
pub const THINNEST: f64 = 3.5;
/// A surface lies on the sides of the cells if it is this near to them.
const ON_A_SIDE: f64 = 0.02;
/// The core is at the surface for so many cells round a sheet, and then sinks with this slope.
const ROUND_A_SHEET: f64 = 3.0;
const SINKING: f64 = 0.7;
/// A smooth wall lets too much flow round a convex edge, and leaves too much room in a concave one. So at a right
/// angle it swells by this much, over about this length. That is fitted to the resonances of a neck and of a room.
const SWELL: [f64; 2] = [0.3, 2.0];
/// Steps make a sheet act as if it were 0.4 cells longer. So at its free edge `ln φ` bulges by this much, over about this length.
const BULGE: [f64; 2] = [0.33, 1.5];
/// The same at a square edge of a sharp wall. It is fitted to a resonator and to an expansion chamber.
const SQUARE_BULGE: f64 = 0.11;
/// Two cells lie across the medial axis if their ways to the surface differ by this much, at less than this cosine.
const ACROSS: [f64; 2] = [2.2, 0.5];
/// Further from the surface, a cell has too little of it to keep a state for.
pub const ABSORBING: f64 = 3.0;

/// At any other distance, nothing depends on sheets or edges.
const NEAR: Range<f64> = -CORE - 1.9..5.9;

/// How a cell differs from one at a thick, flat wall.
#[derive(Clone, Copy, Debug, PartialEq)]
struct Change {
    core: f32,
    swell: f32,
    /// What is added to `ln √φ`.
    bulge: f32,
}

const NO_CHANGE: Change = Change { core: CORE as f32, swell: 0.0, bulge: 0.0 };

/// A cell's part of the surface.
pub struct Share {
    pub material: Material,
    /// Its area over the cell's volume of fluid.
    pub area: f64,
    /// The mean distance at which the cell's pressure acts on it.
    pub gap: f64,
}

/// What there is to know besides the distance.
#[derive(Debug)]
pub struct Parts {
    lines: Lines,
    features: Arc<Features>,
    /// Whether the core is at the surface everywhere.
    pub is_sharp: bool,
    /// That of the whole surface, if it has only one.
    only_material: Option<Material>,
    /// The sides that the surface of a sheet passes through, each as the cell before it and its axis.
    crossed: Arc<HashSet<([isize; 3], usize)>>,
    /// A row in which all cells are alike has one value.
    rows: Slots<OnceLock<Box<[Change]>>>,
}

fn moved(mut cell: [isize; 3], axis: usize, step: isize) -> [isize; 3] {
    cell[axis] += step;
    cell
}

/// The key of the side after `cell` along `axis`. Through a layer, a sheet runs straight on.
fn side(lines: Lines, cell: [isize; 3], axis: usize) -> ([isize; 3], usize) {
    let mut key = lines.nearest(cell).map(|index| index as isize);
    if !lines.is_periodic[axis] {
        key[axis] = cell[axis];
    }
    (key, axis)
}

impl Parts {
    /// Those of `shape`, in a grid with these `faces`.
    pub fn new(shape: &Chords, faces: &Faces) -> Self {
        // A mirror behind a part doubles it. Any other wall must not show through.
        let depth = |face: Face| match face {
            Face::Slip => 0.5 * THINNEST,
            Face::BounceBack | Face::AntiBounceBack => THINNEST + 0.5,
            Face::Periodic | Face::Open => 0.0,
        };
        let (lines, mut crossed) = (shape.lines, HashSet::new());
        let features = Features::new(shape, THINNEST, faces.map(|pair| pair.map(depth)));
        let materials = || shape.surface().map(|piece| piece.material);
        for (axis, chords) in shape.along.iter().enumerate() {
            let ends = chords
                .iter()
                .flat_map(|chord| chord.ends.map(|end| lines.point(axis, chord.line, end.at)));
            let of_sheets = ends.filter(|end| {
                end[axis].is_finite() && features.to_thin(*end) < 0.5 * ROUND_A_SHEET
            });
            crossed
                .extend(of_sheets.map(|end| side(lines, end.map(|at| at.floor() as isize), axis)));
        }
        let is_on_a_side = |Disc { centre, normal, .. }| {
            normal.amax() > 0.9999
                && (centre[normal.iamax()].rem_euclid(1.0) - 0.5).abs() < ON_A_SIDE
        };
        Self {
            lines,
            is_sharp: features.has_edges() && shape.surface().all(is_on_a_side),
            only_material: materials().min().filter(|&least| Some(least) == materials().max()),
            features: features.into(),
            crossed: crossed.into(),
            rows: Slots::new(lines.count(0)),
        }
    }

    /// The same without the rows that it has worked out.
    pub fn afresh(&self) -> Self {
        Self {
            features: self.features.clone(),
            crossed: self.crossed.clone(),
            rows: Slots::new(self.lines.count(0)),
            ..*self
        }
    }

    /// The surface of the sheets.
    pub fn sheets(&self) -> impl Iterator<Item = &Disc> {
        self.features.thin()
    }

    /// Whether a sheet reaches the face on this `side` of `axis`.
    pub fn has_a_sheet_at(&self, axis: usize, side: usize) -> bool {
        self.sheets().any(|disc| (disc.centre[axis] - self.lines.faces(axis)[side]).abs() < 1.5)
    }

    /// The depth of the core at a `point` that has this `distance` from the surface.
    pub fn core(&self, point: Point, distance: f64) -> f64 {
        if self.is_sharp {
            return 0.0;
        }
        match self.features.to_thin(point) {
            to_sheet if to_sheet < distance + 0.01 => 0.0,
            to_sheet => (SINKING * (to_sheet - ROUND_A_SHEET)).clamp(0.0, CORE),
        }
    }

    fn change(&self, point: Point, distance: f64) -> Change {
        if !NEAR.contains(&distance) {
            return NO_CHANGE;
        }
        let core = self.core(point, distance);
        let edge = self.features.to_edge(point, distance.hypot(3.5 * SWELL[1]));
        let swell = edge.map_or(0.0, |(to_edge, angle)| {
            let along = (to_edge * to_edge - distance * distance).max(0.0) / SWELL[1].powi(2);
            SWELL[0] * (angle / FRAC_PI_2).powi(2) * libm::exp(-along)
        });
        let bulge = |size: f64, to_edge: f64| match (to_edge / BULGE[1]).powi(2) {
            square if square < 8.0 => 0.5 * size * libm::exp(-square),
            _ => 0.0,
        };
        let to_square_edge = match self.is_sharp {
            true => self.features.to_convex_edge(point, 3.0 * BULGE[1]),
            false => f64::INFINITY,
        };
        let bulge = bulge(BULGE[0], self.features.to_free_edge(point))
            .max(bulge(SQUARE_BULGE, to_square_edge));
        Change { core: core as f32, swell: (swell * core / CORE) as f32, bulge: bulge as f32 }
    }
}

/// The two together. Cells are counted from the start of the stated grid.
#[derive(Clone, Copy)]
pub struct Rigid<'a> {
    pub distance: &'a Distance,
    pub parts: &'a Parts,
}

impl Rigid<'_> {
    fn change(&self, cell: [isize; 3]) -> Change {
        let Parts { lines, features, rows, .. } = self.parts;
        if features.is_empty() {
            return NO_CHANGE;
        }
        let [x, y, z] = lines.nearest(cell);
        let row = rows.get(z * lines.cells[1] + y).get_or_init(|| {
            let cells = (0..lines.cells[0]).map(|x| [x, y, z].map(|index| index as isize));
            let change = |cell: [isize; 3]| {
                self.parts.change(cell.map(|index| index as f64), self.distance.at(cell))
            };
            let row: Box<[Change]> = cells.map(change).collect();
            if row.iter().all(|change| *change == row[0]) { row[..1].into() } else { row }
        });
        row[x.min(row.len() - 1)]
    }

    pub fn at(&self, cell: [isize; 3]) -> Cored {
        let Change { core, swell, .. } = self.change(cell);
        Cored { distance: self.distance.at(cell) - f64::from(swell), core: core.into() }
    }

    /// `√φ`.
    pub fn amplitude(&self, cell: [isize; 3]) -> f64 {
        self.at(cell).amplitude() * libm::exp(self.change(cell).bulge.into())
    }

    /// Whether `holds` is true of any cell in the row of `cell` that is near the surface.
    pub fn any_in_row(&self, [_, y, z]: [isize; 3], holds: impl Fn([isize; 3]) -> bool) -> bool {
        let is_near = |distance: f64| NEAR.contains(&distance);
        self.distance.row([0, y, z]).iter().any(|&distance| is_near(distance.into()))
            && self.distance.xs().any(|x| is_near(self.distance.at([x, y, z])) && holds([x, y, z]))
    }

    /// Whether `ln √φ` has a gradient in `cell`.
    pub fn has_a_slope(&self, cell: [isize; 3]) -> bool {
        let here = self.at(cell);
        here.is_smooth() || (self.change(cell).bulge > 0.0 && !here.is_in_core())
    }

    /// That gradient.
    pub fn slope(&self, cell: [isize; 3]) -> Point {
        if !self.has_a_slope(cell) {
            return [0.0; 3];
        }
        let ([by_distance, by_core], gradient) =
            (self.at(cell).stepped_slopes(), self.distance.gradient(cell));
        [0, 1, 2].map(|axis| {
            let [before, after] = [-1, 1].map(|step| self.change(moved(cell, axis, step)));
            by_distance * (gradient[axis] - 0.5 * f64::from(after.swell - before.swell))
                + by_core * 0.5 * f64::from(after.core - before.core)
                + 0.5 * f64::from(after.bulge - before.bulge)
        })
    }

    /// Whether `cell` is cut off from the next along `axis`.
    pub fn is_blocked(&self, cell: [isize; 3], axis: usize) -> bool {
        let cells = [cell, moved(cell, axis, 1)];
        let distances = cells.map(|cell| self.distance.at(cell));
        let deepest = distances[0].min(distances[1]);
        if deepest > 1.5 || distances[0].max(distances[1]) < -CORE {
            return false;
        }
        match cells.map(|cell| self.at(cell).is_in_core()) {
            [true, true] => false,
            [false, false] => {
                self.parts.crossed.contains(&side(self.parts.lines, cell, axis))
                    || (deepest < -0.5 * ACROSS[0] && self.are_across(cells))
                    || self.distance.passes_between(cells, axis)
            }
            _ => true,
        }
    }

    /// Whether two neighbours lie across the medial axis, or on it.
    fn are_across(&self, cells: [[isize; 3]; 2]) -> bool {
        cells.iter().any(|&cell| self.distance.is_near_a_kink(cell)) && {
            let [first, second] = cells.map(|cell| self.distance.ways_to_surface(cell));
            let differ = |a: &Vector3<f64>, b: &Vector3<f64>| {
                (a - b).norm() > ACROSS[0] && a.dot(b) < ACROSS[1] * a.norm() * b.norm()
            };
            first.iter().any(|a| second.iter().any(|b| differ(a, b)))
        }
    }

    /// Whether any cell in the row of `cell` may be cut off from one after it.
    pub fn may_block(&self, cell: [isize; 3]) -> bool {
        let is_near = |cell| {
            self.distance
                .row(cell)
                .iter()
                .any(|&distance| (-CORE - 1.0..1.5).contains(&f64::from(distance)))
        };
        [cell, moved(cell, 1, 1), moved(cell, 2, 1)].into_iter().any(is_near)
    }

    /// The share that `cell` has of the surfaces with a material, if any. That of a smooth wall is spread like the
    /// slope of `φ`. The rest is on the sides that are blocked, whose area counts as far as they face along the normal.
    pub fn share(&self, cell: [isize; 3]) -> Option<Share> {
        let here = self.at(cell);
        if here.is_in_core() || here.distance.abs() > ABSORBING {
            return None;
        }
        let mut share = Share { material: 0, area: 0.0, gap: 0.0 };
        let mut add = |material: Material, area: f64, gap: f64| {
            let area = if material > 0 { area } else { 0.0 };
            share.material = share.material.max(material);
            (share.area, share.gap) = (share.area + area, share.gap + gap * area);
        };
        if here.is_smooth() {
            let nearest = || Some(self.distance.piece(cell, Vector3::zeros())?.material);
            let area = 2.0 * here.slopes()[0] / self.distance.stretch(cell);
            add(self.parts.only_material.or_else(nearest)?, area, 0.0);
        }
        // Any deeper, next to nothing of the area is left.
        for axis in (0..self.parts.lines.dimension).filter(|_| here.distance > -2.0) {
            for (before, step) in [(moved(cell, axis, -1), -0.45), (cell, 0.45)] {
                if self.is_blocked(before, axis) {
                    let piece = self.distance.piece(cell, Vector3::ith(axis, step))?;
                    add(piece.material, piece.normal[axis].abs(), 0.5);
                }
            }
        }
        (share.area > 0.0).then(|| Share { gap: share.gap / share.area, ..share })
    }
}
