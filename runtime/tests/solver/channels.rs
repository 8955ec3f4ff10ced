//! Ranks as threads, so that many decompositions can be tried quickly. Real MPI has its own tests.

use std::sync::mpsc::{Receiver, Sender, channel};

use stablb_base::ranks::{Finished, Inbox, Meanwhile, Message, Ranks};

/// The channel after those of the halos' tags.
const GATHERING: usize = 9;

pub struct Channels {
    rank: usize,
    to: Vec<Vec<Sender<Vec<u8>>>>,
    from: Vec<Vec<Receiver<Vec<u8>>>>,
}

impl Channels {
    /// So many ranks, each joined to each.
    pub fn joined(count: usize) -> Vec<Self> {
        let mut all: Vec<_> =
            (0..count).map(|rank| Self { rank, to: vec![], from: vec![] }).collect();
        for pair in 0..count * count {
            let (senders, receivers) = (0..=GATHERING).map(|_| channel()).unzip();
            all[pair / count].to.push(senders);
            all[pair % count].from.push(receivers);
        }
        all
    }
}

impl Ranks for Channels {
    fn rank(&self) -> usize {
        self.rank
    }
    fn count(&self) -> usize {
        self.to.len()
    }
    fn machine(&self) -> usize {
        0
    }
    fn gather(&self, bytes: Vec<u8>, _: bool) -> Vec<Vec<u8>> {
        self.to.iter().for_each(|tags| tags[GATHERING].send(bytes.clone()).unwrap());
        self.from.iter().map(|tags| tags[GATHERING].recv().unwrap()).collect()
    }
    fn exchange<'w>(
        &self,
        outgoing: &[Message],
        incoming: Vec<Inbox>,
        meanwhile: Meanwhile<'w>,
    ) -> Finished<'w> {
        for Message { rank, tag, bytes } in outgoing {
            self.to[*rank][*tag as usize].send(bytes.clone()).unwrap();
        }
        let finished = meanwhile.run(&mut || false);
        for Inbox { rank, tag, bytes } in incoming {
            bytes.copy_from_slice(&self.from[rank][tag as usize].recv().unwrap());
        }
        finished
    }
}
