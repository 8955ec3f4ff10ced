//! Which faces a flow allows.

use stablb_lattice::{Basis, Collision};
use stablb_stepper::face::Face;

/// Why `face` cannot bound `axis` under this operator, if it cannot.
pub fn objection(collision: &Collision, axis: usize, face: Face) -> Option<String> {
    let Basis { lattice, scaling, .. } = &collision.basis;
    let mut populations = 0..lattice.q();
    match face {
        Face::Slip if scaling.means[axis] != 0.0 => Some(
            "a slip wall cannot stand across the flow: the medium would pass through it, and mirroring then raises \
             the energy; make this face absorbing or periodic, or the flow parallel to it"
                .into(),
        ),
        Face::Slip if collision.basis.mirror_signs(axis).is_none() => {
            Some("a slip wall needs velocities and weights that are symmetric about it; use a built-in lattice".into())
        }
        Face::BounceBack | Face::AntiBounceBack | Face::Open if populations.any(|i| lattice.opposite(i).is_none()) => {
            Some("this boundary needs the opposite of every velocity; use a built-in lattice".into())
        }
        _ => None,
    }
}
