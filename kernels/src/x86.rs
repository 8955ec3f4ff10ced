//! The tokens of AVX2 and AVX-512, and their arithmetic.

use std::arch::x86_64::*;

use crate::intrinsics::simd;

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

simd! {
    Avx512, f64, __m512d, _mm512_set1_pd, widen(singles) = _mm512_cvtps_pd(_mm256_loadu_ps(singles)),
    convert(integers) = _mm512_cvtepi32_pd(_mm256_cvtepi16_epi32(_mm_loadu_si128(integers.cast()))),
    add(a, b) = _mm512_add_pd(a, b), sub(a, b) = _mm512_sub_pd(a, b), mul(a, b) = _mm512_mul_pd(a, b),
    div(a, b) = _mm512_div_pd(a, b), max(a, b) = _mm512_max_pd(a, b), min(a, b) = _mm512_min_pd(a, b),
    mul_add(a, b, c) = _mm512_fmadd_pd(a, b, c), mul_sub(a, b, c) = _mm512_fmsub_pd(a, b, c),
    neg_mul_add(a, b, c) = _mm512_fnmadd_pd(a, b, c)
}

simd! {
    Avx512, f32, __m512, _mm512_set1_ps, widen(singles) = _mm512_loadu_ps(singles),
    convert(integers) = _mm512_cvtepi32_ps(_mm512_cvtepi16_epi32(_mm256_loadu_si256(integers.cast()))),
    add(a, b) = _mm512_add_ps(a, b), sub(a, b) = _mm512_sub_ps(a, b), mul(a, b) = _mm512_mul_ps(a, b),
    div(a, b) = _mm512_div_ps(a, b), max(a, b) = _mm512_max_ps(a, b), min(a, b) = _mm512_min_ps(a, b),
    mul_add(a, b, c) = _mm512_fmadd_ps(a, b, c), mul_sub(a, b, c) = _mm512_fmsub_ps(a, b, c),
    neg_mul_add(a, b, c) = _mm512_fnmadd_ps(a, b, c)
}

simd! {
    Avx2, f64, __m256d, _mm256_set1_pd, widen(singles) = _mm256_cvtps_pd(_mm_loadu_ps(singles)),
    convert(integers) = _mm256_cvtepi32_pd(_mm_cvtepi16_epi32(_mm_loadu_si64(integers.cast()))),
    add(a, b) = _mm256_add_pd(a, b), sub(a, b) = _mm256_sub_pd(a, b), mul(a, b) = _mm256_mul_pd(a, b),
    div(a, b) = _mm256_div_pd(a, b), max(a, b) = _mm256_max_pd(a, b), min(a, b) = _mm256_min_pd(a, b),
    mul_add(a, b, c) = _mm256_fmadd_pd(a, b, c), mul_sub(a, b, c) = _mm256_fmsub_pd(a, b, c),
    neg_mul_add(a, b, c) = _mm256_fnmadd_pd(a, b, c)
}

simd! {
    Avx2, f32, __m256, _mm256_set1_ps, widen(singles) = _mm256_loadu_ps(singles),
    convert(integers) = _mm256_cvtepi32_ps(_mm256_cvtepi16_epi32(_mm_loadu_si128(integers.cast()))),
    add(a, b) = _mm256_add_ps(a, b), sub(a, b) = _mm256_sub_ps(a, b), mul(a, b) = _mm256_mul_ps(a, b),
    div(a, b) = _mm256_div_ps(a, b), max(a, b) = _mm256_max_ps(a, b), min(a, b) = _mm256_min_ps(a, b),
    mul_add(a, b, c) = _mm256_fmadd_ps(a, b, c), mul_sub(a, b, c) = _mm256_fmsub_ps(a, b, c),
    neg_mul_add(a, b, c) = _mm256_fnmadd_ps(a, b, c)
}
