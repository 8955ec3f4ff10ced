//! A few media that stand for all in a grid. They depend only on which media there are, not on their order
//! or on rounding, so a case that is turned or mirrored gets the same scheme.

use std::collections::BTreeMap;

use stablb_lattice::hash;

use super::terms::Background;
use crate::method::orientation::Orientation;

/// The most typical media.
const TYPICAL: usize = 48;
/// They are rounded to so many steps in a unit of speed.
const STEPS: f64 = 127.3;
/// A slight tilt of each direction, which decides among media that reach equally far along it.
const TILT: [f64; 4] = [-7e-7, 5e-7, 3e-7, 2e-7];

pub struct Sample {
    /// The extremes of the flow along each axis and diagonal, of the sound speed, and of their sums and
    /// differences. Each has its number among the media.
    pub extremes: Vec<(usize, Background)>,
    /// Some that are spread evenly over their range.
    pub typical: Vec<Background>,
}

fn speeds(medium: &Background) -> [f64; 4] {
    [medium.sound_speed, medium.flow[0], medium.flow[1], medium.flow[2]]
}

/// `medium` with its flow in the standard orientation.
pub fn standard(medium: Background) -> Background {
    let turned = Orientation::of(&medium.flow).turned(&medium.flow);
    Background { flow: [turned[0], turned[1], turned[2]], ..medium }
}

/// What a search of some media has found, each with its label.
struct Found<L> {
    /// The first that reaches furthest in each direction.
    furthest: Vec<(L, Background)>,
    /// The rounded speeds that are typical, each with a medium that has them.
    typical: Vec<([f64; 4], (L, Background))>,
}

/// Searches `media`, which are `turned` first.
fn search<L: Copy>(
    media: impl Iterator<Item = (L, Background)>,
    turned: impl Fn(Background) -> Background,
    dimension: usize,
) -> Found<L> {
    let signs = |number: usize| {
        [0, 1, 2, 3]
            .map(|digit| [0.0, 1.0, -1.0][number / 3usize.pow(digit as u32) % 3] + TILT[digit])
    };
    let forms: Vec<[f64; 4]> = (1..3usize.pow(dimension as u32 + 1)).map(signs).collect();
    let (mut highest, mut found) = (vec![f64::NEG_INFINITY; forms.len()], vec![None; forms.len()]);
    let (mut typical, mut last) = (BTreeMap::new(), [f64::NAN; 4]);
    for labelled in media {
        let [c, x, y, z] = speeds(&turned(labelled.1));
        let steps = [c, x, y, z].map(|speed| (STEPS * speed).trunc() + 0.0);
        if std::mem::replace(&mut last, steps) != steps {
            typical.insert(
                hash(steps.into_iter().flat_map(f64::to_be_bytes))
                    .wrapping_mul(0x9e37_79b9_7f4a_7c15),
                (steps, labelled),
            );
            if typical.len() > TYPICAL {
                typical.pop_last();
            }
        }
        for (k, form) in forms.iter().enumerate() {
            let value = form[0] * c + form[1] * x + form[2] * y + form[3] * z;
            if value > highest[k] {
                (highest[k], found[k]) = (value, Some(labelled));
            }
        }
    }
    Found {
        furthest: found.into_iter().flatten().collect(),
        typical: typical.into_values().collect(),
    }
}

/// Those of the labelled `media` that decide their sample on a built-in lattice. So the parts of a grid can be searched apart.
pub fn deciding<L: Copy>(
    media: impl Iterator<Item = (L, Background)>,
    dimension: usize,
) -> Vec<(L, Background)> {
    let Found { furthest, typical } = search(media, standard, dimension);
    furthest.into_iter().chain(typical.into_iter().map(|(_, labelled)| labelled)).collect()
}

/// The sample of `media`.
pub fn sample(media: impl Iterator<Item = Background>, dimension: usize) -> Sample {
    let Found { furthest, typical } = search(media.enumerate(), |medium| medium, dimension);
    let mut extremes: Vec<(usize, Background)> = Vec::new();
    for (number, medium) in furthest {
        let is_like = |(_, other): &(usize, Background)| {
            speeds(other).iter().zip(speeds(&medium)).all(|(a, b)| (a - b).abs() < 1e-5)
        };
        if !extremes.iter().any(is_like) {
            extremes.push((number, medium));
        }
    }
    let slowest =
        extremes.iter().map(|(_, medium)| medium.sound_speed).fold(f64::INFINITY, f64::min);
    let rounded = |steps: [f64; 4]| {
        let [sound_speed, flow @ ..] = steps.map(|steps| steps / STEPS);
        Background { flow, sound_speed: sound_speed.max(slowest), density: 1.0 }
    };
    Sample { extremes, typical: typical.into_iter().map(|(steps, _)| rounded(steps)).collect() }
}
