//! A block of the grid with its terms, behind one trait for both precisions.

use std::ops::Range;

use std::fmt;

use rayon::ThreadPool;
use stablb_base::error::Result;
use stablb_base::partition::Partition;
use stablb_base::ranks::Ranks;
use stablb_codegen::Precision;
use stablb_lattice::Collision;
use stablb_stepper::domain::Domain;
use stablb_stepper::engine::Schedule;
use stablb_stepper::face::Faces;
use stablb_stepper::ring::Ring;

use crate::observers::observer::Observer;
use crate::term::{Section, Terms};

/// All that there is to solve.
pub struct Problem<'a> {
    pub collision: Collision,
    pub precision: Precision,
    pub partition: Partition,
    pub faces: Faces,
    pub terms: &'a Terms<'a>,
}

/// What a checkpoint holds of a solver on a grid of `cells`: its `q` populations, and then the sections of each term.
pub fn sections(terms: &Terms, cells: [usize; 3], q: usize, precision: Precision) -> Vec<Section> {
    let (cells, size) = (cells.map(|count| 0..count), precision.bytes());
    let populations = Section { name: "populations".into(), cells, components: q, size };
    [populations].into_iter().chain(terms.iter().flat_map(|term| term.sections(size))).collect()
}

/// Changes values, given the cell of the whole grid where they start.
pub type Change<'a> = &'a (dyn Fn([usize; 3], &mut [f64]) -> Result<()> + Sync);

/// What `Solver::set_fields` takes for rows of so many `cells`, given what sets the fields of one cell.
pub fn cell_by_cell(
    cells: usize,
    set: impl Fn([usize; 3], &mut [f64]) + Sync,
) -> impl Fn([usize; 3], &mut [f64]) -> Result<()> + Sync {
    move |[first, y, z], row| {
        let mut w = vec![0.0; row.len() / cells];
        for x in 0..cells {
            w.fill(0.0);
            set([first + x, y, z], &mut w);
            w.iter().enumerate().for_each(|(k, &value)| row[k * cells + x] = value);
        }
        Ok(())
    }
}

/// One rank's block. Rows and cells are numbered as `Domain::locate` gives them.
pub trait Solver: Send + Sync {
    fn domain(&self) -> &Domain;
    /// How each row is folded.
    fn ring(&self) -> Ring;
    /// The threads.
    fn pool(&self) -> &ThreadPool;
    /// What it runs on.
    fn setup(&self) -> Setup;
    /// Steps taken.
    fn time(&self) -> u64;

    /// Sets the steps taken. Set the populations next.
    fn start_at(&mut self, time: u64) -> Result<()>;
    /// Stores one value for a later `update` or `set_fields` to read.
    fn stage(&mut self, row: usize, population: usize, x: usize, value: f64);
    /// Replaces each row. `change` gets its populations one after another, of which the first
    /// `staged` hold their present values.
    fn update(&mut self, staged: usize, change: Change) -> Result<()>;
    /// Puts each cell at equilibrium. For each row, `fields` gets its first `staged` populations one after another,
    /// padded with zeros, and replaces them with the fields that are to be observed there.
    fn set_fields(&mut self, staged: usize, fields: Change) -> Result<()>;

    /// Takes `steps` steps, and shows each to `observers`. It fails only before the first, on all ranks.
    fn advance(
        &mut self,
        steps: usize,
        observers: &[&dyn Observer],
        ranks: &dyn Ranks,
    ) -> Result<()>;
    /// Shows them the present state, as if the last step were taken again.
    fn show(&self, observers: &[&dyn Observer]);

    /// One population of one cell.
    fn get(&self, row: usize, population: usize, x: usize) -> f64;
    /// One population along a row.
    fn population(&self, row: usize, population: usize) -> Vec<f64>;
    /// `Σ factor_i f_i` along a row.
    fn combine(&self, row: usize, factors: &[f64]) -> Vec<f64>;
    /// One of the fields `w` along a row.
    fn field(&self, row: usize, field: usize) -> Vec<f64> {
        self.field_in(row, field, 0..self.domain().size[0])
    }

    /// The same in the cells `xs` of the row.
    fn field_in(&self, row: usize, field: usize, xs: Range<usize>) -> Vec<f64>;
    /// `Σ g²` over the block, summed in an order that does not depend on the threads.
    fn energy(&self) -> f64;
    /// What the last call of `advance` has added to that from outside, as far as the terms count it.
    fn work(&self) -> f64;

    /// The components of one of the [`sections`], one after another, along `row`.
    fn save(&self, section: usize, row: usize) -> Vec<f64>;
    /// Sets them, for a section of a term. Populations are set by `update`.
    fn restore(&self, section: usize, row: usize, values: &[f64]);
}

/// What a solver runs on, for reports.
#[derive(Clone, Debug, serde::Serialize)]
pub struct Setup {
    /// The kernel.
    pub kernel: String,
    /// The instruction set.
    pub isa: String,
    /// Threads in each process.
    pub threads: usize,
    /// The tiles and the messages.
    #[serde(flatten)]
    pub schedule: Schedule,
}

impl fmt::Display for Setup {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let plural = if self.threads == 1 { "" } else { "s" };
        write!(out, "{} on {}, {} thread{plural}", self.kernel, self.isa, self.threads)
    }
}
