//! The state of a run, and how it is saved and loaded.

use std::path::Path;

use stablb_base::error::Result;
use stablb_base::partition::{Block, overlap, rows};
use stablb_base::ranks::Ranks;
use stablb_case::layout::Layout;
use stablb_output::checkpoint::header::Header;
use stablb_output::checkpoint::read::Reader;
use stablb_output::checkpoint::write::{Rows, write};
use stablb_output::probe_file::Position;
use stablb_physics::observers::maps::Maps;
use stablb_physics::observers::sums::sums;
use stablb_physics::observers::transforms::Transforms;
use stablb_physics::solver::Solver;

use super::correction::Correction;
use super::job::Job;
use super::sections::{Holder, holders, sections};

/// The state of a run besides the files that it writes.
pub struct State<'a> {
    pub solver: Box<dyn Solver + 'a>,
    pub maps: Option<Maps>,
    pub transforms: Option<Transforms>,
    pub correction: Option<Correction<'a>>,
}

impl<'a> State<'a> {
    /// That of `job` on `solver`, with its sums and maps at zero.
    pub fn new(job: &'a Job, solver: Box<dyn Solver + 'a>) -> Self {
        let (layout, domain, isa) = (&job.layout, solver.domain(), job.tuning.isa);
        let mut is_observed = vec![false; domain.rows()];
        rows(&overlap(&layout.observed(), &domain.block))
            .for_each(|row| is_observed[domain.row_at(row)] = true);
        let maps = layout
            .case
            .output
            .maps
            .first()
            .map(|_| Maps::new(layout.mapped_steps(), &is_observed, &*solver, isa));
        let frequencies = layout.case.requests.frequencies.value.len();
        let transforms = (frequencies > 0).then(|| {
            Transforms::new(layout.case.parts_of_first(), frequencies, &is_observed, &*solver, isa)
        });
        let correction = layout.warp.map(|warp| {
            let (scaling, precision) = (&layout.case.scheme.basis().scaling, layout.case.precision);
            let sums = sums(job.slots, &is_observed, scaling, &*solver, (precision, isa));
            Correction::new(layout, warp, job.path(), (sums, job.slots), job.first_step())
        });
        Self { solver, maps, transforms, correction }
    }

    /// Writes a checkpoint, at which the files of the probes and of the arrays have reached these positions.
    pub fn save(
        &self,
        folder: &Path,
        layout: &Layout,
        [probes, arrays]: [Position; 2],
        ranks: &dyn Ranks,
    ) -> Result<()> {
        let (solver, domain) = (&*self.solver, self.solver.domain());
        let (sections, holders): (_, Vec<_>) = holders(layout, solver.time()).into_iter().unzip();
        let header = Header {
            case: layout.case.identity.clone(),
            operator: layout.case.scheme.clone(),
            layers: layout.layers,
            has_sharp_walls: layout.case.has_sharp_walls(),
            step: solver.time(),
            probes,
            arrays,
            sections,
            parts: (0..ranks.count()).map(|rank| domain.partition.block(rank)).collect(),
            seal: Default::default(),
        };
        let rows = |section: usize| -> Result<Rows> {
            Ok(match (holders[section], &self.maps, &self.correction) {
                (Holder::Maps, Some(maps), _) => {
                    Box::new(|row| maps.get(domain.row_at(row), 0..Maps::COMPONENTS))
                }
                (Holder::Transforms, ..) => Box::new(|row| {
                    self.transforms.iter().flat_map(|all| all.get(domain.row_at(row))).collect()
                }),
                (Holder::Sum(index), _, Some(correction)) => {
                    let (sums, slot) = (&*correction.sums, correction.slot_of(index)?);
                    Box::new(move |row| sums.get(slot, domain.row_at(row)))
                }
                _ => Box::new(move |row| solver.save(section, domain.row_at(row))),
            })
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
        let (sections, holders): (Vec<_>, Vec<_>) =
            holders(layout, header.step).into_iter().unzip();
        let domain = self.solver.domain().clone();
        let reader = ranks.agree(Reader::open(folder, header, &sections, domain.block.clone()))?;
        let read = |(section, holder): (usize, Holder)| {
            let fill = |set: &dyn Fn(usize, &[f64])| {
                reader.for_each_row(section, |row, values| set(domain.row_at(row), &values))
            };
            match (holder, &self.maps, &mut self.correction) {
                (Holder::Maps, Some(maps), _) => fill(&|row, values| maps.set(row, values)),
                (Holder::Transforms, ..) => {
                    fill(&|row, values| self.transforms.iter().for_each(|all| all.set(row, values)))
                }
                (Holder::Sum(_), _, Some(correction)) => correction
                    .restore(|sums, slot| fill(&|row, values| sums.set(slot, row, values))),
                _ if section > 0 => fill(&|row, values| self.solver.restore(section, row, values)),
                _ => self.solver.update(0, &|[_, y, z], values| {
                    reader.row(0, [y, z]).map(|found| values.copy_from_slice(&found))
                }),
            }
        };
        ranks.agree(holders.into_iter().enumerate().try_for_each(read))?;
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
