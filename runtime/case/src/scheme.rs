//! Reads the scheme of a case, and derives it.

use std::path::Path;

use stablb_base::error::{Error, Result};
use stablb_codegen::local::Pick;
use stablb_codegen::{Background, Request, Scheme, Weights};
use stablb_input::document::Entry;
use stablb_input::velocities;
use stablb_lattice::Lattice;
use stablb_number::tuple;

use crate::grid::Grid;
use crate::medium::varying::Varying;
use crate::time::{Speeds, Step};
use crate::values::{mistake, positive};

const KEYS: [&str; 7] = ["lattice", "weights", "cs2", "tau", "precision", "dispersion", "operator"];

/// What a case asks of its scheme.
pub struct Asked<'a> {
    pub section: Option<&'a Entry>,
    pub is_corrected: bool,
    pub step: Option<&'a Step<'a>>,
    pub speeds: Speeds,
}

impl Asked<'_> {
    /// The scheme for a uniform medium, whose `flow` is at this entry.
    pub fn for_uniform(
        &self,
        flow: &Entry,
        mach: &[f64],
        folder: &Path,
        given: Option<Scheme>,
    ) -> Result<Scheme> {
        let get = |key| self.section?.get(key);
        self.section.map(|section| section.allow(&KEYS)).transpose()?;
        if let Some((section, entry)) = self.section.zip(get("operator")) {
            if let Some(other) = section
                .entries()?
                .iter()
                .find(|other| !["operator", "precision", "dispersion"].contains(&other.key()))
            {
                mistake!(
                    other,
                    "the operator file settles this; remove either this key or `operator`"
                );
            }
            let scheme = match given {
                Some(scheme) => scheme,
                None => entry.blame(Scheme::load(folder.join(entry.text()?)))?,
            };
            return fitting_scheme(scheme, entry, mach);
        }
        let mut request = Request::from_mach(mach);
        if self.is_corrected {
            request = request.with_weights(Weights::Corrected);
        }
        let request = self.completed(request, folder)?;
        // With a fixed step, it takes the weights that it would have as part of a medium that varies. The two can then be subtracted.
        let derived = if self.step.is_some() && !self.is_corrected && get("weights").is_none() {
            let flow = std::array::from_fn(|axis| mach.get(axis).copied().unwrap_or(0.0));
            let medium = Background { flow, sound_speed: 1.0, density: 1.0 };
            request.derive_or_blame([medium].into_iter(), Pick::First).map_err(|(error, _)| error)
        } else {
            request.derive()
        };
        self.section.unwrap_or(flow).blame(derived).map_err(|error| self.blame(error.into()))
    }

    /// The scheme for a `medium` that varies, whose reference has `mach`.
    pub fn for_varying(&self, medium: &Varying, mach: &[f64], grid: &Grid) -> Result<Scheme> {
        if let Some(section) = self.section {
            for entry in section.allow(&KEYS)?.entries()? {
                match entry.key() {
                    "operator" | "weights" => mistake!(
                        entry,
                        "in a medium that varies, each cell has weights of its own; remove this key"
                    ),
                    "dispersion" if self.is_corrected => mistake!(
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
        }
        let request = self.completed(Request::from_mach(mach), Path::new(""))?;
        let pick = if self.step.is_some() { Pick::First } else { Pick::Best };
        request.derive_or_blame(medium.cells().map(|(_, background)| background), pick).map_err(
            |(error, number)| {
                let cell = number.and_then(|number| medium.cells().nth(number));
                let near = cell.map_or(String::new(), |(cell, _)| {
                    format!(", near {}", grid.name_of(cell.map(|index| index as f64)))
                });
                self.blame(Error::from(error).at(format!("{}{near}", medium.place)))
            },
        )
    }

    /// `request` with the keys of the section, and the step.
    fn completed(&self, mut request: Request, folder: &Path) -> Result<Request> {
        if let Some(section) = self.section {
            request = with_keys(request, section, folder)?;
        }
        match self.step {
            Some(step) => step.apply(request, self.speeds),
            None => Ok(request),
        }
    }

    fn blame(&self, error: Error) -> Error {
        match self.step {
            Some(step) => step.blame(error, self.speeds),
            None => error,
        }
    }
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
