//! Reads one rank's cells from a checkpoint, however it was cut into parts.

use std::fs::File;
use std::io::Read;
use std::path::{Path, PathBuf};
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;

use stablb_base::error::{Result, changed};
use stablb_base::partition::rows;
use stablb_base::partition::{Block, extent, overlap};
use stablb_base::ranks::Ranks;
use stablb_physics::term::Section;

use super::header::{FILE, Header, damaged, part_name};
use super::places::{Part, checksum};

pub struct Reader {
    header: Header,
    block: Block,
    /// The first part, and the others that hold cells of the block.
    parts: Vec<(PathBuf, Part)>,
    /// The checksum of what has been read.
    sum: AtomicU64,
}

impl Reader {
    /// Opens the checkpoint in `folder` for the cells of `block`. It must still be the `planned` one,
    /// and have the `expected` sections.
    pub fn open(
        folder: &Path,
        planned: &Header,
        expected: &[Section],
        block: Block,
    ) -> Result<Self> {
        let path = folder.join(FILE);
        let (mut header, file) = Header::read(&path)?;
        if header.seal != planned.seal {
            return Err(changed(folder));
        }
        if header.sections.is_empty() {
            (header.sections, header.parts) =
                (vec![expected[0].clone()], vec![expected[0].cells.clone()]);
        }
        let whole = &expected[0].cells;
        if header.sections != expected
            || header.parts.is_empty()
            || header.parts.iter().any(|part| overlap(part, whole) != *part)
        {
            return Err(damaged(
                &path,
                "its sections are not those that this case has at its step",
            ));
        }
        let mut parts = vec![(path, Part::new(&header, 0, file))];
        for number in (1..header.parts.len())
            .filter(|&part| !extent(&overlap(&header.parts[part], &block)).contains(&0))
        {
            let path = folder.join(part_name(header.step, number));
            let file = File::open(&path).map_err(|error| damaged(&path, error))?;
            parts.push((path, Part::new(&header, number, file)));
        }
        for (index, (path, part)) in parts.iter().enumerate() {
            let length =
                part.at(0, |file| file.metadata()).map_err(|error| damaged(path, error))?.len();
            if length != part.end() + if index == 0 { 8 } else { 0 } {
                return Err(damaged(path, "it has the wrong length"));
            }
        }
        Ok(Self { header, block, parts, sum: AtomicU64::new(0) })
    }

    /// The components of `section`, one after another, for the block's cells in a row. Each row of
    /// each section is to be read once.
    pub fn row(&self, section: usize, [y, z]: [usize; 2]) -> Result<Vec<f64>> {
        let Section { cells, components, size, .. } = &self.header.sections[section];
        let wanted = overlap(&[self.block[0].clone(), y..y + 1, z..z + 1], cells);
        let mut bytes = vec![0; components * wanted[0].len() * size];
        for (path, part) in &self.parts {
            let shared = overlap(&wanted, &part.cells[section]);
            if extent(&shared).contains(&0) {
                continue;
            }
            let (first, stored) = (
                part.offset(&self.header, section, [shared[0].start, y, z]),
                &part.cells[section][0],
            );
            let read = |offset, into: &mut [u8]| {
                part.at(offset, |file| file.read_exact(into)).map_err(|error| damaged(path, error))
            };
            if *stored == wanted[0] {
                read(first, &mut bytes)?;
                continue;
            }
            for (component, values) in bytes.chunks_mut(wanted[0].len() * size).enumerate() {
                let into = &mut values[(shared[0].start - wanted[0].start) * size..]
                    [..shared[0].len() * size];
                read(first + (component * stored.len() * size) as u64, into)?;
            }
        }
        self.sum.fetch_add(checksum(&self.header, section, &wanted[0], [y, z], &bytes), Relaxed);
        Ok(match size {
            8 => bytes.as_chunks().0.iter().map(|&chunk| f64::from_le_bytes(chunk)).collect(),
            _ => {
                bytes.as_chunks().0.iter().map(|&chunk| f32::from_le_bytes(chunk).into()).collect()
            }
        })
    }

    /// Calls `take` with each of the block's rows of `section`.
    pub fn for_each_row(
        &self,
        section: usize,
        mut take: impl FnMut([usize; 2], Vec<f64>),
    ) -> Result<()> {
        let cells = overlap(&self.block, &self.header.sections[section].cells);
        rows(&cells).try_for_each(|row| self.row(section, row).map(|values| take(row, values)))
    }

    /// Compares the checksum, once all ranks have read everything.
    pub fn finish(self, ranks: &dyn Ranks) -> Result<()> {
        let total = ranks
            .share(&self.sum.into_inner())
            .into_iter()
            .fold(self.header.seal.term(), u64::wrapping_add);
        let (path, first) = &self.parts[0];
        let mut stored = [0; 8];
        let read = first.at(first.end(), |file| file.read_exact(&mut stored));
        let is_right = read.is_ok() && u64::from_le_bytes(stored) == total;
        ranks.agree(if is_right {
            Ok(())
        } else {
            Err(damaged(path, "the checksum of its values, in all its parts, is wrong"))
        })
    }
}
