//! Running an emitted Rust file in the stepper. Its collision is generic over a trait of its own,
//! `Lanes`, which the program's build script implements for `Vector`.

use crate::cells::{Cells, Collide, Shape};
use crate::forms::{Damped, Fixed, Relaxation};
use crate::real::Real;
use crate::simd::Simd;
use crate::vector::Vector;

/// The collision of an emitted file, with `Q` populations and `M` fields. It is safe code, and
/// touches no memory but its arguments.
pub trait Emitted<T: Real, const Q: usize, const M: usize> {
    /// The x velocity of each population.
    const SPEEDS: &[i32; Q];

    /// Collides the populations `f`.
    fn collide<S: Simd<T>>(f: &mut [Vector<T, S>; Q]);
}

/// One that can damp too.
pub trait EmittedDamped<T: Real, const Q: usize, const M: usize>: Emitted<T, Q, M> {
    /// Collides the populations `f`, and damps each field by its factor.
    fn collide_damped<S: Simd<T>>(f: &mut [Vector<T, S>; Q], damping: &[Vector<T, S>; M]);
}

/// An emitted collision, with the loads before it and the stores after it. A tuple, because the
/// compiler then files its code under the module of `E`.
pub type Baked<E, const Q: usize, const M: usize> = (E, [(); Q], [(); M]);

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

/// Loads the populations, hands them to `collide`, and stores them.
///
/// # Safety
/// As for `Collide::collide`, and the operator has these `speeds`.
#[inline(always)]
unsafe fn in_registers<T: Real, S: Simd<T>, F: Fixed, const Q: usize>(
    cells: &Cells<T, S>,
    speeds: &[i32; Q],
    collide: impl FnOnce(&mut [Vector<T, S>; Q]),
) {
    const { assert!(Q > 0) };
    let mut f = [Vector::zero(cells.simd); Q];
    // SAFETY: each population comes with its own speed.
    unsafe {
        unrolled!(i < Q, f[i].register = cells.load(i, speeds[i]));
        collide(&mut f);
        unrolled!(i < Q, cells.store::<F, 1>([(i, speeds[i])], [f[i].register]));
    }
}

// SAFETY: it uses the populations of `SHAPE`, and nothing else.
unsafe impl<T: Real, E: Emitted<T, Q, M>, const Q: usize, const M: usize> Collide<T, Relaxation>
    for Baked<E, Q, M>
{
    const SHAPE: Option<Shape<'static>> = Some(Shape { speeds: E::SPEEDS, fields: M });

    #[inline(always)]
    unsafe fn collide<S: Simd<T>>(cells: &Cells<T, S>) {
        // SAFETY: the operator has this shape.
        unsafe {
            in_registers::<T, S, Relaxation, Q>(
                cells,
                E::SPEEDS,
                #[inline(always)]
                |f| E::collide(f),
            )
        }
    }
}

// SAFETY: it uses the populations of `SHAPE`, and the damping of its fields.
unsafe impl<T: Real, E: EmittedDamped<T, Q, M>, const Q: usize, const M: usize> Collide<T, Damped>
    for Baked<E, Q, M>
{
    const SHAPE: Option<Shape<'static>> = Some(Shape { speeds: E::SPEEDS, fields: M });

    #[inline(always)]
    unsafe fn collide<S: Simd<T>>(cells: &Cells<T, S>) {
        let mut damping = [Vector::zero(cells.simd); M];
        // SAFETY: the operator has this shape.
        unsafe {
            for (field, factor) in damping.iter_mut().enumerate() {
                factor.register = cells.damping(field, 0);
            }
            in_registers::<T, S, Damped, Q>(
                cells,
                E::SPEEDS,
                #[inline(always)]
                |f| E::collide_damped(f, &damping),
            );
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
