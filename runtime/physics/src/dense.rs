//! The coefficients of a row whose cells have dense bases of their own.

use nalgebra::{DMatrix, SMatrix, SVector};
use stablb_base::error::Result;
use stablb_codegen::local::weighted_matrix;
use stablb_input::reject;
use stablb_kernels::Real;
use stablb_lattice::limits::CONSERVED;
use stablb_lattice::{Collision, Packed};
use stablb_stepper::memory::Lines;
use stablb_stepper::ring::Ring;

use crate::kernels::Kernels;
use crate::table::{FEW, fold};
use crate::term::Local;

/// What is said of a cell whose term is too large to solve for.
pub const TOO_FAST: &str =
    "the medium changes too fast from cell to cell; smooth it, or refine the grid";

pub struct DenseRow<T> {
    /// By lines, or one cell if the row has `alike`.
    packed: Vec<i16>,
    layout: Packed,
    /// The operand of `Form::Solved`, if many rows share this one.
    solved: Option<Lines<T>>,
    /// For each place, the number of its run of like cells, if those are long.
    runs: Vec<u32>,
    pub alike: Option<Alike<T>>,
}

/// The operands of a row whose cells are all alike.
pub struct Alike<T> {
    /// What the kernels take in place of the operator's.
    pub coefficients: Vec<T>,
    /// The entries of `X`, row after row, and then `keep`.
    pub matrix: Vec<T>,
}

/// One cell, padded to `N` fields.
pub struct Cell<const N: usize> {
    /// The rows of `V`.
    pub basis: Vec<SVector<f64, N>>,
    /// `VᵀV`, with a one for each field that is not used.
    pub gram: SMatrix<f64, N, N>,
    pub d: SMatrix<f64, N, N>,
    pub keep: f64,
}

pub fn layout(collision: &Collision) -> Packed {
    Packed { fields: collision.basis.fields(), q: collision.basis.lattice.q() }
}

/// Adds to `cells` one with this `basis`, and with what the terms have made of it.
pub fn add_cell(
    basis: &[i16],
    local: &Local,
    collision: &Collision,
    cells: &mut Vec<i16>,
) -> Result<()> {
    let (d, fields) = (&local.d, local.d.nrows());
    let entry = |a: usize, b: usize| d[(a, b)] + d[(b, a)] + 3.6 * f64::from(a == b);
    // Kernels do not pivot, so the symmetric part of `I + D/2` must be well above zero.
    let is_small = d.iter().all(|entry| entry.abs() * (fields as f64) < 1.0);
    if !is_small && DMatrix::from_fn(fields, fields, entry).cholesky().is_none() {
        reject!("{TOO_FAST}");
    }
    let more = local.keep() - (1.0 - 1.0 / collision.tau);
    let (layout, first) = (layout(collision), cells.len());
    layout.add(basis, |a, b| d[(a, b)], more, cells);
    if local.is_fed_back && layout.term_of(|k| cells[first + k], 0, 0) < d[(0, 0)] {
        let entry = &mut cells[first + layout.term(0, 0)];
        *entry = entry.saturating_add(1);
    }
    for a in (0..fields).filter(|_| local.keeps_losses) {
        // Each entry is rounded by half a unit at most.
        let shared = (0..fields).filter(|&b| b != a && d[(a, b)] + d[(b, a)] != 0.0).count() as i16;
        let entry = &mut cells[first + layout.term(a, a)];
        *entry = entry.saturating_add((shared + 1) / 2 + i16::from(shared > 0));
    }
    Ok(())
}

impl<T: Real> DenseRow<T> {
    /// From one packed cell after another, or if they do not `vary`, from one that stands for all.
    pub fn new(
        cells: Vec<i16>,
        vary: bool,
        collision: &Collision,
        kernels: &Kernels<T>,
        ring: Ring,
    ) -> Result<Self> {
        let layout = layout(collision);
        if vary {
            let mut packed = vec![0; layout.count() * ring.length()];
            fold(&cells, layout.count(), ring, |index, value| packed[index] = value);
            let all = || cells.chunks_exact(layout.count());
            let runs = all().zip(all().take(1).chain(all())).scan(0, |run, (cell, before)| {
                *run += u32::from(cell != before);
                Some(*run)
            });
            let runs: Vec<u32> = runs.collect();
            let last = runs[runs.len() - 1];
            let runs =
                if 2 * (last as usize) < runs.len() { ring.fold(runs, last) } else { Vec::new() };
            return Ok(Self { packed, layout, solved: None, runs, alike: None });
        }
        let alike = if layout.fields <= FEW { alike::<T, FEW> } else { alike::<T, CONSERVED> };
        let alike = alike(&cells, collision, kernels)?;
        Ok(Self { packed: cells, layout, solved: None, runs: Vec::new(), alike: Some(alike) })
    }

    /// Unpacks `V` and works out `X` once and for all, if its cells differ.
    pub fn solve(&mut self, kernels: &Kernels<T>) {
        if let (Some([moments, ..]), None) = (&kernels.packed, &self.alike) {
            let mut solved = Lines::new(self.packed.len());
            moments.solve(&self.packed, &mut solved);
            self.solved = Some(solved);
        }
    }

    pub fn solved(&self) -> &[T] {
        self.solved.as_deref().unwrap_or_default()
    }

    /// A number that the cell at `place` shares only with cells like it.
    pub fn kind(&self, place: usize) -> usize {
        if self.alike.is_some() {
            0
        } else {
            self.runs.get(place).map_or(place, |&run| run as usize)
        }
    }

    /// The operand of the packed forms, unless its cells are alike.
    pub fn by_lines(&self) -> &[i16] {
        if self.alike.is_some() { &[] } else { &self.packed }
    }

    /// The cell at `place` in an unshifted ring.
    pub fn cell<const N: usize>(&self, place: usize, collision: &Collision) -> Cell<N> {
        let (first, stride) = match self.alike {
            Some(_) => (0, 1),
            None => (place / T::LINE * self.layout.count() * T::LINE + place % T::LINE, T::LINE),
        };
        unpack(self.layout, |k| self.packed[first + k * stride], collision)
    }
}

/// The operands of a row that has this packed `cell` all along, with at most `N` fields.
fn alike<T: Real, const N: usize>(
    cell: &[i16],
    collision: &Collision,
    kernels: &Kernels<T>,
) -> Result<Alike<T>> {
    let Cell::<N> { basis, gram, d, keep } = unpack(layout(collision), |k| cell[k], collision);
    let Some(x) = weighted_matrix(&gram, &SMatrix::identity(), &d, keep) else {
        reject!("{TOO_FAST}");
    };
    let fields = collision.basis.fields();
    let entries = (0..fields * fields).map(|index| x[(index / fields, index % fields)]);
    Ok(Alike {
        coefficients: kernels.moments.coefficients_for(|i, k| basis[i][k]),
        matrix: entries.chain([keep]).map(T::from_f64).collect(),
    })
}

fn unpack<const N: usize>(
    layout: Packed,
    get: impl Fn(usize) -> i16,
    collision: &Collision,
) -> Cell<N> {
    let Packed { fields, q } = layout;
    let entry = |i: usize, k: usize| {
        if k < fields { f64::from(get(layout.basis(i, k))) * Packed::BASIS_UNIT } else { 0.0 }
    };
    let mut gram = SMatrix::<f64, N, N>::from_fn(|a, b| f64::from(a == b && a >= fields));
    let mut basis = Vec::with_capacity(q);
    for i in 0..q {
        let row: [f64; N] = std::array::from_fn(|k| entry(i, k));
        for (column, part) in gram.data.0.iter_mut().zip(row).filter(|(_, part)| *part != 0.0) {
            *column = std::array::from_fn(|k| column[k] + row[k] * part);
        }
        basis.push(row.into());
    }
    Cell {
        gram,
        d: SMatrix::from_fn(
            |a, b| if a.max(b) < fields { layout.term_of(&get, a, b) } else { 0.0 },
        ),
        keep: 1.0 - 1.0 / collision.tau + f64::from(get(layout.keep())) * Packed::KEEP_UNIT,
        basis,
    }
}
