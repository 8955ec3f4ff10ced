//! A case, as programs see it.

use std::path::Path;

use stablb_base::error::Result;
use stablb_case::{definition, read};
use stablb_input::document::{Data, Entry};

/// A case that has been read and checked, with its scheme derived.
#[derive(Clone, Debug)]
pub struct Case(pub(crate) definition::Case);

impl Case {
    /// Reads a case file. Paths in it are relative to its folder.
    pub fn load(path: impl AsRef<Path>) -> Result<Self> {
        let path = path.as_ref();
        let folder = path.parent().unwrap_or(Path::new(""));
        let mut case = read::case(&Entry::read(path)?, folder, None)?;
        case.inputs.push(path.into());
        Ok(Self(case))
    }

    /// Reads the text of a case file. Paths in it are relative to the working directory.
    pub fn parse(text: &str) -> Result<Self> {
        read::case(&Entry::parse(text, "case")?, Path::new(""), None).map(Self)
    }

    /// Reads a case that a program has shaped like the file.
    #[doc(hidden)]
    pub fn from_data(data: &Data) -> Result<Self> {
        read::case(&Entry::from_data(data, "case"), Path::new(""), None).map(Self)
    }
}
