//! The boundaries that only move populations.

use stablb_space::grid::face_name;
use stablb_stepper::face::Face;

use super::kind::Kind;
use crate::layout::Layout;
use crate::survey::findings::Findings;

/// A face with no layer and no term, and its name.
pub struct Bare(pub &'static str, pub Face);

impl Kind for Bare {
    fn name(&self) -> &'static str {
        self.0
    }

    fn face(&self) -> Face {
        self.1
    }

    fn keys(&self) -> &'static [&'static str] {
        if self.1 == Face::Slip { &["zero"] } else { &[] }
    }

    fn takes_models(&self) -> bool {
        matches!(self.1, Face::Periodic | Face::Slip)
    }

    fn survey(&self, layout: &Layout, findings: &mut Findings) {
        let runs_along = |&(axis, ..): &(usize, usize, _)| {
            let mut others = (0..layout.case.grid.dimension)
                .filter(|&other| other != axis && layout.case.grid.cells[other] > 1);
            others.any(|other| findings.sounds.iter().any(|sound| sound.variation[other] > 0.01))
        };
        let (flow, bounces) =
            (layout.case.scheme.u0(), matches!(self.1, Face::BounceBack | Face::AntiBounceBack));
        let is_spoiled = |&(axis, ..): &(usize, usize, _)| {
            flow[axis] != 0.0
                || (self.1 == Face::AntiBounceBack && flow.iter().any(|&speed| speed != 0.0))
        };
        if let Some((axis, side, _)) = layout
            .case
            .sides_of(self.0)
            .filter(|_| bounces && !findings.sounds.is_empty())
            .find(is_spoiled)
        {
            findings.warnings.push(format!(
                "in this flow the {} face {} is stable, but it is no physical wall, and what it reflects depends on the scheme; use \"slip\" along the flow, or an open face",
                self.0,
                face_name(axis, side)
            ));
        } else if let Some((axis, side, _)) =
            layout.case.sides_of(self.0).filter(|_| self.1 == Face::BounceBack).find(runs_along)
        {
            findings.warnings.push(format!(
                "the bounce-back wall {} also holds the velocity along it, which makes sound that runs along it wrong by some 10 to 25%; for a rigid wall use \"slip\"",
                face_name(axis, side)
            ));
        }
    }
}
