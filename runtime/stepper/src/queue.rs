//! One thread's work in a sweep: rows, each with the step that it is to take.
//!
//! Threads write to rings without locks. That is sound because each ring belongs to one population
//! of one row at a time (`Routes` checks that streaming keeps it so), and because a row takes a
//! ring over only once its last owner has finished with it (the tests of `tiles` and `strips`).

use std::ops::Range;

use rayon::prelude::*;
use stablb_kernels::{Isa, Real, speed_index, wrapped};

use crate::face::Arrival;
use crate::hooks::Collisions;
use crate::memory::Lines;
use crate::routes::Routes;
use crate::row_step::{RowStep, Step};
use crate::state::SharedState;
use crate::strips::Strips;

/// Whole rows in a batch: enough that the first, which is not prefetched, hardly counts.
const BATCH: usize = 64;

/// What all queues of a sweep share.
pub struct Context<'a, T> {
    pub state: SharedState<'a, T>,
    pub routes: &'a Routes,
    pub collisions: &'a dyn Collisions<T>,
    pub isa: Isa,
    pub strips: Option<Strips>,
}

/// Steps rows a batch at a time. So the next row is known and can be prefetched, and long rows can
/// be taken strip by strip.
pub struct Queue<'a, T> {
    context: &'a Context<'a, T>,
    jobs: Vec<Job<'a>>,
    /// The starts of the rings of each job.
    rings: Vec<*mut T>,
    /// The collisions' room to work in.
    scratch: Lines<T>,
}

#[derive(Clone, Copy)]
struct Job<'a> {
    row: usize,
    step: &'a Step,
}

// SAFETY: a queue is shared only in `flush`, whose threads work on separate pieces of its rows.
unsafe impl<T: Real> Sync for Queue<'_, T> {}

impl<'a, T: Real> Queue<'a, T> {
    /// An empty queue.
    pub fn new(context: &'a Context<'a, T>) -> Self {
        Self { context, jobs: Vec::new(), rings: Vec::new(), scratch: Lines::default() }
    }

    /// Has `row` take `step`, at the latest in `finish`.
    ///
    /// # Safety
    /// The routes, the strips and `step` were made for the context's state. Every row within reach
    /// has been pushed for the step before, on this queue or on one that has finished. No row is
    /// pushed twice for a step.
    pub unsafe fn push(&mut self, row: usize, step: &'a Step) {
        let Context { state, routes, strips, .. } = self.context;
        // A ring that bounces is rotated as a whole, so its row cannot go strip by strip.
        let goes_alone = strips.is_some() && routes.bouncing(row).is_some();
        if goes_alone || self.jobs.len() >= strips.map_or(BATCH, |strips| strips.batch) {
            self.flush(*strips);
        }
        let time = step.offsets.time;
        // SAFETY: the routes use each entry once, and those entries' rows are within reach.
        unsafe {
            match routes.near_face(row) {
                Some(listed) => state.take_over(
                    row,
                    time,
                    listed.iter().map(|route| route.entry),
                    &mut self.rings,
                ),
                None => state.take_over(row, time, routes.inner(row), &mut self.rings),
            }
        }
        self.jobs.push(Job { row, step });
        if goes_alone {
            self.flush(None);
        }
    }

    /// Steps the rows that are still waiting.
    pub fn finish(mut self) {
        self.flush(self.context.strips);
    }

    fn flush(&mut self, strips: Option<Strips>) {
        let lines = self.context.state.layout.ring.lines;
        let mut scratch = std::mem::take(&mut self.scratch);
        // SAFETY: `push` has made these rings the queue's own. Only the pieces of strips run side
        // by side, and they have no place in common.
        unsafe {
            match strips {
                None => self.pass(true, &mut scratch, &|_| [0..lines, 0..0]),
                Some(strips) => {
                    let through = |scratch: &mut Lines<T>, piece: usize| {
                        for strip in strips.of_piece(piece) {
                            self.pass(false, scratch, &|step| {
                                [strips.lines(piece, strip, step), 0..0]
                            });
                        }
                    };
                    if strips.pieces > 1 {
                        (0..strips.pieces).into_par_iter().for_each_init(Lines::default, through)
                    } else {
                        through(&mut scratch, 0)
                    }
                    for piece in 1..strips.pieces {
                        self.pass(false, &mut scratch, &|step| [strips.gap(piece, step), 0..0]);
                    }
                    self.pass(true, &mut scratch, &|step| strips.ends(step));
                }
            }
        }
        self.scratch = scratch;
        self.jobs.clear();
        self.rings.clear();
    }

    /// Takes each job through the lines that `lines` gives for its step of the sweep. If
    /// `with_ends`, they include the ends of the row, which then streams first.
    ///
    /// # Safety
    /// Nothing else uses the places of those lines or, if `with_ends`, any of the jobs' rings.
    unsafe fn pass(
        &self,
        with_ends: bool,
        scratch: &mut Lines<T>,
        lines: &dyn Fn(usize) -> [Range<usize>; 2],
    ) {
        let Context { state, routes, collisions, isa, .. } = self.context;
        let layout = state.layout;
        let rings = |job: usize| &self.rings[job * layout.q..][..layout.q];
        let mut carried = Vec::new();
        let mut ahead = Vec::new();
        let mut checked = None;
        isa.vectorised(
            #[inline(always)]
            || {
                for (number, &Job { row, step }) in self.jobs.iter().enumerate() {
                    let runs = lines(step.in_sweep);
                    let next = match self.jobs.get(number + 1) {
                        Some(_) if runs[0].len() == layout.ring.lines => Some(rings(number + 1)),
                        // Only a strip's first step has to fetch it. The kernel adds its own
                        // position to these addresses, so that is taken off beforehand.
                        Some(next) if next.step.in_sweep == 0 && !with_ends => {
                            let first = lines(0)[0].start * T::LINE;
                            let address = |(ring, &speed): (&*mut T, &i32)| {
                                let place = first + next.step.offsets.shifts[speed_index(speed)];
                                ring.wrapping_add(wrapped(place, layout.ring.length()))
                                    .wrapping_sub(runs[0].start * T::LINE)
                            };
                            ahead.clear();
                            ahead.extend(rings(number + 1).iter().zip(&layout.speeds).map(address));
                            Some(ahead.as_slice())
                        }
                        _ => None,
                    };
                    let mut job = RowStep { state, row, step, rings: rings(number) };
                    // SAFETY: `push` took these rings over for this row and step, and the caller
                    // vouches for the lines.
                    unsafe {
                        match routes.bouncing(row) {
                            _ if !with_ends => {}
                            Some(listed) => job.stream(&mut carried, |i| listed[i].arrival),
                            None => job.stream(&mut carried, |_| Arrival::Streamed),
                        }
                        for lines in runs.into_iter().filter(|lines| !lines.is_empty()) {
                            job.collide(*collisions, &mut checked, scratch, lines, next);
                        }
                        if with_ends {
                            job.save_bounced();
                        }
                    }
                }
            },
        );
    }
}
