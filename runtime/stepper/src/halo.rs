//! The halo exchange: the populations that cross to other ranks in a step, and no others.

use std::sync::atomic::Ordering::Relaxed;

use stablb_base::ranks::{Message, Poll, Ranks};
use stablb_kernels::Real;

use crate::domain::Domain;
use crate::offsets::Offsets;
use crate::routes::Routes;
use crate::state::{RowLayout, SharedState};

/// The tag of the messages across y and z. Across x, the tag is the side that they leave by.
const RING_TAG: i32 = 2;

/// One rank's messages in one exchange. Their buffers are used again in every step.
#[derive(Default)]
struct Messages {
    outgoing: Vec<Message>,
    incoming: Vec<Message>,
}

/// The messages of a step.
pub struct Halo {
    /// Whole rings, across y and z.
    rings: Messages,
    /// The values at the ends of every row, across x.
    ends: Messages,
}

fn bytes_of<T: Real>(values: &mut [T]) -> &mut [u8] {
    // SAFETY: a float has no padding, and any bytes make one.
    unsafe { values.align_to_mut() }.1
}

impl Halo {
    /// The messages of `domain`, for values of `size` bytes.
    pub fn new(domain: &Domain, routes: &Routes, layout: &RowLayout, size: usize) -> Self {
        let [outgoing, incoming] = [&routes.leaving, &routes.arriving].map(|by_rank| {
            let message = |(&rank, entries): (&usize, &Vec<usize>)| Message {
                rank,
                tag: RING_TAG,
                bytes: vec![0; entries.len() * layout.ring.length() * size],
            };
            by_rank.iter().map(message).collect()
        });
        let mut ends = Messages::default();
        for side in (0..2).filter(|&side| domain.cuts(0)[side]) {
            let message = |tag: usize, count: usize| Message {
                rank: domain.rank_beyond(0, side),
                tag: tag as i32,
                bytes: vec![0; domain.rows() * count * size],
            };
            ends.outgoing.push(message(side, layout.ends.sent[side].len()));
            ends.incoming.push(message(1 - side, layout.ends.received[side].len()));
        }
        Self { rings: Messages { outgoing, incoming }, ends }
    }

    /// The bytes that this rank sends in a step.
    pub fn bytes_sent(&self) -> usize {
        self.rings
            .outgoing
            .iter()
            .chain(&self.ends.outgoing)
            .map(|message| message.bytes.len())
            .sum()
    }

    /// Sends the rings that leave across y and z in the step to `time`, and fills them with what
    /// arrives. Runs `meanwhile` while the messages travel: once and to the end, whatever `ranks` does.
    ///
    /// # Safety
    /// The rows within reach of a cut have taken the step before and not this one, and `meanwhile`
    /// does not step them.
    pub unsafe fn exchange_rings<T: Real>(
        &mut self,
        state: &SharedState<T>,
        routes: &Routes,
        time: u64,
        ranks: &dyn Ranks,
        meanwhile: &dyn Fn(Poll),
    ) {
        let Messages { outgoing, incoming } = &mut self.rings;
        let size = state.layout.ring.length() * size_of::<T>();
        for (message, entries) in outgoing.iter_mut().zip(routes.leaving.values()) {
            for (bytes, &entry) in message.bytes.chunks_mut(size).zip(entries) {
                // SAFETY: this ring's owner is within reach of a cut, and so is its next owner.
                bytes.copy_from_slice(bytes_of(unsafe { state.ring(time - 1, entry) }));
            }
        }
        ranks.trade(outgoing, incoming, meanwhile);
        for (message, entries) in incoming.iter().zip(routes.arriving.values()) {
            for (bytes, &entry) in message.bytes.chunks(size).zip(entries) {
                // SAFETY: as above.
                bytes_of(unsafe { state.ring(time - 1, entry) }).copy_from_slice(bytes);
            }
        }
    }

    /// Exchanges the ends of the rows across x. They are read from the rings that each row is about
    /// to take over, so a population that also crosses y or z needs no message of its own.
    ///
    /// # Safety
    /// All rows have taken the step before that of `offsets`, and none is being stepped.
    pub unsafe fn exchange_ends<T: Real>(
        &mut self,
        state: &SharedState<T>,
        routes: &Routes,
        offsets: &Offsets,
        ranks: &dyn Ranks,
    ) {
        let Messages { outgoing, incoming } = &mut self.ends;
        let ends = &offsets.ends;
        for message in outgoing.iter_mut() {
            let sent = &ends.sent[message.tag as usize];
            for (number, bytes) in message.bytes.chunks_mut(size_of::<T>()).enumerate() {
                let element = sent[number % sent.len()];
                let entry = routes.entry(number / sent.len(), element.population);
                // SAFETY: no row is being stepped.
                let ring = unsafe { state.ring(offsets.time - 1, entry) };
                bytes.copy_from_slice(bytes_of(&mut ring[element.index..=element.index]));
            }
        }
        ranks.trade(outgoing, incoming, |_| {});
        for message in incoming.iter() {
            let side = 1 - message.tag as usize;
            let count = ends.received[side].len();
            let first = ends.bounced.len() + side * ends.received[0].len();
            for (number, bytes) in message.bytes.chunks(size_of::<T>()).enumerate() {
                let bits = T::from_bytes(bytes).to_f64().to_bits();
                state.saved(number / count)[first + number % count].store(bits, Relaxed);
            }
        }
    }
}
