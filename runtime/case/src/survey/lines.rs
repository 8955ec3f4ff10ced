//! The spectrum and the roughness of a function of space, along lines through where it is not
//! negligible. Places are in cells, with the centre of the first at zero.

use std::collections::HashMap;

use stablb_base::error::Result;
use stablb_input::formula::Formula;
use stablb_input::interval::Interval;
use stablb_input::support::{peak, support};
use stablb_signal::spectrum::{Ends, Spectrum};
use stablb_space::stated::{Distribution, Stated};
use stablb_stepper::face::Face;

use crate::definition::Case;

/// A function is negligible below this share of its peak.
const FAINT: f64 = 1e-4;
/// The cells of an expression's line that are searched for jumps.
const LONGEST: f64 = 16_384.0;

/// Calls its argument with each cell of an array and the value there.
pub type Walk<'a> = &'a dyn Fn(&mut dyn FnMut([usize; 3], f64)) -> Result<()>;

/// What the lines through a function show.
pub struct Lines {
    /// The largest size of a value, and its place.
    pub peak: (f64, [f64; 3]),
    /// Where it is not negligible.
    pub support: [Interval; 3],
    /// The spectrum along each axis, of the function over its peak.
    pub spectra: Vec<Spectrum>,
    /// The least and the greatest value.
    pub range: Interval,
    /// The largest wiggle from cell to cell.
    pub roughest: Wiggle,
}

/// A sixth difference, scaled so that values of alternating sign give their own size.
#[derive(Clone, Copy, Default)]
pub struct Wiggle {
    pub size: f64,
    pub place: [f64; 3],
    pub axis: usize,
}

/// The wiggle of `function` at a place, between values that are `spacing` apart.
pub fn wiggle(function: &dyn Fn(f64) -> f64, at: f64, spacing: f64) -> f64 {
    let weights = [1.0, -6.0, 15.0, -20.0, 15.0, -6.0, 1.0];
    (-3..)
        .zip(weights)
        .map(|(offset, weight)| weight * function(at + f64::from(offset) * spacing))
        .sum::<f64>()
        .abs()
        / 64.0
}

/// What a line meets at a face.
#[derive(Clone, Copy, PartialEq)]
enum Beyond {
    Itself,
    ItsMirrorImage,
    Zero,
}

/// What a function does past the faces of the grid.
#[derive(Clone, Copy, Default)]
pub struct Outside {
    /// An array is zero in the layers.
    pub ends_at_layers: bool,
    /// It changes its sign in the walls of these axes.
    pub is_odd: [bool; 3],
}

/// An axis of the grid, continued past its faces.
#[derive(Clone, Copy)]
pub struct Continued {
    cells: f64,
    beyond: [Beyond; 2],
    signs: [f64; 2],
}

impl Continued {
    pub fn new(case: &Case, axis: usize, Outside { ends_at_layers, is_odd }: Outside) -> Self {
        let signs = case.faces[axis]
            .map(|face| if is_odd[axis] && face == Face::Slip { -1.0 } else { 1.0 });
        let beyond = case.faces[axis].map(|face| match face {
            Face::Periodic => Beyond::Itself,
            Face::Open if ends_at_layers => Beyond::Zero,
            _ => Beyond::ItsMirrorImage,
        });
        Self { cells: case.grid.cells[axis] as f64, beyond, signs }
    }

    /// The place in the grid that has the value of `place`, and the sign of that, unless it is zero.
    pub fn fold(self, mut place: f64) -> Option<(f64, f64)> {
        let (low, high, mut sign) = (-0.5, self.cells - 0.5, 1.0);
        while !(low..=high).contains(&place) {
            sign *= self.signs[usize::from(place > 0.0)];
            place = match self.beyond[usize::from(place > 0.0)] {
                Beyond::Zero => return None,
                Beyond::Itself => (place - low).rem_euclid(self.cells) + low,
                Beyond::ItsMirrorImage => 2.0 * place.clamp(low, high) - place,
            };
        }
        Some((place, sign))
    }

    /// What to transform of a function that is negligible outside `support`.
    fn span(self, support: Interval) -> (Interval, Ends) {
        let (low, high) = (-0.5, self.cells - 0.5);
        let touches = [support.low <= 0.0, support.high >= self.cells - 1.0];
        let meets = |side: usize, what| touches[side] && self.beyond[side] == what;
        let (span, is_periodic) = match [0, 1].map(|side| meets(side, Beyond::ItsMirrorImage)) {
            _ if meets(0, Beyond::Itself) && touches[1] => ([low, high], true),
            [true, true] => ([low, high + self.cells], true),
            [true, false] => ([2.0 * low - support.high, support.high], false),
            [false, true] => ([support.low, 2.0 * high - support.low], false),
            [false, false] => ([support.low, support.high], false),
        };
        (
            Interval::around(span),
            if is_periodic { Ends::Periodic } else { Ends::Continue([false; 2]) },
        )
    }
}

impl Lines {
    /// The share of the energy that varies along each axis.
    pub fn variation(&self) -> [f64; 3] {
        let share = |spectrum: &Spectrum| {
            spectrum.total() / (spectrum.total() + spectrum.constant).max(f64::MIN_POSITIVE)
        };
        std::array::from_fn(|axis| self.spectra.get(axis).map_or(0.0, share))
    }

    /// The lines through `distribution`, unless it is zero everywhere. It must be finite at their cells.
    pub fn of(
        case: &Case,
        distribution: &Stated<Distribution>,
        outside: Outside,
    ) -> Result<Option<Self>> {
        let grid = &case.grid;
        let formula = match &distribution.value {
            Distribution::Formula(formula) => formula,
            Distribution::Cells(values) => {
                let walk = |take: &mut dyn FnMut([usize; 3], f64)| {
                    values.iter().enumerate().for_each(|(index, &value)| {
                        take(grid.cell(index).map(|along| along as usize), value)
                    });
                    Ok(())
                };
                return Self::of_array(case, &walk, outside);
            }
        };
        distribution.finite_at(grid, [0; 3])?;
        let top = peak(formula, &grid.region());
        let Some(found) = support(formula, &grid.region(), &top, FAINT) else { return Ok(None) };
        let in_cells = |axis: usize, coordinate: Option<f64>| {
            coordinate.map_or(0.0, |at| grid.index_at(axis, at))
        };
        let place = std::array::from_fn(|axis| in_cells(axis, top.place.get(axis).copied()));
        let support = std::array::from_fn(|axis| {
            let span = found.get(axis);
            Interval::around(
                [span.map(|span| span.low), span.map(|span| span.high)]
                    .map(|end| in_cells(axis, end)),
            )
        });
        let mut lines = Self::new(case, (top.size.max(f64::MIN_POSITIVE), place), support);
        for axis in 0..grid.dimension {
            let continued =
                Continued::new(case, axis, Outside { ends_at_layers: false, ..outside });
            for through in lines.chosen(axis, 36) {
                let function = |at: f64| along(formula, case, through, axis, continued.fold(at));
                let (span, ends) = continued.span(support[axis]);
                lines.spectra[axis].add_function(
                    &|at| function(at) / lines.peak.0,
                    span,
                    place[axis],
                    ends,
                );
                let near = [
                    support[axis].low.max(place[axis] - LONGEST),
                    support[axis].high.min(place[axis] + LONGEST),
                ];
                let [first, last] =
                    near.map(|end| end.round().clamp(0.0, continued.cells - 1.0) as isize);
                let mut cell = through.map(|at| at.round().max(0.0) as isize);
                cell = std::array::from_fn(|along| cell[along].min(grid.cells[along] as isize - 1));
                let values = (first - 3..=last + 3).map(|at| {
                    let (folded, sign) = continued.fold(at as f64).unwrap_or((0.0, 1.0));
                    cell[axis] = folded as isize;
                    distribution.finite_at(grid, cell).map(|value| sign * value)
                });
                lines.search(
                    case,
                    &values.collect::<Result<Vec<_>>>()?,
                    first as f64 - 3.0,
                    through,
                    axis,
                );
            }
        }
        Ok(Some(lines))
    }

    /// The same for the array that `walk` goes through. It does so twice.
    pub fn of_array(case: &Case, walk: Walk, outside: Outside) -> Result<Option<Self>> {
        let grid = &case.grid;
        let mut peak = (0.0, [0.0; 3]);
        let mut largest = grid.cells.map(|cells| vec![0.0; cells]);
        walk(&mut |cell, value| {
            if value.abs() > peak.0 {
                peak = (value.abs(), cell.map(|index| index as f64));
            }
            largest
                .iter_mut()
                .zip(cell)
                .for_each(|(peaks, at)| peaks[at] = value.abs().max(peaks[at]));
        })?;
        if peak.0 == 0.0 {
            return Ok(None);
        }
        let support = largest.map(|sizes| {
            let matters = |size: &f64| *size >= FAINT * peak.0;
            let [first, last] = [sizes.iter().position(matters), sizes.iter().rposition(matters)]
                .map(|end| end.unwrap_or(0) as f64);
            Interval::around([first - 0.5, last + 0.5])
        });
        let mut lines = Self::new(case, peak, support);
        let key = |mut cell: [usize; 3], axis: usize| {
            cell[axis] = usize::MAX;
            cell
        };
        let chosen: Vec<_> = (0..grid.dimension)
            .flat_map(|axis| {
                lines.chosen(axis, 576).into_iter().map(move |through| (axis, through))
            })
            .collect();
        let mut kept: HashMap<_, _> = chosen
            .iter()
            .map(|&(axis, through)| {
                (key(through.map(|index| index as usize), axis), vec![0.0; grid.cells[axis]])
            })
            .collect();
        // Most cells are on no line, which this tells faster than the map.
        let mut is_used = grid.cells.map(|cells| vec![false; cells]);
        for (axis, through) in &chosen {
            (0..3)
                .filter(|other| other != axis)
                .for_each(|other| is_used[other][through[other] as usize] = true);
        }
        walk(&mut |cell, value| {
            for axis in (0..grid.dimension)
                .filter(|&axis| (0..3).all(|other| other == axis || is_used[other][cell[other]]))
            {
                kept.entry(key(cell, axis)).and_modify(|line| line[cell[axis]] = value);
            }
        })?;
        for (axis, through) in chosen {
            let continued = Continued::new(case, axis, outside);
            let line = &kept[&key(through.map(|index| index as usize), axis)];
            let values = |span: Interval, margin: i64| -> Vec<f64> {
                let cells = span.low.ceil() as i64 - margin..span.high.ceil() as i64 + margin;
                cells
                    .map(|at| {
                        continued
                            .fold(at as f64)
                            .map_or(0.0, |(folded, sign)| sign * line[folded as usize])
                    })
                    .collect()
            };
            let (span, ends) = continued.span(support[axis]);
            let scaled: Vec<f64> = values(span, 0).iter().map(|value| value / peak.0).collect();
            lines.spectra[axis].add(&scaled, 1.0, ends, 1.0);
            lines.search(
                case,
                &values(support[axis], 4),
                support[axis].low.ceil() - 4.0,
                through,
                axis,
            );
        }
        Ok(Some(lines))
    }

    fn new(case: &Case, peak: (f64, [f64; 3]), support: [Interval; 3]) -> Self {
        let spectra = vec![Spectrum::default(); case.grid.dimension];
        Self {
            peak,
            support,
            spectra,
            range: Interval { low: f64::MAX, high: f64::MIN },
            roughest: Wiggle::default(),
        }
    }

    /// A place on each of about `count` lines along `axis`, and on the one through the peak.
    fn chosen(&self, axis: usize, count: usize) -> Vec<[f64; 3]> {
        let mut places = vec![self.peak.1];
        let most = (count as f64).powf(1.0 / (self.spectra.len() - 1).max(1) as f64).round();
        for other in (0..self.spectra.len()).filter(|&other| other != axis) {
            let span = self.support[other];
            let steps = span.width().floor().clamp(1.0, most);
            let moved = |step: usize, mut place: [f64; 3]| {
                place[other] =
                    (span.low + span.width() * (step as f64 + 0.5) / steps).round().max(0.0);
                place
            };
            places = (0..steps as usize)
                .flat_map(|step| places.iter().map(move |&place| moved(step, place)))
                .collect();
        }
        if !places.contains(&self.peak.1) {
            places.push(self.peak.1);
        }
        places
    }

    /// Notes the range and the wiggles of the `values` of the cells from `first` on.
    fn search(&mut self, case: &Case, values: &[f64], first: f64, through: [f64; 3], axis: usize) {
        for &value in values {
            self.range =
                Interval { low: self.range.low.min(value), high: self.range.high.max(value) };
        }
        for middle in 3..values.len() - 3 {
            let size = wiggle(&|at| values[at as usize], middle as f64, 1.0);
            let mut place = through;
            place[axis] = first + middle as f64;
            // The field fades out in a wall, and so does a jump of it.
            let cell = place.map(|at| at.round() as isize);
            let size = size * case.amplitude(cell);
            if size > self.roughest.size {
                self.roughest = Wiggle { size, place, axis };
            }
        }
    }
}

/// The value of `formula` on the line along `axis` through a place, or zero if it has no finite one.
pub fn along(
    formula: &Formula,
    case: &Case,
    mut through: [f64; 3],
    axis: usize,
    at: Option<(f64, f64)>,
) -> f64 {
    let Some((at, sign)) = at else { return 0.0 };
    through[axis] = at;
    let value = formula.at(&[0, 1, 2].map(|along| case.grid.coordinate(along, through[along])));
    if value.is_finite() { sign * value } else { 0.0 }
}
