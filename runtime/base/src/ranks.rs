//! The operations that all ranks do together, behind one trait.

use std::collections::BTreeMap;
use std::marker::PhantomData;

use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use stablb_input::reject;

use crate::error::{Error, Result};
use crate::machine::{allowed_cpus, fair_threads, parallelism};

/// Bytes for or from one other rank.
#[derive(Clone, Debug, Default)]
pub struct Message {
    /// The other rank.
    pub rank: usize,
    /// Tells apart messages between the same two ranks.
    pub tag: i32,
    /// The contents.
    pub bytes: Vec<u8>,
}

/// The few collective operations that a run needs. Every rank must make the same calls.
pub trait Ranks {
    /// This process's number.
    fn rank(&self) -> usize;
    /// The number of processes.
    fn count(&self) -> usize;
    /// A number that is the same for the processes on one machine, and only for those.
    fn machine(&self) -> usize;
    /// Every rank's bytes: on all ranks if `everywhere`, or else on rank 0 alone.
    fn gather(&self, bytes: Vec<u8>, everywhere: bool) -> Vec<Vec<u8>>;
    /// Sends and receives, and runs `meanwhile` while the messages are under way. Call it through `trade`.
    fn exchange<'w>(
        &self,
        outgoing: &[Message],
        incoming: Vec<Inbox>,
        meanwhile: Meanwhile<'w>,
    ) -> Finished<'w>;
}

/// Room for a message from one other rank. Its length is fixed.
pub struct Inbox<'a> {
    pub rank: usize,
    pub tag: i32,
    pub bytes: &'a mut [u8],
}

/// Moves messages along, and tells whether all are through. MPI may move a large message only
/// while it is being called.
pub type Poll<'a> = &'a mut dyn FnMut() -> bool;

/// Work to do while messages travel. The stepper's unsafe code relies on its being done once and to the
/// end, and anyone can implement `Ranks`. So running it uses it up, and is the only way to a `Finished`.
///
/// An exchange that skips the work, or swallows its panic, has nothing to return:
///
/// ```compile_fail,E0308
/// # use stablb_base::ranks::{Finished, Meanwhile};
/// fn exchange<'w>(meanwhile: Meanwhile<'w>) -> Finished<'w> {
///     drop(meanwhile)
/// }
/// ```
///
/// Nor can it return the proof of other work:
///
/// ```compile_fail
/// # use stablb_base::ranks::{Finished, Meanwhile};
/// fn exchange<'w, 'other: 'w>(_: Meanwhile<'w>, other: Meanwhile<'other>) -> Finished<'w> {
///     other.run(&mut || true)
/// }
/// ```
///
/// ```
/// # use stablb_base::ranks::{Finished, Meanwhile};
/// fn exchange<'w>(meanwhile: Meanwhile<'w>) -> Finished<'w> {
///     meanwhile.run(&mut || true)
/// }
/// ```
pub struct Meanwhile<'w> {
    work: Box<dyn FnOnce(Poll) + 'w>,
    proof: Finished<'w>,
}

/// The proof that a `Meanwhile` has been run. Its lifetime is invariant, which ties it to that one.
pub struct Finished<'w>(PhantomData<fn(&'w ()) -> &'w ()>);

impl<'w> Meanwhile<'w> {
    /// Does the work, which polls now and then.
    pub fn run(self, poll: Poll) -> Finished<'w> {
        (self.work)(poll);
        self.proof
    }
}

/// What a process can count on, given the others on its machine.
#[derive(Clone, Copy, Debug)]
pub struct Share {
    /// The processes on this machine.
    pub processes: usize,
    /// The threads that this one should use.
    pub threads: usize,
}

impl dyn Ranks + '_ {
    /// Whether this is the rank that reports, and writes what is not written in parallel.
    pub fn leads(&self) -> bool {
        self.rank() == 0
    }

    /// Sends `outgoing` and fills `incoming`. If it returns, it has done `work` once and to the end.
    pub fn trade(&self, outgoing: &[Message], incoming: &mut [Message], work: impl FnOnce(Poll)) {
        let inboxes = incoming.iter_mut().map(|Message { rank, tag, bytes }| Inbox {
            rank: *rank,
            tag: *tag,
            bytes,
        });
        let meanwhile = Meanwhile { work: Box::new(work), proof: Finished(PhantomData) };
        self.exchange(outgoing, inboxes.collect(), meanwhile);
    }

    /// Every rank's value.
    pub fn share<T: Serialize + DeserializeOwned>(&self, value: &T) -> Vec<T> {
        let all = self.gather(serde_json::to_vec(value).unwrap_or_default(), true);
        all.iter().filter_map(|bytes| serde_json::from_slice(bytes).ok()).collect()
    }

    /// This process's share of its machine.
    pub fn share_of_machine(&self) -> Share {
        let bound = allowed_cpus();
        let all = self.share(&(self.machine(), bound.clone())).into_iter();
        let here: Vec<_> =
            all.filter(|(machine, _)| *machine == self.machine()).map(|(_, cpus)| cpus).collect();
        Share { processes: here.len(), threads: fair_threads(&bound, &here, parallelism()) }
    }

    /// Refuses ranks that were given different `settings`, each of which is a name and a value.
    pub fn require_alike(&self, settings: &BTreeMap<String, String>) -> Result<()> {
        require_alike(&self.share(settings))
    }

    /// The longest of every rank's `seconds`.
    pub fn slowest(&self, seconds: f64) -> f64 {
        self.share(&seconds).into_iter().fold(0.0, f64::max)
    }

    /// Every rank's numbers, on rank 0.
    pub fn collect(&self, values: &[f64]) -> Vec<Vec<f64>> {
        let all = self.gather(values.iter().flat_map(|value| value.to_le_bytes()).collect(), false);
        all.iter()
            .map(|bytes| {
                bytes.as_chunks().0.iter().map(|&chunk| f64::from_le_bytes(chunk)).collect()
            })
            .collect()
    }

    /// Makes a failure on any rank the same failure on all, so that none waits for one that left.
    pub fn agree<T>(&self, outcome: Result<T>) -> Result<T> {
        let all = self.share(&outcome.as_ref().err().map(Failure::of));
        let mut failures =
            all.into_iter().enumerate().filter_map(|(rank, failure)| Some(failure?.on(rank)));
        failures.next().map_or(outcome, Err)
    }

    /// Does `work` on rank 0 alone, and tells all of a failure.
    pub fn lead(&self, work: impl FnOnce() -> Result<()>) -> Result<()> {
        self.agree(if self.leads() { work() } else { Ok(()) })
    }
}

/// Refuses ranks whose settings are not `all` the same.
pub fn require_alike(all: &[BTreeMap<String, String>]) -> Result<()> {
    for (rank, theirs) in all.iter().enumerate() {
        if let Some(name) =
            all[0].keys().chain(theirs.keys()).find(|name| all[0].get(*name) != theirs.get(*name))
        {
            reject!(
                "ranks 0 and {rank} differ in {name}; start all with the same program and flags, on files that all can see"
            );
        }
    }
    Ok(())
}

/// An error on its way to the other ranks.
#[derive(Serialize, Deserialize)]
pub(crate) enum Failure {
    Input(String),
    NoOperator(String),
    Failed(String),
}

impl Failure {
    pub(crate) fn of(error: &Error) -> Self {
        match error {
            Error::Input(text) => Self::Input(text.clone()),
            Error::NoOperator(text) => Self::NoOperator(text.clone()),
            Error::Failed(text) => Self::Failed(text.clone()),
        }
    }

    /// The error again, naming the rank it came from.
    pub(crate) fn on(self, rank: usize) -> Error {
        let placed = |text| if rank == 0 { text } else { format!("on rank {rank}: {text}") };
        match self {
            Self::Input(text) => Error::Input(placed(text)),
            Self::NoOperator(text) => Error::NoOperator(placed(text)),
            Self::Failed(text) => Error::Failed(placed(text)),
        }
    }
}

/// A single process.
pub struct Alone;

impl Ranks for Alone {
    fn rank(&self) -> usize {
        0
    }
    fn count(&self) -> usize {
        1
    }
    fn machine(&self) -> usize {
        0
    }
    fn gather(&self, bytes: Vec<u8>, _: bool) -> Vec<Vec<u8>> {
        vec![bytes]
    }
    fn exchange<'w>(&self, _: &[Message], _: Vec<Inbox>, meanwhile: Meanwhile<'w>) -> Finished<'w> {
        meanwhile.run(&mut || true)
    }
}
