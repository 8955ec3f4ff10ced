//! Between steps: the fields that a row's populations stand for, and the reverse.
//!
//! A collision turns the moments `m + L s` into `R (m + L s)`, with `R = 2 Y − I`, and then adds `L s`
//! once more. The fields are those of the mean of the two, so they can be had back from the populations.

use std::cell::{OnceCell, RefCell, RefMut};

use nalgebra::{SMatrix, SVector};
use stablb_codegen::local::scaling_matrix;
use stablb_kernels::Real;
use stablb_lattice::Collision;
use stablb_lattice::limits::CONSERVED;

use crate::dense::{Cell, DenseRow};
use crate::table::{FEW, Table};
use crate::tables::{Coefficients, RowBasis, RowTables};

/// The cells of a row that has tables. A cell is at a `place` of an unshifted ring, and `right` is its `s`.
pub trait Present {
    /// Sets `fields` to those of a cell with these `populations`.
    fn fields(&self, place: usize, populations: &[f64], right: &[f64], fields: &mut [f64]);

    /// The populations of a cell with these `fields`. Where those fall with a `slope`, they are not at equilibrium.
    fn populations(
        &self,
        place: usize,
        fields: &[f64],
        right: &[f64],
        slope: Option<[f64; 3]>,
    ) -> Vec<f64>;
}

pub fn present<'a, T: Real>(
    tables: &'a RowTables<T>,
    collision: &'a Collision,
) -> Box<dyn Present + 'a> {
    if collision.basis.fields() <= FEW {
        padded_to::<T, FEW>(tables, collision)
    } else {
        padded_to::<T, CONSERVED>(tables, collision)
    }
}

fn padded_to<'a, T: Real, const N: usize>(
    tables: &'a RowTables<T>,
    collision: &'a Collision,
) -> Box<dyn Present + 'a> {
    match &tables.coefficients {
        Coefficients::Dense(row) => {
            Box::new(Dense::<T, N> { row, collision, last: RefCell::default() })
        }
        Coefficients::Matrices(matrix, basis) => {
            Box::new(Padded::<T, N>::new(matrix, basis.as_ref(), collision))
        }
    }
}

/// Turns the equilibrium of fields that fall with this `slope` into what their populations have besides, after a collision with this `keep`.
fn off_equilibrium(
    mut values: Vec<f64>,
    slope: [f64; 3],
    keep: f64,
    collision: &Collision,
) -> Vec<f64> {
    let factor = 1.0 - 1.0 / (1.0 - keep);
    let along = |c: &[i32; 3]| (0..3).map(|axis| f64::from(c[axis]) * slope[axis]).sum::<f64>();
    let velocities = &collision.basis.lattice.velocities;
    values.iter_mut().zip(velocities).for_each(|(value, c)| *value *= factor * along(c));
    values
}

/// A row of dense bases. They keep `D` itself, and a collision leaves the moments `(VᵀV − D/2) w + s`.
struct Dense<'a, T, const N: usize> {
    row: &'a DenseRow<T>,
    collision: &'a Collision,
    /// The next cell is often like this one.
    last: RefCell<Option<Unpacked<N>>>,
}

struct Unpacked<const N: usize> {
    kind: usize,
    cell: Cell<N>,
    /// Those of `VᵀV − D/2` and of `VᵀV`, once they are needed.
    inverses: [OnceCell<Option<SMatrix<f64, N, N>>>; 2],
}

impl<T: Real, const N: usize> Dense<'_, T, N> {
    fn cell(&self, place: usize) -> RefMut<'_, Unpacked<N>> {
        let kind = self.row.kind(place);
        RefMut::map(self.last.borrow_mut(), |last| {
            last.take_if(|last| last.kind != kind);
            last.get_or_insert_with(|| Unpacked {
                kind,
                cell: self.row.cell(place, self.collision),
                inverses: Default::default(),
            })
        })
    }
}

fn moments<const N: usize>(cell: &Cell<N>, populations: &[f64]) -> SVector<f64, N> {
    cell.basis.iter().zip(populations).map(|(row, &value)| row * value).sum()
}

impl<T: Real, const N: usize> Present for Dense<'_, T, N> {
    fn fields(&self, place: usize, populations: &[f64], right: &[f64], fields: &mut [f64]) {
        let Unpacked { cell, inverses, .. } = &*self.cell(place);
        let after = moments(cell, populations) - padded(right);
        let inverse = inverses[0].get_or_init(|| (cell.gram - cell.d * 0.5).try_inverse());
        let w = inverse.map_or(after, |inverse| inverse * after);
        fields.copy_from_slice(&w.as_slice()[..fields.len()]);
    }

    fn populations(
        &self,
        place: usize,
        fields: &[f64],
        right: &[f64],
        slope: Option<[f64; 3]>,
    ) -> Vec<f64> {
        let (Unpacked { cell, inverses, .. }, w) = (&*self.cell(place), padded(fields));
        let mut populations = match slope {
            Some(slope) => {
                let equilibrium = cell.basis.iter().map(|row| row.dot(&w)).collect();
                off_equilibrium(equilibrium, slope, cell.keep, self.collision)
            }
            None => vec![0.0; cell.basis.len()],
        };
        let missing = (cell.gram - cell.d * 0.5) * w + padded(right) - moments(cell, &populations);
        let inverse = inverses[1].get_or_init(|| cell.gram.try_inverse());
        let b = inverse.map_or(missing, |inverse| inverse * missing);
        populations.iter_mut().zip(&cell.basis).for_each(|(value, row)| *value += row.dot(&b));
        populations
    }
}

/// Any other row, with its vectors padded to `N` fields.
struct Padded<'a, T, const N: usize> {
    matrix: &'a Table<T>,
    basis: Option<&'a RowBasis<T>>,
    collision: &'a Collision,
    /// Those of `C`.
    columns: Vec<SVector<f64, N>>,
    /// The last cell whose `R` was inverted, with that inverse. The next cell is often like it.
    last: RefCell<Option<(usize, Option<SMatrix<f64, N, N>>)>>,
}

fn padded<const N: usize>(values: &[f64]) -> SVector<f64, N> {
    SVector::from_fn(|k, _| values.get(k).copied().unwrap_or(0.0))
}

impl<'a, T: Real, const N: usize> Padded<'a, T, N> {
    fn new(matrix: &'a Table<T>, basis: Option<&'a RowBasis<T>>, collision: &'a Collision) -> Self {
        let moments = &collision.basis.moments;
        let column = |i: usize| SVector::from_fn(|k, _| moments.get(k).map_or(0.0, |row| row[i]));
        Self {
            matrix,
            basis,
            collision,
            columns: (0..collision.basis.lattice.q()).map(column).collect(),
            last: RefCell::default(),
        }
    }

    fn keep(&self, place: usize) -> f64 {
        self.matrix.get(place, self.collision.basis.fields().pow(2))
    }

    /// `L`.
    fn scaling(&self, place: usize) -> SMatrix<f64, N, N> {
        let (uniform, last) = (&self.collision.basis.scaling, self.collision.basis.fields() - 1);
        let Some(basis) = self.basis else {
            return scaling_matrix(&uniform.means, uniform.deviation);
        };
        let entries: [f64; N] = std::array::from_fn(|k| basis.scaling.get(place, k.min(last)));
        scaling_matrix(&entries[..last], entries[last])
    }

    /// `R`, given `L`.
    fn response(&self, place: usize, l: &SMatrix<f64, N, N>) -> SMatrix<f64, N, N> {
        let fields = self.collision.basis.fields();
        let x = SMatrix::<f64, N, N>::from_fn(|i, j| match i.max(j) < fields {
            true => self.matrix.get(place, i * fields + j),
            false => 0.0,
        });
        let gained = match self.basis {
            Some(_) => l * l.transpose() * x,
            None => x / self.collision.tau,
        };
        let kept = SVector::from_fn(|k, _| if k < fields { self.keep(place) } else { 1.0 });
        gained + SMatrix::from_diagonal(&kept)
    }

    fn root(&self, place: usize, population: usize) -> f64 {
        self.basis.map_or(1.0, |basis| basis.root(place, population))
    }

    fn moments(&self, place: usize, populations: &[f64]) -> SVector<f64, N> {
        let term = |(i, value): (usize, &f64)| self.columns[i] * (self.root(place, i) * value);
        populations.iter().enumerate().map(term).sum()
    }

    fn equilibrium(&self, place: usize, moments: SVector<f64, N>) -> Vec<f64> {
        if self.basis.is_none() {
            let shares = &self.collision.basis.equilibrium;
            return shares.iter().map(|shares| padded::<N>(shares).dot(&moments)).collect();
        }
        let l = self.scaling(place);
        let b = (l * l.transpose()).try_inverse().map_or(moments, |inverse| inverse * moments);
        self.columns.iter().enumerate().map(|(i, c)| self.root(place, i) * c.dot(&b)).collect()
    }
}

impl<T: Real, const N: usize> Present for Padded<'_, T, N> {
    fn fields(&self, place: usize, populations: &[f64], right: &[f64], fields: &mut [f64]) {
        let l = self.scaling(place);
        let after = self.moments(place, populations) - l * padded::<N>(right);
        // Only a cell of a layer can have a singular matrix, and those are not reported.
        let mut last = self.last.borrow_mut();
        last.take_if(|(other, _)| self.basis.is_some() || !self.matrix.are_alike(place, *other));
        let (_, inverse) =
            last.get_or_insert_with(|| (place, self.response(place, &l).try_inverse()));
        let before = inverse.map_or(after, |inverse| inverse * after);
        let w = l.solve_lower_triangular_unchecked(&((before + after) * 0.5));
        fields.copy_from_slice(&w.as_slice()[..fields.len()]);
    }

    fn populations(
        &self,
        place: usize,
        fields: &[f64],
        right: &[f64],
        slope: Option<[f64; 3]>,
    ) -> Vec<f64> {
        let l = self.scaling(place);
        let (mean, response) = (l * padded::<N>(fields), self.response(place, &l));
        let twice = response + SMatrix::<f64, N, N>::identity();
        let before = twice.try_inverse().map_or(mean, |inverse| inverse * mean * 2.0);
        let after = response * before + l * padded::<N>(right);
        let Some(slope) = slope else { return self.equilibrium(place, after) };
        let rest =
            off_equilibrium(self.equilibrium(place, mean), slope, self.keep(place), self.collision);
        let equilibrium = self.equilibrium(place, after - self.moments(place, &rest));
        equilibrium.into_iter().zip(rest).map(|(a, b)| a + b).collect()
    }
}
