//! `impedance`: a face that reacts locally. It is a mirror, before which the last cells lose what flows into the wall.

use std::path::Path;

use stablb_base::error::Result;
use stablb_base::partition::extent;
use stablb_impedance::material::Material;
use stablb_impedance::read::{KEYS, required};
use stablb_input::document::Entry;
use stablb_physics::term::{Part, Term};
use stablb_space::grid::face_name;
use stablb_space::stated::Stated;
use stablb_stepper::face::Face;

use super::kind::Kind;
use crate::layout::Layout;
use crate::parts::Settings;
use crate::terms::impedance::{Surface, Walls};
use crate::terms::patches::Patch;

pub struct Impedance;

impl Kind for Impedance {
    fn name(&self) -> &'static str {
        "impedance"
    }

    fn face(&self) -> Face {
        Face::Slip
    }

    fn keys(&self) -> &'static [&'static str] {
        &KEYS
    }

    fn read(&self, entry: &Entry, folder: &Path) -> Result<Settings> {
        Ok(Settings::new(Stated { value: required(entry, folder)?, place: entry.place() }))
    }

    fn term<'a>(&self, layout: &'a Layout) -> Option<Box<dyn Term + 'a>> {
        let (mut surfaces, mut lined) = (Vec::new(), [[None; 2]; 3]);
        for (axis, end, side) in layout.case.sides_of(self.name()) {
            let wall = layout.wall(&side.settings.get::<Stated<Material>>()?.value)?;
            let (mut cells, last) =
                (layout.cells.map(|count| 0..count), end * (layout.cells[axis] - 1));
            (cells[axis], lined[axis][end]) = (last..last + 1, Some(last));
            surfaces.push(Surface {
                name: format!("impedance {}", face_name(axis, end)),
                count: extent(&cells).iter().product(),
                cells,
                values: wall.circuit.values(),
                patch: Box::new(move |cell| Some(Patch::new(layout, cell, wall, 1.0, 0.5))),
            });
        }
        let part_in = move |row: [usize; 2]| {
            let key = [0, 1].map(|index| {
                (0..2)
                    .filter(|&end| lined[index + 1][end] == Some(row[index]))
                    .map(|end| 1 << end)
                    .sum()
            });
            let varies = lined[0] != [None; 2];
            (varies || key != [0; 2]).then_some(Part { varies, key: Some(key), is_reported: true })
        };
        Some(Box::new(Walls { surfaces, part_in: Box::new(part_in), cells: layout.cells }))
    }
}
