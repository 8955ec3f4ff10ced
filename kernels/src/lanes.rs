//! SIMD vectors behind one trait, so that each collision is written once.
//!
//! The AVX types appear only in loops that `row::Loops` compiles with their features and hands
//! out against an `Isa`. That is what makes their arithmetic sound.

use std::ops::{Add, Mul, Sub};

/// `f64` or `f32`.
pub trait Real:
    Copy
    + Default
    + Send
    + Sync
    + 'static
    + Add<Output = Self>
    + Sub<Output = Self>
    + Mul<Output = Self>
{
    /// Values in a 64-byte line, the unit in which rows are stored whatever the instruction set.
    const LINE: usize = 64 / size_of::<Self>();
    /// Which of a kernel's two sets of loops is for this type.
    fn loops(both: &crate::row::Loops) -> &crate::row::LoopsIn<Self>;
    /// The nearest value.
    fn from_f64(value: f64) -> Self;
    /// The same value.
    fn to_f64(self) -> f64;
    /// The value with these bytes, in this machine's order.
    fn from_bytes(bytes: &[u8]) -> Self;
    /// Moves each value of one line a place up or down, round the ends.
    fn turn(line: &mut [Self], up: bool);
    /// `self · factor + term`, fused only where that needs no library call.
    fn portable_mul_add(self, factor: Self, term: Self) -> Self;
}

macro_rules! real {
    ($real:ident) => {
        impl Real for $real {
            fn loops(both: &crate::row::Loops) -> &crate::row::LoopsIn<Self> {
                &both.$real
            }
            #[inline(always)]
            fn from_f64(value: f64) -> Self {
                value as _
            }
            #[inline(always)]
            fn to_f64(self) -> f64 {
                self.into()
            }
            fn from_bytes(bytes: &[u8]) -> Self {
                Self::from_ne_bytes(std::array::from_fn(|index| bytes[index]))
            }
            #[inline(always)]
            fn turn(line: &mut [Self], up: bool) {
                const LINE: usize = <$real>::LINE;
                let Some(line) = line.first_chunk_mut::<LINE>() else { return };
                let old = *line;
                *line = if up {
                    std::array::from_fn(|lane| old[(lane + LINE - 1) % LINE])
                } else {
                    std::array::from_fn(|lane| old[(lane + 1) % LINE])
                };
            }
            #[inline(always)]
            fn portable_mul_add(self, factor: Self, term: Self) -> Self {
                if cfg!(target_arch = "aarch64") {
                    self.mul_add(factor, term)
                } else {
                    self * factor + term
                }
            }
        }
    };
}
real!(f64);
real!(f32);

/// Asks for the line at `address` to be brought near. Any address will do.
#[inline(always)]
pub fn prefetch<T>(address: *const T) {
    #[cfg(target_arch = "x86_64")]
    // SAFETY: SSE is part of x86-64, and a prefetch neither faults nor changes memory.
    unsafe {
        std::arch::x86_64::_mm_prefetch::<{ std::arch::x86_64::_MM_HINT_T1 }>(address.cast());
    }
    #[cfg(not(target_arch = "x86_64"))]
    let _ = address;
}

/// A vector with the layout of an array of `Real`, one cell a lane.
pub(crate) trait Lanes: Copy {
    type Real: Real;
    const COUNT: usize = size_of::<Self>() / size_of::<Self::Real>();
    fn splat(value: Self::Real) -> Self;
    fn add(a: Self, b: Self) -> Self;
    fn sub(a: Self, b: Self) -> Self;
    fn mul(a: Self, b: Self) -> Self;
    /// `a·b + c`.
    fn mul_add(a: Self, b: Self, c: Self) -> Self;
    /// `a·b − c`.
    fn mul_sub(a: Self, b: Self, c: Self) -> Self;
    /// `c − a·b`.
    fn neg_mul_add(a: Self, b: Self, c: Self) -> Self;
}

/// A short array, which compilers map to the vectors that every processor has.
impl<T: Real + std::ops::Neg<Output = T>, const N: usize> Lanes for [T; N] {
    type Real = T;
    #[inline(always)]
    fn splat(value: T) -> Self {
        [value; N]
    }
    #[inline(always)]
    fn add(a: Self, b: Self) -> Self {
        lanewise(a, |lane| a[lane] + b[lane])
    }
    #[inline(always)]
    fn sub(a: Self, b: Self) -> Self {
        lanewise(a, |lane| a[lane] - b[lane])
    }
    #[inline(always)]
    fn mul(a: Self, b: Self) -> Self {
        lanewise(a, |lane| a[lane] * b[lane])
    }
    #[inline(always)]
    fn mul_add(a: Self, b: Self, c: Self) -> Self {
        lanewise(a, |lane| a[lane].portable_mul_add(b[lane], c[lane]))
    }
    #[inline(always)]
    fn mul_sub(a: Self, b: Self, c: Self) -> Self {
        lanewise(a, |lane| a[lane].portable_mul_add(b[lane], -c[lane]))
    }
    #[inline(always)]
    fn neg_mul_add(a: Self, b: Self, c: Self) -> Self {
        lanewise(a, |lane| (-a[lane]).portable_mul_add(b[lane], c[lane]))
    }
}

#[inline(always)]
fn lanewise<T, const N: usize>(mut values: [T; N], value: impl Fn(usize) -> T) -> [T; N] {
    let mut lane = 0;
    // A plain loop: iterator adaptors here, inlined thousands of times, slow the build.
    while lane < N {
        values[lane] = value(lane);
        lane += 1;
    }
    values
}

#[cfg(target_arch = "x86_64")]
mod x86 {
    use std::arch::x86_64::*;

    macro_rules! lanes {
        ($vector:ty, $real:ty, $splat:ident, $($method:ident($($operand:ident),*) = $intrinsic:ident),*) => {
            impl super::Lanes for $vector {
                type Real = $real;
                #[inline(always)]
                fn splat(value: $real) -> Self {
                    // SAFETY: the processor has the feature; see the module's comment.
                    unsafe { $splat(value) }
                }
                $(
                    #[inline(always)]
                    fn $method($($operand: Self),*) -> Self {
                        // SAFETY: the processor has the feature; see the module's comment.
                        unsafe { $intrinsic($($operand),*) }
                    }
                )*
            }
        };
    }

    lanes! {
        __m512d, f64, _mm512_set1_pd,
        add(a, b) = _mm512_add_pd, sub(a, b) = _mm512_sub_pd, mul(a, b) = _mm512_mul_pd,
        mul_add(a, b, c) = _mm512_fmadd_pd, mul_sub(a, b, c) = _mm512_fmsub_pd,
        neg_mul_add(a, b, c) = _mm512_fnmadd_pd
    }

    lanes! {
        __m512, f32, _mm512_set1_ps,
        add(a, b) = _mm512_add_ps, sub(a, b) = _mm512_sub_ps, mul(a, b) = _mm512_mul_ps,
        mul_add(a, b, c) = _mm512_fmadd_ps, mul_sub(a, b, c) = _mm512_fmsub_ps,
        neg_mul_add(a, b, c) = _mm512_fnmadd_ps
    }

    lanes! {
        __m256d, f64, _mm256_set1_pd,
        add(a, b) = _mm256_add_pd, sub(a, b) = _mm256_sub_pd, mul(a, b) = _mm256_mul_pd,
        mul_add(a, b, c) = _mm256_fmadd_pd, mul_sub(a, b, c) = _mm256_fmsub_pd,
        neg_mul_add(a, b, c) = _mm256_fnmadd_pd
    }

    lanes! {
        __m256, f32, _mm256_set1_ps,
        add(a, b) = _mm256_add_ps, sub(a, b) = _mm256_sub_ps, mul(a, b) = _mm256_mul_ps,
        mul_add(a, b, c) = _mm256_fmadd_ps, mul_sub(a, b, c) = _mm256_fmsub_ps,
        neg_mul_add(a, b, c) = _mm256_fnmadd_ps
    }
}
