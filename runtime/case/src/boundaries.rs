//! Reads the boundaries of a case.

use stablb_base::error::Result;
use stablb_codegen::Scheme;
use stablb_geometry::chords::Lines;
use stablb_input::document::Entry;
use stablb_input::text::choose;
use stablb_number::tidy;
use stablb_physics::matched::profile::{self, WIDTHS};
use stablb_physics::walls::objection;
use stablb_stepper::face::Face;

use crate::grid::{AXES, Grid};
use crate::parts::Side;
use crate::values::{mistake, positive};

/// The faces. If there is a `scheme` yet, those that it does not allow are refused.
pub fn sides(
    section: Option<&Entry>,
    grid: &Grid,
    scheme: Option<&Scheme>,
) -> Result<[[Side; 2]; 3]> {
    let mut sides = [[Side { face: Face::Periodic, width: None, is_matched: false }; 2]; 3];
    let Some(section) = section else { return Ok(sides) };
    let keys: Vec<[String; 3]> = AXES[..grid.dimension]
        .iter()
        .map(|axis| ["", "_min", "_max"].map(|end| format!("{axis}{end}")))
        .collect();
    section.allow(&keys.iter().flatten().map(String::as_str).collect::<Vec<_>>())?;
    let mut stated = Vec::new();
    for (axis, [both, lower, upper]) in keys.iter().enumerate() {
        let entries = [lower, upper].map(|key| section.get(key).or(section.get(both)));
        for (end, entry) in entries.iter().enumerate() {
            let Some(entry) = entry else { continue };
            sides[axis][end] = side(entry)?;
            stated.push((entry.to_owned(), axis, sides[axis][end]));
            let (face, Some(scheme)) = (sides[axis][end].face, scheme) else { continue };
            let reach = scheme.lattice().reach(axis);
            if let Some(reason) = objection(scheme.collision(), axis, face) {
                mistake!(entry, "{reason}");
            }
            if face != Face::Periodic && face != Face::Open && grid.cells[axis] < reach {
                mistake!(
                    entry,
                    "populations move {reach} cells a step, so a wall needs as many along {both}; refine the grid"
                );
            }
        }
        let periodic = sides[axis].map(|side| side.face == Face::Periodic);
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
    if let Some(scheme) = scheme.filter(|_| stated.iter().any(|(.., side)| side.is_matched)) {
        stated.into_iter().try_for_each(|(entry, axis, side)| {
            check_beside_matched(entry, axis, side, grid, scheme)
        })?;
    }
    Ok(sides)
}

/// The lines through the cells of a grid with these `sides`.
pub fn lines(grid: &Grid, sides: &[[Side; 2]; 3]) -> Lines {
    Lines {
        dimension: grid.dimension,
        cells: grid.cells,
        is_periodic: sides.map(|own| own[0].face == Face::Periodic),
    }
}

/// Refuses a face, in a case with matched layers, unless such cases have stayed bounded.
fn check_beside_matched(
    entry: &Entry,
    axis: usize,
    side: Side,
    grid: &Grid,
    scheme: &Scheme,
) -> Result<()> {
    let reason = match side.is_matched {
        true => profile::objection(scheme.collision()),
        false => profile::objection_beside(scheme.collision(), axis, side.face).map(Into::into),
    };
    if let Some(reason) = reason {
        mistake!(entry, "{reason}");
    }
    let cells = side.width.map(|width| (width / grid.spacing).round());
    if let Some((width, cells)) =
        entry.get("width").zip(cells).filter(|(_, cells)| !WIDTHS.contains(&(*cells as usize)))
    {
        let [least, most] =
            [WIDTHS.start(), WIDTHS.end()].map(|&cells| tidy(cells as f64 * grid.spacing));
        mistake!(
            width,
            "this is {cells} cells, but a pml is known to stay bounded only from {} to {}; give a width from {least} to {most}, or none",
            WIDTHS.start(),
            WIDTHS.end()
        );
    }
    Ok(())
}

fn side(entry: &Entry) -> Result<Side> {
    let kinds = [
        ("periodic", Face::Periodic),
        ("slip", Face::Slip),
        ("bounce-back", Face::BounceBack),
        ("anti-bounce-back", Face::AntiBounceBack),
        ("absorbing", Face::Open),
        ("pml", Face::Open),
    ];
    let kind = if entry.is_table() {
        entry.allow(&["kind", "width"])?.require("kind", "kind = \"absorbing\"")?
    } else {
        entry
    };
    let (name, face) =
        kind.blame(choose("boundary", kind.text()?, &kinds.map(|own| (own.0, own))))?;
    if let Some(width) = entry.get("width").filter(|_| face != Face::Open) {
        mistake!(width, "only a layer has a width; remove it");
    }
    Ok(Side {
        face,
        width: entry.get("width").map(positive).transpose()?,
        is_matched: name == "pml",
    })
}
