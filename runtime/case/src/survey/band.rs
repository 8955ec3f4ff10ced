//! The longest waves of a case, to which a layer can be fitted.

use std::f64::consts::TAU;

use stablb_base::error::Result;

use super::findings::Findings;
use super::initial;
use super::signals::{HORIZON, early_wavelengths};
use crate::definition::Case;
use crate::layout::timing;

/// The longest median wavelength among the signals and the initial fields, in cells. It does not depend on the end of the run.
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
