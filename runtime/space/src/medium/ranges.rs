//! The least and the greatest of each property of a medium.

use serde::{Deserialize, Serialize};
use stablb_codegen::Background;
use stablb_codegen::local::Range;

/// The ends of a fitted range are rounded outwards to so many steps in a unit, so that rounding cannot change the fit.
const STEPS: f64 = 1024.0;

/// The least and the greatest.
pub type Ends = [f64; 2];

#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct Ranges {
    pub sound_speed: Ends,
    pub density: Ends,
    pub flow: [Ends; 3],
    /// The size of the flow, and that over the sound speed.
    pub speed: Ends,
    pub mach: Ends,
    /// The speed of sound against the flow, or where it cannot go against that, across it.
    pub upstream: Ends,
    pub downstream: Ends,
}

impl Ranges {
    /// Those of one cell.
    pub fn of(medium: &Background) -> Self {
        let (sound_speed, mach) = (medium.sound_speed, medium.mach());
        Self {
            sound_speed: [sound_speed; 2],
            density: [medium.density; 2],
            flow: medium.flow.map(|part| [part; 2]),
            speed: [sound_speed * mach; 2],
            mach: [mach; 2],
            upstream: [sound_speed * if mach < 1.0 { 1.0 - mach } else { 1.0 }; 2],
            downstream: [sound_speed * (1.0 + mach); 2],
        }
    }

    pub fn with(self, other: Self) -> Self {
        let both = |a: Ends, b: Ends| [a[0].min(b[0]), a[1].max(b[1])];
        Self {
            sound_speed: both(self.sound_speed, other.sound_speed),
            density: both(self.density, other.density),
            flow: [0, 1, 2].map(|axis| both(self.flow[axis], other.flow[axis])),
            speed: both(self.speed, other.speed),
            mach: both(self.mach, other.mach),
            upstream: both(self.upstream, other.upstream),
            downstream: both(self.downstream, other.downstream),
        }
    }

    /// These, widened towards the `wider` ones by at most this `share` of their own spans.
    pub fn towards(self, wider: Self, share: f64) -> Self {
        let signed = |[low, high]: Ends, [least, most]: Ends| {
            [least.max(low - share * (high - low)), most.min(high + share * (high - low))]
        };
        let positive = |ends: Ends, wider: Ends| {
            signed(ends, [wider[0].max((1.0 - share) * ends[0]), wider[1]])
        };
        Self {
            sound_speed: positive(self.sound_speed, wider.sound_speed),
            density: positive(self.density, wider.density),
            flow: [0, 1, 2].map(|axis| signed(self.flow[axis], wider.flow[axis])),
            speed: [wider.speed[0], wider.speed[1].min((1.0 + share) * self.speed[1])],
            ..self
        }
    }

    /// The medium within them that is nearest to `medium`.
    pub fn nearest(&self, medium: Background) -> Background {
        let within = |value: f64, [low, high]: Ends| value.clamp(low, high);
        let flow = [0, 1, 2].map(|axis| within(medium.flow[axis], self.flow[axis]));
        let speed = flow.iter().map(|part| part * part).sum::<f64>().sqrt();
        Background {
            flow: flow.map(
                |part| if speed > self.speed[1] { part * self.speed[1] / speed } else { part },
            ),
            sound_speed: within(medium.sound_speed, self.sound_speed),
            density: within(medium.density, self.density),
        }
    }

    /// The same in units of this sound speed and this density.
    pub fn over(self, sound_speed: f64, density: f64) -> Self {
        let scaled = |ends: Ends| ends.map(|end| end * sound_speed.recip());
        Self {
            sound_speed: scaled(self.sound_speed),
            density: self.density.map(|end| end / density),
            flow: self.flow.map(scaled),
            speed: scaled(self.speed),
            mach: self.mach,
            upstream: scaled(self.upstream),
            downstream: scaled(self.downstream),
        }
    }

    /// What bases are to be fitted for: these states, their images in the walls across the axes that `is_walled` marks, and the
    /// reference, which flows at `mach`.
    pub fn to_fit(self, is_walled: [bool; 3], mach: &[f64]) -> Range {
        let up = |end: f64| (end * STEPS - 1e-6).ceil() / STEPS;
        let widened =
            |[low, high]: Ends, reference: f64| match [low.min(reference), high.max(reference)] {
                [low, high] if high - low < 1e-9 => [reference; 2],
                [low, high] => [0.0 - up(-low), up(high) + 0.0],
            };
        let flows = mach.iter().enumerate().map(|(axis, &reference)| {
            let [low, high] = self.flow[axis];
            widened(
                if is_walled[axis] { [low.min(-high), high.max(-low)] } else { [low, high] },
                reference,
            )
        });
        let of_reference = mach.iter().map(|part| part * part).sum::<f64>().sqrt();
        Range {
            ends: [widened(self.sound_speed, 1.0)].into_iter().chain(flows).collect(),
            fastest_flow: up(self.speed[1].max(of_reference)) + 0.0,
        }
    }
}
