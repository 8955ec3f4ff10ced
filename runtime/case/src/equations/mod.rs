//! The equations of a case, with their scheme. Sound is the model that is built in. What follows takes them alike.

pub mod model;
pub mod sound;
pub mod stated;
