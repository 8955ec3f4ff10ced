//! A medium that varies, row by row. Beyond an open face, it runs straight on through the layer.
//!
//! Rows are worked out when they are asked for, so a rank holds only a few of them.

use std::sync::Arc;

use rayon::prelude::*;
use stablb_base::error::Result;
use stablb_base::machine::check_memory;
use stablb_base::team::{Rows, Team, each};
use stablb_codegen::local::{Gradients, deciding};
use stablb_codegen::{Background, GradientTerms, Method};
use stablb_stepper::face::{Face, Faces};

use super::cache::{Cache, Cells};
use super::cells::InCells;
use super::ranges::Ranges;
use crate::bodies::all::Bodies;
use crate::grid::Grid;

/// The cells that are kept besides the planes that differences take.
const KEPT_CELLS: usize = 1 << 16;
const KEPT_PLANES: usize = 5;

/// What is known on every rank of each row, as bits: that all its cells are alike, and that the first has no flow along x.
const IS_CONSTANT: u8 = 1;
const STARTS_STILL: u8 = 2;

/// Cells are counted from the start of the stated grid. Only those of this rank's part may be asked for, except by `look_up`.
#[derive(Debug)]
pub struct Varying {
    stated: InCells,
    /// The sound speed and the density that it is in units of.
    units: [f64; 2],
    cache: Cache,
    flags: Arc<[u8]>,
    is_mirror: [[bool; 2]; 3],
    pub ranges: Ranges,
    pub terms: GradientTerms,
    /// Where the case states it.
    pub place: String,
}

fn kept_rows(grid: &Grid) -> usize {
    let [nx, ny, nz] = grid.cells;
    KEPT_CELLS / nx + KEPT_PLANES * if nz > 1 { ny } else { 1 }
}

impl Varying {
    /// The medium that is `stated`, in the units of the case. Its part is this rank's rows in the `team`.
    pub fn new(stated: InCells, place: String, faces: &Faces, team: &Team) -> Result<Self> {
        let (grid, [nx, ny, nz]) = (stated.grid, stated.grid.cells);
        // A grid that no run could hold is refused before hours are spent on its cells.
        let of_row = if stated.functions.varies_along(0) { nx / team.count() } else { 1 };
        check_memory((ny * nz) as f64 * (32 + size_of::<Background>() * of_row) as f64)?;
        let stated = stated.part(&team.rows(grid.cells))?;
        let summary = |row: [isize; 2]| -> Result<_> {
            let row = stated.row(row)?;
            let flags = IS_CONSTANT * u8::from(row.len() == 1)
                + STARTS_STILL * u8::from(row[0].flow[0] == 0.0);
            Ok((flags, row.iter().map(Ranges::of).fold(Ranges::of(&row[0]), Ranges::with)))
        };
        let (mut found, mut ranges) = (Vec::new(), None);
        for rows in batches(&grid, team) {
            for summary in rows.into_par_iter().map(summary).collect::<Vec<_>>() {
                let (flags, of_row) = summary?;
                found.push(flags);
                ranges = Some(ranges.map_or(of_row, |all| of_row.with(all)));
            }
        }
        let (all, mut flags) = (team.share((found, ranges))?, vec![0; ny * nz]);
        for (rank, (found, _)) in all.iter().enumerate() {
            for ([y, z], &of_row) in each(&team.rows_of(rank, grid.cells)).zip(found) {
                flags[z as usize * ny + y as usize] = of_row;
            }
        }
        Ok(Self {
            cache: Cache::new(ny * nz, kept_rows(&grid)),
            ranges: all
                .iter()
                .filter_map(|part| part.1)
                .reduce(Ranges::with)
                .expect("a grid has a row"),
            units: [1.0; 2],
            flags: flags.into(),
            is_mirror: faces.map(|pair| pair.map(|face| face == Face::Slip)),
            terms: stated.functions.terms,
            stated,
            place,
        })
    }

    /// The same medium with other `rows` as its part. The `bodies` are the same too.
    pub fn part(&self, rows: &Rows, bodies: Option<Arc<Bodies>>) -> Result<Self> {
        Ok(Self {
            stated: InCells { bodies, ..self.stated.clone() }.part(rows)?,
            cache: Cache::new(self.flags.len(), kept_rows(&self.stated.grid)),
            flags: self.flags.clone(),
            place: self.place.clone(),
            ..*self
        })
    }

    /// Puts it in units of this sound speed and this density.
    pub fn refer_to(&mut self, sound_speed: f64, density: f64) {
        (self.units, self.ranges) =
            ([sound_speed, density], self.ranges.over(sound_speed, density));
        self.cache = Cache::new(self.flags.len(), kept_rows(&self.stated.grid));
    }

    /// Makes it keep every row that is asked for from now on, as suits a run that writes many frames.
    pub fn keep_rows(&self) {
        self.cache.keep(usize::MAX);
    }

    fn number(&self, cell: [isize; 3]) -> usize {
        let [_, y, z] = self.stated.lines.nearest(cell);
        z * self.stated.lines.cells[1] + y
    }

    /// A `medium` that is in the units of the case, in its own.
    fn referred(&self, medium: Background) -> Background {
        let [sound_speed, density] = self.units;
        Background { density: medium.density / density, ..medium.scaled(sound_speed.recip()) }
    }

    fn with_row<R>(&self, number: usize, read: impl FnOnce(&Cells) -> R) -> R {
        let make = || {
            let ny = self.stated.lines.cells[1];
            let row = self.stated.row([number % ny, number / ny].map(|index| index as isize));
            let row = row.expect("`new` has worked out every row");
            row.into_iter().map(|medium| self.referred(medium)).collect()
        };
        self.cache.with(number, make, read)
    }

    /// Some cells with their media, in the order of the grid. The paper's method picks the same scheme for them as for all.
    pub fn deciding_cells(&self, team: &Team) -> Result<Vec<([isize; 3], Background)>> {
        let cells = each(&team.rows(self.stated.grid.cells)).flat_map(|[y, z]| {
            let row = self.with_row(self.number([0, y, z]), Cells::clone);
            (0..row.len()).map(move |x| ([z, y, x as isize], row[x]))
        });
        let plain =
            |(cell, Background { flow, sound_speed, density })| (cell, flow, sound_speed, density);
        let found: Vec<_> =
            deciding(cells, self.stated.grid.dimension).into_iter().map(plain).collect();
        let mut all = team.share(found)?.concat();
        all.sort_by_key(|(cell, ..)| *cell);
        let whole = |([z, y, x], flow, sound_speed, density): ([isize; 3], _, _, _)| {
            ([x, y, z], Background { flow, sound_speed, density })
        };
        Ok(all.into_iter().map(whole).collect())
    }

    /// Whether the cells along `axis` are all alike because the medium is given so.
    pub fn is_constant_along(&self, axis: usize) -> bool {
        !self.stated.functions.varies_along(axis)
            && self.stated.bodies.is_none()
            && self.is_along_walls(axis)
    }

    /// Whether no mirror across `axis` changes it.
    fn is_along_walls(&self, axis: usize) -> bool {
        self.is_mirror[axis] == [false; 2] || self.ranges.flow[axis] == [0.0; 2]
    }

    /// The bytes that it takes on one of so many `ranks`, if it `keeps_rows` or not.
    pub fn bytes(&self, ranks: usize, keeps_rows: bool) -> f64 {
        let varying = self.flags.iter().filter(|&&flags| flags & IS_CONSTANT == 0).count();
        let (grid, most) = (&self.stated.grid, if keeps_rows { varying / ranks } else { 0 });
        let kept = most.max(varying.min(kept_rows(grid))) * grid.cells[0] * size_of::<Background>();
        (self.flags.len() * 100 / ranks + self.stated.functions.bytes() + kept) as f64
    }

    pub fn at(&self, cell: [isize; 3]) -> Background {
        let x = self.stated.lines.nearest(cell)[0];
        self.with_row(self.number(cell), |row| row[x.min(row.len() - 1)])
    }

    /// The same without working out the rest of the row, unless the cell is deep in a body.
    pub fn single(&self, cell: [isize; 3]) -> Background {
        self.stated.single(cell).map_or_else(|| self.at(cell), |medium| self.referred(medium))
    }

    /// The medium in any `cells`, of its part or not. Deep in a body there may be none.
    pub fn look_up(&self, cells: &[[isize; 3]]) -> Result<Vec<Option<Background>>> {
        let found = self.stated.look_up(cells)?.into_iter();
        Ok(found.map(|medium| Some(self.referred(medium?))).collect())
    }

    /// Where the medium of cell `index` along `axis` is to be had, and whether a slip wall mirrors it.
    fn source(&self, axis: usize, index: isize) -> (isize, bool) {
        let cells = self.stated.lines.cells[axis] as isize;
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
        (0..self.stated.lines.dimension - 1)
            .flat_map(move |axis| steps().map(move |step| moved(axis, step)))
    }

    /// Whether all cells of `row` have the same medium and the same neighbours, as far as `method` looks.
    pub fn is_constant_round(&self, row: [isize; 2], method: Method) -> bool {
        let has = |flag: u8, [y, z]: [isize; 2]| self.flags[self.number([0, y, z])] & flag != 0;
        has(IS_CONSTANT, row)
            && self.beside(row, reach(method)).all(|row| has(IS_CONSTANT, row))
            && (self.is_along_walls(0) || has(STARTS_STILL, row))
    }

    /// A row with the neighbours that the differences of `method` take.
    pub fn round(&self, row: [isize; 2], method: Method) -> Round<'_> {
        let beside = self.beside(row, reach(method)).map(|row| self.row(row)).collect();
        Round { row: self.row(row), beside, method }
    }
}

/// This rank's rows of `grid`, in so few at a time that threads which share a batch share the rows that are kept.
pub fn batches(grid: &Grid, team: &Team) -> impl Iterator<Item = Vec<[isize; 2]>> {
    let count = (KEPT_CELLS / 2 / grid.cells[0]).max(rayon::current_num_threads());
    let mut rows = each(&team.rows(grid.cells));
    std::iter::repeat_with(move || rows.by_ref().take(count).collect::<Vec<_>>())
        .take_while(|batch| !batch.is_empty())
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
            _ => self.medium.stated.lines.nearest([x, 0, 0])[0].min(self.cells.len() - 1),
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
            && self.at(self.medium.stated.lines.cells[0] as isize) == self.at(0)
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
        let (dimension, mut pairs) = (medium.stated.lines.dimension, [[[centre; 2]; 3]; 2]);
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
