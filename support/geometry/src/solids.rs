//! Ready-made solids, and how they and meshes are placed.

use nalgebra::{Affine3, Matrix4, Point3, Vector3};
use stablb_input::interval::Interval;

use crate::chords::Point;
use crate::implicit::Implicit;

type Vector = Vector3<f64>;

/// A solid in its own coordinates.
#[derive(Clone, Copy)]
pub enum Solid {
    Sphere {
        centre: Vector,
        radius: f64,
    },
    Box {
        centre: Vector,
        half_sides: Vector,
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
            Self::Box { centre, half_sides } => ((point - centre).abs() - half_sides).max(),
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
