//! What one row does in one step: stream along x, and collide.

use std::ops::Range;
use std::sync::atomic::Ordering::Relaxed;

use stablb_kernels::{Kernel, Real, speed_index};

use crate::ends::Element;
use crate::face::Arrival;
use crate::hooks::{Collisions, Streamed};
use crate::memory::Lines;
use crate::offsets::Offsets;
use crate::state::SharedState;

/// What is the same for all rows in one step.
pub struct Step {
    /// Its number within its sweep.
    pub in_sweep: usize,
    /// The places in the rings.
    pub offsets: Offsets,
}

/// One row taking one step.
///
/// Its unsafe methods share a condition: `rings` are the starts of the rings that `row` has taken
/// over for `step`, and `step` was made for the layout of `state`.
pub struct RowStep<'a, T> {
    pub state: &'a SharedState<'a, T>,
    pub row: usize,
    pub step: &'a Step,
    pub rings: &'a [*mut T],
}

impl<T: Real> RowStep<'_, T> {
    /// `count` values of a ring, from `first` on.
    ///
    /// # Safety
    /// See the type. Nothing else uses these values.
    #[inline(always)]
    unsafe fn values(&mut self, first: Element, count: usize) -> &mut [T] {
        assert!(first.index + count <= self.state.layout.ring.length());
        // SAFETY: the values are inside the ring, and the caller has them to itself.
        unsafe {
            std::slice::from_raw_parts_mut(self.rings[first.population].add(first.index), count)
        }
    }

    /// Streams along x. `arrival` tells how each population came across y and z; one that met a
    /// wall there does not move along x.
    ///
    /// # Safety
    /// See the type. Nothing else uses the row's rings. `Strips` leaves the places at their ends
    /// for last, so this may follow the collision of the lines between.
    #[inline(always)]
    pub unsafe fn stream(&mut self, carried: &mut Vec<T>, arrival: impl Fn(usize) -> Arrival) {
        let layout = self.state.layout;
        let Offsets { old_shifts, shifts, rotated_up, rotated_down, ends, .. } = &self.step.offsets;
        let moves = |element: &Element| matches!(arrival(element.population), Arrival::Streamed);
        let mut saved =
            self.state.saved(self.row).iter().map(|bits| f64::from_bits(bits.load(Relaxed)));
        // SAFETY: the caller has the rings to itself.
        unsafe {
            carried.clear();
            carried.extend(ends.moved.iter().map(|transfer| self.values(transfer.from, 1)[0]));
            for &line in rotated_up.iter().filter(|line| moves(line)) {
                T::rotate_line(self.values(line, T::LINE), true);
            }
            for &line in rotated_down.iter().filter(|line| moves(line)) {
                T::rotate_line(self.values(line, T::LINE), false);
            }
            for (transfer, &value) in ends.moved.iter().zip(&*carried) {
                if moves(&transfer.to) {
                    self.values(transfer.to, 1)[0] = value;
                }
            }
            for (population, &speed) in layout.speeds.iter().enumerate() {
                let whole = Element { population, index: 0 };
                let length = layout.ring.length();
                match arrival(population) {
                    Arrival::Streamed => {}
                    Arrival::Zero => self.values(whole, length).fill(T::default()),
                    Arrival::Bounced(factor) => {
                        // The ring held the opposite population, under that one's shift.
                        let ring = self.values(whole, length);
                        let old_shift = old_shifts[speed_index(-speed)];
                        ring.rotate_left(
                            (old_shift + length - shifts[speed_index(speed)]) % length,
                        );
                        ring.iter_mut().for_each(|value| *value = *value * T::from_f64(factor));
                    }
                }
            }
            for (bounce, value) in ends.bounced.iter().zip(&mut saved) {
                if moves(&bounce.to) {
                    self.values(bounce.to, 1)[0] = T::from_f64(bounce.factor * value);
                }
            }
            // What has bounced across y or z is here already. An x face in its way mirrors its place, and may change its sign.
            for run in ends.bounced.chunk_by(|a, b| a.to.population == b.to.population) {
                let Arrival::Bounced(factor) = arrival(run[0].to.population) else { continue };
                let sign = T::from_f64(factor.min(run[0].factor) / factor);
                carried.clear();
                carried.extend(run.iter().map(|bounce| self.values(bounce.to, 1)[0]));
                for (bounce, &value) in run.iter().zip(carried.iter().rev()) {
                    self.values(bounce.to, 1)[0] = sign * value;
                }
            }
            for (&to, value) in
                ends.received.iter().flatten().zip(saved).filter(|(to, _)| moves(to))
            {
                self.values(to, 1)[0] = T::from_f64(value);
            }
            for &to in &ends.cleared {
                self.values(to, 1)[0] = T::default();
            }
        }
    }

    /// Collides the cells in `lines`, prefetching from `next`.
    ///
    /// # Safety
    /// See the type. Nothing else uses the places that these lines have in this step, and `next` is
    /// as long as `rings`. `checked` is nothing, or as an earlier call on this state left it.
    #[inline(always)]
    pub unsafe fn collide<'p>(
        &mut self,
        collisions: &'p dyn Collisions<T>,
        checked: &mut Option<&'p Kernel<T>>,
        scratch: &mut Lines<T>,
        lines: Range<usize>,
        next: Option<&[*mut T]>,
    ) {
        let (layout, offsets) = (self.state.layout, &self.step.offsets);
        assert!(lines.end <= layout.ring.lines);
        let (row, rings) = (self.row, self.rings);
        collisions
            .collide(&mut Streamed { row, lines, rings, next, offsets, layout, checked }, scratch);
    }

    /// Saves what will bounce off the x faces in the next step.
    ///
    /// # Safety
    /// As for `stream`.
    #[inline(always)]
    pub unsafe fn save_bounced(&mut self) {
        for (bounce, saved) in self.step.offsets.ends.bounced.iter().zip(self.state.saved(self.row))
        {
            // SAFETY: the caller has the rings to itself.
            saved.store(unsafe { self.values(bounce.from, 1) }[0].to_f64().to_bits(), Relaxed);
        }
    }
}
