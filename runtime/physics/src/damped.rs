//! The collisions of a block with absorbing layers.

use stablb_kernels::{Form, Kernel, Real, VARYING, Varying};
use stablb_lattice::Collision;
use stablb_stepper::domain::Domain;
use stablb_stepper::hooks::{Collisions, Streamed, Stretch};
use stablb_stepper::memory::Lines;
use stablb_stepper::ring::Ring;
use stablb_stepper::tuning::Tuning;

use crate::hooks::Material;
use crate::layers::Profile;
use crate::marked::Marked;

/// A cell's factors are the product of the three profiles.
///
/// Lines with no damped cell get the plain kernel. It gives the same bits there, so the result does
/// not depend on how cells fall into lines.
pub struct Damped<T> {
    plain: Kernel<T>,
    damped: Kernel<T>,
    /// The profiles of the block. That along x is folded like a ring.
    profiles: [Profile<T>; 3],
    /// The lines that the profile along x damps.
    lines: Marked,
    /// Whether there are any.
    damps_along_x: bool,
}

impl<T: Real> Damped<T> {
    /// The part of the whole grid's `profiles` that lies in `domain`.
    pub fn new(
        collision: &Collision,
        profiles: &[Profile<f64>; 3],
        domain: &Domain,
        ring: Ring,
        tuning: &Tuning,
    ) -> Self {
        let one = T::from_f64(1.0);
        let profiles: [Profile<T>; 3] = std::array::from_fn(|axis| {
            profiles[axis].each_ref().map(|factors| {
                let own = factors[domain.block[axis].clone()].iter().copied().map(T::from_f64);
                if axis == 0 { ring.fold(own, one) } else { own.collect() }
            })
        });
        let is_damped = |line: usize| {
            profiles[0]
                .iter()
                .any(|factors| factors[line * T::LINE..][..T::LINE].iter().any(|&x| x != one))
        };
        let lines = Marked::new((0..ring.lines).map(is_damped));
        let damps_along_x = (0..ring.lines).any(is_damped);
        let kernel = |form| Kernel::new(collision, form, tuning.isa, tuning.kernel);
        Self {
            plain: kernel(Form::Plain),
            damped: kernel(Form::Damped),
            profiles,
            lines,
            damps_along_x,
        }
    }

    fn varying(&self, row: usize) -> Varying<'_, T> {
        let [by_cell, along_y, along_z] = &self.profiles;
        let (y, z) = (row % along_y[0].len(), row / along_y[0].len());
        Varying { by_cell, by_row: std::array::from_fn(|part| along_y[part][y] * along_z[part][z]) }
    }
}

impl<T: Real> Collisions<T> for Damped<T> {
    fn collide<'p>(&'p self, cells: &mut Streamed<'_, 'p, T>, _: &mut Lines<T>) {
        let own = self.varying(cells.row());
        let varying = Some(own);
        if own.by_row != [T::from_f64(1.0); VARYING] {
            return cells.run(&self.damped, Stretch { varying, ..Stretch::of(cells.lines()) });
        }
        for (is_damped, lines) in self.lines.within(cells.lines()) {
            let kernel = if is_damped { &self.damped } else { &self.plain };
            cells.run(kernel, Stretch { varying, ..Stretch::of(lines) });
        }
    }
}

impl<T: Real> Material<T> for Damped<T> {
    fn damping(&self, row: usize) -> Option<Varying<'_, T>> {
        Some(self.varying(row))
            .filter(|own| self.damps_along_x || own.by_row != [T::from_f64(1.0); VARYING])
    }
}
