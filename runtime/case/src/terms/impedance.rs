//! Walls with an impedance as a term, whether they are faces of the grid or the surfaces of bodies.

use rayon::prelude::*;
use stablb_base::error::Result;
use stablb_base::partition::Block;
use stablb_kernels::Real;
use stablb_physics::term::{Local, Part, Section, Site, Start, State, Term};
use stablb_space::bodies::rigid::{ABSORBING, Share};

use super::bodies::{in_cell, is_nearly_singular};
use super::patches::{Patch, Patches, Row};
use crate::layout::Layout;

/// What a patch takes besides the state of its circuit, in values.
const BOOKKEEPING: usize = 8;
/// The patches that a piece of a smooth surface has.
const BAND: usize = 6;

/// Walls that have one section in a checkpoint, and at most one patch in a cell.
pub struct Surface<'a> {
    pub name: String,
    /// All patches lie in this box.
    pub cells: Block,
    /// About how many there are.
    pub count: usize,
    /// The most values that one of their circuits has.
    pub values: usize,
    pub patch: Box<dyn Fn([usize; 3]) -> Option<Patch<'a>> + Sync + 'a>,
}

pub struct Walls<'a> {
    pub surfaces: Vec<Surface<'a>>,
    pub part_in: Box<dyn Fn([usize; 2]) -> Option<Part> + Sync + 'a>,
    /// Those of the grid.
    pub cells: [usize; 3],
}

impl<'a> Walls<'a> {
    /// Those of the bodies, if any has an impedance.
    pub fn of_bodies(layout: &'a Layout) -> Option<Self> {
        let bodies = layout.case.bodies.as_deref()?;
        let walls: Vec<_> = bodies
            .materials
            .iter()
            .map(|material| layout.wall(&material.value))
            .collect::<Option<_>>()?;
        let (rigid, values) =
            (bodies.rigid()?, walls.iter().map(|wall| wall.circuit.values()).max()?);
        let patch = move |cell: [usize; 3]| {
            let Share { material, area, gap } = rigid.share(layout.in_grid(cell))?;
            let mut patch = Patch::new(layout, cell, walls[usize::from(material) - 1], area, gap);
            let (effect, sound_speed, _) = in_cell(layout, cell);
            while is_nearly_singular(patch.rate(), &effect, sound_speed) {
                patch.coupling *= 1.002;
            }
            Some(patch)
        };
        let part_in = move |[y, z]: [usize; 2]| {
            let is_near = rigid.any_in_row(layout.in_grid([0, y, z]), |cell| {
                let wall = rigid.at(cell);
                !wall.is_in_core()
                    && wall.distance.abs() <= if wall.is_smooth() { ABSORBING } else { 1.5 }
            });
            is_near.then_some(Part { varies: true, key: None, is_reported: true })
        };
        let (name, cells) = ("impedance of the bodies".into(), layout.cells.map(|count| 0..count));
        let count = BAND * rigid.distance.surface().filter(|piece| piece.material > 0).count();
        let surfaces = vec![Surface { name, cells, count, values, patch: Box::new(patch) }];
        Some(Self { surfaces, part_in: Box::new(part_in), cells: layout.cells })
    }

    /// The patches in `cell`, each with the number of its surface.
    fn patches(&self, cell: [usize; 3]) -> impl Iterator<Item = (usize, Patch<'a>)> {
        self.surfaces.iter().enumerate().filter_map(move |(number, surface)| {
            let is_within = (0..3).all(|axis| surface.cells[axis].contains(&cell[axis]));
            Some((number, is_within.then(|| (surface.patch)(cell))??))
        })
    }
}

impl Term for Walls<'_> {
    fn part_in(&self, row: [usize; 2]) -> Option<Part> {
        (self.part_in)(row)
    }

    fn add_to(&self, cell: [usize; 3], local: &mut Local) {
        for (_, patch) in self.patches(cell) {
            local.d[(0, 0)] += patch.rate();
            local.is_fed_back = true;
        }
    }

    fn sections(&self, _: usize) -> Vec<Section> {
        let section = |Surface { name, cells, values, .. }: &Surface| Section {
            name: name.clone(),
            cells: cells.clone(),
            components: 1 + values,
            size: 8,
        };
        self.surfaces.iter().map(section).collect()
    }

    fn values_a_cell(&self) -> f64 {
        let of_surface =
            |surface: &Surface| (surface.count * (surface.values + BOOKKEEPING)) as f64;
        self.surfaces.iter().map(of_surface).sum::<f64>()
            / self.cells.iter().product::<usize>() as f64
    }
}

impl<T: Real> Start<T> for Walls<'_> {
    fn start(&self, site: &Site) -> Result<Option<Box<dyn State<T> + '_>>> {
        let Site { domain, ring, pool, .. } = *site;
        let row = |row: usize| -> Row {
            let [first, y, z] = domain.start_of(row);
            self.part_in([y, z])?;
            let of_cell = |x: usize| {
                self.patches([first + x, y, z]).map(move |(number, patch)| (number, x, patch))
            };
            Some((0..domain.size[0]).flat_map(of_cell).collect())
        };
        let rows = pool.install(|| (0..domain.rows()).into_par_iter().map(row).collect());
        let components = self.surfaces.iter().map(|surface| 1 + surface.values).collect();
        Ok(Some(Box::new(Patches::new(rows, ring, components))))
    }
}
