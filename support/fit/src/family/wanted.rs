//! What a family is to be fitted for.

use stablb_lattice::Lattice;

use super::range::Range;
use super::threads::Threads;
use crate::objective::Purpose;

#[derive(Clone, Copy)]
pub struct Wanted<'a> {
    pub lattice: &'a Lattice,
    pub range: &'a Range,
    /// That of the reference in cells a step, unless it is to be chosen.
    pub sound_speed: Option<f64>,
    /// Its band is that of the slowest sound.
    pub purpose: Purpose,
    pub threads: Threads,
}
