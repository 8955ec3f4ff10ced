//! Many point sources that drive one field, as the state of a term.
//!
//! Each point is spread over some thousand cells, which is too much for each of them in each step. So they are shared out to the
//! nearest cells by cubic splines, and that one array is filtered along one axis after another.

use std::cmp::Reverse;
use std::ops::Range;

use rayon::prelude::*;
use stablb_base::error::Result;
use stablb_kernels::{Isa, Real};

use crate::sources::Strengths;
use crate::term::{Site, State};
use crate::visit::Visit;
use crate::work::Work;

/// So many values of a filter's output are summed in registers.
const PIECE: usize = 32;

/// The points and their filter. Places are in cells of the whole grid.
pub struct Points<'a> {
    pub places: Vec<[f64; 3]>,
    pub field: usize,
    pub dimension: usize,
    /// Its weights along an axis, from one end to the other. It must undo the smoothing of the splines.
    pub filter: Vec<f64>,
    /// The cell that stands for an index along an axis, and the sign that the faces give it on the way.
    pub fold: Box<dyn Fn(usize, i64) -> (usize, f64) + Sync + 'a>,
}

/// The cubic B-splines of the four cells round a place that is this `share` of the way from the second to the third.
fn splines(share: f64) -> [f64; 4] {
    let [outer, inner] = [|t: f64| t.powi(3) / 6.0, |t: f64| (4.0 + t * t * (3.0 * t - 6.0)) / 6.0];
    [outer(1.0 - share), inner(share), inner(1.0 - share), outer(share)]
}

impl Points<'_> {
    /// How many cells a point is shared out to along `axis`, and how many the filter adds on each side.
    fn widths(&self, axis: usize) -> [usize; 2] {
        if axis < self.dimension { [4, self.filter.len() / 2] } else { [1, 0] }
    }

    /// The first cell that the point at `place` is shared out to.
    fn corner(&self, place: &[f64; 3]) -> [i64; 3] {
        [0, 1, 2].map(|axis| if axis < self.dimension { place[axis].floor() as i64 - 1 } else { 0 })
    }

    /// The cells that some points, with these `corners`, are shared out to.
    fn bounds(&self, corners: impl Iterator<Item = [i64; 3]> + Clone) -> [Range<i64>; 3] {
        [0, 1, 2].map(|axis| {
            let all = corners.clone().map(|corner| corner[axis]);
            all.clone().min().unwrap_or(0)..all.max().unwrap_or(0) + self.widths(axis)[0] as i64
        })
    }

    /// Those along `axis` once they are filtered.
    fn widened(&self, axis: usize, cells: &Range<i64>) -> Range<i64> {
        let reach = self.widths(axis)[1] as i64;
        cells.start - reach..cells.end + reach
    }

    /// The values in the array of one step.
    pub fn values_a_step(&self) -> usize {
        let bounds = self.bounds(self.places.iter().map(|place| self.corner(place)));
        (0..3).map(|axis| self.widened(axis, &bounds[axis]).count()).product()
    }
}

/// A cell of a row: its place in the array's rows, its line and its lane, and its sign.
type Along<T> = (usize, usize, usize, T);

pub struct Cloud<'a, T> {
    field: usize,
    /// The points that reach the block: each one's number, the place of its corner in the array, and its splines.
    points: Vec<(usize, usize, [[f64; 4]; 3])>,
    /// The values in one step's `strengths`, and in those of one point.
    lengths: [usize; 2],
    /// The cells of the array before it is filtered, and those of one point.
    size: [usize; 3],
    shared: [usize; 3],
    axes: Vec<usize>,
    filter: Vec<T>,
    /// For each row of the block, where the array's rows start that fall on it, and their signs.
    rows: Vec<Vec<(usize, T)>>,
    /// Sorted by lines.
    along: Vec<Along<T>>,
    /// For each of the block's rows, a factor for each of `along`, or nothing if all are one.
    scales: Vec<Vec<T>>,
    strengths: Strengths<'a>,
    /// The first of the steps that are prepared, and the array of each. It holds half of what that step adds.
    prepared: (u64, Vec<Vec<T>>),
    work: Option<Work>,
    isa: Isa,
}

impl<'a, T: Real> Cloud<'a, T> {
    /// `strengths` has one source for each of the `points`. `scales` gives the factors on them in some cells `xs` of a row `[y, z]`.
    pub fn new(
        points: &Points,
        strengths: Strengths<'a>,
        scales: impl Fn([usize; 2], &[usize]) -> Vec<f64>,
        site: &Site,
        is_counted: bool,
    ) -> Self {
        let Site { domain, ring, .. } = *site;
        let corners: Vec<_> = points.places.iter().map(|place| points.corner(place)).collect();
        // The widest axis goes first, which keeps the array small for longest. All ranks take the same order.
        let (whole, mut axes) =
            (points.bounds(corners.iter().copied()), Vec::from_iter(0..points.dimension));
        axes.sort_by_key(|&axis| Reverse(whole[axis].end - whole[axis].start));
        // Each of some cells along an axis that falls on the block: its number among them, where it falls, and its sign.
        let in_block = |axis: usize, cells: &Range<i64>| {
            let folded = points.widened(axis, cells).map(move |index| (points.fold)(axis, index));
            folded.enumerate().filter(move |(_, (cell, _))| domain.block[axis].contains(cell))
        };
        let shared = [0, 1, 2].map(|axis| points.widths(axis)[0]);
        let reaches = |corner: [i64; 3]| {
            (0..3).all(|axis| {
                in_block(axis, &(corner[axis]..corner[axis] + shared[axis] as i64)).next().is_some()
            })
        };
        let near: Vec<usize> =
            (0..corners.len()).filter(|&number| reaches(corners[number])).collect();
        let bounds = points.bounds(near.iter().map(|&number| corners[number]));
        let size = bounds.each_ref().map(|cells| cells.clone().count());
        let [wide_x, wide_y] = [0, 1].map(|axis| points.widened(axis, &bounds[axis]).count());

        let (mut rows, mut xs) =
            (vec![Vec::new(); domain.rows()], Vec::from_iter(in_block(0, &bounds[0])));
        for (k, (z, of_z)) in in_block(2, &bounds[2]).filter(|_| !near.is_empty()) {
            for (j, (y, of_y)) in in_block(1, &bounds[1]) {
                rows[domain.row_at([y, z])]
                    .push(((k * wide_y + j) * wide_x, T::from_f64(of_y * of_z)));
            }
        }
        let folded = |x: usize| {
            [(x - domain.block[0].start) % ring.lines, (x - domain.block[0].start) / ring.lines]
        };
        xs.sort_by_key(|&(_, (x, _))| folded(x));
        let cells: Vec<usize> = xs.iter().map(|&(_, (x, _))| x).collect();
        let scales_in = |row: usize| {
            let [_, row_start @ ..] = domain.start_of(row);
            let found = if rows[row].is_empty() { Vec::new() } else { scales(row_start, &cells) };
            let are_one = found.iter().all(|&scale| scale == 1.0);
            if are_one { Vec::new() } else { found.into_iter().map(T::from_f64).collect() }
        };
        let point = |number: usize| {
            let [x, y, z] =
                [0, 1, 2].map(|axis| (corners[number][axis] - bounds[axis].start) as usize);
            let along = |axis: usize| match points.places[number][axis] {
                at if axis < points.dimension => splines(at - at.floor()),
                _ => [1.0; 4],
            };
            (number, (z * size[1] + y) * size[0] + x, [0, 1, 2].map(along))
        };
        Self {
            field: points.field,
            points: near.into_iter().map(point).collect(),
            lengths: [corners.len() * site.basis.fields(), site.basis.fields()],
            size,
            shared,
            axes,
            filter: points.filter.iter().copied().map(T::from_f64).collect(),
            scales: (0..rows.len()).map(scales_in).collect(),
            along: xs
                .iter()
                .map(|&(i, (x, sign))| (i, folded(x)[0], folded(x)[1], T::from_f64(sign)))
                .collect(),
            rows,
            strengths,
            prepared: (0, Vec::new()),
            work: Work::new(domain.rows(), is_counted),
            isa: site.isa,
        }
    }

    /// Sets `array` to that of a step with these `strengths`. The other two are room to work in.
    fn fill(&self, strengths: &[f64], array: &mut Vec<T>, [spare, padded]: &mut [Vec<T>; 2]) {
        let ([nx, ny, nz], mut size) = (self.size, self.size);
        // The last pass ends in `array`.
        let [mut from, mut to] =
            if self.axes.len() % 2 == 1 { [spare, array] } else { [array, spare] };
        from.clear();
        from.resize(nx * ny * nz, T::default());
        for (number, corner, [xs, ys, zs]) in &self.points {
            let half = 0.5 * strengths[number * self.lengths[1] + self.field];
            for (z, y) in (0..self.shared[2]).flat_map(|z| (0..self.shared[1]).map(move |y| (z, y)))
            {
                let (cells, share) =
                    (&mut from[corner + (z * ny + y) * nx..][..4], half * zs[z] * ys[y]);
                cells
                    .iter_mut()
                    .zip(xs)
                    .for_each(|(cell, x)| *cell = *cell + T::from_f64(share * x));
            }
        }
        padded.resize(PIECE, T::default());
        for &axis in &self.axes {
            let stride: usize = size[..axis].iter().product();
            let before = size[axis] * stride;
            size[axis] += self.filter.len() - 1;
            to.resize(size.iter().product(), T::default());
            for (input, output) in from.chunks(before).zip(to.chunks_mut(size[axis] * stride)) {
                padded.truncate(PIECE);
                padded.extend_from_slice(input);
                padded.extend([T::default(); PIECE]);
                self.isa.vectorised(
                    #[inline(always)]
                    || convolve(padded, &self.filter, stride, output),
                );
            }
            std::mem::swap(&mut from, &mut to);
        }
    }

    /// Calls `take` with each place in the arrays of `visit` that it drives, and half of what it adds there.
    #[inline(always)]
    fn for_each(&self, visit: &Visit, mut take: impl FnMut(usize, T)) {
        let (array, scales) =
            (&self.prepared.1[(visit.time - self.prepared.0) as usize], &self.scales[visit.row]);
        let [first, end] = [visit.lines.start, visit.lines.end]
            .map(|end| self.along.partition_point(|cell| cell.1 < end));
        for &(start, of_row) in &self.rows[visit.row] {
            for (number, &(place, line, lane, sign)) in (first..).zip(&self.along[first..end]) {
                let factor = scales.get(number).map_or(sign, |&scale| scale * sign) * of_row;
                let index =
                    ((line - visit.lines.start) * visit.fields + self.field) * T::LINE + lane;
                take(index, factor * array[start + place]);
            }
        }
    }
}

/// Sets `output` to the copies of some values that are a `stride` apart, each times its weight. They are `padded` with a piece of zeros at each end.
#[inline(always)]
fn convolve<T: Real>(padded: &[T], weights: &[T], stride: usize, output: &mut [T]) {
    for (number, piece) in output.chunks_mut(PIECE).enumerate() {
        let mut sums = [T::default(); PIECE];
        for (copy, &weight) in weights.iter().enumerate() {
            let start = ((number + 1) * PIECE).wrapping_sub(copy * stride);
            if let Some(values) = padded.get(start..).and_then(<[T]>::first_chunk::<PIECE>) {
                sums.iter_mut().zip(values).for_each(|(sum, &value)| *sum = *sum + weight * value);
            }
        }
        piece.copy_from_slice(&sums[..piece.len()]);
    }
}

impl<T: Real> State<T> for Cloud<'_, T> {
    fn reaches(&self, row: usize) -> bool {
        !self.rows[row].is_empty()
    }

    fn add_right_side(&self, visit: &Visit, right: &mut [T], _: &mut [T]) {
        self.recall_right_side(visit, right);
    }

    fn recall_right_side(&self, visit: &Visit, right: &mut [T]) {
        self.for_each(visit, |index, half| right[index] = right[index] + half);
    }

    fn reads_fields(&self) -> bool {
        self.work.is_some()
    }

    /// A step adds `4 s·w` to the energy.
    fn advance(&self, visit: &Visit, fields: &[T], _: &mut [T]) {
        let (Some(work), mut added) = (&self.work, 0.0) else { return };
        self.for_each(visit, |index, half| added += 4.0 * (half * fields[index]).to_f64());
        work.add(visit.row, added);
    }

    fn prepare(&mut self, steps: Range<u64>) -> Result<()> {
        self.work.iter_mut().for_each(Work::clear);
        let (strengths, mut arrays) =
            ((self.strengths)(steps.clone())?, std::mem::take(&mut self.prepared.1));
        let count = steps.clone().count();
        arrays.resize_with(arrays.len().max(count), Vec::new);
        let all = arrays.par_iter_mut().zip(strengths.par_chunks(self.lengths[0]));
        all.with_min_len(count / rayon::current_num_threads() / 2 + 1)
            .for_each_init(Default::default, |spare, (array, strengths)| {
                self.fill(strengths, array, spare)
            });
        self.prepared = (steps.start, arrays);
        Ok(())
    }

    fn work(&self) -> f64 {
        self.work.as_ref().map_or(0.0, Work::total)
    }
}
