//! Zeroed arrays that start a cache line.

use std::marker::PhantomData;
use std::ops::{Deref, DerefMut};

use memmap2::MmapMut;
use stablb_base::error::Result;
use stablb_base::machine::in_units;
use stablb_input::reject;
use stablb_kernels::Real;

/// Smaller arrays gain nothing from huge pages. On the heap, a memory checker knows where they end.
const HUGE_PAGE: usize = 2 << 20;

#[derive(Clone, Copy)]
#[repr(align(64))]
struct Line(#[expect(dead_code, reason = "it is read as floats")] [u8; 64]);

/// An array of floats on the heap, in whole lines.
#[derive(Clone, Default)]
pub struct Lines<T>(Vec<Line>, PhantomData<T>);

impl<T: Real> Lines<T> {
    /// Room for `length` values.
    pub fn new(length: usize) -> Self {
        Self(vec![Line([0; 64]); length.div_ceil(T::LINE)], PhantomData)
    }

    /// The first `length` values, for which it grows if it must. It then forgets what it held.
    pub fn room(&mut self, length: usize) -> &mut [T] {
        if self.len() < length {
            *self = Self::new(length);
        }
        &mut self[..length]
    }
}

impl<T: Real> Deref for Lines<T> {
    type Target = [T];
    #[inline(always)]
    fn deref(&self) -> &[T] {
        // SAFETY: any bytes are floats.
        unsafe { self.0.align_to().1 }
    }
}

impl<T: Real> DerefMut for Lines<T> {
    #[inline(always)]
    fn deref_mut(&mut self) -> &mut [T] {
        // SAFETY: any bytes are floats, and any floats are bytes.
        unsafe { self.0.align_to_mut().1 }
    }
}

/// An array of floats, on huge pages if it is large and the system has them.
pub enum Memory<T> {
    Heap(Lines<T>),
    Mapped(MmapMut),
}

impl<T: Real> Memory<T> {
    /// Room for `length` values.
    pub fn new(length: usize) -> Result<Self> {
        let bytes = length.saturating_mul(size_of::<T>());
        if bytes < HUGE_PAGE {
            return Ok(Self::Heap(Lines::new(length)));
        }
        let map = match MmapMut::map_anon(bytes) {
            Ok(map) => map,
            Err(error) => reject!(
                "cannot allocate {} ({error}); use fewer cells, f32 or more ranks",
                in_units(bytes as f64)
            ),
        };
        // Only a hint: without it there are more TLB misses, but nothing else changes.
        #[cfg(target_os = "linux")]
        let _ = map.advise(memmap2::Advice::HugePage);
        Ok(Self::Mapped(map))
    }

    /// All values. The first is aligned to 64 bytes.
    pub fn values(&self) -> &[T] {
        match self {
            Self::Heap(lines) => lines,
            // SAFETY: any bytes are floats.
            Self::Mapped(map) => unsafe { map.align_to().1 },
        }
    }

    /// All values, to change.
    pub fn values_mut(&mut self) -> &mut [T] {
        match self {
            Self::Heap(lines) => lines,
            // SAFETY: any bytes are floats, and any floats are bytes.
            Self::Mapped(map) => unsafe { map.align_to_mut().1 },
        }
    }
}
