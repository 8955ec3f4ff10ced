//! Surveys the shapes of the sources.

use std::f64::consts::TAU;

use stablb_base::error::Result;
use stablb_input::reject;
use stablb_input::support::{peak, support};
use stablb_number::significant;
use stablb_space::grid::face_name;
use stablb_space::stated::{Distribution, Stated};
use stablb_stepper::face::Face;

use super::edges;
use super::findings::{Findings, Sound};
use super::lines::{Lines, Outside};
use crate::definition::Case;
use crate::parts::{Source, Spread};
use crate::points;

/// A shape counts as zero where it is below this share of its peak.
pub const NEGLIGIBLE: f64 = 1e-14;
/// Above this many cycles a cell, a shape aliases, or excites waves of the scheme that are not sound.
const SHORT: f64 = 0.35;
/// The share of a shape's energy that may lie there. A Gaussian with a half-width of one cell has it.
const SHORT_SHARE: f64 = 0.01;
/// Vortices above this many cycles a cell leak pressure on lattices with long links. A Gaussian with a
/// half-width of three cells has less than `SHORT_SHARE` there.
const SHORT_VORTEX: f64 = 0.125;
/// Any force excites them. A mass spoils its sound by more than 3% where the square of the lattice sound
/// speed is below the first of these, or the Mach number above the second.
const LOW_CS2: f64 = 0.3;
const SLOW_MACH: f64 = 0.06;

pub fn survey(case: &Case, findings: &mut Findings) -> Result<()> {
    let grid = &case.grid;
    let share_of_rows = |cells: &dyn Fn(usize) -> f64| {
        (1..grid.dimension)
            .map(|axis| ((cells(axis) + 1.0) / grid.cells[axis] as f64).min(1.0))
            .product::<f64>()
    };
    let stride = if case.has_many_sources() { case.sources.len() / 16 } else { 1 };
    for (number, source) in case.sources.iter().enumerate() {
        let shape = match &source.spread {
            Spread::Shape(shape) => shape,
            Spread::Point(position) => {
                let is_alone = points::in_a_cloud(case, source).is_none();
                findings.sources_a_row +=
                    f64::from(is_alone) * share_of_rows(&|_| 2.0 * points::REACH);
                let centre = std::array::from_fn(|axis| grid.index_at(axis, position[axis]));
                findings.sources.push(centre);
                add_sounds(source, centre, [1.0; 3], f64::INFINITY, findings);
                if number % stride == 0 {
                    warn_of_vortices(case, source, centre, findings)?;
                }
                continue;
            }
            Spread::PlaneWave(_) => {
                // What leaves the grid is what is scattered.
                let bounds = case.bodies.as_ref().and_then(|bodies| bodies.bounds());
                let bounds = bounds.unwrap_or(grid.cells.map(|cells| [0.0, cells as f64 - 1.0]));
                add_sounds(
                    source,
                    bounds.map(|[low, high]| 0.5 * (low + high)),
                    [1.0; 3],
                    f64::INFINITY,
                    findings,
                );
                continue;
            }
        };
        let Some(lines) = Lines::of(case, shape, Outside::default())? else {
            reject!(
                "{}: the shape is zero in every cell; move the source into the grid, or widen it",
                shape.place
            );
        };
        let highest = lines
            .spectra
            .iter()
            .filter_map(|spectrum| spectrum.quantile(1.0 - SHORT_SHARE))
            .fold(0.0, f64::max);
        let centre = centre_in_fluid(case, shape, &lines)?;
        findings.sources.push(centre);
        add_sounds(source, centre, lines.variation(), TAU * highest, findings);
        let reach = match &shape.value {
            Distribution::Formula(formula) => {
                support(formula, &grid.region(), &peak(formula, &grid.region()), NEGLIGIBLE)
            }
            Distribution::Cells(_) => None,
        };
        findings.sources_a_row += share_of_rows(&|axis| {
            reach
                .as_ref()
                .map_or(lines.support[axis].width(), |region| region[axis].width() / grid.spacing)
        });
        if let Some(warning) =
            misplacement(case, shape, &lines).or_else(|| narrowness(case, &lines))
        {
            findings.warn(&shape.place, warning);
        } else if is_shorter(case, &lines, SHORT_VORTEX)
            && lines.variation().iter().filter(|share| **share > SHORT_SHARE).count() > 1
        {
            warn_of_vortices(case, source, lines.peak.1, findings)?;
        }
    }
    Ok(())
}

/// Where `shape` is largest. If that is in a body, it is any cell of the fluid where the shape is nearly as large, as for a plane across a duct.
fn centre_in_fluid(case: &Case, shape: &Stated<Distribution>, lines: &Lines) -> Result<[f64; 3]> {
    let (size, place) = lines.peak;
    if !case.bodies.as_ref().is_some_and(|bodies| bodies.contain(place)) {
        return Ok(place);
    }
    let [xs, ys, zs] = [0, 1, 2].map(|axis| {
        let span = lines.support[axis];
        span.low.ceil().max(0.0) as isize
            ..=(span.high as isize).min(case.grid.cells[axis] as isize - 1)
    });
    for (z, y) in zs.flat_map(|z| ys.clone().map(move |y| (z, y))) {
        for cell in xs.clone().map(|x| [x, y, z]) {
            if shape.finite_at(&case.grid, cell)?.abs() >= 0.5 * size && case.is_fluid(cell) {
                return Ok(cell.map(|index| index as f64));
            }
        }
    }
    Ok(place)
}

/// Notes the sounds of `source`, whose shape has wavenumbers up to the `highest`.
fn add_sounds(
    source: &Source,
    centre: [f64; 3],
    variation: [f64; 3],
    highest: f64,
    findings: &mut Findings,
) {
    for (field, (signal, _)) in source
        .signals
        .iter()
        .enumerate()
        .filter_map(|(field, signal)| Some((field, signal.as_ref()?)))
    {
        let Some(sound) = findings.sound_of(&signal.value).cloned() else { continue };
        let sound = Sound { centre, variation, ..sound };
        // A force that varies only along itself has no curl.
        let has_curl =
            field > 0 && (0..3).any(|axis| axis + 1 != field && variation[axis] > SHORT_SHARE);
        findings.forces.extend(has_curl.then(|| (sound.clone(), highest)));
        findings.sounds.push(sound);
    }
}

fn misplacement(case: &Case, shape: &Stated<Distribution>, lines: &Lines) -> Option<String> {
    let values = match &shape.value {
        Distribution::Formula(formula) => {
            return edges::outside(case, formula, lines.peak.0)
                .or_else(|| edges::cut(case, formula));
        }
        Distribution::Cells(values) => values,
    };
    let grid = &case.grid;
    let large = values.iter().enumerate().filter(|(_, value)| value.abs() > 0.05 * lines.peak.0);
    large.map(|(index, _)| grid.cell(index)).find_map(|cell| {
        let is_cut = |&(axis, side): &(usize, usize)| {
            case.faces[axis][side] == Face::Open && cell[axis] as usize == side * (grid.cells[axis] - 1)
        };
        let (axis, side) = (0..grid.dimension).flat_map(|axis| [(axis, 0), (axis, 1)]).find(is_cut)?;
        Some(format!(
            "the shape is cut off at the open face {}, and that edge radiates; let it die away, or enlarge the grid",
            face_name(axis, side)
        ))
    })
}

/// Warns if a narrow `source` in a flow excites short vortices, which lattices with long links carry badly.
fn warn_of_vortices(
    case: &Case,
    source: &Source,
    centre: [f64; 3],
    findings: &mut Findings,
) -> Result<()> {
    let has_long_links = case.scheme.lattice().reaches().iter().any(|&reach| reach > 1);
    if !has_long_links || case.grid.dimension == 1 {
        return Ok(());
    }
    let medium = case.background_near(centre)?;
    if medium.flow == [0.0; 3] {
        return Ok(());
    }
    let sound_speed = medium.sound_speed / case.sound_speed;
    let mach =
        medium.flow.iter().map(|speed| speed * speed).sum::<f64>().sqrt() / medium.sound_speed;
    let is_mass_safe =
        case.scheme.cs2() * sound_speed * sound_speed >= LOW_CS2 && mach <= SLOW_MACH;
    let mut signals = source.signals[usize::from(is_mass_safe)..].iter().flatten();
    if let Some((signal, _)) =
        signals.find(|(signal, _)| findings.sound_of(&signal.value).is_some())
    {
        findings.warn(&signal.place, format!(
            "a source this narrow excites short vortices in the flow, and on this lattice they leak into the sound; \
             give it a `shape` with a half-width of at least 3 cells, which is {}",
            significant(3.0 * case.grid.spacing, 3)
        ));
    }
    Ok(())
}

/// Whether more than `SHORT_SHARE` of a shape's energy is above so many `cycles` a cell, along some axis.
fn is_shorter(case: &Case, lines: &Lines, cycles: f64) -> bool {
    lines.spectra.iter().zip(case.grid.cells).any(|(spectrum, cells)| {
        cells > 1 && spectrum.above(cycles) > SHORT_SHARE * (spectrum.total() + spectrum.constant)
    })
}

fn narrowness(case: &Case, lines: &Lines) -> Option<String> {
    is_shorter(case, lines, SHORT).then(|| format!(
        "the shape is narrower or sharper than the grid carries, so its strength will be wrong; for a point give `position` in place of it, \
         or else widen it and its edges to a half-width of at least 2 cells, which is {}",
        significant(2.0 * case.grid.spacing, 3)
    ))
}
