//! Stable linear lattice Boltzmann collision operators, by the method of P. Otte and M. Frank:
//! derived for a background flow, optionally proven, and emitted as Rust, C, CUDA and Fortran.
//!
//! In a build script:
//!
//! ```
//! # let folder = tempfile::tempdir()?;
//! # let out_dir = folder.path();
//! let scheme = stablb_codegen::Request::mach("0.5,0").lang("rust").derive()?;
//! scheme.write(out_dir)?; // lee.json and lee.rs
//! assert_eq!(scheme.velocities().len(), 9);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
#![forbid(unsafe_code)]

#[doc(hidden)]
pub mod analysis;
mod emit;
mod error;
mod limits;
mod medium;
mod method;
mod names;
mod options;
mod proof;
mod range;
mod request;
mod scheme;
mod verify;
mod write;

pub use emit::files::Source;
pub use error::{Error, Result};
pub use medium::{Coefficients, GradientTerms, Medium};
pub use method::kind::Method;
pub use method::medium::terms::Background;
pub use method::order::Order;
pub use method::weights::rule::Weights;
pub use options::{Language, Precision};
pub use proof::report::{Check, Growth, Verification};
pub use request::Request;
pub use request::typed::Stencil;
pub use scheme::Scheme;
pub use verify::verify;
#[doc(hidden)]
pub use write::write_generated;

/// What the stepper needs to form the coefficients of many cells. It changes without notice.
#[doc(hidden)]
pub mod local {
    pub use stablb_fit::conditions::{NEAR_ENOUGH, STAGES};
    pub use stablb_fit::family::range::Range;
    pub use stablb_fit::family::{Family, ROUNDS};

    pub use crate::method::fitted::equations::InMedium;
    pub use crate::method::medium::choice::Pick;
    pub use crate::method::medium::family::Search;
    pub use crate::method::medium::sample::deciding;
    pub use crate::method::medium::terms::{Gradients, gram, scaling_matrix, weighted_matrix};
}
