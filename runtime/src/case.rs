//! A case, as programs see it.

use std::path::Path;

use stablb_base::error::Result;
use stablb_base::ranks::{Alone, Ranks};
use stablb_base::threads::with_threads;
use stablb_case::{definition, read};
use stablb_codegen::Scheme;
use stablb_input::document::{Data, Entry};
use stablb_stepper::tuning::count_threads;

/// A case that has been read and checked, with its scheme derived.
#[derive(Clone, Debug)]
pub struct Case(pub(crate) definition::Case);

impl Case {
    /// Reads a case file, on every core. Paths in it are relative to its folder.
    pub fn load(path: impl AsRef<Path>) -> Result<Self> {
        Self::load_among(path.as_ref(), None, &Alone)
    }

    /// The same with so many `threads`, or else with this rank's share of them.
    #[doc(hidden)]
    pub fn load_among(path: &Path, threads: Option<usize>, ranks: &dyn Ranks) -> Result<Self> {
        let threads = count_threads(threads, ranks.share_of_machine())?;
        let folder = path.parent().unwrap_or(Path::new(""));
        let count = ranks.count();
        let mut case =
            with_threads(threads, || read::case(&Entry::read(path)?, folder, None, count))?;
        case.inputs.push(path.into());
        Ok(Self(case))
    }

    /// Reads the text of a case file. Paths in it are relative to the working directory.
    pub fn parse(text: &str) -> Result<Self> {
        Self::from_entry(&Entry::parse(text, "case")?, None, None)
    }

    /// Reads a case that a program has shaped like the file.
    #[doc(hidden)]
    pub fn from_data(data: &Data, threads: Option<usize>) -> Result<Self> {
        Self::from_entry(&Entry::from_data(data, "case"), None, threads)
    }

    pub(crate) fn from_entry(
        file: &Entry,
        scheme: Option<Scheme>,
        threads: Option<usize>,
    ) -> Result<Self> {
        let threads = count_threads(threads, (&Alone as &dyn Ranks).share_of_machine())?;
        with_threads(threads, || read::case(file, Path::new(""), scheme, 1)).map(Self)
    }
}
