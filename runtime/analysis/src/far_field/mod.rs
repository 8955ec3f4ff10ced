//! The far field, from the transform of the pressure on a box round all that makes or scatters sound.

mod directions;
mod integral;
pub mod radiation;
mod surface;
