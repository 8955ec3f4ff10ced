//! Bodies as a term: a wall couples the density to the velocity across it, and a porous body is a drag.

use stablb_physics::term::{Local, Part, Start, Term};
use stablb_space::bodies::all::Effect;

use crate::layout::Layout;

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
    let coupling = effect.wall.iter().map(|part| (part * sound_speed).powi(2)).sum();
    let resistance = solvable(effect.resistivity * layout.dt / density, coupling);
    (effect, sound_speed, resistance)
}

/// Between steps, the fields are found by solving with `I − D/2`. So a `rate` of resistance that would
/// make that singular, beside a wall with this squared `coupling`, is raised by a percent or so.
fn solvable(mut rate: f64, coupling: f64) -> f64 {
    while [0.0, 0.25 * coupling].iter().any(|shift| (1.0 - 0.5 * rate + shift).abs() < 0.004) {
        rate *= 1.002;
    }
    rate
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
    }
}
