//! What makes two cases the same, as far as resuming goes.
//!
//! Checkpoints store these digests, so the way they are made is part of the checkpoint format.

use std::collections::BTreeMap;
use std::io::{BufRead, BufReader};
use std::path::{Path, PathBuf};

use crc32fast::Hasher;
use serde::{Deserialize, Serialize};
use stablb_base::error::Result;
use stablb_base::team::Team;
use stablb_input::document::Entry;
use stablb_signal::read::file_ending;

/// A digest of each section of a case and of the files it names. Layout, comments and the spelling
/// of numbers do not count, nor do the end time and when checkpoints are written.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Identity(BTreeMap<String, u32>);

/// The files that a case names.
struct Files<'a> {
    folder: &'a Path,
    team: &'a Team,
    /// The checksum of each that has been read.
    read: BTreeMap<PathBuf, Hasher>,
}

impl Files<'_> {
    /// The checksum of the file that `entry` names with this `text`, if it does.
    fn checksum(&mut self, entry: &Entry, text: &str) -> Result<Option<&Hasher>> {
        let (path, ending) = (self.folder.join(text.trim()), file_ending(text));
        let names_one = ["file", "operator", "lattice"].contains(&entry.key())
            || (ending.is_some() && !["name", "column"].contains(&entry.key()));
        if names_one && path.is_file() && !self.read.contains_key(&path) {
            let read = || {
                let mut hasher = Hasher::new();
                let length =
                    digest_file(&path, u64::MAX, &mut hasher).and_then(|()| path.metadata());
                let failed =
                    |error| entry.error(format!("cannot read {}: {error}", path.display()));
                Ok((hasher.finalize(), length.map_err(failed)?.len()))
            };
            // Arrays are large, and the other ranks read only their parts.
            let is_array = matches!(ending.as_deref(), Some("npz" | "npy"));
            let (checksum, length) = if is_array { self.team.lead(read) } else { read() }?;
            self.read.insert(path.clone(), Hasher::new_with_initial_len(checksum, length));
        }
        Ok(self.read.get(&path).filter(|_| names_one))
    }
}

impl Identity {
    /// The identity of the case in `file`, and the files that it names.
    pub fn new(file: &Entry, folder: &Path, team: &Team) -> Result<(Self, Vec<PathBuf>)> {
        let mut files = Files { folder, team, read: BTreeMap::new() };
        Ok((Self::with(file, Some(&mut files))?, files.read.into_keys().collect()))
    }

    /// The same with the names of the files in place of what they hold.
    pub fn of_text(file: &Entry) -> Result<Self> {
        Self::with(file, None)
    }

    fn with(file: &Entry, mut files: Option<&mut Files>) -> Result<Self> {
        let mut digests = BTreeMap::new();
        for section in file.entries()?.iter().filter(|section| section.key() != "format") {
            let mut hasher = Hasher::new();
            digest(section, &mut hasher, &mut files)?;
            // An empty section is as good as none.
            digests.extend(
                Some((section.key().into(), hasher.finalize())).filter(|(_, digest)| *digest != 0),
            );
        }
        Ok(Self(digests))
    }

    /// The digest of each section, as ranks compare them.
    pub fn settings(&self) -> BTreeMap<String, String> {
        let setting = |(name, digest): (&String, &u32)| {
            (format!("[{name}] of their cases"), digest.to_string())
        };
        self.0.iter().map(setting).collect()
    }

    /// The first section in which two cases differ.
    pub fn difference<'a>(&'a self, other: &'a Self) -> Option<&'a String> {
        self.0.keys().chain(other.0.keys()).find(|key| self.0.get(*key) != other.0.get(*key))
    }
}

fn digest(entry: &Entry, hasher: &mut Hasher, files: &mut Option<&mut Files>) -> Result<()> {
    if entry.is_table() {
        let mut entries: Vec<_> = entry
            .entries()?
            .iter()
            .filter(|entry| {
                !["end", "checkpoint_every", "final_checkpoint", "phase_matters"]
                    .contains(&entry.key())
            })
            .collect();
        entries.sort_by_key(|entry| entry.key());
        for entry in entries {
            hasher.update(entry.key().as_bytes());
            digest(entry, hasher, files)?;
        }
        return Ok(());
    }
    if let Some(values) = entry.array() {
        values.iter().for_each(|value| hasher.update(&value.to_le_bytes()));
        return Ok(());
    }
    let Ok(text) = entry.text() else {
        return entry.items().iter().try_for_each(|item| digest(item, hasher, files));
    };
    if let Some(files) = files
        && let Some(checksum) = files.checksum(entry, text)?
    {
        hasher.combine(checksum);
        return Ok(());
    }
    match text.parse::<f64>() {
        Ok(number) => hasher.update(&number.to_le_bytes()),
        Err(_) => hasher.update(text.as_bytes()),
    }
    Ok(())
}

/// Adds the first `length` bytes of a file to `hasher`.
pub fn digest_file(path: &Path, length: u64, hasher: &mut Hasher) -> std::io::Result<()> {
    let mut reader =
        BufReader::with_capacity(1 << 16, std::io::Read::take(std::fs::File::open(path)?, length));
    while let bytes @ [_, ..] = reader.fill_buf()? {
        hasher.update(bytes);
        let count = bytes.len();
        reader.consume(count);
    }
    Ok(())
}
