//! Terms: layers, walls, bodies, media and sources. None knows of the others.
//!
//! A term has up to four parts. Its part of `D` is fixed, and is worked into tables before the
//! run. Damping that is a product over the axes needs no table. What changes from step to step is
//! its [`State`], which adds to the right-hand side. And it may block the sides between cells.
//!
//! Rows `[y, z]` and cells `[x, y, z]` are those of the whole grid, and all is in lattice units.

use std::ops::Range;

use nalgebra::DMatrix;
use rayon::ThreadPool;
use serde::{Deserialize, Serialize};
use stablb_base::error::Result;
use stablb_base::partition::Block;
use stablb_base::ranks::Ranks;
use stablb_kernels::Isa;
use stablb_lattice::{Basis, Collision, Scaling};
use stablb_stepper::domain::Domain;
use stablb_stepper::hooks::Streamed;
use stablb_stepper::ring::Ring;

use crate::visit::Visit;

/// A term on the whole grid. It allocates nothing until it is started, so a plan can ask it too.
pub trait Term: Start<f32> + Start<f64> + Sync {
    /// Its part of `D` in `row`, if it has one in any cell of it. The answer may not depend on the
    /// rank, or a run's bits would depend on where the grid is cut.
    fn part_in(&self, _row: [usize; 2]) -> Option<Part> {
        None
    }

    /// Adds that part in one cell of such a row.
    fn add_to(&self, _cell: [usize; 3], _local: &mut Local) {}

    /// What does that for each cell of `row`, given its x. A term overrides this if its cells have work in common.
    fn along(&self, [y, z]: [usize; 2]) -> AddTo<'_> {
        Box::new(move |x, local| self.add_to([x, y, z], local))
    }

    /// The factors of a step along each axis, for each field and cell. A cell's factor on a field is
    /// the product of its three, and that on the first field also damps all that is not at equilibrium.
    fn damping(&self) -> Option<[Vec<Vec<f64>>; 3]> {
        None
    }

    /// The basis of each cell, if that varies in space. Such a term has a part in every row. A list of terms has one at most.
    fn basis(&self) -> Option<ByCell<'_>> {
        None
    }

    /// The sides between cells that it blocks. A list of terms has one at most that does.
    fn blocked(&self) -> Option<&dyn Blocked> {
        None
    }

    /// What a checkpoint holds of its state, in values of `size` bytes.
    fn sections(&self, _size: usize) -> Vec<Section> {
        Vec::new()
    }

    /// The values that its state has for a cell of the grid, on average.
    fn values_a_cell(&self) -> f64 {
        0.0
    }

    /// The values that its state holds for each step that it is prepared for.
    fn values_a_step(&self) -> usize {
        0
    }

    /// Whether its state must get each row in one visit, as it must to read neighbours along x.
    fn needs_whole_rows(&self) -> bool {
        false
    }
}

/// The terms of a case.
pub type Terms<'a> = [Box<dyn Term + 'a>];

/// Adds a term's part of `D` in a cell of one row.
pub type AddTo<'a> = Box<dyn Fn(usize, &mut Local) + 'a>;

/// How a term starts in the precision `T`.
pub trait Start<T> {
    /// Its state on one rank, at zero, if it has any. All ranks make this call together.
    fn start(&self, _site: &Site) -> Result<Option<Box<dyn State<T> + '_>>> {
        Ok(None)
    }
}

/// What a term's part of `D` is like along one row.
#[derive(Clone, Copy, Debug)]
pub struct Part {
    /// Whether it differs from cell to cell.
    pub varies: bool,
    /// Rows with the same key have the same part, and can share their tables.
    pub key: Option<[usize; 2]>,
    /// Whether it acts in cells that are reported, which a layer does not. Only then are the fields
    /// between steps worked out through it, which is slow.
    pub is_reported: bool,
}

/// What the terms make of one cell.
pub struct Local {
    /// `D`, which starts as that of the collision. If `D + Dᵀ` has no negative eigenvalue, the energy cannot grow.
    pub d: DMatrix<f64>,
    /// The relaxation time.
    pub tau: f64,
    /// The share of the non-equilibrium part that a step removes besides.
    pub relaxation: f64,
    /// That of the cell's own basis.
    pub scaling: Scaling,
    /// The gradient of the logarithm of the fields, where a term makes them fall steeply. The initial
    /// populations are then not at equilibrium.
    pub slope: [f64; 3],
    /// Whether a state feeds back what `D[0,0]` takes. Rounding must then not lower that entry.
    pub is_fed_back: bool,
    /// Whether losses that fields share are to stay losses once they are rounded.
    pub keeps_losses: bool,
}

impl Local {
    /// Whether it collides as the cells without terms do, if they all have the basis of `collision`.
    pub fn is_plain(&self, collision: &Collision) -> bool {
        self.tau == collision.tau
            && self.relaxation == 0.0
            && self.d.iter().all(|&entry| entry == 0.0)
    }

    /// The factor on the old populations.
    pub fn keep(&self) -> f64 {
        (1.0 - 1.0 / self.tau) * (1.0 - self.relaxation)
    }
}

/// A basis that varies in space.
#[derive(Clone, Copy)]
pub enum ByCell<'a> {
    /// The operator's moments with other weights. Their term also sets `Local::scaling`.
    Weights(&'a dyn Weights),
    /// Any matrices with orthonormal columns, for up to twelve fields. The operator's basis must be dense too.
    Dense(&'a dyn Bases),
}

impl<'a> ByCell<'a> {
    /// That of `terms`, if their basis varies.
    pub fn of(terms: &'a Terms) -> Option<Self> {
        terms.iter().find_map(|term| term.basis())
    }
}

/// Sides between cells, at which populations are mirrored.
pub trait Blocked: Sync {
    /// For each cell of `row`, a bit for each axis along which it is cut off from the next. It is empty if none is.
    fn in_row(&self, row: [usize; 2]) -> Vec<u8>;
}

/// Dense bases that vary in space.
pub trait Bases: Sync {
    /// The entries of `V` as [`Packed`](stablb_lattice::Packed) has them, for the cells `xs` of `row`, or for one cell that stands for all.
    /// They may lie up to two cells beyond the grid, for the sake of differences. Every `isa` must give the same.
    fn along(&self, row: [isize; 2], xs: Range<isize>, isa: Isa) -> Result<Vec<i16>>;
}

/// Weights that vary in space.
pub trait Weights: Sync {
    /// The square roots of the weights of the cells `xs` of `row`, or of one cell that stands for all.
    fn roots(&self, row: [usize; 2], xs: Range<usize>) -> Result<Vec<f32>>;
}

/// An array with some values for each cell of a box.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Section {
    pub name: String,
    pub cells: Block,
    pub components: usize,
    /// The bytes of a value: 4 or 8.
    pub size: usize,
}

/// Where a term starts: one rank's block.
#[derive(Clone, Copy)]
pub struct Site<'a> {
    pub basis: &'a Basis,
    pub domain: &'a Domain,
    /// How each row is folded.
    pub ring: Ring,
    pub isa: Isa,
    pub pool: &'a ThreadPool,
    pub ranks: &'a dyn Ranks,
}

/// What changes of a term during a run. Its rows are numbered within the block.
///
/// Threads step different rows at once, and some rows run steps ahead. When a row takes a step, its
/// neighbours have taken the step before and perhaps this one. So what they read of each other needs a
/// copy for even steps and one for odd steps.
pub trait State<T>: Send + Sync {
    /// Whether it acts in `row`. Where the term has no part of `D`, the answer may not depend on the rank.
    fn reaches(&self, row: usize) -> bool;

    /// Whether it acts only in cells where its term has a part of `D`.
    fn keeps_to_its_part(&self) -> bool {
        false
    }

    /// Changes populations that have just streamed, in any row.
    fn arrive(&self, _cells: &mut Streamed<T>) {}

    /// Adds its part of `s` to `right`. For a source, that is half of what a step adds to the fields.
    fn add_right_side(&self, visit: &Visit, right: &mut [T], scratch: &mut [T]);

    /// Adds that of the step just taken once more, and changes nothing. The fields between steps are
    /// worked out with it, so a term needs it only if it acts in cells that are reported.
    fn recall_right_side(&self, _visit: &Visit, _right: &mut [T]) {}

    /// Whether it has a use for `advance`.
    fn reads_fields(&self) -> bool {
        true
    }

    /// Takes its own step, given the `fields` that were solved for.
    fn advance(&self, _visit: &Visit, _fields: &[T], _scratch: &mut [T]) {}

    /// The length of `scratch` above. It starts a line, and holds whatever was left there.
    fn scratch(&self) -> usize {
        0
    }

    /// Gets ready for the steps to these times, on the solver's threads. It fails on all ranks or on none.
    fn prepare(&mut self, _steps: Range<u64>) -> Result<()> {
        Ok(())
    }

    /// The energy that it has brought into the block in those steps, from outside.
    fn work(&self) -> f64 {
        0.0
    }

    /// Trades with the other ranks what the step to `time` reads of their cells; see `halo`.
    fn exchange(&self, _time: u64, _ranks: &dyn Ranks) {}

    /// The components of one of its sections, one after another.
    fn save(&self, _run: &Saved) -> Vec<f64> {
        Vec::new()
    }

    /// Sets them.
    fn restore(&self, _run: &Saved, _values: &[f64]) {}
}

/// The cells of a section that lie in one row of the block.
pub struct Saved {
    /// The number of the section among those of its term.
    pub section: usize,
    /// The steps done.
    pub time: u64,
    pub row: usize,
    /// Counted along the block's row.
    pub xs: Range<usize>,
}
