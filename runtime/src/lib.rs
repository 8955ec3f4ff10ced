//! Runs stable lattice Boltzmann schemes: cases of sound or of any linear wave equation with [`Run`], and any
//! model on a periodic grid with [`Stepper`].

mod builder;
mod case;
mod inputs;
mod periodic;
mod run;

pub use builder::CaseBuilder;
pub use case::Case;
pub use inputs::{Body, Boundary, Shape, Signal, Source};
pub use periodic::Stepper;
pub use run::plan::Plan;
pub use run::settings::Run;
pub use run::solution::{Complex, Solution};
pub use run::summary::Summary;
pub use stablb_analysis::answers::{
    Answers, Bands, FarField, ProbeSignals, Spectrum, Transmission,
};
pub use stablb_base::error::{Error, Result};
pub use stablb_case::field::{Axis, Field};
pub use stablb_codegen::{Precision, Request, Scheme};
pub use stablb_output::signals::Level;

/// What the command line needs for MPI and for its studies. It changes without notice.
#[doc(hidden)]
pub mod tools {
    pub use crate::run::progress::Stage;
    pub use stablb_analysis::arrays::{Array, Values};
    pub use stablb_base::launch::{join, launched_as};
    pub use stablb_base::machine::check_memory;
    pub use stablb_base::machine::peak_memory;
    pub use stablb_base::ranks::{Alone, Finished, Inbox, Meanwhile, Message, Ranks};
    pub use stablb_physics::solver::Setup;
    pub use stablb_signal::fourier::plan as fourier_plan;
}
