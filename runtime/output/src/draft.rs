//! A file being written, which takes its name only if all of it could be.

use std::io::{BufWriter, Seek, SeekFrom, Write};
use std::path::{Path, PathBuf};

use stablb_base::error::{Result, writing};
use stablb_input::files::{draft, persist, without_path};
use tempfile::NamedTempFile;

/// Writing never fails on the way; `finish` reports the first failure. So a rank whose disk is
/// full still takes part in every gather, and no other waits for it.
pub struct Draft {
    path: PathBuf,
    file: std::io::Result<BufWriter<NamedTempFile>>,
    position: u64,
    length: u64,
}

impl Draft {
    pub fn new(path: &Path) -> Self {
        let file = draft(path).map(|file| BufWriter::with_capacity(1 << 18, file));
        Self { path: path.into(), file, position: 0, length: 0 }
    }

    fn attempt(&mut self, work: impl FnOnce(&mut BufWriter<NamedTempFile>) -> std::io::Result<()>) {
        if let Ok(Err(error)) = self.file.as_mut().map(work) {
            self.file = Err(error);
        }
    }

    pub fn put(&mut self, bytes: &[u8]) {
        self.attempt(|file| file.write_all(bytes));
        self.position += bytes.len() as u64;
        self.length = self.length.max(self.position);
    }

    pub fn finish(self) -> Result<()> {
        let file = self.file.and_then(|file| file.into_inner().map_err(|error| error.into_error()));
        file.and_then(|file| persist(file, &self.path))
            .map_err(without_path)
            .map_err(writing(&self.path))
    }
}

impl Write for Draft {
    fn write(&mut self, bytes: &[u8]) -> std::io::Result<usize> {
        self.put(bytes);
        Ok(bytes.len())
    }

    fn flush(&mut self) -> std::io::Result<()> {
        Ok(())
    }
}

impl Seek for Draft {
    fn seek(&mut self, to: SeekFrom) -> std::io::Result<u64> {
        let position = match to {
            SeekFrom::Start(position) => position,
            SeekFrom::Current(offset) => self.position.saturating_add_signed(offset),
            SeekFrom::End(offset) => self.length.saturating_add_signed(offset),
        };
        self.attempt(|file| file.seek(SeekFrom::Start(position)).map(drop));
        self.position = position;
        Ok(position)
    }
}
