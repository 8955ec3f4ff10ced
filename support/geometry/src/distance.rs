//! The signed distance from each cell to a shape, near its surface. Rows are worked out when first asked for.

use std::sync::{Arc, OnceLock};

use nalgebra::Vector3;
use rstar::{PointDistance, RTree};

use crate::chords::{Chord, Chords, Disc, Lines, Point, interpolate};
use crate::margins::Margins;
use crate::places::Places;
use crate::rim::{Rim, slopes};
use crate::slots::Slots;

/// A surface is continued so many cells beyond a face that it slopes through, for the sake of the cells before that.
const CONTINUED: usize = 8;
/// Squares of distances that differ by less are equal.
const TIE: f64 = 1e-5;
/// Beside a kink of 60°, centred differences find a gradient of 0.9 at most.
const FLATTENED: f64 = 0.95;

/// Distances are in cells, and positive outside the shape. They stop at the two `limits`.
#[derive(Debug)]
pub struct Distance {
    /// They include the margins, and so does `along_x`.
    lines: Lines,
    /// Where the first cell of the grid lies among them.
    first: [isize; 3],
    limits: [f64; 2],
    surface: Arc<RTree<Disc>>,
    along_x: Arc<[Chord]>,
    /// Those at the faces that it slopes through.
    rims: Arc<[Rim]>,
    /// Where the cells beyond them lie, once that is known.
    places: Option<Arc<Places>>,
    /// The cells of `rows`, like `lines` and `first`. With places, they take in the layers.
    extent: (Lines, [isize; 3]),
    /// A row in which all cells are alike has one value.
    rows: Slots<OnceLock<Box<[f32]>>>,
}

impl Distance {
    /// That of `shape`, which runs straight on through `margins`. Beyond those, the distances stay as they are.
    /// At the faces where it `keeps_slope`, it runs on along its slope instead, for any distance.
    pub fn new(
        shape: Chords,
        limits: [f64; 2],
        mut margins: Margins,
        keeps_slope: [[bool; 2]; 3],
    ) -> Self {
        let faces = (0..shape.lines.dimension).flat_map(|axis| [(axis, 0), (axis, 1)]);
        let sloping: Vec<_> = faces
            .filter(|&(axis, side)| keeps_slope[axis][side] && slopes(&shape, axis, side))
            .collect();
        sloping.iter().for_each(|&(axis, side)| margins[axis][side] = 1);
        let last = shape.lines.cells.map(|cells| cells - 1);
        let (shape, first) = (shape.extended(margins), margins.map(|[before, _]| before as isize));
        let faces = [0, 1, 2].map(|axis| {
            [0, 1].map(|side| ([-0.5, last[axis] as f64 + 0.5][side], keeps_slope[axis][side]))
        });
        let rim = |(axis, side): (usize, usize)| {
            Rim::new(&shape, first, (axis, side), side * last[axis], faces)
        };
        let (lines, rims) = (shape.lines, sloping.into_iter().map(rim).collect::<Arc<[Rim]>>());
        let disc =
            |disc: Disc| Disc { centre: disc.centre - Vector3::from(first).cast::<f64>(), ..disc };
        let is_in_grid = |disc: &Disc| rims.iter().all(|rim| rim.run(disc.centre.into()) < 0.5);
        let mut discs: Vec<Disc> = shape.surface().map(disc).filter(is_in_grid).collect();
        discs.extend(rims.iter().flat_map(|rim| rim.continued(CONTINUED)));
        lines.add_images(&mut discs, limits[1].max(-limits[0]) + 1.0);
        let [along_x, ..] = shape.along;
        Self {
            lines,
            first,
            limits,
            surface: RTree::bulk_load(discs).into(),
            along_x: along_x.into(),
            rims,
            places: None,
            extent: (lines, first),
            rows: Slots::new(lines.count(0)),
        }
    }

    /// The same without the rows that it has worked out.
    pub fn afresh(&self) -> Self {
        Self {
            surface: self.surface.clone(),
            along_x: self.along_x.clone(),
            rims: self.rims.clone(),
            places: self.places.clone(),
            rows: Slots::new(self.extent.0.count(0)),
            ..*self
        }
    }

    /// Whether it runs on along a slope at any face.
    pub fn slopes(&self) -> bool {
        !self.rims.is_empty()
    }

    /// The steepest slope at which it makes a duct meet such a face.
    pub fn slant(&self) -> f64 {
        self.rims.iter().map(Rim::slant).fold(0.0, f64::max)
    }

    /// The same in layers whose cells have these `places`.
    pub fn through(&self, places: &Arc<Places>) -> Self {
        if !self.slopes() {
            return self.afresh();
        }
        let lines = Lines { cells: places.along.each_ref().map(Vec::len), ..self.lines };
        let extent = (lines, places.margins.map(|[before, _]| before as isize));
        Self {
            places: Some(places.clone()),
            extent,
            rows: Slots::new(lines.count(0)),
            ..self.afresh()
        }
    }

    /// The point of the surface that is nearest to `point`, unless there is no surface.
    pub fn foot(&self, point: Point) -> Option<Point> {
        Some(self.surface.nearest_neighbor(point)?.nearest(point).into())
    }

    /// The pieces of the surface that are nearest to `point`. There are several where they tie.
    fn nearest_discs(&self, point: Point) -> impl Iterator<Item = &Disc> {
        let mut least = f64::INFINITY;
        let all = self.surface.nearest_neighbor_iter_with_distance_2(point);
        all.map_while(move |(disc, square)| {
            least = least.min(square);
            (square <= least + TIE).then_some(disc)
        })
    }

    /// The place within the margins that stands for `cell`.
    fn place_of(&self, cell: [isize; 3]) -> Vector3<f64> {
        let stored = self.lines.nearest([0, 1, 2].map(|axis| cell[axis] + self.first[axis]));
        Vector3::from_fn(|axis, _| stored[axis] as f64 - self.first[axis] as f64)
    }

    /// The piece of the surface that is nearest to a point this far `aside` from `cell`.
    pub fn piece(&self, cell: [isize; 3], aside: Vector3<f64>) -> Option<&Disc> {
        let point = self.place_of(cell) + aside;
        self.nearest_discs(point.into()).max_by_key(|disc| disc.material)
    }

    /// The way from `cell` to the nearest point of the surface, or to each if they tie.
    pub fn ways_to_surface(&self, cell: [isize; 3]) -> Vec<Vector3<f64>> {
        if let Some((distance, gradient)) = self.slopes().then(|| self.beyond(cell)).flatten() {
            return vec![-gradient * distance / self.size_along(cell, gradient)];
        }
        let place = self.place_of(cell);
        self.nearest_discs(place.into()).map(|disc| disc.nearest(place.into()) - place).collect()
    }

    /// Whether a part lies between two `cells` that follow each other along `axis`, beyond a face that it slopes through.
    /// Stretched space can make it thinner there than a cell.
    pub fn passes_between(&self, cells: [[isize; 3]; 2], axis: usize) -> bool {
        let [Some(before), Some(after)] =
            cells.map(|cell| Some(self.slopes().then(|| self.beyond(cell))??.1))
        else {
            return false;
        };
        before.dot(&after) < -0.5 && before[axis] < after[axis]
    }

    /// Whether `cell` may be next to the medial axis, where the distance has a kink.
    pub fn is_near_a_kink(&self, cell: [isize; 3]) -> bool {
        self.rims.iter().any(|rim| rim.run(cell.map(|at| at as f64)) > 0.5)
            || Vector3::from(self.gradient(cell)).norm() < FLATTENED
    }

    /// The tangent plane at each point of the surface within `reach` of `point` whose normal passes through that.
    /// The nearest come first, and neighbours may repeat one another.
    pub fn perpendiculars(&self, point: Point, reach: f64) -> impl Iterator<Item = Disc> {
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
                let weight = 1.5 - (other.centre - foot).norm();
                other.normal
                    * if other.normal.dot(&disc.normal) > 0.9 { weight.max(0.0) } else { 0.0 }
            };
            let normal = self
                .surface
                .locate_within_distance(foot.into(), 2.25)
                .map(weighted)
                .sum::<Vector3<f64>>()
                .normalize();
            Some(Disc { centre: foot, normal, ..*disc })
        })
    }

    /// About the bytes that it takes once this `share` of the rows is known. Those near the surface hold a value for each cell.
    pub fn bytes(&self, share: f64) -> f64 {
        let crossed = self.along_x.chunk_by(|a, b| a.line == b.line).count();
        let of_surface =
            2 * self.surface.size() * size_of::<Disc>() + size_of_val(&self.along_x[..]);
        let of_rows = self.extent.0.count(0) * size_of::<OnceLock<Box<[f32]>>>()
            + crossed * self.extent.0.cells[0] * size_of::<f32>();
        of_surface as f64 + share * of_rows as f64
    }

    /// The line along x through `cell`, its chords, and the place of the cell along it.
    fn chords(&self, cell: [isize; 3]) -> (usize, &[Chord], usize) {
        let [x, y, z] = self.lines.nearest([0, 1, 2].map(|axis| cell[axis] + self.first[axis]));
        let line = z * self.lines.cells[1] + y;
        let rest = &self.along_x[self.along_x.partition_point(|chord| chord.line < line)..];
        (line, &rest[..rest.iter().take_while(|chord| chord.line == line).count()], x)
    }

    fn is_inside(&self, cell: [isize; 3]) -> bool {
        let (_, chords, x) = self.chords(cell);
        chords.iter().any(|chord| (chord.ends[0].at..=chord.ends[1].at).contains(&(x as f64)))
    }

    /// The distance of `cell` and its gradient, if it lies beyond a face that the shape slopes through.
    fn beyond(&self, cell: [isize; 3]) -> Option<(f64, Vector3<f64>)> {
        let cell = self.stored(cell);
        let cell = [0, 1, 2].map(|axis| cell[axis] as isize - self.extent.1[axis]);
        let point = self.places.as_ref().map_or(cell.map(|at| at as f64), |places| places.of(cell));
        let within = |place: Vector3<f64>| {
            let mut place = Vector3::from_fn(|axis, _| {
                let first = -self.first[axis] as f64;
                place[axis].clamp(first, first + (self.lines.cells[axis] - 1) as f64)
            });
            self.rims.iter().for_each(|rim| place = rim.before(place));
            place
        };
        let passed = || self.rims.iter().filter(|rim| rim.run(point) > 0.5);
        let (distance, gradient) = passed()
            .filter_map(|rim| rim.measure(point, within, |cell| self.is_inside(cell)))
            .min_by(|a, b| a.0.abs().total_cmp(&b.0.abs()))?;
        // A part that ends short of the face may be nearer.
        let is_near = passed().all(|rim| rim.run(point) < CONTINUED as f64);
        let offset = is_near
            .then(|| self.foot(point))
            .flatten()
            .map(|foot| Vector3::from(point) - Vector3::from(foot));
        Some(match offset.filter(|offset| (0.1..distance.abs() - 0.1).contains(&offset.norm())) {
            Some(offset) => {
                (offset.norm().copysign(distance), offset.normalize() * distance.signum())
            }
            None => (distance, gradient),
        })
    }

    /// The space that `cell` stands for along each axis.
    fn sizes(&self, cell: [isize; 3]) -> Vector3<f64> {
        let Some(places) = &self.places else { return Vector3::repeat(1.0) };
        let [before, after] =
            [-1, 1].map(|step| Vector3::from(places.of(cell.map(|index| index + step))));
        (after - before).map(|span| (0.5 * span).max(1.0))
    }

    /// The same along a `normal`.
    fn size_along(&self, cell: [isize; 3], normal: Vector3<f64>) -> f64 {
        normal.component_mul(&self.sizes(cell)).norm().max(1.0)
    }

    /// The distances in the row of `cell`.
    fn measure(&self, cell: [isize; 3]) -> Box<[f32]> {
        let mut values = self.straight(cell);
        if self.slopes() {
            let value = |x: usize| {
                let cell = [x as isize - self.extent.1[0], cell[1], cell[2]];
                match self.beyond(cell) {
                    Some((distance, gradient)) => {
                        // A wall must be as many cells wide as in the grid, however much space they stand for.
                        (distance / self.size_along(cell, gradient))
                            .clamp(self.limits[0], self.limits[1]) as f32
                    }
                    None => values[self.lines.nearest([cell[0] + self.first[0], 0, 0])[0]],
                }
            };
            values = (0..self.extent.0.cells[0]).map(value).collect();
        }
        if values.iter().all(|&value| value == values[0]) { values[..1].into() } else { values }
    }

    /// The same within the margins, as if it ran straight on at every face.
    fn straight(&self, cell: [isize; 3]) -> Box<[f32]> {
        let (line, chords, _) = self.chords(cell);
        let mut chords = chords.iter().peekable();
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
        (0..self.lines.cells[0]).map(value).collect()
    }

    /// The stored cell that stands for `cell`.
    fn stored(&self, cell: [isize; 3]) -> [usize; 3] {
        self.extent.0.nearest([0, 1, 2].map(|axis| cell[axis] + self.extent.1[axis]))
    }

    /// The distances in the row of `cell`, or the one that all have. A cell may lie beyond the grid.
    pub fn row(&self, cell: [isize; 3]) -> &[f32] {
        let [_, y, z] = self.stored(cell);
        self.rows.get(z * self.extent.0.cells[1] + y).get_or_init(|| self.measure(cell))
    }

    /// The cells that such a row has, unless they are all alike.
    pub fn xs(&self) -> std::ops::Range<isize> {
        -self.extent.1[0]..self.extent.0.cells[0] as isize - self.extent.1[0]
    }

    /// The number of pieces in its surface.
    pub fn pieces(&self) -> usize {
        self.surface.size()
    }

    /// Those pieces.
    pub fn surface(&self) -> impl Iterator<Item = &Disc> {
        self.surface.iter()
    }

    pub fn at(&self, cell: [isize; 3]) -> f64 {
        let row = self.row(cell);
        row[self.stored(cell)[0].min(row.len() - 1)].into()
    }

    /// The distance between the centres.
    pub fn between(&self, point: Point) -> f64 {
        interpolate(point, |cell| self.at(cell))
    }

    /// The gradient in space, by centred differences.
    pub fn gradient(&self, cell: [isize; 3]) -> Point {
        let beside = |axis: usize, step: isize| {
            self.at(std::array::from_fn(|along| cell[along] + if along == axis { step } else { 0 }))
        };
        let sizes = self.sizes(cell);
        [0, 1, 2].map(|axis| 0.5 * (beside(axis, 1) - beside(axis, -1)) / sizes[axis])
    }

    /// The way in space from `cell` to the surface, to first order.
    pub fn way_out(&self, cell: [isize; 3]) -> Point {
        match self.slopes().then(|| self.beyond(cell)).flatten() {
            Some((distance, gradient)) => (-gradient * distance).into(),
            None => self.gradient(cell).map(|part| -part * self.at(cell)),
        }
    }

    /// The cells of space that a unit of the distance stands for at `cell`. It is more than one only in a layer.
    pub fn stretch(&self, cell: [isize; 3]) -> f64 {
        let beyond = self.slopes().then(|| self.beyond(cell)).flatten();
        beyond.map_or(1.0, |(_, gradient)| self.size_along(cell, gradient))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::solids::{box_chords, placement};

    #[test]
    fn a_plane_runs_on_through_faces_edges_and_corners() {
        let lines = Lines { dimension: 3, cells: [30; 3], is_periodic: [false; 3] };
        for degrees in [[-15.0, 0.0, 21.0], [8.0, 0.0, 40.0], [-33.0, 20.0, -12.0]] {
            let from_cells = placement([1.0; 3], degrees, [15.0, 5.2, 15.0]).try_inverse().unwrap();
            let corners = [Vector3::repeat(-999.0), Vector3::new(999.0, 0.0, 999.0)];
            let shape = box_chords(corners, &from_cells, lines);
            let along = [(); 3].map(|()| (-12..42).map(f64::from).collect());
            let distance = Distance::new(shape, [-7.5, 6.0], [[8; 2]; 3], [[true; 2]; 3])
                .through(&Places { margins: [[12; 2]; 3], along }.into());
            let mut wrong = Vec::new();
            for cell in
                (0..54 * 54 * 54).map(|at| [at % 54, at / 54 % 54, at / 54 / 54].map(|at| at - 12))
            {
                let exact = (from_cells * nalgebra::Point3::from(cell.map(|at| at as f64))).y;
                let found = distance.at(cell);
                let is_wrong = (found.clamp(-5.0, 5.0) - exact.clamp(-5.0, 5.0)).abs() > 0.1;
                wrong.extend(is_wrong.then_some((cell, exact, found)));
            }
            assert_eq!(wrong.first(), None, "{degrees:?}");
        }
    }
}
