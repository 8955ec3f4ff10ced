//! Weights that are smooth in the flow: of all that meet the conditions, those nearest in relative
//! entropy to a prior. They are `prior · exp(y·φ(c))`, where `φ` are the monomials up to degree 3, and
//! Newton's method finds the multipliers `y`.

use stablb_lattice::Lattice;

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
    prior: Vec<f64>,
}

/// The state of Newton's method. Used again for a similar flow, it saves most of the work.
#[derive(Clone, Default)]
pub struct Search {
    multipliers: Moments,
    /// The moments of `weights`.
    means: Moments,
    /// The Cholesky factor of a recent Hessian, with its diagonal inverted.
    factor: Option<[Moments; ROOM]>,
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

fn dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

/// The same in four sums that do not wait for each other.
fn dot_moments(a: &Moments, b: &Moments) -> f64 {
    let mut sums = [0.0; 4];
    (0..ROOM).for_each(|k| sums[k % 4] += a[k] * b[k]);
    (sums[0] + sums[2]) + (sums[1] + sums[3])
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
                rest.iter_mut().zip(other).for_each(|(own, other)| *own -= share * other);
            }
            (dot(&rest, &rest) > 1e-9).then(|| basis.push(rest)).is_some()
        });
        // The constant is taken care of by dividing by the sum.
        monomials.remove(0);
        let independent = monomials.len();
        monomials.extend(dependent);
        let values = |c| std::array::from_fn(|k| monomials.get(k).map_or(0.0, |axes| at(axes, c)));
        Self {
            values: lattice.velocities.iter().map(values).collect(),
            monomials,
            independent,
            prior: prior.to_vec(),
        }
    }

    fn evaluate(&self, search: &mut Search) {
        let Search { multipliers, weights, means, .. } = search;
        weights.clear();
        weights.extend(
            self.values
                .iter()
                .zip(&self.prior)
                .map(|(values, prior)| prior * libm::exp(dot_moments(values, multipliers))),
        );
        let scale = weights.iter().sum::<f64>().recip();
        *means = [0.0; ROOM];
        for (weight, values) in weights.iter_mut().zip(&self.values) {
            *weight *= scale;
            (0..ROOM).for_each(|k| means[k] += *weight * values[k]);
        }
    }

    /// The factor of the covariance of the monomials, unless that is singular.
    fn factor(&self, search: &Search) -> Option<[Moments; ROOM]> {
        let mut rows = [[0.0; ROOM]; ROOM];
        for (weight, values) in search.weights.iter().zip(&self.values) {
            let centred: Moments = std::array::from_fn(|k| values[k] - search.means[k]);
            for (row, own) in rows[..self.independent].iter_mut().zip(centred) {
                (0..ROOM).for_each(|k| row[k] += weight * own * centred[k]);
            }
        }
        for i in 0..self.independent {
            for j in 0..i {
                rows[i][j] = (rows[i][j] - dot(&rows[i][..j], &rows[j][..j])) * rows[j][j];
            }
            let square =
                Some(rows[i][i] - dot(&rows[i][..i], &rows[i][..i])).filter(|own| *own > 1e-14)?;
            rows[i][i] = square.sqrt().recip();
        }
        Some(rows)
    }

    fn newton_step(&self, factor: &[Moments; ROOM], errors: &Moments) -> Moments {
        let mut step = [0.0; ROOM];
        for i in 0..self.independent {
            step[i] = (errors[i] - dot(&factor[i][..i], &step[..i])) * factor[i][i];
        }
        for i in (0..self.independent).rev() {
            step[i] *= factor[i][i];
            (0..i).for_each(|k| step[k] -= factor[i][k] * step[i]);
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
        let largest =
            |values: &[f64]| values.iter().fold(0.0, |most: f64, own| most.max(own.abs()));
        if search.weights.is_empty() {
            self.evaluate(search);
        }
        let mut before = f64::INFINITY;
        for _ in 0..ITERATIONS {
            let errors: Moments = std::array::from_fn(|k| targets[k] - search.means[k]);
            let error = largest(&errors[..self.independent]);
            if error <= tolerance {
                let is_positive = search.weights.iter().all(|&weight| weight > LEAST_WEIGHT);
                return (is_positive && largest(&errors) <= 10.0 * tolerance).then_some(());
            }
            // An earlier Hessian serves for as long as the error falls fast.
            if search.factor.is_none() || error > 0.03 * before {
                search.factor = self.factor(search);
            }
            before = error;
            let step = self.newton_step(search.factor.as_ref()?, &errors);
            let mut scale = 1.0;
            // No monomial is above 8 on these lattices, which spares short steps the exact measure.
            if 8.0 * step.iter().map(|own| own.abs()).sum::<f64>() > LONGEST_STEP {
                let changes = self.values.iter().map(|values| dot_moments(values, &step).abs());
                scale = LONGEST_STEP / changes.fold(LONGEST_STEP, f64::max);
            }
            (0..ROOM).for_each(|k| search.multipliers[k] += scale * step[k]);
            self.evaluate(search);
        }
        None
    }
}
