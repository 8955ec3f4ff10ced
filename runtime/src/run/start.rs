//! Where a run begins, given what its folder holds.

use stablb_base::error::Result;
use stablb_case::layout::Layout;
use stablb_case::parts::Format;
use stablb_input::reject;
use stablb_number::shortest_within;
use stablb_output::checkpoint::header::Header;
use stablb_output::names::{ANIMATION, FINAL, PROBES, RAW_ARRAYS};
use stablb_output::probe_file::{Position, last_time};
use stablb_space::npz::time_in;

use super::folder::{Earlier, Folder};
use super::sections::sections;

pub enum Start {
    /// At step zero, in a folder without a result to keep.
    Afresh,
    /// At step zero, over what this case wrote before its first checkpoint.
    Again,
    /// At a checkpoint.
    Checkpoint(Box<Header>),
    /// Nowhere: the run has finished already, with so much of `probes.csv` and of the arrays' file.
    Finished([Position; 2], Option<Box<Header>>),
}

impl Start {
    /// The start of `layout` in `folder`, where its case has left something `earlier`.
    pub fn find(folder: &Folder, earlier: Option<Earlier>, layout: &Layout) -> Result<Self> {
        let Some(Earlier { checkpoint, finish }) = earlier else { return Ok(Self::Afresh) };
        let step_at = |time: f64| (time / layout.dt).round() as u64;
        let time = |step: u64| shortest_within(layout.time(step), layout.dt / 2.0);
        let ended = time_in(&folder.path.join(FINAL)).map(step_at);
        let last_frame = folder.last_frame().zip(layout.case.output.every.as_ref());
        let reached = [
            ended,
            checkpoint.as_ref().map(|header| header.step).filter(|_| layout.warp.is_none()),
            last_time(&folder.path.join(PROBES)).map(step_at),
            last_frame.map(|(frame, every)| layout.multiple(every.value, frame)),
        ];
        if let Some(step) = reached.into_iter().flatten().max().filter(|&step| step > layout.steps)
        {
            reject!(
                "{}: the run in {} has reached t = {} already; give that or a later end, choose another folder, or start again with --overwrite",
                layout.case.end.place,
                folder.path.display(),
                time(step)
            );
        }
        // Once the last field of a corrected run is being summed, a checkpoint suits no other end.
        let is_for_another_end = |header: &&Header| {
            let expected = sections(layout, header.step);
            header.step > layout.last_step()
                || header
                    .sections
                    .iter()
                    .map(|section| &section.name)
                    .ne(expected.iter().map(|section| &section.name))
        };
        if let Some(header) =
            checkpoint.as_ref().filter(|_| layout.warp.is_some()).filter(is_for_another_end)
        {
            reject!(
                "{}: the checkpoint in {} is at t = {}, among the steps that the correction sums for the end, so the end cannot change now; \
                 restore it, choose another folder, or start again with --overwrite",
                layout.case.end.place,
                folder.path.display(),
                time(header.step)
            );
        }
        let is_incomplete = folder.path.join(RAW_ARRAYS).exists()
            || (layout.case.output.formats.contains(&Format::Gif)
                && !folder.path.join(ANIMATION).exists());
        let has_ended_here = ended == Some(layout.steps);
        Ok(
            match (
                checkpoint.map(Box::new),
                finish.filter(|finish| has_ended_here && step_at(finish.time) == layout.steps),
                ended,
            ) {
                (checkpoint, Some(finish), _) => {
                    Self::Finished([finish.probes, finish.arrays], checkpoint)
                }
                (Some(header), ..) => Self::Checkpoint(header),
                (None, None, _) if has_ended_here && is_incomplete => Self::Again,
                // Only the record of the finish is missing, as it is from release 0.1.0.
                (None, None, _) if has_ended_here => Self::Finished(Default::default(), None),
                (None, None, Some(step)) => reject!(
                    "{}: the run in {} finished at t = {} and left no checkpoint, so it cannot be extended; choose another folder, or start again with --overwrite",
                    layout.case.end.place,
                    folder.path.display(),
                    time(step)
                ),
                (None, None, None) => Self::Again,
            },
        )
    }

    /// The checkpoint that the folder holds.
    pub fn checkpoint(&self) -> Option<&Header> {
        match self {
            Self::Checkpoint(header) | Self::Finished(_, Some(header)) => Some(header),
            _ => None,
        }
    }

    /// The steps that have been taken.
    pub fn step(&self, layout: &Layout) -> u64 {
        match self {
            Self::Afresh | Self::Again => 0,
            Self::Checkpoint(header) => header.step,
            Self::Finished(..) => layout.steps,
        }
    }

    /// Whether what the folder holds is kept.
    pub fn is_resumed(&self) -> bool {
        !matches!(self, Self::Afresh)
    }

    pub fn is_like(&self, other: &Self) -> bool {
        let seal = |start: &Self| start.checkpoint().map(|header| header.seal);
        std::mem::discriminant(self) == std::mem::discriminant(other) && seal(self) == seal(other)
    }
}
