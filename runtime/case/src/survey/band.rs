//! The waves of a case, to which a layer can be fitted. They do not depend on the end of the run.

use std::f64::consts::TAU;

use stablb_base::error::Result;

use super::findings::{Findings, Sound};
use super::signals::{HORIZON, early_wavelengths};
use super::{initial, signals, sources};
use crate::definition::Case;
use crate::layout::timing;

/// The longest median wavelength among the signals and the initial fields, in cells.
pub fn longest_wavelength(case: &Case) -> Result<Option<f64>> {
    let mut findings = Findings::new(0.0);
    initial::survey(case, 0, &mut findings)?;
    let initial = findings
        .sounds
        .iter()
        .filter_map(|sound| Some(TAU / sound.wavenumbers.get(sound.wavenumbers.len() / 2)?));
    // A sweep may be longest at either end.
    let (dt, _) = timing(case)?;
    let driven = [HORIZON / 16.0, HORIZON].map(|steps| early_wavelengths(case, dt, steps));
    Ok(driven.into_iter().flatten().chain(initial).reduce(f64::max))
}

/// The sounds of the initial fields and of the sources. A sweep is there twice, for its start and for the rest.
pub fn sounds(case: &Case) -> Result<Vec<Sound>> {
    let mut findings = Findings::new(0.0);
    initial::survey(case, 0, &mut findings)?;
    for steps in [HORIZON / 16.0, HORIZON] {
        findings.signals.clear();
        signals::survey(case, timing(case)?.0, steps as u64, &mut findings);
        sources::survey(case, &mut findings)?;
    }
    Ok(findings.sounds)
}
