//! The storage of one integral over time, with `M` components, and its values in neighbouring cells.
//!
//! Each row has a copy for even steps and one for odd steps. A step reads one and writes the other,
//! so a neighbour that is a step ahead has not yet touched what this row needs.

use std::sync::{PoisonError, RwLock, RwLockReadGuard, RwLockWriteGuard};

use stablb_kernels::Real;
use stablb_stepper::domain::Domain;
use stablb_stepper::face::Face;
use stablb_stepper::memory::Lines;
use stablb_stepper::ring::Ring;

use crate::profile::Depth;
use crate::span::{ENDS, Span, Stencil};

/// The number of the array that holds `v` in the step before. Only the first integral has it.
pub const EARLIER: usize = 2;

/// A row that has the integral.
#[derive(Clone, Copy)]
pub struct StoredRow {
    /// Its place among such rows.
    number: u32,
    pub is_whole: bool,
}

/// The array that the step to `time` reads.
pub fn array_for(time: u64) -> usize {
    (time % 2) as usize
}

/// What a row finds beyond a face of the block.
#[derive(Clone, Copy)]
enum Beyond<T, const M: usize> {
    AnotherRank,
    TheOtherFace,
    /// Itself, times these signs.
    Mirror([T; M]),
}

/// The integral in a neighbouring row.
enum Neighbour<'a, T> {
    Stored(RwLockReadGuard<'a, Lines<T>>),
    Copied(&'a [T]),
}

impl<T: Real> Neighbour<'_, T> {
    fn values(&self) -> &[T] {
        match self {
            Self::Stored(values) => values,
            Self::Copied(values) => values,
        }
    }
}

/// What one row's step reads and writes of an integral. Taking a lock waits for all earlier stores, so a
/// step takes its locks together.
pub struct Opened<'a, T> {
    span: &'a Span<T>,
    now: RwLockReadGuard<'a, Lines<T>>,
    next: RwLockWriteGuard<'a, Lines<T>>,
    /// The rows before and after, along y and then z.
    across: [Neighbour<'a, T>; 4],
    /// See `Span::set_ends`.
    ends: &'a [T],
}

impl<T: Real> Opened<'_, T> {
    /// The integral in and around the row's cells, and the array for its next values.
    pub fn parts(&mut self) -> (Stencil<'_, T>, &mut [T]) {
        let [a, b, c, d] = &self.across;
        let across = [[a.values(), b.values()], [c.values(), d.values()]];
        (Stencil { span: self.span, centre: &self.now, ends: self.ends, across }, &mut self.next)
    }
}

pub struct Integral<T, const M: usize> {
    /// The span of the layers of x, and that of a whole row.
    pub spans: [Span<T>; 2],
    /// The block's rows, framed by those that other ranks send.
    rows: Vec<Option<StoredRow>>,
    /// Each array of each row. Locks let threads share them without `unsafe`.
    arrays: [Vec<RwLock<Lines<T>>>; 3],
    /// The cells beyond the ends of each row, where other ranks have them.
    received: Vec<RwLock<[[T; M]; 2]>>,
    size: [usize; 3],
    beyond: [[Beyond<T, M>; 2]; 3],
}

impl<T: Real, const M: usize> Integral<T, M> {
    /// Zeros in the cells that lie in the layers of at least `order` axes. `axes` has that of the flow first.
    pub fn new(
        order: usize,
        depths: &[Vec<Depth>; 3],
        domain: &Domain,
        ring: Ring,
        axes: [usize; 3],
    ) -> Self {
        let spans = [false, true]
            .map(|is_whole| Span::new(&depths[0][domain.block[0].clone()], ring, is_whole));
        let beyond = [0, 1, 2].map(|axis| {
            [0, 1].map(|side| match domain.faces[axis][side] {
                _ if domain.cuts(axis)[side] => Beyond::AnotherRank,
                Face::Periodic => Beyond::TheOtherFace,
                face => Beyond::Mirror(std::array::from_fn(|k| {
                    T::from_f64(mirror_sign(face, k.checked_sub(1).map(|along| axes[along]), axis))
                })),
            })
        });
        // Whether a row of the frame is in a layer, unless no such row is kept.
        let is_in_layer = |axis: usize, framed: usize| {
            let is_kept = (framed > 0 || domain.cuts(axis)[0])
                && (framed <= domain.size[axis] || domain.cuts(axis)[1]);
            let cells = depths[axis].len();
            is_kept.then(|| {
                depths[axis][(domain.block[axis].start + cells + framed - 1) % cells].rate > 0.0
            })
        };
        let mut lengths = Vec::new();
        let row = |[y, z]: [usize; 2]| {
            let layers = usize::from(is_in_layer(1, y)?) + usize::from(is_in_layer(2, z)?);
            let span =
                spans.get((layers + 1).checked_sub(order)?.min(1)).filter(|span| span.lines > 0)?;
            lengths.push(span.length(M));
            Some(StoredRow { number: lengths.len() as u32 - 1, is_whole: layers >= order })
        };
        let [_, ny, nz] = domain.size;
        let rows = (0..nz + 2).flat_map(|z| (0..ny + 2).map(move |y| [y, z])).map(row).collect();
        // Made in this order, an array mostly goes on in memory where that of the row before ends.
        let arrays = [0, 1, EARLIER].map(|array| {
            let kept = lengths.iter().filter(|_| array != EARLIER || order == 1);
            kept.map(|&length| RwLock::new(Lines::new(length))).collect()
        });
        let cut = lengths.iter().filter(|_| domain.cuts(0).contains(&true));
        let received = cut.map(|_| RwLock::new([[T::default(); M]; 2])).collect();
        Self { spans, rows, arrays, received, size: domain.size, beyond }
    }

    /// The row at `[y, z]` of the block, where −1 and the block's size are in the frame.
    pub fn row(&self, [y, z]: [isize; 2]) -> Option<StoredRow> {
        self.rows[(z + 1) as usize * (self.size[1] + 2) + (y + 1) as usize]
    }

    pub fn span(&self, row: StoredRow) -> &Span<T> {
        &self.spans[usize::from(row.is_whole)]
    }

    pub fn read(&self, row: StoredRow, array: usize) -> RwLockReadGuard<'_, Lines<T>> {
        self.arrays[array][row.number as usize].read().unwrap_or_else(PoisonError::into_inner)
    }

    pub fn write(&self, row: StoredRow, array: usize) -> RwLockWriteGuard<'_, Lines<T>> {
        self.arrays[array][row.number as usize].write().unwrap_or_else(PoisonError::into_inner)
    }

    /// The cells beyond the ends of `row`, in a block that is cut across x.
    pub fn received(&self, row: StoredRow) -> RwLockWriteGuard<'_, [[T; M]; 2]> {
        self.received[row.number as usize].write().unwrap_or_else(PoisonError::into_inner)
    }

    /// The length of `scratch` in `open`.
    pub fn room(&self) -> usize {
        self.spans[1].length(4 * M) + ENDS * M * T::LINE
    }

    /// Starts the step to `time` of `row`, which is `at` this place.
    #[inline(always)]
    pub fn open<'a>(
        &'a self,
        row: StoredRow,
        at: [isize; 2],
        time: u64,
        scratch: &'a mut [T],
    ) -> Opened<'a, T> {
        let (span, array) = (self.span(row), array_for(time));
        let (now, next) = (self.read(row, array), self.write(row, 1 - array));
        let (ends, spares) = scratch.split_at_mut(ENDS * M * T::LINE);
        let (a, spares) = spares.split_at_mut(span.length(M));
        let (b, spares) = spares.split_at_mut(span.length(M));
        let (c, spares) = spares.split_at_mut(span.length(M));
        let d = &mut spares[..span.length(M)];
        let across = [
            self.neighbour(row, at, [1, 0], array, a),
            self.neighbour(row, at, [1, 1], array, b),
            self.neighbour(row, at, [2, 0], array, c),
            self.neighbour(row, at, [2, 1], array, d),
        ];
        let beyond = |side: usize| match self.beyond[0][side] {
            Beyond::AnotherRank => self.received(row)[side],
            Beyond::TheOtherFace => span.end(&now, 1 - side),
            Beyond::Mirror(signs) => {
                let end: [T; M] = span.end(&now, side);
                std::array::from_fn(|k| signs[k] * end[k])
            }
        };
        span.set_ends(&now, [beyond(0), beyond(1)], ends);
        Opened { span, now, next, across, ends }
    }

    /// `array` of the row next to the one `at` a place, on the span of the latter. It may use `spare`.
    /// Cells that the neighbour lacks get any finite values, which all terms multiply by zero.
    #[inline(always)]
    fn neighbour<'a>(
        &'a self,
        row: StoredRow,
        mut at: [isize; 2],
        [axis, side]: [usize; 2],
        array: usize,
        spare: &'a mut [T],
    ) -> Neighbour<'a, T> {
        if axis >= M - 1 {
            return Neighbour::Copied(spare);
        }
        let cells = self.size[axis] as isize;
        at[axis - 1] += 2 * side as isize - 1;
        match self.beyond[axis][side] {
            _ if (0..cells).contains(&at[axis - 1]) => {}
            Beyond::AnotherRank => {}
            Beyond::TheOtherFace => at[axis - 1] = at[axis - 1].rem_euclid(cells),
            Beyond::Mirror(signs) => {
                mirror(&self.read(row, array), signs, spare);
                return Neighbour::Copied(spare);
            }
        }
        let other = self.row(at).unwrap_or(row);
        let values = self.read(other, array);
        match (row.is_whole, other.is_whole) {
            (false, true) => self.spans[0].gather::<M>(&values, spare),
            (true, false) => {
                spare.fill(T::default());
                self.spans[0].scatter::<M>(&values, spare, |_, value| value)
            }
            _ => return Neighbour::Stored(values),
        }
        Neighbour::Copied(spare)
    }
}

/// Sets `mirrored` to `values`, with a sign for each component.
fn mirror<T: Real, const M: usize>(values: &[T], signs: [T; M], mirrored: &mut [T]) {
    let lines = mirrored.chunks_exact_mut(T::LINE).zip(values.chunks_exact(T::LINE));
    for ((to, from), &sign) in lines.zip(signs.iter().cycle()) {
        to.iter_mut().zip(from).for_each(|(to, &from)| *to = sign * from);
    }
}

/// The sign with which `face`, across `axis`, mirrors the `velocity` along some axis, or else the density.
fn mirror_sign(face: Face, velocity: Option<usize>, axis: usize) -> f64 {
    let is_odd = match face {
        Face::Slip => velocity == Some(axis),
        Face::BounceBack => velocity.is_some(),
        Face::AntiBounceBack => velocity.is_none(),
        Face::Open | Face::Periodic => false,
    };
    if is_odd { -1.0 } else { 1.0 }
}
