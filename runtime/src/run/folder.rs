//! The folder of a run: what is in it already, and who may write to it.

use std::fs::File;
use std::path::PathBuf;

use serde::{Deserialize, Serialize};
use stablb_base::error::{Error, Result, writing};
use stablb_case::definition::Case;
use stablb_case::identity::Identity;
use stablb_input::files::{DRAFT_PREFIX, check_writable, write_all};
use stablb_input::{limits, reject, text};
use stablb_output::checkpoint::header::{FILE as CHECKPOINT, Header, step_of_part};
use stablb_output::names::{RAW_ARRAYS, frame_of, is_answer, is_output, wav_name};
use stablb_output::probe_file::Position;

use super::lock::lock;

/// Says which case the folder belongs to, from before the first checkpoint.
const MARKER: &str = "run.json";
/// Is there only while all results of a run are.
const FINISH: &str = "finished.json";
const FORMAT: u32 = 1;

#[derive(Serialize, Deserialize)]
struct Marker {
    format: u32,
    case: Identity,
}

/// Where a run ended.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Finish {
    format: u32,
    pub time: f64,
    pub probes: Position,
    #[serde(default, skip_serializing_if = "Position::is_at_the_start")]
    pub arrays: Position,
}

/// What an earlier run of the same case has left.
#[derive(Clone, Debug)]
pub struct Earlier {
    pub checkpoint: Option<Header>,
    pub finish: Option<Finish>,
}

pub struct Folder {
    pub path: PathBuf,
    pub overwrite: bool,
    pub resume: bool,
}

impl Folder {
    /// What there is to resume, if that was asked for.
    pub fn earlier(&self, case: &Case) -> Result<Option<Earlier>> {
        let [saved, marker] = [CHECKPOINT, MARKER]
            .map(|name| Some(self.path.join(name)).filter(|path| self.resume && path.exists()));
        let checkpoint =
            saved.map(|path| Header::read(&path)).transpose()?.map(|(header, _)| header);
        let read = |path: PathBuf| match serde_json::from_str(&text::read(
            &path,
            limits::SMALL_FILE_BYTES,
        )?) {
            Ok(marker @ Marker { format: FORMAT, .. }) => Ok(marker),
            _ => Err(Error::Input(format!(
                "{} is damaged or from a later release; start again with --overwrite",
                path.display()
            ))),
        };
        // A checkpoint is enough to go on from.
        let marker = marker
            .map(read)
            .transpose()
            .or_else(|error| checkpoint.as_ref().map(|_| None).ok_or(error))?;
        let mut identities = checkpoint
            .iter()
            .map(|header| &header.case)
            .chain(marker.iter().map(|marker| &marker.case));
        if let Some(section) = identities.find_map(|identity| identity.difference(&case.identity)) {
            reject!(
                "{} holds a run of another case: [{section}] differs; restore the case, choose another folder, or start again with --overwrite",
                self.path.display()
            );
        }
        // Without this record, the end of the run is only done again.
        let text =
            text::read(&self.path.join(FINISH), limits::SMALL_FILE_BYTES).unwrap_or_default();
        let finish =
            serde_json::from_str(&text).ok().filter(|finish: &Finish| finish.format == FORMAT);
        Ok((checkpoint.is_some() || marker.is_some()).then_some(Earlier { checkpoint, finish }))
    }

    fn names(&self) -> impl Iterator<Item = String> {
        std::fs::read_dir(&self.path)
            .into_iter()
            .flatten()
            .flatten()
            .filter_map(|entry| entry.file_name().into_string().ok())
    }

    /// The number of the last frame that is there.
    pub fn last_frame(&self) -> Option<u64> {
        self.names().filter_map(|name| frame_of(&name)).max()
    }

    /// The files that a run of `case` would replace. Only its own probes tell which WAV files those are.
    fn results(&self, case: &Case) -> Vec<PathBuf> {
        let sounds: Vec<_> = case
            .probes
            .iter()
            .filter(|_| case.output.sample_rate.is_some())
            .map(|probe| wav_name(&probe.name))
            .collect();
        // Without answers in this run or the last, a file with the name of one is the user's own.
        let has_answers = case.has_answers() || self.path.join(RAW_ARRAYS).exists();
        let is_result = |name: &String| {
            [MARKER, FINISH, CHECKPOINT].contains(&name.as_str())
                || step_of_part(name).is_some()
                || is_output(name)
                || (has_answers && is_answer(name))
                || sounds.contains(name)
        };
        self.names().filter(is_result).map(|name| self.path.join(name)).collect()
    }

    /// Refuses a run that would replace one of its own inputs, or a result unasked.
    pub fn check(&self, case: &Case, is_resumed: bool) -> Result<()> {
        let results = self.results(case);
        let inputs: Vec<_> =
            case.inputs.iter().filter_map(|path| path.canonicalize().ok()).collect();
        if let Some(path) =
            results.iter().find(|path| path.canonicalize().is_ok_and(|real| inputs.contains(&real)))
        {
            reject!(
                "{} is an input of the case, and the run would replace it; choose another folder, or move the file out of this one",
                path.display()
            );
        }
        if !is_resumed && !self.overwrite && !results.is_empty() {
            reject!(
                "{} holds a result already; choose another folder, go on with --resume, or replace it with --overwrite",
                self.path.display()
            );
        }
        Ok(())
    }

    /// Keeps other runs out for as long as the lock lives.
    pub fn lock(&self) -> Result<Option<File>> {
        let Ok(file) = lock(&self.path) else {
            reject!(
                "another run is writing to {}; wait for it, or choose another folder",
                self.path.display()
            );
        };
        Ok(file)
    }

    /// Makes the folder, and sees that it can be written to.
    pub fn create(&self) -> Result<()> {
        std::fs::create_dir_all(&self.path).map_err(writing(&self.path))?;
        Ok(check_writable(&self.path)?)
    }

    /// Clears away unfinished files, and an earlier result that is not resumed. Other files stay.
    pub fn prepare(&self, case: &Case, is_resumed: bool) -> Result<()> {
        let is_stale = |name: &String| name.starts_with(DRAFT_PREFIX) || name == FINISH;
        let remove = |path: PathBuf| std::fs::remove_file(&path).map_err(writing(&path));
        self.names().filter(is_stale).try_for_each(|name| remove(self.path.join(name)))?;
        if !is_resumed {
            self.results(case).into_iter().try_for_each(remove)?;
        }
        self.record(MARKER, &Marker { format: FORMAT, case: case.identity.clone() })
    }

    /// Records that the run has finished at `time`, with so much of `probes.csv` and of the arrays' file.
    pub fn mark_finished(&self, time: f64, [probes, arrays]: [Position; 2]) -> Result<()> {
        self.record(FINISH, &Finish { format: FORMAT, time, probes, arrays })
    }

    fn record(&self, name: &str, value: &impl Serialize) -> Result<()> {
        let text = serde_json::to_string_pretty(value).unwrap_or_default() + "\n";
        Ok(write_all(&self.path, &[(name.into(), text)]).map(drop)?)
    }
}
