//! Running an emitted Rust file in the stepper. Its collision is generic over a trait of its own,
//! `Lanes`, which the program's build script implements for `Vector`.

use crate::cells::{Cells, Collide, DAMPED};
use crate::real::Real;
use crate::row::VARYING;
use crate::simd::Simd;
use crate::vector::Vector;

/// The collision of an emitted file, with `Q` populations. It is safe code, and touches no memory
/// but its arguments.
pub trait Emitted<T: Real, const Q: usize> {
    /// The x velocity of each population.
    const SPEEDS: &[i32; Q];

    /// Collides the populations `f`, and damps them if there are factors.
    fn collide<S: Simd<T>>(f: &mut [Vector<T, S>; Q], damping: Option<[Vector<T, S>; VARYING]>);
}

/// An emitted collision, with the loads before it and the stores after it. A tuple, because the
/// compiler then files its code under the module of `E`.
pub type Baked<E, const Q: usize> = (E, [(); Q]);

/// Runs `$body` for each `$index` below `$count`. Compilers would not unroll so long a loop, and the
/// populations would then stay in memory; so the first 48 rounds are written out.
macro_rules! unrolled {
    ($index:ident < $count:ident, $body:expr) => {
        unrolled!($index, $count, $body, 0 1 2 3 4 5 6 7 8 9 10 11 12 13 14 15 16 17 18 19 20 21 22 23
            24 25 26 27 28 29 30 31 32 33 34 35 36 37 38 39 40 41 42 43 44 45 46 47);
        for $index in 48..$count {
            $body
        }
    };
    ($index:ident, $count:ident, $body:expr, $($value:literal)*) => {$(
        if const { $value < $count } {
            let $index = $value % $count;
            $body
        }
    )*};
}

// SAFETY: it uses the populations of `SPEEDS`, no coefficient, and varying ones only if damped.
unsafe impl<T: Real, E: Emitted<T, Q>, const Q: usize> Collide<T> for Baked<E, Q> {
    const SPEEDS: &[i32] = {
        assert!(Q > 0);
        E::SPEEDS
    };
    const COEFFICIENTS: usize = 0;

    #[inline(always)]
    unsafe fn collide<S: Simd<T>, const FORM: u8>(cells: &Cells<T, S>) {
        let simd = cells.simd;
        let zero = Vector { simd, register: simd.splat(T::default()) };
        let mut f = [zero; Q];
        let mut damping = [zero; VARYING];
        // SAFETY: the operator has these speeds, and the form is checked.
        unsafe {
            unrolled!(i < Q, f[i].register = cells.load(i, E::SPEEDS[i]));
            for (index, factor) in damping.iter_mut().enumerate().filter(|_| FORM == DAMPED) {
                factor.register = cells.varying(index);
            }
            E::collide(&mut f, (FORM == DAMPED).then_some(damping));
            unrolled!(i < Q, cells.store::<FORM, 1>([(i, E::SPEEDS[i])], [f[i].register]));
        }
    }
}

/// The x components of an emitted table of velocities.
pub const fn speeds<const D: usize, const Q: usize>(velocities: &[[i32; D]; Q]) -> [i32; Q] {
    let mut speeds = [0; Q];
    let mut index = 0;
    while index < Q {
        speeds[index] = velocities[index][0];
        index += 1;
    }
    speeds
}
