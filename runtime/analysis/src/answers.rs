//! The answers as values, in the units of the case.

use rustfft::num_complex::Complex64;

/// What a run has worked out besides its fields and the signals of its single probes. Each part is empty unless the case asks for it.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Answers {
    /// Those of the arrays of probes, and the scattered pressure at every probe.
    pub signals: Vec<ProbeSignals>,
    /// That of each probe, and of each array.
    pub spectra: Vec<Spectrum>,
    /// For each of those, its octaves and then its third-octaves.
    pub bands: Vec<Bands>,
    /// The far field.
    pub far_field: Option<FarField>,
    /// What a duct lets through.
    pub transmission: Option<Transmission>,
}

/// One field at a probe, or at each probe of an array.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct ProbeSignals {
    /// The name of the probe or the array.
    pub probe: String,
    /// That of the field, such as `p` or `p_scattered`.
    pub field: String,
    /// Its points. Coordinates along unused axes are zero.
    pub positions: Vec<[f64; 3]>,
    /// For each point, its value at each step.
    pub values: Vec<Vec<f64>>,
}

/// The integral of the pressure times `exp(−iωt)` over the run. Its lists have one for each point, with a value for each frequency.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Spectrum {
    /// The name of the probe or the array.
    pub probe: String,
    /// In cycles a unit of time.
    pub frequencies: Vec<f64>,
    /// That integral. For a model, it is that of the first field.
    pub p_hat: Vec<Vec<Complex64>>,
    /// The same of the scattered pressure, if there is a plane wave.
    pub p_hat_scattered: Vec<Vec<Complex64>>,
    /// `p_hat` over the same integral of the signal that `output.transfer` names.
    pub transfer: Vec<Vec<Complex64>>,
}

/// Levels in bands. They are of the mean square over the whole run, in decibels. Its lists have one for each point, with a value for each band.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Bands {
    /// The name of the probe or the array.
    pub probe: String,
    /// `octave` or `third-octave`.
    pub width: &'static str,
    /// The nominal centre of each band, in hertz.
    pub frequencies: Vec<f64>,
    /// The levels.
    pub level: Vec<Vec<f64>>,
    /// The same with the A-weighting.
    pub level_a: Vec<Vec<f64>>,
    /// For each point, the A-weighted level of all these bands together.
    pub total_a: Vec<f64>,
    /// The reverberation time from the decay between 5 and 25 dB, if `output.reverberation` is set. It is NaN where the run does not tell.
    pub t20: Vec<Vec<f64>>,
    /// The early decay time, from the first 10 dB.
    pub edt: Vec<Vec<f64>>,
}

/// The sound far away, which is the scattered one if there is a plane wave.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct FarField {
    /// Those of `output.frequencies`.
    pub frequencies: Vec<f64>,
    /// Unit vectors. Components along unused axes are zero.
    pub directions: Vec<[f64; 3]>,
    /// For each frequency and direction. At rest, `p_hat` tends to this times `exp(−ikr) / r^((d−1)/2)`, with `r` from the origin.
    pub p: Vec<Vec<Complex64>>,
    /// The same over the spectrum of the signal that `output.transfer` names.
    pub transfer: Vec<Vec<Complex64>>,
    /// For each frequency, the power that a tone would radiate whose amplitude is `p_hat`.
    pub power: Vec<f64>,
    /// That over the intensity of the plane wave, if there is just one.
    pub cross_section: Vec<f64>,
}

/// The plane waves at two sections of a duct. Its lists have a value for each frequency.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Transmission {
    /// In cycles a unit of time.
    pub frequencies: Vec<f64>,
    /// The power that comes in at the inlet over that which leaves at the outlet, in decibels.
    pub loss: Vec<f64>,
    /// The pressure that goes back at the inlet, over that which comes in there.
    pub reflection: Vec<Complex64>,
    /// That which leaves at the outlet, over the same.
    pub transmission: Vec<Complex64>,
    /// All power that leaves between the sections over all that enters. It is one if nothing absorbs.
    pub balance: Vec<f64>,
    /// The lowest frequency at which either section carries other waves than plane ones.
    pub cut_on: f64,
}
