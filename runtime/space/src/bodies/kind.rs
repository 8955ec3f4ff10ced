//! Reads what a body is made of.

use std::path::Path;

use stablb_base::error::Result;
use stablb_geometry::chords::Material as Number;
use stablb_impedance::material::Material;
use stablb_impedance::read::{self, material};
use stablb_input::document::Entry;
use stablb_input::mistake;
use stablb_input::text::choose;

use crate::stated::Stated;
use crate::values::positive;

pub const KEYS: [&str; 5] = ["kind", "resistivity", read::KEYS[0], read::KEYS[1], "groups"];

#[derive(Clone, Copy, PartialEq)]
pub enum Kind {
    /// Its surface may have an impedance.
    Rigid,
    Soft,
    /// With its flow resistivity.
    Porous(f64),
}

pub struct Substance<'a> {
    /// What the case calls its kind.
    pub name: &'static str,
    pub kind: Kind,
    /// The number of the material of its surface, or zero if that is rigid.
    pub material: Number,
    /// The groups of a mesh that have their own, each with the number of that.
    pub groups: Vec<(&'a Entry, Number)>,
}

/// That of the body in `table`. Its materials are added to `materials`, which are numbered from one on.
pub fn substance<'a>(
    table: &'a Entry,
    folder: &Path,
    materials: &mut Vec<Stated<Material>>,
) -> Result<Substance<'a>> {
    let kinds = [
        ("rigid", Kind::Rigid),
        ("impedance", Kind::Rigid),
        ("soft", Kind::Soft),
        ("porous", Kind::Porous(0.0)),
    ];
    let kinds = kinds.map(|named| (named.0, named));
    let (name, mut kind) = table.get("kind").map_or(Ok(kinds[0].1), |entry| {
        entry.blame(choose("kind of body", entry.text()?, &kinds))
    })?;
    match (kind, table.get("resistivity")) {
        (Kind::Porous(_), _) => {
            kind = Kind::Porous(positive(table.require("resistivity", "resistivity = 10000")?)?)
        }
        (_, Some(entry)) => mistake!(
            entry,
            "only a porous body has a resistivity; add kind = \"porous\", or remove it"
        ),
        _ => {}
    }
    if let Some(entry) =
        KEYS[2..].iter().find_map(|key| table.get(key)).filter(|_| name != "impedance")
    {
        mistake!(
            entry,
            "only a body with an impedance has this key; give it kind = \"impedance\", or remove it"
        );
    }
    let mut number = |table: &Entry, value: Material| {
        materials.push(Stated { value, place: table.place() });
        Number::try_from(materials.len()).map_err(|_| {
            table.error(format!(
                "there are more than the limit of {} materials; remove some",
                Number::MAX
            ))
        })
    };
    let groups = table.get("groups").map_or(Ok(&[][..]), Entry::entries)?;
    let own = match name == "impedance" && groups.is_empty() {
        true => Some(read::required(table, folder)?),
        false => material(table, folder)?,
    };
    let material = own.map_or(Ok(0), |own| number(table, own))?;
    let of_group = |group: &'a Entry| {
        Ok((group, number(group, read::required(group.allow(&read::KEYS)?, folder)?)?))
    };
    Ok(Substance {
        name,
        kind,
        material,
        groups: groups.iter().map(of_group).collect::<Result<_>>()?,
    })
}
