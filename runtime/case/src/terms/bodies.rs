//! Bodies as a term: a wall couples the density to the velocity across it, and blocks the sides at its core. A porous body is a drag.

use stablb_physics::term::{Blocked, Local, Part, Start, Term};
use stablb_space::bodies::all::Effect;

use crate::layout::Layout;

/// In a flow, a curved wall sheds short waves inwards. This removes them before its core can send them back out.
const DEEP_RELAXATION: f64 = 0.8;

pub struct Bodies<'a>(pub &'a Layout);

/// Whether any body has an effect in `row`.
pub fn reach(layout: &Layout, [y, z]: [usize; 2]) -> bool {
    layout.case.bodies.as_ref().is_some_and(|bodies| bodies.reach_row(layout.in_grid([0, y, z])))
}

/// What the bodies do to `cell`, the sound speed there, and the rate of the drag.
pub fn in_cell(layout: &Layout, cell: [usize; 3]) -> (Effect, f64, f64) {
    let (case, cell) = (&layout.case, layout.in_grid(cell));
    let effect = case.bodies.as_ref().map(|bodies| bodies.effect(cell)).unwrap_or_default();
    let medium = case.medium.as_ref().map(|medium| medium.at(cell));
    let sound_speed = medium.map_or(1.0, |medium| medium.sound_speed) * case.scheme.cs2().sqrt();
    let density = medium.map_or(1.0, |medium| medium.density) * case.density;
    let mut resistance = effect.resistivity * layout.dt / density;
    while is_nearly_singular(resistance, &effect, sound_speed) {
        resistance *= 1.002;
    }
    (effect, sound_speed, resistance)
}

/// Between steps, the fields are found by solving with `I − D/2`. This tells whether a `rate` on its diagonal would
/// make that singular in a cell with this `effect`. Such a rate is then raised by a percent or so.
pub fn is_nearly_singular(rate: f64, effect: &Effect, sound_speed: f64) -> bool {
    let coupling: f64 = effect.wall.iter().map(|part| (part * sound_speed).powi(2)).sum();
    [0.0, 0.25 * coupling].iter().any(|shift| (1.0 - 0.5 * rate + shift).abs() < 0.004)
}

impl<T> Start<T> for Bodies<'_> {}

impl Term for Bodies<'_> {
    fn part_in(&self, row: [usize; 2]) -> Option<Part> {
        reach(self.0, row).then_some(Part { varies: true, key: None, is_reported: true })
    }

    fn add_to(&self, cell: [usize; 3], local: &mut Local) {
        let (effect, sound_speed, resistance) = in_cell(self.0, cell);
        for (field, wall) in (1..local.d.nrows()).zip(effect.wall) {
            local.d[(field, field)] += resistance;
            local.d[(0, field)] += wall * sound_speed;
            local.d[(field, 0)] -= wall * sound_speed;
        }
        local.slope = effect.slope;
        if effect.is_deep && self.0.case.has_flow() {
            local.relaxation = DEEP_RELAXATION;
        }
    }

    fn blocked(&self) -> Option<&dyn Blocked> {
        self.0.case.bodies.as_ref()?.rigid().map(|_| self as _)
    }
}

impl Blocked for Bodies<'_> {
    fn in_row(&self, [y, z]: [usize; 2]) -> Vec<u8> {
        let (layout, rigid) =
            (self.0, self.0.case.bodies.as_ref().and_then(|bodies| bodies.rigid()));
        let Some(rigid) = rigid.filter(|rigid| rigid.may_block(layout.in_grid([0, y, z]))) else {
            return Vec::new();
        };
        let bits = |x: usize| {
            let axes = (0..layout.case.grid.dimension)
                .filter(|&axis| rigid.is_blocked(layout.in_grid([x, y, z]), axis));
            axes.map(|axis| 1 << axis).sum()
        };
        (0..layout.cells[0]).map(bits).collect()
    }
}
