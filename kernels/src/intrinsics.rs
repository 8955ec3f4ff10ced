//! Implements the vector arithmetic for a token, from the intrinsics of its processor.

macro_rules! simd {
    (
        $token:ty, $real:ty, $register:ty, $splat:ident,
        widen($singles:ident) = $widened:expr, convert($integers:ident) = $converted:expr,
        $($method:ident($($operand:ident),*) = $result:expr),*
    ) => {
        // SAFETY: the register is a vector of 16, 32 or 64 bytes of these values.
        unsafe impl $crate::simd::Simd<$real> for $token {
            type Register = $register;
            #[inline(always)]
            fn splat(self, value: $real) -> $register {
                // SAFETY: `self` proves that the processor has the instruction.
                unsafe { $splat(value) }
            }
            #[inline(always)]
            unsafe fn widen(self, $singles: *const f32) -> $register {
                // SAFETY: `self` proves that the processor has the instructions, and the caller
                // vouches for the values.
                unsafe { $widened }
            }
            #[inline(always)]
            unsafe fn convert(self, $integers: *const i16) -> $register {
                // SAFETY: as in `widen`.
                unsafe { $converted }
            }
            $(
                #[inline(always)]
                fn $method(self, $($operand: $register),*) -> $register {
                    // SAFETY: `self` proves that the processor has the instructions.
                    unsafe { $result }
                }
            )*
        }
    };
}

pub(crate) use simd;
