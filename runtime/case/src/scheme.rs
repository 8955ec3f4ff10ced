//! Reads the scheme of a case, and derives it.

use std::path::Path;

use stablb_base::error::{Error, Result};
use stablb_codegen::{Request, Scheme, Weights};
use stablb_input::document::Entry;
use stablb_input::velocities;
use stablb_lattice::Lattice;
use stablb_number::tuple;

use crate::grid::Grid;
use crate::medium::varying::Varying;
use crate::values::{mistake, positive};

const KEYS: [&str; 7] = ["lattice", "weights", "cs2", "tau", "precision", "dispersion", "operator"];

/// The scheme for a uniform medium, whose `flow` is at this entry.
pub fn scheme(
    section: Option<&Entry>,
    flow: &Entry,
    mach: &[f64],
    is_corrected: bool,
    folder: &Path,
    given: Option<Scheme>,
) -> Result<Scheme> {
    let mut request = Request::from_mach(mach);
    if is_corrected {
        request = request.with_weights(Weights::Corrected);
    }
    let Some(section) = section else { return Ok(flow.blame(request.derive())?) };
    section.allow(&KEYS)?;
    if let Some(entry) = section.get("operator") {
        if let Some(other) = section
            .entries()?
            .iter()
            .find(|other| !["operator", "precision", "dispersion"].contains(&other.key()))
        {
            mistake!(other, "the operator file settles this; remove either this key or `operator`");
        }
        let scheme = match given {
            Some(scheme) => scheme,
            None => entry.blame(Scheme::load(folder.join(entry.text()?)))?,
        };
        return fitting_scheme(scheme, entry, mach);
    }
    Ok(section.blame(with_keys(request, section, folder)?.derive())?)
}

/// The scheme for a `medium` that varies, whose reference has `mach`.
pub fn scheme_for(
    section: Option<&Entry>,
    medium: &Varying,
    mach: &[f64],
    is_corrected: bool,
    grid: &Grid,
) -> Result<Scheme> {
    let mut request = Request::from_mach(mach);
    if let Some(section) = section {
        for entry in section.allow(&KEYS)?.entries()? {
            match entry.key() {
                "operator" | "weights" => mistake!(
                    entry,
                    "in a medium that varies, each cell has weights of its own; remove this key"
                ),
                "dispersion" if is_corrected => mistake!(
                    entry,
                    "the correction is for one sound speed and one flow, and this medium varies; remove this key, and refine the grid instead"
                ),
                "lattice"
                    if !entry.text()?.eq_ignore_ascii_case("auto")
                        && Lattice::builtin(entry.text()?)
                            .is_none_or(|lattice| lattice.dimension != grid.dimension) =>
                {
                    mistake!(
                        entry,
                        "a medium that varies needs a built-in lattice of the grid's dimension; name one, or remove this key"
                    )
                }
                _ => {}
            }
        }
        request = with_keys(request, section, Path::new(""))?;
    }
    request.derive_or_blame(medium.cells().map(|(_, background)| background)).map_err(
        |(error, number)| {
            let cell = number.and_then(|number| medium.cells().nth(number));
            let near = cell.map_or(String::new(), |(cell, _)| {
                format!(", near {}", grid.name_of(cell.map(|index| index as f64)))
            });
            Error::from(error).at(format!("{}{near}", medium.place))
        },
    )
}

fn with_keys(mut request: Request, section: &Entry, folder: &Path) -> Result<Request> {
    for entry in section.entries()? {
        let text = entry.text()?;
        request = match entry.key() {
            "lattice" if text.eq_ignore_ascii_case("auto") || Lattice::builtin(text).is_some() => {
                request.lattice(text)
            }
            "lattice" => entry
                .blame(velocities::find(text, folder))
                .map(|_| request.lattice(folder.join(text).to_string_lossy()))?,
            "weights" => request.weights(entry.blame(text.parse::<Weights>())?.to_string()),
            "cs2" => positive(entry).map(|_| request.cs2(text))?,
            "tau" if entry.number()? < 0.5 => {
                mistake!(entry, "below 1/2 the energy grows; use tau >= 0.5")
            }
            "tau" => request.tau(text),
            _ => request,
        };
    }
    Ok(request)
}

fn fitting_scheme(scheme: Scheme, entry: &Entry, mach: &[f64]) -> Result<Scheme> {
    if !scheme.is_euler() {
        mistake!(
            entry,
            "cases solve the isothermal Euler equations; give an operator that was made without --model"
        );
    }
    let its_mach: Vec<f64> =
        scheme.u0().iter().map(|component| component / scheme.cs2().sqrt()).collect();
    if its_mach.len() != mach.len() || its_mach.iter().zip(mach).any(|(a, b)| (a - b).abs() > 1e-9)
    {
        mistake!(
            entry,
            "the operator is for Mach {} but the medium flows at Mach {}; make them agree, or remove this key",
            tuple(&its_mach),
            tuple(mach)
        );
    }
    Ok(scheme)
}
