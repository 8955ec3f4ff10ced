//! What a collision sees: one register's worth of cells. Every read and write of the kernels is here.

use std::ops::Range;

use stablb_lattice::{Form, Packed};

use crate::entries::Entries;
use crate::forms::Fixed;
use crate::real::Real;
use crate::simd::{Simd, prefetch};
use crate::stretch::{Operands, SPEEDS, speed_index, wrapped};
use crate::vector::Vector;

/// The sizes of a basis that a collision is compiled for.
#[derive(Clone, Copy, PartialEq)]
pub struct Shape<'a> {
    /// The x velocity of each population.
    pub speeds: &'a [i32],
    /// The number of fields.
    pub fields: usize,
}

/// One form `F` of the collision of one register of cells.
///
/// # Safety
/// `collide` may load and store only the operator's populations, each with its own x velocity; read
/// only coefficients that the operator's array has, and if it has a `SHAPE` and is not dense, only those before `C`;
/// and use only the `Operands` of its form, each with no more components than the operator has. It may assume that the operator has `SHAPE`.
pub unsafe trait Collide<T: Real, F: Fixed> {
    /// Nothing if it serves every operator.
    const SHAPE: Option<Shape<'static>>;
    /// Whether on AVX2 it is faster with two registers at a time.
    const TAKES_PAIRS: bool = false;
    /// Whether it reads `C` from the coefficients although it has a `SHAPE`.
    const IS_DENSE: bool = false;
    /// Without a `SHAPE`, whether it is faster on stretches in which no ring wraps round.
    const IS_SPLIT_AT_WRAPS: bool = true;
    /// Whether it is compiled for the portable instruction set too.
    const IS_PORTABLE: bool = true;

    /// Collides `cells` in place.
    ///
    /// # Safety
    /// `cells` belongs to a stretch that meets the conditions of `Kernel::collide` and has passed its
    /// checks, for an operator of `SHAPE`.
    unsafe fn collide<S: Simd<T>>(cells: &Cells<T, S>);

    /// Collides `cells` and those after them, up to the position `end`.
    ///
    /// # Safety
    /// As for `collide`, at each of these positions.
    #[inline(always)]
    unsafe fn collide_until<S: Simd<T>>(cells: &mut Cells<T, S>, end: usize) {
        while cells.position < end {
            if const { F::FORM.takes_moments() }
                && let Some(shape) = const { Self::SHAPE }
                && let Some(next) = cells.next
            {
                // See `Cells::store`.
                for pair in 0..shape.speeds.len().div_ceil(2) {
                    // SAFETY: `next` has a ring for each of its speeds.
                    prefetch(unsafe { *next.as_ptr().add(2 * pair) }.wrapping_add(cells.position));
                }
            }
            // SAFETY: the caller vouches for the position.
            unsafe { Self::collide::<S>(cells) };
            cells.position += S::LANES;
        }
    }
}

/// What a kernel knows of its operator at run time.
pub struct Constants<T> {
    /// Laid out as `Coefficients` says.
    pub(crate) coefficients: Vec<T>,
    pub(crate) fields: usize,
    pub(crate) speeds: Vec<i32>,
    /// The populations that have a `Basis::partner`, each with it.
    pub(crate) pairs: Vec<[usize; 2]>,
    /// All others.
    pub(crate) singles: Vec<usize>,
    /// Each x velocity, with the populations that have it.
    pub(crate) by_speed: Vec<(i32, Vec<usize>)>,
    /// The entries that its own basis needs, and those that any other does.
    pub(crate) entries: [Entries; 2],
}

impl<T> Constants<T> {
    #[inline(always)]
    pub(crate) fn shape(&self) -> Shape<'_> {
        Shape { speeds: &self.speeds, fields: self.fields }
    }
}

/// The cells at one position of a row, one in each lane.
pub struct Cells<'a, T, S> {
    /// The token of the instruction set.
    pub simd: S,
    pub(crate) populations: &'a [*mut T],
    pub(crate) next: Option<&'a [*mut T]>,
    /// Nothing if `populations` are shifted already and do not wrap.
    pub(crate) shifts: Option<[usize; SPEEDS]>,
    pub(crate) length: usize,
    pub(crate) position: usize,
    pub(crate) operands: Operands<'a, T>,
    /// Where the staged lines of position 0 would be.
    pub(crate) staged: *mut T,
    /// The same for its matrices.
    pub(crate) matrices: *mut T,
    /// That of the operator. If the collision has one, the compiler knows it.
    pub(crate) shape: Shape<'a>,
    pub(crate) coefficients: &'a [T],
    pub(crate) constants: &'a Constants<T>,
}

impl<T: Real, S: Simd<T>> Cells<'_, T, S> {
    /// Where the cell at `position` is in the ring of a population with this x velocity.
    #[inline(always)]
    fn place(&self, speed: i32, position: usize) -> usize {
        match &self.shifts {
            Some(shifts) => wrapped(position + shifts[speed_index(speed)], self.length),
            None => position,
        }
    }

    /// # Safety
    /// The operator has this population.
    #[inline(always)]
    unsafe fn address(&self, population: usize, speed: i32) -> *mut S::Register {
        let place = self.place(speed, self.position);
        // SAFETY: there is a ring for each of the operator's populations.
        unsafe { *self.populations.as_ptr().add(population) }.wrapping_add(place).cast()
    }

    /// One population.
    ///
    /// # Safety
    /// The operator has this population, and `speed` is its x velocity.
    #[inline(always)]
    pub unsafe fn load(&self, population: usize, speed: i32) -> S::Register {
        // SAFETY: rings, shifts and positions are whole aligned lines, which hold whole registers.
        unsafe { *self.address(population, speed) }
    }

    /// Sets some populations, each given with its x velocity. Also prefetches them for the next
    /// row, since the hardware follows fewer streams than there are populations. A second stage is
    /// too short to fetch them all without waiting, so it leaves those with even numbers to the first.
    ///
    /// # Safety
    /// As for `load`.
    #[inline(always)]
    pub unsafe fn store<F: Fixed, const N: usize>(
        &self,
        populations: [(usize, i32); N],
        values: [S::Register; N],
    ) {
        // For all that the compiler knows, a store changes the table of rings. So it is read first.
        let mut addresses = [std::ptr::null_mut(); N];
        for index in 0..N {
            let (population, speed) = populations[index];
            // SAFETY: the caller vouches for the population.
            addresses[index] = unsafe { self.address(population, speed) };
        }
        if let Some(next) = self.next {
            for (population, _) in populations {
                if const { !F::FORM.updates() } || population % 2 == 1 {
                    // SAFETY: `next` is as long as `populations`.
                    prefetch(unsafe { *next.as_ptr().add(population) }.wrapping_add(self.position));
                }
            }
        }
        for index in 0..N {
            // SAFETY: as in `load`, and nothing else uses these cells.
            unsafe { *addresses[index] = values[index] };
        }
    }

    /// Where these cells and the next registers' worth are in the rings of the populations with this x velocity.
    #[inline(always)]
    pub(crate) fn places<const N: usize>(&self, speed: i32) -> [usize; N] {
        let mut places = [0; N];
        for k in 0..N {
            // A ring wraps round only between lines, and an even number of registers starts one.
            places[k] = match N % 2 == 1 || (k * S::LANES).is_multiple_of(T::LINE) {
                true => self.place(speed, self.position + k * S::LANES),
                false => places[k - 1] + S::LANES,
            };
        }
        places
    }

    /// The addresses of one population at such `places`.
    ///
    /// # Safety
    /// The operator has this population.
    #[inline(always)]
    pub(crate) unsafe fn addresses<const N: usize>(
        &self,
        population: usize,
        places: [usize; N],
    ) -> [*mut S::Register; N] {
        // SAFETY: there is a ring for each of the operator's populations.
        let ring = unsafe { *self.populations.as_ptr().add(population) };
        let mut addresses = [std::ptr::null_mut(); N];
        for k in 0..N {
            addresses[k] = ring.wrapping_add(places[k]).cast();
        }
        addresses
    }

    /// One population of these cells and of the next registers' worth.
    ///
    /// # Safety
    /// As for `load`, and all those cells are in the stretch. They start a line, or lie
    /// within one.
    #[inline(always)]
    pub(crate) unsafe fn load_along<const N: usize>(
        &self,
        population: usize,
        speed: i32,
        values: &mut [S::Register; N],
    ) {
        // SAFETY: as in `load`.
        unsafe {
            let addresses: [_; N] = self.addresses(population, self.places(speed));
            for k in 0..N {
                values[k] = *addresses[k];
            }
        }
    }

    /// Sets what `load_along` reads, and prefetches as `store` does.
    ///
    /// # Safety
    /// As for `load_along`.
    #[inline(always)]
    pub(crate) unsafe fn store_along<const N: usize>(
        &self,
        population: usize,
        speed: i32,
        values: &[S::Register; N],
    ) {
        // SAFETY: the caller vouches for the population.
        let addresses: [_; N] = unsafe { self.addresses(population, self.places(speed)) };
        // SAFETY: the same.
        unsafe { self.prefetch_along(population, 0..(N * S::LANES).div_ceil(T::LINE)) };
        for k in 0..N {
            // SAFETY: as in `store`.
            unsafe { *addresses[k] = values[k] };
        }
    }

    /// Prefetches one population of the next row, at these `lines` from the position on.
    ///
    /// # Safety
    /// The operator has this population.
    #[inline(always)]
    pub(crate) unsafe fn prefetch_along(&self, population: usize, lines: Range<usize>) {
        // Fetching the present row again costs less than a branch.
        let rings = self.next.unwrap_or(self.populations);
        for line in lines {
            // SAFETY: `next` is as long as `populations`.
            let ring = unsafe { *rings.as_ptr().add(population) };
            prefetch(ring.wrapping_add(self.position + line * T::LINE));
        }
    }

    /// An entry of the operator's array of coefficients, in every lane.
    ///
    /// # Safety
    /// The array has this entry.
    #[inline(always)]
    pub unsafe fn coefficient(&self, index: usize) -> S::Register {
        // SAFETY: the caller vouches for the index.
        self.simd.splat(unsafe { *self.coefficients.as_ptr().add(index) })
    }

    /// The index of `component` in an array by lines with so many `components`, for the cells that
    /// are this many registers further on.
    #[inline(always)]
    fn index(&self, component: usize, components: usize, registers: usize) -> usize {
        let position = self.position + registers * S::LANES;
        let lane = position % T::LINE;
        (position - lane) * components + component * T::LINE + lane
    }

    #[inline(always)]
    fn staged_address(&self, index: usize, registers: usize) -> *mut S::Register {
        self.staged.wrapping_add(self.index(index, self.shape.fields + 1, registers)).cast()
    }

    /// One staged value of the cells that are this many registers further on.
    ///
    /// # Safety
    /// The form of the collision is a stage, `index` is at most the number of fields, and those cells
    /// are in the stretch.
    #[inline(always)]
    pub unsafe fn staged(&self, index: usize, registers: usize) -> S::Register {
        // SAFETY: for a stage, `Kernel::collide` has checked that the staged lines cover the stretch.
        unsafe { self.staged_address(index, registers).read_unaligned() }
    }

    /// Sets it.
    ///
    /// # Safety
    /// As for `staged`.
    #[inline(always)]
    pub unsafe fn set_staged(&self, index: usize, registers: usize, value: S::Register) {
        // SAFETY: as in `staged`, and the lines are `Cell`s.
        unsafe { self.staged_address(index, registers).write_unaligned(value) }
    }

    /// The root of a population's weight, in the cells that are this many registers further on.
    ///
    /// # Safety
    /// `F` is the collision's form, and is weighted. The operator has this population, and those cells
    /// are in the stretch.
    #[inline(always)]
    pub unsafe fn root<F: Fixed>(&self, population: usize, registers: usize) -> S::Register {
        let Operands { roots, row_roots, .. } = self.operands;
        // SAFETY: for such a form, `Kernel::collide` has checked that the roots cover the stretch.
        unsafe {
            if const { matches!(F::FORM, Form::Weighted) } {
                return self.simd.splat(*row_roots.as_ptr().add(population));
            }
            let components = if roots.vary { self.shape.speeds.len() } else { 0 };
            let first = self.index(0, components, registers);
            self.simd.widen(roots.values.as_ptr().add(first).add(population * T::LINE))
        }
    }

    /// An entry of `X`, or after the last `keep`, in every lane.
    ///
    /// # Safety
    /// The form of the collision is `Weighted` or `Matrix`, and `index` is at most the square of the number of fields.
    #[inline(always)]
    pub unsafe fn matrix(&self, index: usize) -> S::Register {
        // SAFETY: for those forms, `Kernel::collide` has checked the length.
        self.simd.splat(unsafe { *self.operands.matrix.as_ptr().add(index) })
    }

    /// Sets such an entry in each lane.
    ///
    /// # Safety
    /// The form of the collision is `PackedMoments`, and `index` is as for `matrix`.
    #[inline(always)]
    pub(crate) unsafe fn set_matrix(&self, index: usize, value: S::Register) {
        let index = self.index(index, self.shape.fields * self.shape.fields + 1, 0);
        // SAFETY: for that form, `Kernel::collide` has checked that the matrices cover the stretch. They are `Cell`s.
        unsafe { self.matrices.wrapping_add(index).cast::<S::Register>().write_unaligned(value) }
    }

    /// One component of the solved cells.
    ///
    /// # Safety
    /// The form of the collision is `Solved`, and the rest is as for `packed`.
    #[inline(always)]
    pub(crate) unsafe fn solved(&self, layout: Packed, component: usize) -> Vector<T, S> {
        let address =
            self.operands.solved.as_ptr().wrapping_add(self.index(component, layout.count(), 0));
        // SAFETY: for that form, `Kernel::collide` has checked that the cells cover the stretch.
        Vector::zero(self.simd).with(unsafe { address.cast::<S::Register>().read_unaligned() })
    }

    /// One component of the packed cells, as the whole number that it is stored as.
    ///
    /// # Safety
    /// The form of the collision is packed but not `Solved`, `layout` has the operator's sizes, and `component` is one of it.
    #[inline(always)]
    pub(crate) unsafe fn packed(&self, layout: Packed, component: usize) -> Vector<T, S> {
        let index = self.index(component, layout.count(), 0);
        // SAFETY: for such a form, `Kernel::collide` has checked that the cells cover the stretch.
        Vector::zero(self.simd)
            .with(unsafe { self.simd.convert(self.operands.packed.as_ptr().add(index)) })
    }

    /// Prefetches `count` components of the packed cells two lines further on, from the `first` on.
    #[inline(always)]
    pub(crate) fn prefetch_packed(&self, layout: Packed, first: usize, count: usize) {
        let start = self.index(2 * layout.count() + first, layout.count(), 0);
        for offset in (0..count * T::LINE).step_by(64 / size_of::<i16>()) {
            prefetch(self.operands.packed.as_ptr().wrapping_add(start + offset));
        }
    }

    /// The factor that damps a field, in the cells that are this many registers further on.
    ///
    /// # Safety
    /// The form of the collision is `Damped`, the operator has this field, and those cells are in the stretch.
    #[inline(always)]
    pub unsafe fn damping(&self, field: usize, registers: usize) -> S::Register {
        let (factors, index) =
            (self.operands.damping, self.index(field, self.shape.fields, registers));
        // SAFETY: for that form, `Kernel::collide` has checked that the factors cover the stretch.
        unsafe {
            let by_cell =
                factors.by_cell.as_ptr().add(index).cast::<S::Register>().read_unaligned();
            self.simd.mul(by_cell, self.simd.splat(*factors.by_row.as_ptr().add(field)))
        }
    }
}
