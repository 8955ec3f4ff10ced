//! What a survey has found.

use std::sync::Arc;

use stablb_number::significant;
use stablb_signal::waveform::Signal;

/// How finely the grid resolves something.
#[derive(Clone, Copy, Debug)]
pub struct Wavelength {
    pub cells: f64,
    pub meaning: &'static str,
}

/// Sound that a source or an initial field sends out.
#[derive(Clone, Debug)]
pub struct Sound {
    /// Where the case states it.
    pub place: String,
    /// The step at which it begins.
    pub start: f64,
    /// Its place, in cells.
    pub centre: [f64; 3],
    /// The share of the energy of its shape that varies along each axis.
    pub variation: [f64; 3],
    /// Radians a cell in the medium at rest. Each stands for the same share of the energy.
    pub wavenumbers: Vec<f64>,
    /// Whether they are frequencies over the sound speed, so that a flow changes them.
    pub is_driven: bool,
}

/// A sound that has too few cells for even one wavelength of travel.
#[derive(Clone, Debug)]
pub struct TooCoarse {
    pub place: String,
    /// Those in a wavelength.
    pub cells: f64,
    /// How many times finer the grid must be.
    pub times: f64,
}

#[derive(Clone, Debug)]
pub struct Findings {
    /// The cells that a wavelength needs for a phase error of 1%.
    pub cells_needed: f64,
    pub too_coarse: Vec<TooCoarse>,
    /// The share by which the phase error is likely to make a signal wrong, where it is recorded.
    pub phase_error: Option<f64>,
    /// The shortest wavelength that matters.
    pub shortest: Option<Wavelength>,
    /// Each distinct signal that sounds during the run, with the sound of a point that plays it.
    pub signals: Vec<(Signal, Sound)>,
    /// Whether those are only some of many.
    pub has_some_signals: bool,
    pub sounds: Vec<Sound>,
    /// Those of the sounds that forces make, each with the highest wavenumber in its shape.
    pub forces: Vec<(Sound, f64)>,
    /// That of the strongest initial velocity.
    pub initial_velocity: Option<Sound>,
    /// The share by which vortices are likely to make the velocity wrong, if the case has any and the basis is fitted.
    pub vortex_error: Option<f64>,
    /// The place of each source, in cells.
    pub sources: Vec<[f64; 3]>,
    /// The fastest that the flow can make an amplitude grow, in a unit of time.
    pub growth: f64,
    /// The echo that the layers are likely to return, over the direct sound.
    pub echo: Option<f64>,
    /// The peak of the strongest initial field, as a pressure.
    pub initial_peak: f64,
    /// The number of sources that reach a row, on average.
    pub sources_a_row: f64,
    /// Lines for the plan, each with its label.
    pub notes: Vec<(&'static str, String)>,
    pub warnings: Vec<String>,
}

impl Findings {
    pub fn new(cells_needed: f64) -> Self {
        Self {
            cells_needed,
            too_coarse: Vec::new(),
            phase_error: None,
            shortest: None,
            signals: Vec::new(),
            has_some_signals: false,
            sounds: Vec::new(),
            forces: Vec::new(),
            initial_velocity: None,
            vortex_error: None,
            sources: Vec::new(),
            growth: 0.0,
            echo: None,
            initial_peak: 0.0,
            sources_a_row: 0.0,
            notes: Vec::new(),
            warnings: Vec::new(),
        }
    }

    pub fn warn(&mut self, place: &str, text: impl std::fmt::Display) {
        // The points of an array have one place.
        let warning = format!("{place}: {text}");
        if !self.warnings.contains(&warning) {
            self.warnings.push(warning);
        }
    }

    /// The sound of `signal`, if it has one during the run. Among many, it is that of the same waveform at another time.
    pub fn sound_of(&self, signal: &Signal) -> Option<&Sound> {
        let same = self.signals.iter().find(|(other, _)| other.is_same(signal));
        let alike = || {
            self.signals.iter().find(|(other, _)| {
                self.has_some_signals && Arc::ptr_eq(&other.waveform, &signal.waveform)
            })
        };
        same.or_else(alike).map(|(_, sound)| sound)
    }

    /// Takes note of a wavelength.
    pub fn note(&mut self, found: Wavelength) {
        if self.shortest.is_none_or(|shortest| found.cells < shortest.cells) {
            self.shortest = Some(found);
        }
    }

    /// Notes it if `cells` a wavelength are too few, and tells whether they are. The remedy will refine the
    /// grid `at_least` so many times.
    pub fn require(&mut self, place: &str, cells: f64, at_least: f64) -> bool {
        let needed = self.cells_needed;
        if cells < needed && self.too_coarse.iter().all(|coarse| coarse.place != place) {
            self.too_coarse.push(TooCoarse {
                place: place.into(),
                cells,
                times: (needed / cells).max(at_least),
            });
        }
        cells < needed
    }
}

/// The advice to refine the grid by `factor`, with enough to spare that it works.
pub fn refinement(factor: f64) -> String {
    format!("refine the grid {} times", significant(1.08 * factor, 2))
}
