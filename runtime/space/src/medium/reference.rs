//! The uniform medium that stands for one that varies: it sets the time step and the units of the
//! solver, and matched layers are made for it.

use stablb_base::error::Result;
use stablb_base::team::{Rows, Team};
use stablb_codegen::Background;
use stablb_geometry::chords::across;
use stablb_input::reject;
use stablb_number::significant;
use stablb_stepper::face::{Face, Faces};

use super::ranges::{Ends, Ranges};
use super::varying::Varying;
use crate::bodies::all::Bodies;
use crate::grid::{AXES, Grid};

/// The Mach number that a flow may have through a slip wall, and by which a medium may vary along matched layers.
const TOLERANCE: f64 = 0.02;

/// The cells of fluid in `rows` that touch a face.
fn at_face<'a>(
    grid: &'a Grid,
    rows: &'a Rows,
    bodies: Option<&'a Bodies>,
    axis: usize,
    side: usize,
) -> impl Iterator<Item = [isize; 3]> + Clone + 'a {
    let [a, b] = across(axis);
    let cell = move |number: usize| {
        let mut cell = [(side * (grid.cells[axis] - 1)) as isize; 3];
        (cell[a], cell[b]) = ((number % grid.cells[a]) as isize, (number / grid.cells[a]) as isize);
        cell
    };
    (0..grid.cells[a] * grid.cells[b])
        .map(cell)
        .filter(|[_, y, z]| rows[0].contains(y) && rows[1].contains(z))
        .filter(move |&cell| bodies.is_none_or(|bodies| bodies.distance(cell) > 0.0))
}

/// The reference of `medium`. A flow through a slip wall is refused, and so is a medium that
/// varies along the faces that need it uniform, as matched layers do.
pub fn reference(
    medium: &Varying,
    grid: &Grid,
    faces: &Faces,
    needs_uniform: [[bool; 2]; 3],
    bodies: Option<&Bodies>,
    team: &Team,
) -> Result<Background> {
    let rows = team.rows(grid.cells);
    let sides = (0..2 * grid.dimension).map(|face| (face / 2, face % 2));
    let name = |cell: [isize; 3]| grid.name_of(cell.map(|index| index as f64));
    let mut is_walled = [false; 3];
    for (axis, side) in sides.clone().filter(|&(axis, side)| faces[axis][side] == Face::Slip) {
        is_walled[axis] = true;
        for cell in at_face(grid, &rows, bodies, axis, side) {
            let inner = std::array::from_fn(|along| {
                cell[along] + if along == axis { [1, -1][side] } else { 0 }
            });
            let mach = (1.5 * medium.single(cell).flow[axis]
                - 0.5 * medium.single(inner).flow[axis])
                / medium.single(cell).sound_speed;
            if mach.abs() > TOLERANCE {
                reject!(
                    "{}: the flow goes through the slip wall {}_{} at Mach {} near {}; make it run along the wall, or make that face open",
                    medium.place,
                    AXES[axis],
                    ["min", "max"][side],
                    significant(mach.abs(), 2),
                    name(cell)
                );
            }
        }
    }
    let matched = sides
        .filter(|&(axis, side)| needs_uniform[axis][side])
        .flat_map(|(axis, side)| at_face(grid, &rows, bodies, axis, side));
    let at_faces =
        matched.clone().map(|cell| Ranges::of(&medium.single(cell))).reduce(Ranges::with);
    let at_faces = team.share(at_faces)?.into_iter().flatten().reduce(Ranges::with);
    let (ranges, middle) =
        (at_faces.unwrap_or(medium.ranges), |[low, high]: Ends| 0.5 * (low + high));
    let sound_speed = middle(ranges.sound_speed);
    let flow = [0, 1, 2].map(|axis| {
        Some(middle(ranges.flow[axis]))
            .filter(|speed| !is_walled[axis] && speed.abs() > 0.5 * TOLERANCE * sound_speed)
            .unwrap_or(0.0)
    });
    let reference = Background { flow, sound_speed, density: middle(ranges.density) };
    for cell in matched {
        let here = medium.single(cell);
        let differences = (0..3)
            .map(|axis| (here.flow[axis] - flow[axis]) / sound_speed)
            .chain([here.sound_speed / sound_speed - 1.0, here.density / reference.density - 1.0]);
        if differences.map(f64::abs).any(|difference| difference > TOLERANCE) {
            reject!(
                "{}: a pml is matched to one uniform medium, and can blow up across a shear, but near {} the medium differs from the rest of the open faces by more than {}%; use \"open\" faces",
                medium.place,
                name(cell),
                100.0 * TOLERANCE
            );
        }
    }
    Ok(reference)
}
