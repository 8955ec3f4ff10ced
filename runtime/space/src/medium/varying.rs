//! A medium that varies, row by row. Beyond an open face it runs straight on, unless the layer stretches space.
//!
//! Rows are worked out when they are asked for, so a rank holds only a few of them.

use std::ops::Range;
use std::sync::Arc;

use rayon::prelude::*;
use stablb_base::error::Result;
use stablb_base::machine::check_memory;
use stablb_base::team::{Rows, Team, each};
use stablb_codegen::local::{Gradients, deciding};
use stablb_codegen::{Background, GradientTerms, Method};
use stablb_geometry::chords::Lines;
use stablb_geometry::places::Places;
use stablb_stepper::face::{Face, Faces};

use super::beyond::Beyond;
use super::cells::InCells;
use super::ranges::Ranges;
use crate::bodies::all::Bodies;
use crate::cache::{Cache, Cells};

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
    beyond: Option<Beyond>,
    /// The cells that have a medium of their own, and where the first of the stated grid lies among them.
    lines: Lines,
    first: [isize; 3],
    /// The sound speed and the density that it is in units of.
    units: [f64; 2],
    cache: Cache<Background>,
    flags: Arc<[u8]>,
    is_mirror: [[bool; 2]; 3],
    /// Those in the stated grid.
    pub ranges: Ranges,
    pub terms: GradientTerms,
    /// Where the case states it.
    pub place: String,
}

fn kept_rows(lines: &Lines) -> usize {
    let [nx, ny, nz] = lines.cells;
    KEPT_CELLS / nx + KEPT_PLANES * if nz > 1 { ny } else { 1 }
}

fn cache(lines: &Lines) -> Cache<Background> {
    Cache::new(lines.count(0), kept_rows(lines))
}

impl Varying {
    /// The medium that is `stated`, in the units of the case. Its part is this rank's rows in the `team`.
    pub fn new(
        stated: InCells,
        place: String,
        (faces, stretched): (&Faces, [[bool; 2]; 3]),
        team: &Team,
    ) -> Result<Self> {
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
        for rows in batches(&team.rows(grid.cells), nx) {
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
        let ranges =
            all.iter().filter_map(|part| part.1).reduce(Ranges::with).expect("a grid has a row");
        Ok(Self {
            beyond: Beyond::new(&stated, ranges, stretched),
            lines: stated.lines,
            first: [0; 3],
            cache: cache(&stated.lines),
            ranges,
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
        Ok(self.with(InCells { bodies, ..self.stated.clone() }.part(rows)?, self.beyond.clone()))
    }

    /// The same in layers whose cells have these `places`, as have those of the `bodies`.
    pub fn through(&self, places: &Arc<Places>, bodies: Option<Arc<Bodies>>) -> Self {
        let beyond = self.beyond.clone().map(|beyond| beyond.through(places));
        self.with(InCells { bodies, ..self.stated.clone() }, beyond)
    }

    fn with(&self, stated: InCells, beyond: Option<Beyond>) -> Self {
        let margins = beyond.as_ref().map(Beyond::margins).unwrap_or_default();
        let cells =
            [0, 1, 2].map(|axis| margins[axis][0] + stated.grid.cells[axis] + margins[axis][1]);
        let lines = Lines { cells, ..stated.lines };
        Self {
            stated,
            beyond,
            lines,
            first: margins.map(|[before, _]| before as isize),
            cache: cache(&lines),
            flags: self.flags.clone(),
            place: self.place.clone(),
            ..*self
        }
    }

    /// Its ranges with those in the layers.
    pub fn widest_ranges(&self) -> Ranges {
        self.beyond
            .as_ref()
            .map_or(self.ranges, |beyond| beyond.ranges.over(self.units[0], self.units[1]))
    }

    /// Whether it is known only in the grid, so that it runs straight on from every face.
    pub fn has_arrays(&self) -> bool {
        self.stated.functions.has_arrays()
    }

    /// Where the case asks for a potential flow, if it does.
    pub fn potential(&self) -> Option<&str> {
        self.stated.functions.potential.as_ref().map(|stated| stated.place.as_str())
    }

    /// This rank's cells in the `team`, with those beyond them that have a medium of their own.
    pub fn cells_of(&self, team: &Team) -> [Range<isize>; 3] {
        let counts = self.stated.grid.cells;
        let [ys, zs] = team.rows(counts);
        let mut cells = [0..counts[0] as isize, ys, zs];
        for (axis, range) in
            cells.iter_mut().enumerate().filter(|(_, range)| range.start < range.end)
        {
            range.start -= self.first[axis] * isize::from(range.start == 0);
            if range.end == counts[axis] as isize {
                range.end = self.lines.cells[axis] as isize - self.first[axis];
            }
        }
        cells
    }

    /// Puts it in units of this sound speed and this density.
    pub fn refer_to(&mut self, sound_speed: f64, density: f64) {
        (self.units, self.ranges) =
            ([sound_speed, density], self.ranges.over(sound_speed, density));
        self.cache = cache(&self.lines);
    }

    /// Makes it keep every row that is asked for from now on, as suits a run that writes many frames.
    pub fn keep_rows(&self) {
        self.cache.keep(usize::MAX);
    }

    /// The place among its `lines` of the cell that stands for `cell`.
    #[inline]
    fn stored(&self, cell: [isize; 3]) -> [usize; 3] {
        self.lines.nearest([0, 1, 2].map(|axis| cell[axis] + self.first[axis]))
    }

    fn number(&self, cell: [isize; 3]) -> usize {
        let [_, y, z] = self.stored(cell);
        z * self.lines.cells[1] + y
    }

    /// A `medium` that is in the units of the case, in its own.
    fn referred(&self, medium: Background) -> Background {
        let [sound_speed, density] = self.units;
        Background { density: medium.density / density, ..medium.scaled(sound_speed.recip()) }
    }

    fn with_row<R>(&self, number: usize, read: impl FnOnce(&Cells<Background>) -> R) -> R {
        let make = || {
            let ny = self.lines.cells[1];
            let row =
                [(number % ny) as isize - self.first[1], (number / ny) as isize - self.first[2]];
            let row = match &self.beyond {
                Some(beyond) => beyond.row(&self.stated, row),
                None => self.stated.row(row),
            };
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
        let (lines, most) = (&self.lines, if keeps_rows { varying / ranks } else { 0 });
        let kept =
            most.max(varying.min(kept_rows(lines))) * lines.cells[0] * size_of::<Background>();
        (self.flags.len() * 100 / ranks + self.stated.functions.bytes() + kept) as f64
    }

    pub fn at(&self, cell: [isize; 3]) -> Background {
        let x = self.stored(cell)[0];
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
        let (InCells { functions, lines, bodies, .. }, first) = (&self.stated, self.first);
        let has = |flag: u8, [y, z]: [isize; 2]| {
            let ([_, near_y, near_z], [_, y, z]) =
                (lines.nearest([0, y, z]), self.stored([0, y, z]));
            // The flags are those of the grid. Beyond it, a row may vary where that does not.
            let is_in_grid = self.lines.cells[0] == lines.cells[0]
                && [y, z] == [near_y + first[1] as usize, near_z + first[2] as usize];
            self.flags[near_z * lines.cells[1] + near_y] & flag != 0
                && (is_in_grid || (!functions.varies_along(0) && bodies.is_none()))
        };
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

/// `rows` of this `length`, in so few at a time that threads which share a batch share the rows that are kept.
pub fn batches(rows: &Rows, length: usize) -> impl Iterator<Item = Vec<[isize; 2]>> + use<> {
    let count = (KEPT_CELLS / 2 / length).max(rayon::current_num_threads());
    let mut rows = each(rows);
    std::iter::repeat_with(move || rows.by_ref().take(count).collect::<Vec<_>>())
        .take_while(|batch| !batch.is_empty())
}

/// The cells on each side that its differences take. A fitted basis is accurate enough to need those of fourth order.
fn reach(method: Method) -> isize {
    if method == Method::Fitted { 2 } else { 1 }
}

/// The medium that differs from `centre` by this `factor` times what `medium` does.
#[inline]
fn nearer(medium: Background, centre: &Background, factor: f64) -> Background {
    if factor == 1.0 {
        return medium;
    }
    let between = |value: f64, centre: f64| centre + factor * (value - centre);
    Background {
        flow: [0, 1, 2].map(|axis| between(medium.flow[axis], centre.flow[axis])),
        sound_speed: between(medium.sound_speed, centre.sound_speed),
        density: between(medium.density, centre.density),
    }
}

pub struct RowOfMedium<'a> {
    medium: &'a Varying,
    /// Those that have a medium of their own, or the one that stands for all.
    pub cells: Cells<Background>,
    /// Whether it is an image across y, and across z.
    flips: [bool; 2],
}

impl RowOfMedium<'_> {
    /// The number among its `cells` of the medium that cell `x` has.
    #[inline]
    pub fn index(&self, x: isize) -> usize {
        match usize::try_from(x + self.medium.first[0]) {
            Ok(x) if x < self.cells.len() => x,
            _ => self.medium.stored([x, 0, 0])[0].min(self.cells.len() - 1),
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
    /// the share `phi`. A layer multiplies the derivatives along each axis by its `factors`. What the case leaves out is zero.
    pub fn gradients(&self, x: isize, scale: f64, phi: f64, factors: [f64; 3]) -> Gradients {
        let (medium, centre) = (self.row.medium, self.row.at(x).scaled(scale));
        let (dimension, mut pairs) = (medium.stated.lines.dimension, [[[centre; 2]; 3]; 2]);
        for (distance, pairs) in (1..=reach(self.method) as usize).zip(&mut pairs) {
            for (axis, pair) in pairs[..dimension].iter_mut().enumerate() {
                *pair = self
                    .neighbours(x, axis, distance)
                    .map(|medium| nearer(medium.scaled(scale), &centre, factors[axis]));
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
