//! The sources as a term: their shapes along each row.

use std::collections::BTreeMap;
use std::ops::Range;

use rayon::prelude::*;
use stablb_base::error::Result;
use stablb_input::interval::Interval;
use stablb_input::reject;
use stablb_input::support::peak;
use stablb_kernels::Real;
use stablb_physics::term::{Site, Start, State, Term};
use stablb_space::stated::{Distribution, Stated};
use stablb_stepper::domain::Domain;

use super::drive::{Drive, Driven};
use crate::layout::Layout;
use crate::parts::Spread;
use crate::points;
use crate::survey::sources::NEGLIGIBLE;

pub struct Sources<'a> {
    pub layout: &'a Layout,
    pub shapes: Vec<Driven<'a>>,
    /// Whether the run may watch its energy, and so needs to know what they add.
    pub is_watched: bool,
}

/// A row of the block, and a shape along it.
type AlongRow = Result<(usize, Vec<f64>)>;

impl Term for Sources<'_> {
    fn values_a_step(&self) -> usize {
        self.shapes.len() * self.layout.case.scheme.basis().fields()
    }
}

impl<T: Real> Start<T> for Sources<'_> {
    fn start(&self, site: &Site) -> Result<Option<Box<dyn State<T> + '_>>> {
        let (layout, mut drive) = (self.layout, Drive::new(self.layout, &self.shapes));
        let mut state = stablb_physics::sources::Sources::new(
            site,
            Box::new(move |steps| drive.strengths(steps)),
            self.is_watched,
        );
        for Driven { source, fields } in &self.shapes {
            let (field, signal) = fields[0];
            let scaled = |along_row: AlongRow| {
                let (row, mut values) = along_row?;
                let [first, y, z] = site.domain.start_of(row);
                let [first, y, z] = layout.in_grid([first, y, z]);
                let scales = layout.case.source_scales((field, signal), [y, z]);
                for (value, x) in values.iter_mut().zip(first..).filter(|(value, _)| **value != 0.0)
                {
                    *value *= scales(x);
                }
                Ok((row, values))
            };
            match &source.spread {
                Spread::Shape(stated) => state.add(shape(layout, stated, site)?.map(scaled)),
                Spread::Point(at) => state.add(
                    in_block(points::shape(layout, *at, signal, field), site.domain).map(scaled),
                ),
                Spread::PlaneWave(_) => unreachable!("a plane wave has no shape"),
            }?;
        }
        Ok(Some(Box::new(state)))
    }
}

/// The `rows` of a point that cross the block of `domain`.
fn in_block(
    rows: BTreeMap<[usize; 2], Vec<(usize, f64)>>,
    domain: &Domain,
) -> impl Iterator<Item = AlongRow> {
    rows.into_iter().filter_map(|([y, z], cells)| {
        let xs = &domain.block[0];
        let ((row, _), mut values) = (domain.locate([xs.start, y, z])?, vec![0.0; xs.len()]);
        cells
            .into_iter()
            .filter(|(x, _)| xs.contains(x))
            .for_each(|(x, value)| values[x - xs.start] += value);
        Some(Ok((row, values)))
    })
}

/// A shape, which ends at the stated grid.
fn shape(
    layout: &Layout,
    shape: &Stated<Distribution>,
    site: &Site,
) -> Result<impl Iterator<Item = AlongRow>> {
    let (grid, Site { domain, pool, ranks, .. }) = (&layout.case.grid, *site);
    let values = move |row: usize, xs: Range<usize>| -> Result<Vec<f64>> {
        let [_, y, z] = domain.start_of(row);
        let value = |cell| match layout.is_stated(cell) {
            true => shape.finite_at(grid, layout.in_grid(cell)),
            false => Ok(0.0),
        };
        xs.map(|x| value([x, y, z])).collect()
    };
    // Bounds rule out most rows of a compact shape, at the cost of one cell each.
    let formula =
        if let Distribution::Formula(formula) = &shape.value { Some(formula) } else { None };
    let some_value = formula.map_or(Ok(0.0), |formula| {
        let place = peak(formula, &grid.region()).place;
        let nearest =
            |axis: usize| place.get(axis).map_or(0, |&at| grid.nearest(axis, at) as isize);
        shape.finite_at(grid, std::array::from_fn(nearest))
    })?;
    let is_ruled_out = |row: usize| {
        let mut region =
            grid.centre(layout.in_grid(domain.start_of(row))).map(|at| Interval::around([at]));
        region[0] = grid.region()[0];
        formula.is_some_and(|formula| {
            formula.bounds(&region).magnitude() <= 0.5 * NEGLIGIBLE * some_value.abs()
        })
    };
    let highest =
        |values: &[f64]| values.iter().fold(0.0, |highest: f64, value| highest.max(value.abs()));
    // Rows are judged whole, and tails are dropped cell by cell, so that the bits do not depend on the cuts.
    let of_row = |row| {
        if is_ruled_out(row) { Ok(0.0) } else { Ok(highest(&values(row, 0..layout.cells[0])?)) }
    };
    let peaks: Vec<Result<f64>> =
        pool.install(|| (0..domain.rows()).into_par_iter().map(of_row).collect());
    let peaks: Vec<f64> = ranks.agree(peaks.into_iter().collect())?;
    let overall = highest(&ranks.share(&highest(&peaks)));
    if overall == 0.0 {
        reject!(
            "{}: the shape is zero in every cell; move the source into the grid, or widen it",
            shape.place
        );
    }
    let cut = overall * NEGLIGIBLE;
    let trimmed = move |value: f64| if value.abs() > cut { value } else { 0.0 };
    let reached = (0..domain.rows()).filter(move |&row| peaks[row] > cut);
    Ok(reached.map(move |row| {
        Ok((row, values(row, domain.block[0].clone())?.into_iter().map(trimmed).collect()))
    }))
}
