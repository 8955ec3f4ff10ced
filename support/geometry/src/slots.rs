//! A slot for each row of a large grid, of which a process may use only a few.

use std::sync::OnceLock;

/// So many are allocated together.
const RUN: usize = 64;

/// Each starts as the default of `T`, and takes memory only once it or a neighbour has been used.
#[derive(Debug)]
pub struct Slots<T>(Vec<OnceLock<Box<[T; RUN]>>>);

impl<T: Default> Slots<T> {
    pub fn new(count: usize) -> Self {
        Self((0..count.div_ceil(RUN)).map(|_| OnceLock::new()).collect())
    }

    #[inline]
    pub fn get(&self, number: usize) -> &T {
        let fresh = || Box::new(std::array::from_fn(|_| T::default()));
        &self.0[number / RUN].get_or_init(fresh)[number % RUN]
    }
}
