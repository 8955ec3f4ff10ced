//! Bases for any wave equation, from its flux matrices alone: `pulse` and `pattern` → `cost` → `search`.

mod bfgs;
mod cost;
pub mod family;
mod pattern;
pub mod pulse;
pub mod search;
pub mod wanted;
