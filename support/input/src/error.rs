//! A mistake in the input.

use std::fmt::Display;

/// Input that is malformed or past a limit. The text names the cause, the place and the remedy.
#[derive(Debug, thiserror::Error)]
#[error("{0}")]
pub struct InputError(pub String);

/// The result of reading input.
pub type Result<T> = std::result::Result<T, InputError>;

/// An error that can be told where its cause was found.
pub trait Locate {
    /// The same error, with `place` before its message if the input is at fault.
    fn at(self, place: impl Display) -> Self;
}

impl Locate for InputError {
    fn at(self, place: impl Display) -> Self {
        Self(format!("{place}: {}", self.0))
    }
}

/// Returns from the calling function with an input error, whose text is given as to `format!`.
#[macro_export]
macro_rules! reject {
    ($($text:tt)*) => { return Err($crate::error::InputError(format!($($text)*)).into()) };
}

/// The same at an entry of a file.
#[macro_export]
macro_rules! mistake {
    ($entry:expr, $($text:tt)*) => { return Err($entry.error(format!($($text)*)).into()) };
}
