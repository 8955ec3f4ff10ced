//! Puts a case's initial fields on a solver.

use stablb_base::error::Result;
use stablb_case::grid::Field;
use stablb_case::layout::Layout;
use stablb_case::npz::Archive;
use stablb_case::parts::Initial;
use stablb_physics::solver::Solver;

/// Puts every cell at the equilibrium of the initial fields, with `floor` added to the density.
pub fn initialise(layout: &Layout, floor: f64, solver: &mut dyn Solver) -> Result<()> {
    let dimension = layout.case.grid.dimension;
    let formulas = match &layout.case.initial {
        Initial::Fields(formulas) => {
            formulas.iter().map(|(field, formula)| (*field, layout.unit(*field), formula)).collect()
        }
        Initial::File(archive) => stage(layout, solver, archive).map(|()| Vec::new())?,
    };
    solver.set_fields(dimension + 1, &|cell, w| {
        let (case, in_grid) = (&layout.case, layout.in_grid(cell));
        for &(field, (number, unit), formula) in &formulas {
            // An expression runs on into the layers and the bodies. It need not be finite there.
            let value = formula.finite_at(&case.grid, in_grid);
            let value = value.or_else(|error| {
                if layout.is_stated(cell) && case.is_fluid(in_grid) { Err(error) } else { Ok(0.0) }
            })?;
            w[number] = value / unit / case.medium_scale(field, in_grid);
        }
        // A dense porous body stops a velocity within a step. Starting with all of it would ring.
        let rate = case.bodies.as_ref().map_or(0.0, |bodies| {
            bodies.resistivity(in_grid) * layout.dt / case.background(in_grid).density
        });
        w[1..].iter_mut().for_each(|value| *value /= (0.5 * rate).max(1.0));
        let amplitude = case.amplitude(in_grid);
        w.iter_mut().for_each(|value| *value *= amplitude);
        w[0] += floor;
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
        let (number, unit) = layout.unit(field);
        archive.read(field.name(), |cell, value| {
            let value = value / layout.case.medium_scale(field, cell.map(|index| index as isize));
            if field == Field::Pressure {
                pressure_peak = Some((value / unit).abs().max(pressure_peak.unwrap_or(0.0)));
            }
            let Some((row, x)) =
                solver.domain().locate(std::array::from_fn(|axis| cell[axis] + stated[axis].start))
            else {
                return Ok(());
            };
            match pressure_peak.filter(|_| field == Field::Density) {
                None => solver.stage(row, number, x, value / unit),
                // The density only has to agree, as closely as single precision can.
                Some(peak) if (solver.get(row, number, x) - value).abs() <= 1e-5 * peak => {}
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
