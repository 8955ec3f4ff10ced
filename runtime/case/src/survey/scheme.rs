//! What the scheme does to a case besides carrying its waves.

use std::f64::consts::TAU;

use super::findings::Findings;
use crate::layout::Layout;

/// A viscosity matters if it takes this share of the shortest waves during the run.
const LOSS: f64 = 0.01;

/// Call it after the survey of the sources and the initial fields.
pub fn survey(layout: &Layout, findings: &mut Findings) {
    let (scheme, Some(shortest)) = (&layout.case.scheme, findings.shortest) else { return };
    let rate = scheme.cs2() * (scheme.tau() - 0.5) * (TAU / shortest.cells).powi(2);
    if let Some(warning) = scheme.viscosity_warning().filter(|_| rate * layout.steps as f64 > LOSS)
    {
        findings.warn("[scheme]", warning);
    }
}
