//! Reads the output of a case.

use stablb_base::error::Result;
use stablb_input::document::Entry;
use stablb_input::mistake;
use stablb_input::text::choose;
use stablb_space::grid::{AXES, Grid};
use stablb_space::limits::{SAMPLE_RATE, WAV_SAMPLES};
use stablb_space::stated::Stated;
use stablb_space::values::{flag, inside, positive};

use crate::field::Field;
use crate::parts::{Format, Output, Slice};
use crate::quantity::{Map, Quantity};
use crate::requests;

/// The threshold of hearing in pascals, to which levels in air refer.
const REFERENCE_PRESSURE: f64 = 20e-6;
const USUAL_RATE: f64 = 48_000.0;

/// The options that the list under a key names.
fn chosen<T: Copy>(list: Option<&Entry>, what: &str, options: &[(&str, T)]) -> Result<Vec<T>> {
    list.map_or(&[][..], Entry::items)
        .iter()
        .map(|item| Ok(item.blame(choose(what, item.text()?, options))?))
        .collect()
}

/// The rate of the WAV files that `formats` asks for.
fn sample_rate(formats: &Entry, given: Option<&Entry>, end: f64) -> Result<u32> {
    let rate = given.map_or(Ok(USUAL_RATE), positive)?;
    if rate.fract() != 0.0 || rate > SAMPLE_RATE || rate * end > WAV_SAMPLES {
        mistake!(
            given.unwrap_or(formats),
            "a WAV file has a whole rate of at most {SAMPLE_RATE:e}, and at most {WAV_SAMPLES:e} samples; give another `sample_rate`"
        );
    }
    Ok(rate as u32)
}

/// The output of a run to the time `end`. Its pictures are of one of the `fields`, or of what else can be `shown`.
pub fn output(
    file: &Entry,
    fields: &[Field],
    shown: &[Quantity],
    grid: &Grid,
    end: f64,
) -> Result<Output> {
    let keys = [
        "every",
        "formats",
        "field",
        "range",
        "slice",
        "sample_rate",
        "maps",
        "maps_from",
        "checkpoint_every",
        "final_checkpoint",
        "reference_pressure",
        "phase_matters",
    ];
    let section = file
        .get("output")
        .map(|section| section.allow(&[&keys[..], &requests::KEYS].concat()))
        .transpose()?;
    let get = |key| section.and_then(|section| section.get(key));
    let number = |key| get(key).map(positive).transpose();
    // WAV files are no frames.
    let names = [
        ("vti", Some(Format::Vti)),
        ("npz", Some(Format::Npz)),
        ("png", Some(Format::Png)),
        ("gif", Some(Format::Gif)),
        ("wav", None),
    ];
    let listed = chosen(get("formats"), "format", &names)?;
    let mut formats: Vec<_> = listed.iter().flatten().copied().collect();
    formats.extend(get("every").filter(|_| get("formats").is_none()).map(|_| Format::Vti));
    let wav = get("formats").filter(|_| listed.contains(&None));
    let mut maps = chosen(get("maps"), "map", &[("rms", Map::Rms), ("peak", Map::Peak)])?;
    maps.sort_by_key(|&map| map as usize);
    maps.dedup();
    for (key, is_used, remedy) in [
        ("sample_rate", wav.is_some(), "add \"wav\" to `formats`"),
        ("maps_from", !maps.is_empty(), "add maps = [\"rms\"]"),
    ] {
        if let Some(entry) = get(key).filter(|_| !is_used) {
            mistake!(entry, "nothing uses this; remove it, or {remedy}");
        }
    }
    let maps_from = get("maps_from").map_or(Ok(0.0), Entry::number)?;
    if let Some(entry) = get("maps_from").filter(|_| !(0.0..=end).contains(&maps_from)) {
        mistake!(entry, "this is outside the run; give a time from 0 to {end}");
    }
    // The animation is made from the pictures, which lets it survive a restart.
    if formats.contains(&Format::Gif) {
        formats.push(Format::Png);
    }
    let quantities: Vec<Quantity> =
        fields.iter().copied().map(Quantity::Field).chain(shown.iter().copied()).collect();
    let quantity = |entry: &Entry| {
        let (text, keys): (_, Vec<_>) = (
            entry.text()?,
            quantities.iter().map(|quantity| quantity.name().to_lowercase()).collect(),
        );
        let options: Vec<_> =
            keys.iter().map(String::as_str).zip(quantities.iter().copied()).collect();
        // A field and a parameter may differ only in their letter case.
        quantities
            .iter()
            .find(|quantity| quantity.name() == text)
            .map_or_else(|| entry.blame(choose("field", text, &options)), |&found| Ok(found))
    };
    Ok(Output {
        every: get("every")
            .map(|entry| positive(entry).map(|value| Stated::at(entry, value)))
            .transpose()?,
        formats,
        field: get("field").map_or(Ok(quantities[0]), quantity)?,
        range: number("range")?,
        slice: get("slice")
            .map_or(Ok(Slice { axis: 2, cell: grid.cells[2] / 2 }), |entry| slice(entry, grid))?,
        sample_rate: wav.map(|list| sample_rate(list, get("sample_rate"), end)).transpose()?,
        maps,
        maps_from,
        checkpoint_every: number("checkpoint_every")?,
        final_checkpoint: get("final_checkpoint").map_or(Ok(true), flag)?,
        phase_matters: get("phase_matters").map_or(Ok(true), flag)?,
        reference_pressure: number("reference_pressure")?
            .unwrap_or(if fields[0] == Field::Pressure { REFERENCE_PRESSURE } else { 1.0 }),
    })
}

fn slice(table: &Entry, grid: &Grid) -> Result<Slice> {
    let has_one_key = table.entries().is_ok_and(|all| all.len() == 1);
    let given = (0..3).find_map(|axis| Some((axis, table.get(AXES[axis])?)));
    let Some((axis, entry)) = given.filter(|_| has_one_key && grid.dimension == 3) else {
        mistake!(
            table,
            "a slice is one plane of a three-dimensional grid; write it like slice = {{ y = 0.5 }}"
        );
    };
    let cell = inside(entry, grid, axis, entry.number()?)? as usize;
    Ok(Slice { axis, cell: cell.min(grid.cells[axis] - 1) })
}
