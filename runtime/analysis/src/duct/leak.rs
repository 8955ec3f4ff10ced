//! The lowest frequency at which the smooth walls of a duct hold.
//!
//! A pressure that is the same everywhere is not quite at rest in the scheme: where the distance from a wall has a kink, it drives a small
//! vortex. That acts like a hole, with which the volume `V` between the sections resonates at the wavenumber `√(H/V)`, in cells.

use std::f64::consts::TAU;

use stablb_case::definition::Case;

use super::section::Section;

/// What a cell of a wall adds to `H`: at an edge, and where it lies at a slant. They are fitted to expansion chambers.
const OF_AN_EDGE: f64 = 2e-3;
const OF_A_SLANT: f64 = 1e-5;
/// At so many times that resonance, the stiffness of the volume is a tenth wrong.
const MARGIN: f64 = 3.2;

pub fn frequency(case: &Case, [inlet, outlet]: &[Section; 2]) -> f64 {
    let Some((bodies, rigid)) =
        case.bodies.as_ref().and_then(|bodies| Some((bodies, bodies.rigid()?)))
    else {
        return 0.0;
    };
    let mut cells = case.grid.cells.map(|count| 0..count as isize);
    if (inlet.axis, inlet.sign) == (outlet.axis, outlet.sign) {
        cells[inlet.axis] = inlet.index.min(outlet.index)..inlet.index.max(outlet.index);
    }
    let (mut hole, mut volume, [xs, ys, zs]) = (0.0, 0.0, &cells);
    for cell in
        zs.clone().flat_map(|z| ys.clone().flat_map(move |y| xs.clone().map(move |x| [x, y, z])))
    {
        let wall = rigid.at(cell);
        volume += f64::from(bodies.is_fluid(cell));
        if wall.distance.abs() < 1.0 && !wall.is_sharp() {
            let is_slanted =
                rigid.distance.gradient(cell).iter().filter(|part| part.abs() > 0.05).count() > 1;
            hole += if rigid.distance.is_near_a_kink(cell) {
                OF_AN_EDGE
            } else {
                OF_A_SLANT * f64::from(is_slanted)
            };
        }
    }
    MARGIN * (hole / f64::max(volume, 1.0)).sqrt() * inlet.medium.sound_speed
        / (TAU * case.grid.spacing)
}
