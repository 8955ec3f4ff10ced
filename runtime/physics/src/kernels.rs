//! The kernels of a block.

use stablb_kernels::{Form, Kernel, Kind, Real};
use stablb_lattice::Collision;
use stablb_stepper::tuning::Tuning;

use crate::term::ByCell;

pub struct Kernels<T> {
    /// The two stages.
    pub moments: Kernel<T>,
    pub update: Kernel<T>,
    /// The whole collision, with nothing in between.
    pub plain: Kernel<T>,
    /// The same with damping, if it is compiled. With factors of one, it gives the bits of `plain`.
    pub damped: Option<Kernel<T>>,
    /// The whole collision of a row whose cells share one basis and one `D`, if it is compiled.
    pub of_row: Option<Kernel<T>>,
    /// For rows of packed cells, if there can be any: the two stages, both at once, and both with `X` given.
    pub packed: Option<[Kernel<T>; 4]>,
}

impl<T: Real> Kernels<T> {
    /// Those for a basis that may vary `by_cell`, in a block that `is_damped` or not.
    pub fn new(
        collision: &Collision,
        tuning: &Tuning,
        by_cell: Option<ByCell>,
        is_damped: bool,
    ) -> Self {
        let (isa, mut at_most) = (tuning.isa, tuning.kernel);
        let damped = Kernel::find(collision, Form::Damped, isa, at_most);
        // Which lines count as damped depends on the cuts, so the others must round alike.
        if by_cell.is_some()
            || is_damped && damped.as_ref().is_none_or(|kernel| kernel.kind() != Kind::Baked)
        {
            at_most = at_most.max(Kind::Unrolled);
        }
        let [moments, update, of_row] = match by_cell {
            Some(ByCell::Weights(_)) => {
                [Form::WeightedMoments, Form::WeightedUpdate, Form::Weighted]
            }
            _ => [Form::Moments, Form::Update, Form::Matrix],
        };
        let new = |form| Kernel::new(collision, form, isa, at_most);
        let packed = [Form::PackedMoments, Form::PackedUpdate, Form::Packed, Form::Solved];
        Self {
            moments: new(moments),
            update: new(update),
            plain: new(Form::Relaxation),
            damped,
            of_row: Kernel::find(collision, of_row, isa, at_most),
            packed: matches!(by_cell, Some(ByCell::Dense(_))).then(|| packed.map(new)),
        }
    }
}
