//! The pieces that a surface is made of.

use nalgebra::Vector3;
use rstar::{AABB, PointDistance, RTreeObject};

/// A point, in cells.
pub type Point = [f64; 3];

/// The number of what a surface is made of. Where two surfaces lie on each other, the higher counts.
pub type Material = u16;

/// Discs of this radius round the samples cover the surface.
const RADIUS: f64 = 0.75;

/// A piece of the tangent plane at a sample. Distances to these are exact to second order.
#[derive(Clone, Copy, Debug)]
pub struct Disc {
    pub centre: Vector3<f64>,
    /// It points out of the shape.
    pub normal: Vector3<f64>,
    pub material: Material,
}

impl Disc {
    pub fn nearest(&self, point: Point) -> Vector3<f64> {
        let offset = Vector3::from(point) - self.centre;
        self.centre + (offset - self.normal * self.normal.dot(&offset)).cap_magnitude(RADIUS)
    }
}

impl RTreeObject for Disc {
    type Envelope = AABB<Point>;

    fn envelope(&self) -> Self::Envelope {
        let reach = self.normal.map(|part| RADIUS * (1.0 - part * part).max(0.0).sqrt() + 1e-6);
        AABB::from_corners((self.centre - reach).into(), (self.centre + reach).into())
    }
}

impl PointDistance for Disc {
    fn distance_2(&self, point: &Point) -> f64 {
        (self.nearest(*point) - Vector3::from(*point)).norm_squared()
    }
}
