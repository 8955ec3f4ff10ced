//! A model of equations on a grid: its parameters in each cell, and its symmetric form there.

pub mod form;
pub mod parameters;
