//! Puts a case's bodies and its medium on a solver.

use std::ops::Range;

use nalgebra::Matrix4;
use stablb_codegen::local::{Search, coupling};
use stablb_codegen::{Background, Medium};

use super::progress::{Progress, Stage};
use crate::case::layout::Layout;
use crate::case::medium::varying::Varying;
use crate::error::{Error, Result};
use crate::physics::local::row::{Cell, Contents};
use crate::physics::solver::Solver;

/// The weights of a cell start from those of the one before, within runs of this many. The runs are
/// counted in the whole grid, so that the bits do not depend on where it is cut.
const RUN: usize = 32;
/// Cells between two reports of progress.
const BATCH: usize = 1 << 17;
/// The memory is estimated from about so many rows.
const SAMPLED_ROWS: usize = 1500;

/// Whether the cells of a row have coefficients of their own, and if so whether those differ along it.
fn kind(layout: &Layout, [y, z]: [usize; 2]) -> Option<bool> {
    let (case, cell) = (&layout.case, layout.in_grid([0, y, z]));
    let has_bodies = case.bodies.as_ref().is_some_and(|own| own.reach_row(cell));
    (has_bodies || case.medium.is_some())
        .then(|| has_bodies || case.medium.as_ref().is_some_and(|own| !own.is_constant_round(cell)))
}

/// About the bytes of those coefficients, for each cell of the whole grid.
pub fn bytes_a_cell(layout: &Layout) -> f64 {
    let (case, [nx, ny, nz]) = (&layout.case, layout.cells);
    let (size, q) = (case.grid.dimension + 1, case.scheme.weights().len());
    let bytes = |row: usize| match kind(layout, [row % ny, row / ny]) {
        None => 0.0,
        Some(false) if !case.is_matched() => {
            (64 * (size * size + size + 2) + 8 * q) as f64 / nx as f64
        }
        Some(_) if case.medium.is_none() => ((size * size + 1) * case.precision.bytes()) as f64,
        Some(_) => ((size * size + size + 2) * case.precision.bytes() + 4 * q) as f64,
    };
    // Steps of the golden ratio fall evenly on rows and planes alike.
    let count = if case.has_scales() { SAMPLED_ROWS } else { 0 };
    (0..count)
        .map(|index| {
            bytes(((index as f64 * 0.618_033_988_749_895).fract() * (ny * nz) as f64) as usize)
        })
        .sum::<f64>()
        / SAMPLED_ROWS as f64
}

/// Between steps, the fields are found by solving with `I − D/2`. So a `rate` of resistance that would
/// make that singular, beside a wall with this squared `coupling`, is raised by a percent or so.
fn solvable(mut rate: f64, coupling: f64) -> f64 {
    while [0.0, 0.25 * coupling].iter().any(|shift| (1.0 - 0.5 * rate + shift).abs() < 0.004) {
        rate *= 1.002;
    }
    rate
}

fn cell(layout: &Layout, cell: [isize; 3]) -> Cell {
    let (case, scale) = (&layout.case, layout.case.scheme.cs2().sqrt());
    let effect = case.bodies.as_ref().map(|own| own.effect(cell)).unwrap_or_default();
    let flow = [0, 1, 2].map(|axis| case.scheme.u0().get(axis).copied().unwrap_or(0.0));
    let (mut medium, mut tau, mut term) = (
        Background { flow, sound_speed: scale, density: 1.0 },
        case.scheme.tau(),
        Matrix4::zeros(),
    );
    if let Some(varying) = &case.medium {
        let gradients = varying.gradients(cell, scale, case.amplitude(cell).powi(2));
        (medium, tau, term) = (
            varying.at(cell).scaled(scale),
            tau + gradients.relaxation,
            gradients.conserving + gradients.exchange,
        );
    }
    let wall = effect.wall.map(|own| own * medium.sound_speed);
    let resistance = solvable(
        effect.resistivity * layout.dt / (medium.density * case.density),
        wall.iter().map(|own| own * own).sum(),
    );
    (1..=case.grid.dimension).for_each(|k| term[(k, k)] += resistance);
    Cell {
        medium,
        tau,
        term: term + coupling(wall),
        wall: effect.wall,
        resistance,
        slope: effect.slope,
    }
}

/// The roots of the weights of `cells`, which are in one row, or of one cell that stands for all.
fn roots(
    layout: &Layout,
    varying: &Varying,
    weights: &Medium,
    cells: &[[isize; 3]],
) -> Result<Vec<f32>> {
    let (case, row) = (&layout.case, varying.row(cells[0]));
    let [first, last] = [cells[0], cells[cells.len() - 1]].map(|own| varying.index(own));
    let (start, q, mut found, mut search) =
        (first / RUN * RUN, case.scheme.weights().len(), Vec::new(), Search::default());
    for (x, own) in row.iter().enumerate().take(last + 1).skip(start) {
        if x % RUN == 0 {
            search = Search::default();
        }
        weights.add_roots(&own.scaled(case.scheme.cs2().sqrt()), &mut search, &mut found).map_err(
            |error| {
                Error::from(error).at(format!(
                    "{}, near {}",
                    varying.place,
                    case.grid.name_of([x as f64, cells[0][1] as f64, cells[0][2] as f64])
                ))
            },
        )?;
    }
    let cells = &cells[..if row.len() == 1 { 1 } else { cells.len() }];
    Ok(cells
        .iter()
        .flat_map(|&own| &found[(varying.index(own) - start) * q..][..q])
        .copied()
        .collect())
}

fn contents(
    layout: &Layout,
    weights: &Medium,
    xs: Range<usize>,
    [y, z]: [usize; 2],
) -> Result<Option<Contents>> {
    let Some(varies) = kind(layout, [y, z]) else { return Ok(None) };
    let cells: Vec<_> =
        xs.take(if varies { usize::MAX } else { 1 }).map(|x| layout.in_grid([x, y, z])).collect();
    let roots = layout
        .case
        .medium
        .as_ref()
        .map_or(Ok(Vec::new()), |varying| roots(layout, varying, weights, &cells))?;
    Ok(Some(Contents { cells: cells.into_iter().map(|own| cell(layout, own)).collect(), roots }))
}

/// Gives each row its coefficients. There is nothing to save yet, so `progress` cannot stop that.
pub fn fill(layout: &Layout, solver: &mut dyn Solver, progress: Progress) -> Result<()> {
    if !layout.case.has_scales() {
        return Ok(());
    }
    let (weights, domain) = (Medium::new(&layout.case.scheme)?, solver.domain().clone());
    let (rows, batch) =
        (domain.rows(), (BATCH / domain.size[0]).max(solver.pool().current_num_threads()));
    (0..rows).step_by(batch).try_for_each(|first| {
        let _ = progress(Stage::SettingUp, first as u64, rows as u64);
        solver.fill(first..rows.min(first + batch), &|row| {
            contents(layout, &weights, domain.block[0].clone(), row)
        })
    })
}
