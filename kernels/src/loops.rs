//! The loop along a row, compiled for each collision, form and instruction set.

use std::mem::MaybeUninit;

use stablb_lattice::limits::VELOCITIES;

use crate::cells::{
    BY_ROW, Cells, Collide, Constants, DAMPED, FORMS, MOMENTS, MOMENTS_BY_CELL, MOMENTS_BY_ROW,
    REFLECTING, RELAXING, UPDATE, UPDATE_BY_CELL, UPDATE_BY_ROW,
};
use crate::isa::Isa;
use crate::real::Real;
use crate::row::{Row, STAGED, VARYING, speed_index, wrapped};
use crate::simd::{Portable, Simd};
#[cfg(target_arch = "x86_64")]
use crate::{twice::Twice, x86::Avx2, x86::Avx512};

/// The most populations and coefficients that fit in registers.
const FEW_POPULATIONS: usize = 13;
const FEW_COEFFICIENTS: usize = 27;

/// # Safety
/// `row` meets the conditions of `Kernel::collide`, and `constants` those of `C::collide`.
#[inline(always)]
unsafe fn along_row<T: Real, C: Collide<T>, S: Simd<T>, const FORM: u8>(
    simd: S,
    row: &Row<T>,
    constants: &Constants<T>,
) {
    let varying = row.varying.as_ref().filter(|_| FORM == DAMPED);
    let mut cells = Cells {
        simd,
        populations: row.populations,
        next: row.next,
        shifts: Some(*row.shifts),
        length: row.length,
        position: row.positions.start,
        by_cell: varying.map_or([std::ptr::null(); VARYING], |varying| {
            varying.by_cell.each_ref().map(Vec::as_ptr)
        }),
        by_row: varying.map_or(Default::default(), |varying| varying.by_row),
        staged: row
            .staged
            .as_ptr()
            .cast::<T>()
            .cast_mut()
            .wrapping_sub(row.positions.start * STAGED),
        roots: row.roots,
        q: if C::SPEEDS.is_empty() { constants.speeds.len() } else { C::SPEEDS.len() },
        coefficients: &constants.coefficients,
        constants,
    };
    // SAFETY: the positions are the row's.
    unsafe {
        if const { C::SPEEDS.is_empty() } {
            between_wraps::<T, C, S, FORM, VELOCITIES>(cells, &constants.speeds, row);
        } else if const { C::SPEEDS.len() <= FEW_POPULATIONS && C::COEFFICIENTS <= FEW_COEFFICIENTS }
        {
            // The compiler can keep these copies in registers.
            let mut coefficients = [T::default(); FEW_COEFFICIENTS];
            coefficients[..C::COEFFICIENTS]
                .copy_from_slice(&constants.coefficients[..C::COEFFICIENTS]);
            let cells = Cells { coefficients: &coefficients, ..cells };
            between_wraps::<T, C, S, FORM, FEW_POPULATIONS>(cells, C::SPEEDS, row);
        } else {
            C::collide_until::<S, FORM>(&mut cells, row.positions.end);
        }
    }
}

/// Splits the row wherever a ring wraps round, so that in between the addresses just count up. Working
/// them out would take a third of the time of a small collision, or of the general loop.
///
/// # Safety
/// As for `along_row`. `cells` belongs to `row`, and `speeds` are the operator's.
#[inline(always)]
unsafe fn between_wraps<T: Real, C: Collide<T>, S: Simd<T>, const FORM: u8, const ROOM: usize>(
    cells: Cells<T, S>,
    speeds: &[i32],
    row: &Row<T>,
) {
    let mut position = row.positions.start;
    while position < row.positions.end {
        let mut room = [MaybeUninit::uninit(); ROOM];
        let (shifted, mut end) = (&mut room[..speeds.len()], row.positions.end);
        for (population, &speed) in speeds.iter().enumerate() {
            let place = wrapped(position + row.shifts[speed_index(speed)], row.length);
            shifted[population]
                .write(row.populations[population].wrapping_add(place).wrapping_sub(position));
            end = end.min(position + row.length - place);
        }
        // SAFETY: the loop has set all of `shifted`. The positions are the row's, and no ring wraps before `end`.
        unsafe {
            let populations = std::slice::from_raw_parts(shifted.as_ptr().cast(), shifted.len());
            C::collide_until::<S, FORM>(
                &mut Cells { populations, shifts: None, position, ..cells },
                end,
            );
        }
        position = end;
    }
}

/// A compiled loop. It needs the conditions of `along_row`, and a processor with its instruction set.
pub(crate) type Loop<T> = unsafe fn(&Row<T>, &Constants<T>);

/// The loops of a collision. They are methods because the compiler groups methods by their type's
/// module. So collisions compile in parallel, and a new one leaves the others as they are.
trait LoopsOf<T: Real>: Collide<T> + Sized {
    #[cfg(target_arch = "x86_64")]
    #[target_feature(enable = "avx512f")]
    unsafe fn avx512<const FORM: u8>(row: &Row<T>, constants: &Constants<T>)
    where
        Avx512: Simd<T>,
    {
        // SAFETY: the conditions are those of a `Loop`.
        unsafe { along_row::<T, Self, _, FORM>(Avx512::enabled(), row, constants) }
    }

    #[cfg(target_arch = "x86_64")]
    #[target_feature(enable = "avx2,fma")]
    unsafe fn avx2<const FORM: u8>(row: &Row<T>, constants: &Constants<T>)
    where
        Avx2: Simd<T>,
    {
        // SAFETY: the conditions are those of a `Loop`.
        unsafe {
            if const { Self::TAKES_PAIRS } {
                along_row::<T, Self, _, FORM>(Twice(Avx2::enabled()), row, constants)
            } else {
                along_row::<T, Self, _, FORM>(Avx2::enabled(), row, constants)
            }
        }
    }

    unsafe fn portable<const FORM: u8>(row: &Row<T>, constants: &Constants<T>)
    where
        Portable: Simd<T>,
    {
        // SAFETY: the conditions are those of a `Loop`.
        unsafe { along_row::<T, Self, _, FORM>(Portable, row, constants) }
    }
}

impl<T: Real, C: Collide<T>> LoopsOf<T> for C {}

/// One form of a collision, on each instruction set.
#[derive(Clone, Copy)]
struct ByIsa<T> {
    #[cfg(target_arch = "x86_64")]
    avx512: Loop<T>,
    #[cfg(target_arch = "x86_64")]
    avx2: Loop<T>,
    portable: Loop<T>,
}

/// Every loop of one collision in one precision, with what they assume of the operator.
pub struct Loops<T> {
    forms: [Option<ByIsa<T>>; FORMS],
    speeds: &'static [i32],
    coefficients: usize,
}

impl<T> Loops<T> {
    /// The loop of `form` on `isa`, unless there is none, or it was compiled for another operator's shape.
    pub(crate) fn pick(&self, form: u8, isa: Isa, constants: &Constants<T>) -> Option<Loop<T>> {
        let fits = (self.speeds.is_empty() || self.speeds == constants.speeds)
            && self.coefficients <= constants.coefficients.len();
        let loops = self.forms[usize::from(form)].as_ref()?;
        fits.then_some(match isa {
            #[cfg(target_arch = "x86_64")]
            Isa::Avx512(_) => loops.avx512,
            #[cfg(target_arch = "x86_64")]
            Isa::Avx2(_) => loops.avx2,
            Isa::Portable => loops.portable,
        })
    }
}

macro_rules! constructors {
    ($real:ty) => {
        impl ByIsa<$real> {
            const fn of<C: Collide<$real>, const FORM: u8>() -> Self {
                Self {
                    #[cfg(target_arch = "x86_64")]
                    avx512: C::avx512::<FORM>,
                    #[cfg(target_arch = "x86_64")]
                    avx2: C::avx2::<FORM>,
                    portable: C::portable::<FORM>,
                }
            }
        }

        impl Loops<$real> {
            /// The loops of a collision that has code for every form.
            pub const fn weighted<C: Collide<$real>>() -> Self {
                Self::of::<C>().with_weights::<C>()
            }

            /// These loops and those for weights that vary, all of the collision `C`.
            pub(crate) const fn with_weights<C: Collide<$real>>(mut self) -> Self {
                self.forms[MOMENTS_BY_ROW as usize] =
                    Some(ByIsa::<$real>::of::<C, MOMENTS_BY_ROW>());
                self.forms[UPDATE_BY_ROW as usize] = Some(ByIsa::<$real>::of::<C, UPDATE_BY_ROW>());
                self.forms[MOMENTS_BY_CELL as usize] =
                    Some(ByIsa::<$real>::of::<C, MOMENTS_BY_CELL>());
                self.forms[UPDATE_BY_CELL as usize] =
                    Some(ByIsa::<$real>::of::<C, UPDATE_BY_CELL>());
                self.forms[BY_ROW as usize] = Some(ByIsa::<$real>::of::<C, BY_ROW>());
                self
            }

            /// The loops of a collision that has code for every form with uniform weights.
            pub const fn of<C: Collide<$real>>() -> Self {
                let mut loops = Self::with_stages::<C>();
                loops.forms[REFLECTING as usize] = Some(ByIsa::<$real>::of::<C, REFLECTING>());
                loops
            }

            /// The loops of a collision whose relaxing form serves `τ = ½` too.
            pub const fn with_stages<C: Collide<$real>>() -> Self {
                let mut loops = Self::relaxing::<C>();
                loops.forms[MOMENTS as usize] = Some(ByIsa::<$real>::of::<C, MOMENTS>());
                loops.forms[UPDATE as usize] = Some(ByIsa::<$real>::of::<C, UPDATE>());
                loops
            }

            /// The same for one that has no stages.
            pub const fn relaxing<C: Collide<$real>>() -> Self {
                let mut forms = [None; FORMS];
                forms[RELAXING as usize] = Some(ByIsa::<$real>::of::<C, RELAXING>());
                forms[REFLECTING as usize] = forms[RELAXING as usize];
                forms[DAMPED as usize] = Some(ByIsa::<$real>::of::<C, DAMPED>());
                Self { forms, speeds: C::SPEEDS, coefficients: C::COEFFICIENTS }
            }
        }
    };
}
constructors!(f64);
constructors!(f32);
