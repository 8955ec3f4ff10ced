//! A shape beyond a face that its surface meets at a slope. It runs on along that slope, so the face puts no kink in it.
//!
//! Its *rim* is its outline in the last plane of cells. That is swept along the direction that fits all of it best, which is exact for
//! a plane or a pipe. What is left, as of a horn, moves each part of the rim along its own normal.
//!
//! A duct that would close on the way, or run into a wall, would send long waves back. It goes straight on from before that.

use nalgebra::{Matrix3, Vector3};
use rstar::RTree;
use rstar::primitives::GeomWithData;

use crate::chords::{Chords, LEAST_COSINE, Point, across};
use crate::disc::Disc;

/// A rim slopes if any normal has this much along the face's own.
const LEAST_SLOPE: f64 = 0.005;
/// A normal that has less along the face is of a surface that lies in it.
const LEAST_ALONG: f64 = 0.1;

/// A duct may narrow by this share. So many pieces of a rim are looked at for that.
const NARROWING: f64 = 0.05;
const SAMPLED: usize = 64;
/// An outline that ends this near to another face goes on through it.
const LEAVING: f64 = 2.0;
/// A wall needs so many cells behind it.
const BEHIND: f64 = 3.0;

/// A piece of an outline, upright on the face, with the surface's normal out of the shape.
type Piece = GeomWithData<Disc, Vector3<f64>>;

#[derive(Debug)]
pub struct Rim {
    axis: usize,
    /// The sign of the way out along it, and the coordinate of the last cells.
    sign: f64,
    plane: f64,
    /// The direction of the sweep, with a one along `axis`.
    sweep: Vector3<f64>,
    pieces: RTree<Piece>,
    /// How far it goes before it runs straight on.
    furthest: f64,
    exits: Faces,
}

/// The coordinates of some of the faces of the grid.
type Faces = [[Option<f64>; 2]; 3];

/// How far `point` lies within one of `faces`.
fn inward(faces: Faces, axis: usize, side: usize, point: Vector3<f64>) -> f64 {
    faces[axis][side].map_or(f64::INFINITY, |face| (point[axis] - face) * [1.0, -1.0][side])
}

/// Pieces of the surface of `shape` in one `plane` of `axis`.
fn outline(shape: &Chords, axis: usize, plane: usize) -> Vec<Disc> {
    let mut found = Vec::new();
    for along in across(axis) {
        for chord in &shape.along[along] {
            for (end, outwards) in chord.ends.iter().zip([-1.0, 1.0]) {
                let point = Vector3::from(shape.lines.point(along, chord.line, end.at));
                let normal = Vector3::from(end.normal).cast::<f64>();
                let in_face = (normal.norm_squared() - normal[axis] * normal[axis]).sqrt();
                let is_steep =
                    in_face >= LEAST_ALONG && normal[along].abs() >= LEAST_COSINE * in_face;
                if point[axis] == plane as f64 && is_steep {
                    let normal = normal.normalize() * (outwards * normal[along].signum());
                    found.push(Disc { centre: point, normal, material: end.material });
                }
            }
        }
    }
    found
}

/// Whether the surface of `shape` slopes at the lower or upper `side` of `axis`.
pub fn slopes(shape: &Chords, axis: usize, side: usize) -> bool {
    let plane = side * (shape.lines.cells[axis] - 1);
    outline(shape, axis, plane).iter().any(|disc| disc.normal[axis].abs() > LEAST_SLOPE)
}

impl Rim {
    /// That of a `shape` with margins, in which the grid starts at the cell `first`. `plane` is that of the grid's last cells on this `side` of `axis`.
    /// `faces` has the coordinate of each face, and whether the shape goes on through it.
    pub fn new(
        shape: &Chords,
        first: [isize; 3],
        (axis, side): (usize, usize),
        plane: usize,
        faces: [[(f64, bool); 2]; 3],
    ) -> Self {
        let [walls, exits] = [false, true].map(|wanted| {
            faces.map(|pair| pair.map(|(at, goes_on)| (goes_on == wanted).then_some(at)))
        });
        let mut outline = outline(shape, axis, plane.saturating_add_signed(first[axis]));
        outline.iter_mut().for_each(|disc| disc.centre -= Vector3::from(first).cast::<f64>());
        // The margins hold copies of the last cells, which have lost their slope.
        outline.retain(|disc| {
            across(axis)
                .iter()
                .all(|&other| (0..2).all(|side| inward(exits, other, side, disc.centre) > 0.499))
        });
        let in_face = |normal: &Vector3<f64>| normal - Vector3::ith(axis, normal[axis]);
        // The least sweep that is as nearly along the surface as can be.
        let (mut matrix, mut right) =
            (Matrix3::identity() * (1e-6 * outline.len() as f64), Vector3::zeros());
        for Disc { normal, .. } in &outline {
            matrix += in_face(normal) * in_face(normal).transpose();
            right -= in_face(normal) * normal[axis];
        }
        let piece = |disc: Disc| {
            let normal = in_face(&disc.normal).normalize();
            GeomWithData::new(Disc { normal, ..disc }, disc.normal)
        };
        let mut rim = Self {
            furthest: f64::INFINITY,
            exits,
            axis,
            sign: [-1.0, 1.0][side],
            plane: plane as f64,
            sweep: matrix.try_inverse().unwrap_or_default() * right + Vector3::ith(axis, 1.0),
            pieces: RTree::bulk_load(outline.into_iter().map(piece).collect()),
        };
        rim.furthest =
            rim.sampled().map(|piece| rim.room(piece, walls)).fold(f64::INFINITY, f64::min);
        rim
    }

    /// The cells by which `piece` moves into the fluid, for each that it goes on.
    fn speed(&self, piece: &Piece) -> f64 {
        -self.sign * piece.data[self.axis] / piece.data.dot(&piece.geom().normal)
    }

    /// How far `piece` can go on.
    fn room(&self, piece: &Piece, walls: Faces) -> f64 {
        let (Disc { centre, normal, .. }, speed) = (piece.geom(), self.speed(piece));
        let (way, along) = (normal * speed.signum(), normal.iamax());
        let wall = walls[along][usize::from(way[along] > 0.0)].filter(|_| way[along].abs() > 0.9);
        let to_wall = wall.map_or(f64::INFINITY, |wall| (wall - centre[along]).abs());
        if speed < LEAST_SLOPE {
            return if speed > -LEAST_SLOPE {
                f64::INFINITY
            } else {
                (to_wall - BEHIND).max(0.0) / -speed
            };
        }
        let (gap, closing) = match self.opposite(piece) {
            Some(other) => ((other.geom().centre - centre).dot(normal), speed + self.speed(other)),
            None => (to_wall, speed),
        };
        // The two sides of a pipe keep their distance, but are not sampled just opposite each other.
        if closing > 0.2 * speed { NARROWING * gap / closing } else { f64::INFINITY }
    }

    /// The piece across the fluid that faces `piece` most squarely, if it is the wall of a duct.
    fn opposite(&self, piece: &Piece) -> Option<&Piece> {
        let Disc { centre, normal, .. } = piece.geom();
        let squareness = |other: &Piece| {
            let way = (other.geom().centre - centre).try_normalize(1.0).unwrap_or_default();
            way.dot(normal).min(-other.geom().normal.dot(normal))
        };
        let facing = self.pieces.iter().filter(|other| squareness(other) > 0.95);
        facing.max_by(|a, b| squareness(a).total_cmp(&squareness(b)))
    }

    fn sampled(&self) -> impl Iterator<Item = &Piece> {
        self.pieces.iter().step_by(self.pieces.size() / SAMPLED + 1)
    }

    /// The steepest slope at which a wall of a duct moves in on the fluid, or any wall has too little room.
    pub fn slant(&self) -> f64 {
        let counts = |piece: &&Piece| {
            self.furthest.is_finite() || (self.speed(piece) > 0.0 && self.opposite(piece).is_some())
        };
        self.sampled().filter(counts).map(|piece| self.speed(piece).abs()).fold(0.0, f64::max)
    }

    /// How far `point` lies beyond the last cells.
    pub fn run(&self, point: Point) -> f64 {
        self.sign * (point[self.axis] - self.plane)
    }

    /// `place`, or if that is beyond the last cells, the nearest in their plane.
    pub fn before(&self, place: Vector3<f64>) -> Vector3<f64> {
        place - Vector3::ith(self.axis, self.sign * self.run(place.into()).max(0.0))
    }

    /// The surface for so many `cells` beyond it.
    pub fn continued(&self, cells: usize) -> impl Iterator<Item = Disc> {
        self.pieces.iter().flat_map(move |piece| {
            let (normal, start) = (piece.data, piece.geom().centre);
            let in_face = piece.geom().normal;
            let along = self.sweep - in_face * (normal.dot(&self.sweep) / normal.dot(&in_face));
            let step = along.normalize() * self.sign;
            (1..=cells).map(move |count| {
                let sloping = (count as f64).min(self.furthest / step[self.axis].abs());
                let straight = Vector3::ith(self.axis, self.sign * (count as f64 - sloping));
                let normal = if sloping < count as f64 { in_face } else { normal };
                Disc { centre: start + step * sloping + straight, normal, ..*piece.geom() }
            })
        })
    }

    /// The signed distance of a `point` beyond it, and its gradient. `within` moves a place into the grid, and `is_inside` tells of a cell there.
    pub fn measure(
        &self,
        point: Point,
        within: impl Fn(Vector3<f64>) -> Vector3<f64>,
        is_inside: impl Fn([isize; 3]) -> bool,
    ) -> Option<(f64, Vector3<f64>)> {
        let straight = (self.run(point) - self.furthest).max(0.0);
        let point = Vector3::from(point) - Vector3::ith(self.axis, self.sign * straight);
        let start = within(point - self.sweep * (point[self.axis] - self.plane));
        let piece = self.pieces.nearest_neighbor(start.into())?;
        let (disc, normal, cell) = (piece.geom(), piece.data, start.map(f64::round));
        let mut offset = start - disc.nearest(start.into());
        // An outline that leaves through another face does not end there.
        let aside = offset - disc.normal * disc.normal.dot(&offset);
        let leaves = |other: usize| {
            inward(self.exits, other, usize::from(aside[other] > 0.0), disc.centre) < LEAVING
        };
        if across(self.axis).into_iter().any(|other| aside[other].abs() > 1e-6 && leaves(other)) {
            offset -= aside;
        }
        // The nearest cell is on the same side, unless the outline may pass between them.
        let is_inside = match offset.norm() > (start - cell).norm() + 0.1 {
            true => is_inside(cell.map(|at| at as isize).into()),
            false => offset.dot(&disc.normal) < 0.0,
        };
        let sign = if is_inside { -1.0 } else { 1.0 };
        let away = offset.try_normalize(0.5).map_or(disc.normal, |away| away * sign);
        let (cosine, along) =
            (normal.dot(&disc.normal), Vector3::ith(self.axis, normal[self.axis]));
        let distance = sign * cosine * offset.norm() + normal.dot(&(point - start));
        Some(if straight > 0.0 {
            (distance / cosine, away)
        } else {
            (distance, away * cosine + along)
        })
    }
}
