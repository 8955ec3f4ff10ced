//! The medium in the cells of the grid, from the functions that state it.
//!
//! A cell in a body takes the medium at the nearest point of the surface, so that its flow is along the wall, and the
//! functions need make no sense there.

use std::sync::Arc;

use rayon::prelude::*;
use stablb_base::error::Result;
use stablb_base::team::{Rows, each};
use stablb_codegen::Background;
use stablb_geometry::chords::{Lines, Point};

use super::read::Functions;
use super::table::Region;
use crate::bodies::all::{Bodies, WALL_LIMITS};
use crate::grid::Grid;

/// The rows on each side of a row that differences take.
const REACH: isize = 2;

/// It is in the units of the case. Cells are counted from the start of the stated grid.
#[derive(Clone, Debug)]
pub struct InCells {
    pub functions: Functions,
    pub grid: Grid,
    pub lines: Lines,
    pub bodies: Option<Arc<Bodies>>,
}

/// Where a cell of a row takes its medium from.
enum Origin {
    Centre,
    Surface(Point),
    /// Deep in a body, any will do.
    CellBefore,
}

fn origin(bodies: Option<&Bodies>, cell: [isize; 3]) -> Origin {
    match bodies {
        Some(bodies) if cell[0] > 0 && bodies.distance(cell) <= WALL_LIMITS[0] => {
            Origin::CellBefore
        }
        _ => bodies.and_then(|bodies| bodies.foot(cell)).map_or(Origin::Centre, Origin::Surface),
    }
}

impl InCells {
    /// The bodies, if any cell of the row is in one.
    pub fn bodies_in(&self, [y, z]: [isize; 2]) -> Option<&Bodies> {
        self.bodies.as_deref().filter(|bodies| {
            let mut walls = bodies.walls.iter().flatten();
            walls.any(|wall| wall.row([0, y, z]).iter().any(|&distance| distance <= 0.0))
        })
    }

    /// The cells of one row of the grid, or the one that stands for all.
    pub fn row(&self, [y, z]: [isize; 2]) -> Result<Vec<Background>> {
        let (Self { functions, grid, .. }, bodies) = (self, self.bodies_in([y, z]));
        let count = if functions.varies_along(0) || bodies.is_some() { grid.cells[0] } else { 1 };
        let mut row: Vec<Background> = Vec::with_capacity(count);
        let (start, xs) = ([0.0, y as f64, z as f64], (0..count).map(|x| x as f64));
        for (x, values) in functions.along_x(grid, start, xs).into_iter().enumerate() {
            let cell = [x as isize, y, z];
            row.push(match origin(bodies, cell) {
                Origin::Centre => {
                    functions.checked(values, cell.map(|index| index as f64), grid)?
                }
                Origin::Surface(foot) => functions.at(foot, grid)?,
                Origin::CellBefore => row[x - 1],
            });
        }
        if row.iter().all(|medium| *medium == row[0]) {
            row.truncate(1);
        }
        Ok(row)
    }

    /// The same for `rows` and those that their differences take. It holds no more of any array than they need.
    pub fn part(&self, rows: &Rows) -> Result<Self> {
        let region = || {
            let mut region = Region::default();
            region.0[0].extend(0..self.grid.cells[0] as isize);
            for y in rows[0].start - REACH..rows[0].end + REACH {
                region.0[1].insert(self.lines.nearest([0, y, 0])[1] as isize);
            }
            for z in rows[1].start - REACH..rows[1].end + REACH {
                region.0[2].insert(self.lines.nearest([0, 0, z])[2] as isize);
            }
            let feet = |[y, z]: [isize; 2]| {
                let ([_, y, z], mut feet) =
                    (self.lines.nearest([0, y, z]).map(|at| at as isize), Region::default());
                let bodies = self.bodies_in([y, z]);
                for x in 0..bodies.map_or(0, |_| self.grid.cells[0] as isize) {
                    if let Origin::Surface(foot) = origin(bodies, [x, y, z]) {
                        feet.add(foot);
                    }
                }
                feet
            };
            let reach = |axis: usize| if axis + 1 < self.grid.dimension { REACH } else { 0 };
            let wider =
                [0, 1].map(|axis| rows[axis].start - reach(axis)..rows[axis].end + reach(axis));
            each(&wider).par_bridge().map(feet).reduce(Region::default, Region::with).with(region)
        };
        Ok(Self { functions: self.functions.part(region)?, ..self.clone() })
    }

    /// The place whose medium `cell` has, if it is not deep in a body.
    fn place(&self, cell: [isize; 3]) -> Point {
        let cell = self.lines.nearest(cell).map(|index| index as isize);
        let foot = self.bodies.as_ref().and_then(|bodies| bodies.foot(cell));
        foot.unwrap_or(cell.map(|index| index as f64))
    }

    /// That medium, for a `cell` of its part, without the rest of the row.
    pub fn single(&self, cell: [isize; 3]) -> Option<Background> {
        let is_deep = |bodies: &Arc<Bodies>| bodies.distance(cell) <= WALL_LIMITS[0];
        if self.bodies.as_ref().is_some_and(is_deep) {
            return None;
        }
        self.functions.at(self.place(cell), &self.grid).ok()
    }

    /// The same for any `cells`, which may take reading a file. Deep in a body there may be none.
    pub fn look_up(&self, cells: &[[isize; 3]]) -> Result<Vec<Option<Background>>> {
        let places: Vec<Point> = cells.iter().map(|&cell| self.place(cell)).collect();
        let functions = self.functions.part(|| {
            let mut region = Region::default();
            places.iter().for_each(|&place| region.add(place));
            region
        })?;
        Ok(places.into_iter().map(|place| functions.at(place, &self.grid).ok()).collect())
    }
}
