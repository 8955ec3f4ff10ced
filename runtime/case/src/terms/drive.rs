//! What the sources add at each step.

use std::ops::Range;

use stablb_base::error::Result;
use stablb_input::reject;
use stablb_signal::stepped::{BLOCK, Stepped};
use stablb_signal::waveform::Signal;
use stablb_space::stated::Stated;

use crate::definition::Case;
use crate::layout::Layout;
use crate::parts::{Source, Spread};
use crate::points;
use stablb_physics::warping::{Way, block_of, warped};

/// One distinct signal.
struct Track<'a> {
    signal: &'a Stated<Signal>,
    stepped: Stepped,
    /// The first step of the values that were worked out last, and those.
    known: (i64, Vec<f64>),
}

impl Track<'_> {
    /// The values at `steps`, mirrored at zero. Past the end, one that is not finite counts as zero.
    fn plain(&self, steps: Range<i64>, layout: &Layout) -> Result<Vec<f64>> {
        let mut block = (-1, Vec::new());
        let value = |step: i64| {
            if block.0 != step / BLOCK {
                block = (step / BLOCK, self.stepped.block(step / BLOCK));
            }
            let value = block.1[(step % BLOCK) as usize];
            if step as u64 > layout.steps && !value.is_finite() {
                Ok(0.0)
            } else {
                self.finite(value, step as u64, layout)
            }
        };
        steps.map(i64::abs).map(value).collect()
    }

    fn finite(&self, value: f64, step: u64, layout: &Layout) -> Result<f64> {
        if !value.is_finite() {
            reject!(
                "{}: the signal is not finite ({value}) at t = {}; keep it from dividing by zero or overflowing",
                self.signal.place,
                layout.time(step)
            );
        }
        Ok(value)
    }

    fn at(&mut self, step: u64, layout: &Layout) -> Result<f64> {
        let index = step as i64;
        if !(self.known.0..self.known.0 + self.known.1.len() as i64).contains(&index) {
            self.known = match layout.source_warp {
                None => (index / BLOCK * BLOCK, self.stepped.block(index / BLOCK)),
                Some(warp) => {
                    let mut input = |steps| Ok(vec![self.plain(steps, layout)?]);
                    (
                        block_of(step).start,
                        warped(warp, Way::ToSteps, block_of(step), 1, &mut input)?.remove(0),
                    )
                }
            };
        }
        self.finite(self.known.1[(index - self.known.0) as usize], step, layout)
    }
}

/// Some fields that a source drives through one shape.
pub struct Driven<'a> {
    pub source: &'a Source,
    /// Each field, with the number of the source's signal that drives it.
    pub fields: Vec<(usize, usize)>,
}

/// The shapes of all sources. Where the medium varies, mass and force have shapes of their own, since the fields scale
/// differently. A point force near a wall has one for each axis, since its image is turned. A model has one for each field that a signal is mixed into.
pub fn shapes(case: &Case) -> Vec<Driven<'_>> {
    let count = case.scheme.basis().fields();
    let mut all = Vec::new();
    for source in &case.sources {
        let given = |fields: Range<usize>| {
            fields
                .filter(|&field| source.signals[field].is_some())
                .map(|field| (field, field))
                .collect::<Vec<_>>()
        };
        let mixed = case
            .model
            .iter()
            .flat_map(|model| &model.entries)
            .filter(|&&[_, signal]| source.signals[signal].is_some());
        let groups = match (&source.spread, &given(1..count)[..]) {
            _ if case.model.is_some() => {
                mixed.map(|&[field, signal]| vec![(field, signal)]).collect()
            }
            (Spread::Point(position), &[(_, signal)])
                if !points::mirrors(case, *position).is_empty() =>
            {
                (1..count).map(|field| vec![(field, signal)]).collect()
            }
            _ if case.medium.is_some() => vec![given(0..1), given(1..count)],
            _ => vec![given(0..count)],
        };
        all.extend(
            groups
                .into_iter()
                .filter(|fields| !fields.is_empty())
                .map(|fields| Driven { source, fields }),
        );
    }
    all
}

/// The signals of a case, in lattice units.
pub struct Drive<'a> {
    layout: &'a Layout,
    tracks: Vec<Track<'a>>,
    /// For each of the `shapes` and each field, its track and its gain.
    inputs: Vec<Option<(usize, f64)>>,
}

impl<'a> Drive<'a> {
    pub fn new(layout: &'a Layout) -> Self {
        let mut tracks: Vec<Track> = Vec::new();
        let mut input = |(signal, gain): &'a (Stated<Signal>, f64)| {
            let known = tracks.iter().position(|track| track.signal.value.is_same(&signal.value));
            let track = known.unwrap_or_else(|| {
                let stepped = Stepped::new(signal.value.clone(), layout.dt);
                tracks.push(Track { signal, stepped, known: (0, Vec::new()) });
                tracks.len() - 1
            });
            (track, *gain)
        };
        let signals = shapes(&layout.case).into_iter().flat_map(|Driven { source, fields }| {
            let mut signals = vec![None; source.signals.len()];
            fields
                .into_iter()
                .for_each(|(field, signal)| signals[field] = source.signals[signal].as_ref());
            signals
        });
        let inputs = signals.map(|signal| signal.map(&mut input)).collect();
        Self { layout, tracks, inputs }
    }

    /// For each of `steps`, what is added to each field where each of the `shapes` is one.
    pub fn strengths(&mut self, steps: Range<u64>) -> Result<Vec<f64>> {
        let layout = self.layout;
        let mut all = Vec::new();
        for step in steps {
            let values = self
                .tracks
                .iter_mut()
                .map(|track| track.at(step, layout))
                .collect::<Result<Vec<_>>>()?;
            for (index, input) in self.inputs.iter().enumerate() {
                let value = input.map_or(0.0, |(track, gain)| gain * values[track]);
                let is_force =
                    layout.case.model.is_none() && index % (layout.case.grid.dimension + 1) > 0;
                all.push(value * layout.dt / if is_force { layout.case.sound_speed } else { 1.0 });
            }
        }
        Ok(all)
    }
}
