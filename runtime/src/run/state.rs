//! What a checkpoint holds of a run, section by section.

use std::ops::Range;
use std::path::Path;

use stablb_base::error::Result;
use stablb_base::partition::{Block, overlap};
use stablb_base::ranks::Ranks;
use stablb_case::layout::Layout;
use stablb_output::checkpoint::header::{Header, Section};
use stablb_output::checkpoint::read::Reader;
use stablb_output::checkpoint::write::{Rows, write};
use stablb_output::probe_file::Position;
use stablb_physics::matched::layer::kept_values;
use stablb_physics::solver::Solver;
use stablb_physics::totals::Total;
use stablb_stepper::domain::Domain;

use super::correction::{Correction, open_at};
use super::maps::totalled;

/// The state of each face, edge and corner of the matched layers.
fn matched(layout: &Layout) -> impl Iterator<Item = Section> {
    let case = &layout.case;
    let section = |(number, (cells, layers))| Section {
        name: format!("layer {number}"),
        cells,
        components: kept_values(layers, case.grid.dimension),
        size: case.precision.bytes(),
    };
    layout
        .layers
        .regions(layout.cells)
        .enumerate()
        .map(section)
        .filter(|own| case.is_matched() && own.components > 0)
}

/// The populations, the matched layers and the maps if there are any, and each corrected field that is being summed.
pub fn sections(layout: &Layout, step: u64) -> Vec<Section> {
    let case = &layout.case;
    let (q, size) = (case.scheme.lattice().q(), case.precision.bytes());
    let total = |name: String, components, size| Section {
        name,
        cells: totalled(layout),
        components,
        size,
    };
    let mut all = vec![Section {
        name: "populations".into(),
        cells: layout.cells.map(|count| 0..count),
        components: q,
        size,
    }];
    all.extend(matched(layout));
    all.extend(case.output.maps.first().map(|_| total("maps".into(), 2, 8)));
    all.extend(
        open_at(layout, step)
            .iter()
            .map(|time| total(format!("sum {time}"), case.grid.dimension + 1, size)),
    );
    all
}

/// The number of the first section that is a sum.
fn first_sum(layout: &Layout) -> usize {
    1 + matched(layout).count() + usize::from(!layout.case.output.maps.is_empty())
}

/// The cells of `section` in one of the block's rows, counted along that row.
fn own_cells(section: &Section, domain: &Domain) -> Range<usize> {
    let ([xs, ..], first) = (overlap(&section.cells, &domain.block), domain.block[0].start);
    xs.start - first..xs.end - first
}

/// The state of a run besides the files that it writes.
pub struct State<'a> {
    pub solver: Box<dyn Solver>,
    pub correction: Option<Correction<'a>>,
}

impl State<'_> {
    /// Writes a checkpoint, at which the probes' file has reached `probes`.
    pub fn save(
        &self,
        folder: &Path,
        layout: &Layout,
        probes: Position,
        ranks: &dyn Ranks,
    ) -> Result<()> {
        let (solver, domain) = (&*self.solver, self.solver.domain());
        let header = Header {
            case: layout.case.identity.clone(),
            operator: layout.case.scheme.clone(),
            layers: layout.layers,
            step: solver.time(),
            probes,
            sections: sections(layout, solver.time()),
            parts: (0..ranks.count()).map(|rank| domain.partition.block(rank)).collect(),
            seal: Default::default(),
        };
        let q = header.sections[0].components;
        let layers: Vec<_> = matched(layout).collect();
        let rows = |section: usize| -> Result<Rows> {
            if let Some((layer, kept)) = layers.get(section.wrapping_sub(1)).zip(solver.matched()) {
                let xs = own_cells(layer, domain);
                return Ok(Box::new(move |row| {
                    kept.get(solver.time(), domain.row_at(row), xs.clone())
                }));
            }
            let total = match (
                section,
                section.checked_sub(first_sum(layout)).zip(self.correction.as_ref()),
            ) {
                (0, _) => {
                    return Ok(Box::new(move |row| {
                        (0..q).flat_map(|own| solver.population(domain.row_at(row), own)).collect()
                    }));
                }
                (_, Some((index, correction))) => {
                    Total::Slot(correction.slot_of(index, solver.totals())?)
                }
                (_, None) => Total::Maps,
            };
            Ok(Box::new(move |row| solver.totals().row(total, domain.row_at(row))))
        };
        write(folder, header, &rows, solver.pool(), ranks)
    }

    /// Loads the checkpoint that starts with `header`.
    pub fn load(
        &mut self,
        folder: &Path,
        layout: &Layout,
        header: &Header,
        ranks: &dyn Ranks,
    ) -> Result<()> {
        let (sections, domain) = (sections(layout, header.step), self.solver.domain().clone());
        let reader = ranks.agree(Reader::open(folder, header, &sections, domain.block.clone()))?;
        let mut read = || {
            self.solver.update(0, &|[_, y, z], values| {
                reader.row(0, [y, z]).map(|found| values.copy_from_slice(&found))
            })?;
            let totals = self.solver.totals();
            let fill = |section, total| {
                reader.for_each_row(section, |row, values| {
                    totals.set_row(total, domain.row_at(row), &values)
                })
            };
            let layers = matched(layout).count();
            for (section, kept) in (1..=layers).flat_map(|own| Some((own, self.solver.matched()?)))
            {
                let xs = own_cells(&sections[section], &domain);
                reader.for_each_row(section, |row, values| {
                    kept.set(header.step, domain.row_at(row), xs.clone(), &values)
                })?;
            }
            (1 + layers..sections.len()).try_for_each(|section| {
                match self.correction.as_mut().filter(|_| section >= first_sum(layout)) {
                    Some(correction) => {
                        correction.restore(totals, |slot, _| fill(section, Total::Slot(slot)))
                    }
                    None => fill(section, Total::Maps),
                }
            })
        };
        ranks.agree(read())?;
        reader.finish(ranks)
    }
}

/// Refuses the checkpoint if it is damaged. This rank checks the cells of `block`.
pub fn verify(
    folder: &Path,
    layout: &Layout,
    header: &Header,
    block: Block,
    ranks: &dyn Ranks,
) -> Result<()> {
    let sections = sections(layout, header.step);
    let reader = ranks.agree(Reader::open(folder, header, &sections, block))?;
    ranks.agree(
        (0..sections.len()).try_for_each(|section| reader.for_each_row(section, |_, _| ())),
    )?;
    reader.finish(ranks)
}
