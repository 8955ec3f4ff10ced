//! The threads that read and plan a case.
//!
//! Rayon's global pool is never used: it ignores `--threads`, and a forked process inherits it without its threads.

use crate::error::{Error, Result};

/// As much as a main thread has, for expressions that are nested deeply.
const STACK_BYTES: usize = 8 << 20;

/// Does `work`, whose parallel loops get so many `threads` that end with it.
pub fn with_threads<T: Send>(threads: usize, work: impl FnOnce() -> Result<T> + Send) -> Result<T> {
    let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).stack_size(STACK_BYTES).build();
    let failed =
        |error| Error::Failed(format!("cannot start {threads} threads: {error}; ask for fewer"));
    pool.map_err(failed)?.install(work)
}
