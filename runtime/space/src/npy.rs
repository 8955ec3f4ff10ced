//! One NumPy array of real numbers of any type, read value by value.

use std::io::{BufReader, Read, Seek};

use npyz::{DType, Endianness, NpyHeader, Order, TypeChar};
use stablb_input::text::excerpt;

/// NumPy's headers take about a hundred bytes.
const HEADER_BYTES: usize = 4096;

pub type Outcome<T> = Result<T, Box<dyn std::error::Error>>;

pub struct Array<R> {
    reader: BufReader<R>,
    pub shape: Vec<usize>,
    /// Whether the first index runs fastest.
    is_fortran: bool,
    size: usize,
    is_big_endian: bool,
    /// The number that some bits of `size` bytes stand for.
    decode: fn(u64, usize) -> f64,
}

fn half_float(bits: u64) -> f64 {
    let (exponent, fraction) = ((bits >> 10 & 31) as i32, (bits & 1023) as f64 / 1024.0);
    let size = match exponent {
        0 => fraction * 2f64.powi(-14),
        31 => f64::NAN,
        _ => (1.0 + fraction) * 2f64.powi(exponent - 15),
    };
    if bits >> 15 == 1 { -size } else { size }
}

impl<R: Read> Array<R> {
    /// Reads the header.
    pub fn open(member: R) -> Outcome<Self> {
        let mut reader = BufReader::new(member);
        let mut start = [0; 12];
        let is_numpy = reader.read_exact(&mut start).is_ok() && start.starts_with(b"\x93NUMPY");
        let length = if start[6] == 1 { &start[8..10] } else { &start[8..12] };
        if !is_numpy
            || length.iter().rev().fold(0, |length, &byte| length << 8 | usize::from(byte))
                > HEADER_BYTES
        {
            return Err("it is not a plain NumPy array; save it with numpy.savez".into());
        }
        let header = NpyHeader::from_reader(start.chain(&mut reader))?;
        let refusal = || {
            format!(
                "it has the type {}; save it as float64, or as any other real type",
                excerpt(&header.dtype().descr())
            )
        };
        let DType::Plain(kind) = header.dtype() else { return Err(refusal().into()) };
        let decode: fn(u64, usize) -> f64 = match (kind.type_char(), kind.size_field()) {
            (TypeChar::Float, 8) => |bits, _| f64::from_bits(bits),
            (TypeChar::Float, 4) => |bits, _| f32::from_bits(bits as u32).into(),
            (TypeChar::Float, 2) => |bits, _| half_float(bits),
            (TypeChar::Int, 1..=8) => {
                |bits, size| ((bits << (64 - 8 * size)).cast_signed() >> (64 - 8 * size)) as f64
            }
            (TypeChar::Uint, 1..=8) => |bits, _| bits as f64,
            (TypeChar::Bool, 1) => |bits, _| f64::from(bits != 0),
            _ => return Err(refusal().into()),
        };
        Ok(Self {
            shape: header.shape().iter().map(|&length| length as usize).collect(),
            is_fortran: header.order() == Order::Fortran,
            size: kind.size_field() as usize,
            is_big_endian: kind.endianness() == Endianness::Big,
            decode,
            reader,
        })
    }

    /// Its three indices, the fastest first. One that it lacks is always zero.
    fn order(&self) -> [usize; 3] {
        if self.is_fortran { [0, 1, 2] } else { [2, 1, 0] }
    }

    fn length(&self, index: usize) -> usize {
        self.shape.get(index).copied().unwrap_or(1)
    }

    /// How many values apart its neighbours along each index are.
    pub fn strides(&self) -> [usize; 3] {
        let faster = |index| self.order().into_iter().take_while(move |&other| other != index);
        [0, 1, 2].map(|index| faster(index).map(|other| self.length(other)).product())
    }

    fn value(&mut self) -> Outcome<f64> {
        let mut bytes = [0; 8];
        self.reader
            .read_exact(&mut bytes[..self.size])
            .map_err(|error| format!("{error}; it is cut off or damaged, so save it again"))?;
        if self.is_big_endian {
            bytes[..self.size].reverse();
        }
        Ok((self.decode)(u64::from_le_bytes(bytes), self.size))
    }

    /// Calls `take` with each index and its value. The array has three axes at most.
    pub fn for_each(mut self, mut take: impl FnMut([usize; 3], f64) -> Outcome<()>) -> Outcome<()> {
        let ([fast, middle, slow], mut index) = (self.order(), [0; 3]);
        for outer in 0..self.length(slow) {
            for inner in 0..self.length(middle) {
                for innermost in 0..self.length(fast) {
                    (index[slow], index[middle], index[fast]) = (outer, inner, innermost);
                    take(index, self.value()?)?;
                }
            }
        }
        // An archive's checksum is compared when a member is read to its end.
        std::io::copy(&mut self.reader.take(1), &mut std::io::sink())?;
        Ok(())
    }
}

impl<R: Read + Seek> Array<R> {
    /// The same where each index has one of its `wanted` values, which rise. It skips the rest.
    pub fn for_each_among(
        mut self,
        wanted: &[Vec<usize>; 3],
        mut take: impl FnMut([usize; 3], f64) -> Outcome<()>,
    ) -> Outcome<()> {
        let ([fast, middle, slow], strides) = (self.order(), self.strides());
        let (mut index, mut next) = ([0; 3], 0);
        for &outer in &wanted[slow] {
            for &inner in &wanted[middle] {
                for &innermost in &wanted[fast] {
                    (index[slow], index[middle], index[fast]) = (outer, inner, innermost);
                    let flat = outer * strides[slow] + inner * strides[middle] + innermost;
                    self.reader.seek_relative(((flat - next) * self.size) as i64)?;
                    take(index, self.value()?)?;
                    next = flat + 1;
                }
            }
        }
        Ok(())
    }
}
