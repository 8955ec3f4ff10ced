//! The operator file, and the checks of what it claims. Nothing in it is trusted, and no solver is used.

#[cfg(feature = "exact")]
mod certificate;
pub mod check;
pub mod equations;
mod family;
mod operator;
pub mod record;
pub mod report;
