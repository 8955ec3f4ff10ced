//! Weights that are smooth in the flow: of all that meet the conditions, those nearest in relative
//! entropy to a prior. They are `prior · exp(y·φ(c))`, where `φ` are the monomials up to degree 3, and
//! Newton's method finds the multipliers `y`.

use stablb_lattice::Lattice;
use stablb_number::dot;

use super::terms::Background;

/// There are 19 monomials in three dimensions. One more fills whole vectors.
const ROOM: usize = 20;
const ITERATIONS: usize = 60;
/// No Newton step changes the logarithm of a weight by more.
const LONGEST_STEP: f64 = 2.0;
/// A weight below this is taken for zero: the flow is at the edge of those that have weights.
const LEAST_WEIGHT: f64 = 1e-12;

type Moments = [f64; ROOM];

/// The weights of every flow on one lattice.
#[derive(Clone, Debug)]
pub struct Family {
    /// The axes of each monomial. Those that are independent on the lattice come first.
    monomials: Vec<Vec<usize>>,
    independent: usize,
    /// The monomials at each velocity.
    values: Vec<Moments>,
    /// At each velocity, the products of two of them that are not zero, with their places in the Hessian's upper half.
    products: Vec<Vec<(usize, f64)>>,
    prior: Vec<f64>,
}

/// A matrix as `L D Lᵀ`. `L` lacks its diagonal of ones, and is kept both ways, so that solving needs
/// only multiples of whole rows.
#[derive(Clone, Default)]
struct Factor {
    columns: [Moments; ROOM],
    rows: [Moments; ROOM],
    inverse_diagonal: Moments,
}

/// The state of Newton's method. Used again for a similar flow, it saves most of the work.
#[derive(Clone, Default)]
pub struct Search {
    multipliers: Moments,
    /// The moments of `weights`.
    means: Moments,
    /// That of a recent Hessian.
    factor: Option<Factor>,
    /// The targets and the multipliers of up to three flows before, the latest first.
    history: Vec<[Moments; 2]>,
    /// The weights that were found last.
    pub weights: Vec<f64>,
}

/// The mean of a monomial that the conditions ask for. It is that of a normal distribution.
fn target(axes: &[usize], medium: &Background) -> f64 {
    let (u, cs2) = (medium.flow, medium.sound_speed * medium.sound_speed);
    let delta = |a: usize, b: usize| if a == b { cs2 } else { 0.0 };
    match *axes {
        [a] => u[a],
        [a, b] => u[a] * u[b] + delta(a, b),
        [a, b, c] => {
            u[a] * u[b] * u[c] + u[a] * delta(b, c) + u[b] * delta(a, c) + u[c] * delta(a, b)
        }
        _ => 1.0,
    }
}

/// The product, in four sums that do not wait for each other.
#[inline(always)]
fn dot_moments(a: &Moments, b: &Moments) -> f64 {
    let mut sums = [0.0; 4];
    (0..ROOM).for_each(|k| sums[k % 4] += a[k] * b[k]);
    (sums[0] + sums[2]) + (sums[1] + sums[3])
}

/// `from −= factor · row`.
#[inline(always)]
fn subtract(from: &mut Moments, factor: f64, row: &Moments) {
    (0..ROOM).for_each(|k| from[k] -= factor * row[k]);
}

/// `exp`, which is quicker for the small changes that most steps make.
#[inline(always)]
fn exponential(x: f64) -> f64 {
    let square = x * x;
    if square < 1e-4 {
        (1.0 + x) + square * ((0.5 + x * (1.0 / 6.0)) + square * (1.0 / 24.0 + x * (1.0 / 120.0)))
    } else {
        libm::exp(x)
    }
}

impl Family {
    /// The family on `lattice` that contains the positive weights `prior`.
    pub fn new(lattice: &Lattice, prior: &[f64]) -> Self {
        let mut all = vec![Vec::new()];
        for index in 0.. {
            let Some(axes) = all.get(index).filter(|axes: &&Vec<usize>| axes.len() < 3).cloned()
            else {
                break;
            };
            let first = axes.last().copied().unwrap_or(0);
            all.extend((first..lattice.dimension).map(|axis| [&axes[..], &[axis]].concat()));
        }
        let at = |axes: &[usize], c: &[i32; 3]| {
            f64::from(axes.iter().map(|&axis| c[axis]).product::<i32>())
        };
        let mut basis: Vec<Vec<f64>> = Vec::new();
        let (mut monomials, dependent): (Vec<_>, Vec<_>) = all.into_iter().partition(|axes| {
            let mut rest: Vec<f64> = lattice.velocities.iter().map(|c| at(axes, c)).collect();
            for other in &basis {
                let share = dot(&rest, other) / dot(other, other);
                rest.iter_mut().zip(other).for_each(|(entry, other)| *entry -= share * other);
            }
            (dot(&rest, &rest) > 1e-9).then(|| basis.push(rest)).is_some()
        });
        // The constant is taken care of by dividing by the sum.
        monomials.remove(0);
        let independent = monomials.len();
        monomials.extend(dependent);
        let values = |c| std::array::from_fn(|k| monomials.get(k).map_or(0.0, |axes| at(axes, c)));
        let values: Vec<Moments> = lattice.velocities.iter().map(values).collect();
        let pairs = (0..independent).flat_map(|i| (0..=i).map(move |j| (i, j)));
        let products = |moments: &Moments| {
            pairs
                .clone()
                .map(|(i, j)| (j * ROOM + i, moments[i] * moments[j]))
                .filter(|(_, product)| *product != 0.0)
                .collect()
        };
        Self {
            products: values.iter().map(products).collect(),
            values,
            monomials,
            independent,
            prior: prior.to_vec(),
        }
    }

    /// Adds `step` to the multipliers.
    fn advance(&self, search: &mut Search, step: &Moments) {
        let Search { multipliers, weights, means, .. } = search;
        (0..ROOM).for_each(|k| multipliers[k] += step[k]);
        weights
            .iter_mut()
            .zip(&self.values)
            .for_each(|(weight, values)| *weight *= exponential(dot_moments(values, step)));
        let scale = weights.iter().sum::<f64>().recip();
        *means = [0.0; ROOM];
        for (weight, values) in weights.iter_mut().zip(&self.values) {
            *weight *= scale;
            (0..ROOM).for_each(|k| means[k] += *weight * values[k]);
        }
    }

    /// The factor of the covariance of the monomials, unless that is singular.
    fn factor(&self, search: &Search) -> Option<Factor> {
        let mut rest = [[0.0; ROOM]; ROOM];
        for (weight, products) in search.weights.iter().zip(&self.products) {
            products
                .iter()
                .for_each(|&(index, product)| rest.as_flattened_mut()[index] += weight * product);
        }
        let mut factor = Factor::default();
        for i in 0..self.independent {
            // Only the entries from the diagonal on mean anything.
            let mut row = rest[i];
            subtract(&mut row, search.means[i], &search.means);
            for (earlier, column) in rest[..i].iter().zip(&factor.columns) {
                subtract(&mut row, earlier[i], column);
            }
            rest[i] = row;
            factor.inverse_diagonal[i] = Some(row[i]).filter(|pivot| *pivot > 1e-13)?.recip();
            for (k, entry) in row[..self.independent].iter().enumerate().skip(i + 1) {
                factor.columns[i][k] = entry * factor.inverse_diagonal[i];
                factor.rows[k][i] = factor.columns[i][k];
            }
        }
        Some(factor)
    }

    fn newton_step(&self, factor: &Factor, errors: &Moments) -> Moments {
        let mut step = *errors;
        for i in 0..self.independent {
            let solved = step[i];
            subtract(&mut step, solved, &factor.columns[i]);
        }
        (0..ROOM).for_each(|k| step[k] *= factor.inverse_diagonal[k]);
        for i in (0..self.independent).rev() {
            let solved = step[i];
            subtract(&mut step, solved, &factor.rows[i]);
        }
        step
    }

    /// Leaves in `search` the weights of `medium`, in lattice units, which meet the conditions to
    /// `tolerance`. Returns false if there are none.
    pub fn solve(&self, medium: &Background, tolerance: f64, search: &mut Search) -> bool {
        let is_warm = !search.weights.is_empty();
        if self.iterate(medium, tolerance, search).is_some() {
            return true;
        }
        *search = Search::default();
        is_warm && self.solve(medium, tolerance, search)
    }

    fn iterate(&self, medium: &Background, tolerance: f64, search: &mut Search) -> Option<()> {
        let targets: Moments =
            std::array::from_fn(|k| self.monomials.get(k).map_or(0.0, |axes| target(axes, medium)));
        let largest = |values: &[f64]| {
            values
                .iter()
                .fold(0.0, |most: f64, entry| if entry.abs() > most { entry.abs() } else { most })
        };
        // Along a smooth medium, a parabola through the last three is nearly right already.
        if let [last, middle, first] = search.history[..] {
            let next = |part: usize| -> Moments {
                std::array::from_fn(|k| 3.0 * (last[part][k] - middle[part][k]) + first[part][k])
            };
            let miss = |guess: Moments| {
                largest(&std::array::from_fn::<_, ROOM, _>(|k| guess[k] - targets[k]))
            };
            if miss(next(0)) < 0.2 * miss(last[0]) {
                let guess = next(1);
                self.advance(search, &std::array::from_fn(|k| guess[k] - last[1][k]));
            }
        }
        if search.weights.is_empty() {
            search.weights.clone_from(&self.prior);
            self.advance(search, &[0.0; ROOM]);
        }
        let mut before = f64::INFINITY;
        for _ in 0..ITERATIONS {
            let errors: Moments = std::array::from_fn(|k| targets[k] - search.means[k]);
            let error = largest(&errors[..self.independent]);
            if error <= tolerance {
                search.history.truncate(2);
                search.history.insert(0, [targets, search.multipliers]);
                let is_positive = search.weights.iter().all(|&weight| weight > LEAST_WEIGHT);
                return (is_positive && largest(&errors) <= 10.0 * tolerance).then_some(());
            }
            // An earlier Hessian serves for as long as the error falls fast.
            if search.factor.is_none() || error > 0.3 * before {
                search.factor = self.factor(search);
            }
            before = error;
            let step = self.newton_step(search.factor.as_ref()?, &errors);
            let mut scale = 1.0;
            // No monomial is above 8 on these lattices, which spares short steps the exact measure.
            if 8.0 * step.iter().map(|entry| entry.abs()).sum::<f64>() > LONGEST_STEP {
                let changes = self.values.iter().map(|values| dot_moments(values, &step).abs());
                scale = LONGEST_STEP / changes.fold(LONGEST_STEP, f64::max);
            }
            self.advance(search, &step.map(|entry| scale * entry));
        }
        None
    }
}
