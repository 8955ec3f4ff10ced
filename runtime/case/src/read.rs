//! Reads a case file: its grid here, and each other section in a file of its own.

use std::path::Path;

use stablb_base::error::Result;
use stablb_base::ranks::require_alike;
use stablb_base::team::Team;
use stablb_codegen::{Precision, Scheme};
use stablb_input::document::Entry;
use stablb_input::mistake;
use stablb_input::text::choose;
use stablb_number::tidy;
use stablb_sections::initial::initial;
use stablb_sections::output::output;
use stablb_sections::probes;
use stablb_sections::sources::sources;
use stablb_space::grid::{AXES, Grid};
use stablb_space::limits::check_cells;
use stablb_space::values::{positive, vector};

use crate::boundary::read::Boundaries;
use crate::definition::Case;
use crate::equations::stated::{Context, Equations};
use crate::equations::{model, sound};
use crate::identity::Identity;
use crate::parts::Spread;
use crate::quantity::Quantity;
use crate::requests::Requests;
use crate::scheme::Asked;
use crate::time::Time;

const FORMAT: u32 = 1;
/// The sides of a cell may differ by this share, as sizes in single precision do.
const CUBIC: f64 = 3e-7;
const SECTIONS: [&str; 12] = [
    "format", "medium", "model", "grid", "time", "scheme", "initial", "boundary", "body", "source",
    "probe", "output",
];

/// The case in `file`. If a program has `given` the scheme, it stands in for the operator file.
/// Each rank of the `team` gets a part of its medium and its bodies.
pub fn case(file: &Entry, folder: &Path, given: Option<Scheme>, team: &Team) -> Result<Case> {
    require_alike(&team.share(Identity::of_text(file)?.settings())?)?;
    file.check_format(FORMAT)?;
    file.allow(&SECTIONS)?;
    let grid = grid(file.require("grid", "[grid]")?)?;
    let Time { end, step } = Time::read(file, &grid)?;
    let section = file.get("scheme");
    let kinds = [("plain", false), ("corrected", true)];
    let dispersion = section.and_then(|section| section.get("dispersion"));
    let is_corrected = dispersion
        .map_or(Ok(false), |entry| entry.blame(choose("dispersion", entry.text()?, &kinds)))?;
    let boundaries = Boundaries::read(file.get("boundary"), &grid, folder)?;
    let asked = Asked {
        section,
        is_corrected,
        open_face: boundaries.first_stretched(),
        step: step.as_ref(),
    };
    let read = if file.get("model").is_some() { model::read } else { sound::read };
    let Equations {
        fields,
        signals,
        mut shown,
        model,
        sound_speed,
        density,
        medium,
        bodies,
        scheme,
    } = read(&Context { file, grid, boundaries: &boundaries, asked, folder, team }, given)?;
    let precision = section.and_then(|section| section.get("precision"));
    let precision: Precision = precision
        .map_or(Ok(Precision::F64), |entry| entry.blame(entry.text()?.parse::<Precision>()))?;
    let initial = initial(file, &fields, &shown, &grid, folder)?;
    boundaries.check(&grid, &scheme)?;
    let faces = boundaries.faces;
    let (sources, named) = sources(file, &signals, model.is_none(), (&grid, &faces), folder)?;
    let has_plane_waves =
        sources.iter().any(|source| matches!(source.spread, Spread::PlaneWave(_)));
    shown.extend(has_plane_waves.then_some(Quantity::Scattered));
    let output = output(file, &fields, &shown, &grid, end.value)?;
    let requests = Requests::read(file, &named, &fields, &grid)?;
    let name_files = output.sample_rate.is_some() || has_plane_waves || requests.are_for_probes();
    let (probes, arrays) = probes::read(file, &fields, &grid, name_files, folder)?;
    if let Some(entry) = file
        .get("output")
        .and_then(|output| output.get("formats"))
        .filter(|_| output.sample_rate.is_some() && probes.is_empty())
    {
        mistake!(
            entry,
            "a WAV file holds the signal of one probe; add a [[probe]] with a `position`"
        );
    }
    let (identity, inputs) = Identity::new(file, folder, team)?;
    Ok(Case {
        fields,
        model,
        sound_speed,
        density,
        medium,
        bodies,
        grid,
        end,
        step: scheme.equations().map(|equations| equations.dt).or(step.map(|step| step.dt)),
        sides: boundaries.sides,
        faces,
        probes,
        arrays,
        output,
        requests,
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
        (1..dimension).find(|&axis| (lengths[axis] / numbers[axis] / spacing - 1.0).abs() > CUBIC)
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
