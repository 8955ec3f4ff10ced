//! How the solver's fields differ from the physical ones, near bodies, in a medium that varies, and for a model.
//! Cells are counted from the start of the stated grid.

use stablb_base::error::Result;
use stablb_codegen::Background;

use crate::definition::Case;
use crate::field::{Axis, Field};

/// One of the solver's fields, and its factor at each x.
pub type Share<'a> = (usize, Box<dyn Fn(isize) -> f64 + 'a>);

impl Case {
    /// Whether the centre of `cell` is outside all rigid and soft bodies.
    pub fn is_fluid(&self, cell: [isize; 3]) -> bool {
        self.bodies.as_ref().is_none_or(|bodies| bodies.is_fluid(cell))
    }

    /// `√φ`, by which the solver's fields fall towards a wall.
    pub fn amplitude(&self, cell: [isize; 3]) -> f64 {
        self.bodies.as_ref().map_or(1.0, |bodies| bodies.amplitude(cell))
    }

    /// The reference medium, in its own units.
    fn reference(&self) -> Background {
        let mach = |axis: usize| {
            self.scheme.u0().get(axis).map_or(0.0, |speed| speed / self.scheme.cs2().sqrt())
        };
        Background { flow: [0, 1, 2].map(mach), sound_speed: 1.0, density: 1.0 }
    }

    /// The medium in a `cell` of this rank's part, in the units of the case.
    pub fn background(&self, cell: [isize; 3]) -> Background {
        self.in_units(
            self.medium.as_ref().map_or_else(|| self.reference(), |medium| medium.at(cell)),
        )
    }

    /// The same for any `cells`, which may take reading a file.
    pub fn look_up(&self, cells: &[[isize; 3]]) -> Result<Vec<Background>> {
        let found = match &self.medium {
            Some(medium) => medium.look_up(cells)?,
            None => vec![None; cells.len()],
        };
        let or_reference = |medium: Option<_>| medium.unwrap_or_else(|| self.reference());
        Ok(found.into_iter().map(|medium| self.in_units(or_reference(medium))).collect())
    }

    /// The same for the cell nearest to one `place`.
    pub fn background_near(&self, place: [f64; 3]) -> Result<Background> {
        Ok(self.look_up(&[place.map(|at| at.round() as isize)])?[0])
    }

    /// A medium that is `relative` to the reference, in the units of the case.
    pub fn in_units(&self, relative: Background) -> Background {
        Background { density: relative.density * self.density, ..relative.scaled(self.sound_speed) }
    }

    /// `field` over what it would be in the reference medium, for the same fields of the solver.
    pub fn medium_scale(&self, field: Field, cell: [isize; 3]) -> f64 {
        self.medium.as_ref().map_or(1.0, |medium| scale(field, &medium.at(cell)))
    }

    /// The same for cells that are not taken row by row. Deep in a body, where there are no fields, it is one.
    pub fn scattered_scale(&self, field: Field, cell: [isize; 3]) -> f64 {
        let medium = self.medium.as_ref().filter(|_| self.amplitude(cell) > 0.0);
        medium.map_or(1.0, |medium| scale(field, &medium.single(cell)))
    }

    /// The same for each cell of a row, given its x.
    pub fn medium_scales(&self, field: Field, [_, y, z]: [isize; 3]) -> impl Fn(isize) -> f64 {
        let row = self.medium.as_ref().map(|medium| medium.row([y, z]));
        move |x| row.as_ref().map_or(1.0, |row| scale(field, &row.at(x)))
    }

    /// The solver's fields that `field` is made of along a `row`. Each comes with its factor, given the x of a cell.
    pub fn shares(&self, field: Field, row: [isize; 2]) -> Vec<Share<'_>> {
        match (&self.model, field) {
            (Some(model), Field::Model(number, _)) => model
                .shares(number.into(), row)
                .into_iter()
                .map(|(number, share)| (number, Box::new(share) as _))
                .collect(),
            _ => {
                let ((number, unit), scales) =
                    (self.unit(field), self.medium_scales(field, [0, row[0], row[1]]));
                vec![(number, Box::new(move |x| unit * scales(x)))]
            }
        }
    }

    /// The solver's fields that the first of its own is made of.
    pub fn parts_of_first(&self) -> Vec<usize> {
        match &self.model {
            Some(model) => {
                model.entries.iter().filter(|entry| entry[0] == 0).map(|entry| entry[1]).collect()
            }
            None => vec![0],
        }
    }

    /// The physical `field` in some cells from the `first` on along x, given each of the solver's fields there. It is zero in a body.
    pub fn physical(
        &self,
        field: Field,
        [first, y, z]: [isize; 3],
        solved: impl Fn(usize) -> Vec<f64>,
    ) -> Vec<f64> {
        let part = |(number, share): Share| {
            (first..).zip(solved(number)).map(|(x, value)| value * share(x)).collect::<Vec<f64>>()
        };
        let sum = |sums: Vec<f64>, part: Vec<f64>| {
            sums.into_iter().zip(part).map(|(sum, part)| sum + part).collect()
        };
        let mut values =
            self.shares(field, [y, z]).into_iter().map(part).reduce(sum).unwrap_or_default();
        for (x, value) in (first..).zip(&mut values).filter(|_| self.bodies.is_some()) {
            *value =
                if self.is_fluid([x, y, z]) { *value / self.amplitude([x, y, z]) } else { 0.0 };
        }
        values
    }

    /// Turns the fields of a model into the solver's. They are one after another in `values`, each for the cells from the `first` on along x.
    pub fn mix(&self, [first, y, z]: [isize; 3], values: &mut [f64]) {
        let Some(model) = &self.model else { return };
        let (row, cells, given) =
            (model.row([y, z]), values.len() / self.fields.len(), values.to_vec());
        values.fill(0.0);
        for (x, &[a, b]) in
            (0..cells).flat_map(|x| model.entries.iter().map(move |entry| (x, entry)))
        {
            values[a * cells + x] +=
                row.at(first + x as isize).to_solver[(a, b)] * given[b * cells + x];
        }
    }

    /// The factor on the shape with which a source's `signal` drives the solver's `field` along a `row`, given the x of a cell.
    pub fn source_scales(
        &self,
        (field, signal): (usize, usize),
        [y, z]: [isize; 2],
    ) -> impl Fn(isize) -> f64 {
        let row = self.model.as_ref().map(|model| model.row([y, z]));
        move |x| match &row {
            Some(row) => row.at(x).to_solver[(field, signal)],
            None if field == 0 => {
                self.amplitude([x, y, z]) * self.medium_scale(Field::Density, [x, y, z]).recip()
            }
            None => {
                self.amplitude([x, y, z]) * self.medium_scale(Field::Velocity(Axis::X), [x, y, z])
            }
        }
    }

    /// Which of the solver's fields `w = (ρ′, ρ0 u′/cs)` stands for `field` of sound, and what a unit of it is in the reference medium.
    /// The field of a model keeps its own number and unit until it is mixed.
    pub fn unit(&self, field: Field) -> (usize, f64) {
        field.unit(self.sound_speed, self.density)
    }
}

fn scale(field: Field, medium: &Background) -> f64 {
    field.scale(medium.sound_speed, medium.density)
}
