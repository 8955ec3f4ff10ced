//! The coefficients of a row in which terms have a part of `D`.
//!
//! Between its two stages, a cell multiplies its moments by one small matrix `X`, which holds the solve
//! for `w`. With `Y = L (I + D/2)⁻¹ L⁻¹` it is `τ (2 Y − (1 + keep) I)`; for a basis that varies, see `weighted_matrix`.

use std::collections::HashMap;
use std::ops::Range;

use nalgebra::{DMatrix, SMatrix};
use rayon::prelude::*;
use stablb_base::error::Result;
use stablb_codegen::local::{gram, scaling_matrix, weighted_matrix};
use stablb_input::reject;
use stablb_kernels::{Operands, Real, Roots, prefetch};
use stablb_lattice::Collision;
use stablb_lattice::limits::CONSERVED;
use stablb_stepper::ring::Ring;

use crate::bases::{self, Round};
use crate::dense::{self, Alike, DenseRow, TOO_FAST};
use crate::kernels::Kernels;
use crate::table::{FEW, Table, fold, is_constant};
use crate::term::{ByCell, Local, Part, Site, Terms};

/// Cells that each thread takes between two reports of progress.
const BATCH: usize = 1 << 14;

/// Packed cells that so many rows share have their `X` worked out beforehand. That changes no bits.
const SHARED: usize = 8;

/// The tables of a block. They lie in the order of the rows, since looking one up must not wait for memory.
pub struct Tables<T> {
    distinct: Vec<RowTables<T>>,
    /// For each row, its place in `distinct`, unless `D` is zero there.
    places: Vec<Option<usize>>,
}

impl<T> Tables<T> {
    #[inline(always)]
    pub fn of_row(&self, row: usize) -> Option<&RowTables<T>> {
        Some(&self.distinct[(*self.places.get(row)?)?])
    }
}

pub enum Coefficients<T> {
    /// The entries of `X`, row after row, and then `keep`. With them come the cells' weights, if those vary.
    Matrices(Table<T>, Option<RowBasis<T>>),
    Dense(DenseRow<T>),
}

pub struct RowTables<T> {
    pub coefficients: Coefficients<T>,
    /// Whether any of its parts is.
    pub is_reported: bool,
    /// Whether it has no parts, and so only the collision's own term.
    pub is_bare: bool,
    /// The operand of `Form::Matrix`, if it is bare.
    matrix: Vec<T>,
    /// The longest run of lines whose cells the terms leave alone, if the basis is uniform.
    pub plain: Range<usize>,
    /// The cells that have a slope, each with it.
    slopes: Slopes,
}

/// The basis of each cell in a row.
pub struct RowBasis<T> {
    /// The means, the deviation, and its inverse.
    pub scaling: Table<T>,
    /// By lines. One line stands for all, unless they vary.
    roots: Vec<f32>,
    roots_vary: bool,
    q: usize,
    /// If all cells are alike, the operands of `Form::Weighted`: the roots, and then the matrix.
    of_row: Option<Vec<T>>,
}

/// The terms that have a part in one row, each with its number and that part.
pub struct Parts(Vec<(usize, Part)>);

impl Parts {
    /// Those of `row`, unless there are none and `collision` has no term either.
    pub fn of(terms: &Terms, collision: &Collision, row: [usize; 2]) -> Option<Self> {
        let parts =
            terms.iter().enumerate().filter_map(|(at, term)| Some((at, term.part_in(row)?)));
        Some(Self(parts.collect()))
            .filter(|parts| !(parts.0.is_empty() && collision.term.is_empty()))
    }

    pub fn vary(&self) -> bool {
        self.0.iter().any(|(_, part)| part.varies)
    }

    /// What rows with the same tables have in common, if all terms can tell.
    pub fn key(&self) -> Option<Vec<(usize, [usize; 2])>> {
        self.0.iter().map(|(term, part)| Some((*term, part.key?))).collect()
    }
}

/// The tables of each row of the block that needs any. `progress` is told the rows done and all.
pub fn tabulate<T: Real>(
    terms: &Terms,
    collision: &Collision,
    kernels: &Kernels<T>,
    site: &Site,
    progress: &mut dyn FnMut(u64, u64),
) -> Result<Tables<T>> {
    let Site { domain, ring, pool, .. } = *site;
    let y_and_z = |row: usize| [1, 2].map(|axis| domain.start_of(row)[axis]);
    let parts: Vec<_> = pool.install(|| {
        (0..domain.rows())
            .into_par_iter()
            .map(|row| Parts::of(terms, collision, y_and_z(row)))
            .collect()
    });
    // The first row of each kind, and for every row the place of its kind among those.
    let (mut distinct, mut known) = (Vec::new(), HashMap::new());
    let mut place_of = |row: usize| {
        let (parts, new) = (parts[row].as_ref()?, distinct.len());
        let place = parts.key().map_or(new, |key| *known.entry(key).or_insert(new));
        distinct.extend((place == new).then_some((row, parts)));
        Some(place)
    };
    let places: Vec<_> = (0..domain.rows()).map(&mut place_of).collect();
    let mut bases = match ByCell::of(terms) {
        Some(ByCell::Dense(bases)) => Some(bases::Rows::new(bases, site)),
        _ => None,
    };
    let mut tables: Vec<RowTables<T>> = Vec::with_capacity(distinct.len());
    let batch = (BATCH / domain.size[0]).max(1) * pool.current_num_threads();
    for (number, rows) in distinct.chunks(batch).enumerate() {
        progress((number * batch) as u64, distinct.len() as u64);
        if let Some(bases) = &mut bases {
            bases.prepare(&rows.iter().map(|&(row, _)| y_and_z(row)).collect::<Vec<_>>(), site)?;
        }
        let tables_of = |&(row, parts): &(usize, &Parts)| {
            let row =
                Wanted { terms, parts, row: y_and_z(row), collision, xs: &domain.block[0], ring };
            match &bases {
                Some(bases) => row.dense(&bases.round(row.row), kernels),
                None => row.matrices(),
            }
        };
        let made: Vec<_> = pool.install(|| rows.par_iter().map(tables_of).collect());
        for made in made {
            tables.push(made?);
        }
    }
    let mut users = vec![0; tables.len()];
    places.iter().flatten().for_each(|&place| users[place] += 1);
    for (tables, _) in tables.iter_mut().zip(users).filter(|(_, users)| *users >= SHARED) {
        if let Coefficients::Dense(row) = &mut tables.coefficients {
            row.solve(kernels);
        }
    }
    Ok(Tables { distinct: tables, places })
}

/// A row whose tables are wanted.
struct Wanted<'a> {
    terms: &'a Terms<'a>,
    parts: &'a Parts,
    row: [usize; 2],
    collision: &'a Collision,
    /// The cells of the block.
    xs: &'a Range<usize>,
    ring: Ring,
}

type Slopes = Vec<(usize, [f64; 3])>;

impl Wanted<'_> {
    /// The cells that need tables of their own.
    fn xs(&self) -> Range<usize> {
        if self.parts.vary() { self.xs.clone() } else { self.xs.start..self.xs.start + 1 }
    }

    /// Calls `take` with the number of each of those and what the terms make of it.
    fn for_each(&self, mut take: impl FnMut(usize, &mut Local) -> Result<()>) -> Result<Slopes> {
        let (collision, fields) = (self.collision, self.collision.basis.fields());
        let parts: Vec<_> =
            self.parts.0.iter().map(|&(term, _)| self.terms[term].along(self.row)).collect();
        let mut slopes = Vec::new();
        let term = DMatrix::from_fn(fields, fields, |a, b| {
            collision.term.get(a * fields + b).copied().unwrap_or(0.0)
        });
        let mut local = Local {
            d: term.clone(),
            tau: collision.tau,
            relaxation: 0.0,
            scaling: collision.basis.scaling.clone(),
            slope: [0.0; 3],
            is_fed_back: false,
            keeps_losses: !collision.term.is_empty(),
        };
        for (index, x) in self.xs().enumerate() {
            local.d.copy_from(&term);
            (local.tau, local.relaxation, local.slope) = (collision.tau, 0.0, [0.0; 3]);
            local.is_fed_back = false;
            parts.iter().for_each(|add_to| add_to(x, &mut local));
            take(index, &mut local)?;
            slopes.extend((local.slope != [0.0; 3]).then_some((index, local.slope)));
        }
        Ok(slopes)
    }

    fn tables<T>(&self, coefficients: Coefficients<T>, slopes: Slopes) -> RowTables<T> {
        let is_reported = self.parts.0.iter().any(|(_, part)| part.is_reported)
            || !self.collision.term.is_empty();
        RowTables {
            coefficients,
            is_reported,
            is_bare: self.parts.0.is_empty(),
            matrix: Vec::new(),
            plain: 0..0,
            slopes,
        }
    }

    /// Its tables, if its cells have these dense `bases`.
    fn dense<T: Real>(&self, bases: &Round, kernels: &Kernels<T>) -> Result<RowTables<T>> {
        let (mut cells, mut room) = (Vec::new(), bases.slopes());
        let slopes = self.for_each(|index, local| {
            bases.add_to(index, &mut local.d, &mut room);
            dense::add_cell(bases.basis(index), local, self.collision, &mut cells)
        })?;
        let row = DenseRow::new(cells, self.parts.vary(), self.collision, kernels, self.ring)?;
        Ok(self.tables(Coefficients::Dense(row), slopes))
    }

    /// Its tables otherwise.
    fn matrices<T: Real>(&self) -> Result<RowTables<T>> {
        let (collision, ring) = (self.collision, self.ring);
        let (fields, q) = (collision.basis.fields(), collision.basis.lattice.q());
        let roots = match ByCell::of(self.terms) {
            Some(ByCell::Weights(weights)) => Some(weights.roots(self.row, self.xs())?),
            _ => None,
        };
        let (mut matrix, mut scaling) = (Vec::new(), Vec::new());
        let mut is_plain = vec![roots.is_none() && self.parts.vary(); ring.lines];
        let slopes = self.for_each(|index, local| {
            is_plain[index % ring.lines] &= local.is_plain(collision);
            let roots = roots.as_ref().map(|all| all.chunks(q).nth(index).unwrap_or(all));
            if roots.is_some() {
                scaling.extend(&local.scaling.means);
                scaling.extend([local.scaling.deviation, local.scaling.deviation.recip()]);
            }
            let add = if fields <= FEW { add_matrix::<FEW> } else { add_matrix::<CONSERVED> };
            add(local, roots, collision, &mut matrix)
        })?;
        let entries = fields * fields + 1;
        let table = Table::new(&matrix, entries, ring);
        let basis = roots.map(|cells| {
            let roots_vary = !is_constant(&cells, q);
            let lines = if roots_vary { ring } else { Ring { lines: 1, ..ring } };
            let mut roots = vec![0.0; q * lines.length()];
            fold(&cells, q, lines, |index, root| roots[index] = root);
            let first = cells[..q].iter().copied().map(f64::from).chain(matrix[..entries].to_vec());
            let of_row = (!roots_vary && !table.varies()).then(|| first.map(T::from_f64).collect());
            RowBasis {
                scaling: Table::new(&scaling, fields + 1, ring),
                roots,
                roots_vary,
                q,
                of_row,
            }
        });
        let tables = self.tables(Coefficients::Matrices(table, basis), slopes);
        // Collecting the vector itself would keep all its room.
        let first = &matrix[..if tables.is_bare { entries } else { 0 }];
        let matrix = first.iter().copied().map(T::from_f64).collect();
        Ok(RowTables { plain: longest_run(&is_plain), matrix, ..tables })
    }
}

/// That of the places at which `flags` are true.
fn longest_run(flags: &[bool]) -> Range<usize> {
    let (mut longest, mut start) = (0..0, 0);
    for run in flags.chunk_by(|a, b| a == b) {
        if run[0] && run.len() > longest.len() {
            longest = start..start + run.len();
        }
        start += run.len();
    }
    longest
}

impl<T: Real> RowTables<T> {
    /// What the kernels need of it.
    #[inline(always)]
    pub fn operands(&self) -> Operands<'_, T> {
        let none = Operands::default();
        match &self.coefficients {
            Coefficients::Matrices(_, None) => Operands { matrix: &self.matrix, ..none },
            Coefficients::Matrices(_, Some(basis)) => {
                let (row_roots, matrix) =
                    basis.of_row.as_ref().map(|all| all.split_at(basis.q)).unwrap_or_default();
                let roots = Roots { values: &basis.roots, vary: basis.roots_vary };
                Operands { roots, row_roots, matrix, ..none }
            }
            Coefficients::Dense(row) => match &row.alike {
                Some(Alike { coefficients, matrix }) => Operands { coefficients, matrix, ..none },
                None => Operands { packed: row.by_lines(), solved: row.solved(), ..none },
            },
        }
    }

    /// The slope in cell `x`, if it has one.
    pub fn slope(&self, x: usize) -> Option<[f64; 3]> {
        let index = self.slopes.binary_search_by_key(&x, |(cell, _)| *cell).ok()?;
        Some(self.slopes[index].1)
    }

    /// Fetches the coefficients of `line`, if they differ from line to line.
    #[inline(always)]
    pub fn prefetch(&self, line: usize) {
        let Coefficients::Matrices(matrix, basis) = &self.coefficients else { return };
        if matrix.varies() {
            matrix.line(line).chunks_exact(T::LINE).for_each(|entry| prefetch(entry.as_ptr()));
        }
        if let Some(basis) = basis.as_ref().filter(|basis| basis.roots_vary) {
            let count = basis.q * T::LINE;
            basis.roots[line * count..][..count].chunks(16).for_each(|run| prefetch(run.as_ptr()));
        }
    }
}

impl<T: Real> RowBasis<T> {
    /// The root of the weight of `population` at `place` in an unshifted ring.
    #[inline(always)]
    pub fn root(&self, place: usize, population: usize) -> f64 {
        let line = if self.roots_vary { place / T::LINE } else { 0 };
        self.roots[(line * self.q + population) * T::LINE + place % T::LINE].into()
    }
}

/// Adds the entries of a cell's `X`, and its `keep`, to `entries`. It has at most `N` fields.
fn add_matrix<const N: usize>(
    local: &Local,
    roots: Option<&[f32]>,
    collision: &Collision,
    entries: &mut Vec<f64>,
) -> Result<()> {
    let fields = local.d.nrows();
    let mut d = SMatrix::<f64, N, N>::zeros();
    d.view_mut((0, 0), (fields, fields)).copy_from(&local.d);
    let l = scaling_matrix::<N>(&local.scaling.means, local.scaling.deviation);
    let (keep, identity) = (local.keep(), SMatrix::identity());
    let uniform = || {
        // With this, the stages round like the plain kernel, which may take the cell instead.
        if local.is_plain(collision) {
            return Some(identity);
        }
        let mut y = identity;
        if d != SMatrix::<f64, N, N>::zeros() {
            y = l * (identity + d * 0.5).try_inverse()? * l.try_inverse()?;
        }
        Some((y * 2.0 - identity * (1.0 + keep)) * collision.tau)
    };
    let matrix = roots.map_or_else(uniform, |roots| {
        weighted_matrix(&gram(&collision.basis.moments, roots), &l, &d, keep)
    });
    let Some(matrix) = matrix.filter(|matrix| matrix.iter().all(|entry| entry.is_finite())) else {
        reject!("{TOO_FAST}");
    };
    entries.extend((0..fields * fields).map(|index| matrix[(index / fields, index % fields)]));
    entries.push(keep);
    Ok(())
}
