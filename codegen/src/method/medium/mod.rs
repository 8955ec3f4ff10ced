//! Flows and media that vary in space. Each cell gets the weights of its own flow and sound speed, and
//! a local term for their gradients. `docs/method.md` gives the equations.

pub mod choice;
pub mod family;
pub mod sample;
pub mod terms;
