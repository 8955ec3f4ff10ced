//! An acoustics problem in physical units: reading it, and putting it on the lattice.

pub mod bodies;
mod boundaries;
pub mod builder;
pub mod definition;
pub mod drive;
pub mod grid;
pub mod identity;
pub mod inputs;
pub mod layout;
pub mod medium;
mod npy;
pub mod npz;
pub mod parts;
pub mod points;
pub mod quantity;
mod read;
mod scales;
mod scheme;
mod sections;
mod shapes;
mod sources;
pub mod surroundings;
mod values;
pub mod warping;
