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
use stablb_input::text::choose;
use stablb_number::{shortest_within, significant};
use stablb_stepper::face::{Face, Faces};

use super::all::{Bodies, POROUS_LIMITS, WALL_LIMITS};
use super::flow::Flow;
use super::narrow::{narrow_gap, thin_part};
use super::shape::{PLACING, SHAPES, Shape, shape};
use crate::grid::{AXES, Grid, face_name};
use crate::limits::BODIES;
use crate::medium::read::Functions;
use crate::values::{flag, positive, tables};

/// A duct that meets an open face at this slope gets a warning.
const SLANT: f64 = 0.05;

#[derive(Clone, Copy, PartialEq)]
enum Kind {
    Rigid,
    Soft,
    /// With its flow resistivity.
    Porous(f64),
}

struct Body<'a> {
    table: &'a Entry,
    kind: Kind,
    chords: Chords,
    is_array: bool,
}

fn kind(table: &Entry) -> Result<(&'static str, Kind)> {
    let kinds = [("rigid", Kind::Rigid), ("soft", Kind::Soft), ("porous", Kind::Porous(0.0))]
        .map(|named| (named.0, named));
    let (name, kind) = table.get("kind").map_or(Ok(kinds[0].1), |entry| {
        entry.blame(choose("kind of body", entry.text()?, &kinds))
    })?;
    match (kind, table.get("resistivity")) {
        (Kind::Porous(_), _) => Ok((
            name,
            Kind::Porous(positive(table.require("resistivity", "resistivity = 10000")?)?),
        )),
        (_, Some(entry)) => mistake!(
            entry,
            "only a porous body has a resistivity; add kind = \"porous\", or remove it"
        ),
        _ => Ok((name, kind)),
    }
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
    format!(
        "{}{}{} {} in the grid",
        shape.mesh.as_ref().map_or(String::new(), |(count, _)| format!("{count} triangles, ")),
        bounds.into_iter().zip(AXES).map(along).collect::<String>(),
        ["length", "area", "volume"][grid.dimension - 1],
        significant(shape.chords.volume(0) * grid.spacing.powi(grid.dimension as i32), 4)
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
    let mut reading_bytes = 0.0;
    for (table, number) in tables(file, "body", BODIES)?.iter().zip(1..) {
        table.allow(&[&SHAPES[..], &PLACING, &["kind", "resistivity", "invert"]].concat())?;
        // Cutting up a shape takes long on a grid that could never run.
        check_memory(grid.count() as f64 / 64.0).map_err(|error| table.error(error))?;
        let ((name, kind), is_inverted) =
            (kind(table)?, table.get("invert").map_or(Ok(false), flag)?);
        let shape = shape(table, grid, grid.lines(faces), folder, team)?;
        reading_bytes = shape.reading_bytes.max(reading_bytes);
        let extent = extent(&shape, grid);
        notes.push(format!(
            "{number}: {name}{}, {extent}",
            if is_inverted { " outside" } else { "" }
        ));
        let mut chords = if is_inverted { shape.chords.inverted() } else { shape.chords };
        if !matches!(kind, Kind::Porous(_)) && chords.volume(0) > grid.count() as f64 - 0.5 {
            mistake!(
                table,
                "the body leaves no fluid ({extent}); check its units and its sign, or give `scale` or `invert`"
            );
        }
        if chords.volume(0) == 0.0 {
            let slice = if shape.mesh.is_some() && grid.dimension < 3 {
                ", which is the slice at z = 0"
            } else {
                ""
            };
            warnings.push(format!("{}: the body misses the grid{slice}, or is thinner than a cell, and has no effect ({extent}); check its place and its units", table.place()));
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
        all.push(Body { table, kind, chords, is_array: shape.is_array });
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
    let walls = [Kind::Rigid, Kind::Soft].map(|wanted| {
        let chords = union(&|kind| kind == wanted)?;
        narrow.extend(thin_part(&chords, wanted == Kind::Soft, grid, faces));
        Some(Distance::new(chords, WALL_LIMITS, margins, keeps_slope(wanted)))
    });
    if let Some(slope) = walls.iter().flatten().map(Distance::slant).find(|&slope| slope > SLANT) {
        narrow.push(format!(
            "a duct meets an open face at a slant of {:.0}°, where it will send back several percent of its long waves; let it meet the face squarely",
            slope.atan().to_degrees()
        ));
    }
    warnings.extend(
        narrow.iter().map(|text| format!("{}: {text}", file.get("body").unwrap_or(file).place())),
    );
    let mut bodies = Bodies { walls, porous, has_fluid_at, notes, warnings, reading_bytes };
    let flow = Flow::new(medium, grid, team)?;
    for body in all.iter().filter(|body| !matches!(body.kind, Kind::Porous(_))) {
        bodies.warnings.extend(flow.check(body.table, &body.chords, &bodies)?);
    }
    Ok(Some(bodies))
}
