//! A medium in layers that stretch space. Its expressions go on there, at the places that the cells stand for.
//!
//! They need make no sense far from the grid. So they go on only for some way, only as long as they stay near their range in the grid, and only where they are a medium.

use std::sync::Arc;

use stablb_base::error::Result;
use stablb_codegen::Background;
use stablb_geometry::chords::Point;
use stablb_geometry::margins::Margins;
use stablb_geometry::places::Places;

use super::cells::InCells;
use super::ranges::Ranges;
use crate::bodies::all::WALL_LIMITS;

/// The medium stops changing about so many cells of space from the grid. Further out, a layer's cells would be too far apart to follow it.
const FURTHEST: f64 = 64.0;
/// Each property may leave its range in the grid by this share of that.
const ALLOWANCE: f64 = 0.3;
/// Its range beyond the grid is sampled at these distances, and on so many lines along each axis.
const SAMPLED: [f64; 9] = [2.0, 4.0, 8.0, 12.0, 17.0, 24.0, 34.0, 48.0, FURTHEST];
const LINES: usize = 24;

/// It is in the units of the case. Cells are counted from the start of the stated grid.
#[derive(Clone, Debug)]
pub struct Beyond {
    /// Those that the medium goes on through.
    faces: [[bool; 2]; 3],
    pub ranges: Ranges,
    /// Nothing until the layers are known.
    places: Option<Arc<Places>>,
}

impl Beyond {
    /// For a medium that has these `ranges` in the grid, unless it runs straight on through all `stretched` faces.
    pub fn new(stated: &InCells, ranges: Ranges, stretched: [[bool; 2]; 3]) -> Option<Self> {
        let InCells { functions, grid, bodies, .. } = stated;
        let slopes = bodies
            .iter()
            .flat_map(|bodies| bodies.walls.iter().flatten())
            .any(|wall| wall.slopes());
        let changes =
            |axis: usize| !functions.has_arrays() && (slopes || functions.varies_along(axis));
        let faces =
            [0, 1, 2].map(|axis| stretched[axis].map(|is_stretched| is_stretched && changes(axis)));
        faces.as_flattened().contains(&true).then_some(())?;
        let [xs, ys, zs] = [0, 1, 2].map(|axis| {
            let last = (grid.cells[axis] - 1) as f64;
            let lines = LINES.min(grid.cells[axis]);
            let inner = (0..lines).map(|line| last * line as f64 / (lines - 1).max(1) as f64);
            let outer = |side: usize| {
                SAMPLED
                    .map(|run| [-run, last + run][side])
                    .into_iter()
                    .filter(move |_| faces[axis][side])
            };
            inner.chain(outer(0)).chain(outer(1)).collect::<Vec<_>>()
        });
        let mut wider = ranges;
        for (&y, &z) in ys.iter().flat_map(|y| zs.iter().map(move |z| (y, z))) {
            for (values, &x) in
                functions.along_x(grid, [0.0, y, z], xs.iter().copied()).into_iter().zip(&xs)
            {
                let is_beyond = [x, y, z]
                    .iter()
                    .zip(grid.cells)
                    .any(|(at, cells)| !(0.0..cells as f64).contains(at));
                let medium =
                    is_beyond.then(|| functions.checked(values, [x, y, z], grid).ok()).flatten();
                wider = medium.map_or(wider, |medium| wider.with(Ranges::of(&medium)));
            }
        }
        Some(Self { faces, ranges: ranges.towards(wider, ALLOWANCE), places: None })
    }

    pub fn through(self, places: &Arc<Places>) -> Self {
        Self { places: Some(places.clone()), ..self }
    }

    /// The widths of the layers that it goes on through.
    pub fn margins(&self) -> Margins {
        let widths = self.places.as_ref().map_or(Margins::default(), |places| places.margins);
        [0, 1, 2]
            .map(|axis| [0, 1].map(|side| widths[axis][side] * usize::from(self.faces[axis][side])))
    }

    /// The cells of a row within those margins, or the one that stands for all.
    pub fn row(&self, stated: &InCells, [y, z]: [isize; 2]) -> Result<Vec<Background>> {
        let InCells { functions, grid, lines, .. } = stated;
        let nearest = |cell: [isize; 3]| lines.nearest(cell).map(|index| index as isize);
        let ([_, row @ ..], bodies) = (nearest([0, y, z]), stated.bodies_in([y, z]));
        let (inner, [before, after]) =
            (stated.row(row)?, self.margins()[0].map(|width| width as isize));
        let Some(places) = &self.places else { return Ok(inner) };
        let varies = inner.len() > 1 || functions.varies_along(0) || bodies.is_some();
        let xs = if varies { -before..grid.cells[0] as isize + after } else { 0..1 };
        let straight = |x: isize| inner[(nearest([x, y, z])[0] as usize).min(inner.len() - 1)];
        let mut all: Vec<Background> = xs.clone().map(straight).collect();
        let place = |cell: [isize; 3]| -> Point {
            let (face, place) = (nearest(cell), places.of(cell));
            std::array::from_fn(|axis| {
                let run = place[axis] - face[axis] as f64;
                face[axis] as f64 + run / (1.0 + (run / FURTHEST).powi(4)).sqrt().sqrt()
            })
        };
        let outer: Vec<isize> = xs.clone().filter(|&x| nearest([x, y, z]) != [x, y, z]).collect();
        if outer.is_empty() {
            return Ok(inner);
        }
        let along =
            functions.along_x(grid, place([0, y, z]), outer.iter().map(|&x| place([x, y, z])[0]));
        for (x, values) in outer.into_iter().zip(along) {
            let (cell, at) = ([x, y, z], place([x, y, z]));
            let found = match bodies.map(|bodies| (bodies.distance(cell), bodies)) {
                Some((distance, _)) if distance <= WALL_LIMITS[0] => continue,
                Some((distance, bodies)) if distance <= 0.0 => {
                    let way = bodies.way_out(cell).unwrap_or_default();
                    functions.at([0, 1, 2].map(|axis| at[axis] + way[axis]), grid)
                }
                _ => functions.checked(values, at, grid),
            };
            if let Ok(medium) = found {
                all[(x - xs.start) as usize] = self.ranges.nearest(medium);
            }
        }
        Ok(all)
    }
}
