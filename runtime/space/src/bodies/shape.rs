//! Reads the shape of one body, and cuts it into chords.

use std::path::Path;

use nalgebra::{Affine3, Vector3};
use stablb_base::error::Result;
use stablb_base::team::Team;
use stablb_geometry::chords::{Chords, Lines, Material, Point};
use stablb_geometry::implicit::{self, Implicit};
use stablb_geometry::mesh_file;
use stablb_geometry::solids::{Placed, Solid, box_chords, placement};
use stablb_input::document::Entry;
use stablb_input::formula::Formula;
use stablb_input::interval::Interval;
use stablb_input::mistake;
use stablb_signal::read::file_ending;

use super::array::Array;
use super::mesh;
use crate::grid::{AXES, Grid};
use crate::shapes::distribution;
use crate::stated::Distribution;
use crate::values::{flag, positive, vector};

pub const SHAPES: [&str; 6] = ["distance", "mask", "file", "sphere", "box", "cylinder"];
pub const PLACING: [&str; 3] = ["scale", "rotate", "translate"];

pub struct Shape {
    pub chords: Chords,
    /// For a mesh, its triangles and its bounds, whether it lies in the grid or not.
    pub mesh: Option<(usize, Vec<[f64; 2]>)>,
    /// Whether it is known only in the cells of the grid.
    pub is_array: bool,
    /// Whether it is stated to have no thickness.
    pub is_sheet: bool,
    /// The most bytes that reading it took.
    pub reading_bytes: f64,
}

/// An expression in the coordinates of a grid.
struct Expression<'a>(&'a Formula, &'a Grid);

impl Implicit for Expression<'_> {
    fn at(&self, point: Point) -> f64 {
        self.0.at(&self.1.point(point))
    }

    fn bounds(&self, point: Point, axis: usize, reach: f64) -> Interval {
        let mut region = self.1.point(point).map(|at| Interval::around([at]));
        region[axis] = Interval::around(
            [-reach, reach].map(|offset| self.1.coordinate(axis, point[axis] + offset)),
        );
        self.0.bounds(&region)
    }
}

impl From<Chords> for Shape {
    fn from(chords: Chords) -> Self {
        Self { chords, mesh: None, is_array: false, is_sheet: false, reading_bytes: 0.0 }
    }
}

/// The shape that the table `body` states. Those of its `groups` have these materials.
pub fn shape(
    body: &Entry,
    groups: &[(&Entry, Material)],
    (grid, lines): (&Grid, Lines),
    folder: &Path,
    team: &Team,
) -> Result<Shape> {
    let is_thin = body.get("thin").map_or(Ok(false), flag)?;
    let shape = stated(body, (groups, is_thin), (grid, lines), folder, team)?;
    if let Some(entry) = body.get("groups").filter(|_| shape.mesh.is_none()) {
        mistake!(entry, "only a mesh has groups; make a body of each part");
    }
    Ok(match is_thin && !shape.is_sheet {
        true => Shape { chords: shape.chords.skin(), is_sheet: true, ..shape },
        false => shape,
    })
}

fn stated(
    body: &Entry,
    (groups, is_thin): (&[(&Entry, Material)], bool),
    (grid, lines): (&Grid, Lines),
    folder: &Path,
    team: &Team,
) -> Result<Shape> {
    let entry = match SHAPES.iter().filter_map(|key| body.get(key)).collect::<Vec<_>>()[..] {
        [only] => only,
        [] => mistake!(
            body,
            "the body has no shape; add one of {}, as in distance = \"sqrt(x^2 + y^2) - 0.5\"",
            SHAPES.join(", ")
        ),
        [first, second, ..] => mistake!(
            second,
            "the shape is given by `{}` already; keep one, or make two bodies",
            first.key()
        ),
    };
    let ending = if entry.key() == "file" { file_ending(entry.text()?) } else { None };
    let of = |function: &dyn Implicit| match implicit::chords(function, lines) {
        Ok(chords) => Ok(Shape::from(chords)),
        Err(place) => mistake!(
            entry,
            "the expression is no number at {}; keep it within its functions' domains, for instance with max(r, 0)",
            grid.name_of(place)
        ),
    };
    match (entry.key(), ending.as_deref()) {
        ("file", Some(ending @ ("stl" | "obj"))) => {
            let (path, is_obj) = (&folder.join(entry.text()?.trim()), ending == "obj");
            let placing = [placing(body, grid, 3)?, to_cells(grid)];
            let (chords, count, bounds) =
                mesh::File { entry, path, is_obj, is_thin, groups, placing }.read(grid, lines)?;
            let (mesh, reading_bytes) =
                (Some((count, bounds)), mesh_file::reading_bytes(path, count));
            return Ok(Shape { mesh, reading_bytes, is_sheet: is_thin, ..chords.into() });
        }
        ("file", Some("npz" | "npy")) | ("distance" | "mask", _) => {}
        ("file", _) => {
            mistake!(
                entry,
                "this is no .stl, .obj, .npz or .npy file; export the shape as one of those"
            )
        }
        _ => {
            let Some(from_cells) =
                (to_cells(grid) * placing(body, grid, grid.dimension)?).try_inverse()
            else {
                mistake!(body, "the scale is too small to work with; check the units");
            };
            if entry.key() == "box" {
                let corners @ [low, high] = corners(entry, grid.dimension)?;
                let is_sheet = (0..grid.dimension).any(|axis| low[axis] == high[axis]);
                return Ok(Shape { is_sheet, ..box_chords(corners, &from_cells, lines).into() });
            }
            return of(&Placed { solid: solid(entry, grid.dimension)?, from_cells });
        }
    }
    if let Some(extra) = PLACING.iter().find_map(|key| body.get(key)) {
        mistake!(extra, "only a mesh, a sphere, a box or a cylinder can be moved; remove this key");
    }
    let is_array = entry.array().is_some()
        || matches!(file_ending(entry.text()?).as_deref(), Some("npz" | "npy"));
    if is_array {
        let (chords, reading_bytes) = Array::open(entry, grid, folder)?.chords(lines, team)?;
        return Ok(Shape { is_array, reading_bytes, ..chords.into() });
    }
    match distribution(entry, grid, folder)?.value {
        Distribution::Formula(formula) if entry.key() == "distance" => {
            of(&Expression(&formula, grid))
        }
        _ => mistake!(
            entry,
            "a mask is an array; name an .npz file, or give the expression as `distance`"
        ),
    }
}

/// The map from coordinates to cells. An unused axis has its one cell at zero.
fn to_cells(grid: &Grid) -> Affine3<f64> {
    placement([grid.spacing.recip(); 3], [0.0; 3], grid.place([0.0; 3]))
}

/// The scale, rotation and translation of a `body` that has so many `axes` of its own.
fn placing(body: &Entry, grid: &Grid, axes: usize) -> Result<Affine3<f64>> {
    // A mesh may be placed in three dimensions before it is sliced.
    let count = |entry: &Entry| if entry.items().len() == axes { axes } else { grid.dimension };
    let mut scale = [1.0; 3];
    if let Some(entry) = body.get("scale") {
        match entry.items() {
            [only] => scale = [positive(only)?; 3],
            items => {
                vector(entry, count(entry))?;
                scale
                    .iter_mut()
                    .zip(items)
                    .try_for_each(|(factor, item)| positive(item).map(|value| *factor = value))?;
            }
        }
    }
    let degrees = match body.get("rotate").map(|entry| (entry, entry.items())) {
        None => [0.0; 3],
        Some((_, [angle])) if grid.dimension == 2 => [0.0, 0.0, angle.number()?],
        Some((entry, [_, _, _])) if axes == 3 => vector(entry, 3)?,
        Some((entry, _)) => mistake!(
            entry,
            "give degrees: one angle in two dimensions, or else three, about x, y and z in turn"
        ),
    };
    let offset = body.get("translate").map_or(Ok([0.0; 3]), |entry| vector(entry, count(entry)))?;
    Ok(placement(scale, degrees, offset))
}

/// The point under `key` in `table`.
fn point(table: &Entry, key: &str, dimension: usize) -> Result<Vector3<f64>> {
    let example = format!("{key} = {:?}", &[0.5; 3][..dimension]);
    Ok(vector(table.require(key, &example)?, dimension)?.into())
}

/// The lowest corner of a box, and the highest.
fn corners(table: &Entry, dimension: usize) -> Result<[Vector3<f64>; 2]> {
    table.allow(&["min", "max"])?;
    let (low, high) = (point(table, "min", dimension)?, point(table, "max", dimension)?);
    if let Some(axis) = (0..dimension).find(|&axis| low[axis] > high[axis]) {
        mistake!(
            table,
            "`min` is not below `max` along {}; give the lowest corner and the highest",
            AXES[axis]
        );
    }
    if (0..dimension).filter(|&axis| low[axis] == high[axis]).count() > 1 {
        mistake!(
            table,
            "the box has no size along two axes; give it one along all of them, or all but one for a sheet"
        );
    }
    Ok([low, high])
}

fn solid(table: &Entry, dimension: usize) -> Result<Solid> {
    let point = |key: &str| point(table, key, dimension);
    let has_axis = table.key() == "cylinder" && dimension == 3;
    table
        .allow(&["centre", "center", "radius", "axis", "length"][..if has_axis { 5 } else { 3 }])?;
    let centre = point(if table.get("center").is_some() && table.get("centre").is_none() {
        "center"
    } else {
        "centre"
    })?;
    let radius = positive(table.require("radius", "radius = 0.5")?)?;
    if !has_axis {
        return Ok(Solid::Sphere { centre, radius });
    }
    let entry = table.require("axis", "axis = [0, 0, 1]")?;
    let named =
        AXES.iter().position(|name| entry.text().is_ok_and(|text| text.eq_ignore_ascii_case(name)));
    let direction = named.map_or_else(|| point("axis"), |axis| Ok(Vector3::ith(axis, 1.0)))?;
    let Some(axis) = direction.try_normalize(1e-100).filter(|unit| unit.norm() > 0.5) else {
        mistake!(entry, "this has no direction; give one like [0, 0, 1]")
    };
    Ok(Solid::Cylinder {
        centre,
        radius,
        axis,
        length: table.get("length").map_or(Ok(f64::INFINITY), positive)?,
    })
}
