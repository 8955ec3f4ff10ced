//! Puts a case's initial fields on a solver.

use stablb_base::error::Result;
use stablb_case::field::Field;
use stablb_case::incident::Incident;
use stablb_case::layout::Layout;
use stablb_case::parts::Initial;
use stablb_physics::solver::Solver;
use stablb_space::npz::Archive;

/// Puts every cell at the equilibrium of the initial fields, with `floor` added to the density, and adds any plane wave.
pub fn initialise(layout: &Layout, floor: f64, solver: &mut dyn Solver) -> Result<()> {
    let formulas = match &layout.case.initial {
        Initial::Fields(formulas) => formulas
            .iter()
            .map(|(field, formula)| (*field, layout.case.unit(*field), formula))
            .collect(),
        Initial::File(archive) => stage(layout, solver, archive).map(|()| Vec::new())?,
    };
    let (case, cells) = (&layout.case, solver.domain().size[0]);
    let staged =
        if matches!(case.initial, Initial::File(_)) { case.scheme.basis().fields() } else { 0 };
    solver.set_fields(staged, &|[first, y, z], w| {
        let cell = |x: usize| layout.in_grid([first + x, y, z]);
        for &(field, (number, unit), formula) in &formulas {
            let scales = case.medium_scales(field, cell(0));
            for (x, mut value) in
                formula.along_x(&case.grid, cell(0), cells).into_iter().enumerate()
            {
                // An expression runs on into the layers and the bodies. It need not be finite there.
                if !value.is_finite() {
                    let matters = layout.is_stated([first + x, y, z]) && case.is_fluid(cell(x));
                    value = if matters { formula.finite_at(&case.grid, cell(x))? } else { 0.0 };
                }
                w[number * cells + x] = value / unit / scales(cell(x)[0]);
            }
        }
        for (bodies, x) in
            case.bodies.iter().flat_map(|bodies| (0..cells).map(move |x| (bodies, x)))
        {
            // A dense porous body stops a velocity within a step. Starting with all of it would ring.
            let rate = bodies.resistivity(cell(x)) * layout.dt / case.background(cell(x)).density;
            let amplitude = bodies.amplitude(cell(x));
            w[x] *= amplitude;
            for value in w[cells + x..].iter_mut().step_by(cells) {
                *value = *value / (0.5 * rate).max(1.0) * amplitude;
            }
        }
        case.mix(cell(0), w);
        w[..cells].iter_mut().for_each(|value| *value += floor);
        Ok(())
    })?;
    Incident::of(layout)?.map_or(Ok(()), |mut incident| incident.add_to(solver))
}

/// Reads the file's fields into the first populations, so that they take no memory of their own.
fn stage(layout: &Layout, solver: &mut dyn Solver, archive: &Archive) -> Result<()> {
    let stated = layout.stated();
    let dimension = layout.case.grid.dimension;
    let mut pressure_peak = None;
    for field in layout
        .case
        .fields
        .iter()
        .copied()
        .filter(|field| archive.fields().any(|name| name == field.name()))
    {
        let (number, unit) = layout.case.unit(field);
        archive.read(field.name(), |cell, value| {
            if field == Field::Pressure {
                pressure_peak = Some((value / unit).abs().max(pressure_peak.unwrap_or(0.0)));
            }
            let Some((row, x)) =
                solver.domain().locate(std::array::from_fn(|axis| cell[axis] + stated[axis].start))
            else {
                return Ok(());
            };
            let scale =
                |field| layout.case.scattered_scale(field, cell.map(|index| index as isize));
            let value = value / scale(field);
            match pressure_peak.filter(|_| field == Field::Density) {
                None => solver.stage(row, number, x, value / unit),
                // The density only has to agree, as closely as single precision can.
                Some(peak)
                    if (solver.get(row, number, x) - value).abs() * scale(Field::Pressure)
                        <= 1e-5 * peak => {}
                Some(_) if !layout.case.is_fluid(cell.map(|index| index as isize)) => {}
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
