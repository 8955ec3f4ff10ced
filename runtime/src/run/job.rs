//! All that a simulation needs to know, settled before it starts.

use std::fs::File;
use std::path::Path;

use stablb_analysis::analysis::Analysis;
use stablb_base::error::{Result, changed};
use stablb_base::partition::{Partition, extent};
use stablb_base::ranks::Ranks;
use stablb_case::definition::Case;
use stablb_case::layout::Layout;
use stablb_physics::solver::Problem;
use stablb_physics::term::Terms;
use stablb_stepper::tuning::Tuning;

use super::folder::Folder;
use super::start::Start;

/// Probe readings and source strengths that are held at once, and the same for each cell.
const VALUES_A_BATCH: usize = 1 << 19;
pub const VALUES_A_CELL: usize = 4;

pub struct Job {
    pub layout: Layout,
    pub analysis: Analysis,
    /// Nothing if the run is to write no file.
    pub folder: Option<Folder>,
    pub start: Start,
    pub partition: Partition,
    pub tuning: Tuning,
    /// The corrected fields that are summed in memory at once.
    pub slots: usize,
    /// What reports call its kernel.
    pub kernel: String,
    /// Whether the flow can feed the sound.
    pub can_grow: bool,
    /// A uniform density that is added to the initial one.
    pub floor: f64,
}

impl Job {
    /// The steps that have been taken before it starts.
    pub fn first_step(&self) -> u64 {
        self.start.step(&self.layout)
    }

    /// What a solver is to solve, given the layout's `terms`.
    pub fn problem<'a>(&'a self, terms: &'a Terms) -> Problem<'a> {
        let Case { scheme, precision, faces, .. } = &self.layout.case;
        let (precision, partition, faces) = (*precision, self.partition, *faces);
        Problem { collision: scheme.collision().clone(), precision, partition, faces, terms }
    }

    /// The most values that are held for the steps of one batch. A large grid needs more, so that a batch is still a whole sweep.
    pub fn values_a_batch(&self) -> usize {
        VALUES_A_BATCH
            .max(VALUES_A_CELL * extent(&self.partition.block(0)).iter().product::<usize>())
    }

    /// The path of the folder.
    pub fn path(&self) -> Option<&Path> {
        self.folder.as_ref().map(|folder| folder.path.as_path())
    }

    /// Takes the folder, and makes sure that it still holds what the plan found there.
    pub fn claim(&self, ranks: &dyn Ranks) -> Result<Option<File>> {
        let claim = |folder: &Folder| {
            if !matches!(self.start, Start::Finished(..)) {
                folder.create()?;
            }
            let lock = folder.lock()?;
            let case = &self.layout.case;
            if !Start::find(folder, folder.earlier(case)?, &self.layout)?.is_like(&self.start) {
                return Err(changed(&folder.path));
            }
            folder.check(case, self.start.is_resumed()).map(|()| lock)
        };
        ranks.agree(self.folder.as_ref().filter(|_| ranks.leads()).map_or(Ok(None), claim))
    }
}
