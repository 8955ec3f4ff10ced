//! What to emit: languages, precisions and a name.

use serde::{Deserialize, Serialize};
use stablb_input::reject;
use stablb_input::text::{excerpt, is_identifier};
#[cfg(feature = "exact")]
use stablb_number::Number;

use crate::limits::NAME_LENGTH;

/// A language to emit.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Language {
    /// `NAME.rs`.
    Rust,
    /// `NAME.h` and `NAME.c`.
    C,
    /// `NAME.cuh`.
    Cuda,
    /// `NAME.f90`, and the C that it calls.
    Fortran,
    /// `NAME.cl`.
    OpenCl,
}

impl Language {
    /// Every language with its name.
    pub(crate) const ALL: [(&str, Self); 5] = [
        ("rust", Self::Rust),
        ("c", Self::C),
        ("cuda", Self::Cuda),
        ("fortran", Self::Fortran),
        ("opencl", Self::OpenCl),
    ];

    /// The endings of its files, which also name their templates.
    pub(crate) fn extensions(self) -> &'static [&'static str] {
        match self {
            Self::Rust => &["rs"],
            Self::C => &["h", "c"],
            Self::Cuda => &["cuh"],
            Self::Fortran => &["h", "c", "f90"],
            Self::OpenCl => &["cl"],
        }
    }
}

/// A floating-point format.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Precision {
    /// Double precision.
    #[default]
    F64,
    /// Single precision.
    F32,
}

impl Precision {
    pub(crate) const ALL: [(&str, Self); 2] = [("f64", Self::F64), ("f32", Self::F32)];

    /// The size of a value in bytes.
    pub fn bytes(self) -> usize {
        if self == Self::F64 { 8 } else { 4 }
    }

    /// The nearest value of this format.
    #[cfg(feature = "exact")]
    pub(crate) fn round<T: Number>(self, value: &T) -> f64 {
        if self == Self::F64 { value.to_f64() } else { value.to_f32().into() }
    }
}

/// What to emit, and how it was asked for.
#[derive(Clone, Debug)]
pub struct Options {
    /// The prefix of symbols and the stem of files.
    pub name: String,
    /// The command that regenerates the files.
    pub command: String,
    /// The languages.
    pub languages: Vec<Language>,
    /// The precisions.
    pub precisions: Vec<Precision>,
    /// Whether to emit the collisions with coefficients by cell.
    pub local: bool,
    /// The length of a step, if the record states it.
    pub dt: Option<f64>,
    /// The constants of a warp that was fitted.
    pub warp: Option<[f64; 3]>,
}

/// Refuses a name that some language could not use for a symbol or a module.
pub fn check_name(name: &str) -> stablb_input::Result<()> {
    if !is_identifier(name)
        || name.len() > NAME_LENGTH
        || syn::parse_str::<syn::Ident>(name).is_err()
    {
        reject!(
            "the name {} is no identifier that every language takes; use an ASCII letter followed by letters, \
             digits or _, {NAME_LENGTH} at most, and no Rust keyword",
            excerpt(name)
        );
    }
    Ok(())
}
