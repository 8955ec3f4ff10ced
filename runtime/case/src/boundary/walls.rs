//! The boundaries that only move populations.

use stablb_stepper::face::Face;

use super::kind::Kind;

/// A face with no layer and no term, and its name.
pub struct Bare(pub &'static str, pub Face);

impl Kind for Bare {
    fn name(&self) -> &'static str {
        self.0
    }

    fn face(&self) -> Face {
        self.1
    }
}
