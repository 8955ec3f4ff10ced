//! Puts a case's sources and initial fields on a solver.

use rayon::prelude::*;
use stablb_base::error::Result;
use stablb_base::ranks::Ranks;
use stablb_case::grid::Field;
use stablb_case::layout::Layout;
use stablb_case::npz::Archive;
use stablb_case::parts::{Distribution, Initial, Spread, Stated};
use stablb_case::points;
use stablb_case::survey::bodies::is_inside;
use stablb_case::survey::sources::NEGLIGIBLE;
use stablb_input::interval::Interval;
use stablb_input::reject;
use stablb_input::support::peak;
use stablb_physics::solver::Solver;

/// Gives each row the shapes of the sources that reach it.
pub fn add_sources(layout: &Layout, solver: &mut dyn Solver, ranks: &dyn Ranks) -> Result<()> {
    layout.case.sources.iter().try_for_each(|source| match &source.spread {
        Spread::Shape(shape) => add_shape(layout, shape, solver, ranks),
        Spread::Point(position) => {
            let moment = source.signals.iter().position(Option::is_some).unwrap_or(0);
            add_point(layout, *position, moment, solver)
        }
    })
}

fn add_point(
    layout: &Layout,
    position: [f64; 3],
    moment: usize,
    solver: &mut dyn Solver,
) -> Result<()> {
    let domain = solver.domain().clone();
    let [xs, ys, zs] = [0, 1, 2].map(|axis| points::weights(layout, axis, position[axis], moment));
    // The mass that would go into a rigid body goes into the fluid, as its image would send it.
    let case = &layout.case;
    let share = case
        .bodies
        .as_ref()
        .filter(|own| moment == 0 && !is_inside(own, case.grid.place(position)))
        .map_or(1.0, |bodies| {
            let cells = zs
                .iter()
                .flat_map(|z| ys.iter().map(move |y| (y, z)))
                .flat_map(|(y, z)| xs.iter().map(move |x| [x, y, z]));
            let terms = cells.map(|own| {
                (
                    own.iter().map(|(_, weight)| *weight).product::<f64>(),
                    bodies.open_share(layout.in_grid(own.map(|(cell, _)| *cell))),
                )
            });
            let (open, all) = terms.fold((0.0, 0.0), |(open, all), (weight, share)| {
                (open + weight * share, all + weight)
            });
            if open > 0.05 * all { open / all } else { 1.0 }
        });
    let row = |((&z, along_z), (&y, along_y)): ((&usize, &f64), (&usize, &f64))| {
        let scale = |x| case.source_scale(layout.in_grid([x, y, z])) / share;
        let value = |x| xs.get(&x).map_or(0.0, |along_x| along_x * along_y * along_z * scale(x));
        Some(Ok((
            domain.locate([domain.block[0].start, y, z])?.0,
            domain.block[0].clone().map(value).collect(),
        )))
    };
    solver.add_source(&mut zs.iter().flat_map(|z| ys.iter().map(move |y| (z, y))).filter_map(row))
}

/// A shape ends at the stated grid.
fn add_shape(
    layout: &Layout,
    shape: &Stated<Distribution>,
    solver: &mut dyn Solver,
    ranks: &dyn Ranks,
) -> Result<()> {
    let (grid, domain) = (&layout.case.grid, solver.domain().clone());
    let values = |row: usize| -> Result<Vec<f64>> {
        let [_, y, z] = domain.start_of(row);
        let value = |cell| {
            if layout.is_stated(cell) {
                shape.finite_at(grid, layout.in_grid(cell))
            } else {
                Ok(0.0)
            }
        };
        domain.block[0].clone().map(|x| value([x, y, z])).collect()
    };
    // Bounds rule out most rows of a compact shape, at the cost of one cell each.
    let formula =
        if let Distribution::Formula(formula) = &shape.value { Some(formula) } else { None };
    let some_value = formula.map_or(Ok(0.0), |formula| {
        let place = peak(formula, &grid.region()).place;
        shape.finite_at(
            grid,
            std::array::from_fn(|axis| {
                place.get(axis).map_or(0, |&own| grid.nearest(axis, own) as isize)
            }),
        )
    })?;
    let is_ruled_out = |row: usize| {
        let mut region =
            grid.centre(layout.in_grid(domain.start_of(row))).map(|own| Interval::around([own]));
        region[0] = grid.region()[0];
        formula.is_some_and(|formula| {
            formula.bounds(&region).magnitude() <= 0.5 * NEGLIGIBLE * some_value.abs()
        })
    };
    let highest =
        |values: &[f64]| values.iter().fold(0.0, |highest: f64, value| highest.max(value.abs()));
    let of_row = |row| if is_ruled_out(row) { Ok(0.0) } else { Ok(highest(&values(row)?)) };
    let peaks: Vec<Result<f64>> =
        solver.pool().install(|| (0..domain.rows()).into_par_iter().map(of_row).collect());
    let peaks: Vec<f64> = ranks.agree(peaks.into_iter().collect())?;
    let overall = highest(&ranks.share(&highest(&peaks)));
    if overall == 0.0 {
        reject!(
            "{}: the shape is zero in every cell; move the source into the grid, or widen it",
            shape.place
        );
    }
    // Tails are dropped cell by cell, so that the result does not depend on where rows are cut.
    let cut = overall * NEGLIGIBLE;
    let trimmed = |value: f64| if value.abs() > cut { value } else { 0.0 };
    let reached = (0..domain.rows()).filter(|&row| peaks[row] > cut);
    let scaled = |row: usize| {
        let [first, y, z] = domain.start_of(row);
        let scale = |(value, x): (f64, usize)| {
            trimmed(value) * layout.case.source_scale(layout.in_grid([x, y, z]))
        };
        Ok((row, values(row)?.into_iter().zip(first..).map(scale).collect()))
    };
    solver.add_source(&mut reached.map(scaled))
}

/// Puts every cell at the equilibrium of the initial fields, with `floor` added to the density.
pub fn initialise(layout: &Layout, floor: f64, solver: &mut dyn Solver) -> Result<()> {
    let dimension = layout.case.grid.dimension;
    let formulas = match &layout.case.initial {
        Initial::Fields(formulas) => {
            formulas.iter().map(|(field, formula)| (*field, layout.slot(*field), formula)).collect()
        }
        Initial::File(archive) => stage(layout, solver, archive).map(|()| Vec::new())?,
    };
    solver.equilibrate(dimension + 1, &|cell, moments| {
        let (case, in_grid) = (&layout.case, layout.in_grid(cell));
        for &(field, (slot, factor), formula) in &formulas {
            // An expression runs on into the layers and the bodies. It need not be finite there.
            let value = formula.finite_at(&case.grid, in_grid);
            let value = value.or_else(|error| {
                if layout.is_stated(cell) && case.is_fluid(in_grid) { Err(error) } else { Ok(0.0) }
            })?;
            moments[slot] = factor * value / case.medium_scale(field, in_grid);
        }
        // A dense porous body stops a velocity within a step. Starting with all of it would ring.
        let rate = case.bodies.as_ref().map_or(0.0, |own| {
            own.resistivity(in_grid) * layout.dt / case.background(in_grid).density
        });
        moments[1..].iter_mut().for_each(|own| *own /= (0.5 * rate).max(1.0));
        let amplitude = case.amplitude(in_grid);
        moments.iter_mut().for_each(|own| *own *= amplitude);
        moments[0] += floor;
        layout.add_convection(moments);
        Ok(())
    })
}

/// Reads the file's fields into the first populations, so that they take no memory of their own.
fn stage(layout: &Layout, solver: &mut dyn Solver, archive: &Archive) -> Result<()> {
    let stated = layout.stated();
    let dimension = layout.case.grid.dimension;
    let mut pressure_peak = None;
    for field in
        Field::all(dimension).filter(|field| archive.fields().any(|name| name == field.name()))
    {
        let (slot, factor) = layout.slot(field);
        archive.read(field.name(), |cell, value| {
            let value = value / layout.case.medium_scale(field, cell.map(|own| own as isize));
            if field == Field::Pressure {
                pressure_peak = Some((factor * value).abs().max(pressure_peak.unwrap_or(0.0)));
            }
            let Some((row, x)) =
                solver.domain().locate(std::array::from_fn(|axis| cell[axis] + stated[axis].start))
            else {
                return Ok(());
            };
            match pressure_peak.filter(|_| field == Field::Density) {
                None => solver.stage(row, slot, x, factor * value),
                // The density only has to agree, as closely as single precision can.
                Some(peak) if (solver.get(row, slot, x) - value).abs() <= 1e-5 * peak => {}
                Some(_) => {
                    return Err(format!(
                        "p is not sound_speed^2 * rho at {:?}; keep only one of them",
                        &cell[..dimension]
                    ));
                }
            }
            Ok(())
        })?;
    }
    Ok(())
}
