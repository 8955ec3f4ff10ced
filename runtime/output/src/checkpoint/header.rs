//! The start of `checkpoint.bin`: everything but the values.

use std::fs::File;
use std::io::Read;
use std::path::Path;

use serde::{Deserialize, Serialize};
use stablb_base::error::{Error, Result};
use stablb_base::partition::Block;
use stablb_case::identity::Identity;
use stablb_codegen::Scheme;
use stablb_input::reject;
use stablb_physics::layers::Layers;
use stablb_physics::term::Section;

use crate::probe_file::Position;

/// The name of the checkpoint in a run's folder.
pub const FILE: &str = "checkpoint.bin";
const MAGIC: &[u8; 8] = b"STABLBCK";
/// Format 1 has one part and one section, lists neither, and keeps its two checksums apart.
/// Format 3 adds `has_sharp_walls`, and is written only for them.
const FORMAT: u32 = 3;
/// A header is mostly its operator, which cannot be longer than an operator file.
const HEADER_BYTES: usize = 16 << 20;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Header {
    pub case: Identity,
    pub operator: Scheme,
    pub layers: Layers,
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub has_sharp_walls: bool,
    pub step: u64,
    pub probes: Position,
    #[serde(default, skip_serializing_if = "Position::is_at_the_start")]
    pub arrays: Position,
    #[serde(default)]
    pub sections: Vec<Section>,
    /// The cells that each file holds.
    #[serde(default)]
    pub parts: Vec<Block>,
    #[serde(skip)]
    pub seal: Seal,
}

/// What tells one header from another, and where its values start.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Seal {
    pub length: u64,
    crc32: u32,
    format: u32,
}

impl Seal {
    /// What the header adds to the checksum of the values, which ties the two together.
    pub fn term(self) -> u64 {
        if self.format == 1 { 0 } else { u64::from(self.crc32).wrapping_mul(0x9e37_79b9_7f4a_7c15) }
    }
}

/// The name of the file that holds `part` of the checkpoint at `step`.
pub fn part_name(step: u64, part: usize) -> String {
    if part == 0 { FILE.into() } else { format!("checkpoint-{step}-{part}.bin") }
}

/// The step of the checkpoint that a file of this name is a further part of.
pub fn step_of_part(name: &str) -> Option<u64> {
    let (step, part) = name.strip_prefix("checkpoint-")?.strip_suffix(".bin")?.split_once('-')?;
    part.parse::<usize>().ok().and(step.parse().ok())
}

pub fn damaged(path: &Path, cause: impl std::fmt::Display) -> Error {
    Error::Input(format!(
        "{} is damaged: {cause}; restore it from a copy, or start again with --overwrite",
        path.display()
    ))
}

impl Header {
    /// The bytes that start the file.
    pub fn encode(&self) -> (Vec<u8>, Seal) {
        let json = serde_json::to_vec(self).unwrap_or_default();
        let format = if self.has_sharp_walls { FORMAT } else { 2 };
        let mut bytes =
            [MAGIC.as_slice(), &format.to_le_bytes(), &(json.len() as u32).to_le_bytes(), &json]
                .concat();
        let crc32 = crc32fast::hash(&bytes);
        bytes.extend(crc32.to_le_bytes());
        let length = bytes.len() as u64;
        (bytes, Seal { length, crc32, format })
    }

    /// Reads and checks the header of the file at `path`, and returns the open file as well.
    pub fn read(path: &Path) -> Result<(Self, File)> {
        let failed = |error: std::io::Error| damaged(path, error);
        let mut file = File::open(path).map_err(failed)?;
        let mut bytes = vec![0; 16];
        file.read_exact(&mut bytes).map_err(failed)?;
        let word = |bytes: &[u8], at: usize| {
            u32::from_le_bytes(std::array::from_fn(|index| bytes[at + index]))
        };
        let (format, length) = (word(&bytes, 8), word(&bytes, 12) as usize);
        if !bytes.starts_with(MAGIC) || length > HEADER_BYTES {
            return Err(damaged(path, "it does not start like a checkpoint"));
        }
        if !(1..=FORMAT).contains(&format) {
            reject!(
                "{} is damaged or has format {format}, while this release reads formats 1 to {FORMAT}; upgrade stablb",
                path.display()
            );
        }
        bytes.resize(16 + length + 4, 0);
        file.read_exact(&mut bytes[16..]).map_err(failed)?;
        let crc32 = word(&bytes, 16 + length);
        if crc32fast::hash(&bytes[..16 + length]) != crc32 {
            return Err(damaged(path, "the checksum of its header is wrong"));
        }
        let header: Self = serde_json::from_slice(&bytes[16..16 + length])
            .map_err(|error| damaged(path, error))?;
        Ok((Self { seal: Seal { length: bytes.len() as u64, crc32, format }, ..header }, file))
    }
}
