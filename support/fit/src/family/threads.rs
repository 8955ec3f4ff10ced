//! Work on many nodes at once, with threads that the caller brings. No result depends on them.

use std::sync::OnceLock;

/// Calls a function with each number below a count, on any threads.
pub type Threads = fn(usize, &(dyn Fn(usize) + Sync));

/// The caller's own thread alone.
pub const ONE: Threads = |count, work| (0..count).for_each(work);

/// `work` of each number below `count`, in order.
pub(crate) fn map<T: Send + Sync>(
    threads: Threads,
    count: usize,
    work: impl Fn(usize) -> T + Sync,
) -> impl Iterator<Item = T> {
    let results: Vec<OnceLock<T>> = (0..count).map(|_| OnceLock::new()).collect();
    threads(count, &|number| _ = results[number].set(work(number)));
    results.into_iter().filter_map(OnceLock::into_inner)
}
