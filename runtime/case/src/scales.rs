//! How the solver's fields differ from the physical ones, near bodies and in a medium that varies.
//! Cells are counted from the start of the stated grid.

use stablb_base::error::Result;
use stablb_codegen::Background;

use crate::definition::Case;
use crate::field::{Axis, Field};

impl Case {
    /// Whether they differ anywhere.
    pub fn has_scales(&self) -> bool {
        self.bodies.is_some() || self.medium.is_some()
    }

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

    /// Turns the solver's `values` into the physical `field`, from the cell `first` on along x. It is zero in a body.
    pub fn to_physical(&self, field: Field, first: [isize; 3], values: &mut [f64]) {
        let scales = self.medium_scales(field, first);
        for (x, value) in (first[0]..).zip(values) {
            let cell = [x, first[1], first[2]];
            *value =
                if self.is_fluid(cell) { *value * scales(x) / self.amplitude(cell) } else { 0.0 };
        }
    }

    /// The factor on the shape of a source of mass, or else of force.
    pub fn source_scale(&self, is_mass: bool, cell: [isize; 3]) -> f64 {
        self.amplitude(cell)
            * match is_mass {
                true => self.medium_scale(Field::Density, cell).recip(),
                false => self.medium_scale(Field::Velocity(Axis::X), cell),
            }
    }
}

fn scale(field: Field, &Background { sound_speed, density, .. }: &Background) -> f64 {
    match field {
        Field::Pressure => sound_speed * density.sqrt(),
        Field::Density => density.sqrt() / sound_speed,
        Field::Velocity(_) => density.sqrt().recip(),
    }
}
