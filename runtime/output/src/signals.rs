//! The levels at the probes, and the picture of their signals. Both are made a step at a time, so
//! that a long run needs no more memory.

use std::path::Path;

use serde::Serialize;
use stablb_base::error::Result;
use stablb_case::field::Field;
use stablb_case::layout::Layout;
use stablb_case::parts::Probe;
use stablb_input::files::write_all;
use stablb_plot::{Axis, Chart, Figure, Panel, Series};
use stablb_signal::fourier::power_spectrum;

use crate::names::PROBE_PICTURE;

/// More curves than this cannot be told apart.
const DRAWN_PROBES: usize = 8;
/// A long signal is drawn as the least and greatest value in each of this many bins.
const TIME_BINS: u64 = 2000;
/// Samples in a segment. The spectra of a long signal's segments are averaged.
const SEGMENT: usize = 1 << 14;
/// How far below its peak a spectrum is drawn, in decibels.
const DYNAMIC_RANGE: f64 = 100.0;

/// What is kept of one probe's pressure in order to draw it.
#[derive(Clone, Default)]
struct Trace {
    envelope: Vec<[(f64, f64); 2]>,
    segment: Vec<f64>,
    power: Vec<f64>,
    segments: usize,
}

impl Trace {
    fn add(&mut self, point: (f64, f64), starts_bin: bool, segment: usize) {
        match self.envelope.last_mut().filter(|_| !starts_bin) {
            Some([low, _]) if point.1 < low.1 => *low = point,
            Some([_, high]) if point.1 > high.1 => *high = point,
            Some(_) => {}
            None => self.envelope.push([point; 2]),
        }
        self.segment.push(point.1);
        if self.segment.len() == segment {
            self.power.resize(segment / 2 + 1, 0.0);
            self.power
                .iter_mut()
                .zip(power_spectrum(&self.segment))
                .for_each(|(sum, value)| *sum += value);
            self.segments += 1;
            self.segment.drain(..segment.div_ceil(2));
        }
    }
}

/// The pressure at a probe over a whole run, or the first field of a model.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Level {
    /// The probe's name.
    pub name: String,
    /// The root mean square.
    pub rms: f64,
    /// The largest magnitude.
    pub peak: f64,
    /// The root mean square in decibels above the reference pressure.
    pub decibels: f64,
}

/// What is gathered from the pressure at the probes.
pub struct Signals<'a> {
    layout: &'a Layout,
    /// The steps taken in so far.
    steps: u64,
    /// For each probe, the sum of the squares.
    squares: Vec<f64>,
    peaks: Vec<f64>,
    traces: Vec<Trace>,
}

impl<'a> Signals<'a> {
    /// Nothing yet.
    pub fn new(layout: &'a Layout) -> Self {
        let count = layout.case.probes.len();
        let traces = vec![Trace::default(); count.min(DRAWN_PROBES)];
        Self { layout, steps: 0, squares: vec![0.0; count], peaks: vec![0.0; count], traces }
    }

    fn samples(&self) -> u64 {
        self.layout.steps + 1
    }

    fn segment(&self) -> usize {
        SEGMENT.min(self.samples() as usize)
    }

    fn decibels(&self, mean_square: f64) -> f64 {
        let reference = self.layout.case.output.reference_pressure;
        10.0 * (mean_square / (reference * reference)).log10()
    }

    /// Takes in the next step's fields at all probes.
    pub fn add(&mut self, values: &[f64]) {
        let time = self.layout.time(self.steps);
        let starts_bin = self.steps.is_multiple_of(self.samples().div_ceil(TIME_BINS));
        let segment = self.segment();
        let pressures = values.iter().step_by(self.layout.case.fields.len());
        for (probe, &pressure) in pressures.enumerate().take(self.peaks.len()) {
            self.squares[probe] += pressure * pressure;
            self.peaks[probe] = pressure.abs().max(self.peaks[probe]);
            if let Some(trace) = self.traces.get_mut(probe) {
                trace.add((time, pressure), starts_bin, segment);
            }
        }
        self.steps += 1;
    }

    /// The level at each probe, once all steps have been added.
    pub fn levels(&self) -> Vec<Level> {
        let level = |(index, probe): (usize, &Probe)| {
            let mean_square = self.squares[index] / self.samples() as f64;
            Level {
                name: probe.name.clone(),
                rms: mean_square.sqrt(),
                peak: self.peaks[index],
                decibels: self.decibels(mean_square),
            }
        };
        self.layout.case.probes.iter().enumerate().map(level).collect()
    }

    /// Draws the signals and their spectra.
    pub fn draw(&self, folder: &Path) -> Result<()> {
        let levels = self.levels();
        let spectrum = |trace: &Trace| -> Vec<(f64, f64)> {
            let point = |(bin, sum): (usize, &f64)| {
                (
                    bin as f64 / (self.segment() as f64 * self.layout.dt),
                    self.decibels(sum / trace.segments as f64),
                )
            };
            trace.power.iter().enumerate().map(point).collect()
        };
        let loudest =
            self.traces.iter().flat_map(spectrum).map(|point| point.1).fold(f64::MIN, f64::max);
        let mut signals = Vec::new();
        let mut spectra = Vec::new();
        for (index, (trace, level)) in self.traces.iter().zip(&levels).enumerate() {
            let in_order =
                trace.envelope.iter().flat_map(|&[a, b]| if a.0 < b.0 { [a, b] } else { [b, a] });
            signals.push(Series::line(
                format!("{}: {:.1} dB", level.name, level.decibels),
                index,
                in_order,
            ));
            let audible =
                spectrum(trace).into_iter().filter(|point| point.1 > loudest - DYNAMIC_RANGE);
            spectra.push(Series::line("", index, audible));
        }
        let field = self.layout.case.fields[0];
        let mut title = format!(
            "{} at the probes",
            if field == Field::Pressure { "Pressure" } else { field.name() }
        );
        if levels.len() > self.traces.len() {
            title += &format!(" (the first {DRAWN_PROBES} of {})", levels.len());
        }
        let reference = self.layout.case.output.reference_pressure;
        let figure = Figure::row(Panel::with_contents(vec![
            Panel::Chart(Chart {
                title,
                x: Axis::linear("t"),
                y: Axis::linear(field.name()),
                series: signals,
            }),
            Panel::Chart(Chart {
                title: "Spectrum (Hann window)".into(),
                x: Axis::logarithmic("frequency"),
                y: Axis::linear(format!("level, dB re {reference:e}")),
                series: spectra,
            }),
        ]));
        Ok(write_all(folder, &[(PROBE_PICTURE.into(), figure.png()?)]).map(drop)?)
    }
}
