//! The physical fields of a run at one step, a slab at a time.

use std::cell::Cell;
use std::ops::Range;

use rayon::prelude::*;
use rustfft::num_complex::Complex64;
use stablb_base::error::{Result, not_finite};
use stablb_base::partition::{Block, Partition, extent, overlap, rows};
use stablb_base::ranks::Ranks;
use stablb_case::definition::Case;
use stablb_case::field::Field;
use stablb_case::incident::{Incident, Pressure};
use stablb_case::layout::Layout;
use stablb_case::quantity::{Map, Quantity};
use stablb_case::requests::transform_name;
use stablb_physics::observers::maps::Maps;
use stablb_physics::observers::sums::Sums;
use stablb_physics::observers::transforms::Transforms;
use stablb_physics::solver::Solver;
use stablb_physics::warping::Weights;

/// Cells in a slab, unless one row has more.
const SLAB_CELLS: usize = 1 << 17;

/// A view of a solver. Values come with x running fastest.
pub struct Fields<'a> {
    pub layout: &'a Layout,
    pub ranks: &'a dyn Ranks,
    pub partition: Partition,
    pub step: u64,
    holders: Holders<'a>,
    all_finite: Cell<bool>,
}

/// Where the values come from.
struct Holders<'a> {
    solver: &'a dyn Solver,
    /// The sums and their slot that hold the fields, unless those are the solver's present ones.
    sum: Option<(&'a dyn Sums, usize)>,
    maps: Option<&'a Maps>,
    transforms: Option<&'a Transforms>,
    /// That of the plane waves, if there are any, and then each part of its transform.
    incident: Vec<Pressure>,
}

/// The names of the transforms over the grid that `case` has, each with whether it is of the scattered sound.
pub fn transforms_of(case: &Case) -> Vec<(String, bool)> {
    let scattered = Quantity::Transform { part: 0, is_scattered: true }.name();
    let count = if case.requests.frequencies.value.is_empty() {
        0
    } else {
        1 + usize::from(case.has_plane_waves())
    };
    [(transform_name(case.fields[0]), false), (scattered.into(), true)][..count].into()
}

/// `region` in parts of whole rows, in order.
pub fn slabs(region: &Block) -> Vec<Block> {
    let [xs, ys, zs] = region;
    let [nx, ny, _] = extent(region);
    let rows = (SLAB_CELLS / nx.max(1)).max(1);
    let planes = (rows / ny.max(1)).max(1);
    let starts =
        zs.clone().step_by(planes).flat_map(|z| ys.clone().step_by(rows).map(move |y| (y, z)));
    starts.map(|(y, z)| [xs.clone(), y..ys.end.min(y + rows), z..zs.end.min(z + planes)]).collect()
}

impl<'a> Fields<'a> {
    /// The view of the solver's present fields or, given a `sum`, of those at the time of its step that are in a slot of the sums.
    pub fn new(
        layout: &'a Layout,
        solver: &'a dyn Solver,
        sum: Option<(&'a dyn Sums, usize, u64)>,
        ranks: &'a dyn Ranks,
    ) -> Result<Self> {
        let step = sum.map_or(solver.time(), |(.., step)| step);
        let incident = |mut incident: Incident| match layout
            .warp
            .filter(|_| sum.is_some())
            .map(|warp| Weights::new(warp, step))
        {
            Some(mut weights) => incident
                .sums(weights.steps.clone(), 1, |step| vec![weights.at(step).unwrap_or(0.0)]),
            None => Ok(vec![incident.at(step)?]),
        };
        let incident = ranks
            .agree(Incident::of(layout).and_then(|waves| waves.map_or(Ok(Vec::new()), incident)))?;
        let holders = Holders {
            solver,
            sum: sum.map(|(sums, slot, _)| (sums, slot)),
            maps: None,
            transforms: None,
            incident,
        };
        Ok(Self {
            layout,
            ranks,
            partition: solver.domain().partition,
            step,
            holders,
            all_finite: true.into(),
        })
    }

    /// The same with what has been summed over the run so far.
    pub fn with_totals(
        mut self,
        maps: Option<&'a Maps>,
        transforms: Option<&'a Transforms>,
    ) -> Result<Self> {
        let (layout, frequencies) = (self.layout, &self.layout.case.requests.frequencies.value);
        let weights = |step: u64| {
            let weights =
                frequencies.iter().map(|&frequency| layout.transform_weight(frequency, step));
            weights.flat_map(|weight| [weight.re, weight.im]).collect()
        };
        if layout.case.has_plane_waves() && transforms.is_some() {
            let steps = 0..self.holders.solver.time() + 1;
            let sums = Incident::new(layout)
                .and_then(|mut waves| waves.sums(steps, 2 * frequencies.len(), weights));
            self.holders.incident.extend(self.ranks.agree(sums)?);
        }
        (self.holders.maps, self.holders.transforms) = (maps, transforms);
        Ok(self)
    }

    pub fn has_transforms(&self) -> bool {
        self.holders.transforms.is_some()
    }

    /// The transform at the frequency with this `number` in all of `region`, on rank 0.
    pub fn transform(&self, region: &Block, number: usize, is_scattered: bool) -> Vec<Complex64> {
        let [real, imaginary] = [0, 1].map(|part| {
            self.gathered(region, Quantity::Transform { part: 2 * number + part, is_scattered })
        });
        real.into_iter().zip(imaginary).map(|(re, im)| Complex64 { re, im }).collect()
    }

    /// `quantity` where `region` overlaps this rank's block.
    pub fn in_block(&self, region: &Block, quantity: impl Into<Quantity>) -> Vec<f64> {
        let (layout, holders, quantity) = (self.layout, &self.holders, quantity.into());
        let solver = holders.solver;
        let block = overlap(region, &solver.domain().block);
        let starts: Vec<_> = rows(&block)
            .filter_map(|[y, z]| solver.domain().locate([block[0].start, y, z]))
            .collect();
        let (length, mut values) = (block[0].len(), vec![0.0; starts.len() * block[0].len()]);
        let fill = |(part, &(row, x)): (&mut [f64], &(usize, usize))| {
            part.copy_from_slice(&along_row(layout, holders, quantity, row, x..x + length));
            part.iter().all(|value| value.is_finite())
        };
        let rows = values.par_chunks_mut(length.max(1)).zip(&starts);
        let is_finite = solver.pool().install(|| rows.map(fill).reduce(|| true, |a, b| a && b));
        self.all_finite.set(self.all_finite.get() && is_finite);
        values
    }

    /// `quantity` in all of `region`, on rank 0.
    pub fn gathered(&self, region: &Block, quantity: impl Into<Quantity>) -> Vec<f64> {
        let local = self.in_block(region, quantity);
        if self.ranks.count() == 1 {
            return local;
        }
        let parts = self.ranks.collect(&local);
        let [nx, ny, nz] = extent(region);
        let mut whole = vec![0.0; if self.ranks.leads() { nx * ny * nz } else { 0 }];
        for (rank, part) in parts.iter().enumerate() {
            let block = overlap(region, &self.partition.block(rank));
            for ([y, z], values) in rows(&block).zip(part.chunks(block[0].len().max(1))) {
                let start = ((z - region[2].start) * ny + y - region[1].start) * nx
                    + block[0].start
                    - region[0].start;
                whole[start..][..values.len()].copy_from_slice(values);
            }
        }
        whole
    }

    /// Every field and map in the stated grid, on rank 0.
    pub fn whole(&self) -> Result<Vec<Vec<f64>>> {
        let grid = &self.layout.case.grid;
        let whole = |field: Quantity| {
            let mut values = Vec::with_capacity(grid.count());
            slabs(&self.layout.stated())
                .iter()
                .for_each(|slab| values.extend(self.gathered(slab, field)));
            values
        };
        let fields = self.layout.case.in_results().into_iter().map(whole).collect();
        self.check_finite().map(|()| fields)
    }

    /// Fails on every rank if any has met a value that is not finite.
    pub fn check_finite(&self) -> Result<()> {
        self.ranks.agree(if self.all_finite.get() { Ok(()) } else { Err(not_finite(self.step)) })
    }
}

fn along_row(
    layout: &Layout,
    holders: &Holders,
    quantity: Quantity,
    row: usize,
    xs: Range<usize>,
) -> Vec<f64> {
    let (case, solver) = (&layout.case, holders.solver);
    let [first, y, z] = solver.domain().start_of(row);
    let (first, cells) = (first + xs.start, xs.len());
    let start = layout.in_grid([first, y, z]);
    let in_grid = (first..first + cells).map(|x| layout.in_grid([x, y, z]));
    let solved = |number: usize| match holders.sum {
        None => solver.field_in(row, number, xs.clone()),
        Some((sums, slot)) => sums.field(slot, row, number)[xs.clone()].into(),
    };
    let less = |mut values: Vec<f64>, incident: &Pressure| {
        for (value, x) in values
            .iter_mut()
            .zip(first..)
            .filter(|(_, x)| case.is_fluid(layout.in_grid([*x, y, z])))
        {
            *value -= incident.at([x, y, z].map(|index| index as f64));
        }
        values
    };
    match quantity {
        Quantity::Field(field) => case.physical(field, start, solved),
        Quantity::Scattered => {
            less(case.physical(Field::Pressure, start, solved), &holders.incident[0])
        }
        Quantity::Transform { part, is_scattered } => {
            let of = |field| {
                holders
                    .transforms
                    .map_or(Vec::new(), |all| all.part(row, field, part)[xs.clone()].into())
            };
            let total = case.physical(case.fields[0], start, of);
            if is_scattered { less(total, &holders.incident[1 + part]) } else { total }
        }
        Quantity::Fluid => in_grid.map(|cell| case.is_fluid(cell).into()).collect(),
        Quantity::Parameter(number, _) => case
            .model
            .iter()
            .flat_map(|model| in_grid.clone().map(|cell| model.parameters.values(cell)[number]))
            .collect(),
        Quantity::Medium(property) => {
            let row = case.medium.as_ref().map(|medium| medium.row([start[1], start[2]]));
            let at = |cell: [isize; 3]| {
                row.as_ref()
                    .map_or_else(|| case.background(cell), |row| case.in_units(row.at(cell[0])))
            };
            in_grid.map(|cell| property.of(&at(cell))).collect()
        }
        Quantity::Map(map) => case.physical(Field::Pressure, start, |_| {
            let steps = layout.mapped_steps();
            let count = steps.end.min(solver.time() + 1).saturating_sub(steps.start).max(1) as f64;
            let totals = holders
                .maps
                .into_iter()
                .flat_map(|maps| maps.get(row, map as usize..map as usize + 1));
            totals
                .skip(xs.start)
                .take(cells)
                .map(|total| if map == Map::Rms { (total / count).sqrt() } else { total })
                .collect()
        }),
    }
}
