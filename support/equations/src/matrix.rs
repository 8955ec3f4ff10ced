//! Dense algebra over any `Number`.
//!
//! nalgebra's own products pick an instruction set at run time, so their last bits depend on the
//! machine; generated files must not.

use stablb_number::{Number, dot};

/// A dense matrix.
pub type Matrix<T> = nalgebra::DMatrix<T>;

/// The product `left · right`.
pub fn product<T: Number>(left: &Matrix<T>, right: &Matrix<T>) -> Matrix<T> {
    Matrix::from_fn(left.nrows(), right.ncols(), |i, j| dot(left.row(i), right.column(j)))
}

/// The identity matrix.
pub fn identity<T: Number>(size: usize) -> Matrix<T> {
    Matrix::from_fn(size, size, |i, j| T::integer((i == j).into()))
}

/// `left − right`.
pub fn difference<T: Number>(left: &Matrix<T>, right: &Matrix<T>) -> Matrix<T> {
    left.zip_map(right, |a, b| a - &b)
}

/// `matrix · diag(factors)`.
pub fn scale_columns<T: Number>(matrix: &Matrix<T>, factors: &[T]) -> Matrix<T> {
    matrix.map_with_location(|_, j, value| value * &factors[j])
}

/// The rows, as vectors.
pub fn rows<T: Number>(matrix: &Matrix<T>) -> Vec<Vec<T>> {
    matrix.row_iter().map(|row| row.iter().cloned().collect()).collect()
}

/// Linear equations in reduced row echelon form. Entries past the unknowns are right-hand sides.
#[derive(Clone, Debug)]
pub struct Echelon<T> {
    /// The independent equations.
    pub rows: Vec<Vec<T>>,
    /// For each of them, the unknown it was solved for.
    pub pivots: Vec<usize>,
    /// The other equations, whose coefficients have all cancelled.
    pub leftover: Vec<Vec<T>>,
}

impl<T: Number> Echelon<T> {
    /// Solves for `unknowns`, preferring the earlier ones. Floats should be of order one.
    pub fn new(equations: Vec<Vec<T>>, unknowns: &[usize]) -> Self {
        let mut this = Self { rows: Vec::new(), pivots: Vec::new(), leftover: equations };
        // Small pivots amplify rounding, so they are taken only when no large one is left.
        for threshold in [1e-3, 1e-6, 1e-10] {
            for &column in unknowns {
                let size = |row: usize| this.leftover[row][column].significance();
                let best =
                    (0..this.leftover.len()).rev().max_by(|&a, &b| size(a).total_cmp(&size(b)));
                if let Some(best) = best.filter(|&row| size(row) > threshold) {
                    this.rows.push(this.leftover.remove(best));
                    this.pivots.push(column);
                    this.pivot(this.rows.len() - 1, column);
                }
            }
        }
        this
    }

    /// Solves equation `row` for the unknown `column` and removes that from all the others.
    pub fn pivot(&mut self, row: usize, column: usize) {
        let mut chosen = std::mem::take(&mut self.rows[row]);
        let divisor = chosen[column].clone();
        for value in &mut chosen {
            *value = value.clone() / &divisor;
        }
        for other in self.rows.iter_mut().chain(&mut self.leftover) {
            let Some(factor) = other.get(column).filter(|x| !x.is_zero()).cloned() else {
                continue;
            };
            for (value, term) in other.iter_mut().zip(&chosen).filter(|(_, term)| !term.is_zero()) {
                *value = value.clone() - &(factor.clone() * term);
            }
        }
        self.rows[row] = chosen;
        self.pivots[row] = column;
    }
}

/// Whether a symmetric `matrix` has no negative eigenvalue, by elimination. Floats should be of order one.
pub fn is_semidefinite<T: Number>(mut matrix: Matrix<T>) -> bool {
    for k in 0..matrix.nrows() {
        let (pivot, row) = (matrix[(k, k)].clone(), matrix.row(k).into_owned());
        if pivot.is_above(1e-13) {
            matrix = matrix
                .map_with_location(|a, b, entry| entry - &(row[a].clone() * &row[b] / &pivot));
        } else if pivot.is_below(1e-13) || row.iter().any(|entry| entry.significance() > 1e-6) {
            return false;
        }
    }
    true
}

/// One solution `X` of `left · X = right`, if there is any.
pub fn solve<T: Number>(left: &Matrix<T>, right: &Matrix<T>) -> Option<Matrix<T>> {
    let unknowns = left.ncols();
    let equations = rows(left).into_iter().zip(rows(right)).map(|(a, b)| [a, b].concat()).collect();
    let echelon = Echelon::new(equations, &(0..unknowns).collect::<Vec<_>>());
    if echelon.leftover.iter().flat_map(|row| &row[unknowns..]).any(|x| x.significance() > 1e-9) {
        return None;
    }
    let mut solution = Matrix::from_element(unknowns, right.ncols(), T::zero());
    for (row, &unknown) in echelon.rows.iter().zip(&echelon.pivots) {
        for (j, value) in row[unknowns..].iter().enumerate() {
            solution[(unknown, j)] = value.clone();
        }
    }
    Some(solution)
}
