//! Fits the walls that have an impedance to the band of a case, and says what they will get wrong.

use std::f64::consts::TAU;

use rayon::prelude::*;
use stablb_base::error::Result;
use stablb_impedance::absorption::HIGHEST;
use stablb_impedance::fitted::{Fitted, Timing};
use stablb_impedance::material::{Fluid, Material, Wanted};
use stablb_input::reject;
use stablb_number::significant;
use stablb_space::bodies::rigid::THINNEST;
use stablb_space::stated::Stated;

use super::band::sounds;
use super::findings::{Findings, Sound};
use super::scene::few;
use crate::layout::Layout;
use crate::parts::Spread;
use crate::points;

/// The wavelengths that a case without sound is fitted for, in cells.
const USUAL: [f64; 2] = [200.0, 10.0];
/// A fit that is worse gets a warning.
const POOR: f64 = 0.05;
/// So does a wall along which the flow slips at this Mach number.
const SLIPPING: f64 = 0.05;
/// A point source on a wall is wrong by this times its admittance and the wavenumber. That falls by 1/e over so many cells.
const NEAR: [f64; 2] = [0.6, 1.7];
/// More than this gets a warning.
const WRONG: f64 = 0.03;
/// So does a sheet at a slant with a higher admittance than this.
const ABSORBING: f64 = 0.2;
/// The plan lists so many materials.
const LISTED: usize = 20;

/// The frequencies that stand for `sounds`, in radians a step, from the lowest to the highest.
fn frequencies(layout: &Layout, sounds: &[Sound]) -> Vec<f64> {
    let all =
        sounds.iter().flat_map(|sound| &sound.wavenumbers).filter(|&&wavenumber| wavenumber > 1e-9);
    let mut all: Vec<f64> =
        all.map(|wavenumber| wavenumber * layout.case.scheme.cs2().sqrt()).collect();
    all.sort_by(f64::total_cmp);
    all
}

/// `layout` with its walls. They do not depend on the end of the run.
pub fn with_walls(layout: Layout) -> Result<Layout> {
    let (case, mut distinct) = (&layout.case, Vec::new());
    for stated in case.materials() {
        distinct.extend((!distinct.contains(&&stated.value)).then_some(&stated.value));
    }
    if distinct.is_empty() {
        return Ok(layout);
    }
    let all = frequencies(&layout, &sounds(case)?);
    let usual = USUAL.map(|cells| TAU / cells * case.scheme.cs2().sqrt());
    let band = all.first().zip(all.last()).map_or(usual, |(&low, &high)| [low, high]);
    let timing = Timing { dt: layout.dt, theta: &|omega| layout.theta(omega) };
    let fluid = Fluid { sound_speed: case.sound_speed, density: case.density };
    let walls = distinct
        .into_par_iter()
        .map(|material| Fitted::new(material.clone(), fluid, &timing, band))
        .collect();
    Ok(Layout { walls, ..layout })
}

/// Call it after the survey of the sources and the initial fields.
pub fn survey(layout: &Layout, findings: &mut Findings) -> Result<()> {
    let stated =
        |wall: &Fitted| layout.case.materials().find(|stated| stated.value == wall.material);
    for (number, (wall, stated)) in
        layout.walls.iter().filter_map(|wall| Some((wall, stated(wall)?))).enumerate()
    {
        let note = judge(layout, wall, &stated.place, findings)?;
        let name = layout.case.key_of(&wall.material);
        findings.notes.extend((number < LISTED).then(|| ("wall", format!("{name}: {note}"))));
    }
    near_sources(layout, findings);
    slanted_sheets(layout, findings);
    in_a_flow(layout, findings)
}

/// Refuses a `wall` that is active, warns if it is fitted poorly, and returns its line of the plan.
fn judge(layout: &Layout, wall: &Fitted, place: &str, findings: &mut Findings) -> Result<String> {
    let timing = Timing { dt: layout.dt, theta: &|omega| layout.theta(omega) };
    let name = |omega: f64| significant(omega / TAU / layout.dt, 3);
    let heard = frequencies(layout, &findings.sounds);
    let judged = if heard.is_empty() { &wall.frequencies } else { &heard };
    let [low, high] = [judged[0], judged[judged.len() - 1]];
    let band: Vec<f64> = wall
        .frequencies
        .iter()
        .chain(&heard)
        .copied()
        .filter(|omega| (low..=high).contains(omega))
        .collect();
    let is_active = |&omega: &f64| matches!(wall.compare(&timing, omega).0, Wanted::Admittance(y) if y.re < -1e-9);
    let summary = wall.material.summary();
    if let Some(middle) = heard.get(heard.len() / 2).copied().filter(is_active) {
        reject!(
            "{place}: {summary} is active at the frequency {}, where it would give out energy; use the model \"jca\", which never is",
            name(middle)
        );
    }
    let errors = band.iter().map(|&omega| (wall.compare(&timing, omega).2, omega));
    let (error, at) = errors.max_by(|a, b| a.0.total_cmp(&b.0)).unwrap_or_default();
    let known = wall.material.range().map(|ends| ends.map(|frequency| TAU * frequency * layout.dt));
    if let Some([first, last]) =
        known.filter(|[first, last]| low < first / 1.2 || high > last * 1.2)
    {
        findings.warn(place, format!(
            "the table reaches from {} to {}, but the sound from {} to {}, and beyond the table the wall is a guess; extend it, or narrow the sound",
            name(first), name(last), name(low), name(high)
        ));
    } else if error > POOR {
        findings.warn(place, format!(
            "passive branches miss this wall by {:.0}% at the frequency {}; see the fit with --picture, and smooth the data, check that time goes as exp(+iωt), or narrow the sound",
            100.0 * error, name(at)
        ));
    }
    let count = wall.branches.len();
    let mut note = format!(
        "{summary}; {count} branch{} within {}% from {} to {}",
        if count == 1 { " is" } else { "es are" },
        significant((100.0 * error).max(0.01), 2),
        name(low),
        name(high)
    );
    if let Some(highest) = band.iter().copied().filter(is_active).reduce(f64::max) {
        note += &format!("; the model is active up to {}, and the wall is not", name(highest));
    }
    if matches!(&wall.material, Material::Absorption(bands) if bands.iter().any(|band| band.1 > HIGHEST))
    {
        note += &format!("; no wall that reacts locally absorbs more than {HIGHEST}");
    }
    Ok(note)
}

/// The size of the admittance of `material` in the middle of the band that is `heard`, and the wavenumber there.
fn typical(layout: &Layout, material: &Material, heard: &[f64]) -> Option<[f64; 2]> {
    let omega = *heard.get(heard.len() / 2)?;
    let timing = Timing { dt: layout.dt, theta: &|omega| layout.theta(omega) };
    let admittance = layout.wall(material)?.compare(&timing, omega).1.norm_sqr().sqrt();
    Some([admittance, omega / layout.case.scheme.cs2().sqrt()])
}

/// The steps of a sheet at a slant take in sound unevenly, which sends out short waves.
fn slanted_sheets(layout: &Layout, findings: &mut Findings) -> Option<()> {
    let (bodies, heard) = (layout.case.bodies.as_ref()?, frequencies(layout, &findings.sounds));
    let absorbs = |stated: &Stated<Material>| {
        typical(layout, &stated.value, &heard).is_some_and(|[admittance, _]| admittance > ABSORBING)
    };
    let absorbs: Vec<bool> =
        [false].into_iter().chain(bodies.materials.iter().map(absorbs)).collect();
    let mut sheets = bodies.parts.as_ref()?.sheets();
    let piece = sheets
        .find(|piece| absorbs[usize::from(piece.material)] && piece.normal.amax() < 0.9999)?;
    findings.warnings.push(format!(
        "a sheet near {} absorbs much and is at a slant to the grid, so the sound near it may be 10 to 25% wrong; turn the grid to it, or make it {THINNEST} cells thick",
        layout.case.grid.name_of(piece.centre.into())
    ));
    Some(())
}

/// A point is spread over some cells with its image in a rigid wall, which is not quite right for one that gives way.
fn near_sources(layout: &Layout, findings: &mut Findings) {
    let (case, heard) = (&layout.case, frequencies(layout, &findings.sounds));
    let error = |(stated, distance): (&Stated<Material>, f64)| {
        let [admittance, wavenumber] = typical(layout, &stated.value, &heard).unwrap_or_default();
        NEAR[0] * admittance * wavenumber * (-distance / NEAR[1]).exp()
    };
    let is_near = |position: &[f64; 3]| {
        let place = case.grid.place(*position);
        let of_faces = case.lined_faces().map(|(axis, end, stated)| {
            (stated, (place[axis] + 0.5 - (end * case.grid.cells[axis]) as f64).abs())
        });
        let mirrors = points::mirrors(case, *position);
        let of_bodies = case.bodies.iter().flat_map(|bodies| {
            mirrors
                .materials()
                .map(|(number, distance)| (&bodies.materials[usize::from(number) - 1], distance))
        });
        of_faces.chain(of_bodies).any(|wall| error(wall) > WRONG)
    };
    let positions =
        case.sources.iter().filter(|_| !layout.walls.is_empty()).filter_map(|source| match source
            .spread
        {
            Spread::Point(position) => Some(position),
            _ => None,
        });
    if let Some(position) = positions.into_iter().find(is_near) {
        findings.warnings.push(format!(
            "the source at {} is at a wall that absorbs much, where its strength will be wrong by 3% or more; move it 4 cells away, or refine the grid",
            case.grid.name_of(case.grid.place(position))
        ));
    }
}

/// Says which condition the walls get in a flow.
fn in_a_flow(layout: &Layout, findings: &mut Findings) -> Result<()> {
    let case = &layout.case;
    if layout.walls.is_empty() || !case.has_flow() {
        return Ok(());
    }
    // Pairs of cells, half a cell and a cell and a half from a wall. A cell in a body has the medium of its surface.
    let mut pairs = Vec::new();
    for (axis, end, _) in case.lined_faces() {
        let last = case.grid.cells[axis] - 1;
        pairs.extend([1, 4, 7].map(|eighths| {
            [0, last.min(1)].map(|depth| {
                let mut cell = case.grid.cells.map(|cells| (cells * eighths / 8) as isize);
                cell[axis] = [depth, last - depth][end] as isize;
                cell
            })
        }));
    }
    let surface =
        case.bodies.iter().flat_map(|bodies| &bodies.walls[0]).flat_map(|body| body.surface());
    let lined: Vec<_> = surface.filter(|piece| piece.material > 0).collect();
    pairs.extend(few(&lined).map(|piece| {
        [(piece.centre - piece.normal * 0.9).map(|at| at.round() as isize).into(); 2]
    }));
    let media = case.look_up(pairs.as_flattened())?;
    let slip = media
        .chunks(2)
        .map(|pair| (1.5 * pair[0].mach() - 0.5 * pair[1].mach()).abs())
        .fold(0.0, f64::max);
    let condition = "in the flow, the velocity into a wall is its pressure over its impedance";
    if slip > SLIPPING {
        findings
            .notes
            .push(("wall", format!("{condition}, which is not Ingard and Myers' condition")));
        findings.warnings.push(format!(
            "the flow slips along a wall with an impedance at Mach {}, and the wall does not get Ingard and Myers' condition, so what it absorbs will be wrong; let the flow fall to zero over six cells or more before it",
            significant(slip, 2)
        ));
    } else {
        findings
            .notes
            .push(("wall", format!("{condition}, which is right since the flow stops there")));
    }
    Ok(())
}
