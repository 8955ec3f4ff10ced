//! The kernels of a block.

use stablb_kernels::{Form, Kernel, Kind, Real};
use stablb_lattice::Collision;
use stablb_stepper::tuning::Tuning;

pub struct Kernels<T> {
    /// The two stages.
    pub moments: Kernel<T>,
    pub update: Kernel<T>,
    /// The whole collision, with nothing in between.
    pub plain: Kernel<T>,
    /// The same with damping, if it is compiled. With factors of one, it gives the bits of `plain`.
    pub damped: Option<Kernel<T>>,
    /// The whole collision of a row whose cells share one basis and one `D`, if it is compiled.
    pub weighted: Option<Kernel<T>>,
}

impl<T: Real> Kernels<T> {
    /// Those for a basis that `varies` in space or not, in a block that `is_damped` or not.
    pub fn new(collision: &Collision, tuning: &Tuning, varies: bool, is_damped: bool) -> Self {
        let (isa, mut at_most) = (tuning.isa, tuning.kernel);
        let damped = Kernel::find(collision, Form::Damped, isa, at_most);
        // Which lines count as damped depends on the cuts, so the others must round alike.
        if is_damped && damped.as_ref().is_none_or(|kernel| kernel.kind() != Kind::Baked) {
            at_most = at_most.max(Kind::Unrolled);
        }
        let stages = match varies {
            true => [Form::WeightedMoments, Form::WeightedUpdate],
            false => [Form::Moments, Form::Update],
        };
        let [moments, update] = stages.map(|form| Kernel::new(collision, form, isa, at_most));
        Self {
            moments,
            update,
            plain: Kernel::new(collision, Form::Relaxation, isa, at_most),
            damped,
            weighted: Kernel::find(collision, Form::Weighted, isa, at_most),
        }
    }
}
