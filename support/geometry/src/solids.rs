//! Ready-made solids, and how they and meshes are placed.

use nalgebra::{Affine3, Matrix4, Point3, Vector3};
use stablb_input::interval::Interval;

use crate::chords::{Chord, Chords, End, Lines, Point, SHEET};
use crate::implicit::Implicit;

type Vector = Vector3<f64>;

/// A round solid in its own coordinates.
#[derive(Clone, Copy)]
pub enum Solid {
    Sphere {
        centre: Vector,
        radius: f64,
    },
    /// `axis` has the length one.
    Cylinder {
        centre: Vector,
        radius: f64,
        axis: Vector,
        length: f64,
    },
}

impl Solid {
    /// A function that is negative inside, and changes no faster than the distance.
    fn at(&self, point: Vector) -> f64 {
        match *self {
            Self::Sphere { centre, radius } => (point - centre).norm() - radius,
            Self::Cylinder { centre, radius, axis, length } => {
                let along = (point - centre).dot(&axis);
                ((point - centre - axis * along).norm() - radius).max(along.abs() - 0.5 * length)
            }
        }
    }
}

/// The map that scales along each axis, turns about x, y and then z by so many degrees, and moves.
pub fn placement(scale: Point, degrees: Point, offset: Point) -> Affine3<f64> {
    let mut matrix = Matrix4::new_nonuniform_scaling(&scale.into());
    for (axis, angle) in degrees.into_iter().enumerate() {
        // Quarter turns are exact, so that faces stay on the grid's planes.
        let exact = |value: f64| if angle % 90.0 == 0.0 { value.round() } else { value };
        let (sine, cosine) =
            (exact(libm::sin(angle.to_radians())), exact(libm::cos(angle.to_radians())));
        let ([a, b], mut turn) = ([(axis + 1) % 3, (axis + 2) % 3], Matrix4::identity());
        (turn[(a, a)], turn[(a, b)], turn[(b, a)], turn[(b, b)]) = (cosine, -sine, sine, cosine);
        matrix = turn * matrix;
    }
    Affine3::from_matrix_unchecked(matrix.append_translation(&offset.into()))
}

/// A solid on the grid.
pub struct Placed {
    pub solid: Solid,
    /// From cells to the solid's own coordinates.
    pub from_cells: Affine3<f64>,
}

impl Implicit for Placed {
    fn at(&self, point: Point) -> f64 {
        self.solid.at((self.from_cells * Point3::from(point)).coords)
    }

    fn bounds(&self, point: Point, axis: usize, reach: f64) -> Interval {
        let (value, change) =
            (self.at(point), reach * self.from_cells.matrix().column(axis).norm());
        Interval::around([value - change, value + change])
    }
}

/// The chords of the box from `low` to `high` in its own coordinates, which `from_cells` leads to. They are exact,
/// so none is missed however thin it is. With no thickness it is a sheet.
pub fn box_chords([low, high]: [Vector; 2], from_cells: &Affine3<f64>, lines: Lines) -> Chords {
    let matrix = from_cells.matrix().fixed_view::<3, 3>(0, 0);
    let chord = |axis: usize, line: usize| {
        let start = from_cells * Point3::from(lines.point(axis, line, 0.0));
        let mut ends = End::FAR;
        for side in 0..lines.dimension {
            let (normal, speed) = (matrix.row(side).transpose(), matrix[(side, axis)]);
            let more = (SHEET * normal.norm() - 0.5 * (high[side] - low[side])).max(0.0);
            let offsets = [low[side] - more - start[side], high[side] + more - start[side]];
            if speed == 0.0 {
                // A line that lies in a face is outside, whatever the rounding.
                let hair = 1e-9 * normal.norm();
                (offsets[0] < -hair && hair < offsets[1]).then_some(())?;
                continue;
            }
            let mut crossings = offsets.map(|offset| End::new(offset / speed, normal.into()));
            crossings.sort_by(|a, b| a.at.total_cmp(&b.at));
            ends[0] = if crossings[0].at > ends[0].at { crossings[0] } else { ends[0] };
            ends[1] = if crossings[1].at < ends[1].at { crossings[1] } else { ends[1] };
        }
        (ends[0].at < ends[1].at).then_some(Chord { line, ends })
    };
    let along = |axis: usize| {
        let count = if axis < lines.dimension { lines.count(axis) } else { 0 };
        (0..count).filter_map(|line| chord(axis, line)).collect()
    };
    Chords::new(lines, [0, 1, 2].map(along))
}
