//! A wall as a smooth step `φ` in the signed distance `d`, which is in cells and positive in the fluid.

use std::f64::consts::PI;

/// `φ = erfc(−d/WIDTH)/2`.
const WIDTH: f64 = 1.2;
/// Further in, the slope stays at its value here, about 2. A steeper one seals no better.
const STEEPEST_AT: f64 = -2.6;
/// Outside these distances, the wall has no term.
pub const BAND: [f64; 2] = [-6.0, 4.5];
/// Sound tunnels through a part that is thinner. At 6 cells, a fifth of a long wave's pressure gets through.
pub const THINNEST: f64 = 8.0;
/// The two sides of a gap that is narrower merge.
pub const NARROWEST: f64 = 3.0;
/// A neck that is narrower loses so much of its end correction that it is detuned by over 2%.
pub const NARROWEST_NECK: f64 = 12.0;

pub fn is_in_band(distance: f64) -> bool {
    BAND[0] < distance && distance < BAND[1]
}

/// The derivative of `ln √φ`.
pub fn slope(distance: f64) -> f64 {
    let scaled = -distance.max(STEEPEST_AT) / WIDTH;
    if is_in_band(distance) {
        libm::exp(-scaled * scaled) / (WIDTH * PI.sqrt() * libm::erfc(scaled))
    } else {
        0.0
    }
}

/// `√φ`, by which the stored fields are less than the physical ones.
pub fn amplitude(distance: f64) -> f64 {
    if !is_in_band(distance) {
        return f64::from(distance > 0.0);
    }
    let outer = distance.max(STEEPEST_AT);
    (0.5 * libm::erfc(-outer / WIDTH)).sqrt() * libm::exp(slope(outer) * (distance - outer))
}

/// A field that vanishes on the wall is `∫φ/φ` times its slope, where it should be `d` times that. This is their ratio.
pub fn odd_gain(distance: f64) -> f64 {
    let straight = distance * 0.5 * libm::erfc(-distance / WIDTH);
    straight / (straight + WIDTH / (2.0 * PI.sqrt()) * libm::exp(-(distance / WIDTH).powi(2)))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_slope_is_that_of_the_amplitude() {
        for distance in (-59..44).map(|tenths| 0.1 * f64::from(tenths) + 0.01) {
            let found = (amplitude(distance + 1e-5) / amplitude(distance - 1e-5)).ln() / 2e-5;
            assert!((found - slope(distance)).abs() < 1e-7, "{distance}");
        }
    }
}
