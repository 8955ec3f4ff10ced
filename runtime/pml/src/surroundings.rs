//! The bodies and the medium that run through a layer, which it must match too.

use stablb_kernels::Real;
use stablb_physics::table::Table;
use stablb_stepper::memory::Lines;
use stablb_stepper::ring::Ring;

use crate::span::Span;

/// What one cell holds besides the layer, in lattice units.
#[derive(Clone, Copy)]
pub struct Contents {
    pub sound_speed: f64,
    /// The rate of a porous body.
    pub resistance: f64,
    /// `Z`, with the sign of its wall.
    pub wall: [f64; 3],
}

/// What the cells of the whole grid hold.
pub trait Surroundings: Sync {
    /// Whether `row` has no body, and the medium that the layer is matched to.
    fn are_plain(&self, row: [usize; 2]) -> bool;
    fn at(&self, cell: [usize; 3]) -> Contents;
}

/// The same for the cells of one row's span.
pub(crate) struct RowContents<T> {
    /// On the span: the sound speed, by which `ρ0 u′` is larger than its field, and the inverse of that.
    pub speeds: Table<T>,
    /// On the whole row: the resistance and the wall, with the axis of the flow first.
    pub body: Option<Lines<T>>,
}

impl<T: Real> RowContents<T> {
    /// From the contents of each cell of `span`, or of one that stands for all. The row is folded into `ring`.
    pub fn new(cells: &[Contents], span: &Span<T>, ring: Ring, axes: &[usize]) -> Self {
        let speeds: Vec<f64> =
            cells.iter().flat_map(|cell| [cell.sound_speed, cell.sound_speed.recip()]).collect();
        let has_body = cells.iter().any(|cell| cell.wall != [0.0; 3] || cell.resistance > 0.0);
        let body = has_body.then(|| {
            let mut values = Lines::new((1 + axes.len()) * ring.length());
            for (cell, [_, in_row]) in cells.iter().zip(&span.places) {
                let components =
                    [cell.resistance].into_iter().chain(axes.iter().map(|&axis| cell.wall[axis]));
                let slots = values[in_row.index::<T>(1 + axes.len())..].iter_mut().step_by(T::LINE);
                slots.zip(components).for_each(|(slot, value)| *slot = T::from_f64(value));
            }
            values
        });
        Self { speeds: Table::new(&speeds, 2, Ring { lines: span.lines, ..ring }), body }
    }
}
