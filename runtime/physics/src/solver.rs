//! A block of the grid with its physics, behind one trait for both precisions.

use std::fmt;
use std::ops::Range;

use rayon::ThreadPool;
use stablb_base::error::Result;
use stablb_base::ranks::Ranks;
use stablb_stepper::domain::Domain;
use stablb_stepper::engine::Schedule;

use crate::hooks::Kept;
use crate::local::row::Contents;
use crate::totals::{Totals, Uses};

/// What the row at `[y, z]` of the whole grid holds, if it has coefficients of its own.
pub type Fill<'a> = &'a (dyn Fn([usize; 2]) -> Result<Option<Contents>> + Sync);

/// Changes values, given the cell of the whole grid where they start.
pub type Change<'a> = &'a (dyn Fn([usize; 3], &mut [f64]) -> Result<()> + Sync);

/// One rank's block. Rows and cells are numbered as `Domain::locate` gives them.
pub trait Solver: Send + Sync {
    /// The block.
    fn domain(&self) -> &Domain;
    /// The threads.
    fn pool(&self) -> &ThreadPool;
    /// What it runs on.
    fn setup(&self) -> Setup;
    /// Steps taken.
    fn time(&self) -> u64;

    /// Gives the next `rows` their coefficients for bodies and the medium. Call it before setting the populations.
    fn fill(&mut self, rows: Range<usize>, contents: Fill) -> Result<()>;
    /// Adds a source, with its shape along each row that it reaches.
    fn add_source(
        &mut self,
        shapes: &mut dyn Iterator<Item = Result<(usize, Vec<f64>)>>,
    ) -> Result<()>;
    /// Has the moments of a cell recorded at every step.
    fn add_sample(&mut self, row: usize, x: usize);
    /// Makes room for totals; see `Store::reserve`.
    fn reserve_totals(&mut self, slots: usize, maps: bool, is_kept: &[bool]);
    /// The totals.
    fn totals(&self) -> &dyn Totals;
    /// The state of the matched layers, if there are any.
    fn matched(&self) -> Option<&dyn Kept>;
    /// Says what each step of the next call of `advance` adds to them.
    fn plan_totals(&mut self, uses: Vec<Uses>);
    /// Sets the steps taken, and the sources' strengths in the last of them. Set the populations next.
    fn start_at(&mut self, time: u64, strengths: Vec<f64>);

    /// Stores one value for a later `update` or `equilibrate` to read.
    fn stage(&mut self, row: usize, population: usize, x: usize, value: f64);
    /// Replaces each row. `change` gets its populations one after another, of which the first
    /// `staged` hold their present values.
    fn update(&mut self, staged: usize, change: Change) -> Result<()>;
    /// Puts each cell at equilibrium. `moments` gets its first `staged` populations, padded with
    /// zeros, and replaces them with the conserved moments that are to be observed there.
    fn equilibrate(&mut self, staged: usize, moments: Change) -> Result<()>;

    /// Takes `steps` steps. `strengths` holds, step by step, what each source adds to each conserved
    /// moment. The result holds, step by step, the observed moments of each recorded cell.
    fn advance(&mut self, steps: usize, strengths: &[f64], ranks: &dyn Ranks) -> Vec<f64>;

    /// One population of one cell.
    fn get(&self, row: usize, population: usize, x: usize) -> f64;
    /// One population along a row.
    fn population(&self, row: usize, population: usize) -> Vec<f64>;
    /// A linear `form` in the observed moments, along a row.
    fn observe(&self, row: usize, form: &[f64]) -> Vec<f64>;
    /// The observed moments of each recorded cell, as they are now.
    fn read_samples(&self) -> Vec<f64>;
    /// `Σ f²/λ` over the block, summed in an order that does not depend on the threads.
    fn energy(&self) -> f64;
    /// The most that steps with `strengths` can add to the square root of that.
    fn input(&self, strengths: &[f64]) -> f64;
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
