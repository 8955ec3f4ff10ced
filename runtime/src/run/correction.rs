//! Fields without the time dispersion. Each is a weighted sum of the steps round its time.
//!
//! Those steps spread out as a run goes on, so ever more frames are being summed at once. While they
//! fit, each has a slot in memory, and is added to inside the tiles. After that they
//! lie in a scratch file: the slots then collect a few steps, which are added to one sum after another.
//! Both ways round alike.

use std::collections::VecDeque;
use std::fs::File;
use std::io::{BufReader, BufWriter, Seek, SeekFrom, Write};
use std::ops::Range;
use std::path::Path;

use stablb_base::error::{Result, writing};
use stablb_case::layout::Layout;
use stablb_codegen::analysis::Warp;
use stablb_physics::observers::sums::{Sums, Uses};
use stablb_physics::warping::Weights;

/// The memory for the slots, unless that would leave fewer or more of them than these.
const SLOT_BYTES: f64 = 100e6;
const SLOTS: [f64; 2] = [4.0, 24.0];

/// The number of slots for a run whose slots take `bytes` each. It does not depend on the end.
pub fn slots(layout: &Layout, has_folder: bool, bytes: f64) -> usize {
    match (&layout.warp, layout.frame_step(0).and(layout.case.output.every.as_ref())) {
        (None, _) => 0,
        (Some(_), Some(_)) if has_folder => (SLOT_BYTES / bytes).clamp(SLOTS[0], SLOTS[1]) as usize,
        _ => 1,
    }
}

/// The times, in steps, of the fields that a run writes, in order. The last is the end.
pub fn times(layout: &Layout, has_folder: bool) -> impl Iterator<Item = u64> {
    let frames = (0..).map_while(move |frame| {
        layout.frame_step(frame).filter(|&step| has_folder && step < layout.steps)
    });
    frames.chain([layout.steps])
}

/// The times of the fields that are being summed once `step` has been taken. The last stays to the end.
pub fn open_at(layout: &Layout, step: u64) -> Vec<u64> {
    let begun = times(layout, true)
        .take_while(|&time| layout.warp.is_some() && layout.steps_for(time).start <= step);
    // Step zero is added when a run starts, so a checkpoint there fits any end.
    begun
        .filter(|&time| step > 0 && (layout.steps_for(time).end > step + 1 || time == layout.steps))
        .collect()
}

/// A field that is being summed.
struct Sum {
    time: u64,
    weights: Weights,
    /// Its slot, or its place in the scratch file.
    place: usize,
}

pub struct Correction<'a> {
    layout: &'a Layout,
    warp: Warp,
    folder: Option<&'a Path>,
    pub sums: Box<dyn Sums>,
    slots: usize,
    /// The times that have yet to be begun.
    waiting: VecDeque<u64>,
    open: VecDeque<Sum>,
    /// It has no name, so it goes with the process.
    scratch: Option<File>,
}

impl<'a> Correction<'a> {
    /// The correction by `warp` of a run that has taken `step`, whose `sums` have so many `slots`. Sums
    /// that are open then are to be `restore`d, unless the step is zero.
    pub fn new(
        layout: &'a Layout,
        warp: Warp,
        folder: Option<&'a Path>,
        (sums, slots): (Box<dyn Sums>, usize),
        step: u64,
    ) -> Self {
        let is_left = |&time: &u64| {
            step == 0 || layout.steps_for(time).end > step + 1 || time == layout.steps
        };
        let waiting = times(layout, folder.is_some()).filter(is_left).collect();
        Self { layout, warp, folder, sums, slots, waiting, open: VecDeque::new(), scratch: None }
    }

    /// The time of the next field to be finished.
    pub fn next_time(&self) -> Option<u64> {
        self.open.front().map(|sum| sum.time).or(self.waiting.front().copied())
    }

    /// Whether that field is whole once `step` has been taken.
    pub fn is_due(&self, step: u64) -> bool {
        self.open.front().is_some_and(|sum| sum.weights.steps.end <= step + 1)
    }

    /// Forgets that field.
    pub fn close(&mut self) {
        self.open.pop_front();
    }

    /// The slot that holds the open sum with this `index`. It may not hold it for long.
    pub fn slot_of(&self, index: usize) -> Result<usize> {
        if self.scratch.is_none() {
            return Ok(self.open[index].place);
        }
        self.at(self.open[index].place, |file| {
            self.sums.import(0, &mut BufReader::with_capacity(1 << 18, file))
        })
        .map(|()| 0)
    }

    fn at(&self, place: usize, work: impl FnOnce(&File) -> std::io::Result<()>) -> Result<()> {
        let (Some(mut file), Some(folder)) = (self.scratch.as_ref(), self.folder) else {
            return Ok(());
        };
        file.seek(SeekFrom::Start(place as u64 * self.sums.slot_bytes()))
            .and_then(|_| work(file))
            .map_err(writing(folder))
    }

    /// Copies a slot to its `place` in the scratch file, if that is in use.
    fn put_away(&self, slot: usize, place: usize) -> Result<()> {
        self.at(place, |file| {
            let mut out = BufWriter::with_capacity(1 << 18, file);
            self.sums.export(slot, &mut out).and_then(|()| out.flush())
        })
    }

    /// Begins the next sum, whose slot `fill` sets.
    pub fn restore(&mut self, fill: impl FnOnce(&dyn Sums, usize) -> Result<()>) -> Result<()> {
        if let Some(folder) =
            self.folder.filter(|_| self.open.len() == self.slots && self.scratch.is_none())
        {
            self.scratch =
                Some(tempfile::tempfile_in(folder).map_err(|error| writing(folder)(error.kind()))?);
            self.open.iter().try_for_each(|sum| self.put_away(sum.place, sum.place))?;
        }
        let Some(time) = self.waiting.pop_front() else { return Ok(()) };
        let place =
            (0..).find(|&place| self.open.iter().all(|sum| sum.place != place)).unwrap_or(0);
        let (slot, weights) =
            (if self.scratch.is_some() { 0 } else { place }, Weights::new(self.warp, time));
        fill(&*self.sums, slot)?;
        self.open.push_back(Sum { time, weights, place });
        self.put_away(slot, place)
    }

    /// The first step of the next sum to be begun.
    fn next_start(&self) -> u64 {
        self.waiting.front().map_or(u64::MAX, |&time| self.layout.steps_for(time).start)
    }

    /// Prepares the sums for as many of the next `steps` as can be taken at once, and returns those.
    pub fn plan(&mut self, mut steps: Range<u64>) -> Result<Range<u64>> {
        loop {
            if self.scratch.is_some() {
                steps.end = steps.end.min(steps.start + self.slots as u64 - 1);
            } else if self.open.len() == self.slots && self.next_start() > steps.start {
                // By then a slot may be free.
                steps.end = steps.end.min(self.next_start());
            }
            if self.next_start() >= steps.end {
                break;
            }
            self.restore(|sums, slot| {
                sums.clear(slot);
                Ok(())
            })?;
        }
        let uses = |step: u64| match self.scratch {
            Some(_) => Uses { copy: Some((1 + step - steps.start) as usize), ..Uses::default() },
            None => Uses {
                terms: self
                    .open
                    .iter_mut()
                    .filter_map(|sum| Some((sum.place, sum.weights.at(step)?)))
                    .collect(),
                ..Uses::default()
            },
        };
        self.sums.prepare(steps.start, steps.clone().map(uses).collect());
        Ok(steps)
    }

    /// Completes the `steps` that were planned and have been taken.
    pub fn complete(&mut self, steps: Range<u64>) -> Result<()> {
        for index in 0..if self.scratch.is_some() { self.open.len() } else { 0 } {
            let weights = &mut self.open[index].weights;
            let terms: Vec<_> = (1..)
                .zip(steps.clone())
                .filter_map(|(slot, step)| Some((slot, weights.at(step)?)))
                .collect();
            self.sums.add(self.slot_of(index)?, &terms);
            self.put_away(0, self.open[index].place)?;
        }
        Ok(())
    }
}
