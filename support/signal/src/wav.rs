//! Reads WAV files. The usual crate, hound, refuses the 64-bit floats that SciPy writes by default.

use stablb_input::{Result, reject};

use crate::waveform::Waveform;

const PCM: u32 = 1;
const FLOAT: u32 = 3;
const EXTENSIBLE: u32 = 0xfffe;
const REMEDY: &str = "export it again as a WAV file with PCM or float samples";

fn unsigned(bytes: &[u8]) -> u32 {
    bytes.iter().rev().fold(0, |value, &byte| value << 8 | u32::from(byte))
}

/// The chunks that describe and that hold the samples.
fn chunks(file: &[u8]) -> Result<[&[u8]; 2]> {
    let Some(mut rest) =
        file.get(12..).filter(|_| file.starts_with(b"RIFF") && file[8..12] == *b"WAVE")
    else {
        reject!("this does not start like a WAV file; {REMEDY}");
    };
    let mut format = None;
    while let Some((head, body)) = rest.split_at_checked(8) {
        let size = unsigned(&head[4..]) as usize;
        // A program that writes to a pipe cannot go back to fill in the size.
        let is_open = head.starts_with(b"data") && size >= 0x7fff_0000;
        let Some(chunk) = body.get(..if is_open { body.len() } else { size }) else {
            reject!(
                "the file is cut short: a chunk has {} of its {size} bytes; copy it again",
                body.len()
            );
        };
        match (&head[..4], format) {
            (b"fmt ", _) if size >= 16 => format = Some(chunk),
            (b"data", Some(format)) => return Ok([format, chunk]),
            _ => {}
        }
        rest = body.get(size + size % 2..).unwrap_or_default();
    }
    reject!("the file has no format chunk followed by samples; {REMEDY}")
}

/// The channel that has the number `column`, from 1, or else the only one. Full scale is 1.
pub fn parse(file: &[u8], column: Option<&str>) -> Result<Waveform> {
    let [format, data] = chunks(file)?;
    let [channels, rate, frame, bits] =
        [2..4, 4..8, 12..14, 14..16].map(|place| unsigned(&format[place]) as usize);
    let code = match unsigned(&format[..2]) {
        EXTENSIBLE => format.get(24..26).map_or(EXTENSIBLE, unsigned),
        plain => plain,
    };
    let size = frame / channels.max(1);
    let decode: fn(&[u8]) -> f32 = match (code, size) {
        (PCM, 1) => |bytes| (f32::from(bytes[0]) - 128.0) / 128.0,
        (PCM, 2..=4) => |bytes| {
            (unsigned(bytes) << (32 - 8 * bytes.len())).cast_signed() as f32 / 2_147_483_648.0
        },
        (FLOAT, 4) => |bytes| f32::from_bits(unsigned(bytes)),
        (FLOAT, 8) => |bytes| f64::from_le_bytes(std::array::from_fn(|index| bytes[index])) as f32,
        _ => reject!(
            "the samples are compressed, or of an unknown kind (code {code:#x}, {bits} bits); {REMEDY}"
        ),
    };
    if rate == 0
        || size * channels != frame
        || !(1..=8 * size).contains(&bits)
        || unsigned(&format[8..12]) as usize != rate * frame
    {
        reject!(
            "the header contradicts itself, with {channels} channels of {bits} bits at {rate} Hz; {REMEDY}"
        );
    }
    let channel = match column.map(|text| text.trim().parse::<usize>()) {
        None if channels == 1 => 0,
        Some(Ok(number)) if (1..=channels).contains(&number) => number - 1,
        _ => reject!(
            "the number of channels is {channels}; choose one with `column`, counting from 1"
        ),
    };
    let values: Vec<f32> =
        data.chunks_exact(frame).map(|frame| decode(&frame[channel * size..][..size])).collect();
    if values.len() < 2 {
        reject!("a signal needs at least two samples; if the recording was broken off, {REMEDY}");
    }
    if let Some(index) = values.iter().position(|value| !value.is_finite()) {
        reject!("sample {index} is not finite; correct it");
    }
    Ok(Waveform::Audio { rate: rate as f64, values })
}
