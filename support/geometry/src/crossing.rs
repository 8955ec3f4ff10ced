//! Where a line crosses the triangles of a mesh, and which shells it is then inside.
//!
//! It is inside a shell that winds round it. Where a shell's triangles face both ways, it is inside after an
//! odd number of crossings. Exact predicates give an edge to just one of its two triangles.

use nalgebra::Vector3;
use robust::{Coord, orient2d};

use crate::chords::{End, Point, across};
use crate::shells::Facet;

#[derive(Clone, Copy)]
pub struct Crossing {
    pub end: End,
    pub shell: u32,
    /// What it adds to the winding number, or zero if only the number of crossings counts.
    turn: i8,
}

/// A triangle, as the lines along one axis see it.
pub struct Projected {
    facet: Facet,
    /// Its corners across the axis, and along it.
    pub flat: [Coord<f64>; 3],
    along: [f64; 3],
    normal: Point,
}

/// Twice the area of `a`, `b` and `point`, and whether it is positive once `point` is moved a hair.
fn side(a: Coord<f64>, b: Coord<f64>, point: Coord<f64>) -> (f64, bool) {
    let area = orient2d(a, b, point);
    (
        area,
        [area, a.y - b.y, b.x - a.x]
            .into_iter()
            .find(|&sign| sign != 0.0)
            .is_some_and(|sign| sign > 0.0),
    )
}

impl Projected {
    /// For lines along `axis` that are moved by `offset`. Normals keep their first `dimension` components.
    pub fn new(
        facet: Facet,
        vertices: &[Point],
        axis: usize,
        offset: [f64; 2],
        dimension: usize,
    ) -> Self {
        let ([u, v], points) =
            (across(axis), facet.corners.map(|corner| Vector3::from(vertices[corner as usize])));
        let mut normal: Point = (points[1] - points[0]).cross(&(points[2] - points[0])).into();
        normal[dimension..].fill(0.0);
        let flat = points.map(|point| Coord { x: point[u] - offset[0], y: point[v] - offset[1] });
        Self { facet, flat, along: points.map(|point| point[axis]), normal }
    }

    /// The edge opposite each corner.
    pub fn edges(&self) -> [(Coord<f64>, Coord<f64>); 3] {
        [1, 2, 0].map(|first| (self.flat[first], self.flat[(first + 1) % 3]))
    }

    /// Where the line through `point` crosses it, if it does.
    pub fn crossing(&self, point: Coord<f64>) -> Option<Crossing> {
        let sides = self.edges().map(|(a, b)| side(a, b, point));
        let area: f64 = sides.iter().map(|side| side.0).sum();
        (area != 0.0 && sides.iter().all(|side| side.1 == sides[0].1)).then(|| Crossing {
            end: End {
                material: self.facet.material,
                ..End::new((0..3).map(|k| sides[k].0 / area * self.along[k]).sum(), self.normal)
            },
            shell: self.facet.shell,
            turn: if area > 0.0 { self.facet.sense } else { -self.facet.sense },
        })
    }
}

/// The shells that a line is inside, each with its winding number.
#[derive(Clone, Default)]
pub struct Inside(Vec<(u32, i32)>);

impl Inside {
    /// Goes past `crossing`.
    pub fn pass(&mut self, crossing: &Crossing) {
        let known = self.0.iter().position(|(shell, _)| *shell == crossing.shell);
        let before = known.map_or(0, |index| self.0.swap_remove(index).1);
        let winding =
            if crossing.turn == 0 { 1 - before } else { before + i32::from(crossing.turn) };
        self.0.extend((winding != 0).then_some((crossing.shell, winding)));
    }

    pub fn shells(&self) -> impl Iterator<Item = u32> {
        self.0.iter().map(|(shell, _)| *shell)
    }
}
