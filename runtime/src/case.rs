//! A case, as programs see it.

use std::path::Path;

use stablb_base::error::Result;
use stablb_base::ranks::{Alone, Ranks};
use stablb_base::team::as_team;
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

    /// The same with so many `threads`, or else with this rank's share of them. It fails on all `ranks` or on none.
    #[doc(hidden)]
    pub fn load_among(path: &Path, threads: Option<usize>, ranks: &dyn Ranks) -> Result<Self> {
        let threads = ranks.agree(count_threads(threads, ranks.share_of_machine()))?;
        let folder = path.parent().unwrap_or(Path::new(""));
        let mut case =
            as_team(ranks, threads, |team| read::case(&Entry::read(path)?, folder, None, team))?;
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
        as_team(&Alone, threads, |team| read::case(file, Path::new(""), scheme, team)).map(Self)
    }
}
