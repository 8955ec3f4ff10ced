//! A medium that varies, row by row. Beyond an open face, it runs straight on through the layer.
//!
//! Rows are worked out when they are asked for, so a rank holds only a few of them.

use std::sync::Arc;

use rayon::prelude::*;
use stablb_base::error::Result;
use stablb_base::machine::check_memory;
use stablb_codegen::local::Gradients;
use stablb_codegen::{Background, GradientTerms, Method};
use stablb_geometry::chords::Lines;
use stablb_stepper::face::{Face, Faces};

use super::cache::{Cache, Cells};
use super::ranges::Ranges;
use super::read::Functions;
use crate::bodies::all::{Bodies, WALL_LIMITS};
use crate::grid::Grid;

/// The cells that are kept besides the planes that differences take.
const KEPT_CELLS: usize = 1 << 16;
const KEPT_PLANES: usize = 5;

/// Cells are counted from the start of the stated grid.
#[derive(Debug)]
pub struct Varying {
    functions: Functions,
    grid: Grid,
    bodies: Option<Arc<Bodies>>,
    /// The sound speed and the density that it is in units of.
    units: [f64; 2],
    cache: Cache,
    /// Whether all cells of each row are alike.
    is_constant: Vec<bool>,
    lines: Lines,
    is_mirror: [[bool; 2]; 3],
    pub ranges: Ranges,
    pub terms: GradientTerms,
    /// Where the case states it.
    pub place: String,
}

/// One row. A cell in a body takes the medium at the nearest point of the surface, so that its flow
/// is along the wall, and the functions need make no sense there.
fn row(
    functions: &Functions,
    grid: &Grid,
    bodies: Option<&Bodies>,
    number: usize,
) -> Result<Vec<Background>> {
    let [y, z] = [number % grid.cells[1], number / grid.cells[1]].map(|index| index as isize);
    let is_crossed = |bodies: &&Bodies| {
        let mut walls = bodies.walls.iter().flatten();
        walls.any(|wall| wall.row([0, y, z]).iter().any(|&distance| distance <= 0.0))
    };
    let bodies = bodies.filter(is_crossed);
    let count = if functions.varies_along(0) || bodies.is_some() { grid.cells[0] } else { 1 };
    let mut row: Vec<Background> = Vec::with_capacity(count);
    for (x, values) in functions.along_x(grid, [y, z], count).into_iter().enumerate() {
        let cell = [x as isize, y, z];
        let is_deep = bodies.is_some_and(|bodies| bodies.distance(cell) <= WALL_LIMITS[0]);
        let foot = || bodies.and_then(|bodies| bodies.foot(cell));
        row.push(match row.last().filter(|_| is_deep) {
            Some(last) => *last,
            None => match foot() {
                Some(foot) => functions.at(foot, grid)?,
                None => functions.checked(values, cell.map(|index| index as f64), grid)?,
            },
        });
    }
    if row.iter().all(|medium| *medium == row[0]) {
        row.truncate(1);
    }
    Ok(row)
}

fn kept_rows(grid: &Grid) -> usize {
    let [nx, ny, nz] = grid.cells;
    KEPT_CELLS / nx + KEPT_PLANES * if nz > 1 { ny } else { 1 }
}

impl Varying {
    /// `functions` in each cell, in the units of the case. The grid is to be shared by so many `ranks`.
    pub fn new(
        functions: Functions,
        place: String,
        (grid, faces): (Grid, &Faces),
        bodies: Option<Arc<Bodies>>,
        ranks: usize,
    ) -> Result<Self> {
        let [nx, ny, nz] = grid.cells;
        // A grid that no run could hold is refused before hours are spent on its cells.
        let of_row = if functions.varies_along(0) { nx / ranks } else { 1 };
        check_memory((ny * nz) as f64 * (32 + size_of::<Background>() * of_row) as f64)?;
        let (mut is_constant, mut ranges) = (Vec::with_capacity(ny * nz), None);
        let summary = |number: usize| -> Result<_> {
            let row = row(&functions, &grid, bodies.as_deref(), number)?;
            Ok((row.len() == 1, row.iter().map(Ranges::of).fold(Ranges::of(&row[0]), Ranges::with)))
        };
        for rows in batches(&grid) {
            for summary in rows.into_par_iter().map(summary).collect::<Vec<_>>() {
                let (is_alike, of_row) = summary?;
                is_constant.push(is_alike);
                ranges = Some(ranges.map_or(of_row, |all| of_row.with(all)));
            }
        }
        Ok(Self {
            cache: Cache::new(ny * nz, kept_rows(&grid)),
            ranges: ranges.expect("a grid has a row"),
            units: [1.0; 2],
            is_constant,
            lines: grid.lines(faces),
            is_mirror: faces.map(|pair| pair.map(|face| face == Face::Slip)),
            terms: functions.terms,
            functions,
            grid,
            bodies,
            place,
        })
    }

    /// Puts it in units of this sound speed and this density.
    pub fn refer_to(&mut self, sound_speed: f64, density: f64) {
        (self.units, self.ranges) =
            ([sound_speed, density], self.ranges.over(sound_speed, density));
        self.cache = Cache::new(self.is_constant.len(), kept_rows(&self.grid));
    }

    /// Makes it keep every row that is asked for from now on, as suits a run that writes many frames.
    pub fn keep_rows(&self) {
        self.cache.keep(usize::MAX);
    }

    fn number(&self, cell: [isize; 3]) -> usize {
        let [_, y, z] = self.lines.nearest(cell);
        z * self.lines.cells[1] + y
    }

    fn with_row<R>(&self, number: usize, read: impl FnOnce(&Cells) -> R) -> R {
        let [sound_speed, density] = self.units;
        let referred = |medium: Background| Background {
            density: medium.density / density,
            ..medium.scaled(sound_speed.recip())
        };
        let make = || {
            let row = row(&self.functions, &self.grid, self.bodies.as_deref(), number);
            row.expect("`new` has worked out every row").into_iter().map(referred).collect()
        };
        self.cache.with(number, make, read)
    }

    /// Its cells, each with its medium. Of a row in which all are alike, only the first.
    pub fn cells(&self) -> impl Iterator<Item = ([isize; 3], Background)> {
        let ny = self.lines.cells[1];
        (0..self.is_constant.len()).flat_map(move |number| {
            let row = self.with_row(number, Cells::clone);
            (0..row.len())
                .map(move |x| ([x, number % ny, number / ny].map(|index| index as isize), row[x]))
        })
    }

    /// Whether the cells along `axis` are all alike because the medium is given so.
    pub fn is_constant_along(&self, axis: usize) -> bool {
        !self.functions.varies_along(axis) && self.bodies.is_none() && self.is_along_walls(axis)
    }

    /// Whether no mirror across `axis` changes it.
    fn is_along_walls(&self, axis: usize) -> bool {
        self.is_mirror[axis] == [false; 2] || self.ranges.flow[axis] == [0.0; 2]
    }

    /// The bytes that it takes, if it `keeps_rows` for this share of the grid.
    pub fn bytes(&self, keeps_rows: f64) -> f64 {
        let varying = self.is_constant.iter().filter(|is_constant| !**is_constant).count();
        let kept = (keeps_rows * varying as f64).max(varying.min(kept_rows(&self.grid)) as f64);
        let of_rows = (self.is_constant.len() * 100 + self.functions.bytes()) as f64;
        of_rows + kept * (self.grid.cells[0] * size_of::<Background>()) as f64
    }

    /// The most bytes that reading its arrays took besides.
    pub fn reading_bytes(&self) -> f64 {
        self.functions.reading_bytes() as f64
    }

    pub fn at(&self, cell: [isize; 3]) -> Background {
        let x = self.lines.nearest(cell)[0];
        self.with_row(self.number(cell), |row| row[x.min(row.len() - 1)])
    }

    /// The same in the units of the case, for a cell of fluid. It does not work out the rest of the row.
    pub fn stated_at(&self, cell: [isize; 3]) -> Background {
        let place = self.lines.nearest(cell).map(|index| index as f64);
        let is_clear = self.bodies.as_ref().is_none_or(|bodies| bodies.distance(cell) > 0.0);
        is_clear
            .then(|| self.functions.at(place, &self.grid).ok())
            .flatten()
            .unwrap_or_else(|| self.at(cell))
    }

    /// Where the medium of cell `index` along `axis` is to be had, and whether a slip wall mirrors it.
    fn source(&self, axis: usize, index: isize) -> (isize, bool) {
        let cells = self.lines.cells[axis] as isize;
        match index {
            ..0 if self.is_mirror[axis][0] => (-1 - index, true),
            _ if index >= cells && self.is_mirror[axis][1] => (2 * cells - 1 - index, true),
            _ => (index, false),
        }
    }

    /// A row, which may lie beyond the grid.
    pub fn row(&self, row: [isize; 2]) -> RowOfMedium<'_> {
        let [(y, flips_y), (z, flips_z)] = [1, 2].map(|axis| self.source(axis, row[axis - 1]));
        let cells = self.with_row(self.number([0, y, z]), Cells::clone);
        RowOfMedium { medium: self, cells, flips: [flips_y, flips_z] }
    }

    /// The rows that differences in `row` take, up to this `reach`: for y and z, and each distance, the one before and the one after.
    fn beside(&self, row: [isize; 2], reach: isize) -> impl Iterator<Item = [isize; 2]> {
        let moved = move |axis: usize, step: isize| {
            [0, 1].map(|along| row[along] + if along == axis { step } else { 0 })
        };
        let steps = move || (1..=reach).flat_map(|step| [-step, step]);
        (0..self.lines.dimension - 1)
            .flat_map(move |axis| steps().map(move |step| moved(axis, step)))
    }

    /// Whether all cells of `row` have the same medium and the same neighbours, as far as `method` looks.
    pub fn is_constant_round(&self, row: [isize; 2], method: Method) -> bool {
        let is_constant = |[y, z]: [isize; 2]| self.is_constant[self.number([0, y, z])];
        is_constant(row)
            && self.beside(row, reach(method)).all(is_constant)
            && (self.is_along_walls(0) || self.at([0, row[0], row[1]]).flow[0] == 0.0)
    }

    /// A row with the neighbours that the differences of `method` take.
    pub fn round(&self, row: [isize; 2], method: Method) -> Round<'_> {
        let beside = self.beside(row, reach(method)).map(|row| self.row(row)).collect();
        Round { row: self.row(row), beside, method }
    }
}

/// The rows of `grid`, in so few at a time that threads which share a batch share the rows that are kept.
pub fn batches(grid: &Grid) -> impl Iterator<Item = std::ops::Range<usize>> {
    let [nx, ny, nz] = grid.cells;
    let count = (KEPT_CELLS / 2 / nx).max(rayon::current_num_threads());
    (0..ny * nz).step_by(count).map(move |first| first..(ny * nz).min(first + count))
}

/// The cells on each side that its differences take. A fitted basis is accurate enough to need those of fourth order.
fn reach(method: Method) -> isize {
    if method == Method::Fitted { 2 } else { 1 }
}

pub struct RowOfMedium<'a> {
    medium: &'a Varying,
    /// Those of the stated grid, or the one that stands for all.
    pub cells: Cells,
    /// Whether it is an image across y, and across z.
    flips: [bool; 2],
}

impl RowOfMedium<'_> {
    /// The number among its `cells` of the medium that cell `x` has.
    #[inline]
    pub fn index(&self, x: isize) -> usize {
        match usize::try_from(x) {
            Ok(x) if x < self.cells.len() => x,
            _ => self.medium.lines.nearest([x, 0, 0])[0].min(self.cells.len() - 1),
        }
    }

    /// The medium in cell `x`, which may lie beyond the grid.
    #[inline]
    pub fn at(&self, x: isize) -> Background {
        let (x, flips_x) = self.medium.source(0, x);
        let mut found = self.cells[self.index(x)];
        for (part, flips) in found.flow.iter_mut().zip([flips_x, self.flips[0], self.flips[1]]) {
            *part = if flips { -*part } else { *part };
        }
        found
    }

    /// Whether all its cells are alike, those beyond the grid too.
    pub fn is_constant(&self) -> bool {
        self.cells.len() == 1
            && self.at(-1) == self.at(0)
            && self.at(self.medium.lines.cells[0] as isize) == self.at(0)
    }
}

pub struct Round<'a> {
    pub row: RowOfMedium<'a>,
    beside: Vec<RowOfMedium<'a>>,
    method: Method,
}

impl Round<'_> {
    /// The medium at this `distance` before and after cell `x` along `axis`.
    pub fn neighbours(&self, x: isize, axis: usize, distance: usize) -> [Background; 2] {
        let Some(across) = axis.checked_sub(1) else {
            return [self.row.at(x - distance as isize), self.row.at(x + distance as isize)];
        };
        let first = 2 * (across * reach(self.method) as usize + distance - 1);
        [self.beside[first].at(x), self.beside[first + 1].at(x)]
    }

    /// The terms of cell `x`, where the reference has the lattice sound speed `scale` and the fluid has
    /// the share `phi`. What the case leaves out is zero.
    pub fn gradients(&self, x: isize, scale: f64, phi: f64) -> Gradients {
        let (medium, centre) = (self.row.medium, self.row.at(x).scaled(scale));
        let (dimension, mut pairs) = (medium.lines.dimension, [[[centre; 2]; 3]; 2]);
        for (distance, pairs) in (1..=reach(self.method) as usize).zip(&mut pairs) {
            for (axis, pair) in pairs[..dimension].iter_mut().enumerate() {
                *pair = self.neighbours(x, axis, distance).map(|medium| medium.scaled(scale));
            }
        }
        let [near, far] = [&pairs[0][..dimension], &pairs[1][..dimension]];
        let all = match self.method {
            Method::Fitted => Gradients::for_dense_basis(&centre, near, far),
            _ => Gradients::new(&centre, near),
        };
        // Within a body, nothing may grow.
        let share = if medium.terms == GradientTerms::Full { phi } else { 0.0 };
        Gradients { exchange: all.exchange * share, relaxation: all.relaxation * share, ..all }
    }
}
