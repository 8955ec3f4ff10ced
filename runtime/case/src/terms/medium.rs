//! A medium that varies, as a term: its gradients are a part of `D`, and with the paper's method each cell has weights of its own.

use std::ops::Range;

use stablb_base::error::{Error, Result};
use stablb_codegen::Method;
use stablb_codegen::local::Search;
use stablb_physics::term::{AddTo, ByCell, Local, Part, Start, Term, Weights};
use stablb_space::medium::varying::Varying;

use crate::layout::Layout;

/// The weights of a cell start from those of the one before, within runs of this many. The runs are
/// counted in the whole grid, so that the bits do not depend on where it is cut.
const RUN: usize = 64;

pub struct Medium<'a> {
    layout: &'a Layout,
    varying: &'a Varying,
    /// The lattice sound speed of the reference.
    scale: f64,
    /// Nothing if the bases are fitted. Those are a term of their own.
    weights: Option<OfPaper<'a>>,
}

impl<'a> Medium<'a> {
    pub fn new(layout: &'a Layout, varying: &'a Varying) -> Self {
        let scheme = &layout.case.scheme;
        let of_paper =
            || OfPaper { layout, varying, weights: stablb_codegen::Medium::of_euler(scheme) };
        let weights = (scheme.method() == Method::Paper).then(of_paper);
        Self { layout, varying, scale: scheme.cs2().sqrt(), weights }
    }
}

fn in_grid(layout: &Layout, row: [isize; 2]) -> [isize; 2] {
    let [_, y, z] = layout.in_grid([0; 3]);
    [y + row[0], z + row[1]]
}

impl<T> Start<T> for Medium<'_> {}

impl Term for Medium<'_> {
    fn part_in(&self, row: [usize; 2]) -> Option<Part> {
        let (case, stated) =
            (&self.layout.case, in_grid(self.layout, row.map(|index| index as isize)));
        let is_shared =
            [1, 2].map(|axis| axis < case.grid.dimension && self.varying.is_constant_along(axis));
        let key = is_shared
            .contains(&true)
            .then(|| [0, 1].map(|axis| if is_shared[axis] { 0 } else { row[axis] }));
        Some(Part {
            is_reported: true,
            varies: !self.varying.is_constant_round(stated, case.scheme.method()),
            key,
        })
    }

    fn along(&self, [y, z]: [usize; 2]) -> AddTo<'_> {
        let (case, [_, row @ ..]) = (&self.layout.case, self.layout.in_grid([0, y, z]));
        let round = self.varying.round(row, case.scheme.method());
        Box::new(move |x, local: &mut Local| {
            let (cell, fields) = (self.layout.in_grid([x, y, z]), local.d.nrows());
            let factors = self.layout.factors([x, y, z].map(|index| index as isize));
            let gradients =
                round.gradients(cell[0], self.scale, case.amplitude(cell).powi(2), factors);
            local.d += (gradients.conserving + gradients.exchange).view((0, 0), (fields, fields));
            local.tau += gradients.relaxation;
            if self.weights.is_some() {
                let medium = round.row.at(cell[0]).scaled(self.scale);
                local.scaling.means.copy_from_slice(&medium.flow[..fields - 1]);
                local.scaling.deviation = medium.sound_speed;
            }
        })
    }

    fn basis(&self) -> Option<ByCell<'_>> {
        self.weights.as_ref().map(|weights| ByCell::Weights(weights))
    }
}

fn near(layout: &Layout, varying: &Varying, x: isize, [y, z]: [isize; 2]) -> String {
    format!(
        "{}, near {}",
        varying.place,
        layout.case.grid.name_of([x, y, z].map(|index| index as f64))
    )
}

struct OfPaper<'a> {
    layout: &'a Layout,
    varying: &'a Varying,
    weights: stablb_codegen::Medium,
}

impl Weights for OfPaper<'_> {
    fn roots(&self, [y, z]: [usize; 2], xs: Range<usize>) -> Result<Vec<f32>> {
        let Self { layout, varying, weights } = self;
        let (scheme, [_, stated @ ..]) = (&layout.case.scheme, layout.in_grid([0, y, z]));
        let (row, q) = (varying.row(stated), scheme.lattice().q());
        let index = |x: usize| row.index(layout.in_grid([x, y, z])[0]);
        let [first, last] = [xs.start, xs.end - 1].map(index);
        let (start, mut found, mut search) = (first / RUN * RUN, Vec::new(), Search::default());
        for (x, medium) in row.cells.iter().enumerate().take(last + 1).skip(start) {
            if x % RUN == 0 {
                search = Search::default();
            }
            weights
                .add_roots(&medium.scaled(scheme.cs2().sqrt()), &mut search, &mut found)
                .map_err(|error| {
                    Error::from(error).at(near(layout, varying, x as isize, stated))
                })?;
        }
        let xs = xs.take(if row.cells.len() == 1 { 1 } else { usize::MAX });
        Ok(xs.flat_map(|x| &found[(index(x) - start) * q..][..q]).copied().collect())
    }
}
