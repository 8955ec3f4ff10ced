//! The loop along a row, compiled for each collision, form and instruction set.

use std::mem::MaybeUninit;

use stablb_lattice::limits::VELOCITIES;
use stablb_lattice::{Coefficients, Form};

use crate::cells::{Cells, Collide, Constants, Shape};
use crate::forms::Fixed;
use crate::isa::Isa;
use crate::real::Real;
use crate::simd::{Portable, Simd};
use crate::stretch::{Stretch, speed_index, wrapped};
#[cfg(target_arch = "aarch64")]
use crate::{arm::Neon, twice::Twice};
#[cfg(target_arch = "x86_64")]
use crate::{twice::Twice, x86::Avx2, x86::Avx512};

/// The most populations that fit in registers, and the coefficients of a dense basis on D2Q9, most of which do.
const FEW_POPULATIONS: usize = 13;
const FEW_COEFFICIENTS: usize = 49;

/// The coefficients that a collision of `shape` reads, if they and its populations are few.
const fn few_coefficients(shape: Option<Shape>, is_dense: bool) -> Option<usize> {
    let Some(Shape { speeds, fields }) = shape else { return None };
    let layout = Coefficients { fields, q: speeds.len() };
    // The others have `C` compiled in, which comes last.
    let count = if is_dense { layout.count() } else { layout.moment(0, 0) };
    if speeds.len() <= FEW_POPULATIONS && count <= FEW_COEFFICIENTS { Some(count) } else { None }
}

/// # Safety
/// `row` meets the conditions of `Kernel::collide` and has passed its checks, and `constants` are those
/// of an operator of `C::SHAPE`.
#[inline(always)]
unsafe fn along_row<T: Real, C: Collide<T, F>, S: Simd<T>, F: Fixed>(
    simd: S,
    row: &Stretch<T>,
    constants: &Constants<T>,
) {
    let shape = const { C::SHAPE }.unwrap_or(constants.shape());
    let staged = row.operands.staged.as_ptr().cast::<T>().cast_mut();
    let matrices = row.operands.matrices.as_ptr().cast::<T>().cast_mut();
    let given = Some(row.operands.coefficients).filter(|given| !given.is_empty());
    let mut cells = Cells {
        simd,
        populations: row.populations,
        next: row.next,
        shifts: Some(*row.shifts),
        length: row.length,
        position: row.positions.start,
        operands: row.operands,
        staged: staged.wrapping_sub(row.positions.start * (shape.fields + 1)),
        matrices: matrices.wrapping_sub(row.positions.start * (shape.fields * shape.fields + 1)),
        shape,
        coefficients: given.unwrap_or(&constants.coefficients),
        constants,
    };
    // SAFETY: the positions are the row's.
    unsafe {
        if const { C::SHAPE.is_none() && C::IS_SPLIT_AT_WRAPS } {
            between_wraps::<T, C, S, F, VELOCITIES>(cells, row);
        } else if const { few_coefficients(C::SHAPE, C::IS_DENSE).is_some() } {
            // The compiler can keep these copies in registers.
            let count = const { few_coefficients(C::SHAPE, C::IS_DENSE) }.unwrap_or(0);
            let mut coefficients = [T::default(); FEW_COEFFICIENTS];
            coefficients[..count].copy_from_slice(&cells.coefficients[..count]);
            let cells = Cells { coefficients: &coefficients, ..cells };
            between_wraps::<T, C, S, F, FEW_POPULATIONS>(cells, row);
        } else {
            C::collide_until(&mut cells, row.positions.end);
        }
    }
}

/// Splits the row wherever a ring wraps round, so that in between the addresses just count up. Working
/// them out would take a third of the time of a small collision, or of the general loop.
///
/// # Safety
/// As for `along_row`. `cells` belongs to `row`.
#[inline(always)]
unsafe fn between_wraps<T: Real, C: Collide<T, F>, S: Simd<T>, F: Fixed, const ROOM: usize>(
    cells: Cells<T, S>,
    row: &Stretch<T>,
) {
    let (speeds, mut position) = (cells.shape.speeds, row.positions.start);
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
            C::collide_until(&mut Cells { populations, shifts: None, position, ..cells }, end);
        }
        position = end;
    }
}

/// A compiled loop. It needs the conditions of `along_row`, and a processor with its instruction set.
pub(crate) type Loop<T> = unsafe fn(&Stretch<T>, &Constants<T>);

/// The loops of a collision. They are methods because the compiler groups methods by their type's
/// module. So collisions compile in parallel, and a new one leaves the others as they are.
trait LoopsOf<T: Real, F: Fixed>: Collide<T, F> + Sized {
    #[cfg(target_arch = "x86_64")]
    #[target_feature(enable = "avx512f")]
    unsafe fn avx512(row: &Stretch<T>, constants: &Constants<T>)
    where
        Avx512: Simd<T>,
    {
        // SAFETY: the conditions are those of a `Loop`.
        unsafe { along_row::<T, Self, _, F>(Avx512::enabled(), row, constants) }
    }

    #[cfg(target_arch = "x86_64")]
    #[target_feature(enable = "avx2,fma")]
    unsafe fn avx2(row: &Stretch<T>, constants: &Constants<T>)
    where
        Avx2: Simd<T>,
    {
        // SAFETY: the conditions are those of a `Loop`.
        unsafe {
            if const { Self::TAKES_PAIRS } {
                along_row::<T, Self, _, F>(Twice(Avx2::enabled()), row, constants)
            } else {
                along_row::<T, Self, _, F>(Avx2::enabled(), row, constants)
            }
        }
    }

    #[cfg(target_arch = "aarch64")]
    #[target_feature(enable = "neon")]
    unsafe fn neon(row: &Stretch<T>, constants: &Constants<T>)
    where
        Neon: Simd<T>,
    {
        // SAFETY: the conditions are those of a `Loop`.
        unsafe {
            // A whole line at a time saves addresses and prefetches, but would spill a large collision.
            if const { few_coefficients(Self::SHAPE, Self::IS_DENSE).is_some() } {
                along_row::<T, Self, _, F>(Twice(Twice(Neon::enabled())), row, constants)
            } else {
                along_row::<T, Self, _, F>(Twice(Neon::enabled()), row, constants)
            }
        }
    }

    unsafe fn portable(row: &Stretch<T>, constants: &Constants<T>)
    where
        Portable: Simd<T>,
    {
        // SAFETY: the conditions are those of a `Loop`.
        unsafe { along_row::<T, Self, _, F>(Portable, row, constants) }
    }
}

impl<T: Real, F: Fixed, C: Collide<T, F>> LoopsOf<T, F> for C {}

/// One form of a collision on each instruction set, with what it assumes of the operator.
#[derive(Clone, Copy)]
struct ByIsa<T> {
    shape: Option<Shape<'static>>,
    #[cfg(target_arch = "x86_64")]
    avx512: Loop<T>,
    #[cfg(target_arch = "x86_64")]
    avx2: Loop<T>,
    #[cfg(target_arch = "aarch64")]
    neon: Loop<T>,
    portable: Option<Loop<T>>,
}

/// The forms of one collision in one precision.
pub struct Loops<T>([Option<ByIsa<T>>; Form::ALL.len()]);

impl<T: Real> Loops<T> {
    /// No form yet.
    pub const NONE: Self = Self([None; Form::ALL.len()]);

    /// The loop of `form` on `isa`, unless there is none, or it was compiled for another shape.
    pub(crate) fn pick(&self, form: Form, isa: Isa, shape: Shape) -> Option<Loop<T>> {
        let loops = self.0[form as usize].as_ref()?;
        loops.shape.is_none_or(|compiled| compiled == shape).then_some(match isa {
            #[cfg(target_arch = "x86_64")]
            Isa::Avx512(_) => loops.avx512,
            #[cfg(target_arch = "x86_64")]
            Isa::Avx2(_) => loops.avx2,
            #[cfg(target_arch = "aarch64")]
            Isa::Neon(_) => loops.neon,
            Isa::Portable => loops.portable?,
        })
    }
}

macro_rules! with {
    ($real:ty) => {
        impl Loops<$real> {
            /// These loops, and those of the form `F` of `C`.
            pub const fn with<C: Collide<$real, F>, F: Fixed>(mut self) -> Self {
                self.0[F::FORM as usize] = Some(ByIsa {
                    shape: C::SHAPE,
                    #[cfg(target_arch = "x86_64")]
                    avx512: C::avx512,
                    #[cfg(target_arch = "x86_64")]
                    avx2: C::avx2,
                    #[cfg(target_arch = "aarch64")]
                    neon: C::neon,
                    portable: if C::IS_PORTABLE { Some(C::portable) } else { None },
                });
                self
            }
        }
    };
}
with!(f64);
with!(f32);
