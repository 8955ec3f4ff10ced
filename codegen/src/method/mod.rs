//! The mathematics: from a problem to an operator, or to the reason that there is none. It is
//! written once, over any `Number`.

mod advice;
pub mod conditions;
pub mod definition;
pub mod derive;
pub mod dispersion;
mod economy;
pub mod fitted;
pub mod kind;
pub mod local;
pub mod mach;
pub mod medium;
pub mod model;
pub mod operator;
pub mod order;
pub mod orientation;
pub mod problem;
pub mod refutation;
pub mod routines;
pub mod viscosity;
pub mod waves;
pub mod weights;

pub use stablb_equations::matrix;
