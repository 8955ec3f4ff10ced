//! A look at a case before anything is allocated: how long its waves are, and what in it the grid
//! cannot carry.

pub mod band;
pub mod bodies;
pub mod echo;
pub mod edges;
pub mod findings;
pub mod impedance;
pub mod initial;
mod lines;
pub mod medium;
pub mod model;
pub mod output;
pub mod plane_waves;
pub mod resolution;
pub mod scene;
pub mod scheme;
pub mod signals;
pub mod sources;
pub mod vortices;
