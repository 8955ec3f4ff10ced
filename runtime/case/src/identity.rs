//! What makes two cases the same, as far as resuming goes.
//!
//! Checkpoints store these digests, so the way they are made is part of the checkpoint format.

use std::collections::BTreeMap;
use std::io::{BufRead, BufReader};
use std::path::{Path, PathBuf};

use crc32fast::Hasher;
use serde::{Deserialize, Serialize};
use stablb_base::error::Result;
use stablb_input::document::Entry;
use stablb_signal::read::file_ending;

/// A digest of each section of a case and of the files it names. Layout, comments and the spelling
/// of numbers do not count, nor do the end time and when checkpoints are written.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Identity(BTreeMap<String, u32>);

/// The checksum of each file that has been read.
type Files = BTreeMap<PathBuf, Hasher>;

impl Identity {
    /// The identity of the case in `file`, and the files that it names.
    pub fn new(file: &Entry, folder: &Path) -> Result<(Self, Vec<PathBuf>)> {
        let mut digests = BTreeMap::new();
        let mut files = Files::new();
        for section in file.entries()?.iter().filter(|section| section.key() != "format") {
            let mut hasher = Hasher::new();
            digest(section, folder, &mut hasher, &mut files)?;
            // An empty section is as good as none.
            digests.extend(
                Some((section.key().into(), hasher.finalize())).filter(|(_, digest)| *digest != 0),
            );
        }
        Ok((Self(digests), files.into_keys().collect()))
    }

    /// Each section with its digest.
    pub fn sections(&self) -> impl Iterator<Item = (&String, &u32)> {
        self.0.iter()
    }

    /// The first section in which two cases differ.
    pub fn difference<'a>(&'a self, other: &'a Self) -> Option<&'a String> {
        self.0.keys().chain(other.0.keys()).find(|key| self.0.get(*key) != other.0.get(*key))
    }
}

fn digest(entry: &Entry, folder: &Path, hasher: &mut Hasher, files: &mut Files) -> Result<()> {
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
            digest(entry, folder, hasher, files)?;
        }
        return Ok(());
    }
    if let Some(values) = entry.array() {
        values.iter().for_each(|value| hasher.update(&value.to_le_bytes()));
        return Ok(());
    }
    let Ok(text) = entry.text() else {
        return entry.items().iter().try_for_each(|item| digest(item, folder, hasher, files));
    };
    let path = folder.join(text.trim());
    if (["file", "operator", "lattice"].contains(&entry.key())
        || (file_ending(text).is_some() && !["name", "column"].contains(&entry.key())))
        && path.is_file()
    {
        if !files.contains_key(&path) {
            digest_file(&path, u64::MAX, files.entry(path.clone()).or_default())
                .map_err(|error| entry.error(format!("cannot read {}: {error}", path.display())))?;
        }
        hasher.combine(&files[&path]);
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
