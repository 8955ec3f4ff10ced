//! The fitted bases of many cells, in single precision and a register at a time.
//!
//! It is `Family::basis` again, but some hundred times as fast. Each lane has its own cell, and stops when that has converged.
//! Nothing is fused, so a cell's bits depend neither on the others nor on the instruction set.
#![allow(clippy::needless_range_loop)]

use stablb_codegen::local::{NEAR_ENOUGH, ROUNDS, STAGES};
use stablb_kernels::{Isa, Simd, Vector, Vectorised, Work};
use stablb_lattice::limits::DENSE_FIELDS;
use stablb_lattice::{Lattice, Packed};

/// A sum of squared residuals that is below the rounding of a packed basis.
const TOLERANCE: f32 = 4e-10;
/// A damping that is above the rounding of the factorisation.
const LEAST_DAMPING: f32 = 2e-6;
/// The steps after the first that take its normal equations again.
const CHORDS: usize = 4;
/// The least weight of the residuals in a layer. It keeps them small enough for a basis to have full rank.
const LEAST_LEFT: f32 = 1e-3;
/// No register has more lanes.
const LANES: usize = 16;

/// The place of an entry in the lower half of a symmetric matrix, row after row.
#[inline(always)]
fn lower(a: usize, b: usize) -> usize {
    a.max(b) * (a.max(b) + 1) / 2 + a.min(b)
}

/// What the bases of some cells are wanted for.
#[derive(Default)]
pub struct States {
    /// For one cell after another: the root of each factor, the variables, and the entries of the fluxes.
    values: Vec<f32>,
    is_in_layer: Vec<bool>,
}

impl States {
    /// Adds a cell. Layers multiply its fluxes by these `factors`, and the polynomial has these `variables` there. The `entries` are the lower half
    /// of each flux, row after row, in cells a step.
    pub fn add(
        &mut self,
        factors: [f64; 3],
        variables: impl IntoIterator<Item = f64>,
        entries: impl IntoIterator<Item = f64>,
    ) {
        factors
            .map(f64::sqrt)
            .into_iter()
            .chain(variables)
            .chain(entries)
            .for_each(|value| self.values.push(value as f32));
        self.is_in_layer.push(factors != [1.0; 3]);
    }
}

/// A polynomial of bases on a lattice. A *link* is `(1, c)` for a velocity `c`.
pub struct Projection {
    powers: Vec<Vec<u8>>,
    coefficients: Vec<f32>,
    fields: usize,
    links: Vec<Vec<f32>>,
    /// Each `[j, k]` with `k <= j`: among the fields, and among the parts of a link.
    pairs: Vec<[usize; 2]>,
    link_pairs: Vec<[usize; 2]>,
    /// The conditions and their normal equations are made of the sums `Σ link[a] link[b] V[j] V[k]`. These are the
    /// entries of those equations, each with a sum that adds to it.
    parts: Vec<[usize; 2]>,
}

impl Projection {
    /// For the polynomial whose terms have these `powers` of its variables, and each a basis on `lattice` among the `coefficients`.
    pub fn new(powers: Vec<Vec<u8>>, coefficients: &[f64], lattice: &Lattice) -> Self {
        let (fields, axes) =
            (coefficients.len() / powers.len() / lattice.q(), lattice.dimension + 1);
        let [pairs, link_pairs] = [fields, axes]
            .map(|count| (0..count).flat_map(|j| (0..=j).map(move |k| [j, k])).collect::<Vec<_>>());
        let conditions =
            || (0..axes).flat_map(|a| pairs.iter().map(move |&[j, k]| [a, j, k])).enumerate();
        let mut parts = Vec::new();
        for (row, [a, j, k]) in conditions() {
            for (column, [b, l, m]) in conditions().take(row + 1) {
                // Two gradients meet wherever they are along the same column of the basis.
                for [same, other, left, right] in
                    [[j, l, k, m], [j, m, k, l], [k, l, j, m], [k, m, j, l]]
                {
                    let sum = lower(a, b) * pairs.len() + lower(left, right);
                    parts.extend((same == other).then_some([lower(row, column), sum]));
                }
            }
        }
        let link = |c: &[i32; 3]| [1].iter().chain(c).take(axes).map(|&part| part as f32).collect();
        Self {
            powers,
            coefficients: coefficients.iter().map(|&entry| entry as f32).collect(),
            fields,
            links: lattice.velocities.iter().map(link).collect(),
            pairs,
            link_pairs,
            parts,
        }
    }

    /// The entries of a basis.
    pub fn entries(&self) -> usize {
        self.links.len() * self.fields
    }

    /// The packed basis of one of `states` after another. If one does not converge, the error is its number.
    pub fn bases(&self, states: &States, isa: Isa) -> Result<Vec<i16>, usize> {
        let mut found = Ok(Vec::new());
        f32::on(isa, Task { projection: self, states, found: &mut found });
        found
    }
}

struct Task<'a> {
    projection: &'a Projection,
    states: &'a States,
    found: &'a mut Result<Vec<i16>, usize>,
}

/// The cells of one register. Closures would not be inlined, so all here is loops.
struct Cells<'a, S: Simd<f32>> {
    of: &'a Projection,
    zero: Vector<f32, S>,
    /// Their values in `States`.
    states: Vec<Vector<f32, S>>,
    /// The factors that are aimed at just now. They are counted from one, like the parts of a link.
    factors: [Vector<f32, S>; 4],
    /// Those of the entries of one row.
    products: Vec<Vector<f32, S>>,
    basis: Vec<Vector<f32, S>>,
    sums: Vec<Vector<f32, S>>,
    residuals: Vec<Vector<f32, S>>,
    /// The lower half of the normal equations.
    matrix: Vec<Vector<f32, S>>,
}

impl Work<f32> for Task<'_> {
    #[inline(always)]
    fn run<S: Simd<f32>>(self, zero: Vector<f32, S>) {
        let (of, entries) = (self.projection, self.projection.entries());
        let (conditions, count) =
            (of.links[0].len() * of.pairs.len(), self.states.is_in_layer.len());
        let mut cells = Cells {
            of,
            zero,
            states: vec![zero; self.states.values.len() / count],
            products: vec![zero; of.pairs.len()],
            factors: [zero; 4],
            basis: vec![zero; entries],
            sums: vec![zero; of.link_pairs.len() * of.pairs.len()],
            residuals: vec![zero; conditions],
            matrix: vec![zero; lower(conditions, 0)],
        };
        let (mut bases, mut lanes) = (vec![0; count * entries], [0.0; LANES]);
        // Adding this leaves no bits for a fraction, so it rounds.
        let whole = zero.splat(1.5 * (1 << 23) as f32);
        // Cells of a layer start far from their bases. They take other steps, so they have registers of their own.
        let is_in_layer = |number: &usize| self.states.is_in_layer[*number];
        let (far, near): (Vec<_>, Vec<_>) = (0..count).partition(is_in_layer);
        for numbers in near.chunks(S::LANES).chain(far.chunks(S::LANES)) {
            cells.start(self.states, numbers);
            let is_met = if is_in_layer(&numbers[0]) { cells.stretch() } else { cells.project() };
            if let Err(lane) = is_met {
                return *self.found = Err(numbers[lane.min(numbers.len() - 1)]);
            }
            for (entry, values) in cells.basis.iter().enumerate() {
                (*values * zero.constant(1.0 / Packed::BASIS_UNIT) + whole - whole)
                    .store(&mut lanes, 0);
                for (number, &value) in numbers.iter().zip(&lanes) {
                    bases[number * entries + entry] = value as i16;
                }
            }
        }
        *self.found = Ok(bases);
    }
}

/// The first lane of `squares` that is not below `tolerance`, if any is, and a one in each such lane.
#[inline(always)]
fn above<S: Simd<f32>>(squares: Vector<f32, S>, tolerance: f32) -> Option<(usize, Vector<f32, S>)> {
    let mut lanes = [0.0; LANES];
    squares.store(&mut lanes, 0);
    lanes = lanes.map(|square| if square < tolerance { 0.0 } else { 1.0 });
    Some((lanes[..S::LANES].iter().position(|&is_open| is_open > 0.0)?, squares.load(&lanes, 0)))
}

impl<S: Simd<f32>> Cells<'_, S> {
    /// Takes the bases to their conditions from nearby. The error is a lane that does not get there.
    #[inline(always)]
    fn project(&mut self) -> Result<(), usize> {
        self.factors = [self.zero.splat(1.0); 4];
        for round in 0.. {
            // The first factors serve for a few steps, which is enough for most cells.
            let is_factorised = (1..=CHORDS).contains(&round);
            let square = self.measure(is_factorised);
            let Some((lane, is_open)) = above(square, TOLERANCE) else { break };
            if round == CHORDS + ROUNDS {
                return Err(lane);
            }
            if !is_factorised {
                self.factorise(square);
            }
            self.step(is_open);
        }
        Ok(())
    }

    /// The same for cells of a layer, whose conditions are approached in stages.
    #[inline(always)]
    fn stretch(&mut self) -> Result<(), usize> {
        let one = self.zero.splat(1.0);
        for round in 1.. {
            for k in 1..4 {
                let root = one
                    + (self.states[k - 1] - one)
                        * one.splat(round.min(STAGES) as f32 / STAGES as f32);
                self.factors[k] = root * root;
            }
            let square = self.measure(false);
            let tolerance = if round < STAGES { -1.0 } else { TOLERANCE };
            if round == STAGES + ROUNDS {
                // The deeper a cell lies, the less of a wave is left to notice its residuals.
                let left = (self.factors[1] * self.factors[2] * self.factors[3])
                    .max(one.splat(LEAST_LEFT));
                return above(square * left, NEAR_ENOUGH as f32)
                    .map_or(Ok(()), |(lane, _)| Err(lane));
            }
            let Some((_, is_open)) = above(square, tolerance) else { break };
            self.factorise(square);
            self.step(is_open);
        }
        Ok(())
    }

    /// Takes the polynomial's value at the `states` with these `numbers`, the last of which fills the lanes.
    #[inline(always)]
    fn start(&mut self, states: &States, numbers: &[usize]) {
        let (zero, length) = (self.zero, self.states.len());
        for k in 0..length {
            let mut lanes = [0.0; LANES];
            for lane in 0..S::LANES {
                lanes[lane] = states.values[numbers[lane.min(numbers.len() - 1)] * length + k];
            }
            self.states[k] = zero.load(&lanes, 0);
        }
        self.basis.fill(zero);
        for (powers, coefficients) in
            self.of.powers.iter().zip(self.of.coefficients.chunks(self.basis.len()))
        {
            let mut value = zero.splat(1.0);
            for (&power, &variable) in powers.iter().zip(&self.states[3..]) {
                for _ in 0..power {
                    value = value * variable;
                }
            }
            for (entry, &coefficient) in self.basis.iter_mut().zip(coefficients) {
                *entry = *entry + zero.splat(coefficient) * value;
            }
        }
    }

    /// Sets the sums and the residuals, and returns the sum of the squares of those. Once it `is_factorised`, only the sums in the residuals are needed.
    #[inline(always)]
    fn measure(&mut self, is_factorised: bool) -> Vector<f32, S> {
        let (Projection { links, pairs, link_pairs, fields, powers, .. }, zero) =
            (self.of, self.zero);
        let (products, mut square) = (&mut self.products[..], zero);
        self.sums.fill(zero);
        for (link, row) in links.iter().zip(self.basis.chunks_exact(*fields)) {
            for (product, &[j, k]) in products.iter_mut().zip(pairs) {
                *product = row[j] * row[k];
            }
            for (sums, &[a, b]) in self.sums.chunks_exact_mut(pairs.len()).zip(link_pairs) {
                if link[a] * link[b] != 0.0 && (b == 0 || !is_factorised) {
                    for (sum, &product) in sums.iter_mut().zip(&*products) {
                        *sum = *sum + zero.splat(link[a] * link[b]) * product;
                    }
                }
            }
        }
        for (a, residuals) in self.residuals.chunks_exact_mut(pairs.len()).enumerate() {
            for (pair, &[j, k]) in pairs.iter().enumerate() {
                let wanted = match a {
                    0 => zero.splat(f32::from(j == k)),
                    _ => {
                        self.states[3 + powers[0].len() + (a - 1) * pairs.len() + pair]
                            * self.factors[a]
                    }
                };
                residuals[pair] = self.sums[lower(a, 0) * pairs.len() + pair] - wanted;
                square = square + residuals[pair] * residuals[pair];
            }
        }
        square
    }

    /// Forms the normal equations, damped by the `square` of the residuals, and factorises them.
    #[inline(always)]
    fn factorise(&mut self, square: Vector<f32, S>) {
        self.matrix.fill(self.zero);
        for n in 0..self.residuals.len() {
            self.matrix[lower(n, n)] = square.splat(0.3) * square + square.splat(LEAST_DAMPING);
        }
        for &[entry, sum] in &self.of.parts {
            self.matrix[entry] = self.matrix[entry] + self.sums[sum];
        }
        factorise(&mut self.matrix, self.residuals.len());
    }

    /// Takes a step of Gauss and Newton's method, in the lanes where `is_open` is one.
    #[inline(always)]
    fn step(&mut self, is_open: Vector<f32, S>) {
        let (Projection { links, pairs, fields, .. }, zero) = (self.of, self.zero);
        for residual in &mut self.residuals {
            *residual = *residual * is_open;
        }
        solve(&self.matrix, &mut self.residuals);
        for (link, row) in links.iter().zip(self.basis.chunks_exact_mut(*fields)) {
            let mut changes = [zero; DENSE_FIELDS];
            for (pair, &[j, k]) in pairs.iter().enumerate() {
                let mut factor = self.residuals[pair];
                for a in 1..link.len() {
                    factor = factor + zero.splat(link[a]) * self.residuals[a * pairs.len() + pair];
                }
                changes[j] = changes[j] + factor * row[k];
                changes[k] = changes[k] + factor * row[j];
            }
            for (entry, change) in row.iter_mut().zip(changes) {
                *entry = *entry - change;
            }
        }
    }
}

/// Turns the lower half of a positive `matrix` of this `size` into `L` and the inverse of `D`, in `L D Lᵀ`.
#[inline(always)]
fn factorise<S: Simd<f32>>(matrix: &mut [Vector<f32, S>], size: usize) {
    let (one, least) = (matrix[0].splat(1.0), matrix[0].splat(LEAST_DAMPING));
    for n in 0..size {
        let (done, rest) = matrix.split_at_mut(lower(n, 0));
        let row = &mut rest[..=n];
        // First it holds the row of `L D`. Two entries at a time share their loads, and their sums do not wait for each other.
        for j in (n % 2..n).step_by(2) {
            let (upper, under) = (&done[lower(j, 0)..][..j], &done[lower(j + 1, 0)..][..=j]);
            let (mut first, mut second) = (row[j], row[j + 1]);
            for ((&entry, &a), &b) in row[..j].iter().zip(upper).zip(under) {
                (first, second) = (first - entry * a, second - entry * b);
            }
            (row[j], row[j + 1]) = (first, second - first * under[j]);
        }
        let mut pivot = row[n];
        for j in 0..n {
            let entry = row[j] * done[lower(j, j)];
            (pivot, row[j]) = (pivot - entry * row[j], entry);
        }
        row[n] = one / pivot.max(least);
    }
}

/// Solves for `right` with such a `matrix`.
#[inline(always)]
fn solve<S: Simd<f32>>(matrix: &[Vector<f32, S>], right: &mut [Vector<f32, S>]) {
    for n in 0..right.len() {
        let mut value = right[n];
        for (&known, &entry) in right[..n].iter().zip(&matrix[lower(n, 0)..]) {
            value = value - entry * known;
        }
        right[n] = value;
    }
    for n in 0..right.len() {
        right[n] = right[n] * matrix[lower(n, n)];
    }
    for n in (0..right.len()).rev() {
        let solved = right[n];
        for (value, &entry) in right.iter_mut().zip(&matrix[lower(n, 0)..][..n]) {
            *value = *value - entry * solved;
        }
    }
}
