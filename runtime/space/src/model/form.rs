//! The symmetric form of a model in each cell. A row is worked out when it is asked for, and the last few are kept.

use std::sync::Arc;

use stablb_base::error::Result;
use stablb_equations::local::cleaned;
use stablb_equations::matrix::Matrix;
use stablb_equations::scaled::Equations;
use stablb_equations::symmetric::{Point, Symmetric};
use stablb_fit::system::pulse::speeds;

use super::parameters::Parameters;
use crate::cache::{Cache, Cells};

/// The bytes for the rows that are kept, and the fewest of those. A difference takes nine.
const KEPT: (usize, usize) = (48 << 20, 24);
/// The steps and the weights of a difference of fourth order.
const DIFFERENCE: [(isize, f64); 4] =
    [(-2, 1.0 / 12.0), (-1, -8.0 / 12.0), (1, 8.0 / 12.0), (2, -1.0 / 12.0)];

/// Nothing in a cell where the equations have no such form.
type Points = Cells<Option<Arc<Point>>>;

#[derive(Debug)]
pub struct Model {
    pub parameters: Parameters,
    symmetric: Symmetric,
    pub reference: Point,
    /// The speed of its slowest wave that travels.
    pub slowest: f64,
    /// Whether its parameters reach the fluxes or the energy, and not only the terms without derivatives.
    pub has_varying_fluxes: bool,
    /// The entries of `R` that are not zero everywhere. Its inverse has the same.
    pub entries: Vec<[usize; 2]>,
    points: Cache<Option<Arc<Point>>>,
    /// Those entries of the inverse, cell after cell. Every frame needs them, so all are kept.
    inverses: Cache<f64>,
}

/// The points of one row.
pub struct Row<'a> {
    model: &'a Model,
    row: [isize; 2],
    points: Points,
}

impl Row<'_> {
    /// That of the cell `x`. One that has none has been refused by `check`, so the reference will do.
    pub fn at(&self, x: isize) -> &Point {
        self.points[self.model.parameters.folded(0, x)].as_deref().unwrap_or(&self.model.reference)
    }

    /// Refuses a cell that has none.
    pub fn check(&self) -> Result<()> {
        let (Model { parameters, symmetric, .. }, [y, z]) = (self.model, self.row);
        let lacking = self
            .points
            .iter()
            .position(Option::is_none)
            .filter(|_| parameters.varies())
            .map(|x| [x as isize, y, z]);
        lacking.map_or(Ok(()), |cell| {
            parameters.near(cell, symmetric.at(&parameters.values(cell))).map(drop)
        })
    }
}

/// A row with those that its differences take.
pub struct Round<'a> {
    pub row: Row<'a>,
    /// For y and for z, unless the fluxes do not vary along it.
    beside: [Option<[Row<'a>; 4]>; 2],
}

impl Round<'_> {
    /// The term `D` in the cell `x`, in the units of the case. Layers multiply the slopes along each axis by these `factors`.
    pub fn term(&self, x: isize, factors: [f64; 3]) -> Matrix<f64> {
        let (model, here) = (self.row.model, self.row.at(x));
        let mut term = here.term.clone();
        for axis in
            (0..3).filter(|&axis| model.has_varying_fluxes && model.parameters.varies_along[axis])
        {
            let point = |k: usize| {
                axis.checked_sub(1)
                    .and_then(|axis| self.beside[axis].as_ref())
                    .map_or_else(|| self.row.at(x + DIFFERENCE[k].0), |rows| rows[k].at(x))
            };
            let points = [0, 1, 2, 3].map(|k| {
                (DIFFERENCE[k].1 * factors[axis] / model.parameters.grid.spacing, point(k))
            });
            term += model.symmetric.gradient_term(here, axis, &points);
        }
        cleaned(&term)
    }

    /// How much the cell `x` differs from the next along any axis.
    pub fn jump(&self, x: isize) -> f64 {
        let next =
            self.beside.iter().flatten().map(|rows| rows[2].at(x)).chain([self.row.at(x + 1)]);
        next.filter(|_| self.row.model.has_varying_fluxes)
            .map(|other| self.row.at(x).distance(other))
            .fold(0.0, f64::max)
    }
}

impl Model {
    /// The form that goes on from the `equations` of an operator for these `parameters`.
    pub fn new(parameters: Parameters, equations: &Equations) -> Result<Self> {
        let symmetric = match parameters.varies() {
            true => Symmetric::new(
                parameters.system.clone(),
                &parameters.states,
                Some(equations.energy()),
            )?,
            false => Symmetric::new(
                equations.system.clone(),
                &[equations.system.values(|_, _| None)],
                Some(equations.energy()),
            )?,
        };
        let reference = symmetric.at(&symmetric.system.values(|_, _| None))?;
        let ([nx, ny, nz], count) = (parameters.counts(), parameters.system.count());
        let kept =
            (KEPT.0 / (nx * Self::point_bytes(count, parameters.grid.dimension))).max(KEPT.1);
        let points = parameters
            .states
            .iter()
            .filter_map(|values| symmetric.at(values).ok().filter(|_| parameters.varies()));
        Ok(Self {
            slowest: points
                .chain([reference.clone()])
                .map(|point| speeds(&point.fluxes)[1])
                .fold(f64::MAX, f64::min),
            has_varying_fluxes: parameters.system.has_fluxes_with(&parameters.numbers()),
            entries: symmetric.mixed(),
            points: Cache::new(ny * nz, kept),
            inverses: Cache::new(ny * nz, usize::MAX),
            parameters,
            symmetric,
            reference,
        })
    }

    fn point_bytes(fields: usize, dimension: usize) -> usize {
        (8 * fields * fields + 60) * (2 * dimension + 8)
    }

    /// What it holds on one of so many `ranks`.
    pub fn bytes(&self, ranks: usize) -> f64 {
        let (Parameters { system, grid, .. }, [nx, ny, nz]) =
            (&self.parameters, self.parameters.counts());
        let of_row = nx * Self::point_bytes(system.count(), grid.dimension);
        (self.parameters.bytes()
            + (of_row * ny * nz).min(KEPT.0.max(KEPT.1 * of_row))
            + 8 * self.entries.len() * nx * ny * nz / ranks) as f64
    }

    fn number(&self, [y, z]: [isize; 2]) -> usize {
        self.parameters.folded(2, z) * self.parameters.counts()[1] + self.parameters.folded(1, y)
    }

    pub fn row(&self, row @ [y, z]: [isize; 2]) -> Row<'_> {
        let make = || {
            // The next cell is often like this one.
            let mut last: Option<(Vec<f64>, Option<Arc<Point>>)> = None;
            let point = |x: usize| {
                let values = self.parameters.values([x as isize, y, z]);
                last.take_if(|(other, _)| *other != values);
                last.get_or_insert_with(|| {
                    (values.clone(), self.symmetric.at(&values).ok().map(Arc::new))
                })
                .1
                .clone()
            };
            (0..self.parameters.counts()[0]).map(point).collect()
        };
        let points = if self.parameters.varies() {
            self.points.with(self.number(row), make, Arc::clone)
        } else {
            [None].into()
        };
        Row { model: self, row, points }
    }

    pub fn round(&self, row: [isize; 2]) -> Round<'_> {
        let beside = |axis: usize| {
            let moved = |step: isize| {
                self.row(std::array::from_fn(|along| {
                    row[along] + if along == axis { step } else { 0 }
                }))
            };
            (self.has_varying_fluxes && self.parameters.varies_along[axis + 1])
                .then(|| DIFFERENCE.map(|(step, _)| moved(step)))
        };
        Round { row: self.row(row), beside: [0, 1].map(beside) }
    }

    /// For each of the solver's fields that the model's `field` is made of: its number, and its factor in each cell of `row`, given the x of that.
    pub fn shares(&self, field: usize, row: [isize; 2]) -> Vec<(usize, impl Fn(isize) -> f64)> {
        let make = || {
            let points = &self.row(row);
            let cells = 0..self.parameters.counts()[0] as isize;
            cells
                .flat_map(|x| {
                    self.entries.iter().map(move |&[a, b]| points.at(x).to_fields[(a, b)])
                })
                .collect()
        };
        let inverses = self.inverses.with(self.number(row), make, Arc::clone);
        let share = |(place, &[_, number]): (usize, &[usize; 2])| {
            let inverses = inverses.clone();
            (number, move |x| inverses[self.parameters.folded(0, x) * self.entries.len() + place])
        };
        self.entries.iter().enumerate().filter(|(_, entry)| entry[0] == field).map(share).collect()
    }
}
