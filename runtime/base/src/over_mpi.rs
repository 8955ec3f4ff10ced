//! `Ranks` over the mpi crate. Only the thread that joined makes calls.

use std::ops::RangeInclusive;

use mpi::datatype::PartitionMut;
use mpi::environment::Universe;
use mpi::topology::SimpleCommunicator;
use mpi::traits::*;
use stablb_input::reject;

use crate::error::{Error, Result};
use crate::ranks::{Finished, Inbox, Meanwhile, Message, Ranks};

pub struct World {
    world: SimpleCommunicator,
    /// The lowest rank on this machine.
    machine: usize,
    // Dropping it ends MPI, so it comes last.
    _universe: Universe,
}

impl World {
    /// Starts MPI. The launcher has started a number of ranks that is in `launched`.
    pub fn join(launched: RangeInclusive<usize>) -> Result<Self> {
        let Some((universe, _)) = mpi::initialize_with_threading(mpi::Threading::Funneled) else {
            return Err(Error::Failed("MPI has been started already in this process".into()));
        };
        let world = universe.world();
        if !launched.contains(&(world.size() as usize)) {
            reject!(
                "the launcher started {} ranks but MPI sees {}; use the launcher of the MPI library that stablb \
                 was built with, or `srun --mpi=pmix`",
                launched.start(),
                world.size()
            );
        }
        let mut first = world.rank();
        world.split_shared(0).process_at_rank(0).broadcast_into(&mut first);
        Ok(Self { world, machine: first as usize, _universe: universe })
    }
}

impl Drop for World {
    fn drop(&mut self) {
        // A rank that leaves alone would have the others wait for it for ever.
        if std::thread::panicking() {
            self.world.abort(1);
        }
    }
}

impl Ranks for World {
    fn rank(&self) -> usize {
        self.world.rank() as usize
    }

    fn count(&self) -> usize {
        self.world.size() as usize
    }

    fn machine(&self) -> usize {
        self.machine
    }

    fn gather(&self, mut bytes: Vec<u8>, everywhere: bool) -> Vec<Vec<u8>> {
        // An empty vector of bytes points to address 1, which Open MPI takes for MPI_IN_PLACE.
        bytes.reserve(1);
        let mut lengths = vec![0; self.count()];
        self.world.all_gather_into(&(bytes.len() as i32), &mut lengths[..]);
        let root = self.world.process_at_rank(0);
        if !everywhere && self.rank() != 0 {
            root.gather_varcount_into(&bytes[..]);
            return Vec::new();
        }
        let starts: Vec<i32> = lengths
            .iter()
            .scan(0, |end, length| Some(std::mem::replace(end, *end + length)))
            .collect();
        let mut joined = vec![0u8; 1 + lengths.iter().sum::<i32>() as usize];
        let mut parts = PartitionMut::new(&mut joined[..], &lengths[..], &starts[..]);
        if everywhere {
            self.world.all_gather_varcount_into(&bytes[..], &mut parts);
        } else {
            root.gather_varcount_into_root(&bytes[..], &mut parts);
        }
        starts
            .iter()
            .zip(&lengths)
            .map(|(&start, &length)| joined[start as usize..][..length as usize].to_vec())
            .collect()
    }

    fn exchange<'w>(
        &self,
        outgoing: &[Message],
        mut incoming: Vec<Inbox>,
        meanwhile: Meanwhile<'w>,
    ) -> Finished<'w> {
        // MPI counts in 32 bits. Pieces with one tag arrive in order.
        const PIECE: usize = 1 << 30;
        mpi::request::scope(|scope| {
            let mut requests = Vec::new();
            for Inbox { rank, tag, bytes } in &mut incoming {
                let peer = self.world.process_at_rank(*rank as i32);
                requests.extend(
                    bytes
                        .chunks_mut(PIECE)
                        .map(|piece| peer.immediate_receive_into_with_tag(scope, piece, *tag)),
                );
            }
            for Message { rank, tag, bytes } in outgoing {
                let peer = self.world.process_at_rank(*rank as i32);
                requests.extend(
                    bytes
                        .chunks(PIECE)
                        .map(|piece| peer.immediate_send_with_tag(scope, piece, *tag)),
                );
            }
            let finished = meanwhile.run(&mut || {
                requests = requests.drain(..).filter_map(|request| request.test().err()).collect();
                requests.is_empty()
            });
            requests.into_iter().for_each(|request| request.wait_without_status());
            finished
        })
    }
}
