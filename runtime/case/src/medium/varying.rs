//! A medium that varies, cell by cell. Beyond an open face, it runs straight on through the layer.

use rayon::prelude::*;
use stablb_base::error::Result;
use stablb_base::machine::check_memory;
use stablb_codegen::local::Gradients;
use stablb_codegen::{Background, GradientTerms};
use stablb_geometry::chords::Lines;
use stablb_stepper::face::{Face, Faces};

use super::read::Functions;
use crate::bodies::all::{Bodies, WALL_LIMITS};
use crate::grid::Grid;

/// Cells are counted from the start of the stated grid.
#[derive(Debug)]
pub struct Varying {
    /// A row in which all cells are alike has one.
    rows: Vec<Box<[Background]>>,
    lines: Lines,
    is_mirror: [[bool; 2]; 3],
    pub terms: GradientTerms,
    /// Where the case states it.
    pub place: String,
    /// The most bytes that the arrays took from which it was made.
    pub reading_bytes: f64,
}

/// One row. A cell in a body takes the medium at the nearest point of the surface, so that its flow
/// is along the wall, and the functions need make no sense there.
fn row(
    functions: &Functions,
    grid: &Grid,
    bodies: Option<&Bodies>,
    [y, z]: [isize; 2],
) -> Result<Box<[Background]>> {
    let is_clear = |bodies: &Bodies| {
        bodies
            .walls
            .iter()
            .flatten()
            .all(|wall| wall.row([0, y, z]).iter().all(|&distance| distance > 0.0))
    };
    let count =
        if functions.varies_along(0) || !bodies.is_none_or(is_clear) { grid.cells[0] } else { 1 };
    let mut row: Vec<Background> = Vec::with_capacity(count);
    for cell in (0..count).map(|x| [x as isize, y, z]) {
        let is_deep = bodies.is_some_and(|bodies| bodies.distance(cell) <= WALL_LIMITS[0]);
        row.push(match row.last().filter(|_| is_deep) {
            Some(last) => *last,
            None => functions.at(
                bodies
                    .and_then(|bodies| bodies.foot(cell))
                    .unwrap_or(cell.map(|index| index as f64)),
                grid,
            )?,
        });
    }
    Ok(if row.iter().all(|medium| *medium == row[0]) { row[..1].into() } else { row.into() })
}

impl Varying {
    /// `functions` in each cell, in the units of the case.
    pub fn new(
        functions: &Functions,
        place: String,
        grid: &Grid,
        faces: &Faces,
        bodies: Option<&Bodies>,
    ) -> Result<Self> {
        let [nx, ny, nz] = grid.cells;
        check_memory(
            (ny * nz) as f64
                * (32.0
                    + size_of::<Background>() as f64
                        * if functions.varies_along(0) { nx as f64 } else { 1.0 }),
        )?;
        let rows: Vec<_> = (0..ny * nz)
            .into_par_iter()
            .map(|number| {
                row(functions, grid, bodies, [number % ny, number / ny].map(|index| index as isize))
            })
            .collect();
        let is_mirror = faces.map(|pair| pair.map(|face| face == Face::Slip));
        Ok(Self {
            rows: rows.into_iter().collect::<Result<_>>()?,
            lines: grid.lines(faces),
            is_mirror,
            terms: functions.terms,
            reading_bytes: functions.bytes() as f64,
            place,
        })
    }

    /// Puts it in units of this sound speed and this density.
    pub fn refer_to(&mut self, sound_speed: f64, density: f64) {
        for medium in self.rows.iter_mut().flatten() {
            *medium = Background {
                density: medium.density / density,
                ..medium.scaled(sound_speed.recip())
            };
        }
    }

    /// The cells that it stores, each with its medium.
    pub fn cells(&self) -> impl Iterator<Item = ([isize; 3], Background)> + Clone {
        let ny = self.lines.cells[1];
        self.rows.iter().enumerate().flat_map(move |(number, row)| {
            row.iter().enumerate().map(move |(x, medium)| {
                ([x, number % ny, number / ny].map(|index| index as isize), *medium)
            })
        })
    }

    /// The least and the greatest of some property.
    pub fn range(&self, property: impl Fn(&Background) -> f64) -> [f64; 2] {
        self.rows
            .iter()
            .flatten()
            .map(property)
            .fold([f64::INFINITY, f64::NEG_INFINITY], |[low, high], value| {
                [low.min(value), high.max(value)]
            })
    }

    /// The least speed of sound against the flow.
    pub fn slowest(&self) -> f64 {
        self.range(|medium| {
            medium.sound_speed * if medium.mach() < 1.0 { 1.0 - medium.mach() } else { 1.0 }
        })[0]
    }

    pub fn bytes(&self) -> f64 {
        self.rows.iter().map(|row| 32 + size_of_val(&**row)).sum::<usize>() as f64
    }

    /// The row of `cell`, or the one medium that all its cells have.
    pub fn row(&self, cell: [isize; 3]) -> &[Background] {
        let [_, y, z] = self.lines.nearest(cell);
        &self.rows[z * self.lines.cells[1] + y]
    }

    /// The number in that row of the medium that `cell` has.
    pub fn index(&self, cell: [isize; 3]) -> usize {
        self.lines.nearest(cell)[0].min(self.row(cell).len() - 1)
    }

    #[inline]
    pub fn at(&self, cell: [isize; 3]) -> Background {
        let [x, y, z] = self.lines.nearest(cell);
        let row = &self.rows[z * self.lines.cells[1] + y];
        row[x.min(row.len() - 1)]
    }

    /// Whether all cells in the row of `cell` have the same medium and the same neighbours.
    pub fn is_constant_round(&self, [_, y, z]: [isize; 3]) -> bool {
        [[0, 0], [-1, 0], [1, 0], [0, -1], [0, 1]]
            .iter()
            .all(|[a, b]| self.row([0, y + a, z + b]).len() == 1)
            && (self.is_mirror[0] == [false; 2] || self.at([0, y, z]).flow[0] == 0.0)
    }

    /// The medium before and after `cell` along each axis. A slip wall mirrors it.
    pub fn neighbours(&self, cell: [isize; 3]) -> [[Background; 2]; 3] {
        let beside = |axis: usize, side: usize| {
            let mut other = cell;
            other[axis] += 2 * side as isize - 1;
            let mut found = self.at(other);
            if self.is_mirror[axis][side]
                && other[axis] == [-1, self.lines.cells[axis] as isize][side]
            {
                found.flow[axis] *= -1.0;
            }
            found
        };
        [0, 1, 2].map(|axis| [0, 1].map(|side| beside(axis, side)))
    }

    /// The terms of `cell`, where the reference has the lattice sound speed `scale` and the fluid has
    /// the share `phi`. What the case leaves out is zero.
    pub fn gradients(&self, cell: [isize; 3], scale: f64, phi: f64) -> Gradients {
        let neighbours = self.neighbours(cell).map(|pair| pair.map(|medium| medium.scaled(scale)));
        let all = Gradients::new(&self.at(cell).scaled(scale), &neighbours[..self.lines.dimension]);
        // Within a body, nothing may grow.
        let share = if self.terms == GradientTerms::Full { phi } else { 0.0 };
        Gradients { exchange: all.exchange * share, relaxation: all.relaxation * share, ..all }
    }
}
