//! Vector arithmetic behind one trait, so that each collision is written once.
//!
//! Every operation is a method of a token, and a token for AVX or NEON can be made only on a processor
//! that has it. So safe code cannot reach an instruction that is not there.

use crate::real::Real;

/// An instruction set that this processor has, for values of the type `T`.
///
/// # Safety
/// `Register` has the layout of an array of `T`, and its size divides 64 bytes.
pub unsafe trait Simd<T: Real>: Copy {
    /// One value for each of a few cells.
    type Register: Copy;
    /// The values in a register.
    const LANES: usize = size_of::<Self::Register>() / size_of::<T>();
    /// Whether the processor has room for only eight such registers.
    const HAS_FEW_REGISTERS: bool = false;

    /// `value` in every lane.
    fn splat(self, value: T) -> Self::Register;
    /// A register of the values at `singles`.
    ///
    /// # Safety
    /// `LANES` values can be read there.
    unsafe fn widen(self, singles: *const f32) -> Self::Register;
    /// A register of the values at `integers`.
    ///
    /// # Safety
    /// `LANES` values can be read there.
    unsafe fn convert(self, integers: *const i16) -> Self::Register;
    /// `a + b`.
    fn add(self, a: Self::Register, b: Self::Register) -> Self::Register;
    /// `a − b`.
    fn sub(self, a: Self::Register, b: Self::Register) -> Self::Register;
    /// `a·b`.
    fn mul(self, a: Self::Register, b: Self::Register) -> Self::Register;
    /// `a/b`.
    fn div(self, a: Self::Register, b: Self::Register) -> Self::Register;
    /// The greater of `a` and `b`.
    fn max(self, a: Self::Register, b: Self::Register) -> Self::Register;
    /// The lesser of `a` and `b`.
    fn min(self, a: Self::Register, b: Self::Register) -> Self::Register;
    /// `a·b + c`.
    fn mul_add(self, a: Self::Register, b: Self::Register, c: Self::Register) -> Self::Register;
    /// `a·b − c`.
    fn mul_sub(self, a: Self::Register, b: Self::Register, c: Self::Register) -> Self::Register;
    /// `c − a·b`.
    fn neg_mul_add(self, a: Self::Register, b: Self::Register, c: Self::Register)
    -> Self::Register;
}

/// What every processor has: short arrays, which compilers map to 128-bit vectors.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Portable;

// The lanes are spelled out, because a loop inlined thousands of times slows the build.
macro_rules! portable {
    ($real:ty, $count:literal, [$($lane:literal),*]) => {
        // SAFETY: the register is an array of 16 bytes.
        unsafe impl Simd<$real> for Portable {
            type Register = [$real; $count];
            #[inline(always)]
            fn splat(self, value: $real) -> Self::Register {
                [value; $count]
            }
            #[inline(always)]
            unsafe fn widen(self, singles: *const f32) -> Self::Register {
                // SAFETY: the caller vouches for the values.
                let singles = unsafe { singles.cast::<[f32; $count]>().read() };
                [$(singles[$lane].into()),*]
            }
            #[inline(always)]
            unsafe fn convert(self, integers: *const i16) -> Self::Register {
                // SAFETY: the caller vouches for the values.
                let integers = unsafe { integers.cast::<[i16; $count]>().read() };
                [$(integers[$lane].into()),*]
            }
            portable!(@ add(a, b), [$(a[$lane] + b[$lane]),*]);
            portable!(@ sub(a, b), [$(a[$lane] - b[$lane]),*]);
            portable!(@ mul(a, b), [$(a[$lane] * b[$lane]),*]);
            portable!(@ div(a, b), [$(a[$lane] / b[$lane]),*]);
            portable!(@ max(a, b), [$(a[$lane].max(b[$lane])),*]);
            portable!(@ min(a, b), [$(a[$lane].min(b[$lane])),*]);
            portable!(@ mul_add(a, b, c), [$(a[$lane].portable_mul_add(b[$lane], c[$lane])),*]);
            portable!(@ mul_sub(a, b, c), [$(a[$lane].portable_mul_add(b[$lane], -c[$lane])),*]);
            portable!(@ neg_mul_add(a, b, c), [$((-a[$lane]).portable_mul_add(b[$lane], c[$lane])),*]);
        }
    };
    (@ $method:ident($($operand:ident),*), $result:expr) => {
        #[inline(always)]
        fn $method(self, $($operand: Self::Register),*) -> Self::Register {
            $result
        }
    };
}
portable!(f64, 2, [0, 1]);
portable!(f32, 4, [0, 1, 2, 3]);

/// Asks for the cache line at `address` to be fetched. Any address will do.
#[inline(always)]
pub fn prefetch<T>(address: *const T) {
    #[cfg(target_arch = "x86_64")]
    // SAFETY: SSE is part of x86-64, and a prefetch neither faults nor changes memory.
    unsafe {
        std::arch::x86_64::_mm_prefetch::<{ std::arch::x86_64::_MM_HINT_T1 }>(address.cast());
    }
    #[cfg(target_arch = "aarch64")]
    // SAFETY: a prefetch neither faults nor changes memory.
    unsafe {
        std::arch::asm!("prfm pldl2keep, [{}]", in(reg) address, options(readonly, nostack, preserves_flags));
    }
    #[cfg(not(any(target_arch = "x86_64", target_arch = "aarch64")))]
    let _ = address;
}

/// The same into the first level of the cache.
#[inline(always)]
pub fn prefetch_near<T>(address: *const T) {
    #[cfg(target_arch = "x86_64")]
    // SAFETY: as in `prefetch`.
    unsafe {
        std::arch::x86_64::_mm_prefetch::<{ std::arch::x86_64::_MM_HINT_T0 }>(address.cast());
    }
    #[cfg(target_arch = "aarch64")]
    // SAFETY: a prefetch neither faults nor changes memory.
    unsafe {
        std::arch::asm!("prfm pldl1keep, [{}]", in(reg) address, options(readonly, nostack, preserves_flags));
    }
    #[cfg(not(any(target_arch = "x86_64", target_arch = "aarch64")))]
    let _ = address;
}
