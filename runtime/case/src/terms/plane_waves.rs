//! The incident plane waves as a term. The stated grid holds the total field, and its layers the scattered one.

use stablb_base::error::Result;
use stablb_kernels::Real;
use stablb_physics::incident::crossings::Crossings;
use stablb_physics::term::{Site, Start, State, Term};
use stablb_stepper::face::Face;

use crate::incident::Incident;
use crate::layout::Layout;

pub struct PlaneWaves<'a> {
    pub layout: &'a Layout,
    pub is_watched: bool,
}

impl Term for PlaneWaves<'_> {
    /// Each has a profile of each population, with two values a cell across the grid and its images.
    fn values_a_step(&self) -> usize {
        let case = &self.layout.case;
        3 * case.plane_waves().count()
            * case.scheme.lattice().q()
            * case.grid.cells.iter().sum::<usize>()
    }
}

impl<T: Real> Start<T> for PlaneWaves<'_> {
    fn start(&self, site: &Site) -> Result<Option<Box<dyn State<T> + '_>>> {
        let (faces, stated) = (self.layout.case.faces, self.layout.stated());
        let cells = [0, 1, 2].map(|axis| {
            let end = |side: usize, cell: usize| {
                if faces[axis][side] == Face::Open {
                    cell as i64
                } else {
                    [i64::MIN, i64::MAX][side]
                }
            };
            end(0, stated[axis].start)..end(1, stated[axis].end)
        });
        Ok(Some(Box::new(Crossings::new(
            Incident::new(self.layout)?.waves,
            &cells,
            site,
            self.is_watched,
        ))))
    }
}
