//! The spectra of the probes, and their transfer functions.

use rayon::prelude::*;
use rustfft::num_complex::Complex64;
use stablb_case::layout::Layout;
use stablb_space::limits::FREQUENCIES;

use crate::answers::Spectrum;
use crate::excitation::Integral;

/// Frequencies over a `range`, twice as close as the run tells them apart.
pub fn usual_frequencies([low, high]: [f64; 2], layout: &Layout) -> Vec<f64> {
    let spacing = (0.5 / layout.time(layout.steps.max(1))).max((high - low) / FREQUENCIES as f64);
    let first = (low / spacing).ceil().max(1.0) as u64;
    (first..=first.max((high / spacing) as u64)).map(|line| line as f64 * spacing).collect()
}

/// Each of `values` over the `source` at its frequency.
pub fn over(values: &[Complex64], source: &[Complex64]) -> Vec<Complex64> {
    values.iter().zip(source).map(|(value, source)| value / source).collect()
}

pub struct Spectra {
    integral: Integral,
    /// That of the signal that transfer functions refer to.
    source: Option<Vec<Complex64>>,
}

impl Spectra {
    pub fn new(frequencies: &[f64], layout: &Layout) -> Self {
        let integral = Integral::new(frequencies, layout);
        let source = layout
            .case
            .requests
            .transfer
            .as_ref()
            .map(|(signal, gain)| integral.of_source(signal, *gain, layout));
        Self { integral, source }
    }

    /// Adds more points to `spectrum`, which have these `signals`.
    pub fn add(&self, signals: &[Vec<f64>], are_scattered: bool, spectrum: &mut Spectrum) {
        let found: Vec<_> = signals.par_iter().map(|signal| self.integral.of(signal)).collect();
        if are_scattered {
            return spectrum.p_hat_scattered.extend(found);
        }
        spectrum.transfer.extend(
            self.source.iter().flat_map(|source| found.iter().map(|values| over(values, source))),
        );
        spectrum.p_hat.extend(found);
    }
}
