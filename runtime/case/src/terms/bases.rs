//! Fitted bases that vary, as a term. That of a cell follows from its medium, and from how layers stretch it.

use std::ops::Range;

use stablb_base::error::Result;
use stablb_codegen::Method;
use stablb_codegen::local::Family;
use stablb_input::reject;
use stablb_kernels::Isa;
use stablb_physics::term::{Bases, ByCell, Part, Start, Term};
use stablb_space::medium::projection::{Projection, State};

use crate::layout::Layout;

pub struct Fitted<'a> {
    layout: &'a Layout,
    projection: Projection,
    /// The speeds of a uniform medium, over that of sound.
    uniform: [f64; 4],
}

impl<'a> Fitted<'a> {
    /// Nothing unless the basis is fitted and varies.
    pub fn new(layout: &'a Layout) -> Option<Self> {
        let (scheme, varies) =
            (&layout.case.scheme, layout.case.medium.is_some() || layout.stretch.is_some());
        (varies && scheme.method() == Method::Fitted).then_some(())?;
        let (lattice, speed, mut uniform) =
            (scheme.lattice(), scheme.cs2().sqrt(), [1.0, 0.0, 0.0, 0.0]);
        uniform[1..].iter_mut().zip(scheme.u0()).for_each(|(mach, flow)| *mach = flow / speed);
        let single =
            || Family::single(&uniform[..=lattice.dimension], scheme.basis().matrix().concat());
        let projection = Projection::new(scheme.family().unwrap_or_else(single), lattice, speed);
        Some(Self { layout, projection, uniform })
    }
}

impl<T> Start<T> for Fitted<'_> {}

impl Term for Fitted<'_> {
    /// Where the medium makes rows differ, its own term says so.
    fn part_in(&self, row: [usize; 2]) -> Option<Part> {
        let alike = Part { varies: false, key: Some([0; 2]), is_reported: true };
        let stretched = self.layout.stretch.as_ref().map(|stretch| stretch.part_in(row));
        Some(Part { is_reported: true, ..stretched.unwrap_or(alike) })
    }

    fn basis(&self) -> Option<ByCell<'_>> {
        Some(ByCell::Dense(self))
    }
}

impl Bases for Fitted<'_> {
    fn along(&self, [y, z]: [isize; 2], xs: Range<isize>, isa: Isa) -> Result<Vec<i16>> {
        let (Self { layout, projection, uniform }, first) = (self, self.layout.in_grid([0; 3]));
        let row =
            layout.case.medium.as_ref().map(|medium| medium.row([first[1] + y, first[2] + z]));
        let varies = row.as_ref().is_some_and(|row| !row.is_constant())
            || layout.stretch.as_ref().is_some_and(|stretch| stretch.is_along_x());
        // The states of the row, and the number of each cell's. Many repeat the one before, or the one as far from the other end.
        let (mut states, mut numbers) = (Vec::new(), Vec::<usize>::new());
        for x in xs.clone().take(if varies { usize::MAX } else { 1 }) {
            let speeds = row.as_ref().map(|row| row.at(first[0] + x)).map_or(*uniform, |medium| {
                [medium.sound_speed, medium.flow[0], medium.flow[1], medium.flow[2]]
            });
            let state = State { speeds, factors: layout.factors([x, y, z]) };
            let others = [numbers.last(), numbers.get(xs.len() - 1 - numbers.len())];
            let known = others.into_iter().flatten().copied().find(|&other| states[other] == state);
            numbers.push(known.unwrap_or(states.len()));
            states.extend(known.is_none().then_some(state));
        }
        let bases = match projection.bases(&states, isa) {
            Ok(bases) => bases,
            Err(number) => {
                let x = xs.start
                    + numbers.iter().take_while(|&&other| other != number).count() as isize;
                let place = [first[0] + x, first[1] + y, first[2] + z].map(|index| index as f64);
                reject!(
                    "{}, near {}: the fitted bases do not reach this medium; shorten the time step{}",
                    layout.case.medium.as_ref().map_or("the layers", |medium| &medium.place),
                    layout.case.grid.name_of(place),
                    if layout.stretch.is_some() {
                        ""
                    } else {
                        ", or set method = \"paper\" without the correction"
                    }
                )
            }
        };
        let entries = projection.entries();
        if states.len() == numbers.len() {
            return Ok(bases);
        }
        Ok(numbers
            .iter()
            .map(|number| &bases[number * entries..][..entries])
            .collect::<Vec<_>>()
            .concat())
    }
}
