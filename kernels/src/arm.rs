//! The token of NEON, and its arithmetic. Its registers are short, so they are always taken in pairs, which one instruction loads or stores.

use std::arch::aarch64::*;

use crate::intrinsics::simd;

/// The proof that this processor has NEON.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Neon(());

impl Neon {
    /// The token, if this processor has the feature.
    pub fn detect() -> Option<Self> {
        std::arch::is_aarch64_feature_detected!("neon").then_some(Self(()))
    }

    /// The token. The compiler lets only code that has the feature enabled call this safely.
    #[inline]
    #[target_feature(enable = "neon")]
    pub fn enabled() -> Self {
        Self(())
    }
}

simd! {
    Neon, f64, float64x2_t, vdupq_n_f64, widen(singles) = vcvt_f64_f32(vld1_f32(singles)),
    convert(integers) = {
        let both = vreinterpret_s16_s32(vdup_n_s32(integers.cast::<i32>().read_unaligned()));
        vcvtq_f64_s64(vmovl_s32(vget_low_s32(vmovl_s16(both))))
    },
    add(a, b) = vaddq_f64(a, b), sub(a, b) = vsubq_f64(a, b), mul(a, b) = vmulq_f64(a, b),
    div(a, b) = vdivq_f64(a, b), max(a, b) = vmaxq_f64(a, b), min(a, b) = vminq_f64(a, b),
    mul_add(a, b, c) = vfmaq_f64(c, a, b), mul_sub(a, b, c) = vfmaq_f64(vnegq_f64(c), a, b),
    neg_mul_add(a, b, c) = vfmsq_f64(c, a, b)
}

simd! {
    Neon, f32, float32x4_t, vdupq_n_f32, widen(singles) = vld1q_f32(singles),
    convert(integers) = vcvtq_f32_s32(vmovl_s16(vld1_s16(integers))),
    add(a, b) = vaddq_f32(a, b), sub(a, b) = vsubq_f32(a, b), mul(a, b) = vmulq_f32(a, b),
    div(a, b) = vdivq_f32(a, b), max(a, b) = vmaxq_f32(a, b), min(a, b) = vminq_f32(a, b),
    mul_add(a, b, c) = vfmaq_f32(c, a, b), mul_sub(a, b, c) = vfmaq_f32(vnegq_f32(c), a, b),
    neg_mul_add(a, b, c) = vfmsq_f32(c, a, b)
}
