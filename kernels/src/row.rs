//! The loop over one row of cells. All pointer access of the kernels is here.

use std::ops::Range;

use stablb_codegen::internal::limits::REACH;

use crate::isa::{Isa, Level};
use crate::lanes::{Lanes, Real, prefetch};

/// How many x velocities there can be.
pub const SPEEDS: usize = 2 * REACH + 1;

/// The place of an x velocity in a table of `SPEEDS` entries.
#[inline(always)]
pub fn speed_index(speed: i32) -> usize {
    (speed + REACH as i32) as usize
}

/// One row of cells. Each population is a ring of `length` values, in which the cell at
/// `position` is at `(position + shift) % length`.
pub struct Row<'a, T> {
    /// The start of each population's ring.
    pub populations: &'a [*mut T],
    /// The same for the row that comes next, to prefetch.
    pub next: &'a [*mut T],
    /// The shift for each x velocity.
    pub shifts: &'a [usize; SPEEDS],
    /// Values in a ring.
    pub length: usize,
    /// The positions to collide.
    pub positions: Range<usize>,
    /// The damping, for the Euler equations only.
    pub damping: Option<Damping<'a, T>>,
}

/// Factors for the density and for the velocity along each axis.
pub struct Damping<'a, T> {
    /// Those that vary along the row, by position.
    pub along: &'a [Vec<T>; 4],
    /// Those of the whole row, which multiply them.
    pub across: [T; 4],
}

/// What a kernel knows of its operator.
pub(crate) struct Constants<T> {
    /// Laid out as `Coefficients` says.
    pub coefficients: Vec<T>,
    pub conserved: usize,
    pub speeds: Vec<i32>,
}

/// The collision of one vector of cells. It may ask `cells` only for what its operator has.
pub(crate) trait Collision {
    fn collide<V: Lanes, const DAMPED: bool>(cells: &Cells<V>);
}

/// One vector of cells in a row that meets the conditions of `Kernel::collide`.
pub(crate) struct Cells<'a, V: Lanes> {
    populations: &'a [*mut V::Real],
    next: &'a [*mut V::Real],
    shifts: [usize; SPEEDS],
    length: usize,
    position: usize,
    along: [*const V::Real; 4],
    across: [V::Real; 4],
    coefficients: &'a [V::Real],
    pub constants: &'a Constants<V::Real>,
}

impl<V: Lanes> Cells<'_, V> {
    #[inline(always)]
    fn address(&self, population: usize, speed: i32) -> *mut V {
        let offset = self.position + self.shifts[speed_index(speed)];
        let offset = offset.min(offset.wrapping_sub(self.length));
        // SAFETY: there is a ring for each of the operator's populations, and `offset` is in it.
        unsafe { self.populations.get_unchecked(population).add(offset).cast() }
    }

    #[inline(always)]
    pub fn load(&self, population: usize, speed: i32) -> V {
        // SAFETY: rings, shifts and positions are whole aligned lines, which hold whole vectors.
        unsafe { self.address(population, speed).read() }
    }

    /// Also prefetches: the hardware follows fewer streams than there are populations.
    #[inline(always)]
    pub fn store(&self, population: usize, speed: i32, value: V) {
        // SAFETY: as in `load`, and the caller owns the row. `next` is as long as `populations`.
        unsafe {
            prefetch(self.next.get_unchecked(population).wrapping_add(self.position));
            self.address(population, speed).write(value);
        }
    }

    #[inline(always)]
    pub fn constant(&self, value: f64) -> V {
        V::splat(Real::from_f64(value))
    }

    #[inline(always)]
    pub fn coefficient(&self, index: usize) -> V {
        // SAFETY: `Kernel::new` made the array for an operator of this collision's shape.
        V::splat(unsafe { *self.coefficients.get_unchecked(index) })
    }

    #[inline(always)]
    pub fn damping(&self, index: usize) -> V {
        // SAFETY: only damped loops call this, and their profiles are as long as a ring.
        let along = unsafe { self.along[index].add(self.position).cast::<V>().read_unaligned() };
        V::mul(along, V::splat(self.across[index]))
    }
}

#[inline(always)]
fn sweep<C: Collision, V: Lanes, const DAMPED: bool>(
    row: &Row<V::Real>,
    constants: &Constants<V::Real>,
) {
    let damping = row.damping.as_ref().filter(|_| DAMPED);
    let mut cells = Cells::<V> {
        populations: row.populations,
        next: row.next,
        shifts: *row.shifts,
        length: row.length,
        position: row.positions.start,
        along: damping
            .map_or([std::ptr::null(); 4], |damping| damping.along.each_ref().map(Vec::as_ptr)),
        across: damping.map_or(Default::default(), |damping| damping.across),
        coefficients: &constants.coefficients,
        constants,
    };
    let end = row.positions.end;
    while cells.position < end {
        C::collide::<V, DAMPED>(&cells);
        cells.position += V::COUNT;
    }
}

/// A compiled loop. Calling it needs the conditions of `Kernel::collide`.
pub(crate) type Loop<T> = unsafe fn(&Row<T>, &Constants<T>);

#[cfg(target_arch = "x86_64")]
#[target_feature(enable = "avx512f")]
fn avx512<C: Collision, V: Lanes, const DAMPED: bool>(
    row: &Row<V::Real>,
    constants: &Constants<V::Real>,
) {
    sweep::<C, V, DAMPED>(row, constants);
}

#[cfg(target_arch = "x86_64")]
#[target_feature(enable = "avx2,fma")]
fn avx2<C: Collision, V: Lanes, const DAMPED: bool>(
    row: &Row<V::Real>,
    constants: &Constants<V::Real>,
) {
    sweep::<C, V, DAMPED>(row, constants);
}

/// The plain and the damped loop of one collision, for each instruction set.
pub struct LoopsIn<T> {
    #[cfg(target_arch = "x86_64")]
    avx512: [Loop<T>; 2],
    #[cfg(target_arch = "x86_64")]
    avx2: [Loop<T>; 2],
    portable: [Loop<T>; 2],
}

impl<T> LoopsIn<T> {
    pub(crate) fn on(&self, isa: Isa) -> [Loop<T>; 2] {
        match isa.0 {
            #[cfg(target_arch = "x86_64")]
            Level::Avx512 => self.avx512,
            #[cfg(target_arch = "x86_64")]
            Level::Avx2 => self.avx2,
            _ => self.portable,
        }
    }
}

/// The loops of one collision in both precisions.
pub struct Loops {
    pub(crate) f64: LoopsIn<f64>,
    pub(crate) f32: LoopsIn<f32>,
}

impl Loops {
    pub(crate) const fn of<C: Collision>() -> Self {
        macro_rules! loops {
            ($wide:ident, $narrow:ident, $portable:ty) => {
                LoopsIn {
                    #[cfg(target_arch = "x86_64")]
                    avx512: [
                        avx512::<C, std::arch::x86_64::$wide, false>,
                        avx512::<C, std::arch::x86_64::$wide, true>,
                    ],
                    #[cfg(target_arch = "x86_64")]
                    avx2: [
                        avx2::<C, std::arch::x86_64::$narrow, false>,
                        avx2::<C, std::arch::x86_64::$narrow, true>,
                    ],
                    portable: [sweep::<C, $portable, false>, sweep::<C, $portable, true>],
                }
            };
        }
        Self { f64: loops!(__m512d, __m256d, [f64; 2]), f32: loops!(__m512, __m256, [f32; 4]) }
    }
}
