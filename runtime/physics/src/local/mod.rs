//! Rows whose cells have coefficients of their own: near bodies, and in a medium that varies.
//!
//! A cell with the term `−D w` reports the moments `y = Y m`, where `Y = L (I + D/2)⁻¹ L⁻¹`, and collides
//! towards them. Such a row takes the collision in two stages, and one small matrix acts in between.
//! Whether a row is of this kind depends on the whole grid, so that its bits do not depend on the cuts.

pub mod between;
mod change;
pub mod row;
pub mod step;
mod table;
pub mod wall;
