//! The open layers of a model. The reflection of a layer is worked out only for sound, so these take what suits that.

use std::f64::consts::TAU;

use stablb_base::error::Result;
use stablb_number::{significant, tidy};
use stablb_open::profile::Profile;

use crate::definition::Case;
use crate::layout::Layout;
use crate::survey::band::longest_wavelength;
use crate::survey::findings::Findings;

/// The least and the greatest width in cells, for one to three dimensions.
const WIDTHS: [[usize; 2]; 3] = [[48, 256], [32, 96], [24, 48]];
/// A layer is made for waves of so many times its width, and gets a warning for longer ones than the second.
const LONGEST: [f64; 2] = [4.0, 12.0];
/// A layer widens with the ratio of the fastest wave to the slowest, up to this.
const WIDENING: f64 = 2.25;

pub fn width(case: &Case) -> Result<usize> {
    let ([least, most], wavelength) =
        (WIDTHS[case.grid.dimension - 1], longest_wavelength(case)?.unwrap_or(0.0));
    let ratio = case.scheme.wave_speeds().map_or(1.0, |[fastest, slowest]| fastest / slowest);
    let cells = (wavelength / LONGEST[0]).max(least as f64 * ratio.min(WIDENING) - 0.5);
    Ok((4 * (cells / 4.0).ceil() as usize).clamp(least, most))
}

/// The profile for each width.
pub fn profile(case: &Case) -> Result<impl Fn(usize) -> Profile + use<>> {
    let wavelength = longest_wavelength(case)?.unwrap_or(0.0);
    Ok(move |width: usize| Profile::STARTS[usize::from(wavelength > LONGEST[0] * width as f64)])
}

/// Adds their line and their warning to the plan.
pub fn survey(layout: &Layout, findings: &mut Findings) {
    let straight = if layout.case.model.as_ref().is_some_and(|model| model.parameters.varies()) {
        "; the parameters run straight on from each face"
    } else {
        ""
    };
    findings.notes.push(("layers", format!("open, which is proven; the echo of a model is not estimated, so try a wider layer to see it{straight}")));
    let medians = findings
        .sounds
        .iter()
        .filter_map(|sound| Some(TAU / sound.wavenumbers.get(sound.wavenumbers.len() / 2)?));
    let (longest, width) = (
        medians.fold(0.0, f64::max),
        layout.layers.0.into_iter().flatten().filter(|&width| width > 0).min().unwrap_or(0),
    );
    if longest > LONGEST[1] * width as f64 || width < WIDTHS[2][0] / 2 {
        let cells = (longest / LONGEST[0]).ceil().clamp(WIDTHS[2][0] as f64, 1024.0);
        findings.warnings.push(format!(
            "open layers of {width} cells are thin for waves of {} cells, and will send back some percent; use larger cells, or give the layers width = {}",
            significant(longest, 2),
            tidy(cells * layout.case.grid.spacing)
        ));
    }
}
