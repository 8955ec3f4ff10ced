//! The state of walls with an impedance. Only a cell at such a wall has any: its *patch* of the wall is a circuit.
//!
//! The mean velocity into a patch is linear in the cell's pressure. That factor is a part of `D`, and the rest is on the right-hand side.

use std::ops::Range;
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;

use stablb_impedance::circuit::Circuit;
use stablb_impedance::fitted::Fitted;
use stablb_impedance::read::BRANCHES;
use stablb_kernels::{Real, prefetch};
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

/// The patches of one row of the block, each with the number of its surface and its cell along the row.
/// A row that the term reaches on no rank has none.
pub type Row<'a> = Option<Vec<(usize, usize, Patch<'a>)>>;

/// The most values that a patch has: the history of the next step, that of the last, and the state of its circuit.
const VALUES: usize = 3 + 2 * BRANCHES;

/// A patch in a row.
struct Placed<'a> {
    patch: Patch<'a>,
    conductance: f64,
    /// Where its values start.
    first: usize,
    line: u32,
    lane: u8,
    /// The number of its surface.
    section: u8,
}

/// All lie in the order of the rows, and within a row by lines. Most rows of a room have only two, and must not wait for them.
pub struct Patches<'a> {
    all: Vec<Placed<'a>>,
    /// Where each row starts among them.
    starts: Vec<usize>,
    is_reached: Vec<bool>,
    /// Their bits. They are atomic so that threads may write them.
    values: Vec<AtomicU64>,
    ring: Ring,
    /// Those of each surface's section. They are the values of a patch but the first.
    components: Vec<usize>,
}

impl<'a> Patches<'a> {
    /// Those of these `rows`, at rest.
    pub fn new(rows: Vec<Row<'a>>, ring: Ring, components: Vec<usize>) -> Self {
        let is_reached = rows.iter().map(Option::is_some).collect();
        let (mut all, mut starts, mut count) = (Vec::new(), vec![0], 0);
        all.reserve_exact(rows.iter().flatten().map(Vec::len).sum());
        for mut row in rows.into_iter().map(Option::unwrap_or_default) {
            row.sort_by_key(|&(_, x, _)| x % ring.lines);
            for (section, x, patch) in row {
                let (line, lane) = ((x % ring.lines) as u32, (x / ring.lines) as u8);
                let conductance = patch.circuit.conductance(patch.mass);
                all.push(Placed {
                    patch,
                    conductance,
                    first: count,
                    line,
                    lane,
                    section: section as u8,
                });
                count += 2 + patch.circuit.values();
            }
            starts.push(all.len());
        }
        let values = (0..count).map(|_| AtomicU64::new(0)).collect();
        Self { all, starts, is_reached, values, ring, components }
    }

    fn in_row(&self, row: usize) -> &[Placed<'a>] {
        &self.all[self.starts[row]..self.starts[row + 1]]
    }

    /// The patches of `visit`, each with the index of its density there.
    #[inline(always)]
    fn of(&self, visit: &Visit) -> impl Iterator<Item = (&Placed<'a>, usize)> {
        let (row, Range { start, end }) = (self.in_row(visit.row), visit.lines.clone());
        let [first, last] =
            [start, end].map(|line| row.partition_point(|placed| (placed.line as usize) < line));
        let stride = visit.fields * visit.ring.width;
        row[first..last].iter().map(move |placed| {
            (placed, (placed.line as usize - start) * stride + usize::from(placed.lane))
        })
    }

    #[inline(always)]
    fn value(&self, placed: &Placed, number: usize) -> f64 {
        f64::from_bits(self.values[placed.first + number].load(Relaxed))
    }

    /// Lets `change` work on a copy of the values of `placed`, which is made in `room`.
    #[inline(always)]
    fn change(&self, placed: &Placed, room: &mut [f64; VALUES], change: impl FnOnce(&mut [f64])) {
        let bits = &self.values[placed.first..][..2 + placed.patch.circuit.values()];
        let values = &mut room[..bits.len()];
        values
            .iter_mut()
            .zip(bits)
            .for_each(|(value, bits)| *value = f64::from_bits(bits.load(Relaxed)));
        change(values);
        values.iter().zip(bits).for_each(|(value, bits)| bits.store(value.to_bits(), Relaxed));
    }

    /// Adds to `right` the history that has this `number` among the values.
    #[inline(always)]
    fn add<T: Real>(&self, visit: &Visit, right: &mut [T], number: usize) {
        for (placed, index) in self.of(visit) {
            right[index] = right[index]
                - T::from_f64(0.5 * placed.patch.coupling * self.value(placed, number));
        }
    }

    /// The patches of `run`, each with the number of its cell there.
    fn of_saved(&self, run: &Saved) -> impl Iterator<Item = (&Placed<'a>, usize)> {
        let own =
            self.in_row(run.row).iter().filter(|placed| usize::from(placed.section) == run.section);
        own.map(|placed| {
            (
                placed,
                usize::from(placed.lane) * self.ring.lines + placed.line as usize - run.xs.start,
            )
        })
    }
}

impl<T: Real> State<T> for Patches<'_> {
    fn reaches(&self, row: usize) -> bool {
        self.is_reached[row]
    }

    fn keeps_to_its_part(&self) -> bool {
        true
    }

    fn add_right_side(&self, visit: &Visit, right: &mut [T], _: &mut [T]) {
        self.add(visit, right, 0);
        // The populations of a row push out of the cache whatever the processor would fetch by itself.
        let later = &self.all[self.starts[visit.row + 1]..];
        later.iter().take(4).for_each(|placed| prefetch(std::ptr::from_ref(placed)));
        if let Some(next) = later.first() {
            self.values[next.first..]
                .iter()
                .step_by(8)
                .take(4)
                .for_each(|bits| prefetch(std::ptr::from_ref(bits)));
        }
    }

    fn recall_right_side(&self, visit: &Visit, right: &mut [T]) {
        self.add(visit, right, 1);
    }

    fn advance(&self, visit: &Visit, fields: &[T], _: &mut [T]) {
        let mut room = [0.0; VALUES];
        for (placed, index) in self.of(visit) {
            let (Patch { circuit, mass, .. }, pressure) = (placed.patch, fields[index].to_f64());
            self.change(placed, &mut room, |values| {
                let (histories, state) = values.split_at_mut(2);
                circuit.advance(
                    mass,
                    pressure,
                    placed.conductance * pressure + histories[0],
                    state,
                );
                (histories[1], histories[0]) = (histories[0], circuit.history(mass, state));
            });
        }
    }

    fn save(&self, run: &Saved) -> Vec<f64> {
        let mut all = vec![0.0; self.components[run.section] * run.xs.len()];
        for (placed, x) in self.of_saved(run) {
            let components = all[x..].iter_mut().step_by(run.xs.len());
            components
                .zip(1..2 + placed.patch.circuit.values())
                .for_each(|(saved, number)| *saved = self.value(placed, number));
        }
        all
    }

    fn restore(&self, run: &Saved, all: &[f64]) {
        for (placed, x) in self.of_saved(run) {
            self.change(placed, &mut [0.0; VALUES], |values| {
                values[1..]
                    .iter_mut()
                    .zip(all[x..].iter().step_by(run.xs.len()))
                    .for_each(|(value, saved)| *value = *saved);
                values[0] = placed.patch.circuit.history(placed.patch.mass, &values[2..]);
            });
        }
    }
}
