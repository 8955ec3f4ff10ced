//! Warnings for parts and gaps that a smooth wall cannot make.

use stablb_geometry::chords::Chords;
use stablb_number::significant;
use stablb_stepper::face::{Face, Faces};

use super::wall::{NARROWEST, NARROWEST_NECK, THINNEST};
use crate::grid::Grid;

/// A width that is meant to be at a limit may come out this much below it.
const ROUNDING: f64 = 0.01;

/// A warning if the union of the rigid or the soft `bodies` has a part that is too thin.
pub fn thin_part(bodies: &Chords, is_soft: bool, grid: &Grid, faces: &Faces) -> Option<String> {
    // A wall of the same kind behind a part makes it whole. One of the other kind shows through.
    let shows_through = |face: Face| match face {
        Face::Slip | Face::BounceBack => is_soft,
        Face::AntiBounceBack => !is_soft,
        Face::Periodic | Face::Open => false,
    };
    let part = bodies
        .narrowest(faces.map(|pair| pair.map(shows_through)))
        .filter(|part| part.width < THINNEST - ROUNDING)?;
    Some(format!(
        "a part near {} is {} cells thick, and sound will leak through it{}; thicken it to {THINNEST} cells, which is {}, or refine the grid",
        grid.name_of(part.place),
        significant(part.width, 2),
        if part.width < 4.0 { " almost as if it were not there" } else { "" },
        significant(THINNEST * grid.spacing, 3)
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
        "a neck near {} is only {} cells wide, and the grid rounds off its edges, so a resonance of it will be roughly {:.0}% sharp; refine the grid until it is {NARROWEST_NECK} cells wide, which leaves 2%",
        grid.name_of(neck.place),
        significant(neck.width, 2),
        20.0 / neck.width
    ))
}
