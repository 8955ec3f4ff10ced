//! Surveys the signals of the sources, each at its own resolution.

use std::collections::HashMap;
use std::f64::consts::TAU;
use std::sync::Arc;

use stablb_input::interval::Interval;
use stablb_number::{dot, significant};
use stablb_signal::low_pass::CUTOFF;
use stablb_signal::spectrum::{Ends, Spectrum};
use stablb_signal::waveform::{Signal, Waveform};
use stablb_space::stated::Stated;

use super::findings::{Findings, Sound, Wavelength, refinement};
use crate::definition::Case;

/// What must not depend on the end of a run looks this many steps ahead.
pub const HORIZON: f64 = 65_536.0;
/// Losing more than this share of a signal's energy gets a warning.
const LOSS: f64 = 0.01;
/// A table with no more rows than this is an outline, whose straight lines are meant.
const OUTLINE: usize = 16;
/// The most waveforms that are looked at.
const SURVEYED: usize = 1024;

/// The distinct signals of `case`. Of many, it gives the first and the last time that each waveform comes, and of many waveforms only some.
pub fn distinct(case: &Case) -> Vec<&Stated<Signal>> {
    let (mut found, mut numbers) = (Vec::<[&Stated<Signal>; 2]>::new(), HashMap::new());
    for (signal, _) in case.sources.iter().flat_map(|source| &source.signals).flatten() {
        let delay = signal.value.delay;
        let key = (
            Arc::as_ptr(&signal.value.waveform),
            (!case.has_many_sources()).then_some(delay.to_bits()),
        );
        let number = *numbers.entry(key).or_insert(found.len());
        match found.get_mut(number) {
            None => found.push([signal; 2]),
            Some([first, _]) if delay < first.value.delay => *first = signal,
            Some([_, last]) if delay > last.value.delay => *last = signal,
            Some(_) => {}
        }
    }
    let stride = found.len().div_ceil(SURVEYED).max(1);
    let mut all: Vec<_> = found.into_iter().step_by(stride).flatten().collect();
    all.dedup_by(|a, b| a.value.is_same(&b.value));
    all
}

/// The spectrum of `signal` within `times`, in cycles a step, unless it is silent there.
fn spectrum(signal: &Signal, times: Interval, dt: f64) -> Option<Spectrum> {
    let extent = signal.extent(times)?;
    let Interval { low, high } = extent.span;
    let samples: Vec<_> = signal.samples(Interval { low, high: high.next_up() }).collect();
    let spacing =
        samples.last().map_or(0.0, |last| (last[0] - samples[0][0]) / (samples.len() - 1) as f64);
    let is_even = samples.len() > 64
        && samples.windows(2).all(|pair| (pair[1][0] - pair[0][0] - spacing).abs() < 0.3 * spacing);
    // The start of the run is no jump in the signal, so what sounds then is mirrored, as the filter does.
    let (is_mirrored, is_cut) = (low <= 0.0, high >= times.high * (1.0 - 1e-9));
    let ends = Ends::Continue([is_mirrored && is_cut, is_cut]);
    let mut spectrum = Spectrum::default();
    if is_even {
        let mirrored = samples.iter().skip(1).rev().filter(|_| is_mirrored);
        let values: Vec<f64> =
            mirrored.chain(&samples).map(|sample| sample[1] / extent.peak).collect();
        spectrum.add(&values, spacing / dt, ends, 1.0);
    } else {
        let span = Interval::around([if is_mirrored { -high } else { low } / dt, high / dt]);
        spectrum.add_function(
            &|step| signal.finite_at(step.abs() * dt) / extent.peak,
            span,
            extent.loudest / dt,
            ends,
        );
    }
    Some(spectrum)
}

/// The frequency below which lies `share` of the energy. Less than two periods in all of `steps`
/// say nothing of it.
fn frequency(spectrum: &Spectrum, share: f64, steps: f64) -> Option<f64> {
    spectrum.quantile(0.95).filter(|high| high * steps > 2.0)?;
    spectrum.quantile(share)
}

/// For each signal, its median wavelength in cells, in the medium at rest. It is judged over so many `steps` from when
/// the signal begins to sound, or over many more if those tell nothing, but never by the end of the run.
pub fn early_wavelengths(case: &Case, dt: f64, steps: f64) -> Vec<f64> {
    let wavelength = |stated: &Stated<Signal>| {
        let signal = &stated.value;
        let start = signal.recorded().map_or(signal.delay, |span| span.low).max(0.0);
        let onset = signal.extent(Interval::around([start, start + HORIZON * dt]))?.span.low;
        let within = |steps: f64| {
            frequency(
                &spectrum(signal, Interval::around([onset, onset + steps * dt]), dt)?,
                0.5,
                steps,
            )
        };
        Some(case.scheme.cs2().sqrt() / within(steps).or_else(|| within(HORIZON))?)
    };
    distinct(case).into_iter().filter_map(wavelength).collect()
}

/// Surveys the signals over a run of `steps`.
pub fn survey(case: &Case, dt: f64, steps: u64, findings: &mut Findings) {
    let run = Interval::around([0.0, steps as f64 * dt]);
    let sound_speed = case.scheme.cs2().sqrt();
    let upstream = case.slowest_speed();
    findings.has_some_signals = case.has_many_sources();
    for Stated { value: signal, place } in distinct(case) {
        let spectrum = spectrum(signal, run, dt);
        let beyond =
            spectrum.as_ref().map(|spectrum| spectrum.above(CUTOFF / TAU) / spectrum.total());
        let highest = significant(CUTOFF / TAU / dt, 3);
        if let Some((origin, span)) = signal.origin.as_ref().zip(signal.recorded()) {
            let lost = beyond.map_or(String::new(), |share| format!("; {:.1}% of its energy in the run is beyond the grid, above the frequency {highest}", 100.0 * share));
            findings.notes.push((
                "signal",
                format!("{origin}: {} samples from {}{lost}", signal.waveform.count(), times(span)),
            ));
        }
        if let Some(warning) = mistiming(signal, run, dt).filter(|_| steps > 0) {
            findings.warn(place, warning);
            continue;
        }
        let Some((spectrum, beyond)) = spectrum.zip(beyond) else { continue };
        if let Some(warning) = coarse_samples(signal, &spectrum, run, dt) {
            findings.warn(place, warning);
        }
        let to_keep =
            spectrum.quantile(1.0 - LOSS).map_or(1.0, |frequency| frequency * TAU / CUTOFF);
        let mut is_reported = false;
        if let Some(high) = frequency(&spectrum, 0.95, steps as f64) {
            let wavenumbers =
                spectrum.representatives().into_iter().map(|radians| radians / sound_speed);
            let sound = Sound {
                place: place.clone(),
                start: signal.extent(run).map_or(0.0, |extent| extent.span.low / dt),
                centre: [0.0; 3],
                variation: [1.0; 3],
                wavenumbers: wavenumbers.collect(),
                is_driven: true,
            };
            findings.signals.push((signal.clone(), sound));
            findings.note(Wavelength {
                cells: upstream / high,
                meaning: if case.model.is_some() {
                    "the shortest from a source, in the slowest wave"
                } else {
                    "the shortest from a source, against the flow"
                },
            });
            is_reported = findings.require(place, upstream / high, to_keep);
        }
        if beyond > LOSS && steps > 20 {
            let remedy =
                if is_reported { "a finer grid would keep it".into() } else { refinement(to_keep) };
            findings.warn(place, format!("{:.1}% of the signal's energy is beyond the grid, above the frequency {highest}, and is removed; {remedy}", 100.0 * beyond));
        }
    }
}

/// A warning if straight lines between the samples of `signal` are far from the smooth signal that they were taken of.
fn coarse_samples(signal: &Signal, spectrum: &Spectrum, run: Interval, dt: f64) -> Option<String> {
    let is_sampled =
        matches!(*signal.waveform, Waveform::Points(_)) && signal.waveform.count() > OUTLINE;
    let span = signal.extent(run).filter(|_| is_sampled && !signal.is_meant_linear)?.span;
    // The steps between samples count by how much the signal changes in them.
    let (mut weights, mut squares) = (0.0, 0.0);
    for (a, b) in signal.samples(span).zip(signal.samples(span).skip(1)) {
        let weight = (a[1] - b[1]).powi(2);
        (weights, squares) = (weights + weight, squares + weight * ((b[0] - a[0]) / dt).powi(2));
    }
    let carried: Vec<f64> =
        spectrum.representatives().into_iter().filter(|&radians| radians < CUTOFF).collect();
    // A chord misses a wave by an eighth of the square of the angle between its ends.
    let error = dot(&carried, &carried) / carried.len() as f64 * squares / weights / 8.0;
    let remedy = match signal.waveform.even_spacing() {
        Some(_) => "add interpolation = \"band-limited\"",
        None => "sample it more finely",
    };
    (error > LOSS).then(|| format!(
        "straight lines join the samples, and miss a smooth signal by roughly {:.0}%; {remedy}, or add interpolation = \"linear\" if the lines are meant",
        100.0 * error.min(1.0)
    ))
}

fn times(span: Interval) -> String {
    let [first, last] =
        [span.low, span.high].map(|time| stablb_number::shortest_within(time, span.width() * 5e-4));
    format!("t = {first} to {last}")
}

/// A warning if the signal and the `run` miss each other.
fn mistiming(signal: &Signal, run: Interval, dt: f64) -> Option<String> {
    let in_run = signal.loudest(run).map_or(0.0, |[_, size]| size);
    let misses = |when: String, remedy: String| {
        format!("the signal {when}, but the run is from {}; {remedy}", times(run))
    };
    let Some(span) = signal.recorded() else {
        if matches!(&*signal.waveform, Waveform::Formula(formula) if formula.is_constant() && signal.delay < run.high)
        {
            return None;
        }
        // A signal that only grows is no pulse that comes too late.
        let ahead = run.high.max(signal.delay) + HORIZON * dt;
        let later = signal
            .loudest(Interval::around([0.0, ahead]))
            .filter(|[time, size]| *size < 1e100 && *time < 0.9 * ahead);
        let is_faint = in_run == 0.0 || later.is_some_and(|[_, size]| in_run < 1e-6 * size);
        let when = later.map_or("is zero".into(), |[time, _]| {
            format!("sounds at t = {}", significant(time, 3))
        });
        return is_faint
            .then(|| misses(when, "check its times and units, or run for longer".into()));
    };
    let whole = Interval { low: span.low, high: span.high.next_up() };
    let Some(extent) = signal.extent(whole) else {
        return Some("every sample of the signal is zero; check the file and its `column`".into());
    };
    let shift = format!(
        "shift it with delay = {:?}, or check the unit of its times",
        signal.delay - extent.span.low + 0.0
    );
    let when = format!("sounds from {}", times(extent.span));
    if in_run <= 1e-4 * extent.peak {
        return Some(misses(when, shift));
    }
    let energy =
        |times| signal.samples(times).map(|[_, value]| (value / extent.peak).powi(2)).sum::<f64>();
    let before = energy(Interval { low: span.low, high: -1e-3 * dt }) / energy(whole);
    if before > LOSS {
        return Some(misses(
            format!("{when}, with {:.0}% of its energy before t = 0", 100.0 * before),
            shift,
        ));
    }
    let is_coarse =
        span.width() / signal.waveform.count() as f64 > 16.0 * dt && signal.waveform.count() > 8;
    (is_coarse && run.width() < 0.01 * span.width()).then(|| {
        misses(when, "if its times are in ms or µs, say so in the header, as in `t (ms)`".into())
    })
}
