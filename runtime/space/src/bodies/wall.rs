//! A wall as a smooth step `φ` in the signed distance `d`, which is in cells and positive in the fluid.

use std::f64::consts::PI;

/// `φ = erfc(−d/WIDTH)/2`.
const WIDTH: f64 = 1.2;
/// Further in, the slope stays at its value here, about 2. A steeper one seals no better.
const STEEPEST_AT: f64 = -2.6;
/// Outside these distances, the wall has no term.
pub const BAND: [f64; 2] = [-6.0, 4.5];
/// Sound tunnels through a soft part that is thinner.
pub const THINNEST_SOFT: f64 = 8.0;
/// The depth at which a rigid wall mirrors what is left of the sound.
pub const CORE: f64 = 5.5;
/// From this depth on, too little of the sound is left to matter.
pub const SILENT: f64 = 3.5;
/// A cell that is this near to a core belongs to it, so that rounding does not decide.
const HAIR: f64 = 0.01;
/// The two sides of a gap that is narrower merge.
pub const NARROWEST: f64 = 3.0;
/// A neck that is narrower may be detuned by over 2%.
pub const NARROWEST_NECK: f64 = 6.0;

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

/// A rigid wall at one place. What would lie beyond its core is folded back, so the fluid keeps its volume.
/// With the core at the surface, `φ` is a plain step.
#[derive(Clone, Copy, Debug)]
pub struct Cored {
    pub distance: f64,
    /// The depth of the core.
    pub core: f64,
}

impl Cored {
    pub fn is_in_core(self) -> bool {
        self.distance < HAIR - self.core
    }

    /// Whether the wall follows the sides of the cells more than it is smooth.
    pub fn is_sharp(self) -> bool {
        self.core < 1.0
    }

    /// Whether `φ` has a slope here.
    pub fn is_smooth(self) -> bool {
        self.core > 0.0 && is_in_band(self.distance) && !self.is_in_core()
    }

    /// The distance of this place and that of its image in the core, each with its part of `φ`.
    fn parts(self) -> [(f64, f64); 2] {
        [self.distance, -2.0 * self.core - self.distance]
            .map(|distance| (distance, amplitude(distance).powi(2)))
    }

    /// `√φ`.
    pub fn amplitude(self) -> f64 {
        if !self.is_smooth() {
            return f64::from(!self.is_in_core());
        }
        self.parts().iter().map(|(_, share)| share).sum::<f64>().sqrt()
    }

    /// The derivatives of `ln √φ` by the distance and by the depth of the core.
    pub fn slopes(self) -> [f64; 2] {
        self.slopes_of(slope)
    }

    /// What `D` must have for them, so that the fields do fall like `√φ`.
    pub fn stepped_slopes(self) -> [f64; 2] {
        let share = self.core / CORE;
        self.slopes_of(|distance| share * stepped_slope(distance) + (1.0 - share) * slope(distance))
    }

    fn slopes_of(self, slope: impl Fn(f64) -> f64) -> [f64; 2] {
        if !self.is_smooth() {
            return [0.0; 2];
        }
        let parts = self.parts();
        let [here, image] =
            parts.map(|(distance, share)| slope(distance) * share / (parts[0].1 + parts[1].1));
        [here - image, -2.0 * image]
    }
}

/// From cell to cell, a term `z` makes the fields grow by `(1 + z/2) / (1 − z_next/2)`. With `slope` for it they would
/// miss `√φ` by 2% at the surface, however fine the grid. This takes the first terms of that away.
fn stepped_slope(distance: f64) -> f64 {
    let (z, rate) = (slope(distance), distance.max(STEEPEST_AT) / (WIDTH * WIDTH));
    let first = -2.0 * z * (rate + z);
    let second = -2.0 * first * (rate + z) - 2.0 * z * (WIDTH.powi(-2) + first);
    2.0 * libm::tanh(0.5 * z) - z * first / 4.0 - second / 12.0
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

    #[test]
    fn a_core_keeps_the_volume_and_has_the_slopes_of_its_amplitude() {
        for core in [0.3, 1.0, 2.0, CORE] {
            let at = |distance: f64, core: f64| Cored { distance, core };
            let places = (0..9000).map(|step| 1e-3 * (f64::from(step) + 0.5) - core);
            let volume: f64 = places
                .map(|distance| 1e-3 * at(distance.max(HAIR - core), core).amplitude().powi(2))
                .sum();
            assert!((volume - (9.0 - core)).abs() < 1e-3, "{core}");
            let here = at(0.23 - core, core);
            let moved = [at(here.distance + 1e-6, core), at(here.distance, core + 1e-6)];
            for (moved, slope) in moved.into_iter().zip(here.slopes()) {
                assert!(
                    ((moved.amplitude() / here.amplitude()).ln() / 1e-6 - slope).abs() < 1e-4,
                    "{core}"
                );
            }
        }
    }
}
