//! Two registers as one.
//!
//! The collision of one AVX2 register is a chain of sums that is too long for the processor to start
//! on the next meanwhile. Two at a time fill those waits, and share their addresses and coefficients.

use crate::real::Real;
use crate::simd::Simd;

/// The instruction set `S`, whose registers hold at most half a line, with each operation done twice.
#[derive(Clone, Copy)]
pub(crate) struct Twice<S>(pub S);

macro_rules! on_both {
    ($($method:ident($($operand:ident),*)),*) => {$(
        #[inline(always)]
        fn $method(self, $($operand: Self::Register),*) -> Self::Register {
            [self.0.$method($($operand[0]),*), self.0.$method($($operand[1]),*)]
        }
    )*};
}

// SAFETY: two arrays of `T` make one, and `LANES` asserts that it divides a line.
unsafe impl<T: Real, S: Simd<T>> Simd<T> for Twice<S> {
    type Register = [S::Register; 2];
    const LANES: usize = {
        assert!(T::LINE.is_multiple_of(2 * S::LANES));
        2 * S::LANES
    };
    const HAS_FEW_REGISTERS: bool = 2 * S::LANES == T::LINE;

    #[inline(always)]
    fn splat(self, value: T) -> Self::Register {
        [self.0.splat(value); 2]
    }

    #[inline(always)]
    unsafe fn widen(self, singles: *const f32) -> Self::Register {
        // SAFETY: the caller vouches for the values of both halves.
        unsafe { [self.0.widen(singles), self.0.widen(singles.add(S::LANES))] }
    }

    #[inline(always)]
    unsafe fn convert(self, integers: *const i16) -> Self::Register {
        // SAFETY: the caller vouches for the values of both halves.
        unsafe { [self.0.convert(integers), self.0.convert(integers.add(S::LANES))] }
    }

    on_both!(add(a, b), sub(a, b), mul(a, b), div(a, b), max(a, b), min(a, b));
    on_both!(mul_add(a, b, c), mul_sub(a, b, c), neg_mul_add(a, b, c));
}
