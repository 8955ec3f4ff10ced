//! A body that is given by a value in each cell. Each rank reads a slab of those, and cuts the lines in it.

use std::path::Path;
use std::sync::Arc;

use stablb_base::error::Result;
use stablb_base::team::Team;
use stablb_geometry::chords::{Chord, Chords, End, Lines, across};
use stablb_geometry::implicit;
use stablb_geometry::mask::{Held, REACH, Sampled};
use stablb_input::document::Entry;
use stablb_input::mistake;

use crate::grid::Grid;
use crate::npz::Archive;
use crate::shapes::check;

pub struct Array<'a> {
    entry: &'a Entry,
    /// What it is: `distance`, `mask` or `fluid`.
    meaning: String,
    values: Values,
    grid: &'a Grid,
}

enum Values {
    Given(Arc<[f64]>),
    /// With the name of the array.
    InFile(Box<Archive>, String),
}

fn is_binary(value: f64) -> bool {
    value == 0.0 || value == 1.0
}

impl<'a> Array<'a> {
    /// The array that `entry` is or names.
    pub fn open(entry: &'a Entry, grid: &'a Grid, folder: &Path) -> Result<Self> {
        if let Some(values) = entry.array() {
            check(entry, values, grid)?;
            let values = Values::Given(values.clone());
            return Ok(Self { entry, meaning: entry.key().into(), values, grid });
        }
        let archive = Archive::open(folder.join(entry.text()?.trim()), entry.place(), *grid)?;
        let is_there = |name: &&str| archive.has(name) && !archive.has("distance");
        let in_file = ["mask", "fluid"].into_iter().find(is_there).unwrap_or("distance");
        let is_file = entry.key() == "file";
        let name = archive.name_for(if is_file { in_file } else { entry.key() })?.to_string();
        let meaning = if is_file { name.clone() } else { entry.key().into() };
        Ok(Self { entry, meaning, values: Values::InFile(archive.into(), name), grid })
    }

    /// Checks all values, and tells whether they are 0 or 1.
    fn is_mask(&self) -> Result<bool> {
        let mut is_mask = true;
        match &self.values {
            Values::Given(values) => is_mask = values.iter().copied().all(is_binary),
            Values::InFile(archive, name) => archive.read(name, |_, value| {
                is_mask &= is_binary(value);
                Ok(())
            })?,
        }
        match (self.meaning.as_str(), is_mask) {
            (name @ ("mask" | "fluid"), false) => mistake!(
                self.entry,
                "`{name}` has other values than 0 and 1; save it as booleans, or give a signed `distance`"
            ),
            ("distance", true) => mistake!(
                self.entry,
                "the distance is 0 or 1 throughout, and so nowhere negative; call it `mask` if it marks the body"
            ),
            _ => Ok(is_mask),
        }
    }

    fn sampled(&self, lines: Lines, held: &Held, is_mask: bool) -> Result<Sampled> {
        let ([xs, ys, zs], [nx, ny, _]) = (held, self.grid.cells);
        let values = match &self.values {
            Values::Given(values) => {
                let starts = zs.iter().flat_map(|z| ys.iter().map(move |y| (z * ny + y) * nx));
                starts.flat_map(|start| xs.iter().map(move |x| values[start + x])).collect()
            }
            Values::InFile(archive, name) => archive.in_cells(name, held)?,
        };
        if !is_mask {
            return Ok(Sampled::new(lines, held, values));
        }
        let inside = f64::from(self.meaning != "fluid");
        let is_inside: Vec<bool> = values.iter().map(|&value| value == inside).collect();
        drop(values);
        Ok(Sampled::of_mask(lines, held, &is_inside))
    }

    /// Its chords, and the most bytes that finding them took.
    pub fn chords(&self, lines: Lines, team: &Team) -> Result<(Chords, f64)> {
        let is_mask = team.lead(|| self.is_mask())?;
        let (mut along, mut bytes) = ([vec![], vec![], vec![]], 0f64);
        let mut slab: Option<(Held, Sampled)> = None;
        for (axis, all) in along.iter_mut().enumerate().take(lines.dimension) {
            // The slab is cut across the axis that the lines are counted along last.
            let outer = across(axis)[usize::from(lines.dimension == 3)];
            let planes = team.part_of(lines.cells[outer]);
            let held = held(lines, outer, planes.start as isize, planes.end as isize);
            let sampled = match slab.take().filter(|(known, _)| *known == held) {
                Some((_, sampled)) => sampled,
                None => self.sampled(lines, &held, is_mask)?,
            };
            let in_plane = lines.count(axis) / lines.cells[outer];
            let numbers = planes.start * in_plane..planes.end * in_plane;
            let Ok(found) = implicit::along(&sampled, lines, axis, numbers) else {
                mistake!(self.entry, "its values are too large to interpolate; scale them down");
            };
            *all = shared(found, team)?;
            bytes = bytes.max(17.0 * held.iter().map(|cells| cells.len() as f64).product::<f64>());
            slab = Some((held, sampled));
        }
        Ok((Chords::new(lines, along), bytes))
    }
}

/// The cells that the lines in the planes of `axis` from `start` to before `end` depend on.
fn held(lines: Lines, axis: usize, start: isize, end: isize) -> Held {
    let mut held: Held = lines.cells.map(|cells| (0..cells).collect());
    let planes = start - REACH as isize..end + REACH as isize;
    held[axis] = planes.map(|plane| lines.nearest([plane; 3])[axis]).collect();
    held[axis].sort_unstable();
    held[axis].dedup();
    held
}

/// The `chords` of all ranks. Their ends may be infinite, so they go as bits.
fn shared(chords: Vec<Chord>, team: &Team) -> Result<Vec<Chord>> {
    let plain = |Chord { line, ends }| (line, ends.map(|end| (end.at.to_bits(), end.normal)));
    let end = |(bits, normal)| End { at: f64::from_bits(bits), normal, material: 0 };
    let all = team.share(chords.into_iter().map(plain).collect::<Vec<_>>())?;
    Ok(all.into_iter().flatten().map(|(line, ends)| Chord { line, ends: ends.map(end) }).collect())
}
