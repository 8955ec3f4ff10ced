//! Operators whose basis `stablb_fit` has found.

pub mod collision;
pub mod derive;
pub mod equations;
pub mod family;
pub mod residuals;
