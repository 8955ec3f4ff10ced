//! Absorbing layers: cells outside the stated grid where the state is damped, ending in an open face.

use stablb_base::partition::Block;
use stablb_kernels::VARYING;
use stablb_lattice::Collision;

/// Sound that crosses a layer once, in a medium at rest, falls by a factor of about `exp(STRENGTH)`.
/// A stronger layer would reflect more of a pulse, and a weaker one would let a tone come back.
const STRENGTH: f64 = 3.0;
/// A layer damps the velocity normal to it, and the density. Equal rates reflect nothing at normal
/// incidence, which suits a duct. With layers on several axes sound arrives from all angles, and
/// then the density is best damped at this share of the rate.
const OBLIQUE_DENSITY_SHARE: f64 = 0.65;

/// For the cells along one axis, the factors of a step: on the density, and on each velocity component.
pub type Profile<T> = [Vec<T>; VARYING];

/// The thickness in cells of the layer at the lower and upper face of each axis.
#[derive(Clone, Copy, Debug, Default, PartialEq, serde::Serialize, serde::Deserialize)]
pub struct Layers(pub [[usize; 2]; 3]);

impl Layers {
    /// Whether there is any.
    pub fn exist(self) -> bool {
        self != Self::default()
    }

    /// The number of `cell` in its layer, counted outwards from one, and the width of that layer. The
    /// axis has so many `cells`, layers included.
    pub fn depth(self, axis: usize, cell: usize, cells: usize) -> Option<(f64, usize)> {
        let [low, high] = self.0[axis];
        let (inside, width) = if cell < low {
            (low - cell, low)
        } else {
            ((cell + high + 1).saturating_sub(cells), high)
        };
        (inside > 0).then_some((inside as f64, width))
    }

    /// The faces, edges and corners of a grid of `cells`, each with the number of axes whose layers meet there.
    pub fn regions(self, cells: [usize; 3]) -> impl Iterator<Item = (Block, usize)> {
        let region = move |number: usize| {
            let parts = [number % 3, number / 3 % 3, number / 9];
            let block: Block = std::array::from_fn(|axis| {
                let edges = [0, self.0[axis][0], cells[axis] - self.0[axis][1], cells[axis]];
                edges[parts[axis]]..edges[parts[axis] + 1]
            });
            (block, parts.iter().filter(|&&part| part != 1).count())
        };
        (0..27)
            .map(region)
            .filter(|(block, count)| *count > 0 && !block.iter().any(|own| own.is_empty()))
    }

    /// The rate at which the normal velocity is damped, at the share `depth` of a layer's `width`.
    pub fn rate(depth: f64, width: f64, sound_speed: f64) -> f64 {
        3.0 * STRENGTH * sound_speed / width * depth * depth
    }

    /// The rate for the density, over that.
    pub fn density_share(self) -> f64 {
        let is_duct = self.0.iter().filter(|widths| **widths != [0, 0]).count() < 2;
        if is_duct { 1.0 } else { OBLIQUE_DENSITY_SHARE }
    }

    /// The profile along each axis of a grid of `cells`, layers included.
    pub fn profiles(self, cells: [usize; 3], collision: &Collision) -> [Profile<f64>; 3] {
        let density = self.density_share();
        std::array::from_fn(|axis| {
            let rate = |cell: usize| {
                let Some((inside, width)) = self.depth(axis, cell, cells[axis]) else { return 0.0 };
                Self::rate(
                    (inside - 0.5) / width as f64,
                    width as f64,
                    collision.basis.scaling.deviation,
                )
            };
            let share = |part: usize| if part == 0 { density } else { f64::from(part == axis + 1) };
            std::array::from_fn(|part| {
                (0..cells[axis]).map(|cell| libm::exp(-share(part) * rate(cell))).collect()
            })
        })
    }
}

/// The thickness of a layer beside `cells` cells, for sound of `wavelength` cells if that is known.
pub fn default_width(cells: usize, wavelength: Option<f64>) -> usize {
    wavelength.map_or(cells / 4, |length| ((2.0 * length).round() as usize).min(cells)).max(16)
}
