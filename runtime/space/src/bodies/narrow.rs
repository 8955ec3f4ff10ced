//! Warnings for parts and gaps that a smooth wall cannot make.

use stablb_geometry::chords::Chords;
use stablb_number::significant;
use stablb_stepper::face::{Face, Faces};

use super::wall::{NARROWEST, NARROWEST_NECK, THINNEST_SOFT};
use crate::grid::Grid;

/// A width that is meant to be at a limit may come out this much below it.
const ROUNDING: f64 = 0.01;

/// A warning if the union of the soft `bodies` has a part that is too thin.
pub fn thin_soft_part(bodies: &Chords, grid: &Grid, faces: &Faces) -> Option<String> {
    // A soft face behind a part makes it whole. A rigid one shows through.
    let shows_through = |face: Face| matches!(face, Face::Slip | Face::BounceBack);
    let part = bodies
        .narrowest(faces.map(|pair| pair.map(shows_through)))
        .filter(|part| part.width < THINNEST_SOFT - ROUNDING)?;
    Some(format!(
        "a soft part near {} is {} cells thick, and sound will leak through it{}; thicken it to {THINNEST_SOFT} cells, which is {}, or refine the grid",
        grid.name_of(part.place),
        significant(part.width, 2),
        if part.width < 4.0 { " almost as if it were not there" } else { "" },
        significant(THINNEST_SOFT * grid.spacing, 3)
    ))
}

/// A warning if the `fluid` has a gap or a neck that is too narrow.
pub fn narrow_gap(fluid: &Chords, grid: &Grid, faces: &Faces) -> Option<String> {
    let is_wall = faces.map(|pair| pair.map(|face| ![Face::Periodic, Face::Open].contains(&face)));
    if let Some(gap) = fluid.narrowest(is_wall).filter(|gap| gap.width < NARROWEST - ROUNDING) {
        return Some(format!(
            "a gap near {} is too narrow for the grid, which merges its two sides; widen it to {NARROWEST} cells, which is {}, close it, or refine the grid",
            grid.name_of(gap.place),
            significant(NARROWEST * grid.spacing, 3)
        ));
    }
    let neck = fluid.narrowest_neck(is_wall, NARROWEST_NECK - ROUNDING)?;
    Some(format!(
        "a neck near {} is only {} cells wide, and the grid rounds off its edges, so a resonance of it may be over 2% off; refine the grid until it is {NARROWEST_NECK} cells wide",
        grid.name_of(neck.place),
        significant(neck.width, 2),
    ))
}
