//! Reads a case file: the medium, the grid, the scheme and the boundaries.

use std::path::Path;

use stablb_codegen::{Precision, Request, Scheme, Weights};
use stablb_input::document::Entry;
use stablb_input::text::choose;
use stablb_input::velocities;
use stablb_lattice::Lattice;
use stablb_number::{tidy, tuple};

use super::boundaries::sides;
use super::definition::Case;
use super::grid::{AXES, Grid};
use super::identity::Identity;
use super::parts::Stated;
use super::sections;
use super::sources::sources;
use super::values::{mistake, positive, vector};
use crate::error::Result;
use crate::limits::check_cells;

const FORMAT: u32 = 1;
const SECTIONS: [&str; 10] = [
    "format", "medium", "grid", "time", "scheme", "initial", "boundary", "source", "probe",
    "output",
];

impl Case {
    /// Reads a case file. Paths in it are relative to its folder.
    pub fn load(path: impl AsRef<Path>) -> Result<Self> {
        let path = path.as_ref();
        let mut case = case(&Entry::read(path)?, path.parent().unwrap_or(Path::new("")), None)?;
        case.inputs.push(path.into());
        Ok(case)
    }

    /// Reads the text of a case file. Paths in it are relative to the working directory.
    pub fn parse(text: &str) -> Result<Self> {
        case(&Entry::parse(text, "case")?, Path::new(""), None)
    }
}

/// The case in `file`. If a program has `given` the scheme, it stands in for the operator file.
pub fn case(file: &Entry, folder: &Path, given: Option<Scheme>) -> Result<Case> {
    file.check_format(FORMAT)?;
    file.allow(&SECTIONS)?;
    let grid = grid(file.require("grid", "[grid]")?)?;
    let medium =
        file.require("medium", "[medium]")?.allow(&["sound_speed", "density", "flow", "mach"])?;
    let sound_speed = positive(medium.require("sound_speed", "sound_speed = 343.0")?)?;
    let density = positive(medium.require("density", "density = 1.2")?)?;
    let mach = match (medium.get("flow"), medium.get("mach")) {
        (Some(_), Some(mach)) => {
            mistake!(mach, "the flow is given twice; keep either `flow` or `mach`")
        }
        (Some(flow), None) => {
            vector(flow, grid.dimension)?.map(|component| component / sound_speed)
        }
        (None, Some(mach)) => vector(mach, grid.dimension)?,
        (None, None) => [0.0; 3],
    };
    let end = file.require("time", "[time]")?.allow(&["end"])?.require("end", "end = 0.01")?;
    if end.number()? < 0.0 {
        mistake!(end, "a run starts at time 0; give an end that is not negative");
    }
    let section = file.get("scheme");
    let kinds = [("plain", false), ("corrected", true)];
    let dispersion = section.and_then(|section| section.get("dispersion"));
    let is_corrected = dispersion
        .map_or(Ok(false), |entry| entry.blame(choose("dispersion", entry.text()?, &kinds)))?;
    let scheme = scheme(
        section,
        medium.get("flow").or(medium.get("mach")).unwrap_or(medium),
        &mach[..grid.dimension],
        is_corrected,
        folder,
        given,
    )?;
    let precision = section.and_then(|section| section.get("precision"));
    let precision: Precision = precision
        .map_or(Ok(Precision::F64), |entry| entry.blame(entry.text()?.parse::<Precision>()))?;
    let initial = sections::initial(file, &grid, folder)?;
    let sides = sides(file.get("boundary"), &grid, &scheme)?;
    let sources = sources(file, &grid, &sides, folder)?;
    let output = sections::output(file, &grid, end.number()?)?;
    let (identity, inputs) = Identity::new(file, folder)?;
    Ok(Case {
        sound_speed,
        density,
        grid,
        end: Stated { value: end.number()?, place: end.place() },
        sides,
        probes: sections::probes(file, &grid, output.sample_rate.is_some())?,
        output,
        identity,
        inputs,
        scheme,
        precision,
        is_corrected,
        initial,
        sources,
    })
}

pub fn grid(section: &Entry) -> Result<Grid> {
    section.allow(&["origin", "size", "cells"])?;
    let size = section.require("size", "size = [2.0, 1.0]")?;
    let counts = section.require("cells", "cells = [400, 200]")?;
    let dimension = counts.items().len();
    if !(1..=3).contains(&dimension) {
        mistake!(counts, "give one to three numbers, one for each axis");
    }
    let lengths = vector(size, dimension)?;
    let numbers = vector(counts, dimension)?;
    size.items().iter().try_for_each(|item| positive(item).map(drop))?;
    if numbers.iter().any(|count| count.fract() != 0.0) {
        mistake!(counts, "give whole numbers");
    }
    let cells =
        std::array::from_fn(|axis| if axis < dimension { numbers[axis] as usize } else { 1 });
    check_cells(cells).map_err(|error| counts.error(error))?;
    let spacing = lengths[0] / numbers[0];
    if let Some(axis) =
        (1..dimension).find(|&axis| (lengths[axis] / numbers[axis] / spacing - 1.0).abs() > 1e-9)
    {
        let name = AXES[axis];
        let nearest = (lengths[axis] / spacing).round().max(1.0);
        mistake!(
            counts,
            "cells must be cubic, but they measure {} along x and {} along {name}; along {name}, use {nearest} cells and the size {}",
            tidy(spacing),
            tidy(lengths[axis] / numbers[axis]),
            tidy(nearest * spacing)
        );
    }
    let origin = section.get("origin").map_or(Ok([0.0; 3]), |entry| vector(entry, dimension))?;
    Ok(Grid { dimension, origin, spacing, cells })
}

fn scheme(
    section: Option<&Entry>,
    flow: &Entry,
    mach: &[f64],
    is_corrected: bool,
    folder: &Path,
    given: Option<Scheme>,
) -> Result<Scheme> {
    let mut request = Request::from_mach(mach);
    if is_corrected {
        request = request.with_weights(Weights::Corrected);
    }
    let Some(section) = section else { return Ok(flow.blame(request.derive())?) };
    section.allow(&["lattice", "weights", "cs2", "tau", "precision", "dispersion", "operator"])?;
    if let Some(entry) = section.get("operator") {
        if let Some(other) = section
            .entries()?
            .iter()
            .find(|other| !["operator", "precision", "dispersion"].contains(&other.key()))
        {
            mistake!(other, "the operator file settles this; remove either this key or `operator`");
        }
        let scheme = match given {
            Some(scheme) => scheme,
            None => entry.blame(Scheme::load(folder.join(entry.text()?)))?,
        };
        return fitting_scheme(scheme, entry, mach);
    }
    for entry in section.entries()? {
        let text = entry.text()?;
        request = match entry.key() {
            "lattice" if text.eq_ignore_ascii_case("auto") || Lattice::builtin(text).is_some() => {
                request.lattice(text)
            }
            "lattice" => entry
                .blame(velocities::find(text, folder))
                .map(|_| request.lattice(folder.join(text).to_string_lossy()))?,
            "weights" => request.weights(entry.blame(text.parse::<Weights>())?.to_string()),
            "cs2" => positive(entry).map(|_| request.cs2(text))?,
            "tau" if entry.number()? < 0.5 => {
                mistake!(entry, "below 1/2 the energy grows; use tau >= 0.5")
            }
            "tau" => request.tau(text),
            _ => request,
        };
    }
    Ok(section.blame(request.derive())?)
}

fn fitting_scheme(scheme: Scheme, entry: &Entry, mach: &[f64]) -> Result<Scheme> {
    if !scheme.collision().is_euler {
        mistake!(
            entry,
            "cases solve the isothermal Euler equations; give an operator that was made without --model"
        );
    }
    let own: Vec<f64> =
        scheme.u0().iter().map(|component| component / scheme.cs2().sqrt()).collect();
    if own.len() != mach.len() || own.iter().zip(mach).any(|(a, b)| (a - b).abs() > 1e-9) {
        mistake!(
            entry,
            "the operator is for Mach {} but the medium flows at Mach {}; make them agree, or remove this key",
            tuple(&own),
            tuple(mach)
        );
    }
    Ok(scheme)
}
