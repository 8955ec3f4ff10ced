//! A signal as the scheme takes it: at its steps, and with the correction.

use std::collections::HashMap;
use std::ops::Range;

use stablb_base::error::Result;
use stablb_codegen::analysis::Warp;
use stablb_input::reject;
use stablb_physics::warping::{Way, block_of, warped};
use stablb_signal::stepped::{BLOCK, Stepped};
use stablb_signal::waveform::Signal;

use crate::layout::Layout;

/// So many copies are corrected together, and so many blocks of the plain signal are kept.
const GROUP: usize = 64;
const KEPT_BLOCKS: usize = 1024;

/// One signal, in copies that come some whole steps later.
pub struct Track<'a> {
    layout: &'a Layout,
    /// Where the case states it.
    place: &'a str,
    stepped: Stepped,
    warp: Option<Warp>,
    /// The delay of each copy. They may be changed until it is first asked.
    pub shifts: Vec<i64>,
    blocks: HashMap<i64, Vec<f64>>,
    /// The first step of the values that were worked out last, and those of each copy.
    known: (i64, Vec<Vec<f64>>),
}

impl<'a> Track<'a> {
    /// With one copy, which is `signal` itself.
    pub fn new(signal: Signal, place: &'a str, warp: Option<Warp>, layout: &'a Layout) -> Self {
        let stepped = Stepped::new(signal, layout.dt);
        Self {
            layout,
            place,
            stepped,
            warp,
            shifts: vec![0],
            blocks: HashMap::new(),
            known: (0, Vec::new()),
        }
    }

    /// The copy with this `shift` at `steps`, mirrored at zero. Past the end, a value that is not finite counts as zero.
    fn plain(&mut self, steps: Range<i64>, shift: i64) -> Vec<f64> {
        if self.blocks.len() > KEPT_BLOCKS {
            self.blocks.clear();
        }
        let mut block = (-1, Vec::new());
        let value = |step: i64| {
            let index = step - shift;
            if index >= 0 && block.0 != index / BLOCK {
                let found = self
                    .blocks
                    .entry(index / BLOCK)
                    .or_insert_with(|| self.stepped.block(index / BLOCK));
                block = (index / BLOCK, found.clone());
            }
            let value = if index < 0 { 0.0 } else { block.1[(index % BLOCK) as usize] };
            if step as u64 > self.layout.steps && !value.is_finite() { 0.0 } else { value }
        };
        steps.map(i64::abs).map(value).collect()
    }

    fn finite(&self, value: f64, step: u64) -> Result<f64> {
        if !value.is_finite() {
            reject!(
                "{}: the signal is not finite ({value}) at t = {}; keep it from dividing by zero or overflowing",
                self.place,
                self.layout.time(step)
            );
        }
        Ok(value)
    }

    /// Works out the block that has `step`.
    fn work_out(&mut self, step: u64) -> Result<(i64, Vec<Vec<f64>>)> {
        let (shifts, first) = (self.shifts.clone(), step as i64 / BLOCK * BLOCK);
        let Some(warp) = self.warp else {
            return Ok((
                first,
                shifts.iter().map(|&shift| self.plain(first..first + BLOCK, shift)).collect(),
            ));
        };
        let mut copies = Vec::new();
        for group in shifts.chunks(GROUP) {
            let mut checked = |steps: Range<i64>, shift: i64| {
                let values = self.plain(steps.clone(), shift).into_iter();
                values
                    .zip(steps)
                    .map(|(value, step)| self.finite(value, step.unsigned_abs()))
                    .collect()
            };
            let mut input = |steps: Range<i64>| {
                group.iter().map(|&shift| checked(steps.clone(), shift)).collect()
            };
            copies.extend(warped(warp, Way::ToSteps, block_of(step), group.len(), &mut input)?);
        }
        Ok((block_of(step).start, copies))
    }

    /// The value of each copy at `step`.
    pub fn at(&mut self, step: u64) -> Result<Vec<f64>> {
        if !(self.known.0..self.known.0 + self.known.1.first().map_or(0, Vec::len) as i64)
            .contains(&(step as i64))
        {
            self.known = self.work_out(step)?;
        }
        self.known
            .1
            .iter()
            .map(|copy| self.finite(copy[(step as i64 - self.known.0) as usize], step))
            .collect()
    }
}
