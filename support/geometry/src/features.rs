//! The thin parts of a shape, its sharp edges, and the free edges of its sheets.

use std::f64::consts::FRAC_PI_2;

use nalgebra::Vector3;
use rayon::prelude::*;
use rstar::primitives::GeomWithData;
use rstar::{PointDistance, RTree};

use crate::chords::{Chords, Disc, Lines, Point};

/// Two pieces of a surface lie back to back below the first cosine. Up to the second, they meet at an edge.
const COSINES: [f64; 2] = [-0.8, 0.77];
/// The pieces that make an edge are at most so far apart.
const AT_AN_EDGE: f64 = 2.0;
/// A piece is at a free edge if those within the first distance lie, on average, the second to one side of it.
const ROUND: f64 = 2.5;
const LOPSIDED: f64 = 0.38;
/// Features are known this far beyond a periodic face.
const IMAGES: f64 = 12.0;

/// A point on an edge, with the angle by which the surface turns there. That is negative if it is concave.
type Edge = GeomWithData<Point, f64>;

#[derive(Debug)]
pub struct Features {
    thin: RTree<Disc>,
    edges: RTree<Edge>,
    free_edges: RTree<Point>,
}

/// Whether each of two pieces lies behind the other, as on a convex solid.
fn is_convex(a: &Disc, b: &Disc) -> bool {
    (b.centre - a.centre).dot(&a.normal) < 0.0 && (a.centre - b.centre).dot(&b.normal) < 0.0
}

/// The point next to `disc` on each edge that it makes with others of the `surface`.
fn edges_beside(disc: &Disc, surface: &RTree<Disc>) -> Vec<Edge> {
    let edge = |other: &Disc| {
        let cosine = other.normal.dot(&disc.normal);
        let is_near = (other.centre - disc.centre).norm() < AT_AN_EDGE;
        let turned = |disc: &Disc| Disc { normal: -disc.normal, ..*disc };
        let meet = || is_convex(disc, other) || is_convex(&turned(disc), &turned(other));
        (is_near && (COSINES[0]..COSINES[1]).contains(&cosine) && meet()).then_some(())?;
        let towards = other.normal - disc.normal * cosine;
        let steps = (other.centre - disc.centre).dot(&other.normal) / towards.norm_squared();
        let angle = libm::acos(cosine).min(1.2 * FRAC_PI_2);
        let angle = if is_convex(disc, other) { angle } else { -angle };
        Some(Edge::new((disc.centre + towards * steps).into(), angle))
    };
    let near = surface.locate_within_distance(disc.centre.into(), AT_AN_EDGE * AT_AN_EDGE);
    let mut found: Vec<Edge> = near.filter_map(edge).collect();
    found.dedup();
    found
}

/// The point next to `disc` on the free edge of a sheet, if it is at one. The `surface` then goes on to one side only.
fn free_edge_beside(disc: &Disc, surface: &RTree<Disc>, lines: Lines) -> Option<Point> {
    let (mut sum, mut count, mut is_sheet) = (Vector3::zeros(), 0.0, false);
    for other in surface.locate_within_distance(disc.centre.into(), ROUND * ROUND) {
        let (offset, cosine) = (other.centre - disc.centre, other.normal.dot(&disc.normal));
        // A sheet that meets another surface does not end.
        (cosine.abs() > COSINES[1] || disc.normal.dot(&offset).abs() < 0.5).then_some(())?;
        is_sheet |= cosine < COSINES[0] && offset.norm() < 1.0;
        let along = offset - disc.normal * disc.normal.dot(&offset);
        // Nor does one that meets a face of the grid.
        let is_inside = |axis: usize| {
            let [low, high] = lines.faces(axis);
            lines.is_periodic[axis] || (low..=high).contains(&(disc.centre[axis] - along[axis]))
        };
        if cosine > COSINES[1] && (0..lines.dimension).all(is_inside) {
            let weight = (ROUND - along.norm()).max(0.0);
            (sum, count) = (sum + along * weight, count + weight);
        }
    }
    let mean: Vector3<f64> = sum / count;
    (is_sheet && mean.norm() > LOPSIDED).then(|| (disc.centre - mean.normalize() * 0.5).into())
}

impl Features {
    /// Those of `shape`, whose parts are thin below this `thickness`. So are those that lie within the `depths` of each face of the grid.
    pub fn new(shape: &Chords, thickness: f64, depths: [[f64; 2]; 3]) -> Self {
        let mut discs: Vec<Disc> = shape.surface().collect();
        shape.lines.add_images(&mut discs, IMAGES);
        let surface = RTree::bulk_load(discs.clone());
        let lines_a_face = |disc: &Disc| {
            let axis = disc.normal.iamax();
            let side = usize::from(disc.normal[axis] < 0.0);
            let depth = (disc.centre[axis] - shape.lines.faces(axis)[side]).abs();
            disc.normal[axis].abs() > -COSINES[0] && depth < depths[axis][side]
        };
        let is_thin = |disc: &&Disc| {
            let is_back = |other: &Disc| {
                other.normal.dot(&disc.normal) < COSINES[0]
                    && (other.centre - disc.centre).norm() < thickness
                    && is_convex(disc, other)
            };
            let (behind, reach) = (disc.centre - disc.normal * (0.5 * thickness), 0.6 * thickness);
            lines_a_face(disc)
                || surface.locate_within_distance(behind.into(), reach * reach).any(is_back)
        };
        let edges = discs.par_iter().flat_map_iter(|disc| edges_beside(disc, &surface));
        let thin: Vec<Disc> = discs.par_iter().filter(is_thin).copied().collect();
        let is_in_grid = |disc: &&Disc| {
            (0..3).all(|axis| (-1.0..=shape.lines.cells[axis] as f64).contains(&disc.centre[axis]))
        };
        let free_edges = thin
            .par_iter()
            .filter(is_in_grid)
            .filter_map(|disc| free_edge_beside(disc, &surface, shape.lines));
        Self {
            free_edges: RTree::bulk_load(free_edges.collect()),
            thin: RTree::bulk_load(thin),
            edges: RTree::bulk_load(edges.collect()),
        }
    }

    pub fn is_empty(&self) -> bool {
        self.thin.size() + self.edges.size() == 0
    }

    pub fn has_edges(&self) -> bool {
        self.edges.size() > 0
    }

    /// The surface of the thin parts.
    pub fn thin(&self) -> impl Iterator<Item = &Disc> {
        self.thin.iter()
    }

    /// The distance from `point` to the nearest of them.
    pub fn to_thin(&self, point: Point) -> f64 {
        self.thin
            .nearest_neighbor(point)
            .map_or(f64::INFINITY, |disc| disc.distance_2(&point).sqrt())
    }

    pub fn to_free_edge(&self, point: Point) -> f64 {
        self.free_edges
            .nearest_neighbor(point)
            .map_or(f64::INFINITY, |edge| edge.distance_2(&point).sqrt())
    }

    /// The distance to the nearest convex edge, or infinity if none is within `reach`.
    pub fn to_convex_edge(&self, point: Point, reach: f64) -> f64 {
        let near = self.edges.locate_within_distance(point, reach * reach);
        let squares = near.filter(|edge| edge.data > 0.0).map(|edge| edge.distance_2(&point));
        squares.fold(f64::INFINITY, f64::min).sqrt()
    }

    /// The distance to the nearest edge and its angle, if one is within `reach`.
    pub fn to_edge(&self, point: Point, reach: f64) -> Option<(f64, f64)> {
        // Most points have none, and this tells so soonest.
        self.edges.locate_within_distance(point, reach * reach).next()?;
        let edge = self.edges.nearest_neighbor(point)?;
        Some(((Vector3::from(*edge.geom()) - Vector3::from(point)).norm(), edge.data))
    }
}
