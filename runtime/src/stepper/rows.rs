//! Work on rows from several threads at once. All of the stepper's pointer access is here.
//!
//! It is sound because at any time each ring belongs to one population of one row (`Routes` checks
//! that streaming keeps this), the schedule lets a row take a ring over only after its last owner
//! has finished with it, and the engine is borrowed exclusively throughout.

use std::ops::Range;
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;

use rayon::prelude::*;
use stablb_kernels::{Kernel, Real, Row, speed_index};

use super::ends::{Phase, Spot};
use super::forcing::Forcing;
use super::routes::{Route, Routes};
use super::state::State;
use crate::error::Result;

/// Everything that is the same for all rows in one step.
pub struct Step<'a, T> {
    /// The places in a ring.
    pub phase: Phase,
    /// What each source adds to each conserved moment.
    pub strengths: &'a [f64],
    /// What each source adds to each population.
    pub kicks: Vec<T>,
    /// The bits of each tap's moments.
    pub readings: &'a [AtomicU64],
}

/// The parts of the engine that stepping a row needs.
#[derive(Clone, Copy)]
pub struct Rows<'a, T> {
    /// Only its tables and kept values may be used while rows are stepped.
    pub(super) state: &'a State<T>,
    pub(super) routes: &'a Routes,
    forcing: &'a Forcing<T>,
    kernel: &'a Kernel<T>,
    /// Whether a row is long and alone, so that threads should share it.
    shared: bool,
}

/// Steps rows on one thread, each one late, so that the next is known and can be prefetched.
pub struct Queue<'a, T> {
    rows: Rows<'a, T>,
    waiting: Option<(usize, &'a Step<'a, T>)>,
    current: Vec<*mut T>,
    next: Vec<*mut T>,
    carried: Vec<T>,
    cell: Vec<f64>,
}

/// Lets the threads that share one row hold its pointers.
struct Shared<'a, T>(&'a [*mut T]);
// SAFETY: each of those threads works on its own positions.
unsafe impl<T> Sync for Shared<'_, T> {}

impl<'a, T: Real> Rows<'a, T> {
    /// Borrows `state` exclusively, since queues write to it.
    pub fn new(
        state: &'a mut State<T>,
        routes: &'a Routes,
        forcing: &'a Forcing<T>,
        kernel: &'a Kernel<T>,
        shared: bool,
    ) -> Self {
        Self { state, routes, forcing, kernel, shared }
    }

    /// Steps the rows that `schedule` pushes.
    ///
    /// # Safety
    /// When a row is pushed, every row within reach has been pushed for the step before, either on
    /// this queue or on one that has ended. No row is pushed twice for a step.
    #[inline(always)]
    pub unsafe fn run(self, schedule: impl FnOnce(&mut Queue<'a, T>)) {
        let pointers = vec![self.state.memory.start(); self.state.q];
        let carried = vec![T::default(); self.state.ends.moved.len()];
        let mut queue = Queue {
            rows: self,
            waiting: None,
            current: pointers.clone(),
            next: pointers,
            carried,
            cell: vec![0.0; self.state.q],
        };
        schedule(&mut queue);
        queue.step_waiting();
    }
}

impl<'a, T: Real> Queue<'a, T> {
    /// Has `row` take `step`.
    pub fn push(&mut self, row: usize, step: &'a Step<'a, T>) {
        let Rows { state, routes, .. } = self.rows;
        let (old, first) = (state.table(step.phase.time + 1), row * state.q);
        let slots = state.table(step.phase.time)[first..][..state.q].iter().zip(&mut self.next);
        let take =
            |(entry, (slot, pointer)): (usize, (&std::sync::atomic::AtomicUsize, &mut *mut T))| {
                let start = old[entry].load(Relaxed);
                slot.store(start, Relaxed);
                *pointer = state.memory.start().wrapping_add(start);
            };
        match routes.near_face(row) {
            Some(routes) => routes.iter().map(|route| route.entry).zip(slots).for_each(take),
            None => routes
                .inner
                .iter()
                .map(|&offset| first.wrapping_add_signed(offset))
                .zip(slots)
                .for_each(take),
        }
        self.step_waiting();
        std::mem::swap(&mut self.current, &mut self.next);
        self.waiting = Some((row, step));
    }

    fn step_waiting(&mut self) {
        let Some((row, step)) = self.waiting.take() else { return };
        self.rows.kernel.isa.vectorised(
            #[inline(always)]
            || {
                match self.rows.routes.near_face(row) {
                    Some(routes) => self.stream(row, &step.phase, |population| routes[population]),
                    None => self.stream(row, &step.phase, |_| Route { entry: 0, bounce: None }),
                }
                self.collide(row, &step.phase);
                self.force(row, step);
            },
        );
    }

    /// The ring of one population of the row being stepped.
    #[inline(always)]
    fn ring(&mut self, population: usize) -> &mut [T] {
        // SAFETY: the tables hold only starts of rings, this row owns the ring (see the module's
        // comment), and the borrow of the queue allows one such slice at a time.
        unsafe {
            std::slice::from_raw_parts_mut(self.current[population], self.rows.state.ring.length())
        }
    }

    #[inline(always)]
    fn value(&mut self, spot: Spot) -> &mut T {
        &mut self.ring(spot.population)[spot.at]
    }

    /// Streams along x. A population that bounced off a y or z wall stays where it is.
    #[inline(always)]
    fn stream(&mut self, row: usize, phase: &Phase, route: impl Fn(usize) -> Route) {
        let (state, ends) = (self.rows.state, &phase.ends);
        let moves = |spot: &Spot| route(spot.population).bounce.is_none();
        for (index, &(from, _)) in ends.moved.iter().enumerate() {
            self.carried[index] = *self.value(from);
        }
        for line in phase.turned_up.iter().filter(|line| moves(line)) {
            T::turn(&mut self.ring(line.population)[line.at..], true);
        }
        for line in phase.turned_down.iter().filter(|line| moves(line)) {
            T::turn(&mut self.ring(line.population)[line.at..], false);
        }
        for (index, (_, to)) in ends.moved.iter().enumerate().filter(|(_, (_, to))| moves(to)) {
            *self.value(*to) = self.carried[index];
        }
        for (population, &speed) in state.speeds.iter().enumerate() {
            let Some(factor) = route(population).bounce.map(T::from_f64) else { continue };
            let ring = self.ring(population);
            if factor.to_f64() == 0.0 {
                ring.fill(T::default());
                continue;
            }
            ring.rotate_left(
                (phase.old_shifts[speed_index(-speed)] + ring.len()
                    - phase.shifts[speed_index(speed)])
                    % ring.len(),
            );
            ring.iter_mut().for_each(|value| *value = *value * factor);
        }
        let mut kept =
            state.kept[row * ends.kept()..].iter().map(|bits| f64::from_bits(bits.load(Relaxed)));
        for (&(_, to, factor), value) in ends.bounced.iter().zip(&mut kept) {
            *self.value(to) = T::from_f64(factor * value);
        }
        for (to, value) in ends.received.iter().flatten().zip(kept).filter(|(to, _)| moves(to)) {
            *self.value(*to) = T::from_f64(value);
        }
        for &to in &ends.cleared {
            *self.value(to) = T::default();
        }
    }

    #[inline(always)]
    fn collide(&mut self, row: usize, phase: &Phase) {
        let Rows { state, forcing, kernel, shared, .. } = self.rows;
        let (length, current, next) =
            (state.ring.length(), &Shared(&self.current), &Shared(&self.next));
        let collide = move |positions: Range<usize>| {
            let (Shared(populations), Shared(next), damping) =
                (current, next, forcing.damping(row));
            // SAFETY: this row owns its rings, which like their shifts and `positions` are whole
            // lines in page-aligned memory. `Engine::damp` folds profiles to a ring's length.
            unsafe {
                kernel.collide(&Row {
                    populations,
                    next,
                    shifts: &phase.shifts,
                    length,
                    positions,
                    damping,
                })
            }
        };
        if shared {
            let share = state.ring.lines.div_ceil(rayon::current_num_threads()) * T::LINE;
            (0..length.div_ceil(share))
                .into_par_iter()
                .for_each(|part| collide(part * share..length.min((part + 1) * share)));
        } else {
            collide(0..length);
        }
    }

    /// Adds the sources, reads the taps and keeps aside what will bounce.
    #[inline(always)]
    fn force(&mut self, row: usize, step: &Step<T>) {
        let (Rows { state, forcing, .. }, phase) = (self.rows, &step.phase);
        if let Some(extras) = &forcing.extras[row] {
            for (source, shape) in &extras.shapes {
                for (population, (&speed, &kick)) in
                    state.speeds.iter().zip(&step.kicks[source * state.q..]).enumerate()
                {
                    let (tail, head) =
                        self.ring(population).split_at_mut(phase.shifts[speed_index(speed)]);
                    let (first, second) = shape.split_at(head.len());
                    for (values, shape) in [(head, first), (tail, second)] {
                        values
                            .iter_mut()
                            .zip(shape)
                            .for_each(|(value, &weight)| *value = *value + kick * weight);
                    }
                }
            }
            for &(tap, x) in &extras.taps {
                let (place, length) = (state.ring.place(x, 0), state.ring.length());
                for (population, &speed) in state.speeds.iter().enumerate() {
                    let at = place + phase.shifts[speed_index(speed)];
                    self.cell[population] = self
                        .value(Spot { population, at: at.min(at.wrapping_sub(length)) })
                        .to_f64();
                }
                for (moment, reading) in step
                    .readings
                    .chunks(forcing.moments.len())
                    .nth(tap)
                    .into_iter()
                    .flatten()
                    .enumerate()
                {
                    reading.store(
                        forcing.observe(row, place, moment, &self.cell, step.strengths).to_bits(),
                        Relaxed,
                    );
                }
            }
        }
        for (&(from, ..), kept) in
            phase.ends.bounced.iter().zip(&state.kept[row * phase.ends.kept()..])
        {
            kept.store(self.value(from).to_f64().to_bits(), Relaxed);
        }
    }
}

impl<T: Real> State<T> {
    /// Replaces each row, in parallel. `change` gets the row's number and its populations one after
    /// another, of which the first `staged` hold their present values.
    pub fn update(
        &mut self,
        rows: usize,
        staged: usize,
        change: impl Fn(usize, &mut [f64]) -> Result<()> + Sync,
    ) -> Result<()> {
        let this = &*self;
        // SAFETY: rows own distinct rings, and each row is in one thread, which takes a ring at a time.
        let ring = |start: usize| unsafe {
            std::slice::from_raw_parts_mut(this.memory.start().add(start), this.ring.length())
        };
        let update = |values: &mut Vec<f64>, row: usize| {
            for (population, values) in values.chunks_mut(this.cells).enumerate().take(staged) {
                let (start, shift) = this.ring_of(row, population);
                let ring = ring(start);
                this.ring
                    .places(shift)
                    .zip(values)
                    .for_each(|(place, value)| *value = ring[place].to_f64());
            }
            change(row, values)?;
            for (population, values) in values.chunks(this.cells).enumerate() {
                let (start, shift) = this.ring_of(row, population);
                let ring = ring(start);
                this.ring
                    .places(shift)
                    .zip(values)
                    .for_each(|(place, &value)| ring[place] = T::from_f64(value));
            }
            Ok(())
        };
        // The first failure in the grid's order is reported, whichever thread meets one first.
        let outcomes =
            (0..rows).into_par_iter().map_init(|| vec![0.0; this.q * this.cells], update);
        outcomes.find_first(Result::is_err).unwrap_or(Ok(()))?;
        (0..rows).for_each(|row| this.keep_bounced(row));
        Ok(())
    }
}

impl<T: Real> Rows<'_, T> {
    /// The bytes of the ring in `entry` of the table before `phase`.
    ///
    /// # Safety
    /// Its owner has taken the step before `phase`, and no row has taken it over yet.
    #[allow(clippy::mut_from_ref)]
    pub unsafe fn ring_bytes(&self, phase: &Phase, entry: usize) -> &mut [u8] {
        let start = self.state.table(phase.time + 1)[entry].load(Relaxed);
        // SAFETY: the caller vouches that nothing else uses the ring; any bytes make valid floats.
        unsafe {
            std::slice::from_raw_parts_mut(
                self.state.memory.start().add(start).cast(),
                self.state.ring.length() * size_of::<T>(),
            )
        }
    }
}
