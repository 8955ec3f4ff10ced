//! How fast an absorbing layer damps.

use stablb_physics::layers::Layers;

/// Sound that crosses a layer once, in a medium at rest, falls by a factor of about `exp(STRENGTH)`.
/// A stronger layer would reflect more of a pulse, and a weaker one would let a tone come back.
const STRENGTH: f64 = 3.0;
/// A layer damps the velocity normal to it, and the density. Equal rates reflect nothing at normal
/// incidence, which suits a duct. With layers on several axes sound arrives from all angles, and
/// then the density is best damped at this share of the rate.
const OBLIQUE_DENSITY_SHARE: f64 = 0.65;

/// The rate at which the normal velocity is damped, at the share `depth` of a layer's `width`.
pub fn rate(depth: f64, width: f64, sound_speed: f64) -> f64 {
    3.0 * STRENGTH * sound_speed / width * depth * depth
}

/// The rate for the density, over that.
pub fn density_share(layers: Layers) -> f64 {
    let is_duct = layers.0.iter().filter(|widths| **widths != [0, 0]).count() < 2;
    if is_duct { 1.0 } else { OBLIQUE_DENSITY_SHARE }
}
