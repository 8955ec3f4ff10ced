//! Reads the probes of a case, and its arrays of them.

use std::collections::HashSet;
use std::path::Path;

use stablb_base::error::Result;
use stablb_input::document::Entry;
use stablb_input::mistake;
use stablb_input::text::choose;
use stablb_space::grid::Grid;
use stablb_space::limits::{ARRAY_PROBES, PROBES};
use stablb_space::positions::{self, positions};
use stablb_space::values::{position, tables};

use crate::field::Field;
use crate::parts::{Probe, ProbeArray};

/// Those of `file`, which has these `fields`. If the probes `name_files`, or arrays in one, their names must suit that.
pub fn read(
    file: &Entry,
    fields: &[Field],
    grid: &Grid,
    name_files: bool,
    folder: &Path,
) -> Result<(Vec<Probe>, Vec<ProbeArray>)> {
    let (mut probes, mut arrays, mut names, mut count) =
        (Vec::new(), Vec::new(), HashSet::new(), 0);
    let places = [&["position"][..], &positions::KEYS].concat();
    for table in tables(file, "probe", PROBES)? {
        let entry = table
            .allow(&[&["name", "fields"][..], &places].concat())?
            .require("name", "name = \"mic\"")?;
        let mut given = places.iter().filter_map(|key| table.get(key));
        let array = given.next().filter(|entry| entry.key() != "position");
        if let Some(second) = given.next() {
            mistake!(second, "a probe has one of {}; remove the others", places.join(", "));
        }
        let name = checked_name(entry, name_files || array.is_some())?;
        if !names.insert(if name_files { name.to_lowercase() } else { name.clone() }) {
            mistake!(entry, "another probe has this name; rename one");
        }
        let Some(array) = array else {
            if let Some(entry) = table.get("fields") {
                mistake!(entry, "a single probe records all fields; remove this key");
            }
            probes.push(Probe {
                name,
                position: position(table.require("position", "position = [0.5, 0.5]")?, grid)?,
            });
            continue;
        };
        let positions = positions(array, grid, folder, ARRAY_PROBES)?;
        count += positions.len();
        if count > ARRAY_PROBES {
            mistake!(
                array,
                "the arrays have more than the limit of {ARRAY_PROBES} probes; remove some"
            );
        }
        arrays.push(ProbeArray { name, positions, fields: recorded(table.get("fields"), fields)? });
    }
    Ok((probes, arrays))
}

fn checked_name(entry: &Entry, names_a_file: bool) -> Result<String> {
    let name = entry.text()?.trim();
    // A spreadsheet would run a column heading that starts like a formula.
    if !(1..=100).contains(&name.chars().count())
        || name.starts_with(['=', '+', '-', '@'])
        || name.contains(char::is_control)
    {
        mistake!(
            entry,
            "a name heads columns of probes.csv; give one line of up to 100 characters that does not start with =, +, - or @"
        );
    }
    if names_a_file
        && (name.starts_with('.') || name.contains(['/', '\\', ':', '*', '?', '"', '<', '>', '|']))
    {
        mistake!(
            entry,
            "the name is also that of a WAV file, or of an array in an .npz file; give one without / \\ : * ? \" < > | or a first dot"
        );
    }
    Ok(name.into())
}

/// The first of `fields`, and those that the `list` names.
fn recorded(list: Option<&Entry>, fields: &[Field]) -> Result<Vec<Field>> {
    let names: Vec<String> = fields.iter().map(|field| field.name().to_lowercase()).collect();
    let options: Vec<_> = names.iter().map(String::as_str).zip(fields.iter().copied()).collect();
    let mut chosen = vec![fields[0]];
    for item in list.map_or(&[][..], Entry::items) {
        chosen.push(item.blame(choose("field", item.text()?, &options))?);
    }
    Ok(fields.iter().copied().filter(|field| chosen.contains(field)).collect())
}
