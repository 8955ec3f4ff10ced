//! Surveys the shapes of the sources.

use stablb_input::reject;
use stablb_input::support::{peak, support};
use stablb_number::significant;

use super::edges;
use super::findings::{Findings, Sound};
use super::lines::Lines;
use crate::case::definition::Case;
use crate::case::parts::{Distribution, Source, Spread, Stated};
use crate::case::points;
use crate::error::Result;
use crate::stepper::face::Face;

/// A shape counts as zero where it is below this share of its peak.
pub const NEGLIGIBLE: f64 = 1e-14;
/// Above this many cycles a cell, a shape aliases, or excites waves of the scheme that are not sound.
const SHORT: f64 = 0.35;
/// The share of a shape's energy that may lie there. A Gaussian with a half-width of one cell has it.
const SHORT_SHARE: f64 = 0.01;

pub fn survey(case: &Case, findings: &mut Findings) -> Result<()> {
    let grid = &case.grid;
    let share_of_rows = |cells: &dyn Fn(usize) -> f64| {
        (1..grid.dimension)
            .map(|axis| ((cells(axis) + 1.0) / grid.cells[axis] as f64).min(1.0))
            .product::<f64>()
    };
    for source in &case.sources {
        let Spread::Shape(shape) = &source.spread else {
            findings.sources_a_row += share_of_rows(&|_| 2.0 * points::REACH);
            if let Spread::Point(position) = source.spread {
                let centre = std::array::from_fn(|axis| grid.index_at(axis, position[axis]));
                add_sounds(source, centre, [1.0; 3], findings);
            }
            continue;
        };
        let Some(lines) = Lines::of(case, shape, false)? else {
            reject!(
                "{}: the shape is zero in every cell; move the source into the grid, or widen it",
                shape.place
            );
        };
        add_sounds(source, lines.peak.1, lines.variation(), findings);
        let reach = match &shape.value {
            Distribution::Formula(formula) => {
                support(formula, &grid.region(), &peak(formula, &grid.region()), NEGLIGIBLE)
            }
            Distribution::Cells(_) => None,
        };
        findings.sources_a_row += share_of_rows(&|axis| {
            reach
                .as_ref()
                .map_or(lines.support[axis].width(), |own| own[axis].width() / grid.spacing)
        });
        if let Some(warning) =
            misplacement(case, shape, &lines).or_else(|| narrowness(case, &lines))
        {
            findings.warn(&shape.place, warning);
        }
    }
    Ok(())
}

fn add_sounds(source: &Source, centre: [f64; 3], variation: [f64; 3], findings: &mut Findings) {
    findings.sources.push(centre);
    for (signal, _) in source.signals.iter().flatten() {
        let known = findings.signals.iter().find(|(other, _)| other.is_same(&signal.value));
        findings.sounds.extend(known.map(|(_, own)| Sound {
            centre,
            variation,
            wavenumbers: own.clone(),
            is_driven: true,
        }));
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
            case.sides[axis][side].face == Face::Open && cell[axis] as usize == side * (grid.cells[axis] - 1)
        };
        let (axis, side) = (0..grid.dimension).flat_map(|axis| [(axis, 0), (axis, 1)]).find(is_cut)?;
        Some(format!(
            "the shape is cut off at the absorbing face {}, and that edge radiates; let it die away, or enlarge the grid",
            edges::face_name(axis, side)
        ))
    })
}

fn narrowness(case: &Case, lines: &Lines) -> Option<String> {
    let is_narrow = |axis: &usize| {
        let spectrum = &lines.spectra[*axis];
        case.grid.cells[*axis] > 1
            && spectrum.above(SHORT) > SHORT_SHARE * (spectrum.total() + spectrum.constant)
    };
    (0..case.grid.dimension).find(is_narrow)?;
    Some(format!(
        "the shape is narrower or sharper than the grid carries, so its strength will be wrong; for a point give `position` in place of it, \
         or else widen it and its edges to a half-width of at least 2 cells, which is {}",
        significant(2.0 * case.grid.spacing, 3)
    ))
}
