//! Reads the bodies of a case, and says what the grid will get wrong of them.

use std::path::Path;

use stablb_base::error::Result;
use stablb_base::machine::check_memory;
use stablb_base::team::Team;
use stablb_geometry::chords::Chords;
use stablb_geometry::distance::Distance;
use stablb_geometry::margins::Margins;
use stablb_input::document::Entry;
use stablb_input::mistake;
use stablb_number::{shortest_within, significant};
use stablb_stepper::face::{Face, Faces};

use super::all::{Bodies, POROUS_LIMITS, WALL_LIMITS};
use super::flow::Flow;
use super::kind::{self, Kind, Substance, substance};
use super::narrow::{narrow_gap, thin_soft_part};
use super::rigid::{Parts, THINNEST};
use super::shape::{PLACING, SHAPES, Shape, shape};
use crate::grid::{AXES, Grid, face_name};
use crate::limits::BODIES;
use crate::medium::read::Functions;
use crate::values::{flag, tables};

/// A duct that meets an open face at this slope gets a warning.
const SLANT: f64 = 0.05;

struct Body<'a> {
    table: &'a Entry,
    kind: Kind,
    chords: Chords,
    is_array: bool,
}

/// The bounds and the volume of `shape`, in words.
fn extent(shape: &Shape, grid: &Grid) -> String {
    let in_grid = || {
        Some(
            shape
                .chords
                .bounds()?
                .iter()
                .enumerate()
                .map(|(axis, ends)| ends.map(|end| grid.coordinate(axis, end)))
                .collect(),
        )
    };
    let bounds: Vec<[f64; 2]> =
        shape.mesh.as_ref().map(|(_, bounds)| bounds.clone()).or_else(in_grid).unwrap_or_default();
    let along = |([low, high], axis): ([f64; 2], &str)| {
        let [low, high] = [low, high].map(|end| shortest_within(end, 2e-3 * (high - low)));
        format!("{axis} from {low} to {high}, ")
    };
    let (axes, size) = match shape.is_sheet {
        true => (grid.dimension - 1, 0.5 * shape.chords.area()),
        false => (grid.dimension, shape.chords.volume(0)),
    };
    format!(
        "{}{}{} {} in the grid",
        shape.mesh.as_ref().map_or(String::new(), |(count, _)| format!("{count} triangles, ")),
        bounds.into_iter().zip(AXES).map(along).collect::<String>(),
        ["count", "length", "area", "volume"][axes],
        significant(size * grid.spacing.powi(axes as i32), 4)
    )
}

/// The bodies in `file`, if it has any. Through the faces that are `stretched`, they keep their slope.
pub fn bodies(
    file: &Entry,
    grid: &Grid,
    (faces, stretched): (&Faces, [[bool; 2]; 3]),
    medium: &Functions,
    folder: &Path,
    team: &Team,
) -> Result<Option<Bodies>> {
    let (mut all, mut notes, mut warnings) = (Vec::new(), Vec::new(), Vec::new());
    let (mut reading_bytes, mut materials) = (0.0, Vec::new());
    for (table, number) in tables(file, "body", BODIES)?.iter().zip(1..) {
        table.allow(&[&SHAPES[..], &PLACING, &kind::KEYS, &["invert", "thin"]].concat())?;
        // Cutting up a shape takes long on a grid that could never run.
        check_memory(grid.count() as f64 / 64.0).map_err(|error| table.error(error))?;
        let Substance { name, kind, material, groups } = substance(table, folder, &mut materials)?;
        let is_inverted = table.get("invert").map_or(Ok(false), flag)?;
        let shape = shape(table, &groups, (grid, grid.lines(faces)), folder, team)?;
        if shape.is_sheet && (is_inverted || kind != Kind::Rigid) {
            mistake!(
                table,
                "a sheet has no inside, so it cannot be soft, porous or inverted; give it a thickness, or make it rigid or \"impedance\""
            );
        }
        reading_bytes = shape.reading_bytes.max(reading_bytes);
        let extent = extent(&shape, grid);
        notes.push(format!(
            "{number}: {name}{}, {extent}",
            if is_inverted {
                " outside"
            } else if shape.is_sheet {
                " sheet"
            } else {
                ""
            }
        ));
        let mut chords = if is_inverted { shape.chords.inverted() } else { shape.chords };
        if !matches!(kind, Kind::Porous(_)) && chords.volume(0) > grid.count() as f64 - 0.5 {
            mistake!(
                table,
                "the body leaves no fluid ({extent}); check its units and its sign, or give `scale` or `invert`"
            );
        }
        if chords.along.iter().all(Vec::is_empty) {
            let slice = if shape.mesh.is_some() && grid.dimension < 3 {
                ", which is the slice at z = 0"
            } else {
                ""
            };
            warnings.push(format!("{}: the body misses the grid{slice}, or lies between its lines, and has no effect ({extent}); check its place and its units", table.place()));
        }
        if let Some(axis) = chords.close_at_periodic_faces() {
            warnings.push(format!("{}: a periodic face of {} cuts the body, which does not come back in at the other; add its image there, or give the faces a boundary", table.place(), AXES[axis]));
        }
        let mut open = (0..grid.dimension)
            .flat_map(|axis| [(axis, 0), (axis, 1)])
            .filter(|&(axis, side)| faces[axis][side] == Face::Open);
        if let Some((axis, side)) = open.find(|&(axis, side)| chords.grazes(axis, side)) {
            warnings.push(format!("{}: the body reaches no more than half a cell in from the face {}, so the grid misses it there; enlarge the grid", table.place(), face_name(axis, side)));
        }
        all.push(Body { table, kind, chords: chords.made_of(material), is_array: shape.is_array });
    }
    let union = |is_wanted: &dyn Fn(Kind) -> bool| {
        Chords::union(
            &all.iter()
                .filter(|body| is_wanted(body.kind))
                .map(|body| &body.chords)
                .collect::<Vec<_>>(),
        )
    };
    let Some(first) = all.first() else { return Ok(None) };
    let (mut narrow, mut has_fluid_at) = (Vec::new(), [[true; 2]; 3]);
    if let Some(walls) = union(&|kind| !matches!(kind, Kind::Porous(_))) {
        if walls.volume(0) > grid.count() as f64 - 0.5 {
            mistake!(
                first.table,
                "together the bodies leave no fluid; for rooms that join, invert one body whose distance is the min of theirs"
            );
        }
        let fluid = walls.inverted();
        narrow.extend(narrow_gap(&fluid, grid, faces));
        has_fluid_at = fluid.along.map(|chords| {
            [0, 1].map(|side| chords.iter().any(|chord| chord.ends[side].at.is_infinite()))
        });
    }
    // The normals of an array are too rough to go by.
    let is_rough = |kind: Kind| all.iter().any(|body| body.kind == kind && body.is_array);
    let keeps_slope = |kind: Kind| if is_rough(kind) { Default::default() } else { stretched };
    if stretched != <[[bool; 2]; 3]>::default() && all.iter().any(|body| body.is_array) {
        notes.push(
            "a shape that is an array runs straight on from an open face, whatever its slope there"
                .into(),
        );
    }
    let mut porous: Vec<(f64, Distance)> = Vec::new();
    for body in &all {
        if let Kind::Porous(resistivity) = body.kind
            && porous.iter().all(|(known, _)| *known != resistivity)
        {
            porous.extend(union(&|kind| kind == body.kind).map(|chords| {
                (
                    resistivity,
                    Distance::new(
                        chords,
                        POROUS_LIMITS,
                        Margins::default(),
                        keeps_slope(body.kind),
                    ),
                )
            }));
        }
    }
    // A wall near an open face needs the rest of its band in the layer.
    let margins = faces.map(|pair| {
        pair.map(|face| if face == Face::Open { (-WALL_LIMITS[0]).ceil() as usize } else { 0 })
    });
    let [rigid, soft] = [Kind::Rigid, Kind::Soft].map(|wanted| union(&|kind| kind == wanted));
    let parts = rigid.as_ref().map(|chords| Parts::new(chords, faces));
    if let Some(disc) = parts.iter().flat_map(Parts::sheets).next() {
        notes.push(format!(
            "what is under {THINNEST} cells thick, as near {}, is a sheet: it is airtight, and follows the sides of the cells",
            grid.name_of(disc.centre.into())
        ));
    }
    narrow.extend(soft.as_ref().and_then(|chords| thin_soft_part(chords, grid, faces)));
    let mut slopes = [Kind::Rigid, Kind::Soft].map(keeps_slope);
    for (axis, side) in (0..3).flat_map(|axis| [(axis, 0), (axis, 1)]) {
        slopes[0][axis][side] &=
            !parts.as_ref().is_some_and(|parts| parts.has_a_sheet_at(axis, side));
    }
    let walls = [(rigid, slopes[0]), (soft, slopes[1])]
        .map(|(chords, slopes)| Some(Distance::new(chords?, WALL_LIMITS, margins, slopes)));
    if let Some(slope) = walls.iter().flatten().map(Distance::slant).find(|&slope| slope > SLANT) {
        narrow.push(format!(
            "a duct meets an open face at a slant of {:.0}°, where it will send back several percent of its long waves; let it meet the face squarely",
            slope.atan().to_degrees()
        ));
    }
    warnings.extend(
        narrow.iter().map(|text| format!("{}: {text}", file.get("body").unwrap_or(file).place())),
    );
    let mut bodies =
        Bodies { walls, parts, materials, porous, has_fluid_at, notes, warnings, reading_bytes };
    let flow = Flow::new(medium, grid, team)?;
    for body in all.iter().filter(|body| !matches!(body.kind, Kind::Porous(_))) {
        bodies.warnings.extend(flow.check(body.table, &body.chords, &bodies)?);
    }
    Ok(Some(bodies))
}
