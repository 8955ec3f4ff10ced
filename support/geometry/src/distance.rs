//! The signed distance from each cell to a shape, near its surface. Rows are worked out when first asked for.

use std::sync::{Arc, OnceLock};

use nalgebra::Vector3;
use rstar::{AABB, PointDistance, RTree, RTreeObject};

use crate::chords::{Chord, Chords, Lines, Point, interpolate};
use crate::margins::Margins;
use crate::slots::Slots;

/// Discs of this radius round the samples cover the surface.
const RADIUS: f64 = 0.75;

/// A piece of the tangent plane at a sample. Distances to these are exact to second order.
#[derive(Debug)]
struct Disc {
    centre: Vector3<f64>,
    normal: Vector3<f64>,
}

impl Disc {
    fn nearest(&self, point: Point) -> Vector3<f64> {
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

/// Distances are in cells, and positive outside the shape. They stop at the two `limits`.
#[derive(Debug)]
pub struct Distance {
    /// They include the margins, and so do `along_x` and `rows`.
    lines: Lines,
    /// Where the first cell of the grid lies among them.
    first: [isize; 3],
    limits: [f64; 2],
    surface: Arc<RTree<Disc>>,
    along_x: Arc<[Chord]>,
    /// A row in which all cells are alike has one value.
    rows: Slots<OnceLock<Box<[f32]>>>,
}

impl Distance {
    /// That of `shape`, which runs straight on through `margins`. Beyond those, the distances stay as they are.
    pub fn new(shape: Chords, limits: [f64; 2], margins: Margins) -> Self {
        let (shape, first) = (shape.extended(margins), margins.map(|[before, _]| before as isize));
        let lines = shape.lines;
        let disc = |(centre, normal): (Point, Point)| Disc {
            centre: Vector3::from(centre) - Vector3::from(first).cast::<f64>(),
            normal: Vector3::from(normal).normalize(),
        };
        let mut discs: Vec<Disc> = shape.surface().map(disc).collect();
        for axis in (0..lines.dimension).filter(|&axis| lines.is_periodic[axis]) {
            let (period, reach) = (lines.cells[axis] as f64, limits[1].max(-limits[0]) + 1.0);
            let image = |disc: &Disc, shift: f64| {
                let centre = disc.centre + Vector3::ith(axis, shift);
                (-reach..period + reach).contains(&centre[axis]).then_some(Disc { centre, ..*disc })
            };
            let images: Vec<_> = discs
                .iter()
                .flat_map(|disc| [-period, period].map(|shift| image(disc, shift)))
                .flatten()
                .collect();
            discs.extend(images);
        }
        let [along_x, ..] = shape.along;
        Self {
            lines,
            first,
            limits,
            surface: RTree::bulk_load(discs).into(),
            along_x: along_x.into(),
            rows: Slots::new(lines.count(0)),
        }
    }

    /// The same without the rows that it has worked out.
    pub fn afresh(&self) -> Self {
        let (surface, along_x) = (self.surface.clone(), self.along_x.clone());
        Self { surface, along_x, rows: Slots::new(self.lines.count(0)), ..*self }
    }

    /// The point of the surface that is nearest to `point`, unless there is no surface.
    pub fn foot(&self, point: Point) -> Option<Point> {
        Some(self.surface.nearest_neighbor(point)?.nearest(point).into())
    }

    /// Each point of the surface within `reach` of `point` whose normal passes through that, with the normal
    /// pointing out of the shape. The nearest come first, and neighbours may repeat one another.
    pub fn perpendiculars(
        &self,
        point: Point,
        reach: f64,
    ) -> impl Iterator<Item = [Vector3<f64>; 2]> {
        let near = self
            .surface
            .nearest_neighbor_iter(point)
            .take_while(move |disc| disc.distance_2(&point) <= reach * reach);
        near.filter_map(move |disc| {
            let foot = disc.nearest(point);
            if (Vector3::from(point) - foot).cross(&disc.normal).norm() > 1e-6 {
                return None;
            }
            // Between the samples of a curved surface, their normals are blended.
            let weighted = |other: &Disc| {
                let (cosine, weight) =
                    (other.normal.dot(&disc.normal), 1.5 - (other.centre - foot).norm());
                if cosine.abs() > 0.9 {
                    other.normal * weight.max(0.0).copysign(cosine)
                } else {
                    Vector3::zeros()
                }
            };
            let normal = self
                .surface
                .locate_within_distance(foot.into(), 2.25)
                .map(weighted)
                .sum::<Vector3<f64>>()
                .normalize();
            let [behind, ahead] =
                [-0.5, 0.5].map(|step| self.between((foot + normal * step).into()));
            Some([foot, normal * (ahead - behind).signum()])
        })
    }

    /// About the bytes that it takes once this `share` of the rows is known. Those near the surface hold a value for each cell.
    pub fn bytes(&self, share: f64) -> f64 {
        let crossed = self.along_x.chunk_by(|a, b| a.line == b.line).count();
        let of_surface =
            2 * self.surface.size() * size_of::<Disc>() + size_of_val(&self.along_x[..]);
        let of_rows = self.lines.count(0) * size_of::<OnceLock<Box<[f32]>>>()
            + crossed * self.lines.cells[0] * size_of::<f32>();
        of_surface as f64 + share * of_rows as f64
    }

    fn measure(&self, line: usize) -> Box<[f32]> {
        let first = self.along_x.partition_point(|chord| chord.line < line);
        let mut chords =
            self.along_x[first..].iter().take_while(|chord| chord.line == line).peekable();
        // No cell is nearer to the surface than this, since the distance changes by at most one a cell.
        let mut least = 0.0;
        let value = |x: usize| {
            while chords.next_if(|chord| chord.ends[1].at < x as f64).is_some() {}
            let limit = self.limits
                [usize::from(chords.peek().is_none_or(|chord| chord.ends[0].at > x as f64))];
            least -= 1.0;
            if least < limit.abs() {
                let place = self.lines.point(0, line, x as f64);
                let point = [0, 1, 2].map(|axis| place[axis] - self.first[axis] as f64);
                least = self
                    .surface
                    .nearest_neighbor(point)
                    .map_or(f64::INFINITY, |disc| disc.distance_2(&point).sqrt());
            }
            least.min(limit.abs()).copysign(limit) as f32
        };
        let values: Box<[f32]> = (0..self.lines.cells[0]).map(value).collect();
        if values.iter().all(|&value| value == values[0]) { values[..1].into() } else { values }
    }

    /// The stored cell that stands for `cell`.
    fn stored(&self, cell: [isize; 3]) -> [usize; 3] {
        self.lines.nearest([0, 1, 2].map(|axis| cell[axis] + self.first[axis]))
    }

    /// The distances in the row of `cell`, or the one that all have. A cell may lie beyond the grid.
    pub fn row(&self, cell: [isize; 3]) -> &[f32] {
        let [_, y, z] = self.stored(cell);
        let line = z * self.lines.cells[1] + y;
        self.rows.get(line).get_or_init(|| self.measure(line))
    }

    pub fn at(&self, cell: [isize; 3]) -> f64 {
        let row = self.row(cell);
        row[self.stored(cell)[0].min(row.len() - 1)].into()
    }

    /// The distance between the centres.
    pub fn between(&self, point: Point) -> f64 {
        interpolate(point, |cell| self.at(cell))
    }

    /// The gradient, by centred differences.
    pub fn gradient(&self, cell: [isize; 3]) -> Point {
        let beside = |axis: usize, step: isize| {
            self.at(std::array::from_fn(|along| cell[along] + if along == axis { step } else { 0 }))
        };
        [0, 1, 2].map(|axis| 0.5 * (beside(axis, 1) - beside(axis, -1)))
    }
}
