//! Reads the answers that a case asks for: spectra, bands, a far field and a transmission loss.

use stablb_base::error::Result;
use stablb_input::document::Entry;
use stablb_input::mistake;
use stablb_input::text::{choose, suggestion};
use stablb_signal::waveform::Signal;
use stablb_space::grid::Grid;
use stablb_space::limits::{FREQUENCIES, GRID_FREQUENCIES};
use stablb_space::stated::Stated;
use stablb_space::values::{count, direction, flag, inside, numbers, position, positive};

use crate::field::Field;
use crate::parts::Named;

/// Its keys of `[output]`.
pub const KEYS: [&str; 7] = [
    "frequencies",
    "spectra",
    "transfer",
    "bands",
    "reverberation",
    "far_field",
    "transmission_loss",
];

#[derive(Clone, Debug)]
pub struct Requests {
    /// Those of the transform over the grid. There may be none.
    pub frequencies: Stated<Vec<f64>>,
    /// Those of the probes' spectra. If the list is empty, they are left to be chosen.
    pub spectra: Option<Stated<Vec<f64>>>,
    /// The signal that transfer functions refer to, with its gain.
    pub transfer: Option<(Signal, f64)>,
    pub bands: Option<Stated<Bands>>,
    pub far_field: Option<Stated<Directions>>,
    pub duct: Option<Stated<Duct>>,
}

#[derive(Clone, Debug)]
pub struct Bands {
    /// The thirds of an octave in each kind.
    pub widths: Vec<i32>,
    /// A frequency in the first, and one in the last.
    pub ends: [Option<f64>; 2],
    pub has_reverberation: bool,
}

#[derive(Clone, Debug)]
pub enum Directions {
    /// So many round a circle, perhaps in the plane of two given axes.
    Circle(usize, Option<[usize; 2]>),
    Listed(Vec<[f64; 3]>),
}

#[derive(Clone, Debug)]
pub struct Duct {
    /// The inlet and the outlet.
    pub ends: [Stated<DuctEnd>; 2],
    /// If there are none, they are left to be chosen.
    pub frequencies: Vec<f64>,
}

#[derive(Clone, Copy, Debug)]
pub struct DuctEnd {
    /// The axis of the duct there, and the sign of the way that the sound is to go.
    pub axis: usize,
    pub sign: f64,
    /// A point in the section. Unless it `is_a_point`, only its coordinate along the axis counts.
    pub position: [f64; 3],
    pub is_a_point: bool,
}

/// The name of the transform of `field`.
pub fn transform_name(field: Field) -> String {
    format!("{}_hat", field.name())
}

/// A list, or a table with `from`, `to` and `count`.
fn frequencies(entry: &Entry, limit: usize) -> Result<Vec<f64>> {
    let all = if entry.is_table() {
        entry.allow(&["from", "to", "count"])?;
        let (from, to) = (
            entry.require("from", "from = 50")?.number()?,
            entry.require("to", "to = 2000")?.number()?,
        );
        let count = count(entry.require("count", "count = 40")?, limit)?;
        (0..count)
            .map(|number| from + (to - from) * number as f64 / (count - 1).max(1) as f64)
            .collect()
    } else {
        numbers(entry)?
    };
    if !(1..=limit).contains(&all.len())
        || !all.iter().all(|frequency| (1e-50..=1e50).contains(frequency))
    {
        mistake!(entry, "give from 1 to the limit of {limit} frequencies, each above zero");
    }
    Ok(all)
}

/// `entry`, unless it is `false`.
fn wanted(entry: Option<&Entry>) -> Option<&Entry> {
    entry.filter(|entry| flag(entry).unwrap_or(true))
}

fn is_true(entry: &Entry) -> bool {
    flag(entry).unwrap_or(false)
}

impl Requests {
    /// Those in `file`, whose case has these `fields` and `named` sources.
    pub fn read(file: &Entry, named: &[Named], fields: &[Field], grid: &Grid) -> Result<Self> {
        let get = |key| wanted(file.get("output").and_then(|output| output.get(key)));
        let first_of = |keys: &[&'static str]| keys.iter().find_map(|key| get(key));
        if let Some(entry) = first_of(&KEYS[5..]).filter(|_| fields[0] != Field::Pressure) {
            mistake!(
                entry,
                "this takes the waves to be sound; for a [model], use `frequencies`, or probes with `spectra`"
            );
        }
        let has_probes = file.get("probe").is_some_and(|probes| !probes.items().is_empty());
        if let Some(entry) =
            first_of(&["spectra", "bands", "reverberation"]).filter(|_| !has_probes)
        {
            mistake!(entry, "this is worked out for probes; add a [[probe]]");
        }
        if let Some(entry) = get("transfer").filter(|_| !has_probes && get("far_field").is_none()) {
            mistake!(entry, "a transfer function goes to a probe or to the far field; add one");
        }
        let is_taken =
            |field: &Field| ["frequencies", &transform_name(fields[0])].contains(&field.name());
        if let Some((entry, field)) = get("frequencies").zip(fields.iter().copied().find(is_taken))
        {
            mistake!(
                entry,
                "the result would have two arrays called {}; rename that field",
                field.name()
            );
        }
        let stated = |entry: &Entry, value| Stated::at(entry, value);
        let on_grid = get("frequencies")
            .map(|entry| frequencies(entry, GRID_FREQUENCIES).map(|all| stated(entry, all)))
            .transpose()?;
        let spectra = match get("spectra") {
            Some(entry) if is_true(entry) => Some(stated(entry, Vec::new())),
            Some(entry) => Some(stated(entry, frequencies(entry, FREQUENCIES)?)),
            None => on_grid
                .clone()
                .or(get("transfer").map(|entry| stated(entry, Vec::new())))
                .filter(|_| has_probes),
        };
        if let Some(entry) = get("far_field").filter(|_| on_grid.is_none()) {
            mistake!(
                entry,
                "a far field is found at chosen frequencies; add them, as in frequencies = [500, 1000]"
            );
        }
        let has_reverberation = get("reverberation").map_or(Ok(false), flag)?;
        Ok(Self {
            frequencies: on_grid.unwrap_or(stated(file, Vec::new())),
            spectra,
            transfer: get("transfer").map(|entry| reference(entry, named)).transpose()?,
            bands: first_of(&["bands", "reverberation"])
                .map(|entry| bands(entry, has_reverberation))
                .transpose()?,
            far_field: get("far_field").map(|entry| directions(entry, grid)).transpose()?,
            duct: get("transmission_loss").map(|entry| duct(entry, grid)).transpose()?,
        })
    }

    /// Whether any is worked out for each probe.
    pub fn are_for_probes(&self) -> bool {
        self.spectra.is_some() || self.bands.is_some()
    }
}

/// The signal of the source that `entry` names.
fn reference(entry: &Entry, named: &[Named]) -> Result<(Signal, f64)> {
    let (name, names) =
        (entry.text()?.trim(), named.iter().map(|(name, _)| name).collect::<Vec<_>>());
    match named.iter().find(|(other, _)| other == name).map(|(_, signals)| &signals[..]) {
        Some([signal]) => Ok(signal.clone()),
        Some(_) => mistake!(
            entry,
            "this source has several signals, and a transfer function refers to one; give each a source of its own"
        ),
        None if names.is_empty() => mistake!(
            entry,
            "no source has a name; add a `name` to the [[source]] that this is to refer to"
        ),
        None => mistake!(entry, "no source has this name; {}", suggestion(name, &names)),
    }
}

fn bands(entry: &Entry, has_reverberation: bool) -> Result<Stated<Bands>> {
    let width = if entry.is_table() {
        entry.allow(&["width", "from", "to"])?.get("width")
    } else {
        Some(entry)
    };
    let thirds = |item: &Entry| {
        Ok(item.blame(choose("width", item.text()?, &[("octave", 3), ("third-octave", 1)]))?)
    };
    let mut widths = match width.filter(|entry| !is_true(entry) && !entry.items().is_empty()) {
        Some(list) => list.items().iter().map(thirds).collect::<Result<_>>()?,
        None if entry.key() == "reverberation" => vec![3],
        None => vec![3, 1],
    };
    widths.sort_by(|a, b| b.cmp(a));
    widths.dedup();
    let [from, to] = ["from", "to"].map(|key| entry.get(key).map(positive).transpose());
    let ends = [from?, to?];
    if matches!(ends, [Some(from), Some(to)] if from > to) {
        mistake!(entry, "`from` is above `to`; swap them");
    }
    Ok(Stated::at(entry, Bands { widths, ends, has_reverberation }))
}

fn directions(entry: &Entry, grid: &Grid) -> Result<Stated<Directions>> {
    if grid.dimension == 1 {
        mistake!(
            entry,
            "sound does not spread in one dimension, so it has no far field; use a probe with `spectra`"
        );
    }
    if !is_true(entry) {
        entry.allow(&["count", "directions", "plane"][..grid.dimension])?;
    }
    let planes = [("xy", [0, 1]), ("xz", [0, 2]), ("yz", [1, 2])];
    let plane = entry
        .get("plane")
        .map(|plane| plane.blame(choose("plane", plane.text()?, &planes)))
        .transpose()?;
    let value = match entry.get("directions") {
        None => Directions::Circle(
            entry.get("count").map_or(Ok(72), |entry| count(entry, FREQUENCIES))?,
            plane,
        ),
        Some(list)
            if entry.entries()?.len() > 1 || !(1..=FREQUENCIES).contains(&list.items().len()) =>
        {
            mistake!(
                list,
                "give from 1 to the limit of {FREQUENCIES} directions, and no `count` or `plane` beside them"
            )
        }
        Some(list) => Directions::Listed(
            list.items()
                .iter()
                .map(|item| direction(item, grid.dimension))
                .collect::<Result<_>>()?,
        ),
    };
    Ok(Stated::at(entry, value))
}

fn duct(table: &Entry, grid: &Grid) -> Result<Stated<Duct>> {
    table.allow(&["inlet", "outlet", "axis", "frequencies"])?;
    let entries =
        [table.require("inlet", "inlet = -0.2")?, table.require("outlet", "outlet = 0.6")?];
    let is_a_point = entries.map(|entry| entry.items().len() > 1);
    let read = |end: usize| {
        if is_a_point[end] {
            position(entries[end], grid)
        } else {
            Ok([entries[end].items().first().unwrap_or(entries[end]).number()?; 3])
        }
    };
    let positions = [read(0)?, read(1)?];
    let way = |axis: usize| positions[1][axis] - positions[0][axis];
    let furthest = (0..grid.dimension).rev().max_by(|&a, &b| way(a).abs().total_cmp(&way(b).abs()));
    let axes = table.get("axis").map_or(&[][..], Entry::items);
    let end = |end: usize| {
        let (axis, sign) = match axes.get(end).or(axes.first()) {
            None => (furthest.filter(|_| is_a_point == [true; 2]).unwrap_or(0), 1.0),
            Some(entry) => {
                let along = direction(entry, grid.dimension)
                    .ok()
                    .filter(|_| axes.len() <= 2)
                    .unwrap_or_default();
                let Some(axis) = along.iter().position(|part| part.abs() == 1.0) else {
                    mistake!(
                        entry,
                        "give one axis of the grid, such as \"x\", or the ways of the sound at the inlet and the outlet, such as [\"x\", \"-y\"]"
                    );
                };
                (axis, along[axis])
            }
        };
        if axes.len() < 2 && way(axis).abs() < grid.spacing {
            mistake!(entries[1], "this is the inlet's section again; move it along the duct");
        }
        inside(entries[end], grid, axis, positions[end][axis])?;
        let sign = if axes.len() < 2 { way(axis).signum() } else { sign };
        Result::Ok(Stated::at(
            entries[end],
            DuctEnd { axis, sign, position: positions[end], is_a_point: is_a_point[end] },
        ))
    };
    let frequencies =
        table.get("frequencies").map_or(Ok(Vec::new()), |entry| frequencies(entry, FREQUENCIES))?;
    Ok(Stated::at(table, Duct { ends: [end(0)?, end(1)?], frequencies }))
}
