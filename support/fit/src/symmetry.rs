//! The turns and mirrors that keep a lattice and a flow. A basis must share them: a slip wall needs its mirror,
//! and turning a flow onto itself must not change its operator.

use stablb_lattice::{Lattice, Symmetry, symmetries};

/// What rounding leaves of an entry that a mirror makes zero.
const DUST: f64 = 1e-15;

/// Adds `factor` times the image of `basis` to `sums`. A symmetry moves the rows of `V` as it does the velocities.
/// In a row it keeps the density, and turns the rest as a vector.
pub fn add_image(sums: &mut [f64], factor: f64, symmetry: &Symmetry, basis: &[f64]) {
    let Symmetry { axes, images } = symmetry;
    let fields = basis.len() / images.len();
    for (row, image) in basis.chunks(fields).zip(images) {
        let turned = axes[..fields - 1].iter().map(|&(axis, sign)| f64::from(sign) * row[1 + axis]);
        sums[image * fields..]
            .iter_mut()
            .zip([row[0]].into_iter().chain(turned))
            .for_each(|(sum, value)| *sum += factor * value);
    }
}

pub struct Group(pub Vec<Symmetry>);

impl Group {
    pub fn new(lattice: &Lattice, flow: &[f64]) -> Self {
        Self(symmetries(lattice, flow))
    }

    /// Replaces `basis` by its mean over the group.
    pub fn average(&self, basis: &mut [f64]) {
        let mut sums = vec![0.0; basis.len()];
        self.0.iter().for_each(|symmetry| add_image(&mut sums, 1.0, symmetry, basis));
        basis.iter_mut().zip(sums).for_each(|(value, sum)| *value = sum / self.0.len() as f64);
    }

    /// The same to the last bit, so that kernels can leave out the zeros and share the rest.
    pub fn impose(&self, basis: &mut [f64]) {
        self.average(basis);
        for index in 0..basis.len() {
            let size = basis[index].abs();
            let twin = basis[..index]
                .iter()
                .map(|value| value.abs())
                .find(|other| (other - size).abs() < DUST);
            basis[index] =
                if size < DUST { 0.0 } else { twin.unwrap_or(size).copysign(basis[index]) };
        }
    }
}
