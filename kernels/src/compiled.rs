//! A compiled collision, and the operators that it serves.

use std::any::Any;
use std::ops::RangeInclusive;

use stablb_lattice::Collision;

use crate::loops::Loops;
use crate::real::Real;

/// How much of an operator a kernel was compiled for, from the most to the least.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Kind {
    /// All of it.
    Baked,
    /// The structure of its basis, and its lattice or its number of fields.
    Unrolled,
    /// Nothing.
    General,
}

impl Kind {
    /// Each kind with its name.
    pub const ALL: [(&str, Self); 3] =
        [("baked", Self::Baked), ("unrolled", Self::Unrolled), ("general", Self::General)];
}

/// The operators that a compiled collision serves.
pub enum Scope {
    /// The one with this fingerprint.
    Operator(u64),
    /// Those on the lattice with these velocities, in any order, whose conserved moments are `1` and `c`.
    Lattice(&'static [[i32; 3]]),
    /// Those on such a lattice whose basis is dense.
    Dense(&'static [[i32; 3]]),
    /// Those on any lattice whose basis is dense, and has so many fields.
    Fields(RangeInclusive<usize>),
    /// All.
    Any,
}

/// A collision, compiled for every instruction set.
pub struct Compiled {
    /// What runs report it as.
    pub name: &'static str,
    /// The operators that it serves.
    pub scope: Scope,
    /// Its loops in double precision.
    pub f64: Loops<f64>,
    /// The same in single precision.
    pub f32: Loops<f32>,
}

impl Compiled {
    pub(crate) fn kind(&self) -> Kind {
        match self.scope {
            Scope::Operator(_) => Kind::Baked,
            Scope::Lattice(_) | Scope::Dense(_) | Scope::Fields(_) => Kind::Unrolled,
            Scope::Any => Kind::General,
        }
    }

    /// The populations of `collision` in the order that this takes them, if it serves that operator.
    pub(crate) fn order_for(&self, collision: &Collision) -> Option<Vec<usize>> {
        let (basis, lattice) = (&collision.basis, &collision.basis.lattice);
        let velocities = match self.scope {
            Scope::Operator(fingerprint) if Some(fingerprint) != collision.fingerprint => {
                return None;
            }
            Scope::Fields(ref counts)
                if !(basis.is_dense() && counts.contains(&basis.fields())) =>
            {
                return None;
            }
            Scope::Operator(_) | Scope::Fields(_) | Scope::Any => {
                return Some((0..lattice.q()).collect());
            }
            Scope::Lattice(velocities) => {
                (basis.moments == lattice.density_and_momentum()).then_some(velocities)?
            }
            Scope::Dense(velocities) => basis.is_dense().then_some(velocities)?,
        };
        let is_as_long = velocities.len() == lattice.q();
        velocities
            .iter()
            .map(|&velocity| lattice.index_of(velocity).filter(|_| is_as_long))
            .collect()
    }

    pub(crate) fn loops<T: Real>(&self) -> Option<&Loops<T>> {
        let both: [&dyn Any; 2] = [&self.f64, &self.f32];
        both.into_iter().find_map(<dyn Any>::downcast_ref::<Loops<T>>)
    }
}
