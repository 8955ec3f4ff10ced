//! The time dispersion, and the map of frequencies that undoes it (Koene et al., 2018).
//!
//! A scheme does at `θ = ω + α ω³/cs²` radians a step what the equations do at `ω`. With a low-pass
//! `B`, and `K(t, n) = (1/2π) ∫ B(θ) exp(iθn − iω(θ)t) dθ`, the corrected output at time `t` is
//! `Σ K(t, n) w(n)` over the steps `n`, and a signal `s` enters step `n` as `Σ K(t, n) s(t)`.
//!
//! A fitted basis has two more constants: `θ = ω (1 + α y + β y²)`, where `y` is about `ω²/cs²`, and the gain `1 + γ y`,
//! which restores the amplitude of short waves.

use std::ops::Range;

/// The cubic term levels off about this wavenumber. Waves that short are wrong in any case, and
/// would otherwise need many more steps.
const KNEE: f64 = 1.5;
/// The frequency that the low-pass halves, and the width of its edge. A wide edge keeps `K` short.
const BAND: f64 = 1.55;
const EDGE: f64 = 0.3;

/// With slower sound, in cells a step, the early weights of a fitted basis would be too long to work out.
pub const SLOWEST_SOUND: f64 = 0.05;

/// The map between the frequencies of the equations and those of a scheme.
#[derive(Clone, Copy, Debug)]
pub struct Warp {
    /// `α/cs²`.
    cubic: f64,
    pub(crate) cs2: f64,
    pub(crate) is_fitted: bool,
    /// Whether early times take short weights, which are good to about 1e-4.
    pub(crate) is_short: bool,
    beta: f64,
    gamma: f64,
    /// The least and the greatest slope over the frequencies that pass.
    slopes: [f64; 2],
}

/// The `y` of the frequency `omega`.
pub fn level(omega: f64, cs2: f64) -> f64 {
    omega * omega / cs2 / levelling(omega, cs2).sqrt()
}

fn levelling(omega: f64, cs2: f64) -> f64 {
    let square = (omega / (KNEE * cs2.sqrt())) * (omega / (KNEE * cs2.sqrt()));
    1.0 + square * square
}

impl Warp {
    /// The map for a scheme with these constants.
    pub fn new(alpha: f64, cs2: f64) -> Self {
        let warp = Self {
            cubic: alpha / cs2,
            cs2,
            is_fitted: false,
            is_short: false,
            beta: 0.0,
            gamma: 0.0,
            slopes: [1.0; 2],
        };
        // The slope is farthest from one at the knee.
        warp.with_slopes([KNEE * cs2.sqrt()])
    }

    /// The map for a fitted basis.
    pub fn fitted([alpha, beta, gamma]: [f64; 3], cs2: f64) -> Self {
        let passing = (1..=100).map(|step| 0.01 * f64::from(step) * (BAND + 3.0 * EDGE));
        Self { is_fitted: true, beta, gamma, ..Self::new(alpha, cs2) }.with_slopes(passing)
    }

    fn with_slopes(self, omegas: impl IntoIterator<Item = f64>) -> Self {
        let slopes = omegas.into_iter().map(|omega| self.slope(omega));
        Self {
            slopes: slopes
                .fold([1.0; 2], |[least, most], slope| [least.min(slope), most.max(slope)]),
            ..self
        }
    }

    pub fn alpha(self) -> f64 {
        self.cubic * self.cs2
    }

    /// The same with a gain of one. Of a source and the output, only one may have the gain.
    pub fn without_gain(self) -> Self {
        Self { gamma: 0.0, ..self }
    }

    /// Whether it is far from folding over, as `omega` and `window` need it to be.
    pub fn is_mild(self) -> bool {
        self.slopes[0] >= 0.5 && self.slopes[1] <= 1.5 && self.gamma.abs() <= 0.4
    }

    /// The scheme's frequency for `omega`.
    pub fn theta(self, omega: f64) -> f64 {
        let y = level(omega, self.cs2);
        omega
            + self.cubic * omega.powi(3) / levelling(omega, self.cs2).sqrt()
            + self.beta * omega * y * y
    }

    /// The derivative of `theta`.
    pub fn slope(self, omega: f64) -> f64 {
        let (levelling, y) = (levelling(omega, self.cs2), level(omega, self.cs2));
        1.0 + self.cubic * omega * omega * (levelling + 2.0) / (levelling * levelling.sqrt())
            + self.beta * y * y * (1.0 + 4.0 / levelling)
    }

    /// What restores the amplitude at `omega`.
    pub fn gain(self, omega: f64) -> f64 {
        1.0 + self.gamma * level(omega, self.cs2)
    }

    /// The inverse of `theta`.
    pub fn omega(self, theta: f64) -> f64 {
        (0..8).fold(theta, |omega, _| omega - (self.theta(omega) - theta) / self.slope(omega))
    }

    /// The share of the scheme's frequency `theta` that is kept.
    pub fn low_pass(theta: f64) -> f64 {
        0.5 * libm::erfc((theta.abs() - BAND) / EDGE)
    }

    /// The least and the greatest number of steps that a frequency takes for a unit of time.
    pub fn paces(self) -> [f64; 2] {
        [self.slopes[1].recip(), self.slopes[0].recip()]
    }

    /// The steps outside which `K(time, n)` adds up to less than about 3e-5. They may start before zero.
    pub fn window(self, time: u64) -> Range<i64> {
        let ([slowest, fastest], time) = (self.paces(), time as f64);
        // The width of the Airy function that a cubic phase makes of an impulse.
        let width = libm::cbrt(3.0 * self.cubic.abs() * time);
        let [mut before, mut after] = [5.4 * width + 3.0, 4.6 * width + 11.0];
        if self.cubic > 0.0 {
            (before, after) = (after, before);
        }
        if self.is_fitted {
            // Its slope may pass one either way, and bends at a frequency that falls with the sound speed.
            let bend = (1.0 - self.slopes[0]).max(self.slopes[1] - 1.0) / self.cs2;
            [before, after] = [4.6 * libm::cbrt(bend * time) + 7.5 / self.cs2.sqrt(); 2];
        }
        (time * slowest - before.max(18.0)).floor() as i64
            ..(time * fastest + after.max(18.0)).ceil() as i64 + 1
    }
}
