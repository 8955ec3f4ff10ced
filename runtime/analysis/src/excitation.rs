//! The frequencies that the sources and the grid of a case hold.

use std::f64::consts::TAU;

use rustfft::num_complex::Complex64;
use stablb_base::error::Result;
use stablb_case::incident::Incident;
use stablb_case::layout::Layout;
use stablb_case::survey::findings::{Findings, refinement};
use stablb_case::survey::scene::few;
use stablb_case::survey::signals::distinct;
use stablb_number::significant;
use stablb_signal::stepped::{BLOCK, Stepped};
use stablb_signal::transform::{Transform, turn};
use stablb_signal::waveform::Signal;

/// A signal holds the frequencies at which its spectrum is above this share of its peak.
const FAINT: f64 = 1e-3;
/// That of a Gaussian reaches so many times as far as nearly all of its energy.
const TAIL: f64 = 2.4;
/// A signal is judged by so many steps at most, and at so many frequencies at least.
const LONGEST: u64 = 1 << 18;
const LINES: usize = 256;
/// No scheme is accurate with fewer cells a wavelength.
const FEWEST_CELLS: f64 = 5.0;

/// `signal` at each step of `layout`, up to `last`.
fn stepped(signal: &Signal, layout: &Layout, last: u64) -> Vec<f64> {
    let stepped = Stepped::new(signal.clone(), layout.dt);
    let values = (0..=last as i64 / BLOCK).flat_map(|block| stepped.block(block));
    values
        .take(last as usize + 1)
        .map(|value| if value.is_finite() { value } else { 0.0 })
        .collect()
}

/// The integral over the run, at some frequencies.
pub struct Integral {
    transform: Transform,
    /// Its frequencies, in radians a step.
    angles: Vec<f64>,
    dt: f64,
}

impl Integral {
    pub fn new(frequencies: &[f64], layout: &Layout) -> Self {
        let angles: Vec<f64> =
            frequencies.iter().map(|frequency| TAU * frequency * layout.dt).collect();
        Self {
            transform: Transform::new(angles.clone(), layout.steps as usize + 1),
            angles,
            dt: layout.dt,
        }
    }

    /// That of `values` times `exp(−iωt)`.
    pub fn of(&self, values: &[f64]) -> Vec<Complex64> {
        self.transform.of(values).into_iter().map(|sum| sum * self.dt).collect()
    }

    /// The same if `values` stay for ever at the mean of their last twentieth.
    pub fn of_settled(&self, values: &[f64]) -> Vec<Complex64> {
        let last = &values[values.len() - values.len().div_ceil(20)..];
        let level = last.iter().sum::<f64>() / last.len() as f64;
        let swings: Vec<f64> = values.iter().map(|value| value - level).collect();
        let of_level = self.angles.iter().map(|angle| level * self.dt / (1.0 - turn(-angle)));
        self.of(&swings).into_iter().zip(of_level).map(|(a, b)| a + b).collect()
    }

    /// The same for a source's `signal` with its `gain`.
    pub fn of_source(&self, signal: &Signal, gain: f64, layout: &Layout) -> Vec<Complex64> {
        self.of(&stepped(signal, layout, layout.steps))
            .into_iter()
            .map(|value| value * gain)
            .collect()
    }
}

pub struct Excitation {
    /// The highest frequency that the grid carries well, and the cells that a wavelength then has.
    pub highest: f64,
    cells: f64,
    /// Whether a source holds each multiple of the spacing. That is the one which transfer functions refer to, if there is one.
    is_held: Vec<bool>,
    spacing: f64,
}

impl Excitation {
    pub fn new(layout: &Layout, findings: &Findings) -> Result<Self> {
        let (case, last) = (&layout.case, layout.steps.min(LONGEST));
        let (cells, lines) = (findings.cells_needed.max(FEWEST_CELLS), LINES.max(last as usize));
        let of_waves = Incident::of(layout)?
            .into_iter()
            .flat_map(|incident| incident.waves)
            .map(|wave| wave.highest() / TAU);
        let highest = of_waves.fold(case.slowest_speed() / cells, f64::min) / layout.dt;
        let (spacing, mut is_held) = (0.5 / (lines as f64 * layout.dt), vec![false; lines + 1]);
        let transform = Transform::new(
            (0..=lines).map(|line| TAU * line as f64 * spacing * layout.dt).collect(),
            last as usize + 1,
        );
        let (all, referred) =
            (distinct(case), case.requests.transfer.as_ref().map(|(signal, _)| signal));
        for signal in referred
            .into_iter()
            .chain(few(&all).map(|stated| &stated.value).filter(|_| referred.is_none()))
        {
            let sizes: Vec<f64> = transform
                .of(&stepped(signal, layout, last))
                .iter()
                .map(|value| value.norm())
                .collect();
            let least = FAINT * sizes.iter().copied().fold(0.0, f64::max);
            is_held.iter_mut().zip(sizes).for_each(|(is_held, size)| *is_held |= size > least);
        }
        for sound in findings.sounds.iter().filter(|sound| !sound.is_driven && referred.is_none()) {
            let limit = TAIL * sound.wavenumbers.last().unwrap_or(&0.0) * case.scheme.cs2().sqrt()
                / (TAU * layout.dt);
            is_held
                .iter_mut()
                .take((limit / spacing) as usize + 1)
                .for_each(|is_held| *is_held = true);
        }
        Ok(Self { highest, cells: case.slowest_speed() / (highest * layout.dt), is_held, spacing })
    }

    /// Whether a source holds anything from one frequency to the other.
    pub fn holds(&self, [low, high]: [f64; 2]) -> bool {
        let [first, last] =
            [(low / self.spacing).floor(), (high / self.spacing).ceil()].map(|line| line as usize);
        self.is_held.iter().take(last.saturating_add(1)).skip(first).any(|is_held| *is_held)
    }

    /// The lowest and the highest frequency that both a source and the grid hold, or else all those of the grid.
    pub fn range(&self) -> [f64; 2] {
        let lines = || {
            (0..self.is_held.len())
                .filter(|&line| self.is_held[line])
                .map(|line| line as f64 * self.spacing)
        };
        let held = || lines().take_while(|&frequency| frequency <= self.highest);
        held().next().zip(held().last()).map_or([0.0, self.highest], Into::into)
    }

    /// Warns of any of `bands` that is not held. Each is its name as a frequency, and its two edges.
    pub fn survey(
        &self,
        bands: impl Iterator<Item = (f64, [f64; 2])> + Clone,
        place: &str,
        findings: &mut Findings,
    ) {
        let too_high = bands.clone().filter(|(_, [_, high])| *high > self.highest);
        if let Some(top) = too_high.clone().map(|(_, [_, high])| high).reduce(f64::max) {
            findings.warn(place, format!(
                "the grid holds frequencies up to {}, which have {} cells per wavelength, so the answer will be wrong at {}; leave that out, or {}",
                significant(self.highest, 3),
                significant(self.cells, 2),
                listed(too_high.map(|(frequency, _)| frequency)),
                refinement(top / self.highest)
            ));
        }
        let mut missing = bands
            .filter(|(_, edges)| edges[1] <= self.highest && !self.holds(*edges))
            .map(|(frequency, _)| frequency)
            .peekable();
        if missing.peek().is_some() {
            findings.warn(place, format!(
                "the source holds next to nothing at the frequency {}, so the answer there is noise; leave that out, or give the source a shorter pulse",
                listed(missing)
            ));
        }
    }
}

/// Some `frequencies`, for a message.
pub fn listed(frequencies: impl Iterator<Item = f64>) -> String {
    let all: Vec<String> = frequencies.map(|frequency| significant(frequency, 4)).collect();
    match &all[..] {
        [first, .., last] if all.len() > 4 => {
            format!("{first} and {} more, up to {last}", all.len() - 1)
        }
        _ => all.join(", "),
    }
}
