//! Reads the keys `impedance` and `absorption` of a face, a body or a group.

use std::path::Path;

use stablb_input::document::Entry;
use stablb_input::table::Table;
use stablb_input::{Locate, Result, expression, mistake, reject, text};
use stablb_number::tidy;
use stablb_signal::read::file_ending;

use crate::Complex;
use crate::branch::Branch;
use crate::material::Material;
use crate::porous::{Pores, Porous};

pub const KEYS: [&str; 2] = ["impedance", "absorption"];
/// The most branches that a case may state, and the most bytes in a table's file.
pub const BRANCHES: usize = 32;
const TABLE_BYTES: u64 = 16 << 20;
/// The most rows in a table, and the most bands with a coefficient.
const ROWS: usize = 100_000;
const BANDS: usize = 200;

/// The material that `table` states, if it does. Paths are relative to `folder`.
pub fn material(table: &Entry, folder: &Path) -> Result<Option<Material>> {
    match KEYS.map(|key| table.get(key)) {
        [None, None] => Ok(None),
        [Some(entry), None] => impedance(entry, folder).map(Some),
        [None, Some(entry)] => absorption(entry).map(Some),
        [Some(_), Some(entry)] => {
            mistake!(entry, "the wall has an `impedance` already; keep one of the two")
        }
    }
}

/// The same where it must.
pub fn required(table: &Entry, folder: &Path) -> Result<Material> {
    match material(table, folder)? {
        Some(material) => Ok(material),
        None => mistake!(
            table,
            "the wall has no impedance; give it one, as in {{ kind = \"impedance\", impedance = 1650 }}, or absorption = 0.3"
        ),
    }
}

/// A number from `least` to `most`.
fn within(entry: &Entry, least: f64, most: f64) -> Result<f64> {
    let value = entry.number()?;
    if !(least..=most).contains(&value) {
        mistake!(entry, "{value:?} is out of range; give a number from {least:?} to {most:?}");
    }
    Ok(value)
}

fn positive(entry: &Entry) -> Result<f64> {
    within(entry, 1e-30, 1e30)
}

fn absorption(entry: &Entry) -> Result<Material> {
    let coefficient = |entry: &Entry| match entry.number()? {
        value if value < 0.0 => mistake!(
            entry,
            "a wall that absorbs {value} is active: it gives out energy; give a coefficient from 0 to 1"
        ),
        // A reverberation room can measure more than one.
        value if value > 1.3 => mistake!(
            entry,
            "{value} is no absorption coefficient; give a share from 0 to 1, not a percentage"
        ),
        value => Ok(value),
    };
    if !entry.is_table() {
        if entry.text().is_err() {
            mistake!(
                entry,
                "give one coefficient, or each with the frequency of its band, as in {{ 125 = 0.1, 250 = 0.25 }}"
            );
        }
        return Ok(Material::Absorption(vec![(1.0, coefficient(entry)?)]));
    }
    if entry.entries()?.len() > BANDS {
        mistake!(entry, "there are more than the limit of {BANDS} bands; remove some");
    }
    let mut bands: Vec<(f64, f64)> = Vec::new();
    for band in entry.entries()? {
        // TOML takes the point in the key 31.5 for a table.
        let (name, value) = match band.entries() {
            Ok([decimals]) => (format!("{}.{}", band.key(), decimals.key()), decimals),
            _ => (band.key().into(), band),
        };
        let number = name.trim_end_matches("hz").trim().replace('k', "e3");
        let Some(frequency) =
            expression::constant(&number).ok().filter(|&frequency| frequency > 0.0)
        else {
            mistake!(
                band,
                "this is no frequency; name each band by its middle, as in {{ 125 = 0.1, 250 = 0.25 }}"
            );
        };
        if bands.iter().any(|&(other, _)| other == frequency) {
            mistake!(band, "the band at {frequency} is there twice; remove one");
        }
        bands.push((frequency, coefficient(value)?));
    }
    if bands.is_empty() {
        mistake!(entry, "there is no band; add some, as in {{ 125 = 0.1, 250 = 0.25 }}");
    }
    bands.sort_by(|a, b| a.0.total_cmp(&b.0));
    Ok(Material::Absorption(bands))
}

fn impedance(entry: &Entry, folder: &Path) -> Result<Material> {
    if entry.get("model").is_some() {
        return porous(entry).map(Material::Porous);
    }
    if let Some(rows) = entry.get("file").or(entry.get("table")) {
        entry.allow(&[rows.key(), "normalised", "normalized"])?;
        let flag = entry.get("normalised").or(entry.get("normalized"));
        let is_normalised = flag.map_or(Ok(false), |flag| {
            flag.blame(text::choose("value", flag.text()?, &[("true", true), ("false", false)]))
        })?;
        return table(rows, is_normalised, folder);
    }
    let names_a_file = entry.text().is_ok_and(|text| file_ending(text).is_some());
    let has_rows = entry.items().first().is_some_and(|item| item.items().len() > 1);
    if names_a_file || has_rows || entry.array().is_some() {
        return table(entry, false, folder);
    }
    match entry.items() {
        [] => mistake!(
            entry,
            "the list is empty; add a branch, as in [{{ mass = 0.1, resistance = 400 }}]"
        ),
        [first, _, ..] if !first.is_table() => mistake!(
            entry,
            "a reactance cannot be the same at all frequencies; give {{ mass, resistance, stiffness }}, or rows of [frequency, resistance, reactance]"
        ),
        items => {
            let all = items.iter().map(branches).collect::<Result<Vec<_>>>()?.concat();
            if all.len() > BRANCHES {
                mistake!(
                    entry,
                    "there are more than the limit of {BRANCHES} branches; remove some"
                );
            }
            Ok(Material::Branches(all))
        }
    }
}

/// Those of a number, or of a table whose keys each have a number for every branch.
fn branches(entry: &Entry) -> Result<Vec<Branch>> {
    let keys = ["mass", "resistance", "stiffness"];
    let mut lists = [None, Some(entry), None];
    if entry.is_table() {
        lists = keys.map(|key| entry.get(key));
        entry.allow(&[&keys[..], &["model", "file", "table"]].concat())?.allow(&keys)?;
    }
    let count = lists.iter().flatten().map(|list| list.items().len()).max().unwrap_or(0).max(1);
    let part = |list: &Entry, index: usize| {
        let Some(item) = list.items().get(index) else {
            mistake!(list, "there are {count} branches; give a number for each");
        };
        match item.number()? {
            value if value < 0.0 => mistake!(
                item,
                "{value} makes the wall active at every frequency, so that it gives out energy; give zero or more"
            ),
            0.0 => Ok(0.0),
            _ => positive(item),
        }
    };
    let branch = |index: usize| {
        let [mass, resistance, stiffness] =
            lists.map(|list| list.map_or(Ok(0.0), |list| part(list, index)));
        let branch = Branch { mass: mass?, resistance: resistance?, stiffness: stiffness? };
        if branch == Branch::default() {
            mistake!(
                entry,
                "an impedance of zero leaves no pressure; use a \"soft\" body or an \"anti-bounce-back\" face"
            );
        }
        Ok(branch)
    };
    (0..count).map(branch).collect()
}

fn porous(entry: &Entry) -> Result<Porous> {
    let name = entry.require("model", "model = \"miki\"")?;
    let models = [("miki", false), ("jca", true), ("johnson-champoux-allard", true)];
    let has_pores = name.blame(text::choose("model", name.text()?, &models))?;
    let keys = [
        "model",
        "resistivity",
        "thickness",
        "porosity",
        "tortuosity",
        "viscous_length",
        "thermal_length",
    ];
    entry.allow(&keys[..if has_pores { 7 } else { 3 }])?;
    let pores = || -> Result<Pores> {
        Ok(Pores {
            porosity: within(entry.require("porosity", "porosity = 0.98")?, 1e-3, 1.0)?,
            tortuosity: within(entry.require("tortuosity", "tortuosity = 1.1")?, 1.0, 100.0)?,
            // More than a centimetre is a length in micrometres.
            viscous_length: within(
                entry.require("viscous_length", "viscous_length = 1e-4")?,
                1e-9,
                0.01,
            )?,
            thermal_length: within(
                entry.require("thermal_length", "thermal_length = 2e-4")?,
                1e-9,
                0.01,
            )?,
        })
    };
    Ok(Porous {
        resistivity: positive(entry.require("resistivity", "resistivity = 2e5")?)?,
        pores: has_pores.then(pores).transpose()?,
        thickness: entry.get("thickness").map(positive).transpose()?,
    })
}

/// Rows of frequency, resistance and reactance, each with the words that name its place.
type Rows = Vec<([f64; 3], String)>;

const COLUMNS: &str =
    "give three columns: the frequency, and the real and the imaginary part of the impedance";

fn rows_of_file(path: &Path) -> Result<Rows> {
    let text: String = text::read(path, TABLE_BYTES)?.chars().map(text::plain).collect();
    let read = || {
        let table = Table::parse(&text)?;
        let is_index = table.numeric.len() == 4 && table.counts(table.numeric[0]);
        let mut columns = table.numeric[usize::from(is_index)..].to_vec();
        if columns.len() != 3 {
            reject!(
                "it has {} columns of numbers; {COLUMNS}, with no units or thousands separators",
                columns.len()
            );
        }
        let is_named = |column: usize, words: &[&str]| {
            words.iter().any(|word| table.name(column).contains(word))
        };
        // Their names may give them another order.
        columns.sort_by_key(|&column| {
            (!is_named(column, &["freq", "hz"]), is_named(column, &["im ", "im(", "imag", "react"]))
        });
        let has = |place: usize, words: &[&str]| is_named(columns[place], words);
        if has(0, &["khz", "rad", "omega"])
            || has(1, &["abs", "mag", "|", "imag", "react"])
            || has(2, &["phase", "deg", "angle"])
        {
            let names: Vec<_> = columns.iter().map(|&column| table.name(column)).collect();
            reject!(
                "its columns are {}; {COLUMNS}, with the frequency in Hz",
                text::excerpt(&names.join(", "))
            );
        }
        table.read(&columns, None)
    };
    let (values, lines) = read().map_err(|error| error.at(path.display()))?;
    let place = |line: usize| format!("{}, line {line}", path.display());
    Ok(values.as_chunks().0.iter().copied().zip(lines.into_iter().map(place)).collect())
}

fn table(entry: &Entry, is_normalised: bool, folder: &Path) -> Result<Material> {
    let numbered =
        |rows: Vec<[f64; 3]>| rows.into_iter().zip((1..).map(|row| format!("row {row}"))).collect();
    let row = |item: &Entry| match item.items() {
        [frequency, real, imaginary] => {
            Ok([frequency.number()?, real.number()?, imaginary.number()?])
        }
        _ => mistake!(item, "this is no row of three numbers; {COLUMNS}"),
    };
    let mut rows: Rows = match (entry.text(), entry.array(), entry.shape()) {
        (Ok(name), ..) => entry.blame(rows_of_file(&folder.join(name.trim())))?,
        (_, Some(values), Some(&[count, 3])) => numbered(
            (0..count).map(|row| [0, 1, 2].map(|column| values[column * count + row])).collect(),
        ),
        (_, Some(_), _) => mistake!(entry, "the array has the wrong shape; {COLUMNS}"),
        _ => numbered(entry.items().iter().map(row).collect::<Result<_>>()?),
    };
    if rows.len() > ROWS {
        mistake!(entry, "there are more than the limit of {ROWS} rows; thin them out");
    }
    rows.sort_by(|a, b| a.0[0].total_cmp(&b.0[0]));
    for (index, (row @ [frequency, resistance, _], place)) in rows.iter().enumerate() {
        if !row.iter().all(|value| value.abs() < 1e30) || *frequency < 0.0 {
            mistake!(entry, "{place}: a number is out of range; {COLUMNS}");
        }
        if *resistance < 0.0 {
            mistake!(
                entry,
                "{place}: the impedance is active at the frequency {}, where its real part is {resistance}, so the wall would give out energy; correct or remove that row",
                tidy(*frequency)
            );
        }
        if index > 0 && rows[index - 1].0[0] == *frequency {
            mistake!(
                entry,
                "{place}: the frequency {} is there twice; remove one",
                tidy(*frequency)
            );
        }
    }
    if rows.last().is_none_or(|last| last.0[0] == 0.0) {
        mistake!(entry, "the table has no frequency above zero; {COLUMNS}");
    }
    let rows =
        rows.iter().map(|&([frequency, re, im], _)| (frequency, Complex::new(re, im))).collect();
    Ok(Material::Table { rows, is_normalised })
}
