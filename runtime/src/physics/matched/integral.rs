//! The storage of one integral over time, with `M` components, and its values in neighbouring cells.
//!
//! Each row has a copy for even steps and one for odd steps. A step reads one and writes the other,
//! so a neighbour that is a step ahead has not yet touched what this row needs.

use std::sync::{RwLock, RwLockReadGuard, RwLockWriteGuard};

use stablb_kernels::Real;

use super::profile::Depth;
use super::span::Span;
use crate::stepper::domain::Domain;
use crate::stepper::face::Face;
use crate::stepper::memory::Lines;
use crate::stepper::ring::Ring;

/// The number of the array that holds `w` in the step before. Only the first integral has it.
pub const EARLIER: usize = 2;

/// The arrays of one row. Locks cost little, and let threads share them without `unsafe`.
pub struct Row<T, const M: usize> {
    pub is_whole: bool,
    arrays: [RwLock<Lines<T>>; 3],
    /// The cells beyond the ends of the row, where other ranks have them.
    pub received: RwLock<[[T; M]; 2]>,
}

impl<T: Real, const M: usize> Row<T, M> {
    pub fn read(&self, array: usize) -> RwLockReadGuard<'_, Lines<T>> {
        self.arrays[array].read().unwrap_or_else(|poisoned| poisoned.into_inner())
    }

    pub fn write(&self, array: usize) -> RwLockWriteGuard<'_, Lines<T>> {
        self.arrays[array].write().unwrap_or_else(|poisoned| poisoned.into_inner())
    }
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
pub enum Neighbour<'a, T> {
    Stored(RwLockReadGuard<'a, Lines<T>>),
    Copied(&'a [T]),
}

impl<T: Real> Neighbour<'_, T> {
    pub fn values(&self) -> &[T] {
        match self {
            Self::Stored(values) => values,
            Self::Copied(values) => values,
        }
    }
}

pub struct Integral<T, const M: usize> {
    /// The span of the layers of x, and that of a whole row.
    pub spans: [Span<T>; 2],
    /// The block's rows, framed by those that other ranks send.
    rows: Vec<Option<Row<T, M>>>,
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
                    T::from_f64(mirror_sign(face, k.checked_sub(1).map(|own| axes[own]), axis))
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
        let row = |[y, z]: [usize; 2]| {
            let layers = usize::from(is_in_layer(1, y)?) + usize::from(is_in_layer(2, z)?);
            let span =
                spans.get((layers + 1).checked_sub(order)?.min(1)).filter(|span| span.lines > 0)?;
            let arrays = [0, 1, 2].map(|array| {
                RwLock::new(Lines::new(if array == EARLIER && order > 1 {
                    0
                } else {
                    span.length(M)
                }))
            });
            Some(Row {
                is_whole: layers >= order,
                arrays,
                received: RwLock::new([[T::default(); M]; 2]),
            })
        };
        let [_, ny, nz] = domain.size;
        let rows = (0..nz + 2).flat_map(|z| (0..ny + 2).map(move |y| [y, z])).map(row).collect();
        Self { spans, rows, size: domain.size, beyond }
    }

    /// The row at `[y, z]` of the block, where −1 and the block's size are in the frame.
    pub fn row(&self, [y, z]: [isize; 2]) -> Option<&Row<T, M>> {
        self.rows[(z + 1) as usize * (self.size[1] + 2) + (y + 1) as usize].as_ref()
    }

    pub fn span(&self, row: &Row<T, M>) -> &Span<T> {
        &self.spans[usize::from(row.is_whole)]
    }

    /// Fills `extended` from the `values` of `row`; see `Span::extend`.
    pub fn extend(&self, row: &Row<T, M>, values: &[T], extended: &mut [T]) {
        let span = self.span(row);
        let beyond = [0, 1].map(|side| match self.beyond[0][side] {
            Beyond::AnotherRank => {
                row.received.read().unwrap_or_else(|poisoned| poisoned.into_inner())[side]
            }
            Beyond::TheOtherFace => span.end(values, 1 - side),
            Beyond::Mirror(signs) => {
                let end: [T; M] = span.end(values, side);
                std::array::from_fn(|k| signs[k] * end[k])
            }
        });
        span.extend(values, beyond, extended);
    }

    /// `array` of the row next to the one `at` a place, on the span of the latter. It may use `spare`.
    /// Cells that the neighbour lacks get any finite values, which all terms multiply by zero.
    pub fn neighbour<'a>(
        &'a self,
        own: &'a Row<T, M>,
        mut at: [isize; 2],
        [axis, side]: [usize; 2],
        array: usize,
        spare: &'a mut [T],
    ) -> Neighbour<'a, T> {
        let cells = self.size[axis] as isize;
        at[axis - 1] += 2 * side as isize - 1;
        match self.beyond[axis][side] {
            _ if (0..cells).contains(&at[axis - 1]) => {}
            Beyond::AnotherRank => {}
            Beyond::TheOtherFace => at[axis - 1] = at[axis - 1].rem_euclid(cells),
            Beyond::Mirror(signs) => {
                let values = own.read(array);
                let lines = spare.chunks_exact_mut(T::LINE).zip(values.chunks_exact(T::LINE));
                for ((to, from), &sign) in lines.zip(signs.iter().cycle()) {
                    to.iter_mut().zip(from).for_each(|(to, &from)| *to = sign * from);
                }
                return Neighbour::Copied(spare);
            }
        }
        let other = self.row(at).unwrap_or(own);
        match (own.is_whole, other.is_whole) {
            (false, true) => self.spans[0].gather::<M>(&other.read(array), spare),
            (true, false) => {
                spare.fill(T::default());
                self.spans[0].scatter::<M>(&other.read(array), spare, |_, value| value)
            }
            _ => return Neighbour::Stored(other.read(array)),
        }
        Neighbour::Copied(spare)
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
