//! Fitted bases that vary, as a term. That of a cell follows from its medium or its parameters, and from how layers stretch it.

use std::ops::Range;

use stablb_base::error::Result;
use stablb_codegen::local::Family;
use stablb_codegen::{Background, Method};
use stablb_fit::system::family::{self, entries};
use stablb_input::reject;
use stablb_kernels::Isa;
use stablb_physics::term::{Bases, ByCell, Part, Start, Term};
use stablb_space::model::form::Model;
use stablb_space::projection::{Projection, States};

use crate::layout::Layout;

pub struct Fitted<'a> {
    layout: &'a Layout,
    projection: Projection,
    fluxes: Fluxes<'a>,
}

/// What gives the fluxes of a cell, and the variables of the polynomial.
enum Fluxes<'a> {
    /// The speeds of a uniform medium over that of sound, and for each speed what is taken from it and what it is then multiplied by.
    Sound([f64; 4], Vec<(f64, f64)>),
    Model(&'a Model, Option<family::Family>),
}

impl<'a> Fitted<'a> {
    /// Nothing unless the basis is fitted and varies.
    pub fn new(layout: &'a Layout) -> Option<Self> {
        let (case, scheme) = (&layout.case, &layout.case.scheme);
        let varies = case.medium.is_some()
            || layout.stretch.is_some()
            || case.model.as_ref().is_some_and(|model| model.has_varying_fluxes);
        (varies && scheme.method() == Method::Fitted).then_some(())?;
        let (lattice, basis) = (scheme.lattice(), scheme.basis().matrix().concat());
        if let Some(model) = &case.model {
            let family = scheme.family_of_equations();
            let (powers, coefficients) =
                family.as_ref().map_or((vec![Vec::new()], &basis), |family| {
                    (family.terms.0.clone(), &family.coefficients)
                });
            return Some(Self {
                layout,
                projection: Projection::new(powers, coefficients, lattice),
                fluxes: Fluxes::Model(model, family),
            });
        }
        let mut uniform = [1.0, 0.0, 0.0, 0.0];
        uniform[1..]
            .iter_mut()
            .zip(scheme.u0())
            .for_each(|(mach, flow)| *mach = flow / scheme.cs2().sqrt());
        let Family { range, terms, coefficients } = scheme
            .family()
            .unwrap_or_else(|| Family::single(&uniform[..=lattice.dimension], basis));
        let fluxes =
            Fluxes::Sound(uniform, range.middle().into_iter().zip(range.scales()).collect());
        Some(Self { layout, projection: Projection::new(terms.0, &coefficients, lattice), fluxes })
    }

    /// The states of the cells `xs` of a row, and the number of each cell's. `medium` gives what a state follows from, and `add` adds one.
    fn distinct<M: PartialEq>(
        &self,
        [y, z]: [isize; 2],
        xs: Range<isize>,
        varies: bool,
        medium: impl Fn(isize) -> M,
        add: impl Fn(&mut States, [f64; 3], &M),
    ) -> (States, Vec<usize>) {
        let varies =
            varies || self.layout.stretch.as_ref().is_some_and(|stretch| stretch.is_along_x());
        let (mut states, mut keys, mut numbers) =
            (States::default(), Vec::new(), Vec::<usize>::new());
        for x in xs.clone().take(if varies { usize::MAX } else { 1 }) {
            let key = (self.layout.factors([x, y, z]), medium(x));
            // Many repeat the one before, or the one as far from the other end.
            let others = [numbers.last(), numbers.get(xs.len() - 1 - numbers.len())];
            let known = others.into_iter().flatten().copied().find(|&other| keys[other] == key);
            numbers.push(known.unwrap_or(keys.len()));
            if known.is_none() {
                add(&mut states, key.0, &key.1);
                keys.push(key);
            }
        }
        (states, numbers)
    }

    /// Adds a cell of sound with these `speeds`, whose fluxes layers multiply by `factors`.
    fn add_sound(
        &self,
        states: &mut States,
        factors: [f64; 3],
        speeds: &[f64; 4],
        scalings: &[(f64, f64)],
    ) {
        let (speed, axes) = (self.layout.case.scheme.cs2().sqrt(), self.layout.case.grid.dimension);
        let entry = move |axis: usize, j: usize, k: usize| {
            speed * if j == k { speeds[axis] } else { f64::from((j, k) == (axis, 0)) * speeds[0] }
        };
        let entries = (1..=axes)
            .flat_map(|axis| (0..=axes).flat_map(move |j| (0..=j).map(move |k| entry(axis, j, k))));
        states.add(
            factors,
            speeds.iter().zip(scalings).map(|(part, (middle, scale))| (part - middle) * scale),
            entries,
        );
    }

    /// The packed basis of a cell in the stated grid that has this `medium`, in units of the reference.
    pub fn in_medium(&self, medium: Background) -> Option<Vec<i16>> {
        let (Fluxes::Sound(uniform, scalings), mut states) = (&self.fluxes, States::default())
        else {
            return None;
        };
        let speeds = [medium.sound_speed, medium.flow[0], medium.flow[1], medium.flow[2]];
        self.add_sound(
            &mut states,
            [1.0; 3],
            if self.layout.case.medium.is_some() { &speeds } else { uniform },
            scalings,
        );
        self.projection.bases(&states, Isa::Portable).ok()
    }

    fn states(&self, [y, z]: [isize; 2], xs: Range<isize>) -> (States, Vec<usize>) {
        let (case, [first, row @ ..]) = (&self.layout.case, self.layout.in_grid([0; 3]));
        let (row, speed) = ([row[0] + y, row[1] + z], case.scheme.cs2().sqrt());
        match &self.fluxes {
            Fluxes::Sound(uniform, scalings) => {
                let row = case.medium.as_ref().map(|medium| medium.row(row));
                let speeds = |x| {
                    row.as_ref().map(|row| row.at(first + x)).map_or(*uniform, |medium| {
                        [medium.sound_speed, medium.flow[0], medium.flow[1], medium.flow[2]]
                    })
                };
                self.distinct(
                    [y, z],
                    xs,
                    row.as_ref().is_some_and(|row| !row.is_constant()),
                    speeds,
                    |states, factors, speeds| self.add_sound(states, factors, speeds, scalings),
                )
            }
            Fluxes::Model(model, family) => {
                let row = model.row(row);
                self.distinct(
                    [y, z],
                    xs,
                    model.parameters.varies_along[0],
                    |x| &row.at(first + x).fluxes,
                    |states, factors, fluxes| {
                        let relative: Vec<f64> =
                            entries(fluxes).iter().map(|entry| entry / case.sound_speed).collect();
                        states.add(
                            factors,
                            family.iter().flat_map(|family| family.variables(&relative)),
                            relative.iter().map(|entry| entry * speed),
                        );
                    },
                )
            }
        }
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
        let (Self { layout, projection, .. }, first) = (self, self.layout.in_grid([0; 3]));
        let (states, numbers) = self.states([y, z], xs.clone());
        let bases = match projection.bases(&states, isa) {
            Ok(bases) => bases,
            Err(number) => {
                let x = xs.start
                    + numbers.iter().take_while(|&&other| other != number).count() as isize;
                let place = [first[0] + x, first[1] + y, first[2] + z].map(|index| index as f64);
                let stated = layout.case.medium.as_ref().map(|medium| &medium.place);
                reject!(
                    "{}, near {}: the fitted bases do not reach this medium; shorten the time step{}",
                    stated
                        .or(layout.case.model.as_ref().map(|model| &model.parameters.place))
                        .map_or("the layers", |place| place),
                    layout.case.grid.name_of(place),
                    if layout.stretch.is_some() || stated.is_none() {
                        ""
                    } else {
                        ", or set method = \"paper\" without the correction"
                    }
                )
            }
        };
        let entries = projection.entries();
        if bases.len() == numbers.len() * entries {
            return Ok(bases);
        }
        Ok(numbers
            .iter()
            .map(|number| &bases[number * entries..][..entries])
            .collect::<Vec<_>>()
            .concat())
    }
}
