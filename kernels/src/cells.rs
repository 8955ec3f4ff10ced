//! What a collision sees: one register's worth of cells. Every read and write of the kernels is here.

use crate::real::Real;
use crate::row::{Roots, SPEEDS, STAGED, VARYING, speed_index, wrapped};
use crate::simd::{Simd, prefetch};

/// The form of a collision at `τ = ½`, as a constant parameter.
pub const REFLECTING: u8 = 0;
/// The form for any `τ`.
pub const RELAXING: u8 = 1;
/// The form that also damps, with factors that vary from cell to cell.
pub const DAMPED: u8 = 2;
/// The first stage of a collision, which takes the moments.
pub const MOMENTS: u8 = 3;
/// The second stage, which updates the populations from them.
pub const UPDATE: u8 = 4;
/// The two stages for weights that differ from row to row.
pub const MOMENTS_BY_ROW: u8 = 5;
pub const UPDATE_BY_ROW: u8 = 6;
/// The same for weights that differ from cell to cell.
pub const MOMENTS_BY_CELL: u8 = 7;
pub const UPDATE_BY_CELL: u8 = 8;
/// The whole collision with weights that differ from row to row.
pub const BY_ROW: u8 = 9;
/// The number of forms.
pub const FORMS: usize = 10;

/// Whether `form` is a first stage.
pub const fn takes_moments(form: u8) -> bool {
    matches!(form, MOMENTS | MOMENTS_BY_ROW | MOMENTS_BY_CELL)
}

/// Whether it is a second stage.
pub const fn updates(form: u8) -> bool {
    matches!(form, UPDATE | UPDATE_BY_ROW | UPDATE_BY_CELL)
}

/// Whether its weights vary in space.
pub const fn is_weighted(form: u8) -> bool {
    form >= MOMENTS_BY_ROW
}

/// The collision of one register of cells.
///
/// # Safety
/// `collide` may load and store only the operator's populations, each with its own x velocity; read
/// only coefficients that the operator's array has; read varying coefficients only if `FORM` is
/// `DAMPED`; use staged values only if `FORM` is a stage; read roots only if it is weighted; and read
/// the matrix of the row only if it is `BY_ROW`.
///
/// If `SPEEDS` is not empty, it may assume that the operator has these x velocities, and
/// may read only the first `COEFFICIENTS` coefficients.
pub unsafe trait Collide<T: Real> {
    /// The x velocities, if they are known at compile time.
    const SPEEDS: &[i32];
    /// The number of coefficients that it reads, likewise.
    const COEFFICIENTS: usize;
    /// Whether on AVX2 it is faster with two registers at a time.
    const TAKES_PAIRS: bool = false;

    /// Collides `cells` in place.
    ///
    /// # Safety
    /// `cells` belongs to a row that meets the conditions of `Kernel::collide`, for an operator that
    /// agrees with `SPEEDS` and has at least `COEFFICIENTS` coefficients.
    unsafe fn collide<S: Simd<T>, const FORM: u8>(cells: &Cells<T, S>);

    /// Collides `cells` and those after them, up to the position `end`.
    ///
    /// # Safety
    /// As for `collide`, at each of these positions.
    #[inline(always)]
    unsafe fn collide_until<S: Simd<T>, const FORM: u8>(cells: &mut Cells<T, S>, end: usize) {
        while cells.position < end {
            if takes_moments(FORM)
                && let Some(next) = cells.next
            {
                // See `Cells::store`.
                for pair in 0..Self::SPEEDS.len().div_ceil(2) {
                    // SAFETY: `next` has a ring for each of `SPEEDS`.
                    prefetch(unsafe { *next.as_ptr().add(2 * pair) }.wrapping_add(cells.position));
                }
            }
            // SAFETY: the caller vouches for the position.
            unsafe { Self::collide::<S, FORM>(cells) };
            cells.position += S::LANES;
        }
    }
}

/// What a kernel knows of its operator at run time.
pub struct Constants<T> {
    /// Laid out as `Coefficients` says.
    pub(crate) coefficients: Vec<T>,
    pub(crate) conserved: usize,
    pub(crate) speeds: Vec<i32>,
    /// The populations that are opposite, if the moments are `1` and `c`.
    pub(crate) pairs: Vec<[usize; 2]>,
    /// All others.
    pub(crate) singles: Vec<usize>,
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
    pub(crate) by_cell: [*const T; VARYING],
    pub(crate) by_row: [T; VARYING],
    /// Where the staged lines of position 0 would be.
    pub(crate) staged: *mut T,
    pub(crate) roots: Roots<'a, T>,
    /// The number of populations.
    pub(crate) q: usize,
    pub(crate) coefficients: &'a [T],
    pub(crate) constants: &'a Constants<T>,
}

impl<T: Real, S: Simd<T>> Cells<'_, T, S> {
    /// # Safety
    /// The operator has this population.
    #[inline(always)]
    unsafe fn address(&self, population: usize, speed: i32, position: usize) -> *mut S::Register {
        let offset = match &self.shifts {
            Some(shifts) => wrapped(position + shifts[speed_index(speed)], self.length),
            None => position,
        };
        // SAFETY: there is a ring for each of the operator's populations.
        unsafe { *self.populations.as_ptr().add(population) }.wrapping_add(offset).cast()
    }

    /// One population.
    ///
    /// # Safety
    /// The operator has this population, and `speed` is its x velocity.
    #[inline(always)]
    pub unsafe fn load(&self, population: usize, speed: i32) -> S::Register {
        // SAFETY: rings, shifts and positions are whole aligned lines, which hold whole registers.
        unsafe { *self.address(population, speed, self.position) }
    }

    /// Sets some populations, each given with its x velocity. Also prefetches them for the next
    /// row, since the hardware follows fewer streams than there are populations. A second stage is
    /// too short to fetch them all without waiting, so it leaves those with even numbers to the first.
    ///
    /// # Safety
    /// As for `load`.
    #[inline(always)]
    pub unsafe fn store<const FORM: u8, const N: usize>(
        &self,
        populations: [(usize, i32); N],
        values: [S::Register; N],
    ) {
        // For all that the compiler knows, a store changes the table of rings. So it is read first.
        let mut addresses = [std::ptr::null_mut(); N];
        for index in 0..N {
            let (population, speed) = populations[index];
            // SAFETY: the caller vouches for the population.
            addresses[index] = unsafe { self.address(population, speed, self.position) };
        }
        if let Some(next) = self.next {
            for (population, _) in populations {
                if !updates(FORM) || population % 2 == 1 {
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

    /// Where one population of these cells and of the next registers' worth is.
    ///
    /// # Safety
    /// As for `load_along`.
    #[inline(always)]
    unsafe fn addresses<const N: usize>(
        &self,
        population: usize,
        speed: i32,
    ) -> [*mut S::Register; N] {
        let mut addresses: [*mut S::Register; N] = [std::ptr::null_mut(); N];
        for k in 0..N {
            // A ring wraps round only between lines.
            addresses[k] = match (k * S::LANES).is_multiple_of(T::LINE) {
                // SAFETY: the caller vouches for the population and the cells.
                true => unsafe { self.address(population, speed, self.position + k * S::LANES) },
                false => addresses[k - 1].wrapping_add(1),
            };
        }
        addresses
    }

    /// One population of these cells and of the next registers' worth.
    ///
    /// # Safety
    /// As for `load`, and all those cells are in the row's stretch. They start a line, or lie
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
            let addresses: [_; N] = self.addresses(population, speed);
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
        let addresses: [_; N] = unsafe { self.addresses(population, speed) };
        if let Some(next) = self.next {
            for k in (0..N).step_by(T::LINE / S::LANES) {
                // SAFETY: `next` is as long as `populations`.
                let ring = unsafe { *next.as_ptr().add(population) };
                prefetch(ring.wrapping_add(self.position + k * S::LANES));
            }
        }
        for k in 0..N {
            // SAFETY: as in `store`.
            unsafe { *addresses[k] = values[k] };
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

    #[inline(always)]
    fn staged_address(&self, index: usize, registers: usize) -> *mut S::Register {
        assert!(index < STAGED);
        let position = self.position + registers * S::LANES;
        let lane = position % T::LINE;
        self.staged.wrapping_add((position - lane) * STAGED + index * T::LINE + lane).cast()
    }

    /// One staged value of the cells that are this many registers further on.
    ///
    /// # Safety
    /// The form of the collision is a stage, and those cells are in the row's stretch.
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
    /// `FORM` is the collision's, and is weighted. The operator has this population, and those cells
    /// are in the row's stretch.
    #[inline(always)]
    pub unsafe fn root<const FORM: u8>(&self, population: usize, registers: usize) -> S::Register {
        // SAFETY: for such a form, `Kernel::collide` has checked that the roots cover the stretch.
        unsafe {
            if const { !matches!(FORM, MOMENTS_BY_CELL | UPDATE_BY_CELL) } {
                return self.simd.splat(*self.roots.by_row.as_ptr().add(population));
            }
            let position = self.position + registers * S::LANES;
            let lane = position % T::LINE;
            let first = (position - lane) * self.q + population * T::LINE + lane;
            self.simd.widen(self.roots.by_cell.as_ptr().add(first))
        }
    }

    /// An entry of `Roots::matrix`, in every lane.
    ///
    /// # Safety
    /// The form of the collision is `BY_ROW`, and `index` is at most the square of the number of moments.
    #[inline(always)]
    pub unsafe fn matrix(&self, index: usize) -> S::Register {
        // SAFETY: for that form, `Kernel::collide` has checked the length.
        self.simd.splat(unsafe { *self.roots.matrix.as_ptr().add(index) })
    }

    /// One of the coefficients that vary from cell to cell.
    ///
    /// # Safety
    /// The form of the collision is `DAMPED`.
    #[inline(always)]
    pub unsafe fn varying(&self, index: usize) -> S::Register {
        // SAFETY: the conditions are the same.
        unsafe { self.varying_ahead(index, 0) }
    }

    /// The same, this many registers further on.
    ///
    /// # Safety
    /// As for `varying`, and those cells are in the row's stretch.
    #[inline(always)]
    pub(crate) unsafe fn varying_ahead(&self, index: usize, registers: usize) -> S::Register {
        // SAFETY: for that form, `Kernel::collide` has checked that the factors cover the ring.
        let by_cell = unsafe {
            self.by_cell[index]
                .add(self.position + registers * S::LANES)
                .cast::<S::Register>()
                .read_unaligned()
        };
        self.simd.mul(by_cell, self.simd.splat(self.by_row[index]))
    }
}
