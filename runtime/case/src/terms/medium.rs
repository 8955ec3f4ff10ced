//! A medium that varies, as a term: each cell has a basis of its own, and the gradients are its part of `D`.

use std::ops::Range;

use stablb_base::error::{Error, Result};
use stablb_codegen::local::Search;
use stablb_physics::term::{Local, Part, Start, Term, Weights};

use crate::layout::Layout;
use crate::medium::varying::Varying;

/// The weights of a cell start from those of the one before, within runs of this many. The runs are
/// counted in the whole grid, so that the bits do not depend on where it is cut.
const RUN: usize = 64;

pub struct Medium<'a> {
    layout: &'a Layout,
    varying: &'a Varying,
    /// The lattice sound speed of the reference.
    scale: f64,
    family: stablb_codegen::Medium,
}

impl<'a> Medium<'a> {
    pub fn new(layout: &'a Layout, varying: &'a Varying) -> Self {
        let scheme = &layout.case.scheme;
        Self {
            layout,
            varying,
            scale: scheme.cs2().sqrt(),
            family: stablb_codegen::Medium::of_euler(scheme),
        }
    }
}

impl<T> Start<T> for Medium<'_> {}

impl Term for Medium<'_> {
    fn part_in(&self, [y, z]: [usize; 2]) -> Option<Part> {
        Some(Part {
            is_reported: true,
            varies: !self.varying.is_constant_round(self.layout.in_grid([0, y, z])),
            key: None,
        })
    }

    fn add_to(&self, cell: [usize; 3], local: &mut Local) {
        let (cell, fields) = (self.layout.in_grid(cell), local.d.nrows());
        let gradients =
            self.varying.gradients(cell, self.scale, self.layout.case.amplitude(cell).powi(2));
        local.d += (gradients.conserving + gradients.exchange).view((0, 0), (fields, fields));
        local.tau += gradients.relaxation;
        let medium = self.varying.at(cell).scaled(self.scale);
        local.scaling.means.copy_from_slice(&medium.flow[..fields - 1]);
        local.scaling.deviation = medium.sound_speed;
    }

    fn weights(&self) -> Option<&dyn Weights> {
        Some(self)
    }
}

impl Weights for Medium<'_> {
    fn roots(&self, [y, z]: [usize; 2], xs: Range<usize>) -> Result<Vec<f32>> {
        let Self { layout, varying, .. } = self;
        let cell = |x: usize| layout.in_grid([x, y, z]);
        let (row, q) = (varying.row(cell(0)), layout.case.scheme.lattice().q());
        let [first, last] = [xs.start, xs.end - 1].map(|x| varying.index(cell(x)));
        let (start, mut found, mut search) = (first / RUN * RUN, Vec::new(), Search::default());
        for (x, medium) in row.iter().enumerate().take(last + 1).skip(start) {
            if x % RUN == 0 {
                search = Search::default();
            }
            self.family.add_roots(&medium.scaled(self.scale), &mut search, &mut found).map_err(
                |error| {
                    let near =
                        layout.case.grid.name_of([x as f64, cell(0)[1] as f64, cell(0)[2] as f64]);
                    Error::from(error).at(format!("{}, near {near}", varying.place))
                },
            )?;
        }
        let xs = xs.take(if row.len() == 1 { 1 } else { usize::MAX });
        Ok(xs.flat_map(|x| &found[(varying.index(cell(x)) - start) * q..][..q]).copied().collect())
    }
}
