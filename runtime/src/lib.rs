//! Runs stable lattice Boltzmann schemes: acoustics cases in physical units with [`Run`], and any
//! model on a periodic grid with [`Stepper`].

mod case;
mod checkpoint;
mod limits;
mod output;
mod periodic;
mod run;
mod survey;

pub use case::builder::CaseBuilder;
pub use case::definition::Case;
pub use case::grid::{Axis, Field};
pub use case::inputs::{Body, Boundary, Shape, Signal, Source};
pub use output::signals::Level;
pub use periodic::Stepper;
pub use run::plan::Plan;
pub use run::settings::Run;
pub use run::solution::Solution;
pub use run::summary::Summary;
pub use stablb_base::error::{Error, Result};
pub use stablb_codegen::{Precision, Request, Scheme};

/// What the command line needs for MPI and for its studies. It changes without notice.
#[doc(hidden)]
pub mod tools {
    pub use crate::run::progress::Stage;
    pub use stablb_base::launch::{join, launched_as};
    pub use stablb_base::machine::check_memory;
    pub use stablb_base::machine::peak_memory;
    pub use stablb_base::ranks::{Message, Ranks};
    pub use stablb_physics::solver::Setup;
    pub use stablb_signal::fourier::plan as fourier_plan;
}
