//! Surveys the bodies, and what lies inside them.

use std::f64::consts::TAU;

use nalgebra::Vector3;
use stablb_base::error::Result;
use stablb_codegen::Background;
use stablb_geometry::distance::Distance;
use stablb_number::significant;
use stablb_space::bodies::rigid::THINNEST;

use super::findings::{Findings, refinement};
use super::scene::few;
use crate::boundary::kinds_of;
use crate::layout::Layout;
use crate::parts::Spread;
use crate::points;

/// The plan lists so many bodies, and so many sources that are badly placed.
const LISTED: usize = 20;
/// A point mass, and a point force, are wrong by some 5% if the walls round them are so far from planes.
const MISFIT: [f64; 2] = [0.1, 0.045];
/// A porous body may raise the wavenumber by so many radians a cell. Its surface is of first order, and then errs by some 3%.
const POROUS_WAVENUMBER: f64 = 0.15;
/// A point source feels the surface of a porous body within so many cells, if its drag is this share of the inertia.
const NEAR_POROUS: f64 = 3.0;
const DRAG: f64 = 0.3;
/// A slower flow, as a Mach number, does not mind the steps of a sheet.
const SLOW: f64 = 0.03;

/// Call it after the survey of the sources and the initial fields.
pub fn survey(layout: &Layout, findings: &mut Findings) -> Result<()> {
    let case = &layout.case;
    let Some(bodies) = &case.bodies else { return Ok(()) };
    findings.notes.extend(bodies.notes.iter().take(LISTED).map(|text| ("body", text.clone())));
    findings.notes.extend(
        (bodies.notes.len() > LISTED)
            .then(|| ("body", format!("and {} more", bodies.notes.len() - LISTED))),
    );
    findings.warnings.extend(bodies.warnings.iter().cloned());
    for probe in case.probes.iter().filter(|probe| bodies.contain(case.grid.place(probe.position)))
    {
        findings.warnings.push(format!("the probe `{}` lies inside a body, and records zero; move it into the fluid, or onto the surface", probe.name));
    }
    for array in &case.arrays {
        let count = array
            .positions
            .iter()
            .filter(|&&position| bodies.contain(case.grid.place(position)))
            .count();
        findings.warnings.extend((count > 0).then(|| {
            format!("{count} probes of the array `{}` lie inside a body, and record zero; move them into the fluid, or onto the surface", array.name)
        }));
    }
    let mut inside: Vec<_> = findings
        .sources
        .iter()
        .map(|place| case.grid.place(case.grid.point(*place)))
        .filter(|place| bodies.contain(*place))
        .collect();
    inside.dedup();
    for place in inside.into_iter().take(LISTED) {
        findings.warnings.push(format!("the source at {} lies inside a body, and only what reaches the fluid sounds; move it into the fluid", case.grid.name_of(place)));
    }
    let is_at_an_edge = |&(position, is_force): &([f64; 3], bool)| {
        !bodies.contain(case.grid.place(position))
            && points::misfit(layout, position) > MISFIT[usize::from(is_force)]
    };
    let mut at_edges: Vec<_> = point_sources(layout)
        .filter(is_at_an_edge)
        .map(|(position, _)| position)
        .take(LISTED)
        .collect();
    at_edges.dedup();
    findings.warnings.extend(at_edges.into_iter().map(|position| format!(
        "the source at {} is at an edge or a tight curve of a body, where its strength will be wrong; move it 3 cells away, or refine the grid",
        case.grid.name_of(case.grid.place(position))
    )));
    sheets(layout, findings)?;
    for (resistivity, body) in &bodies.porous {
        let Some(sound) = findings.sounds.first() else { break };
        let medium = case.background_near(body.foot(sound.centre).unwrap_or_default())?;
        findings.warnings.extend(porous(layout, *resistivity, body, medium, findings));
    }
    Ok(())
}

/// Warns of what the blocked sides of rigid bodies cannot do.
fn sheets(layout: &Layout, findings: &mut Findings) -> Result<()> {
    let (case, lattice) = (&layout.case, layout.case.scheme.lattice());
    let Some(parts) = case.bodies.as_ref().and_then(|bodies| bodies.parts.as_ref()) else {
        return Ok(());
    };
    if !lattice.has_all_opposites() {
        findings.warnings.push("the lattice lacks the opposite of a velocity, so sound leaks through any part under 8 cells thick; use a built-in lattice".into());
    }
    if parts.is_sharp {
        let note = "the rigid walls lie on the sides of the cells, and keep their sharp edges";
        findings.notes.push(("walls", note.into()));
    }
    let name = |position: [f64; 3]| case.grid.name_of(case.grid.place(position));
    let positions =
        case.probe_positions().chain(point_sources(layout).map(|(position, _)| position));
    let mut positions = positions.filter(|_| parts.sheets().next().is_some());
    findings.warnings.extend(positions.find(|&position| points::mirrors(case, position).is_on_a_sheet).map(|position| {
        format!("the source or probe at {} lies on a sheet, and so on neither side; move it a tenth of a cell to the side that is meant", name(position))
    }));
    let slanted: Vec<_> = parts.sheets().filter(|piece| piece.normal.amax() < 0.9999).collect();
    let cells: Vec<_> = few(&slanted)
        .map(|piece| (piece.centre + piece.normal).map(|at| at.round() as isize).into())
        .collect();
    if let Some((_, cell)) =
        case.look_up(&cells)?.iter().zip(&cells).find(|(medium, _)| medium.mach() > SLOW)
    {
        findings.warnings.push(format!(
            "a sheet near {} is at a slant to the grid, so its steps stand across the flow, and the sound will be wrong there; turn the grid to it, or make it {THINNEST} cells thick",
            case.grid.name_of(cell.map(|index| index as f64))
        ));
    }
    let mut unproven = kinds_of(&case.sides).filter(|kind| !kind.is_proven());
    if let Some(kind) = unproven.find(|kind| {
        case.sides_of(kind.name()).any(|(axis, side, _)| parts.has_a_sheet_at(axis, side))
    }) {
        findings.warnings.push(format!(
            "a sheet runs into a {} layer, in which it is not airtight; use \"open\" faces",
            kind.name()
        ));
    }
    Ok(())
}

/// The position of each point source, and whether it is a force.
fn point_sources(layout: &Layout) -> impl Iterator<Item = ([f64; 3], bool)> {
    layout.case.sources.iter().filter_map(|source| match source.spread {
        Spread::Point(position) => Some((position, source.signals[0].is_none())),
        _ => None,
    })
}

/// A warning for the porous `body` of this `resistivity` in this `medium`, if the grid cannot follow the sound into it.
fn porous(
    layout: &Layout,
    resistivity: f64,
    body: &Distance,
    medium: Background,
    findings: &Findings,
) -> Option<String> {
    let case = &layout.case;
    // The drag in a cell's length of travel. The wavenumber `k` becomes `√(k² + i drag k)`.
    let drag = resistivity * case.grid.spacing / (medium.density * medium.sound_speed);
    let typical = findings
        .sounds
        .iter()
        .filter_map(|sound| sound.wavenumbers.get(sound.wavenumbers.len() / 2));
    let outside = typical.copied().reduce(f64::max)?;
    let inside = (outside * outside.hypot(drag)).sqrt();
    if inside - outside > POROUS_WAVENUMBER {
        return Some(format!(
            "the wave inside the porous body of resistivity {resistivity} has only {} cells per wavelength, so what it absorbs and reflects may be several dB wrong; {}, or give it kind = \"impedance\" and impedance = {{ model = \"miki\", resistivity = {resistivity} }}",
            significant(TAU / inside, 2),
            refinement((inside - outside) / POROUS_WAVENUMBER)
        ));
    }
    let is_near = |place: &[f64; 3]| {
        body.foot(*place)
            .is_some_and(|foot| (Vector3::from(foot) - Vector3::from(*place)).norm() < NEAR_POROUS)
    };
    let near = point_sources(layout)
        .map(|(position, _)| case.grid.place(position))
        .find(is_near)
        .filter(|_| drag > DRAG * outside)?;
    Some(format!(
        "the source at {} is spread over both sides of a porous body's surface, so its strength will be wrong; move it {NEAR_POROUS} cells from the surface",
        case.grid.name_of(near)
    ))
}
