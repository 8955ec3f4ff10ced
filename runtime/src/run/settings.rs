//! How a case is to be run.

use std::collections::BTreeMap;
use std::path::PathBuf;

use stablb_base::error::Result;
use stablb_base::ranks::{Alone, Ranks};

use super::folder::Folder;
use super::plan::{Options, Plan};
use crate::case::Case;

/// How to run a case.
///
/// ```
/// use std::ops::ControlFlow;
/// use stablb_runtime::{Case, Run};
///
/// let case = Case::parse(r#"
///     medium = { sound_speed = 343.0, density = 1.2, mach = [0.5] }
///     grid = { origin = [-1.0], size = [2.0], cells = [400] }
///     time = { end = 0.001 }
///     initial = { p = "exp(-(x / 0.1)^2)" }
///     boundary = { x = "absorbing" }
///     probe = [{ name = "mic", position = [0.4] }]
/// "#)?;
/// # let folder = tempfile::tempdir().unwrap();
/// # let out = folder.path();
/// let plan = Run::new(case, out).threads(2).plan()?;
/// println!("{plan}");
/// let summary = plan.execute(|_done, _steps| ControlFlow::Continue(()))?;
/// assert!(summary.finished && out.join("final.npz").exists());
/// assert!((summary.levels[0].peak - 0.5).abs() < 0.01);
/// # Ok::<(), stablb_runtime::Error>(())
/// ```
#[must_use]
pub struct Run {
    case: Case,
    folder: Option<PathBuf>,
    threads: Option<usize>,
    resume: bool,
    overwrite: bool,
}

impl Run {
    /// A run of `case` from its start, on every core, into a folder that holds no result yet.
    pub fn new(case: Case, folder: impl Into<PathBuf>) -> Self {
        Self { folder: Some(folder.into()), ..Self::in_memory(case) }
    }

    /// A run that writes no file: no frames, and no checkpoints to resume from. [`Plan::solve`]
    /// returns its results.
    pub fn in_memory(case: Case) -> Self {
        Self { case, folder: None, threads: None, resume: false, overwrite: false }
    }

    /// The number of threads. It does not change the result.
    pub fn threads(self, threads: usize) -> Self {
        Self { threads: Some(threads), ..self }
    }

    /// Whether to go on from the folder's checkpoint, or from the start if there is none yet. A run
    /// that has finished is left as it is, or extended if the case now ends later.
    pub fn resume(self, resume: bool) -> Self {
        Self { resume, ..self }
    }

    /// Whether to replace a result that is in the folder.
    pub fn overwrite(self, overwrite: bool) -> Self {
        Self { overwrite, ..self }
    }

    /// Works out the steps, the layers and the memory, without allocating or writing anything.
    pub fn plan(self) -> Result<Plan<'static>> {
        self.plan_among(&Alone, None)
    }

    #[doc(hidden)]
    pub fn plan_among(self, ranks: &dyn Ranks, split: Option<[usize; 3]>) -> Result<Plan<'static>> {
        let Self { case: Case(case), folder, threads, resume, overwrite } = self;
        let mut given: BTreeMap<String, String> = [
            ("their release", env!("CARGO_PKG_VERSION").into()),
            (
                "the end or the checkpoints of their cases",
                format!(
                    "{:?}",
                    (case.end.value, case.output.checkpoint_every, case.output.final_checkpoint)
                ),
            ),
            (
                "--out, --resume, --overwrite or --split",
                format!("{:?}", (&folder, resume, overwrite, split)),
            ),
        ]
        .map(|(name, value)| (name.to_string(), value))
        .into();
        given.extend(case.identity.settings());
        ranks.require_alike(&given)?;
        let folder = folder.map(|path| Folder { path, overwrite, resume });
        let plan = Plan::new(case, Options { folder, threads, split }, ranks)?;
        ranks.require_alike(&plan.choices()).map(|()| plan)
    }
}
