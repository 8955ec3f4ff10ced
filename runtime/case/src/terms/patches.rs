//! The state of walls with an impedance. Only a cell at such a wall has any: its *patch* of the wall is a circuit.
//!
//! The mean velocity into a patch is linear in the cell's pressure. That factor is a part of `D`, and the rest is on the right-hand side.

use std::sync::{Mutex, MutexGuard, PoisonError};

use stablb_impedance::circuit::Circuit;
use stablb_impedance::fitted::Fitted;
use stablb_kernels::Real;
use stablb_physics::term::{Saved, State};
use stablb_physics::visit::Visit;
use stablb_stepper::ring::Ring;

use crate::layout::Layout;

#[derive(Clone, Copy)]
pub struct Patch<'a> {
    circuit: &'a Circuit,
    /// What the density loses in a step, for a unit of the circuit's velocity.
    pub coupling: f64,
    /// That of the fluid between the cell's centre and the wall.
    mass: f64,
}

impl<'a> Patch<'a> {
    /// This `area` of `wall` in `cell`, whose centre is so far away.
    pub fn new(layout: &Layout, cell: [usize; 3], wall: &'a Fitted, area: f64, gap: f64) -> Self {
        let (case, medium) = (&layout.case, layout.case.background(layout.in_grid(cell)));
        let speed = medium.sound_speed / case.sound_speed;
        let gain =
            if wall.material.is_relative() { 1.0 } else { speed * medium.density / case.density };
        let sound_speed = speed * case.scheme.cs2().sqrt();
        Self {
            circuit: &wall.circuit,
            coupling: area * sound_speed * gain,
            mass: gap * gain / sound_speed,
        }
    }

    /// Its part of `D[0,0]`.
    pub fn rate(&self) -> f64 {
        self.coupling * self.circuit.conductance(self.mass)
    }
}

/// A patch in a row.
struct Placed<'a> {
    patch: Patch<'a>,
    conductance: f64,
    /// The number of its surface.
    section: usize,
    line: usize,
    lane: usize,
    /// Where its values start: the history of the next step, that of the last, and the state of its circuit.
    first: usize,
}

impl Placed<'_> {
    fn values<'v>(&self, all: &'v mut [f64]) -> &'v mut [f64] {
        &mut all[self.first..][..2 + self.patch.circuit.values()]
    }
}

/// The patches of one row, by lines.
#[derive(Default)]
pub struct Row<'a> {
    is_reached: bool,
    patches: Vec<Placed<'a>>,
    values: Mutex<Vec<f64>>,
}

impl<'a> Row<'a> {
    /// A row that the term reaches on some rank. Each patch comes with the number of its surface, and its cell along the block's row.
    pub fn new(mut all: Vec<(usize, usize, Patch<'a>)>, ring: Ring) -> Self {
        all.sort_by_key(|&(_, x, _)| x % ring.lines);
        let mut count = 0;
        let place = |(section, x, patch): (usize, usize, Patch<'a>)| {
            let (first, conductance) = (count, patch.circuit.conductance(patch.mass));
            count += 2 + patch.circuit.values();
            Placed {
                patch,
                conductance,
                section,
                line: x % ring.lines,
                lane: x / ring.lines,
                first,
            }
        };
        let patches = all.into_iter().map(place).collect();
        Self { is_reached: true, patches, values: Mutex::new(vec![0.0; count]) }
    }

    fn lock(&self) -> MutexGuard<'_, Vec<f64>> {
        self.values.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Calls `work` with each patch of `visit`, the index of its density there, and its values.
    #[inline(always)]
    fn for_each(&self, visit: &Visit, mut work: impl FnMut(&Placed, usize, &mut [f64])) {
        let [first, end] = [visit.lines.start, visit.lines.end]
            .map(|line| self.patches.partition_point(|placed| placed.line < line));
        if first < end {
            let (mut values, stride) = (self.lock(), visit.fields * visit.ring.width);
            for placed in &self.patches[first..end] {
                work(
                    placed,
                    (placed.line - visit.lines.start) * stride + placed.lane,
                    placed.values(&mut values),
                );
            }
        }
    }
}

pub struct Patches<'a> {
    pub rows: Vec<Row<'a>>,
    pub ring: Ring,
    /// The components of each surface's section. They are the values of a patch but the first.
    pub components: Vec<usize>,
}

impl Patches<'_> {
    /// Adds to `right` the history that is at this `place` among the values.
    #[inline(always)]
    fn add<T: Real>(&self, visit: &Visit, right: &mut [T], place: usize) {
        self.rows[visit.row].for_each(visit, |placed, index, values| {
            right[index] = right[index] - T::from_f64(0.5 * placed.patch.coupling * values[place]);
        });
    }

    /// Calls `work` with each patch of `run`, the number of its cell there, and its values.
    fn for_each_saved(&self, run: &Saved, mut work: impl FnMut(&Placed, usize, &mut [f64])) {
        let (row, mut values) = (&self.rows[run.row], self.rows[run.row].lock());
        for placed in row.patches.iter().filter(|placed| placed.section == run.section) {
            work(
                placed,
                placed.lane * self.ring.lines + placed.line - run.xs.start,
                placed.values(&mut values),
            );
        }
    }
}

impl<T: Real> State<T> for Patches<'_> {
    fn reaches(&self, row: usize) -> bool {
        self.rows[row].is_reached
    }

    fn keeps_to_its_part(&self) -> bool {
        true
    }

    fn add_right_side(&self, visit: &Visit, right: &mut [T], _: &mut [T]) {
        self.add(visit, right, 0);
    }

    fn recall_right_side(&self, visit: &Visit, right: &mut [T]) {
        self.add(visit, right, 1);
    }

    fn advance(&self, visit: &Visit, fields: &[T], _: &mut [T]) {
        self.rows[visit.row].for_each(visit, |placed, index, values| {
            let (Patch { circuit, mass, .. }, pressure) = (placed.patch, fields[index].to_f64());
            let (histories, state) = values.split_at_mut(2);
            circuit.advance(mass, pressure, placed.conductance * pressure + histories[0], state);
            (histories[1], histories[0]) = (histories[0], circuit.history(mass, state));
        });
    }

    fn save(&self, run: &Saved) -> Vec<f64> {
        let mut all = vec![0.0; self.components[run.section] * run.xs.len()];
        self.for_each_saved(run, |_, x, values| {
            all[x..]
                .iter_mut()
                .step_by(run.xs.len())
                .zip(&values[1..])
                .for_each(|(saved, value)| *saved = *value);
        });
        all
    }

    fn restore(&self, run: &Saved, all: &[f64]) {
        self.for_each_saved(run, |placed, x, values| {
            values[1..]
                .iter_mut()
                .zip(all[x..].iter().step_by(run.xs.len()))
                .for_each(|(value, saved)| *value = *saved);
            values[0] = placed.patch.circuit.history(placed.patch.mass, &values[2..]);
        });
    }
}
