//! The tokens of AVX2 and AVX-512, and their arithmetic.

use std::arch::x86_64::*;

use crate::simd::Simd;

/// The proof that this processor has AVX-512F.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Avx512(());

/// The proof that this processor has AVX2 and FMA.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Avx2(());

impl Avx512 {
    /// The token, if this processor has the feature.
    pub fn detect() -> Option<Self> {
        is_x86_feature_detected!("avx512f").then_some(Self(()))
    }

    /// The token. The compiler lets only code that has the feature enabled call this safely.
    #[inline]
    #[target_feature(enable = "avx512f")]
    pub fn enabled() -> Self {
        Self(())
    }
}

impl Avx2 {
    /// The token, if this processor has the features.
    pub fn detect() -> Option<Self> {
        (is_x86_feature_detected!("avx2") && is_x86_feature_detected!("fma")).then_some(Self(()))
    }

    /// The token. The compiler lets only code that has the features enabled call this safely.
    #[inline]
    #[target_feature(enable = "avx2,fma")]
    pub fn enabled() -> Self {
        Self(())
    }
}

macro_rules! simd {
    (
        $token:ty, $real:ty, $register:ty, $splat:ident, $load:ident $(then $convert:ident)?,
        $load_integers:ident then $extend:ident then $to_real:ident,
        $($method:ident($($operand:ident),*) = $intrinsic:ident),*
    ) => {
        // SAFETY: the register is a vector of 32 or 64 bytes of these values.
        unsafe impl Simd<$real> for $token {
            type Register = $register;
            #[inline(always)]
            fn splat(self, value: $real) -> $register {
                // SAFETY: `self` proves that the processor has the instruction.
                unsafe { $splat(value) }
            }
            #[inline(always)]
            unsafe fn widen(self, singles: *const f32) -> $register {
                // SAFETY: `self` proves that the processor has the instructions, and the caller
                // vouches for the values.
                unsafe { $($convert)?($load(singles)) }
            }
            #[inline(always)]
            unsafe fn convert(self, integers: *const i16) -> $register {
                // SAFETY: as in `widen`.
                unsafe { $to_real($extend($load_integers(integers.cast()))) }
            }
            $(
                #[inline(always)]
                fn $method(self, $($operand: $register),*) -> $register {
                    // SAFETY: `self` proves that the processor has the instruction.
                    unsafe { $intrinsic($($operand),*) }
                }
            )*
        }
    };
}

simd! {
    Avx512, f64, __m512d, _mm512_set1_pd, _mm256_loadu_ps then _mm512_cvtps_pd,
    _mm_loadu_si128 then _mm256_cvtepi16_epi32 then _mm512_cvtepi32_pd,
    add(a, b) = _mm512_add_pd, sub(a, b) = _mm512_sub_pd, mul(a, b) = _mm512_mul_pd,
    div(a, b) = _mm512_div_pd, max(a, b) = _mm512_max_pd, min(a, b) = _mm512_min_pd,
    mul_add(a, b, c) = _mm512_fmadd_pd, mul_sub(a, b, c) = _mm512_fmsub_pd,
    neg_mul_add(a, b, c) = _mm512_fnmadd_pd
}

simd! {
    Avx512, f32, __m512, _mm512_set1_ps, _mm512_loadu_ps,
    _mm256_loadu_si256 then _mm512_cvtepi16_epi32 then _mm512_cvtepi32_ps,
    add(a, b) = _mm512_add_ps, sub(a, b) = _mm512_sub_ps, mul(a, b) = _mm512_mul_ps,
    div(a, b) = _mm512_div_ps, max(a, b) = _mm512_max_ps, min(a, b) = _mm512_min_ps,
    mul_add(a, b, c) = _mm512_fmadd_ps, mul_sub(a, b, c) = _mm512_fmsub_ps,
    neg_mul_add(a, b, c) = _mm512_fnmadd_ps
}

simd! {
    Avx2, f64, __m256d, _mm256_set1_pd, _mm_loadu_ps then _mm256_cvtps_pd,
    _mm_loadu_si64 then _mm_cvtepi16_epi32 then _mm256_cvtepi32_pd,
    add(a, b) = _mm256_add_pd, sub(a, b) = _mm256_sub_pd, mul(a, b) = _mm256_mul_pd,
    div(a, b) = _mm256_div_pd, max(a, b) = _mm256_max_pd, min(a, b) = _mm256_min_pd,
    mul_add(a, b, c) = _mm256_fmadd_pd, mul_sub(a, b, c) = _mm256_fmsub_pd,
    neg_mul_add(a, b, c) = _mm256_fnmadd_pd
}

simd! {
    Avx2, f32, __m256, _mm256_set1_ps, _mm256_loadu_ps,
    _mm_loadu_si128 then _mm256_cvtepi16_epi32 then _mm256_cvtepi32_ps,
    add(a, b) = _mm256_add_ps, sub(a, b) = _mm256_sub_ps, mul(a, b) = _mm256_mul_ps,
    div(a, b) = _mm256_div_ps, max(a, b) = _mm256_max_ps, min(a, b) = _mm256_min_ps,
    mul_add(a, b, c) = _mm256_fmadd_ps, mul_sub(a, b, c) = _mm256_fmsub_ps,
    neg_mul_add(a, b, c) = _mm256_fnmadd_ps
}
