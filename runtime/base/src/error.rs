//! What can go wrong in setting up or running a simulation.

use std::path::Path;

use stablb_input::InputError;
use stablb_input::files::WriteError;
use stablb_plot::DrawError;

/// Why a simulation did not start or did not finish.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The input is malformed or past a limit. The text names the cause, the place and the remedy.
    #[error("{0}")]
    Input(String),
    /// No stable operator exists for the flow.
    #[error("{0}")]
    NoOperator(String),
    /// The run failed. What it had written is kept.
    #[error("{0}")]
    Failed(String),
}

impl Error {
    /// The same error, with `place` before its text.
    #[doc(hidden)]
    pub fn at(mut self, place: String) -> Self {
        let (Self::Input(text) | Self::NoOperator(text) | Self::Failed(text)) = &mut self;
        *text = format!("{place}: {text}");
        self
    }
}

/// A result with this crate's error.
pub type Result<T> = std::result::Result<T, Error>;

impl From<stablb_codegen::Error> for Error {
    fn from(error: stablb_codegen::Error) -> Self {
        match error {
            stablb_codegen::Error::Input(text) => Self::Input(text),
            stablb_codegen::Error::NoOperator { reason, .. } => Self::NoOperator(reason),
            other => Self::Failed(other.to_string()),
        }
    }
}

impl From<InputError> for Error {
    fn from(InputError(text): InputError) -> Self {
        Self::Input(text)
    }
}

impl From<WriteError> for Error {
    fn from(error: WriteError) -> Self {
        Self::Failed(error.to_string())
    }
}

impl From<DrawError> for Error {
    fn from(error: DrawError) -> Self {
        Self::Failed(error.to_string())
    }
}

/// Turns a failure to write `path` into an error that names it.
pub fn writing<E: std::fmt::Display>(path: &Path) -> impl Fn(E) -> Error + Copy {
    move |error| {
        Error::Failed(format!(
            "cannot write {}: {error}; check the free space and the permissions",
            path.display()
        ))
    }
}

/// How the error below starts.
pub const NOT_FINITE: &str = "a value is not finite";

/// The error for a state that has overflowed.
pub fn not_finite(step: u64) -> Error {
    Error::Failed(format!(
        "{NOT_FINITE} by step {step}; the scheme is stable, so the sources or initial fields overflow the \
         precision: scale them down, or use f64. What was written before is kept"
    ))
}

/// The error for a folder that no longer holds what a plan found there.
pub fn changed(folder: &Path) -> Error {
    Error::Input(format!(
        "{} has changed since this run was planned, perhaps by another run; plan or start this one again",
        folder.display()
    ))
}
