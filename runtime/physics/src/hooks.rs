//! What rows with coefficients of their own need of the layers that they run through.

use std::ops::Range;

use stablb_kernels::Varying;
use stablb_stepper::hooks::Collisions;

use crate::matched::profile::Depth;

/// The collisions of a block without bodies, in a uniform medium.
pub trait Material<T>: Collisions<T> {
    /// The factors of the absorbing layers in `row`, if it crosses any.
    fn damping(&self, _row: usize) -> Option<Varying<'_, T>> {
        None
    }

    /// The matched layers, if there are any.
    fn matching(&self) -> Option<&dyn Matching<T>> {
        None
    }
}

/// What a checkpoint needs of matched layers. `xs` are cells of `row` in the layers of the same axes.
pub trait Kept: Send + Sync {
    /// The components of `kept_values`, one after another, after the step to `time`.
    fn get(&self, time: u64, row: usize, xs: Range<usize>) -> Vec<f64>;
    /// Sets them.
    fn set(&self, time: u64, row: usize, xs: Range<usize>, values: &[f64]);
}

/// Matched layers in a row that solves for its own terms. Its arrays have a line of each moment for
/// each line of the ring. If `is_relative`, their momenta leave out `u0 ρ′`.
pub trait Matching<T>: Kept {
    /// Whether `row` crosses a layer, on any rank.
    fn reaches(&self, row: usize) -> bool;
    /// The depths of its cells along each axis.
    fn depths(&self, row: usize) -> Vec<[Depth; 3]>;
    /// The length of `scratch` below.
    fn room(&self) -> usize;
    /// Takes half of the terms in the integrals from `half`. They include those of the `body`.
    fn subtract_known(
        &self,
        row: usize,
        time: u64,
        body: Option<&[T]>,
        is_relative: bool,
        half: &mut [T],
        scratch: &mut [T],
    );
    /// Adds the step to the integrals.
    fn integrate_observed(
        &self,
        row: usize,
        time: u64,
        is_relative: bool,
        observed: &[T],
        scratch: &mut [T],
    );
}
