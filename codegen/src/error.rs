//! What can go wrong between a request and its files.

use std::path::PathBuf;

use stablb_input::files::WriteError;
use stablb_input::{InputError, Locate};

/// Why no operator was derived, read or written.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The input is malformed or past a limit. The text names the cause, the place and the remedy.
    #[error("{0}")]
    Input(String),
    /// No positive weights meet the conditions.
    #[error("{reason}")]
    #[non_exhaustive]
    NoOperator {
        /// Why not, and what would work instead.
        reason: String,
        /// After an exact derivation, the proof as JSON that `stablb verify` checks.
        refutation: Option<String>,
    },
    /// Neither weights nor a proof that there are none could be found.
    #[error("undecided: {0}")]
    Undecided(String),
    /// A file could not be written.
    #[error("cannot write {}: {source}", path.display())]
    #[non_exhaustive]
    Write {
        /// The file or folder.
        path: PathBuf,
        /// What the system reported.
        source: std::io::Error,
    },
}

impl Locate for Error {
    fn at(self, place: impl std::fmt::Display) -> Self {
        match self {
            Self::Input(text) => InputError(text).at(place).into(),
            Self::Undecided(text) => Self::Undecided(format!("{place}: {text}")),
            other => other,
        }
    }
}

impl From<InputError> for Error {
    fn from(InputError(text): InputError) -> Self {
        Self::Input(text)
    }
}

impl From<WriteError> for Error {
    fn from(WriteError { path, source }: WriteError) -> Self {
        Self::Write { path, source }
    }
}

/// A result with this crate's error.
pub type Result<T> = std::result::Result<T, Error>;

/// What to tell someone who needs exact arithmetic from a build without it.
#[cfg(not(feature = "exact"))]
pub(crate) const NO_EXACT: &str = "this build has no exact arithmetic; reinstall with \
    `cargo install --features exact` (it needs m4 and make), or use `cargo xtask gen --exact` in a checkout";
