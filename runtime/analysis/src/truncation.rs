//! Whether the run ended before the sound did, which spoils every spectrum.

use stablb_case::layout::Layout;
use stablb_number::significant;

/// The share of the run that counts as its end.
const END: f64 = 0.05;
/// A signal has ended once it swings by less than this share of what it did.
const LEFT: f64 = 0.02;
/// A quiet signal is measured against this share of the loudest.
const QUIET: f64 = 0.03;
/// The transform over the grid is judged by so many of its cells.
const WITNESSES: usize = 32;

/// Some cells of fluid that are spread evenly over the stated grid.
pub fn witnesses(layout: &Layout) -> Vec<[usize; 3]> {
    // The multiples of these have no two fractions alike, and leave no large gap.
    const STEPS: [f64; 3] = [0.819_172_513_4, 0.671_043_606_7, 0.549_700_477_9];
    let stated = layout.stated();
    let cell = |number: usize| {
        [0, 1, 2].map(|axis| {
            stated[axis].start
                + ((0.5 + number as f64 * STEPS[axis]).fract() * stated[axis].len() as f64) as usize
        })
    };
    let cells = (0..30 * WITNESSES).map(cell);
    cells.filter(|&cell| layout.case.is_fluid(layout.in_grid(cell))).take(WITNESSES).collect()
}

/// How far some signals swing in the whole run, and at its end. A constant that is left, as in a closed room, does not count.
#[derive(Default)]
pub struct Swings(Vec<[f64; 2]>);

impl Swings {
    pub fn add(&mut self, signal: &[f64]) {
        let swing = |values: &[f64]| {
            values.iter().copied().fold(f64::MIN, f64::max)
                - values.iter().copied().fold(f64::MAX, f64::min)
        };
        let end = ((END * signal.len() as f64) as usize).max(4).min(signal.len());
        self.0.push([swing(signal), swing(&signal[signal.len() - end..])]);
    }

    /// The warning, if one is due, for the signals that are `where_` this says.
    pub fn warning(&self, where_: &str, layout: &Layout) -> Option<String> {
        let (loudest, place) =
            (self.0.iter().map(|[whole, _]| *whole).reduce(f64::max)?, &layout.case.end.place);
        if loudest == 0.0 {
            return Some(format!(
                "{place}: the run ended before there was any sound {where_}; run for longer"
            ));
        }
        let left =
            self.0.iter().map(|[whole, end]| end / whole.max(QUIET * loudest)).fold(0.0, f64::max);
        (left > LEFT).then(|| format!(
            "{place}: the run ended before the sound did: {where_} it still has {}% of its peak, so the spectra are cut short; run for longer, with a source that stops",
            significant(100.0 * left, 2)
        ))
    }
}
