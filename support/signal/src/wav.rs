//! Reads WAV files. The usual crate, hound, refuses the 64-bit floats that SciPy writes by default.

use stablb_input::{Result, reject};

use crate::waveform::Waveform;

const PCM: u64 = 1;
const FLOAT: u64 = 3;
const EXTENSIBLE: u64 = 0xfffe;
const USUAL_RATES: [usize; 10] =
    [8000, 11_025, 16_000, 22_050, 32_000, 44_100, 48_000, 88_200, 96_000, 192_000];
const REMEDY: &str = "export it again as a WAV file with PCM or float samples";

/// The order of the bytes in a number. It is big-endian only in a file that starts with `RIFX`.
#[derive(Clone, Copy)]
struct ByteOrder {
    is_big_endian: bool,
}

impl ByteOrder {
    fn unsigned(self, bytes: &[u8]) -> u64 {
        let shift_in = |value: u64, byte: &u8| value << 8 | u64::from(*byte);
        match self.is_big_endian {
            true => bytes.iter().fold(0, shift_in),
            false => bytes.iter().rev().fold(0, shift_in),
        }
    }
}

/// The order of the bytes, and the chunks that describe and that hold the samples.
fn chunks(file: &[u8]) -> Result<(ByteOrder, [&[u8]; 2])> {
    let is_wav = [b"RIFF", b"RIFX", b"RF64", b"BW64"].iter().any(|start| file.starts_with(*start));
    let Some(mut rest) = file.get(12..).filter(|_| is_wav && file[8..12] == *b"WAVE") else {
        reject!("this does not start like a WAV file; {REMEDY}");
    };
    let order = ByteOrder { is_big_endian: file.starts_with(b"RIFX") };
    let (mut format, mut long_size) = (None, None);
    while let Some((head, body)) = rest.split_at_checked(8) {
        let mut size = order.unsigned(&head[4..]) as usize;
        // RF64 states the size elsewhere, and a program that writes to a pipe cannot go back to fill it in.
        if head.starts_with(b"data") && size >= 0x7fff_0000 {
            size = long_size.unwrap_or(body.len());
        }
        let Some(chunk) = body.get(..size) else {
            reject!(
                "the file is cut short: a chunk has {} of its {size} bytes; copy it again",
                body.len()
            );
        };
        match (&head[..4], format) {
            (b"ds64", _) if size >= 16 => {
                long_size = Some(order.unsigned(&chunk[8..16]) as usize).filter(|&size| size > 0)
            }
            (b"fmt ", _) if size >= 16 => format = Some(chunk),
            (b"data", Some(format)) => return Ok((order, [format, chunk])),
            _ => {}
        }
        rest = body.get(size + size % 2..).unwrap_or_default();
    }
    reject!("the file has no format chunk followed by samples; {REMEDY}")
}

/// How many low bits of `words`, which are `width` bits wide, make up a sample of `bits`. The standard
/// puts it in the high bits, but some recorders use the low ones, and only the samples tell which.
fn bits_in_use(words: impl Iterator<Item = u64>, width: usize, bits: usize) -> Result<usize> {
    let spare = width - bits;
    if spare == 0 || width == 8 {
        return Ok(width);
    }
    let (mut fits_high, mut fits_low, mut is_silent) = (true, true, true);
    for word in words {
        fits_high &= word.trailing_zeros() as usize >= spare;
        fits_low &= word >> bits == 0 || word >> (bits - 1) == (2 << spare) - 1;
        is_silent &= word == 0;
    }
    match (fits_high, fits_low) {
        (false, true) if spare >= 8 => Ok(bits),
        (true, false) => Ok(width),
        _ if is_silent || (spare < 8 && (fits_high || !fits_low)) => Ok(width),
        _ => reject!(
            "each sample has {bits} bits in a word of {width}, and it is not clear which those are; {REMEDY} that fill their words"
        ),
    }
}

/// The channel that has the number `column`, from 1, or else the only one. Full scale is 1. With it
/// come remarks on how the file was understood.
pub fn parse(file: &[u8], column: Option<&str>) -> Result<(Waveform, Vec<String>)> {
    let (order, [format, data]) = chunks(file)?;
    let [channels, rate, byte_rate, frame, bits] =
        [2..4, 4..8, 8..12, 12..14, 14..16].map(|place| order.unsigned(&format[place]) as usize);
    let code = match order.unsigned(&format[..2]) {
        // Writers of RIFX differ on whether this code is two bytes long or four.
        EXTENSIBLE => format
            .get(24..28)
            .map_or(EXTENSIBLE, |code| order.unsigned(&code[..2]) | order.unsigned(&code[2..])),
        plain => plain,
    };
    let size = frame / channels.max(1);
    if !matches!((code, size), (PCM, 1..=4) | (FLOAT, 4 | 8)) {
        reject!(
            "the samples are compressed, or of an unknown kind (code {code:#x}, {bits} bits); {REMEDY}"
        );
    }
    let least_bits = if code == FLOAT { 8 * size } else { 1 };
    // The byte rate is redundant. But if it implies a usual rate and the stated one is not, that may be the wrong one.
    let is_doubtful =
        !USUAL_RATES.contains(&rate) && USUAL_RATES.iter().any(|usual| usual * frame == byte_rate);
    if rate == 0
        || is_doubtful
        || size * channels != frame
        || !(least_bits..=8 * size).contains(&bits)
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
    let used =
        bits_in_use(data.chunks_exact(size).map(|word| order.unsigned(word)), 8 * size, bits)?;
    let decode = |frame: &[u8]| match (code, size, order.unsigned(&frame[channel * size..][..size]))
    {
        (PCM, 1, word) => (word as f32 - 128.0) / 128.0,
        (PCM, _, word) => (word << (64 - used)).cast_signed() as f32 / -(i64::MIN as f32),
        (_, 4, word) => f32::from_bits(word as u32),
        (.., word) => f64::from_bits(word) as f32,
    };
    let values: Vec<f32> = data.chunks_exact(frame).map(decode).collect();
    if values.len() < 2 {
        reject!("a signal needs at least two samples; if the recording was broken off, {REMEDY}");
    }
    if let Some(index) = values.iter().position(|value| !value.is_finite()) {
        reject!("sample {index} is not finite; correct it");
    }
    let remarks = [
        column.map(|number| format!("channel {number}")),
        (used < 8 * size).then(|| format!("{bits} bits at the low end of each word")),
        (byte_rate != rate * frame)
            .then(|| format!("at {rate} Hz, though its header's byte rate disagrees")),
    ];
    Ok((Waveform::Audio { rate: rate as f64, values }, remarks.into_iter().flatten().collect()))
}
