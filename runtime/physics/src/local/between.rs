//! The state of such a row between steps: the moments that it reports, and how it starts.
//!
//! After a collision, the moments less half of the sources are `R m`, with `R = 2 Y − I`. So `Y m` can be had back from them.

use nalgebra::{Matrix4, Vector4};
use stablb_codegen::local::to_moments;
use stablb_kernels::Real;
use stablb_lattice::Collision;

use super::row::Row;

/// The moments of a cell, padded with zeros.
pub type Moments = Vector4<f64>;

/// One cell of a row.
pub struct Site<'a, T> {
    pub row: &'a Row<T>,
    pub collision: &'a Collision,
    /// Its place in an unshifted ring.
    pub place: usize,
}

impl<T: Real> Site<'_, T> {
    fn keep(&self) -> f64 {
        self.row.matrix.get(self.place, self.collision.basis.fields().pow(2))
    }

    /// The flow that its reported momenta leave out.
    fn convection(&self) -> Moments {
        let is_left_out = |k: usize| {
            (1..self.collision.basis.fields()).contains(&k) && self.row.weights().is_some()
        };
        Moments::from_fn(
            |k, _| if is_left_out(k) { self.row.flow.get(self.place, k - 1) } else { 0.0 },
        )
    }

    fn gram(&self) -> Matrix4<f64> {
        let (u, cs2) =
            (self.convection(), self.row.flow.get(self.place, self.collision.basis.fields() - 1));
        let l = to_moments([u[1], u[2], u[3]], cs2.sqrt());
        l * l.transpose()
    }

    /// `R`.
    fn response(&self) -> Matrix4<f64> {
        let size = self.collision.basis.fields();
        let is_used = |i: usize, j: usize| i < size && j < size;
        let matrix = Matrix4::from_fn(|i, j| {
            if is_used(i, j) { self.row.matrix.get(self.place, i * size + j) } else { 0.0 }
        });
        let scaled = if self.row.weights().is_some() {
            self.gram() * matrix
        } else {
            matrix / self.collision.tau
        };
        scaled
            + Matrix4::from_diagonal(&Moments::from_fn(
                |k, _| if k < size { self.keep() } else { 1.0 },
            ))
    }

    /// What `population` adds to each moment.
    #[inline(always)]
    fn column(&self, population: usize) -> Moments {
        let (c, q) =
            (self.collision.basis.lattice.velocities[population], self.collision.basis.lattice.q());
        let root = self.row.root(self.place, population, q);
        Moments::new(root, root * f64::from(c[0]), root * f64::from(c[1]), root * f64::from(c[2]))
    }

    fn moments(&self, populations: impl Iterator<Item = f64>) -> Moments {
        let mut sums = [0.0; 4];
        for (i, value) in populations.enumerate() {
            sums.iter_mut()
                .zip(self.column(i).as_slice())
                .for_each(|(sum, part)| *sum += part * value);
        }
        sums.into()
    }

    fn equilibrium(&self, moments: Moments) -> impl Iterator<Item = f64> {
        let solved = self
            .row
            .weights()
            .and_then(|_| self.gram().try_inverse())
            .map(|inverse| inverse * moments);
        let of_uniform =
            move |shares: &[f64]| shares.iter().zip(&moments).map(|(a, b)| a * b).sum();
        self.collision.basis.equilibrium.iter().enumerate().map(move |(i, shares)| {
            solved.map_or_else(|| of_uniform(shares), |b| self.column(i).dot(&b))
        })
    }

    /// The moments that it reports, given its `populations` and `half` of what the sources last added.
    pub fn observed(&self, populations: impl Iterator<Item = f64>, half: Moments) -> Moments {
        let flow = self.convection();
        let after = self.moments(populations) - half - flow * half[0];
        // Only a cell in a matched layer can have a singular matrix, and those are not reported.
        let mean =
            (after + self.response().try_inverse().map_or(after, |inverse| inverse * after)) * 0.5;
        mean - flow * mean[0]
    }

    /// The populations with which it reports `wanted`. Beside a wall, the fields fall with `slope`,
    /// so steeply that the populations are not at equilibrium.
    pub fn populations(&self, wanted: Moments, half: Moments, slope: Option<[f64; 3]>) -> Vec<f64> {
        let (flow, response) = (self.convection(), self.response());
        let wanted = wanted + flow * wanted[0];
        let before = (response + Matrix4::identity())
            .try_inverse()
            .map_or(wanted, |inverse| inverse * wanted * 2.0);
        let after = response * before + half + flow * half[0];
        let Some(slope) = slope else { return self.equilibrium(after).collect() };
        let factor = 1.0 - 1.0 / (1.0 - self.keep());
        let along = |c: &[i32; 3]| (0..3).map(|axis| f64::from(c[axis]) * slope[axis]).sum::<f64>();
        let rest: Vec<f64> = self
            .equilibrium(wanted)
            .zip(&self.collision.basis.lattice.velocities)
            .map(|(own, c)| factor * along(c) * own)
            .collect();
        self.equilibrium(after - self.moments(rest.iter().copied()))
            .zip(rest)
            .map(|(a, b)| a + b)
            .collect()
    }
}

impl<T: Real> Row<T> {
    /// The slope in cell `x`, if it has one.
    pub fn slope(&self, x: usize) -> Option<[f64; 3]> {
        self.slopes.binary_search_by_key(&x, |(own, _)| *own).ok().map(|index| self.slopes[index].1)
    }
}
