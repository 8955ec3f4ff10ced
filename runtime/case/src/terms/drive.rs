//! What the sources add at each step.

use std::collections::{BTreeSet, HashMap};
use std::ops::Range;
use std::sync::Arc;

use stablb_base::error::Result;
use stablb_number::lagrange_weight;
use stablb_signal::waveform::Signal;
use stablb_space::stated::Stated;

use crate::definition::Case;
use crate::layout::Layout;
use crate::parts::{Source, Spread};
use crate::points;
use crate::track::Track;

/// Among many sources, a signal is worked out once, and a delayed one is interpolated from so many of its steps.
const NODES: i64 = 10;
/// It is worked out from so many steps before its start, which the low-pass reaches back to.
const LEAD: f64 = 32.0;

/// Some fields that a source drives through one shape.
pub struct Driven<'a> {
    pub source: &'a Source,
    /// Each field, with the number of the source's signal that drives it.
    pub fields: Vec<(usize, usize)>,
}

/// The shapes of all sources but plane waves. Where the medium varies, mass and force have shapes of their own, since the fields scale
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
            (Spread::PlaneWave(_), _) => Vec::new(),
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

/// What drives one field through one shape.
struct Input {
    /// Its place among the strengths of a step.
    place: usize,
    gain: f64,
    /// What it is divided by, for the solver's units.
    unit: f64,
    track: usize,
    /// The first of the track's copies that it takes, and the weight of each.
    first: usize,
    weights: Vec<f64>,
}

/// The signals of some shapes, in lattice units.
pub struct Drive<'a> {
    dt: f64,
    tracks: Vec<Track<'a>>,
    inputs: Vec<Input>,
    /// The strengths in a step.
    count: usize,
}

/// The shift of the first copy that is needed for a `delay` in steps, and Lagrange's weight of each from there on.
fn interpolation(delay: f64) -> (i64, Vec<f64>) {
    let delay = delay.clamp(-1e15, 1e15);
    let (first, at) =
        (delay.floor() as i64 + 1 - NODES / 2, delay - delay.floor() + (NODES / 2 - 1) as f64);
    let nodes = || (0..NODES).map(|node| node as f64);
    (first, nodes().map(|node| lagrange_weight(node, nodes(), at)).collect())
}

impl<'a> Drive<'a> {
    pub fn new(layout: &'a Layout, shapes: &[Driven<'a>]) -> Self {
        let (case, fields) = (&layout.case, layout.case.scheme.basis().fields());
        let given = || {
            let driven = shapes.iter().enumerate().flat_map(|(number, shape)| {
                shape.fields.iter().map(move |field| (number, shape.source, *field))
            });
            driven.filter_map(|(number, source, (field, signal))| {
                Some((number, field, source.signals[signal].as_ref()?))
            })
        };
        let mut delays = HashMap::<_, BTreeSet<u64>>::new();
        for (.., (Stated { value: signal, .. }, _)) in given().filter(|_| case.has_many_sources()) {
            delays.entry(Arc::as_ptr(&signal.waveform)).or_default().insert(signal.delay.to_bits());
        }
        let (mut tracks, mut numbers, mut shifts) =
            (Vec::new(), HashMap::new(), Vec::<BTreeSet<i64>>::new());
        let mut inputs = Vec::new();
        for (shape, field, (Stated { value: signal, place }, gain)) in given() {
            let waveform = Arc::as_ptr(&signal.waveform);
            let (delay, (shift, weights)) =
                if delays.get(&waveform).is_some_and(|delays| delays.len() > 1) {
                    let delay = LEAD * layout.dt - signal.waveform.sample(0)[0];
                    (delay, interpolation((signal.delay - delay) / layout.dt))
                } else {
                    (signal.delay, (0, vec![1.0]))
                };
            let track = *numbers.entry((waveform, delay.to_bits())).or_insert_with(|| {
                tracks.push(Track::new(
                    Signal { delay, ..signal.clone() },
                    place,
                    layout.source_warp,
                    layout,
                ));
                shifts.push(BTreeSet::new());
                tracks.len() - 1
            });
            shifts[track].extend(shift..shift + weights.len() as i64);
            let unit = if case.model.is_none() && field > 0 { case.sound_speed } else { 1.0 };
            inputs.push((
                shift,
                Input {
                    place: shape * fields + field,
                    gain: *gain,
                    unit,
                    track,
                    first: 0,
                    weights,
                },
            ));
        }
        tracks
            .iter_mut()
            .zip(shifts)
            .for_each(|(track, shifts)| track.shifts = shifts.into_iter().collect());
        let placed = |(shift, input): (i64, Input)| Input {
            first: tracks[input.track].shifts.partition_point(|&other| other < shift),
            ..input
        };
        Self {
            dt: layout.dt,
            inputs: inputs.into_iter().map(placed).collect(),
            tracks,
            count: shapes.len() * fields,
        }
    }

    /// The values of the copies of each track at `step`, unless one is not finite.
    pub fn signals(&mut self, step: u64) -> Result<Vec<Vec<f64>>> {
        self.tracks.iter_mut().map(|track| track.at(step)).collect()
    }

    /// For each of `steps`, what is added to each field where each of the shapes is one.
    pub fn strengths(&mut self, steps: Range<u64>) -> Result<Vec<f64>> {
        let mut all = vec![0.0; steps.clone().count() * self.count];
        for (step, strengths) in steps.zip(all.chunks_mut(self.count)) {
            let signals = self.signals(step)?;
            for Input { place, gain, unit, track, first, weights } in &self.inputs {
                let value: f64 =
                    weights.iter().zip(&signals[*track][*first..]).map(|(a, b)| a * b).sum();
                strengths[*place] = gain * value * self.dt / unit;
            }
        }
        Ok(all)
    }
}
