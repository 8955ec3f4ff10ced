//! Takes the columns from the solver during a run.

use std::ops::Range;

use rayon::ThreadPool;
use stablb_base::error::Result;
use stablb_base::ranks::Ranks;
use stablb_case::incident::Incident;
use stablb_case::layout::Layout;
use stablb_case::quantity::Quantity;
use stablb_physics::observers::taps::Taps;
use stablb_physics::solver::Solver;

use crate::analysis::Analysis;

pub struct Recorder<'a> {
    /// The observer. It has a tap for each column.
    pub taps: Taps,
    columns: usize,
    incident: Option<Incident<'a>>,
    /// Each column of the scattered pressure in the fluid, that of the total one, and its place in the whole grid.
    scattered: Vec<(usize, usize, [f64; 3])>,
}

impl<'a> Recorder<'a> {
    /// Nothing unless `analysis` has columns.
    pub fn new(
        analysis: &Analysis,
        layout: &'a Layout,
        solver: &dyn Solver,
    ) -> Result<Option<Self>> {
        let (case, columns, domain) = (&layout.case, analysis.columns(), solver.domain());
        if columns == 0 {
            return Ok(None);
        }
        let taps = solver.pool().install(|| {
            Taps::new(
                columns,
                |column| analysis.terms(layout, domain, column),
                domain,
                solver.ring(),
            )
        });
        let (mut scattered, first) = (Vec::new(), layout.in_grid([0; 3]));
        for at in analysis.probes.iter().filter(|at| at.quantity == Quantity::Scattered) {
            for (number, place) in
                at.positions.iter().map(|&position| case.grid.place(position)).enumerate()
            {
                if case.bodies.as_ref().is_none_or(|bodies| !bodies.contain(place)) {
                    scattered.push((
                        at.first + number,
                        at.first_of_probe + number,
                        [0, 1, 2].map(|axis| place[axis] - first[axis] as f64),
                    ));
                }
            }
        }
        let incident = if scattered.is_empty() { None } else { Incident::of(layout)? };
        Ok(Some(Self { taps, columns, incident, scattered }))
    }

    /// The columns at each of the `steps` that the taps have just observed, on rank 0.
    pub fn rows(
        &mut self,
        steps: Range<u64>,
        pool: &ThreadPool,
        ranks: &dyn Ranks,
    ) -> Result<Vec<Vec<f64>>> {
        let values = pool.install(|| self.taps.values());
        let parts = if ranks.count() > 1 { ranks.collect(&values) } else { vec![values] };
        let count = steps.clone().count();
        let row = |(index, step): (usize, u64)| {
            let mut row = vec![0.0; self.columns];
            for part in &parts {
                row.iter_mut()
                    .zip(part[index..].iter().step_by(count))
                    .for_each(|(sum, value)| *sum += value);
            }
            if let Some(pressure) =
                self.incident.as_mut().map(|incident| incident.at(step)).transpose()?
            {
                self.scattered.iter().for_each(|&(column, total, place)| {
                    row[column] = row[total] - pressure.at(place)
                });
            }
            Ok(row)
        };
        steps.enumerate().filter(|_| ranks.leads()).map(row).collect()
    }
}
