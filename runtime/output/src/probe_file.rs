//! `probes.csv`, which has a line for each step: the time, then every field at every probe.

use std::fs::{File, OpenOptions};
use std::io::{BufRead, BufReader, Read, Seek, SeekFrom, Write};
use std::path::{Path, PathBuf};

use crc32fast::Hasher;
use serde::{Deserialize, Serialize};
use stablb_base::error::{Error, Result, writing};
use stablb_case::identity::digest_file;
use stablb_case::layout::Layout;
use stablb_input::reject;

/// How much of the file has been written, and the checksum of that.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Position {
    pub bytes: u64,
    crc32: u32,
}

impl Position {
    pub fn is_at_the_start(&self) -> bool {
        self.bytes == 0
    }
}

/// Refuses a file that does not start with what a checkpoint saw.
pub fn check(path: &Path, position: Position) -> Result<()> {
    let mut hasher = Hasher::new();
    if position.bytes > 0
        && (digest_file(path, position.bytes, &mut hasher).is_err()
            || hasher.finalize() != position.crc32)
    {
        reject!(
            "{} is missing or was changed after the checkpoint; restore it, or start again with --overwrite",
            path.display()
        );
    }
    Ok(())
}

/// Ends `file` after so many `bytes`, and goes on from there.
fn cut(mut file: &File, bytes: u64) -> std::io::Result<()> {
    file.set_len(bytes)?;
    file.seek(SeekFrom::Start(bytes)).map(drop)
}

/// The file, open for more lines.
pub struct ProbeFile {
    path: PathBuf,
    file: File,
    position: Position,
}

impl ProbeFile {
    /// Opens the file to go on at `position`, dropping whatever came after.
    pub fn open(path: PathBuf, position: Position) -> Result<Self> {
        // Windows does not let a file be cut that was opened to append.
        let file = OpenOptions::new().create(true).write(true).truncate(false).open(&path);
        let file = file
            .and_then(|file| cut(&file, position.bytes).map(|()| file))
            .map_err(writing(&path))?;
        Ok(Self { path, file, position })
    }

    /// How much has been written.
    pub fn position(&self) -> Position {
        self.position
    }

    /// Adds a line for each of `rows`, the first of which is of step `first`.
    pub fn append(&mut self, layout: &Layout, first: u64, rows: &[Vec<f64>]) -> Result<()> {
        if self.position.bytes == 0 {
            self.write(header(layout).as_bytes())?;
        }
        let mut text = String::new();
        for (step, values) in (first..).zip(rows) {
            text += &format!("{:e}", layout.time(step));
            text.extend(values.iter().map(|value| format!(",{value:e}")));
            text.push('\n');
        }
        self.write(text.as_bytes())
    }

    /// Adds all of `bytes`, or none.
    pub fn write(&mut self, bytes: &[u8]) -> Result<()> {
        if let Err(error) = self.file.write_all(bytes) {
            // Leave whole lines, if even that can be done.
            let _ = cut(&self.file, self.position.bytes);
            return Err(writing(&self.path)(error));
        }
        let mut hasher = Hasher::new_with_initial(self.position.crc32);
        hasher.update(bytes);
        self.position =
            Position { bytes: self.position.bytes + bytes.len() as u64, crc32: hasher.finalize() };
        Ok(())
    }

    /// Makes sure that the file is on disk, as a checkpoint is about to rely on it.
    pub fn sync(&self) -> Result<()> {
        self.file.sync_data().map_err(writing(&self.path))
    }
}

/// Calls `take` with the values of each line of the file, without the time. They read back exactly.
pub fn read_back(path: &Path, take: &mut dyn FnMut(&[f64])) -> Result<()> {
    let failed = |cause: &dyn std::fmt::Display| {
        Error::Failed(format!("cannot read {} back: {cause}", path.display()))
    };
    for line in BufReader::new(File::open(path).map_err(|error| failed(&error))?).lines().skip(1) {
        let line = line.map_err(|error| failed(&error))?;
        let values: std::result::Result<Vec<f64>, _> =
            line.split(',').skip(1).map(str::parse).collect();
        take(&values.map_err(|error| failed(&error))?);
    }
    Ok(())
}

/// The time of the last whole line of the file, if it has one.
pub fn last_time(path: &Path) -> Option<f64> {
    /// More than two lines of the most probes.
    const TAIL: u64 = 2 << 20;
    let mut file = File::open(path).ok()?;
    let mut tail = Vec::new();
    file.seek(SeekFrom::Start(file.metadata().ok()?.len().saturating_sub(TAIL))).ok()?;
    file.read_to_end(&mut tail).ok()?;
    String::from_utf8_lossy(&tail)
        .rsplit('\n')
        .skip(1)
        .find(|line| !line.starts_with('#'))?
        .split(',')
        .next()?
        .parse()
        .ok()
}

/// `text` as one field of a table.
pub fn quoted(text: &str) -> String {
    if text.contains([',', '"', ';']) {
        format!("\"{}\"", text.replace('"', "\"\""))
    } else {
        text.into()
    }
}

fn header(layout: &Layout) -> String {
    let mut header = String::from("t");
    for probe in &layout.case.probes {
        for field in &layout.case.fields {
            header += &format!(",{}", quoted(&format!("{}.{}", probe.name, field.name())));
        }
    }
    header + "\n"
}
