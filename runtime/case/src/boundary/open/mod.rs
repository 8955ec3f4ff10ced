//! `open`: a layer that stretches space. It is only a medium that varies, with relaxation, so it keeps the proof.
//!
//! The stretching is in the bases, which are a term of their own. This term is what removes the waves.

mod design;
mod echo;
mod usual;
mod waves;

use std::collections::BTreeMap;

use stablb_base::error::Result;
use stablb_codegen::{Method, Scheme};
use stablb_input::mistake;
use stablb_number::{dot, significant, tidy};
use stablb_open::profile::Profile;
use stablb_physics::layers::Layers;
use stablb_physics::term::{Local, Part, Start, Term};
use stablb_space::grid::Grid;
use stablb_stepper::face::Face;

use self::design::Design;
use super::kind::{Kind, StatedFace};
use crate::definition::Case;
use crate::layout::Layout;
use crate::stretch::Stretch;
use crate::survey::findings::Findings;

/// The least and the greatest width in cells. A thinner layer takes in nothing, and the fit of a wider one takes long.
const WIDTHS: [usize; 2] = [4, 1024];

pub struct Open;

impl Open {
    fn design(&self, case: &Case) -> Result<Design> {
        Design::new(case, case.sides_of(self.name()).map(|(axis, end, _)| (axis, end)))
    }
}

impl Kind for Open {
    fn name(&self) -> &'static str {
        "open"
    }

    fn face(&self) -> Face {
        Face::Open
    }

    fn check(&self, stated: &StatedFace, grid: &Grid, scheme: &Scheme) -> Result<()> {
        let StatedFace { entry, side, .. } = stated;
        if side.kind != self.name() {
            return Ok(());
        }
        if scheme.method() != Method::Fitted {
            mistake!(
                entry,
                "an open face needs a fitted basis, and the operator is of the paper's method; make it with --method fitted, or use \"absorbing\" layers"
            );
        }
        let mach = (dot(scheme.u0(), scheme.u0()) / scheme.cs2()).sqrt();
        if mach >= 1.0 {
            mistake!(
                entry,
                "an open face is for subsonic flows, and this is at Mach {}; use \"absorbing\" layers",
                significant(mach, 3)
            );
        }
        let cells = side.width.map(|width| (width / grid.spacing).round() as usize);
        if let Some((width, cells)) = entry
            .get("width")
            .zip(cells)
            .filter(|(_, cells)| !(WIDTHS[0]..=WIDTHS[1]).contains(cells))
        {
            let [least, most] = WIDTHS.map(|cells| tidy(cells as f64 * grid.spacing));
            mistake!(width, "this is {cells} cells; give a width from {least} to {most}, or none");
        }
        Ok(())
    }

    fn default_widths(&self, case: &Case) -> Result<[usize; 3]> {
        let width =
            if case.model.is_some() { usual::width(case)? } else { self.design(case)?.width() };
        // No sound reaches a face that a body hides.
        Ok([0, 1, 2].map(|axis| {
            if case.is_exit(axis, 0) || case.is_exit(axis, 1) { width } else { 2 * WIDTHS[0] }
        }))
    }

    fn stretches(&self) -> bool {
        true
    }

    fn stretch(&self, case: &Case, layers: Layers) -> Result<Option<Stretch>> {
        let profile: Box<dyn Fn(usize) -> Profile> = match case.model {
            Some(_) => Box::new(usual::profile(case)?),
            None => {
                self.design(case).map(|design| Box::new(move |width| design.profile(width).0))?
            }
        };
        let mut by_width = BTreeMap::new();
        let mut profiles = [[None; 2]; 3];
        for (axis, end, _) in case.sides_of(self.name()) {
            let width = layers.0[axis][end];
            profiles[axis][end] = Some(*by_width.entry(width).or_insert_with(|| profile(width)));
        }
        Ok(Some(Stretch::new(profiles, case.grid.cells, layers)))
    }

    fn term<'a>(&self, layout: &'a Layout) -> Option<Box<dyn Term + 'a>> {
        let sound_speed = layout.case.scheme.cs2().sqrt();
        Some(Box::new(Relaxation { stretch: layout.stretch.as_deref()?, sound_speed }))
    }

    fn survey(&self, layout: &Layout, findings: &mut Findings) {
        match &layout.stretch {
            Some(_) if layout.case.model.is_some() => usual::survey(layout, findings),
            Some(stretch) => echo::survey(layout, stretch, layout.layers_of(self.name()), findings),
            None => {}
        }
    }

    fn takes_models(&self) -> bool {
        true
    }

    fn continues_fields(&self) -> bool {
        false
    }
}

struct Relaxation<'a> {
    stretch: &'a Stretch,
    sound_speed: f64,
}

impl<T> Start<T> for Relaxation<'_> {}

impl Term for Relaxation<'_> {
    fn part_in(&self, row: [usize; 2]) -> Option<Part> {
        Some(self.stretch.part_in(row))
    }

    fn add_to(&self, cell: [usize; 3], local: &mut Local) {
        for slice in self.stretch.at(cell.map(|index| index as isize)) {
            local.relaxation += slice.relaxation * (1.0 - local.relaxation);
            (0..local.d.nrows())
                .for_each(|field| local.d[(field, field)] += slice.rate * self.sound_speed);
        }
    }
}
