//! Each [`Form`] as a type, so that a kernel can be compiled for it.

use stablb_lattice::Form;

/// A form that is known at compile time.
pub trait Fixed {
    /// That form.
    const FORM: Form;
}

macro_rules! fixed {
    ($($form:ident),*) => {$(
        pub struct $form;
        impl Fixed for $form {
            const FORM: Form = Form::$form;
        }
    )*};
}
fixed!(Reflection, Relaxation, Damped, Moments, Update, WeightedMoments, WeightedUpdate, Weighted);
fixed!(Matrix, PackedMoments, PackedUpdate, Packed, Solved);
