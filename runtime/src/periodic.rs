//! The library interface to the stepper, for any model on a periodic grid.

use std::fmt;

use rayon::prelude::*;
use stablb_base::error::Result;
use stablb_base::machine::check_memory;
use stablb_base::partition::{Partition, extent};
use stablb_base::ranks::{Alone, Ranks};
use stablb_codegen::{Precision, Scheme};
use stablb_input::reject;
use stablb_lattice::limits::CONSERVED;
use stablb_number::dot;
use stablb_physics::block::solver;
use stablb_physics::solver::{Problem, Setup, Solver, cell_by_cell};
use stablb_space::limits::check_cells;
use stablb_stepper::engine::footprint;
use stablb_stepper::face::PERIODIC;
use stablb_stepper::tuning::Tuning;

/// A scheme on a periodic grid, in lattice units. Cells are `[x, y, z]`, with zeros for unused
/// axes, and whole fields are ordered with x running fastest.
///
/// ```
/// use stablb_runtime::{Precision, Request, Stepper};
///
/// let scheme = Request::mach("0.5,0").derive()?;
/// let mut stepper = Stepper::new(&scheme, &[64, 32], Precision::F64, None)?;
/// stepper.set_moments(|[x, _, _], moments| moments[0] = (x as f64 / 64.0 * std::f64::consts::TAU).sin());
/// let before = stepper.energy();
/// stepper.step(1000);
/// assert!((stepper.energy() / before - 1.0).abs() < 1e-11);
/// assert_eq!(stepper.moments()[0].len(), 64 * 32);
/// # Ok::<(), stablb_runtime::Error>(())
/// ```
pub struct Stepper {
    solver: Box<dyn Solver>,
    /// The rows of the conserved moments.
    moments: Vec<Vec<f64>>,
    /// Those of the matrix from them to the fields.
    to_solver: Vec<Vec<f64>>,
}

impl Stepper {
    /// A grid of `cells` along each of the scheme's axes, all zero. By default it uses every core.
    pub fn new(
        scheme: &Scheme,
        cells: &[usize],
        precision: Precision,
        threads: Option<usize>,
    ) -> Result<Self> {
        Self::among(&Alone, scheme, cells, precision, threads)
    }

    /// This rank's part of such a grid.
    #[doc(hidden)]
    pub fn among(
        ranks: &dyn Ranks,
        scheme: &Scheme,
        cells: &[usize],
        precision: Precision,
        threads: Option<usize>,
    ) -> Result<Self> {
        let collision = scheme.collision();
        let lattice = &collision.basis.lattice;
        if cells.len() != lattice.dimension {
            reject!(
                "the grid has {} axes but the scheme has {}; give one size for each",
                cells.len(),
                lattice.dimension
            );
        }
        let cells = std::array::from_fn(|axis| cells.get(axis).copied().unwrap_or(1));
        let share = ranks.share_of_machine();
        let tuning = ranks.agree(Tuning::new(threads, share))?;
        check_cells(cells)?;
        let partition = Partition::choose(cells, lattice.reaches(), ranks.count(), None)?;
        let size = extent(&partition.block(ranks.rank()));
        let bytes = footprint(lattice, size, precision.bytes(), tuning.threads);
        ranks.agree(check_memory(bytes * share.processes as f64))?;
        let problem = Problem {
            collision: collision.clone(),
            precision,
            partition,
            faces: PERIODIC,
            terms: &[],
        };
        let (moments, to_solver) = (scheme.conserved_moments(), scheme.to_solver());
        Ok(Self { solver: solver(problem, &tuning, ranks, &mut |_, _| {})?, moments, to_solver })
    }

    /// Puts every cell at the equilibrium of the conserved moments that `fill` writes over zeros. For a model of equations, those are its fields.
    pub fn set_moments(&mut self, fill: impl Fn([usize; 3], &mut [f64]) + Sync) {
        let set = cell_by_cell(self.solver.domain().size[0], |cell, values| {
            let moments = &mut [0.0; CONSERVED][..values.len()];
            fill(cell, moments);
            values
                .iter_mut()
                .zip(&self.to_solver)
                .for_each(|(value, row)| *value = dot(row, &*moments));
        });
        // Only the closure could fail, and it does not.
        let _ = self.solver.set_fields(0, &set);
    }

    /// Sets each population to `value(cell, population)`.
    pub fn set_populations(&mut self, value: impl Fn([usize; 3], usize) -> f64 + Sync) {
        let cells = self.solver.domain().size[0];
        // Only the closure could fail, and it does not.
        let _ = self.solver.update(0, &|[x, y, z], values| {
            for (index, slot) in values.iter_mut().enumerate() {
                *slot = value([x + index % cells, y, z], index / cells);
            }
            Ok(())
        });
    }

    /// Takes `steps` steps, each of which streams and then collides. Many at once are faster than
    /// one at a time, and give the same bits.
    pub fn step(&mut self, steps: usize) {
        self.step_among(&Alone, steps);
    }

    #[doc(hidden)]
    pub fn step_among(&mut self, ranks: &dyn Ranks, steps: usize) {
        // Only a term could fail, and there is none.
        let _ = self.solver.advance(steps, &[], ranks);
    }

    /// The field of each conserved moment.
    pub fn moments(&self) -> Vec<Vec<f64>> {
        (0..self.moments.len()).map(|index| self.moment(index)).collect()
    }

    #[doc(hidden)]
    pub fn moment(&self, index: usize) -> Vec<f64> {
        let rows = (0..self.solver.domain().rows()).into_par_iter();
        self.solver.pool().install(|| {
            rows.flat_map_iter(|row| self.solver.combine(row, &self.moments[index])).collect()
        })
    }

    /// The field of each population.
    pub fn populations(&self) -> Vec<Vec<f64>> {
        let rows = || 0..self.solver.domain().rows();
        (0..self.moments[0].len())
            .map(|i| rows().flat_map(|row| self.solver.population(row, i)).collect())
            .collect()
    }

    /// The sum of `f²/λ` over all cells and populations, which no step raises beyond rounding.
    pub fn energy(&self) -> f64 {
        self.solver.energy()
    }

    #[doc(hidden)]
    pub fn setup(&self) -> Setup {
        self.solver.setup()
    }
}

/// Says which kernel, instruction set and threads are in use.
impl fmt::Display for Stepper {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.setup().fmt(out)
    }
}
