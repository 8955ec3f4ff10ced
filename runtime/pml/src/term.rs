//! The matched layers of a grid, as a term.

use stablb_base::error::Result;
use stablb_base::partition::Block;
use stablb_kernels::Vectorised;
use stablb_physics::layers::Layers;
use stablb_physics::term::{Local, Part, Section, Site, Start, State, Term};

use crate::profile::{Depth, Medium};
use crate::state::Integrals;
use crate::surroundings::Surroundings;

pub struct Pml<'a> {
    medium: Medium,
    layers: Layers,
    cells: [usize; 3],
    depths: [Vec<Depth>; 3],
    surroundings: Box<dyn Surroundings + 'a>,
}

impl<'a> Pml<'a> {
    /// `layers` on a grid of `cells` that includes them.
    pub fn new(
        medium: Medium,
        layers: Layers,
        cells: [usize; 3],
        surroundings: impl Surroundings + 'a,
    ) -> Self {
        let (depths, surroundings) = (medium.depths(layers, cells), Box::new(surroundings));
        Self { medium, layers, cells, depths, surroundings }
    }

    /// Each face, edge and corner, with the number of integrals that it has: one for each axis whose
    /// layers meet there, but no more than its terms use.
    fn regions(&self) -> impl Iterator<Item = (Block, usize)> {
        let most = self.medium.flow.len() - 1;
        self.layers.regions(self.cells).map(move |(region, axes)| (region, axes.min(most)))
    }

    fn fields(&self) -> usize {
        self.medium.flow.len() + 1
    }
}

impl Term for Pml<'_> {
    fn part_in(&self, [y, z]: [usize; 2]) -> Option<Part> {
        let (varies, [_, along_y, along_z]) = (self.layers.0[0] != [0, 0], &self.depths);
        let first_alike = |depths: &[Depth], cell: usize| {
            depths.iter().position(|depth| *depth == depths[cell]).unwrap_or(cell)
        };
        let key = Some([first_alike(along_y, y), first_alike(along_z, z)]);
        (varies || along_y[y].rate + along_z[z].rate > 0.0).then_some(Part {
            varies,
            key,
            is_reported: false,
        })
    }

    fn add_to(&self, cell: [usize; 3], local: &mut Local) {
        self.medium.add_to([0, 1, 2].map(|axis| self.depths[axis][cell[axis]]), local);
    }

    /// The first integral, `v` in the step before, and then the second integral.
    fn sections(&self, size: usize) -> Vec<Section> {
        let section = |(number, (cells, integrals)): (usize, (Block, usize))| {
            let components = (integrals + 1) * self.fields();
            (integrals > 0).then(|| Section {
                name: format!("layer {number}"),
                cells,
                components,
                size,
            })
        };
        self.regions().enumerate().filter_map(section).collect()
    }

    fn values_a_cell(&self) -> f64 {
        let of_region = |(region, integrals): (Block, usize)| {
            let share = (0..3).map(|axis| region[axis].len() as f64 / self.cells[axis] as f64);
            // Each integral has a copy for even steps and one for odd steps.
            share.product::<f64>() * ([0, 3, 5][integrals] * self.fields()) as f64
        };
        self.regions().map(of_region).sum()
    }

    fn needs_whole_rows(&self) -> bool {
        true
    }
}

impl<T: Vectorised> Start<T> for Pml<'_> {
    fn start(&self, site: &Site) -> Result<Option<Box<dyn State<T> + '_>>> {
        let Self { medium, depths, surroundings, .. } = self;
        Ok(match medium.flow.len() {
            1 => None,
            2 => Some(Box::new(Integrals::<T, 3>::new(medium, depths, &**surroundings, site))),
            _ => Some(Box::new(Integrals::<T, 4>::new(medium, depths, &**surroundings, site))),
        })
    }
}
