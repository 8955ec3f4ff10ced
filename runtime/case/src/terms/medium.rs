//! A medium that varies, as a term: each cell has a basis of its own, and the gradients are its part of `D`.

use std::ops::Range;

use stablb_base::error::{Error, Result};
use stablb_codegen::local::Search;
use stablb_input::reject;
use stablb_kernels::Isa;
use stablb_physics::term::{AddTo, Bases, ByCell, Local, Part, Start, Term, Weights};
use stablb_space::medium::projection::Projection;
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
    family: Family<'a>,
}

/// Where the basis of a cell comes from.
enum Family<'a> {
    Paper(OfPaper<'a>),
    Fitted(Fitted<'a>),
}

impl<'a> Medium<'a> {
    pub fn new(layout: &'a Layout, varying: &'a Varying) -> Self {
        let (scheme, scale) = (&layout.case.scheme, layout.case.scheme.cs2().sqrt());
        let family = match scheme.family() {
            Some(family) => Family::Fitted(Fitted {
                layout,
                varying,
                projection: Projection::new(family, scheme.lattice(), scale),
            }),
            None => Family::Paper(OfPaper {
                layout,
                varying,
                weights: stablb_codegen::Medium::of_euler(scheme),
            }),
        };
        Self { layout, varying, scale, family }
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
            let gradients = round.gradients(cell[0], self.scale, case.amplitude(cell).powi(2));
            local.d += (gradients.conserving + gradients.exchange).view((0, 0), (fields, fields));
            local.tau += gradients.relaxation;
            if let Family::Paper(_) = self.family {
                let medium = round.row.at(cell[0]).scaled(self.scale);
                local.scaling.means.copy_from_slice(&medium.flow[..fields - 1]);
                local.scaling.deviation = medium.sound_speed;
            }
        })
    }

    fn basis(&self) -> Option<ByCell<'_>> {
        Some(match &self.family {
            Family::Paper(weights) => ByCell::Weights(weights),
            Family::Fitted(bases) => ByCell::Dense(bases),
        })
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

struct Fitted<'a> {
    layout: &'a Layout,
    varying: &'a Varying,
    projection: Projection,
}

impl Bases for Fitted<'_> {
    fn along(&self, row: [isize; 2], xs: Range<isize>, isa: Isa) -> Result<Vec<i16>> {
        let Self { layout, varying, projection } = self;
        let (stated, first) = (in_grid(layout, row), layout.in_grid([0; 3])[0] + xs.start);
        let row = varying.row(stated);
        // The states of the row, less those that repeat the one before, and the number of each cell's.
        let (mut states, mut numbers) = (Vec::new(), Vec::new());
        for x in (first..).take(if row.is_constant() { 1 } else { xs.len() }) {
            let medium = row.at(x);
            let state = [medium.sound_speed, medium.flow[0], medium.flow[1], medium.flow[2]];
            states.extend((states.last() != Some(&state)).then_some(state));
            numbers.push(states.len() - 1);
        }
        let mut bases = match projection.bases(&states, isa) {
            Ok(bases) => bases,
            Err(number) => reject!(
                "{}: the fitted bases do not reach this medium; shorten the time step, or set method = \"paper\" without the correction",
                near(
                    layout,
                    varying,
                    first + numbers.partition_point(|&other| other < number) as isize,
                    stated
                )
            ),
        };
        let entries = projection.entries();
        if states.len() < numbers.len() {
            bases = numbers
                .iter()
                .flat_map(|number| &bases[number * entries..][..entries])
                .copied()
                .collect();
        }
        Ok(bases)
    }
}
