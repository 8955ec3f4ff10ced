//! Where things are in the rings during one step. That is the same for every row, so it is worked
//! out once.

use stablb_kernels::{SPEEDS, speed_index};

use crate::ends::{Element, Ends, Transfer};
use crate::state::RowLayout;

/// The places that one step works on.
#[derive(Clone, Debug)]
pub struct Offsets {
    /// The number of steps done once this one is.
    pub time: u64,
    /// The shift for each x velocity before the step.
    pub old_shifts: [usize; SPEEDS],
    /// The same after it.
    pub shifts: [usize; SPEEDS],
    /// The starts of the lines that come round the ring, and whose values move one lane up.
    pub rotated_up: Vec<Element>,
    /// The same for one lane down.
    pub rotated_down: Vec<Element>,
    /// The ends of a row, with places in the rings instead of cells.
    pub ends: Ends,
}

impl Offsets {
    /// The offsets of the step to `time`.
    pub fn new(time: u64, layout: &RowLayout) -> Self {
        let RowLayout { speeds, ring, ends, .. } = layout;
        let mut old_shifts = [0; SPEEDS];
        let mut shifts = [0; SPEEDS];
        let mut rotated_up = Vec::new();
        let mut rotated_down = Vec::new();
        for (population, &speed) in speeds.iter().enumerate() {
            let shift = ring.shift(speed, time);
            shifts[speed_index(speed)] = shift;
            old_shifts[speed_index(speed)] = ring.shift(speed, time + ring.lines as u64 - 1);
            let distance = speed.unsigned_abs() as usize;
            let start = |line| Element { population, index: ring.place(line, shift) };
            if speed > 0 {
                rotated_up.extend((0..distance).map(start));
            } else {
                rotated_down.extend((ring.lines - distance..ring.lines).map(start));
            }
        }
        let place = |shifts: &[usize; SPEEDS], element: &Element| Element {
            index: ring.place(element.index, shifts[speed_index(speeds[element.population])]),
            ..*element
        };
        let before = |element: &Element| place(&old_shifts, element);
        let after = |element: &Element| place(&shifts, element);
        let moved = |transfer: &Transfer| Transfer {
            from: before(&transfer.from),
            to: after(&transfer.to),
            ..*transfer
        };
        // What will bounce in the next step is read after this step's collision.
        let bounced = |transfer: &Transfer| Transfer {
            from: after(&transfer.from),
            to: after(&transfer.to),
            ..*transfer
        };
        let ends = Ends {
            moved: ends.moved.iter().map(moved).collect(),
            bounced: ends.bounced.iter().map(bounced).collect(),
            cleared: ends.cleared.iter().map(after).collect(),
            received: ends.received.each_ref().map(|side| side.iter().map(after).collect()),
            sent: ends.sent.each_ref().map(|side| side.iter().map(before).collect()),
        };
        Self { time, old_shifts, shifts, rotated_up, rotated_down, ends }
    }
}
