//! Sources of the conserved moments: a shape in space times a strength at each step.
//!
//! A source is second order if half of it is added before the collision and half after. The
//! collision leaves an equilibrium alone, so all of it can be added after. What is observed is then
//! the state less half of the latest addition.

use stablb_kernels::{Isa, Real};
use stablb_lattice::Collision;
use stablb_number::dot;
use stablb_stepper::hooks::{Action, Collided};

/// The part of a source that lies in one row.
struct Shape<T> {
    source: usize,
    /// In the order of an unshifted ring.
    values: Vec<T>,
}

/// The shapes of the sources in a block.
///
/// Strengths come as flat lists: for each source, what it adds to each conserved moment where its
/// shape is one.
pub struct Sources<T> {
    /// For each source, the sum of the squares of its shape.
    squares: Vec<f64>,
    pub conserved: usize,
    /// The shapes in each row, up to the last row that has any.
    rows: Vec<Vec<Shape<T>>>,
}

impl<T: Real> Sources<T> {
    /// No sources yet, for a model with this many conserved moments.
    pub fn new(conserved: usize) -> Self {
        Self { squares: Vec::new(), conserved, rows: Vec::new() }
    }

    /// The length of one step's strengths.
    pub fn strengths_a_step(&self) -> usize {
        self.squares.len() * self.conserved
    }

    /// Adds a source that reaches no row yet.
    pub fn add(&mut self) {
        self.squares.push(0.0);
    }

    /// Gives the source that was added last its shape in `row`.
    pub fn set_shape(&mut self, row: usize, values: Vec<T>) {
        self.rows.resize_with(self.rows.len().max(row + 1), Vec::new);
        let source = self.squares.len() - 1;
        self.squares[source] += values.iter().map(|value| value.to_f64().powi(2)).sum::<f64>();
        self.rows[row].push(Shape { source, values });
    }

    /// The most that steps with `strengths` can add to the square root of the energy.
    pub fn input(&self, collision: &Collision, strengths: &[f64]) -> f64 {
        let norm = |(moments, squares): (&[f64], &f64)| {
            let solved: Vec<f64> =
                collision.basis.gram_inverse.iter().map(|row| dot(row, moments)).collect();
            (squares * dot(&solved, moments).abs()).sqrt()
        };
        strengths.chunks(self.conserved).zip(self.squares.iter().cycle()).map(norm).sum()
    }

    fn shapes(&self, row: usize) -> &[Shape<T>] {
        self.rows.get(row).map_or(&[], Vec::as_slice)
    }

    /// Whether any source reaches `row`.
    pub fn reach(&self, row: usize) -> bool {
        !self.shapes(row).is_empty()
    }

    /// Half of what the sources with `strengths` add to `moment` at one place of `row`.
    pub fn half(&self, row: usize, place: usize, moment: usize, strengths: &[f64]) -> f64 {
        self.shapes(row).iter().fold(0.0, |total, Shape { source, values }| {
            total + 0.5 * values[place].to_f64() * strengths[source * self.conserved + moment]
        })
    }

    /// The shape of each source in `row`, with the number of its first strength.
    pub fn in_row(&self, row: usize) -> impl Iterator<Item = (usize, &[T])> {
        self.shapes(row).iter().map(|shape| (shape.source * self.conserved, &shape.values[..]))
    }

    /// The action that adds the sources, with `strengths` for one step after another.
    pub fn forcing(&self, collision: &Collision, strengths: &[f64], isa: Isa) -> Forcing<'_, T> {
        let equilibria = strengths.chunks(self.conserved).flat_map(|moments| {
            collision.basis.equilibrium.iter().map(move |shares| T::from_f64(dot(shares, moments)))
        });
        Forcing {
            sources: self,
            increments: equilibria.collect(),
            q: collision.basis.lattice.q(),
            isa,
        }
    }
}

/// The sources during a run of steps.
pub struct Forcing<'a, T> {
    sources: &'a Sources<T>,
    /// For each step and source, what it adds to each population where its shape is one.
    increments: Vec<T>,
    q: usize,
    isa: Isa,
}

impl<T: Real> Action<T> for Forcing<'_, T> {
    fn apply(&self, cells: &mut Collided<T>) {
        for Shape { source, values } in self.sources.shapes(cells.row()) {
            let shape = &values[cells.positions()];
            let first = (cells.step() * self.sources.squares.len() + source) * self.q;
            self.isa.vectorised(
                #[inline(always)]
                || {
                    for (index, &increment) in self.increments[first..][..self.q].iter().enumerate()
                    {
                        let [head, tail] = cells.population(index);
                        let (for_head, for_tail) = shape.split_at(head.len());
                        for (part, weights) in [(head, for_head), (tail, for_tail)] {
                            for (value, &weight) in part.iter_mut().zip(weights) {
                                *value = *value + increment * weight;
                            }
                        }
                    }
                },
            );
        }
    }
}
