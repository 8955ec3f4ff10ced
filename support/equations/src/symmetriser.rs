//! Finds the energy `uᵀS u`. That each `S B_a` is symmetric is linear in `S`. What freedom is left goes to making `S C + CᵀS` zero, or positive, or not very negative.

use nalgebra::Schur;
use stablb_fit::system::pulse::Sampling;
use stablb_input::{Result, reject};
use stablb_number::{significant, tuple};

use crate::balance::{in_units, units};
use crate::definite::positive_combination;
use crate::matrix::{Echelon, Matrix, product, rows};
use crate::spectral::{least_eigenvalue, part, roots};
use crate::structure::Structure;
use crate::system::Matrices;

/// In balanced units, anything smaller is rounding.
const DUST: f64 = 1e-11;
/// A speed with a smaller imaginary part, beside the largest entry, may be a repeated one that rounding has split.
const REAL: f64 = 1e-4;

/// A linear space of symmetric matrices, as a basis of it.
#[derive(Clone)]
struct Space(Vec<Matrix<f64>>);

/// A basis of the solutions of the homogeneous `equations` in so many `unknowns`, and the unknowns that they were solved for.
fn solutions(equations: Vec<Vec<f64>>, unknowns: usize) -> (Vec<Vec<f64>>, Vec<usize>) {
    let scaled = |equation: Vec<f64>| {
        let size = stablb_number::largest(&equation);
        (size > DUST).then(|| equation.iter().map(|factor| factor / size).collect())
    };
    let Echelon { rows, pivots, .. } = Echelon::new(
        equations.into_iter().filter_map(scaled).collect(),
        &(0..unknowns).rev().collect::<Vec<_>>(),
    );
    let solution = |free: usize| {
        let mut vector: Vec<f64> = (0..unknowns).map(|other| f64::from(other == free)).collect();
        pivots.iter().zip(&rows).for_each(|(&pivot, row)| vector[pivot] = -row[free]);
        vector
    };
    ((0..unknowns).filter(|free| !pivots.contains(free)).map(solution).collect(), pivots.clone())
}

impl Space {
    fn combination(&self, factors: &[f64]) -> Matrix<f64> {
        self.0.iter().zip(factors).map(|(matrix, factor)| matrix * *factor).sum()
    }

    /// The part that a linear `function` takes to zero.
    fn restricted(&self, function: impl Fn(&Matrix<f64>) -> Matrix<f64>) -> Self {
        let images: Vec<_> = self.0.iter().map(function).collect();
        let equations = (0..images.first().map_or(0, |image| image.len()))
            .map(|entry| images.iter().map(|image| image[entry]).collect())
            .collect();
        let scaled = |matrix: Matrix<f64>| &matrix / matrix.amax();
        Self(
            solutions(equations, self.0.len())
                .0
                .iter()
                .map(|factors| scaled(self.combination(factors)))
                .collect(),
        )
    }

    /// A positive member at which a linear `function` is positive too.
    fn positive(&self, function: impl Fn(&Matrix<f64>) -> Matrix<f64>) -> Option<Matrix<f64>> {
        let both = |matrix: &Matrix<f64>| {
            let (image, size) = (function(matrix), matrix.nrows());
            let mut whole = matrix.clone().resize(size + image.nrows(), size + image.nrows(), 0.0);
            whole.view_mut((size, size), image.shape()).copy_from(&image);
            whole
        };
        Some(self.combination(&positive_combination(&self.0.iter().map(both).collect::<Vec<_>>())?))
    }

    /// A positive member under which the `term` cannot raise the energy.
    fn dissipating(&self, term: &Matrix<f64>) -> Option<Matrix<f64>> {
        let (fields, loss) =
            (term.nrows(), |energy: &Matrix<f64>| part(&product(energy, term), 1.0));
        // The loss is zero on what the term leaves alone. A matrix that is not negative takes such a vector to zero.
        let mut space =
            solutions(rows(term), fields).0.into_iter().fold(self.clone(), |space, idle| {
                space.restricted(|energy| {
                    product(&loss(energy), &Matrix::from_column_slice(fields, 1, &idle))
                })
            });
        for field in (0..fields).flat_map(|_| 0..fields) {
            if space.0.iter().all(|energy| loss(energy)[(field, field)].abs() < DUST) {
                space = space.restricted(|energy| loss(energy).columns(field, 1).into());
            }
        }
        let (_, losing) =
            solutions(space.0.iter().flat_map(|energy| rows(&loss(energy))).collect(), fields);
        // Rates may differ widely, so each field's own is scaled to one.
        let scales: Vec<f64> = losing
            .iter()
            .map(|&field| {
                space
                    .0
                    .iter()
                    .map(|energy| loss(energy)[(field, field)].abs())
                    .fold(DUST, f64::max)
                    .sqrt()
                    .recip()
            })
            .collect();
        space.positive(|energy| {
            loss(energy)
                .select_rows(&losing)
                .select_columns(&losing)
                .map_with_location(|a, b, entry| entry * scales[a] * scales[b])
        })
    }

    /// From a positive `energy`, one under which the `term` raises it more slowly.
    fn slowest(&self, mut energy: Matrix<f64>, term: &Matrix<f64>) -> Matrix<f64> {
        let loss = |energy: &Matrix<f64>| part(&product(energy, term), 1.0);
        for share in [[0.5; 6], [0.9; 6]].concat().into_iter().filter(|_| self.0.len() > 1) {
            let [_, inverse] = roots(&energy);
            let rate =
                -share * least_eigenvalue(&product(&product(&inverse, &loss(&energy)), &inverse));
            energy = self
                .positive(|other| loss(other) / rate + other)
                .filter(|_| rate > 0.0)
                .unwrap_or(energy);
        }
        energy
    }
}

/// The `S` of `matrices`, with the symmetries of their `structure`. Its first entry is one.
pub fn find(matrices: &Matrices, structure: &Structure) -> Result<Matrix<f64>> {
    let (units, fields) = (units(matrices), matrices.term.nrows());
    let scaled = |matrix: &Matrix<f64>| {
        let matrix = in_units(matrix, &units);
        &matrix / matrix.amax().max(f64::MIN_POSITIVE)
    };
    let unit = |[a, b]: [usize; 2]| {
        Matrix::from_fn(fields, fields, |row, column| {
            f64::from([row.min(column), row.max(column)] == [a, b])
        })
    };
    let all = Space(structure.energy_entries().into_iter().map(unit).collect());
    let space =
        matrices.fluxes.iter().map(scaled).fold(all, |space, flux| {
            space.restricted(|energy| part(&product(energy, &flux), -1.0))
        });
    let Some(any) = space.positive(|_| Matrix::zeros(0, 0)) else {
        check_hyperbolic(matrices, &units)?;
        reject!(
            "the waves have real speeds, but the equations have no symmetriser: no positive energy is conserved by their derivatives, so no scheme can be proven stable. \
             Check the signs and the coefficients. A constraint such as div B = 0 may be needed to restore the symmetry; add its multiples to the equations"
        );
    };
    let term = scaled(&matrices.term);
    // The usual kinds of term come first, since their energy carries over to other parameters: none that loses, losses field by field, and Onsager's.
    let kinds: [fn(Matrix<f64>) -> Matrix<f64>; 4] = [
        |both| part(&both, 1.0),
        |both| part(&both, 1.0).map_with_location(|a, b, entry| f64::from(a != b) * entry),
        |both| part(&both, -1.0),
        |both| both * 0.0,
    ];
    let dissipating = kinds.into_iter().find_map(|kind| {
        space.restricted(|energy| kind(product(energy, &term))).dissipating(&term)
    });
    let energy = dissipating.unwrap_or_else(|| space.slowest(any, &term));
    Ok(energy.map_with_location(|a, b, entry| {
        f64::from(entry * entry > 1e-26 * energy[(a, a)] * energy[(b, b)]) * entry
            / energy[(0, 0)]
            / (units[a] * units[b])
            + 0.0
    }))
}

/// Refuses `matrices` whose waves have complex speeds in some direction.
pub fn check_hyperbolic(matrices: &Matrices, units: &[f64]) -> Result<()> {
    let (dimension, mut worst) = (matrices.fluxes.len(), (REAL, None));
    for direction in Sampling::new(dimension, 200, &[], &[]).directions.into_iter().rev() {
        let along: Matrix<f64> = matrices
            .fluxes
            .iter()
            .zip(direction)
            .map(|(flux, part)| in_units(flux, units) * part)
            .sum();
        let size = along.amax().max(f64::MIN_POSITIVE);
        // A shift keeps the iteration from stalling on speeds that come in opposite pairs.
        let shifted = along / size + Matrix::identity(units.len(), units.len()) * 0.37;
        let Some(schur) = Schur::try_new(shifted, f64::EPSILON, 1000) else { continue };
        let speeds = schur.complex_eigenvalues();
        let imaginary = speeds.iter().map(|speed| speed.im.abs()).fold(0.0, f64::max);
        // The axes come first, and are the easiest to check by hand.
        if imaginary > 1.5 * worst.0 {
            worst = (
                imaginary,
                Some((
                    direction,
                    speeds.map(|speed| {
                        [speed.re - 0.37, speed.im]
                            .map(|part| f64::from(part.abs() > 1e-7) * part * size)
                    }),
                )),
            );
        }
    }
    let Some((direction, speeds)) = worst.1 else { return Ok(()) };
    let pair = |&[real, imaginary]: &[f64; 2]| {
        (imaginary > 0.0)
            .then(|| format!("{} ± {}i", significant(real, 4), significant(imaginary, 4)))
    };
    reject!(
        "the equations are not hyperbolic: along {} they have the complex speeds {}, so short waves grow without bound; check the signs of the derivatives, and the parameters",
        tuple(&direction[..dimension].iter().map(|&part| significant(part, 3)).collect::<Vec<_>>()),
        speeds.iter().filter_map(pair).collect::<Vec<_>>().join(" and ")
    )
}

/// `uᵀS u` as an expression in the `fields`, with so many `digits`.
pub fn formula(energy: &Matrix<f64>, fields: &[&str], digits: usize) -> String {
    let mut text = String::new();
    for (a, b) in (0..fields.len())
        .flat_map(|a| (a..fields.len()).map(move |b| (a, b)))
        .filter(|&place| energy[place] != 0.0)
    {
        let (factor, product) = if a == b {
            (1.0, format!("{}^2", fields[a]))
        } else {
            (2.0, format!("{}*{}", fields[a], fields[b]))
        };
        let size = significant(factor * energy[(a, b)].abs(), digits);
        text += if text.is_empty() {
            ""
        } else if energy[(a, b)] < 0.0 {
            " - "
        } else {
            " + "
        };
        text += &if size == "1" { product } else { format!("{size}*{product}") };
    }
    text
}
