//! Reads the scheme of a case, and derives it.

use std::path::Path;

use rayon::prelude::*;
use stablb_base::error::{Error, Result};
use stablb_base::team::Team;
use stablb_codegen::analysis::BAND_CELLS;
use stablb_codegen::local::Pick;
use stablb_codegen::{Background, Method, Request, Scheme, Weights};
use stablb_input::document::Entry;
use stablb_input::mistake;
use stablb_input::velocities;
use stablb_lattice::Lattice;
use stablb_number::tuple;
use stablb_space::grid::Grid;
use stablb_space::medium::varying::Varying;
use stablb_space::values::positive;
use stablb_stepper::face::{Face, Faces};

use crate::time::{Speeds, Step};

const KEYS: [&str; 9] = [
    "method",
    "cells_per_wavelength",
    "lattice",
    "weights",
    "cs2",
    "tau",
    "precision",
    "dispersion",
    "operator",
];

/// What a case asks of its scheme.
#[derive(Clone, Copy)]
pub struct Asked<'a> {
    pub section: Option<&'a Entry>,
    pub is_corrected: bool,
    /// The first face whose layer needs a fitted basis.
    pub open_face: Option<&'a Entry>,
    pub step: Option<&'a Step<'a>>,
}

impl<'a> Asked<'a> {
    /// The scheme of the operator file that it names, with where it does. If a program has `given` the scheme, that stands in for the file.
    pub fn operator(
        &self,
        folder: &Path,
        given: Option<Scheme>,
    ) -> Result<Option<(Scheme, &'a Entry)>> {
        let Some(section) = self.section else { return Ok(None) };
        let Some(entry) = section.allow(&KEYS)?.get("operator") else { return Ok(None) };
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
        Ok(Some((scheme, entry)))
    }
}

/// The same for sound in a medium with these `speeds`.
pub struct ForSound<'a> {
    pub asked: Asked<'a>,
    pub speeds: Speeds,
}

impl ForSound<'_> {
    /// The scheme for a uniform medium, whose `flow` is at this entry.
    pub fn for_uniform(
        &self,
        flow: &Entry,
        mach: &[f64],
        folder: &Path,
        given: Option<Scheme>,
    ) -> Result<Scheme> {
        let get = |key| self.asked.section?.get(key);
        if let Some((scheme, entry)) = self.asked.operator(folder, given)? {
            return fitting_scheme(scheme, entry, mach);
        }
        if let Some(scheme) = self.fitted(mach, folder)? {
            return Ok(scheme);
        }
        let mut request = Request::from_mach(mach);
        if self.asked.is_corrected {
            request = request.with_weights(Weights::Corrected);
        }
        let request = self.completed(request, folder)?;
        // With a fixed step, it takes the weights that it would have as part of a medium that varies. The two can then be subtracted.
        let derived = if self.asked.step.is_some()
            && !self.asked.is_corrected
            && get("weights").is_none()
        {
            let flow = std::array::from_fn(|axis| mach.get(axis).copied().unwrap_or(0.0));
            let medium = Background { flow, sound_speed: 1.0, density: 1.0 };
            request.derive_or_blame([medium].into_iter(), Pick::First).map_err(|(error, _)| error)
        } else {
            request.derive()
        };
        self.asked.section.unwrap_or(flow).blame(derived).map_err(|error| self.blame(error.into()))
    }

    /// A fitted scheme, if the case asks for one, or is corrected and leaves the choice free.
    fn fitted(&self, mach: &[f64], folder: &Path) -> Result<Option<Scheme>> {
        let (Some(section), method) = (self.asked.section.or(self.asked.open_face), self.method()?)
        else {
            return Ok(None);
        };
        let get = |key| self.asked.section?.get(key);
        let names_lattice = get("lattice").is_some_and(|entry| !entry.text().is_ok_and(is_auto));
        let is_free = !names_lattice && get("weights").or(get("cs2")).is_none();
        let is_asked = method == Some(Method::Fitted);
        if !(is_asked || (method.is_none() && self.asked.is_corrected && is_free)) {
            return Ok(None);
        }
        match self.fitted_request(mach, folder)?.derive() {
            // The paper's method may yet work, on a larger lattice.
            Err(stablb_codegen::Error::Undecided(_)) if !is_asked => Ok(None),
            derived => Ok(Some(section.blame(derived)?)),
        }
    }

    fn fitted_request(&self, mach: &[f64], folder: &Path) -> Result<Request> {
        let dispersion = if self.asked.is_corrected { "corrected" } else { "plain" };
        self.completed(
            Request::from_mach(mach).with_method(Method::Fitted).dispersion(dispersion),
            folder,
        )
    }

    /// The method that the case names, or implies by giving a band or an open face.
    fn method(&self) -> Result<Option<Method>> {
        let implied = self.asked.open_face.map(|_| Method::Fitted);
        let Some(section) = self.asked.section else { return Ok(implied) };
        let method = section
            .get("method")
            .map(|entry| entry.blame(entry.text()?.parse::<Method>()))
            .transpose()?;
        let (band, weights) = (section.get("cells_per_wavelength"), section.get("weights"));
        let conflict = section.get("method").filter(|_| method == Some(Method::Paper)).or(weights);
        if let Some(entry) = conflict.filter(|_| implied.is_some()) {
            mistake!(
                entry,
                "this is of the paper's method, but an open face needs a fitted basis; remove this key, or use \"absorbing\" layers"
            );
        }
        let is_asked = method == Some(Method::Fitted) || band.is_some() || implied.is_some();
        if let Some(entry) = band.filter(|_| method == Some(Method::Paper)) {
            mistake!(
                entry,
                "only a fitted basis has a band; remove this key, or set method = \"fitted\""
            );
        }
        if let Some(entry) = weights.filter(|_| is_asked) {
            mistake!(
                entry,
                "a fitted basis has no weights to choose; remove this key, or set method = \"paper\""
            );
        }
        Ok(method.or(is_asked.then_some(Method::Fitted)))
    }

    /// The scheme for a `medium` that varies, whose reference has `mach`.
    pub fn for_varying(
        &self,
        medium: &Varying,
        mach: &[f64],
        (grid, faces): (&Grid, &Faces),
        folder: &Path,
        team: &Team,
    ) -> Result<Scheme> {
        self.asked.section.map(|section| section.allow(&KEYS)).transpose()?;
        let is_fitted =
            self.method()?.map_or(self.asked.is_corrected, |method| method == Method::Fitted);
        if let Some(section) = self.asked.section {
            for entry in section.entries()? {
                match entry.key() {
                    "operator" | "weights" => mistake!(
                        entry,
                        "in a medium that varies, each cell has weights of its own; remove this key"
                    ),
                    _ if is_fitted => {}
                    "dispersion" if self.asked.is_corrected => mistake!(
                        entry,
                        "the paper's method can be corrected only for one sound speed and one flow, and this medium varies; remove this key, or `method`"
                    ),
                    "lattice"
                        if !is_auto(entry.text()?)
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
        if let Some(entry) = self.asked.section.or(self.asked.open_face).filter(|_| is_fitted) {
            let range =
                medium.widest_ranges().to_fit(faces.map(|pair| pair.contains(&Face::Slip)), mach);
            let request = self.fitted_request(mach, folder)?;
            let derived = request
                .derive_over(&range, |count, work| (0..count).into_par_iter().for_each(work));
            return Ok(entry.blame(derived)?);
        }
        let request = self.completed(Request::from_mach(mach), folder)?;
        let pick = if self.asked.step.is_some() { Pick::First } else { Pick::Best };
        let cells = medium.deciding_cells(team)?;
        request.derive_or_blame(cells.iter().map(|(_, background)| *background), pick).map_err(
            |(error, number)| {
                let cell = number.and_then(|number| cells.get(number));
                let near = cell.map_or(String::new(), |(cell, _)| {
                    format!(", near {}", grid.name_of(cell.map(|index| index as f64)))
                });
                self.blame(Error::from(error).at(format!("{}{near}", medium.place)))
            },
        )
    }

    /// `request` with the keys of the section, and the step.
    fn completed(&self, mut request: Request, folder: &Path) -> Result<Request> {
        if let Some(section) = self.asked.section {
            request = with_keys(request, section, folder)?;
        }
        match self.asked.step {
            Some(step) => step.apply(request, self.speeds),
            None => Ok(request),
        }
    }

    fn blame(&self, error: Error) -> Error {
        match self.asked.step {
            Some(step) => step.blame(error, self.speeds),
            None => error,
        }
    }
}

fn is_auto(lattice: &str) -> bool {
    lattice.eq_ignore_ascii_case("auto")
}

/// `request` with the keys of `section`.
pub fn with_keys(mut request: Request, section: &Entry, folder: &Path) -> Result<Request> {
    for entry in section.entries()? {
        let text = entry.text()?;
        request = match entry.key() {
            "lattice" if is_auto(text) || Lattice::builtin(text).is_some() => request.lattice(text),
            "lattice" => entry
                .blame(velocities::find(text, folder))
                .map(|_| request.lattice(folder.join(text).to_string_lossy()))?,
            "weights" => request.weights(entry.blame(text.parse::<Weights>())?.to_string()),
            "cs2" => positive(entry).map(|_| request.cs2(text))?,
            "cells_per_wavelength" if !BAND_CELLS.contains(&entry.number()?) => {
                mistake!(entry, "give a number from {} to {}", BAND_CELLS.start(), BAND_CELLS.end())
            }
            "cells_per_wavelength" => request.cells_per_wavelength(text),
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
            "a [medium] is for sound; give an operator that was made without --model, or name the model under [model]"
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
