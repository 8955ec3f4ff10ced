//! The uniform medium that stands for some samples of one that may vary.

use std::ops::Range;

use nalgebra::Vector3;
use stablb_codegen::Background;

/// A few cells on each side of the box of `cells` that `is_wanted`, given its axis and its end of that.
pub fn on_sides(
    cells: &[Range<usize>; 3],
    is_wanted: impl Fn(usize, usize) -> bool,
) -> Vec<[isize; 3]> {
    let all = (0..125).map(|number: usize| [number % 5, number / 5 % 5, number / 25]);
    let is_on_one = |quarters: &[usize; 3]| {
        (0..6).any(|face| is_wanted(face / 2, face % 2) && quarters[face / 2] == 4 * (face % 2))
    };
    let cell = |quarters: [usize; 3]| {
        [0, 1, 2]
            .map(|axis| (cells[axis].start + (cells[axis].len() - 1) * quarters[axis] / 4) as isize)
    };
    all.filter(is_on_one).map(cell).collect()
}

/// The mean of some `media`, and the most by which any differs from that, as a share of its sound speed or its density.
pub fn mean(media: &[Background]) -> (Background, f64) {
    // Summing the differences from the first keeps a uniform medium as it is, to the bit.
    let of = |part: &dyn Fn(&Background) -> f64| {
        part(&media[0])
            + media.iter().map(|medium| part(medium) - part(&media[0])).sum::<f64>()
                / media.len() as f64
    };
    let mean = Background {
        flow: [0, 1, 2].map(|axis| of(&|medium| medium.flow[axis])),
        sound_speed: of(&|medium| medium.sound_speed),
        density: of(&|medium| medium.density),
    };
    let difference = |other: &Background| {
        let speeds = (Vector3::from(other.flow) - Vector3::from(mean.flow))
            .norm()
            .max((other.sound_speed - mean.sound_speed).abs());
        (speeds / mean.sound_speed).max((other.density / mean.density - 1.0).abs())
    };
    (mean, media.iter().map(difference).fold(0.0, f64::max))
}
