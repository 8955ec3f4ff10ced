//! `selective`: the example of `docs/architecture.md`, which only the tests build.
//!
//! It is a layer with selective frequency damping: it pulls the fields `w` towards their running mean,
//! and so absorbs only what changes faster than its `period`. The mean is smoothed in space.

use std::path::Path;

use stablb_base::error::Result;
use stablb_base::partition::Block;
use stablb_base::ranks::Ranks;
use stablb_input::document::Entry;
use stablb_kernels::Real;
use stablb_physics::store::Store;
use stablb_physics::term::{Local, Part, Saved, Section, Site, Start, State, Term};
use stablb_physics::visit::Visit;
use stablb_space::values::positive;
use stablb_stepper::domain::Domain;
use stablb_stepper::face::Face;

use super::kind::Kind;
use crate::layout::Layout;
use crate::parts::Settings;

/// The rate of damping at the outer end, in a step.
const RATE: f64 = 0.3;
/// The factor on the Laplacian of the mean.
const SMOOTHING: f64 = 0.05;

pub struct Selective;

impl Kind for Selective {
    fn name(&self) -> &'static str {
        "selective"
    }

    fn face(&self) -> Face {
        Face::Open
    }

    fn keys(&self) -> &'static [&'static str] {
        &["period"]
    }

    fn read(&self, entry: &Entry, _: &Path) -> Result<Settings> {
        Ok(Settings::new(positive(entry.require("period", "period = 0.1")?)?))
    }

    fn term<'a>(&self, layout: &'a Layout) -> Option<Box<dyn Term + 'a>> {
        let mut slabs = Vec::new();
        for (axis, end, side) in layout.case.sides_of(self.name()) {
            let (width, count) = (layout.layers.0[axis][end], layout.cells[axis]);
            let mut cells = layout.cells.map(|count| 0..count);
            cells[axis] = [0..width, count - width..count][end].clone();
            let forgetting = (layout.dt / side.settings.get::<f64>()?).min(0.1);
            slabs.push(Slab { axis, end, cells, forgetting });
        }
        Some(Box::new(Slabs { slabs, fields: layout.case.scheme.basis().fields() }))
    }

    fn is_proven(&self) -> bool {
        false
    }
}

/// The layer at one face.
struct Slab {
    axis: usize,
    end: usize,
    cells: Block,
    /// The share of the mean that a step replaces.
    forgetting: f64,
}

impl Slab {
    fn has_row(&self, [y, z]: [usize; 2]) -> bool {
        self.cells[1].contains(&y) && self.cells[2].contains(&z)
    }

    fn rate(&self, cell: [usize; 3]) -> f64 {
        let (along, centre) = (&self.cells[self.axis], cell[self.axis] as f64 + 0.5);
        let depth = [along.end as f64 - centre, centre - along.start as f64][self.end];
        RATE * (depth.max(0.0) / along.len() as f64).powi(2)
    }
}

struct Slabs {
    slabs: Vec<Slab>,
    fields: usize,
}

/// Of `−rate (w − mean)`, the first half is its part of `D`.
impl Term for Slabs {
    fn part_in(&self, row: [usize; 2]) -> Option<Part> {
        let part = Part { varies: true, key: None, is_reported: false };
        self.slabs.iter().any(|slab| slab.has_row(row)).then_some(part)
    }

    fn add_to(&self, cell: [usize; 3], local: &mut Local) {
        let rate: f64 = self.slabs.iter().map(|slab| slab.rate(cell)).sum();
        (0..self.fields).for_each(|field| local.d[(field, field)] += rate);
    }

    fn sections(&self, _: usize) -> Vec<Section> {
        let section = |slab: &Slab| {
            Store::section(
                format!("mean {}", 2 * slab.axis + slab.end),
                slab.cells.clone(),
                self.fields,
            )
        };
        self.slabs.iter().map(section).collect()
    }

    fn needs_whole_rows(&self) -> bool {
        true
    }
}

impl<T: Real> Start<T> for Slabs {
    fn start(&self, site: &Site) -> Result<Option<Box<dyn State<T> + '_>>> {
        let stores =
            self.sections(8).iter().map(|section| Store::new(section, site.domain)).collect();
        Ok(Some(Box::new(Means { slabs: &self.slabs, stores, domain: site.domain.clone() })))
    }
}

/// The running mean in each slab.
struct Means<'a> {
    slabs: &'a [Slab],
    stores: Vec<Store>,
    domain: Domain,
}

impl Means<'_> {
    /// Calls `work` for each field of each cell that a slab has in `visit`, with its index in the visit's arrays.
    fn for_each(
        &self,
        visit: &Visit,
        mut work: impl FnMut(&Slab, &Store, [usize; 3], usize, usize),
    ) {
        for (slab, store) in self.slabs.iter().zip(&self.stores) {
            for (x, cell) in store.in_row(visit.row) {
                let indices =
                    (0..visit.fields).filter_map(|field| Some((field, visit.index(x, field)?)));
                indices.for_each(|(field, index)| work(slab, store, cell, field, index));
            }
        }
    }
}

impl<T: Real> State<T> for Means<'_> {
    fn reaches(&self, row: usize) -> bool {
        let [_, y, z] = self.domain.start_of(row);
        self.slabs.iter().any(|slab| slab.has_row([y, z]))
    }

    fn add_right_side(&self, visit: &Visit, right: &mut [T], _: &mut [T]) {
        self.for_each(visit, |slab, store, cell, field, index| {
            let mean = store.get(visit.time - 1, cell, field).unwrap_or(0.0);
            right[index] = right[index] + T::from_f64(0.5 * slab.rate(cell) * mean);
        });
    }

    fn advance(&self, visit: &Visit, fields: &[T], _: &mut [T]) {
        self.for_each(visit, |slab, store, cell, field, index| {
            let before = |cell| store.get(visit.time - 1, cell, field);
            let mean = before(cell).unwrap_or(0.0);
            let neighbour = |face: usize| {
                let mut other = cell;
                other[face / 2] = cell[face / 2].checked_add_signed([-1, 1][face % 2])?;
                before(other)
            };
            let laplacian: f64 = (0..6).filter_map(neighbour).map(|other| other - mean).sum();
            let change = slab.forgetting * (fields[index].to_f64() - mean) + SMOOTHING * laplacian;
            store.set(visit.time, cell, field, mean + change);
        });
    }

    fn exchange(&self, time: u64, ranks: &dyn Ranks) {
        self.stores.iter().for_each(|store| store.exchange(time, ranks));
    }

    fn save(&self, saved: &Saved) -> Vec<f64> {
        self.stores[saved.section].save(saved)
    }

    fn restore(&self, saved: &Saved, values: &[f64]) {
        self.stores[saved.section].restore(saved, values);
    }
}
