//! How a matched layer changes with depth, and the cases in which it has stayed bounded.
//!
//! The numbers here were found by trial. After changing one, run `tests/stability.py` and `tests/layers.py`.

use std::ops::RangeInclusive;

use nalgebra::Matrix4;
use stablb_lattice::{Collision, Lattice};
use stablb_number::significant;
use stablb_stepper::face::Face;

use crate::layers::Layers;

/// The width in cells unless the case states one.
pub const DEFAULT_WIDTH: usize = 24;
/// The widths in cells that have held. Wider layers along a fast flow let short waves grow.
pub const WIDTHS: RangeInclusive<usize> = 16..=48;
const FASTEST_MACH: f64 = 0.8;
/// The larger `cs²`, the more the static fields in the corners tend to grow.
const LARGEST_CS2: f64 = 0.55;
const LATTICES: [&str; 10] =
    ["D1Q3", "D1Q5", "D2Q9", "D2Q13", "D2Q25", "D3Q15", "D3Q19", "D3Q27", "D3Q33", "D3Q45"];

/// The share of each integral that a step forgets. Without it, static fields in the corners grow slowly.
pub const FADING: f64 = 0.003;
/// Between these sizes of a wall's `Z`, the layer turns into plain damping. Centred differences cannot
/// follow fields that fall so steeply, and would make them grow.
pub const STEEP_WALL: [f64; 2] = [1.0, 1.6];
/// A resistance is matched up to this rate a step. Its term is explicit, and sound hardly enters such a body.
pub const MOST_RESISTANCE: f64 = 0.6;
/// The factor on the Laplacian at a layer's outer end. Above 1/6 it would be unstable by itself.
const SMOOTHING: f64 = 0.14;

/// The layer at one cell, as far as one axis tells.
#[derive(Clone, Copy, Debug, Default)]
pub struct Depth {
    /// `σ`, the rate of absorption.
    pub rate: f64,
    /// The share of the non-equilibrium part that a step removes.
    pub relaxation: f64,
    /// The factor on the Laplacian of each integral. It is zero in a layer's first cell, whose
    /// neighbour has no integrals.
    pub smoothing: f64,
}

fn mach(collision: &Collision) -> f64 {
    (collision.basis.scaling.means.iter().map(|own| own * own).sum::<f64>()
        / collision.basis.scaling.deviation.powi(2))
    .sqrt()
}

/// The depth of each cell along each axis of a grid of `cells`, layers included.
pub fn depths(layers: Layers, cells: [usize; 3], collision: &Collision) -> [Vec<Depth>; 3] {
    let mach = mach(collision);
    std::array::from_fn(|axis| {
        // A layer that the flow runs along traps short waves, so it absorbs less and relaxes more.
        let (rate, relaxation) = match mach > 0.0 && axis != axes(collision)[0] {
            true => (0.44 * (1.0 - 0.5 * mach), 0.5 + 0.3 * mach),
            false => (0.8 * (1.0 - mach * mach), 0.5),
        };
        let depth = |cell: usize| {
            let Some((inside, width)) = layers.depth(axis, cell, cells[axis]) else {
                return Depth::default();
            };
            let [centre, inner] = [0.5, 1.0].map(|back| (inside - back) / width as f64);
            Depth {
                rate: rate * collision.basis.scaling.deviation * centre * centre,
                relaxation: relaxation * centre * centre,
                smoothing: SMOOTHING * inner * inner.sqrt(),
            }
        };
        (0..cells[axis]).map(depth).collect()
    })
}

/// `β` in Hu's equations.
pub fn beta(collision: &Collision) -> f64 {
    let speed = collision.basis.scaling.means[axes(collision)[0]];
    speed / (collision.basis.scaling.deviation.powi(2) - speed * speed)
}

/// The part of `D` that the layers give a cell with these `depths`, and its relaxation.
pub fn term_and_relaxation(depths: &[Depth; 3], collision: &Collision) -> (Matrix4<f64>, f64) {
    let along = axes(collision)[0];
    let shift = beta(collision) * depths[along].rate;
    let rate = depths.iter().map(|own| own.rate).sum::<f64>()
        + shift * collision.basis.scaling.means[along];
    let mut term = Matrix4::zeros();
    (0..collision.basis.fields()).for_each(|k| term[(k, k)] = rate);
    term[(0, along + 1)] = shift * collision.basis.scaling.deviation;
    term[(along + 1, 0)] = term[(0, along + 1)];
    (term, depths.iter().map(|own| own.relaxation).fold(0.0, f64::max))
}

/// The axes of a grid, that of the flow first.
pub fn axes(collision: &Collision) -> [usize; 3] {
    let along = collision.basis.scaling.means.iter().position(|&own| own != 0.0).unwrap_or(0);
    let mut axes = [0, 1, 2];
    axes[..=along].rotate_right(1);
    axes
}

/// Why this operator cannot have matched layers, if it cannot.
pub fn objection(collision: &Collision) -> Option<String> {
    let is_tried = |name: &&str| {
        Lattice::builtin(name).is_some_and(|own| {
            own.q() == collision.basis.lattice.q()
                && own.velocities.iter().all(|&c| collision.basis.lattice.index_of(c).is_some())
        })
    };
    let reason = if collision.basis.scaling.means.iter().filter(|&&own| own != 0.0).count() > 1 {
        "a pml needs a flow along one axis: in an oblique flow, it amplifies the vortices that cross it. Turn the grid to the flow".into()
    } else if mach(collision) > FASTEST_MACH + 1e-9 {
        format!(
            "a pml is known to stay bounded only up to Mach {FASTEST_MACH}, not at {}. Slow the flow",
            significant(mach(collision), 4)
        )
    } else if collision.basis.scaling.deviation.powi(2) > LARGEST_CS2 {
        format!("a pml is known to stay bounded only up to cs2 = {LARGEST_CS2}. Lower that")
    } else if !LATTICES.iter().any(is_tried) {
        format!("a pml is known to stay bounded only on {}. Take one of them", LATTICES.join(", "))
    } else {
        return None;
    };
    Some(reason + ", or use \"absorbing\", which is proven")
}

/// Why a `face` across `axis` that is no matched layer cannot stand beside them, if it cannot.
pub fn objection_beside(collision: &Collision, axis: usize, face: Face) -> Option<&'static str> {
    match face {
        Face::Open => {
            Some("absorbing layers and a pml cannot meet; use one kind on all open faces")
        }
        Face::BounceBack | Face::AntiBounceBack if collision.basis.scaling.means[axis] != 0.0 => {
            Some(
                "a pml is not known to stay bounded with a wall across the flow; make this face a pml too, or use \"absorbing\" layers",
            )
        }
        _ => None,
    }
}
