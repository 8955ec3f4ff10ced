//! Where the values of a checkpoint are in its files, and their checksum.

use std::fs::File;
use std::io::{Seek, SeekFrom};
use std::ops::Range;
use std::sync::Mutex;

use stablb_base::partition::{Block, extent, overlap};

use super::header::Header;

/// One file of a checkpoint. It holds each section in turn, indexed `[z][y][component][x]`.
pub struct Part {
    file: Mutex<File>,
    /// The cells that it has of each section.
    pub cells: Vec<Block>,
    /// Where each section starts, and then where the last ends.
    starts: Vec<u64>,
}

impl Part {
    pub fn new(header: &Header, part: usize, file: File) -> Self {
        let cells: Vec<Block> = header
            .sections
            .iter()
            .map(|section| overlap(&section.cells, &header.parts[part]))
            .collect();
        let mut starts = vec![if part == 0 { header.seal.length } else { 0 }];
        for (section, block) in header.sections.iter().zip(&cells) {
            let bytes = extent(block).iter().product::<usize>() * section.components * section.size;
            starts.push(starts[starts.len() - 1] + bytes as u64);
        }
        Self { file: Mutex::new(file), cells, starts }
    }

    /// Where the values end. The first part has the checksum there.
    pub fn end(&self) -> u64 {
        self.starts[self.cells.len()]
    }

    /// Where the first component of a cell is.
    pub fn offset(&self, header: &Header, section: usize, [x, y, z]: [usize; 3]) -> u64 {
        let (block, [nx, ny, _]) = (&self.cells[section], extent(&self.cells[section]));
        let row = (z - block[2].start) * ny + y - block[1].start;
        let value = row * header.sections[section].components * nx + x - block[0].start;
        self.starts[section] + (value * header.sections[section].size) as u64
    }

    /// Does `work` at `offset`, while no other thread uses the file.
    pub fn at<T>(
        &self,
        offset: u64,
        work: impl FnOnce(&mut File) -> std::io::Result<T>,
    ) -> std::io::Result<T> {
        let mut file = self.file.lock().unwrap_or_else(|poisoned| poisoned.into_inner());
        file.seek(SeekFrom::Start(offset)).and_then(|_| work(&mut file))
    }
}

/// The checksum of the `bytes` of the cells `xs` in one row. Each value is mixed with its number in
/// the whole grid, so that neither a changed nor a moved one goes unseen.
pub fn checksum(
    header: &Header,
    section: usize,
    xs: &Range<usize>,
    [y, z]: [usize; 2],
    bytes: &[u8],
) -> u64 {
    let array = &header.sections[section];
    let term = |value: &[u8], number: u64| {
        let bits = value.iter().rev().fold(0, |bits, &byte| bits << 8 | u64::from(byte));
        let mixed =
            (bits ^ number.wrapping_mul(0x9e37_79b9_7f4a_7c15)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
        (mixed ^ mixed >> 32).wrapping_mul(0x94d0_49bb_1331_11eb)
    };
    let of_component = |(component, bytes): (usize, &[u8])| {
        let first = (((z * array.cells[1].end + y) * array.components + component)
            * array.cells[0].end
            + xs.start) as u64;
        let numbers = first + ((section as u64) << 56)..;
        bytes
            .chunks(array.size)
            .zip(numbers)
            .fold(0, |sum: u64, (value, number)| sum.wrapping_add(term(value, number)))
    };
    bytes.chunks(xs.len() * array.size).enumerate().map(of_component).fold(0, u64::wrapping_add)
}
