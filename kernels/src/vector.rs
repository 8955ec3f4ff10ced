//! Safe vector arithmetic with operators, and running it on the instruction set that is chosen.

use std::ops::{Add, Div, Mul, Neg, Sub};

use crate::isa::Isa;
use crate::real::Real;
use crate::simd::{Portable, Simd};

/// A register together with its token, so that operators work on it.
#[derive(Clone, Copy)]
pub struct Vector<T: Real, S: Simd<T>> {
    pub(crate) simd: S,
    pub(crate) register: S::Register,
}

impl<T: Real, S: Simd<T>> Vector<T, S> {
    /// Zero in every lane.
    #[inline(always)]
    pub fn zero(simd: S) -> Self {
        Self { simd, register: simd.splat(T::default()) }
    }

    /// Another `register` of the same instruction set.
    #[inline(always)]
    pub(crate) fn with(self, register: S::Register) -> Self {
        Self { register, ..self }
    }

    /// The values from `index` on.
    #[inline(always)]
    pub fn load(self, values: &[T], index: usize) -> Self {
        let values = &values[index..index + S::LANES];
        // SAFETY: a register is laid out like this many values.
        Self { register: unsafe { values.as_ptr().cast::<S::Register>().read_unaligned() }, ..self }
    }

    /// Sets the values from `index` on.
    #[inline(always)]
    pub fn store(self, values: &mut [T], index: usize) {
        let values = &mut values[index..index + S::LANES];
        // SAFETY: a register is laid out like this many values.
        unsafe { values.as_mut_ptr().cast::<S::Register>().write_unaligned(self.register) }
    }

    /// The greater in each lane.
    #[inline(always)]
    pub fn max(self, other: Self) -> Self {
        Self { register: self.simd.max(self.register, other.register), ..self }
    }

    /// The lesser in each lane.
    #[inline(always)]
    pub fn min(self, other: Self) -> Self {
        Self { register: self.simd.min(self.register, other.register), ..self }
    }

    /// `value` in every lane.
    #[inline(always)]
    pub fn splat(self, value: T) -> Self {
        Self { register: self.simd.splat(value), ..self }
    }

    /// The nearest value to `value` in every lane.
    #[inline(always)]
    pub fn constant(self, value: f64) -> Self {
        self.splat(T::from_f64(value))
    }

    /// `self · factor + term`.
    #[inline(always)]
    pub fn fused(self, factor: Self, term: Self) -> Self {
        Self { register: self.simd.mul_add(self.register, factor.register, term.register), ..self }
    }
}

macro_rules! operators {
    ($($operator:ident $method:ident),*) => {$(
        impl<T: Real, S: Simd<T>> $operator for Vector<T, S> {
            type Output = Self;
            #[inline(always)]
            fn $method(self, other: Self) -> Self {
                Self { register: self.simd.$method(self.register, other.register), ..self }
            }
        }
    )*};
}
operators!(Add add, Sub sub, Mul mul, Div div);

impl<T: Real, S: Simd<T>> Neg for Vector<T, S> {
    type Output = Self;
    #[inline(always)]
    fn neg(self) -> Self {
        // Compilers know `−0 − x` as a negation, and fold it into a fused multiply-add.
        self.splat(-T::default()) - self
    }
}

/// Arithmetic that is written once for all instruction sets.
pub trait Work<T: Real> {
    /// Does it. This must be inlined, with all that it calls, or it is compiled without the instructions.
    fn run<S: Simd<T>>(self, zero: Vector<T, S>);
}

/// A precision that every instruction set has.
pub trait Vectorised: Real {
    /// Does `work` on `isa`.
    fn on(isa: Isa, work: impl Work<Self>);
}

macro_rules! vectorised {
    ($real:ty) => {
        impl Vectorised for $real {
            fn on(isa: Isa, work: impl Work<Self>) {
                #[cfg(target_arch = "x86_64")]
                #[target_feature(enable = "avx512f")]
                fn avx512(simd: impl Simd<$real>, work: impl Work<$real>) {
                    work.run(Vector::zero(simd));
                }
                #[cfg(target_arch = "x86_64")]
                #[target_feature(enable = "avx2,fma")]
                fn avx2(simd: impl Simd<$real>, work: impl Work<$real>) {
                    work.run(Vector::zero(simd));
                }
                match isa {
                    #[cfg(target_arch = "x86_64")]
                    // SAFETY: the token proves that the processor has the feature.
                    Isa::Avx512(token) => unsafe { avx512(token, work) },
                    #[cfg(target_arch = "x86_64")]
                    // SAFETY: the token proves that the processor has the features.
                    Isa::Avx2(token) => unsafe { avx2(token, work) },
                    #[cfg(target_arch = "aarch64")]
                    Isa::Neon(token) => work.run(Vector::zero(crate::twice::Twice(token))),
                    Isa::Portable => work.run(Vector::zero(Portable)),
                }
            }
        }
    };
}
vectorised!(f64);
vectorised!(f32);
