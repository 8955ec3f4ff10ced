//! Places the box. Its cells are counted from the start of the stated grid.

use std::ops::Range;

use stablb_base::error::Result;
use stablb_case::definition::Case;
use stablb_case::parts::{Initial, Spread};
use stablb_case::points::REACH;
use stablb_case::survey::findings::Findings;
use stablb_codegen::Background;
use stablb_input::reject;
use stablb_input::support::{peak, support};
use stablb_number::significant;
use stablb_space::grid::face_name;
use stablb_space::medium::samples::{mean, on_sides};
use stablb_space::stated::{Distribution, Stated};
use stablb_stepper::face::Face;

/// Each side of the box is a smooth step, which reaches so many cells each way.
pub const HALF_WIDTH: usize = 2;
/// A shape ends where it falls below the first share of its peak. Below the second, it may reach the box.
const FAINT: [f64; 2] = [1e-6, 1e-3];
/// A wall's own cells, and those of them that matter.
const WALL: [f64; 2] = [4.5, 2.0];
/// The medium on the box may vary by this share.
const UNIFORM: f64 = 0.005;

/// The least and the greatest place along each axis.
type Bounds = [[f64; 2]; 3];

pub struct Surface {
    /// The middle cell of each side. There is none where the box stands on a rigid face, or along an unused axis.
    pub sides: [[Option<usize>; 2]; 3],
    /// Its cells, with those of the steps.
    pub cells: [Range<usize>; 3],
    /// Each rigid face, with its axis.
    pub floors: Vec<(usize, usize)>,
    /// That outside it.
    pub medium: Background,
}

fn hull(a: Bounds, b: Bounds) -> Bounds {
    [0, 1, 2].map(|axis| [a[axis][0].min(b[axis][0]), a[axis][1].max(b[axis][1])])
}

fn widened(bounds: Bounds, by: f64) -> Bounds {
    bounds.map(|[low, high]| [low - by, high + by])
}

/// Where `shape` is above a `share` of its peak.
fn extent(case: &Case, shape: &Stated<Distribution>, share: f64) -> Option<Bounds> {
    let grid = &case.grid;
    match &shape.value {
        Distribution::Formula(formula) => {
            let top = Some(peak(formula, &grid.region())).filter(|top| top.size > 0.0)?;
            let region = support(formula, &grid.region(), &top, share)?;
            Some([0, 1, 2].map(|axis| {
                region.get(axis).map_or([0.0; 2], |span| {
                    [span.low, span.high].map(|end| grid.index_at(axis, end))
                })
            }))
        }
        Distribution::Cells(values) => {
            let least = share * stablb_number::largest(values.iter());
            let large = values.iter().enumerate().filter(|(_, value)| value.abs() > least);
            large.map(|(index, _)| grid.cell(index).map(|index| [index as f64; 2])).reduce(hull)
        }
    }
}

/// What the box should hold or, if it `is_needed`, what it must.
fn contents(case: &Case, is_needed: bool) -> Result<Vec<(&'static str, Bounds)>> {
    let (share, mut all) = (FAINT[usize::from(is_needed)], Vec::new());
    let of_bodies = case.bodies.as_ref().and_then(|bodies| bodies.bounds());
    all.extend(of_bodies.map(|bounds| ("a body", widened(bounds, WALL[usize::from(is_needed)]))));
    for source in &case.sources {
        all.extend(
            match &source.spread {
                Spread::Shape(shape) => extent(case, shape, share),
                Spread::Point(position) => Some(widened(
                    case.grid.place(*position).map(|at| [at; 2]),
                    REACH - 2.0 * f64::from(is_needed),
                )),
                Spread::PlaneWave(_) => None,
            }
            .map(|bounds| ("a source", bounds)),
        );
    }
    let mut initial = Vec::new();
    match &case.initial {
        Initial::Fields(fields) => initial.extend(fields.iter().map(|(_, shape)| shape.clone())),
        Initial::File(archive) => {
            for field in case.fields.iter().filter(|field| archive.has(field.name())) {
                initial.push(Stated {
                    value: Distribution::Cells(archive.whole(field.name())?.into()),
                    place: String::new(),
                });
            }
        }
    }
    all.extend(
        initial.iter().filter_map(|shape| Some(("an initial field", extent(case, shape, share)?))),
    );
    Ok(all)
}

impl Surface {
    /// The smallest that holds all of `case`, which asks for it at this `place`. The less way the sound has to it, the less its phase error.
    pub fn new(case: &Case, place: &str, findings: &mut Findings) -> Result<Self> {
        let (grid, needed) = (&case.grid, contents(case, true)?);
        let whole = grid.cells.map(|cells| [0.0, cells as f64]);
        let wanted = contents(case, false)?.into_iter().map(|(_, bounds)| bounds).reduce(hull);
        let wanted = wanted.filter(|_| case.medium.is_none()).unwrap_or(whole);
        let (mut sides, mut floors) = ([[None; 2]; 3], Vec::new());
        for (axis, side) in (0..2 * grid.dimension).map(|face| (face / 2, face % 2)) {
            let (name, kind, last) =
                (face_name(axis, side), case.sides[axis][side].kind, grid.cells[axis] - 1);
            if kind == "slip" && case.faces[axis][1 - side] == Face::Open {
                floors.push((axis, side));
                continue;
            }
            if case.faces[axis][side] != Face::Open {
                reject!(
                    "{place}: a far field needs open space, or that over a rigid floor, but {name} is \"{kind}\"; make it \"open\", or \"slip\" with the face opposite open"
                );
            }
            // The cells between the face and some bounds, less those that the step takes.
            let spare = |bounds: &Bounds| {
                [bounds[axis][0], last as f64 - bounds[axis][1]][side].floor()
                    - (2 * HALF_WIDTH) as f64
            };
            let nearest = needed
                .iter()
                .map(|(what, bounds)| (*what, spare(bounds)))
                .min_by(|a, b| a.1.total_cmp(&b.1));
            let nearest =
                if case.is_exit(axis, side) { nearest } else { Some(("a body", -(last as f64))) };
            if let Some((what, spare)) = nearest.filter(|(_, spare)| *spare < 0.0) {
                reject!(
                    "{place}: the far field is taken from a box round all sources and bodies, but {what} leaves no room for that at the face {name}; move that face out by {} or more, and make a floor a \"slip\" face",
                    significant((1.0 - spare) * grid.spacing, 2)
                );
            }
            if last < 4 * HALF_WIDTH + 1 {
                reject!(
                    "{place}: the grid is too small for the box that the far field is taken from; give it 10 cells or more along each axis"
                );
            }
            let inwards = HALF_WIDTH + spare(&wanted).max(0.0) as usize;
            sides[axis][side] = Some([inwards, last - inwards][side]);
        }
        let cells = [0, 1, 2].map(|axis| {
            sides[axis][0].map_or(0, |middle| middle - HALF_WIDTH)
                ..sides[axis][1].map_or(grid.cells[axis], |middle| middle + HALF_WIDTH + 1)
        });
        let (mut medium, share) =
            mean(&case.look_up(&on_sides(&cells, |axis, side| sides[axis][side].is_some()))?);
        floors.iter().for_each(|&(axis, _)| medium.flow[axis] = 0.0);
        if medium.mach() >= 1.0 {
            reject!(
                "{place}: in a supersonic flow, sound keeps within a cone and has no such far field; use probes with `spectra`"
            );
        }
        if share > UNIFORM {
            findings.warn(place, format!(
                "the far field is that of a uniform medium beyond the grid, but at its faces the medium varies by {}%; enlarge the grid",
                significant(100.0 * share, 2)
            ));
        }
        let [low, high] = [0, 1].map(|end| {
            grid.name_of(cells.each_ref().map(|cells| [cells.start, cells.end - 1][end] as f64))
        });
        findings.notes.push(("far field", format!("from the box between {low} and {high}")));
        Ok(Self { sides, cells, floors, medium })
    }
}
