//! The collision in two stages, for cells whose moments are changed in between.

use stablb_kernels::{Form, Kernel, Kind, Real, STAGED};
use stablb_lattice::Collision;
use stablb_stepper::hooks::{Streamed, Stretch};
use stablb_stepper::tuning::Tuning;

use crate::marked::Marked;

/// The kernels. Where nothing is changed, the two stages give the bits of `plain`.
pub struct Stages<T> {
    pub plain: Kernel<T>,
    moments: Kernel<T>,
    update: Kernel<T>,
}

/// `tuning` without baked kernels, which round otherwise than the stages do.
pub fn unbaked(tuning: &Tuning) -> Tuning {
    Tuning {
        kernel: if tuning.kernel == Kind::Baked { Kind::Unrolled } else { tuning.kernel },
        ..*tuning
    }
}

impl<T: Real> Stages<T> {
    pub fn new(collision: &Collision, tuning: &Tuning) -> Self {
        let kernel = |form| Kernel::new(collision, form, tuning.isa, unbaked(tuning).kernel);
        Self {
            plain: kernel(Form::Plain),
            moments: kernel(Form::Moments),
            update: kernel(Form::Update),
        }
    }

    /// Collides `cells`. The `marked` lines go through both stages, and `change` gets `staged` in
    /// between, which has room for all lines of `cells`.
    pub fn collide<'p>(
        &'p self,
        cells: &mut Streamed<'_, 'p, T>,
        marked: &Marked,
        staged: &mut [T],
        change: impl FnOnce(&mut [T]),
    ) {
        let first = cells.lines().start;
        let run = |cells: &mut Streamed<'_, 'p, T>,
                   kernel,
                   lines: std::ops::Range<usize>,
                   staged: &mut [T]| {
            let staged = &mut staged[(lines.start - first) * STAGED * T::LINE..];
            cells.run(kernel, Stretch { staged, ..Stretch::of(lines) });
        };
        for (is_marked, lines) in marked.within(cells.lines()) {
            run(cells, if is_marked { &self.moments } else { &self.plain }, lines, staged);
        }
        change(staged);
        for (_, lines) in marked.within(cells.lines()).filter(|(is_marked, _)| *is_marked) {
            run(cells, &self.update, lines, staged);
        }
    }
}
