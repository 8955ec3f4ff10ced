//! Reads the initial fields of a case.

use std::path::Path;

use stablb_base::error::Result;
use stablb_input::document::Entry;
use stablb_input::mistake;
use stablb_space::grid::Grid;
use stablb_space::npz::Archive;
use stablb_space::shapes::distribution;

use crate::field::Field;
use crate::parts::Initial;
use crate::quantity::Quantity;
use crate::requests;

/// The initial values of these `fields`. A result also holds what is `shown`.
pub fn initial(
    file: &Entry,
    fields: &[Field],
    shown: &[Quantity],
    grid: &Grid,
    folder: &Path,
) -> Result<Initial> {
    let Some(section) = file.get("initial") else { return Ok(Initial::Fields(vec![])) };
    let names: Vec<&str> = fields.iter().map(|field| field.name()).collect();
    let keys: Vec<String> = names.iter().map(|name| name.to_lowercase()).collect();
    section.allow(&keys.iter().map(String::as_str).chain(["file"]).collect::<Vec<_>>())?;
    if let Some(entry) = section.get("file") {
        if section.entries()?.len() > 1 {
            mistake!(
                entry,
                "the file gives all initial fields; remove either it or the expressions"
            );
        }
        let archive = Archive::open(folder.join(entry.text()?), entry.place(), *grid)?;
        // A result holds these too, and can start another run.
        let transform = requests::transform_name(fields[0]).to_lowercase();
        let others = shown.iter().copied().chain([Quantity::Fluid]).map(Quantity::name);
        let others: Vec<&str> = others.map(|name| name as _).chain([&transform[..]]).collect();
        let is_result = archive.time().is_some() && archive.fields().any(|name| name == names[0]);
        archive.allow(&names, if is_result { &others } else { &[] })?;
        return Ok(Initial::File(archive));
    }
    if let (Some(_), Some(rho)) =
        (section.get("p"), section.get("rho").filter(|_| fields.contains(&Field::Density)))
    {
        mistake!(rho, "p is sound_speed^2 * rho, so one sets the other; keep either");
    }
    let given =
        fields.iter().zip(&keys).filter_map(|(&field, key)| Some((field, section.get(key)?)));
    Ok(Initial::Fields(
        given
            .map(|(field, entry)| Ok((field, distribution(entry, grid, folder)?)))
            .collect::<Result<_>>()?,
    ))
}
