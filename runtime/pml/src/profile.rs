//! How a matched layer changes with depth.
//!
//! The numbers here were found by trial. After changing one, run `tests/stability.py` and `tests/layers.py`.

use std::f64::consts::TAU;

use stablb_physics::layers::Layers;
use stablb_physics::term::Local;

/// The most of each integral that a step forgets. Without any, static fields in the corners grow slowly.
const FADING: f64 = 0.003;
/// The layer fails for frequencies near its fading, so that is at most this share of the sound's.
const FADING_SHARE: f64 = 0.055;
/// Between these sizes of a wall's `Z`, the layer turns into plain damping. Centred differences cannot
/// follow fields that fall so steeply, and would make them grow.
pub const STEEP_WALL: [f64; 2] = [1.0, 1.6];
/// A resistance is matched up to this rate a step. Its term is explicit, and sound hardly enters such a body.
pub const MOST_RESISTANCE: f64 = 0.6;
/// The most smoothing. Above 1/6 it would be unstable by itself.
const SMOOTHING: f64 = 0.14;

/// The layer at one cell, as far as one axis tells.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Depth {
    /// `σ`, the rate of absorption.
    pub rate: f64,
    /// The share of the non-equilibrium part that a step removes.
    pub relaxation: f64,
    /// The factor on the Laplacian of each integral. It is zero in a layer's first cell, whose
    /// neighbour has no integrals.
    pub smoothing: f64,
}

/// The uniform medium that a layer is matched to, in lattice units.
#[derive(Clone, Debug)]
pub struct Medium {
    /// One component for each axis of the grid, of which one at most is not zero.
    pub flow: Vec<f64>,
    pub cs2: f64,
    /// That of the longest sound, in cells, if it is known.
    pub wavelength: Option<f64>,
}

impl Medium {
    pub fn mach(&self) -> f64 {
        (self.flow.iter().map(|speed| speed * speed).sum::<f64>() / self.cs2).sqrt()
    }

    /// The share of each integral that a step forgets. It falls by halves, so that cases which are nearly alike get the same layer.
    pub fn fading(&self) -> f64 {
        let wanted =
            self.wavelength.map_or(FADING, |cells| FADING_SHARE * TAU * self.cs2.sqrt() / cells);
        let mut halves = std::iter::successors(Some(FADING), |fading| Some(0.5 * fading));
        halves.find(|&fading| fading <= wanted).unwrap_or(FADING)
    }

    /// The factor on the Laplacian at a layer's outer end. It spoils long waves as the fading does, and most beside a wall.
    /// At rest it can fall with the fading, and must, but a flow needs all of it.
    fn smoothing(&self) -> f64 {
        if self.mach() > 0.0 { SMOOTHING } else { SMOOTHING * self.fading() / FADING }
    }

    /// The axes of a grid, that of the flow first.
    pub fn axes(&self) -> [usize; 3] {
        let along = self.flow.iter().position(|&speed| speed != 0.0).unwrap_or(0);
        let mut axes = [0, 1, 2];
        axes[..=along].rotate_right(1);
        axes
    }

    /// The flow along its axis.
    pub fn speed(&self) -> f64 {
        self.flow[self.axes()[0]]
    }

    /// `β` in Hu's equations.
    pub fn beta(&self) -> f64 {
        self.speed() / (self.cs2 - self.speed() * self.speed())
    }

    /// `σ` and the relaxation at the outer end of a layer across `axis`.
    pub fn outermost(&self, axis: usize) -> [f64; 2] {
        let mach = self.mach();
        // A layer that the flow runs along traps short waves, so it absorbs less and relaxes more.
        let (rate, relaxation) = match mach > 0.0 && axis != self.axes()[0] {
            true => (0.44 * (1.0 - 0.5 * mach), 0.5 + 0.3 * mach),
            false => (0.8 * (1.0 - mach * mach), 0.5),
        };
        [rate * self.cs2.sqrt(), relaxation]
    }

    /// The depth of each cell along each axis of a grid of `cells`, layers included.
    pub fn depths(&self, layers: Layers, cells: [usize; 3]) -> [Vec<Depth>; 3] {
        let smoothing = self.smoothing();
        std::array::from_fn(|axis| {
            let [rate, relaxation] = self.outermost(axis);
            let depth = |cell: usize| {
                let Some((inside, width)) = layers.depth(axis, cell, cells[axis]) else {
                    return Depth::default();
                };
                let [centre, inner] = [0.5, 1.0].map(|back| (inside - back) / width as f64);
                Depth {
                    rate: rate * centre * centre,
                    relaxation: relaxation * centre * centre,
                    smoothing: smoothing * inner * inner.sqrt(),
                }
            };
            (0..cells[axis]).map(depth).collect()
        })
    }

    /// Adds the part of `D` that the layers give a cell with these `depths`, and its relaxation.
    pub fn add_to(&self, depths: [Depth; 3], local: &mut Local) {
        let along = self.axes()[0];
        let shift = self.beta() * depths[along].rate;
        let rate = depths.iter().map(|depth| depth.rate).sum::<f64>() + shift * self.speed();
        (0..local.d.nrows()).for_each(|k| local.d[(k, k)] += rate);
        local.d[(0, along + 1)] += shift * self.cs2.sqrt();
        local.d[(along + 1, 0)] += shift * self.cs2.sqrt();
        local.relaxation =
            depths.iter().map(|depth| depth.relaxation).fold(local.relaxation, f64::max);
    }
}
