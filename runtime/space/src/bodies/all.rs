//! All bodies of a case, as distances. Cells are counted from the start of the stated grid, and a
//! body that touches an open face runs on through its layer.

use std::sync::Arc;

use stablb_geometry::chords::Point;
use stablb_geometry::distance::Distance;
use stablb_geometry::places::Places;
use stablb_impedance::material::Material;

use super::rigid::{Parts, Rigid};
use super::wall;
use crate::stated::Stated;

/// Walls need their distances a cell beyond their band, for its gradient.
pub const WALL_LIMITS: [f64; 2] = [wall::BAND[0] - 1.5, wall::BAND[1] + 1.5];
/// A porous body needs them only for the cells that it fills in part, and for its outline.
pub const POROUS_LIMITS: [f64; 2] = [-1.5, 1.5];
/// A place counts as inside from this far below the surface, in cells. One that is meant to lie on it does not.
const INSIDE: f64 = -0.5;
/// The bytes that the populations which are mirrored take, for each piece of a rigid surface.
const LINKS: f64 = 400.0;

#[derive(Debug)]
pub struct Bodies {
    /// The union of the rigid bodies, which takes in those with an impedance, and that of the soft ones.
    pub walls: [Option<Distance>; 2],
    /// The sheets and the edges of the first.
    pub parts: Option<Parts>,
    /// What surfaces are made of. They number them from one on.
    pub materials: Vec<Stated<Material>>,
    /// Each flow resistivity, with the union of the bodies that have it.
    pub porous: Vec<(f64, Distance)>,
    /// Whether each face of the grid has any fluid on it.
    pub has_fluid_at: [[bool; 2]; 3],
    /// For the plan.
    pub notes: Vec<String>,
    pub warnings: Vec<String>,
    /// The most bytes that reading one of their shapes took.
    pub reading_bytes: f64,
}

/// What the bodies do to one cell.
#[derive(Default)]
pub struct Effect {
    /// The gradient of `ln √φ`, and the same with the sign turned for soft walls.
    pub slope: [f64; 3],
    pub wall: [f64; 3],
    pub resistivity: f64,
    /// Whether it lies deep in a rigid wall, between the sound and the core.
    pub is_deep: bool,
}

impl Bodies {
    pub fn rigid(&self) -> Option<Rigid<'_>> {
        Some(Rigid { distance: self.walls[0].as_ref()?, parts: self.parts.as_ref()? })
    }

    /// Whether the centre of `cell` is outside all rigid and soft bodies, and not on a sheet.
    pub fn is_fluid(&self, cell: [isize; 3]) -> bool {
        let distance = self.distance(cell);
        distance > 0.5 || (distance > 0.0 && self.amplitude(cell) > 0.0)
    }

    /// The distance to the nearest rigid or soft body, within the limits.
    pub fn distance(&self, cell: [isize; 3]) -> f64 {
        self.walls.iter().flatten().map(|body| body.at(cell)).fold(WALL_LIMITS[1], f64::min)
    }

    /// The same between the centres.
    pub fn distance_between(&self, place: Point) -> f64 {
        self.walls.iter().flatten().map(|body| body.between(place)).fold(WALL_LIMITS[1], f64::min)
    }

    /// Whether `place` is inside a rigid or soft body.
    pub fn contain(&self, place: Point) -> bool {
        self.distance_between(place) < INSIDE
    }

    /// The nearest point on the surface of the rigid or soft bodies that `cell` lies in.
    pub fn foot(&self, cell: [isize; 3]) -> Option<Point> {
        self.walls
            .iter()
            .flatten()
            .find(|body| body.at(cell) <= 0.0)?
            .foot(cell.map(|index| index as f64))
    }

    /// `√φ`.
    pub fn amplitude(&self, cell: [isize; 3]) -> f64 {
        let of_soft = self.walls[1].as_ref().map_or(1.0, |body| wall::amplitude(body.at(cell)));
        self.rigid().map_or(1.0, |rigid| rigid.amplitude(cell)) * of_soft
    }

    /// The `φ` of the rigid bodies: the share of `cell` that can hold mass.
    pub fn open_share(&self, cell: [isize; 3]) -> f64 {
        self.rigid().map_or(1.0, |rigid| rigid.amplitude(cell).powi(2))
    }

    /// Whether they have an effect on any cell in the row of `cell`.
    pub fn reach_row(&self, cell: [isize; 3]) -> bool {
        let is_in_band = |&distance: &f32| wall::is_in_band(distance.into());
        self.rigid().is_some_and(|rigid| rigid.any_in_row(cell, |cell| rigid.has_a_slope(cell)))
            || self.walls[1].iter().any(|body| body.row(cell).iter().any(is_in_band))
            || self
                .porous
                .iter()
                .any(|(_, body)| body.row(cell).iter().any(|&distance| distance < 0.5))
    }

    pub fn effect(&self, cell: [isize; 3]) -> Effect {
        let of_rigid = self.rigid().map(|rigid| rigid.slope(cell)).unwrap_or_default();
        let of_soft = self.walls[1].as_ref().and_then(|body| {
            let slope = wall::slope(body.at(cell));
            (slope > 0.0).then(|| body.gradient(cell).map(|part| slope * part))
        });
        let with = |sign: f64| {
            [0, 1, 2].map(|axis| of_rigid[axis] + sign * of_soft.unwrap_or_default()[axis])
        };
        let is_deep = self
            .rigid()
            .map(|rigid| rigid.at(cell))
            .is_some_and(|here| here.is_smooth() && here.distance < -wall::SILENT);
        Effect { slope: with(1.0), wall: with(-1.0), resistivity: self.resistivity(cell), is_deep }
    }

    /// The flow resistivity of `cell`. Where porous bodies overlap, it is their mean.
    pub fn resistivity(&self, cell: [isize; 3]) -> f64 {
        let (mut filled, mut sum) = (0.0, 0.0);
        for (resistivity, body) in &self.porous {
            let share = (0.5 - body.at(cell)).clamp(0.0, 1.0);
            (filled, sum) = (filled + share, sum + share * resistivity);
        }
        sum / filled.max(1.0)
    }

    /// The bytes that they take, once this `share` of the distances is known.
    pub fn bytes(&self, share: f64) -> f64 {
        let of_links =
            self.walls[0].as_ref().map_or(0.0, |body| share * LINKS * body.pieces() as f64);
        self.all().map(|body| body.bytes(share)).sum::<f64>() + of_links
    }

    /// The same bodies without the distances that have been worked out.
    pub fn afresh(&self) -> Self {
        self.with(Distance::afresh)
    }

    /// The same in layers whose cells have these `places`.
    pub fn through(&self, places: &Arc<Places>) -> Self {
        self.with(|body| body.through(places))
    }

    /// Whether all rigid walls are on the sides of the cells, and are not smoothed.
    pub fn are_sharp(&self) -> bool {
        self.parts.as_ref().is_some_and(|parts| parts.is_sharp)
    }

    /// The same bodies with smooth walls all the same.
    pub fn smoothed(&self) -> Self {
        let mut bodies = self.afresh();
        bodies.parts.iter_mut().for_each(|parts| parts.is_sharp = false);
        bodies
    }

    fn with(&self, changed: impl Fn(&Distance) -> Distance) -> Self {
        Self {
            walls: self.walls.each_ref().map(|wall| wall.as_ref().map(&changed)),
            porous: self
                .porous
                .iter()
                .map(|(resistivity, body)| (*resistivity, changed(body)))
                .collect(),
            parts: self.parts.as_ref().map(Parts::afresh),
            materials: self.materials.clone(),
            notes: self.notes.clone(),
            warnings: self.warnings.clone(),
            ..*self
        }
    }

    /// The way from `cell` to the surface of the rigid or soft body that it lies in, to first order.
    pub fn way_out(&self, cell: [isize; 3]) -> Option<Point> {
        let body = self.walls.iter().flatten().find(|body| body.at(cell) <= 0.0)?;
        Some(body.way_out(cell))
    }

    /// The least and the greatest place of their surfaces along each axis, unless they have none in the grid.
    pub fn bounds(&self) -> Option<[[f64; 2]; 3]> {
        let each = self
            .all()
            .flat_map(Distance::surface)
            .map(|disc| [0, 1, 2].map(|axis| [disc.centre[axis]; 2]));
        each.reduce(|a, b| {
            [0, 1, 2].map(|axis| [a[axis][0].min(b[axis][0]), a[axis][1].max(b[axis][1])])
        })
    }

    /// The distances to all of them.
    pub fn all(&self) -> impl Iterator<Item = &Distance> {
        self.walls.iter().flatten().chain(self.porous.iter().map(|(_, body)| body))
    }
}
