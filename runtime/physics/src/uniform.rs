//! A uniform medium: one collision for every cell.

use stablb_kernels::{Kernel, Real};
use stablb_stepper::hooks::{Collisions, Streamed, Stretch};
use stablb_stepper::memory::Lines;

use crate::hooks::Material;

/// The kernel of all cells.
pub struct Uniform<T>(pub Kernel<T>);

impl<T: Real> Collisions<T> for Uniform<T> {
    fn collide<'p>(&'p self, cells: &mut Streamed<'_, 'p, T>, _: &mut Lines<T>) {
        cells.run(&self.0, Stretch::of(cells.lines()));
    }
}

impl<T: Real> Material<T> for Uniform<T> {}
