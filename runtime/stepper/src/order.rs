//! The order of work in one sweep: which threads step which rows, and when messages go.

use std::sync::mpsc::{RecvTimeoutError, channel};
use std::time::Duration;

use rayon::ThreadPool;
use rayon::prelude::*;
use stablb_base::ranks::{Poll, Ranks};
use stablb_kernels::Real;

use crate::halo::Halo;
use crate::queue::{Context, Queue};
use crate::row_step::Step;
use crate::sweep::Sweep;
use crate::tiles::{Axis, Task};

/// Often enough to keep a network busy, and rarely enough to leave the core to the work.
const POLL_INTERVAL: Duration = Duration::from_micros(200);

/// The steps of one sweep, and the threads to take them.
///
/// Its unsafe methods share a condition: `context` and these fields were made for the same block,
/// and `steps` are the next ones of that block, no more than `sweep` is cut up for.
pub struct Steps<'a> {
    pub sweep: &'a Sweep,
    pub steps: &'a [Step],
    pub axes: [Axis; 2],
    pub pool: &'a ThreadPool,
}

impl Steps<'_> {
    /// Takes the rows through all steps that they can take without another rank.
    ///
    /// # Safety
    /// See the type. No row has taken any of the steps.
    pub unsafe fn interior<T: Real>(&self, context: &Context<T>) {
        let Sweep { tiling, strips, stages, .. } = self.sweep;
        let run = |task: &Task| {
            let mut queue = Queue::new(context);
            tiling.traverse(self.axes, *task, self.steps.len(), |row, step| {
                // SAFETY: the tests of `tiles` show that this order keeps the rule of `push`.
                unsafe { queue.push(row, &self.steps[step]) }
            });
            queue.finish();
        };
        let needs_threads = stages[0].len() > 1 || strips.is_some_and(|strips| strips.pieces > 1);
        if needs_threads {
            self.pool.install(|| stages.iter().for_each(|stage| stage.par_iter().for_each(run)));
        } else {
            stages.iter().flatten().for_each(run);
        }
    }

    /// Has the rows in `groups` take `step`.
    ///
    /// # Safety
    /// See the type. Those rows, and all within their reach, have taken the step before.
    unsafe fn rows<T: Real>(&self, context: &Context<T>, groups: &[Vec<usize>], step: &Step) {
        let rows = groups.concat();
        let share = rows.len().div_ceil(self.pool.current_num_threads()).max(1);
        let run = |part: &[usize]| {
            let mut queue = Queue::new(context);
            // SAFETY: the caller vouches for the order, and no row is in two groups.
            part.iter().for_each(|&row| unsafe { queue.push(row, step) });
            queue.finish();
        };
        if share >= rows.len() {
            run(&rows)
        } else {
            self.pool.install(|| rows.par_chunks(share).for_each(run))
        }
    }

    /// The sweep of a block with cuts across y or z. The interior takes all its steps during the first
    /// exchange. The rows that it had to leave then follow a step at a time: those right at a cut
    /// after that step's exchange, and the others during it.
    ///
    /// # Safety
    /// As for `interior`.
    pub unsafe fn overlapping<T: Real>(
        &self,
        context: &Context<T>,
        halo: &mut Halo,
        ranks: &dyn Ranks,
    ) {
        let near_cuts = &self.sweep.near_cuts;
        for (index, step) in self.steps.iter().enumerate() {
            context.collisions.exchange(step.offsets.time, ranks);
            // SAFETY: that order is the one in the tests of `tiles`, and only `near_cuts[0]` is
            // within reach of a cut.
            unsafe {
                let work = || match index {
                    0 => self.interior(context),
                    _ => self.rows(context, &near_cuts[1..=index], step),
                };
                let meanwhile = |poll: Poll| while_polling(self.pool, poll, work);
                halo.exchange_rings(
                    &context.state,
                    context.routes,
                    step.offsets.time,
                    ranks,
                    &meanwhile,
                );
                self.rows(context, &near_cuts[..1], step);
            }
        }
    }

    /// The sweep of a block with a cut across x. Every row waits for messages, so it has one step.
    ///
    /// # Safety
    /// As for `interior`.
    pub unsafe fn one_by_one<T: Real>(
        &self,
        context: &Context<T>,
        halo: &mut Halo,
        ranks: &dyn Ranks,
    ) {
        let [step] = self.steps else { unreachable!("a cut across x allows sweeps of one step") };
        context.collisions.exchange(step.offsets.time, ranks);
        // SAFETY: no row moves until both exchanges are over, and then each takes the step once.
        unsafe {
            halo.exchange_rings(&context.state, context.routes, step.offsets.time, ranks, &|_| {});
            halo.exchange_ends(&context.state, context.routes, &step.offsets, ranks);
            self.interior(context);
            self.rows(context, &self.sweep.near_cuts[..1], step);
        }
    }
}

/// Does `work` in `pool`, while this thread, the only one that may call MPI, keeps the messages moving.
fn while_polling(pool: &ThreadPool, poll: Poll, work: impl FnOnce() + Send) {
    if poll() {
        return work();
    }
    let (working, ended) = channel::<()>();
    pool.in_place_scope(|scope| {
        scope.spawn(move |_| {
            work();
            drop(working);
        });
        while ended.recv_timeout(POLL_INTERVAL) == Err(RecvTimeoutError::Timeout) && !poll() {}
    });
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn messages_are_polled_during_the_work() {
        let pool = rayon::ThreadPoolBuilder::new().num_threads(1).build().unwrap();
        let (polled, polls) = channel();
        let mut seen = 0;
        let counter = &mut seen;
        let wait_for_three = move || {
            *counter =
                (0..3).filter_map(|_| polls.recv_timeout(Duration::from_secs(20)).ok()).count()
        };
        while_polling(&pool, &mut || polled.send(()).is_err(), wait_for_three);
        assert_eq!(seen, 3);
    }
}
