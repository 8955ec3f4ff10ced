//! Reads the boundaries of a case.

use std::path::Path;

use stablb_base::error::Result;
use stablb_codegen::Scheme;
use stablb_input::document::Entry;
use stablb_input::mistake;
use stablb_input::text::choose;
use stablb_space::grid::{AXES, Grid};
use stablb_space::values::positive;
use stablb_stepper::face::{Face, Faces};

use super::kind::StatedFace;
use super::{KINDS, kind_of, kinds_of};
use crate::parts::{Settings, Side};

/// The boundaries of a case, before its scheme is known.
pub struct Boundaries<'a> {
    pub sides: [[Side; 2]; 3],
    pub faces: Faces,
    pub stated: Vec<StatedFace<'a>>,
}

impl<'a> Boundaries<'a> {
    pub fn read(section: Option<&'a Entry>, grid: &Grid, folder: &Path) -> Result<Self> {
        let default = Side {
            kind: KINDS[0].name(),
            width: None,
            continues_fields: true,
            settings: Settings::default(),
        };
        let sides = [(); 3].map(|()| [default.clone(), default.clone()]);
        let mut all = Self { sides, faces: [[KINDS[0].face(); 2]; 3], stated: Vec::new() };
        let Some(section) = section else { return Ok(all) };
        let keys: Vec<[String; 3]> = AXES[..grid.dimension]
            .iter()
            .map(|axis| ["", "_min", "_max"].map(|end| format!("{axis}{end}")))
            .collect();
        section.allow(&keys.iter().flatten().map(String::as_str).collect::<Vec<_>>())?;
        for (axis, [both, lower, upper]) in keys.iter().enumerate() {
            let entries = [lower, upper].map(|key| section.get(key).or(section.get(both)));
            for (end, entry) in entries.into_iter().enumerate() {
                let Some(entry) = entry else { continue };
                let side = side(entry, folder)?;
                let face = kind_of(&side).face();
                (all.sides[axis][end], all.faces[axis][end]) = (side.clone(), face);
                all.stated.push(StatedFace { entry, axis, side, face });
            }
            let periodic = all.faces[axis].map(|face| face == Face::Periodic);
            if let Some(entry) =
                entries[usize::from(periodic[0])].filter(|_| periodic[0] != periodic[1])
            {
                let other = if periodic[0] { lower } else { upper };
                mistake!(
                    entry,
                    "{both} is periodic on one side only (periodic is the default); give `{other}` a boundary too, or make both periodic"
                );
            }
        }
        Ok(all)
    }

    /// The faces along which the medium must be uniform.
    pub fn need_uniform_medium(&self) -> [[bool; 2]; 3] {
        self.sides
            .each_ref()
            .map(|pair| pair.each_ref().map(|side| kind_of(side).needs_uniform_medium()))
    }

    /// The faces whose layers stretch space.
    pub fn stretched(&self) -> [[bool; 2]; 3] {
        self.sides.each_ref().map(|pair| pair.each_ref().map(|side| kind_of(side).stretches()))
    }

    /// Where the case states the first of those.
    pub fn first_stretched(&self) -> Option<&'a Entry> {
        self.stated.iter().find(|face| kind_of(&face.side).stretches()).map(|face| face.entry)
    }

    /// Where walls name the fields that vanish at them.
    pub fn zeros(&self) -> impl Iterator<Item = &'a Entry> {
        self.stated.iter().filter_map(|face| face.entry.get("zero"))
    }

    /// Refuses faces that `scheme` does not allow, or that cannot be together.
    pub fn check(&self, grid: &Grid, scheme: &Scheme) -> Result<()> {
        self.stated.iter().try_for_each(|face| check_streaming(face, grid, scheme))?;
        kinds_of(&self.sides).try_for_each(|kind| {
            self.stated.iter().try_for_each(|face| kind.check(face, grid, scheme))
        })
    }
}

fn side(entry: &Entry, folder: &Path) -> Result<Side> {
    let with_common = |keys: &[&'static str]| [&["kind", "width"], keys].concat();
    let name = match entry.get("kind") {
        Some(name) => name,
        None if entry.is_table() => {
            let any: Vec<_> = KINDS.iter().flat_map(|kind| kind.keys()).copied().collect();
            entry.allow(&with_common(&any))?.require("kind", "kind = \"open\"")?
        }
        None => entry,
    };
    let kinds: Vec<_> = KINDS.iter().map(|&kind| (kind.name(), kind)).collect();
    let kind = name.blame(choose("boundary", name.text()?, &kinds))?;
    if entry.is_table() {
        entry.allow(&with_common(kind.keys()))?;
    }
    if let Some(width) = entry.get("width").filter(|_| kind.face() != Face::Open) {
        mistake!(width, "only a layer has a width; remove it");
    }
    let width = entry.get("width").map(positive).transpose()?;
    Ok(Side {
        kind: kind.name(),
        width,
        continues_fields: kind.continues_fields(),
        settings: kind.read(entry, folder)?,
    })
}

/// Refuses a face at which the populations of `scheme` cannot be moved without raising the energy.
fn check_streaming(stated: &StatedFace, grid: &Grid, scheme: &Scheme) -> Result<()> {
    let StatedFace { entry, axis, face, .. } = *stated;
    match (face, face.suits(scheme.basis(), axis)) {
        (Face::Slip, _) if scheme.u0()[axis] != 0.0 => mistake!(
            entry,
            "this {} wall cannot stand across the flow: the medium would pass through it, and mirroring then raises \
             the energy; make this face open or periodic, or the flow parallel to it",
            stated.side.kind
        ),
        (Face::Slip, false) => mistake!(
            entry,
            "a slip wall needs velocities and weights that are symmetric about it; use a built-in lattice"
        ),
        (_, false) => mistake!(
            entry,
            "this boundary needs the opposite of every velocity; use a built-in lattice"
        ),
        _ => {}
    }
    let reach = scheme.lattice().reach(axis);
    if face != Face::Periodic && face != Face::Open && grid.cells[axis] < reach {
        mistake!(
            entry,
            "populations move {reach} cells a step, so a wall needs as many along {}; refine the grid",
            AXES[axis]
        );
    }
    Ok(())
}
