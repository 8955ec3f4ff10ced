//! The ranks while they read and survey a case. Each looks at a part of it, and they share what they find.
//!
//! Unlike during a run, any rank may leave with an error at any point. The others then get it from the next thing that they share.

use std::ops::Range;
use std::sync::mpsc::{Receiver, Sender, channel};
use std::sync::{Mutex, PoisonError};

use serde::de::{DeserializeOwned, IgnoredAny};
use serde::{Deserialize, Serialize};
use stablb_input::reject;

use crate::error::{Error, Result};
use crate::ranks::{Failure, Ranks};
use crate::threads::with_threads;

/// Some rows of a grid: those with these y and z. They may lie beyond it.
pub type Rows = [Range<isize>; 2];

pub struct Team {
    rank: usize,
    count: usize,
    /// To the main thread, which alone may call MPI. It is closed once any rank has failed.
    line: Mutex<Option<Line>>,
}

struct Line {
    requests: Sender<Vec<u8>>,
    answers: Receiver<Vec<Vec<u8>>>,
}

/// What a rank tells the others.
#[derive(Serialize, Deserialize)]
enum Said<T> {
    Value(T),
    Done,
    Failed(Failure),
}

/// Does `work` on all `ranks`, each with so many `threads`. It fails on all or on none.
pub fn as_team<T: Send>(
    ranks: &dyn Ranks,
    threads: usize,
    work: impl FnOnce(&Team) -> Result<T> + Send,
) -> Result<T> {
    if ranks.count() == 1 {
        return with_threads(threads, || work(&Team::alone()));
    }
    let ((requests, requested), (answered, answers)) = (channel(), channel());
    let line = Mutex::new(Some(Line { requests, answers }));
    let team = Team { rank: ranks.rank(), count: ranks.count(), line };
    std::thread::scope(|scope| {
        let worker = scope.spawn(move || team.end(with_threads(threads, || work(&team))));
        for bytes in requested {
            // A worker that has stopped listening is joined below.
            let _ = answered.send(ranks.gather(bytes, true));
        }
        worker.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))
    })
}

impl Team {
    pub fn alone() -> Self {
        Self { rank: 0, count: 1, line: Mutex::new(None) }
    }

    pub fn count(&self) -> usize {
        self.count
    }

    /// Every rank's `value`, whose numbers must be finite.
    pub fn share<T: Serialize + DeserializeOwned>(&self, value: T) -> Result<Vec<T>> {
        if self.count == 1 { Ok(vec![value]) } else { self.exchange(Said::Value(value)) }
    }

    /// The result of `work`, which rank 0 alone does.
    pub fn lead<T: Serialize + DeserializeOwned>(
        &self,
        work: impl FnOnce() -> Result<T>,
    ) -> Result<T> {
        let all = self.share((self.rank == 0).then(work).transpose()?.map(|value| [value]))?;
        let [value] = all.into_iter().flatten().next().expect("rank 0 has shared its result");
        Ok(value)
    }

    /// This rank's part of so many things.
    pub fn part_of(&self, things: usize) -> Range<usize> {
        part(things, self.rank, self.count)
    }

    /// This rank's rows of a grid of `cells`.
    pub fn rows(&self, cells: [usize; 3]) -> Rows {
        self.rows_of(self.rank, cells)
    }

    /// Those of any `rank`. They are as near to a square as can be, and there may be none.
    pub fn rows_of(&self, rank: usize, [_, ny, nz]: [usize; 3]) -> Rows {
        let divisors = (1..=self.count).filter(|parts| self.count.is_multiple_of(*parts));
        let outline = |parts: &usize| ny.div_ceil(*parts) + nz.div_ceil(self.count / parts);
        let along_y = divisors.min_by_key(outline).unwrap_or(1);
        [part(ny, rank % along_y, along_y), part(nz, rank / along_y, self.count / along_y)]
            .map(|range| range.start as isize..range.end as isize)
    }

    /// The values of the ranks, if they have all `said` the same kind of thing.
    fn exchange<T: Serialize, U: DeserializeOwned>(&self, said: Said<T>) -> Result<Vec<U>> {
        let mut slot = self.line.lock().unwrap_or_else(PoisonError::into_inner);
        let lost = || Error::Failed("the ranks have stopped reading the case".into());
        let line = slot.take().ok_or_else(lost)?;
        line.requests.send(serde_json::to_vec(&said).unwrap_or_default()).map_err(|_| lost())?;
        let (mut values, mut stray) = (Vec::new(), None);
        for (rank, bytes) in line.answers.recv().map_err(|_| lost())?.iter().enumerate() {
            match (serde_json::from_slice(bytes), &said) {
                (Ok(Said::Failed(failure)), _) => return Err(failure.on(rank)),
                (Ok(Said::Value(value)), Said::Value(_)) => values.push(value),
                (Ok(Said::Done), Said::Done) => {}
                _ => stray = stray.or(Some(rank)),
            }
        }
        if let Some(rank) = stray {
            reject!(
                "rank {rank} reads the case otherwise than the rest; start all on files that all can see"
            );
        }
        *slot = Some(line);
        Ok(values)
    }

    /// Tells the others of `outcome`, unless all know of a failure already.
    fn end<T>(&self, outcome: Result<T>) -> Result<T> {
        if self.line.lock().unwrap_or_else(PoisonError::into_inner).is_none() {
            return outcome;
        }
        let said =
            outcome.as_ref().map_or_else(|error| Said::Failed(Failure::of(error)), |_| Said::Done);
        self.exchange::<(), IgnoredAny>(said).and(outcome)
    }
}

/// Part `number` of so many `parts` of `things`.
fn part(things: usize, number: usize, parts: usize) -> Range<usize> {
    (things * number).div_ceil(parts)..(things * (number + 1)).div_ceil(parts)
}

/// Each of `rows`, with y running fastest.
pub fn each(rows: &Rows) -> impl Iterator<Item = [isize; 2]> + Clone + use<> {
    let [ys, zs] = rows.clone();
    zs.flat_map(move |z| ys.clone().map(move |y| [y, z]))
}
