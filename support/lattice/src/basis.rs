//! A scheme is a lattice and a basis: a matrix `V` with a row for each velocity and a column for
//! each field. Its fields are `w = Vᵀ g`, and a collision reflects `g` in the span of the columns.

use crate::lattice::Lattice;

/// `V`, in the factors `V = √Λ Cᵀ L⁻ᵀ`, with `Λ = diag λ`. Matrices are lists of rows.
///
/// The stepper stores `f = √Λ g` and takes the moments `m = C f`, which are `L w`. That keeps the
/// paper's `C` of small integers, and so its cheap kernels. A basis that has no such structure has
/// `Λ = I`, `C = Vᵀ` and `L = I`.
#[derive(Clone, Debug)]
pub struct Basis {
    /// The velocities.
    pub lattice: Lattice,
    /// `λ`, one weight a velocity.
    pub weights: Vec<f64>,
    /// `C`: one row a field, one column a velocity.
    pub moments: Vec<Vec<f64>>,
    /// `(C Λ Cᵀ)⁻¹`.
    pub gram_inverse: Vec<Vec<f64>>,
    /// `Λ Cᵀ (C Λ Cᵀ)⁻¹`: for each population, its share of each moment at equilibrium.
    pub equilibrium: Vec<Vec<f64>>,
    /// `L`.
    pub scaling: Scaling,
}

/// The matrix `L` that turns fields into moments: `m_0 = w_0`, and `m_k = mean_k w_0 + deviation w_k`.
/// For the paper's operators, these are the mean and the standard deviation of the velocities.
#[derive(Clone, Debug, PartialEq)]
pub struct Scaling {
    /// One for each field but the first.
    pub means: Vec<f64>,
    /// It is positive.
    pub deviation: f64,
}

impl Scaling {
    /// The scaling of so many `fields` that are the moments themselves.
    pub fn identity(fields: usize) -> Self {
        Self { means: vec![0.0; fields - 1], deviation: 1.0 }
    }

    /// Turns fields into moments.
    pub fn to_moments(&self, values: &mut [f64]) {
        for (k, mean) in (1..).zip(&self.means) {
            values[k] = mean * values[0] + self.deviation * values[k];
        }
    }

    /// Turns moments into fields.
    pub fn to_fields(&self, values: &mut [f64]) {
        for (k, mean) in (1..).zip(&self.means) {
            values[k] = (values[k] - mean * values[0]) / self.deviation;
        }
    }
}

impl Basis {
    /// The basis with these `rows` of `V`, whose columns must be orthonormal.
    pub fn orthonormal(lattice: Lattice, rows: Vec<Vec<f64>>) -> Self {
        let fields = rows[0].len();
        let unit = |k: usize| (0..fields).map(|j| f64::from(j == k)).collect();
        Self {
            weights: vec![1.0; lattice.q()],
            moments: (0..fields).map(|k| rows.iter().map(|row| row[k]).collect()).collect(),
            gram_inverse: (0..fields).map(unit).collect(),
            equilibrium: rows,
            scaling: Scaling::identity(fields),
            lattice,
        }
    }

    /// Whether it is stored as `V` itself, with no factors.
    pub fn is_dense(&self) -> bool {
        let is_unit = |(k, row): (usize, &Vec<f64>)| {
            row.iter().enumerate().all(|(j, &entry)| entry == f64::from(j == k))
        };
        self.weights.iter().all(|&weight| weight == 1.0)
            && self.scaling == Scaling::identity(self.fields())
            && self.gram_inverse.iter().enumerate().all(is_unit)
    }

    /// The number of fields.
    pub fn fields(&self) -> usize {
        self.moments.len()
    }

    /// The rows of `V`.
    pub fn matrix(&self) -> Vec<Vec<f64>> {
        let row = |(i, weight): (usize, &f64)| {
            let mut row: Vec<f64> = self.moments.iter().map(|c| weight.sqrt() * c[i]).collect();
            self.scaling.to_fields(&mut row);
            row
        };
        self.weights.iter().enumerate().map(row).collect()
    }

    /// Whether `VᵀV = I`. Then the energy at equilibrium is `Σ w²`, which the proof of a local term needs.
    pub fn is_orthonormal(&self) -> bool {
        let (rows, fields) = (self.matrix(), self.fields());
        let error = |a: usize, b: usize| {
            rows.iter().map(|row| row[a] * row[b]).sum::<f64>() - f64::from(a == b)
        };
        (0..fields).all(|a| (0..=a).all(|b| error(a, b).abs() < 1e-8))
    }

    /// The sign that each field takes in a mirror across `axis`, if the basis is symmetric about that.
    pub fn mirror_signs(&self, axis: usize) -> Option<Vec<f64>> {
        let rows = self.matrix();
        let images: Vec<usize> =
            (0..rows.len()).map(|i| self.lattice.mirrored(i, axis)).collect::<Option<_>>()?;
        let sign_of = |k: usize| {
            [1.0, -1.0].into_iter().find(|sign| {
                // A population that moves along the mirror never meets it, and may have either parity.
                let meeting =
                    rows.iter().zip(&images).enumerate().filter(|(i, (_, image))| i != *image);
                meeting.map(|(_, pair)| pair).all(|(row, &image)| {
                    (rows[image][k] - sign * row[k]).abs() <= 1e-12 * row[k].abs() + 1e-15
                })
            })
        };
        (0..self.fields()).map(sign_of).collect()
    }

    /// The opposite of `population`, if on both the first moment is one and all others are odd. Such
    /// a pair needs only half of the products.
    pub fn partner(&self, population: usize) -> Option<usize> {
        let (first, others) = self.moments.split_first()?;
        self.lattice.opposite(population).filter(|&opposite| {
            opposite != population
                && [first[population], first[opposite]] == [1.0; 2]
                && others.iter().all(|row| row[opposite] == -row[population])
        })
    }

    /// What bounce-back multiplies the opposite of `population` by, so that it keeps its energy.
    pub fn bounce_factor(&self, population: usize) -> f64 {
        let opposite = self.lattice.opposite(population).unwrap_or(population);
        (self.weights[population] / self.weights[opposite]).sqrt()
    }

    /// The same basis with its population `order[k]` in place `k`.
    pub fn reordered(&self, order: &[usize]) -> Self {
        assert!(self.weights.len() == order.len(), "the tables differ in size");
        fn pick<V: Clone>(values: &[V], order: &[usize]) -> Vec<V> {
            order.iter().map(|&index| values[index].clone()).collect()
        }
        Self {
            lattice: Lattice {
                velocities: pick(&self.lattice.velocities, order),
                ..self.lattice.clone()
            },
            weights: pick(&self.weights, order),
            moments: self.moments.iter().map(|row| pick(row, order)).collect(),
            equilibrium: pick(&self.equilibrium, order),
            ..self.clone()
        }
    }
}
