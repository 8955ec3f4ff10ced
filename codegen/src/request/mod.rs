//! What the user asks for: the flags of `stablb gen` as a builder.

mod equations;
pub mod typed;

use std::ops::RangeInclusive;
use std::path::{Path, PathBuf};
use std::str::FromStr;

use stablb_fit::family::range::Range;
use stablb_fit::family::threads::{self, Threads};
use stablb_fit::objective::Purpose;
use stablb_input::document::Entry;
use stablb_input::expression::{constant, split_list};
use stablb_input::text::{choose, quoted};
use stablb_input::{Locate, reject, velocities};
use stablb_number::Number;

use crate::error::{Error, Result};
use crate::limits::BAND_CELLS;
use crate::medium::reference_operator;
use crate::method::definition::ModelFile;
use crate::method::derive::{Choices, Outcome, derive};
use crate::method::fitted::{self, derive::usual_band};
use crate::method::kind::Method;
use crate::method::mach::Unit;
use crate::method::medium::choice::Pick;
use crate::method::medium::terms::Background;
use crate::method::order::reorder;
use crate::method::problem::{Problem, check_ranges};
use crate::method::weights::rule::Weights;
use crate::options::{Language, Options, Precision, check_name};
use crate::proof::record::Record;
use crate::range;
use crate::scheme::Scheme;

/// A description of the operator to derive. Each method is a flag of `stablb gen` and takes the
/// same text, or under a name with `from_` or `with_`, numbers and enums. Mistakes are reported by
/// [`Request::derive`].
#[derive(Clone, Debug)]
#[must_use]
pub struct Request {
    flow: String,
    flow_is_mach: bool,
    sound_speed: Option<String>,
    lattice: Option<String>,
    order: Option<String>,
    cs2: Option<String>,
    tau: Option<String>,
    weights: Option<String>,
    method: Option<String>,
    dispersion: Option<String>,
    cells_per_wavelength: Option<String>,
    dx: Option<String>,
    model: Option<PathBuf>,
    /// A model that a program has given in place of a file.
    given_model: Option<Entry>,
    parameters: Vec<(String, String)>,
    exact: bool,
    local: bool,
    languages: Option<String>,
    precisions: Option<String>,
    name: Option<String>,
}

impl Request {
    /// A flow in lattice units, such as `"0.1,0.05,0.2"`. One to three components set the dimension.
    pub fn u0(components: impl Into<String>) -> Self {
        Self {
            flow: components.into(),
            flow_is_mach: false,
            sound_speed: None,
            lattice: None,
            order: None,
            cs2: None,
            tau: None,
            weights: None,
            method: None,
            dispersion: None,
            cells_per_wavelength: None,
            dx: None,
            model: None,
            given_model: None,
            parameters: Vec::new(),
            exact: false,
            local: false,
            languages: None,
            precisions: None,
            name: None,
        }
    }

    /// A flow in units of the sound speed, such as `"0.5,0"`. For fitted bases a component may be a range, as in `"0:0.3,0"`.
    pub fn mach(components: impl Into<String>) -> Self {
        Self { flow_is_mach: true, ..Self::u0(components) }
    }

    /// The range of sound speeds that bases are fitted for, such as `"0.9:1.1"`. The flow is then in units of the speed 1.
    pub fn sound_speed(self, range: impl Into<String>) -> Self {
        Self { sound_speed: Some(range.into()), ..self }
    }

    /// `auto` (the default), the name of a built-in lattice, or the path of a file of velocities.
    pub fn lattice(self, lattice: impl Into<String>) -> Self {
        Self { lattice: Some(lattice.into()), ..self }
    }

    /// The velocity order of another code: `lbmpy`, `walberla`, `palabos` or `fluidx3d`.
    pub fn order(self, host: impl Into<String>) -> Self {
        Self { order: Some(host.into()), ..self }
    }

    /// The squared lattice sound speed. By default 1/3, or for a Mach number what the lattice needs.
    pub fn cs2(self, value: impl Into<String>) -> Self {
        Self { cs2: Some(value.into()), ..self }
    }

    /// The relaxation time, 1/2 by default, or `runtime` to make `omega` an argument of the kernels.
    pub fn tau(self, value: impl Into<String>) -> Self {
        Self { tau: Some(value.into()), ..self }
    }

    /// `accurate` (the default), `paper` or `corrected`.
    pub fn weights(self, rule: impl Into<String>) -> Self {
        Self { weights: Some(rule.into()), ..self }
    }

    /// `paper` (the default) or `fitted`.
    pub fn method(self, method: impl Into<String>) -> Self {
        Self { method: Some(method.into()), ..self }
    }

    /// `plain` (the default), or `corrected` for a host that removes the time dispersion.
    pub fn dispersion(self, kind: impl Into<String>) -> Self {
        Self { dispersion: Some(kind.into()), ..self }
    }

    /// The shortest wavelength that a basis is fitted for. By default 20, or 8 with the correction; for a model of equations, 36 and 14.
    pub fn cells_per_wavelength(self, cells: impl Into<String>) -> Self {
        Self { cells_per_wavelength: Some(cells.into()), ..self }
    }

    /// The size of a cell, which the stated time step is for. By default 1.
    pub fn dx(self, size: impl Into<String>) -> Self {
        Self { dx: Some(size.into()), ..self }
    }

    /// A model file, in place of the isothermal linearized Euler equations.
    pub fn model(self, path: impl Into<PathBuf>) -> Self {
        Self { model: Some(path.into()), ..self }
    }

    /// Another value for one of the model's parameters.
    pub fn param(mut self, name: impl Into<String>, value: impl Into<String>) -> Self {
        self.parameters.push((name.into(), value.into()));
        self
    }

    /// Whether to derive and prove in exact arithmetic, which needs the cargo feature `exact`.
    pub fn exact(self, exact: bool) -> Self {
        Self { exact, ..self }
    }

    /// Whether to emit the collisions with coefficients by cell too, for bodies and non-uniform media.
    pub fn local(self, local: bool) -> Self {
        Self { local, ..self }
    }

    /// A list of `rust`, `c`, `cuda`, `fortran` and `opencl`. By default `rust,c,cuda`.
    pub fn lang(self, list: impl Into<String>) -> Self {
        Self { languages: Some(list.into()), ..self }
    }

    /// A list of `f64` and `f32`. By default both.
    pub fn precision(self, list: impl Into<String>) -> Self {
        Self { precisions: Some(list.into()), ..self }
    }

    /// The prefix of symbols and the stem of files. By default `lee`.
    pub fn name(self, name: impl Into<String>) -> Self {
        Self { name: Some(name.into()), ..self }
    }

    /// Derives the operator.
    pub fn derive(&self) -> Result<Scheme> {
        if let Some(medium) = self.read_equations()? {
            return self.derive_equations(&medium);
        }
        let scheme = self.derive_as_asked()?;
        if self.local && !scheme.basis().is_orthonormal() {
            reject!(
                "in one dimension, --local needs weights whose mean velocity is the flow; give the flow with --mach, on D1Q3, and leave cs2 to be chosen"
            );
        }
        Ok(scheme)
    }

    fn derive_as_asked(&self) -> Result<Scheme> {
        let range = range::range(&self.flow, self.sound_speed.as_deref())?;
        let range = range.as_ref().map(|range| (range, threads::ONE));
        if !self.exact {
            return self.derive_in::<f64>(range);
        }
        #[cfg(feature = "exact")]
        return self.derive_in::<stablb_surd::Surd>(range);
        #[cfg(not(feature = "exact"))]
        reject!("{}", crate::error::NO_EXACT)
    }

    /// Derives the scheme for a medium that varies in space, with the lattice and the time step that
    /// suit all of `media`. Their speeds are in units of a reference sound speed, and this request has
    /// the Mach number of that reference. A step lasts `√cs2` cells over that speed.
    /// [`Medium`](crate::Medium) then gives each cell its coefficients.
    pub fn derive_for(&self, media: impl IntoIterator<Item = Background>) -> Result<Scheme> {
        self.derive_or_blame(media.into_iter(), Pick::Best).map_err(|(error, _)| error)
    }

    /// The same, with the number of the medium that an error is about.
    #[doc(hidden)]
    pub fn derive_or_blame(
        &self,
        media: impl Iterator<Item = Background>,
        pick: Pick,
    ) -> std::result::Result<Scheme, (Error, Option<usize>)> {
        let read = || {
            let (mut problem, choices) = (self.problem::<f64>()?, self.choices::<f64>()?);
            let is_plain = self.flow_is_mach
                && self.model.is_none()
                && self.weights.is_none()
                && !self.exact
                && self.chosen_method()? == Method::Paper
                && !self.is_corrected()?
                && self.dx.is_none()
                && range::range(&self.flow, self.sound_speed.as_deref())?.is_none();
            let Some(tau) = choices.tau.filter(|_| is_plain) else {
                reject!(
                    "a medium that varies takes a Mach number, a lattice, an order, cs2 and a fixed tau; leave out the rest"
                );
            };
            if let Some(host) = choices.order {
                let Some(lattice) = &problem.lattice else {
                    reject!("an order is for one lattice; name that too")
                };
                problem.lattice = Some(reorder(lattice, host)?);
            }
            Ok((problem, tau, self.options()?))
        };
        let (problem, tau, options) = read().map_err(|error: Error| (error, None))?;
        let operator = reference_operator(&problem, tau, pick, media)?;
        Scheme::from_record(Record::of_operator(&operator, &options), None)
            .map_err(|error| (error, None))
    }

    /// Derives fitted bases for all of `range`, which holds this request's own flow.
    #[doc(hidden)]
    pub fn derive_over(&self, range: &Range, threads: Threads) -> Result<Scheme> {
        self.derive_in::<f64>(Some((range, threads)))
    }

    fn derive_in<T: Number>(&self, range: Option<(&Range, Threads)>) -> Result<Scheme> {
        let options = self.options()?;
        let choices = self.choices::<T>()?;
        let is_corrected = choices.weights == Weights::Corrected;
        let (problem, in_floats) = (self.problem()?, self.problem()?);
        let size = self.cell_size()?;
        let sized = |record: Record| size.into_iter().fold(record, Record::with_cell_size);
        let purpose = self.purpose(choices.tau.as_ref())?;
        if range.is_some() && (purpose.is_none() || !self.flow_is_mach || choices.tau.is_none()) {
            reject!(
                "a range of flows or sound speeds takes --mach, --method fitted and a fixed tau; give those"
            );
        }
        if let Some(purpose) = purpose {
            let fitted = match range.zip(choices.tau.clone()) {
                Some((range, tau)) => fitted::family::derive(
                    &problem,
                    &in_floats,
                    range,
                    choices.order,
                    tau,
                    purpose,
                )?,
                None => fitted::derive::derive(
                    &problem,
                    &in_floats,
                    choices.order,
                    choices.tau,
                    purpose,
                )?,
            };
            let record =
                Record::of_fitted(&fitted.map_err(Error::Undecided)?, purpose.cells, &options);
            return Scheme::from_record(sized(record), None);
        }
        let unit = Unit::of(&in_floats);
        match derive(&unit.apply(problem), &unit.apply(in_floats), choices)? {
            Outcome::Derived(operator, mut derivation) => {
                if let Unit::Unknown(warning) = unit {
                    derivation.warnings.push(warning);
                }
                let record = Record::of_operator(&operator, &options);
                Scheme::from_record(
                    sized(if is_corrected { record.with_alpha()? } else { record }),
                    Some(*derivation),
                )
            }
            Outcome::Refuted { reason, proof, model, lattice } => {
                let record = Record::of_refutation(&proof, &model, &lattice, &options);
                Err(Error::NoOperator { reason, refutation: Some(record.to_json()) })
            }
            Outcome::Refused(reason) => Err(Error::NoOperator { reason, refutation: None }),
            Outcome::Undecided(reason) => Err(Error::Undecided(reason)),
        }
    }

    /// The flow, the model and the lattice, with their numbers read and checked.
    pub(crate) fn problem<T: Number>(&self) -> stablb_input::Result<Problem<T>> {
        let flag = self.flow_flag();
        let parts = split_list(&self.flow);
        if parts.len() > 3 {
            reject!(
                "{flag} has {} components; give one to three, parted by commas, as in 0.1,0.05,0.2",
                parts.len()
            );
        }
        let flow = parts
            .into_iter()
            .map(range::middle)
            .collect::<stablb_input::Result<Vec<T>>>()
            .map_err(|error| error.at(flag))?;
        let mut file = self.model.as_deref().map(ModelFile::read).transpose()?;
        for (name, value) in &self.parameters {
            let Some(file) = &mut file else {
                reject!("--param sets a parameter of a model; add --model FILE")
            };
            file.definition.set(name, value)?;
        }
        let cs2 = self.cs2.as_ref().or(file.as_ref().and_then(|file| file.cs2.as_ref()));
        let cs2: Option<T> =
            cs2.map(|text| constant(text)).transpose().map_err(|error| error.at("cs2"))?;
        check_ranges(&flow, cs2.as_ref())?;
        let lattice =
            match self.lattice.as_deref().filter(|name| !name.eq_ignore_ascii_case("auto")) {
                Some(name) => Some(velocities::find(name, Path::new(""))?),
                None => file.as_ref().and_then(|file| file.lattice.clone()),
            };
        if let Some(lattice) = lattice.as_ref().filter(|lattice| lattice.dimension != flow.len()) {
            reject!(
                "the flow has {} components, but {lattice} needs {}; give as many",
                flow.len(),
                lattice.dimension
            );
        }
        Ok(Problem {
            flow,
            flow_is_mach: self.flow_is_mach,
            cs2,
            definition: file.map(|file| file.definition),
            lattice,
        })
    }

    pub(crate) fn chosen_method(&self) -> Result<Method> {
        Ok(self.method.as_deref().map(str::parse).transpose()?.unwrap_or_default())
    }

    fn is_corrected(&self) -> Result<bool> {
        Ok(choose(
            "dispersion",
            self.dispersion.as_deref().unwrap_or("plain"),
            &[("plain", false), ("corrected", true)],
        )?)
    }

    fn cell_size(&self) -> Result<Option<f64>> {
        self.dx.as_deref().map(|text| number_within("--dx", text, 1e-50..=1e50)).transpose()
    }

    fn band(&self) -> Result<Option<f64>> {
        self.cells_per_wavelength
            .as_deref()
            .map(|text| number_within("--cells-per-wavelength", text, BAND_CELLS))
            .transpose()
    }

    /// What to fit a basis for, if one is to be fitted.
    fn purpose<T: Number>(&self, tau: Option<&T>) -> Result<Option<Purpose>> {
        let cells = self.band()?;
        match self.chosen_method()? {
            Method::Paper if cells.is_some() => reject!(
                "only a fitted basis has a band; add --method fitted, or drop --cells-per-wavelength"
            ),
            Method::Paper => Ok(None),
            _ if self.weights.is_some() => reject!(
                "a fitted basis has no weights to choose; drop --weights, and for the correction give --dispersion corrected"
            ),
            _ => {
                let (is_corrected, is_viscous) =
                    (self.is_corrected()?, tau.is_none_or(|tau| tau.to_f64() > 0.5));
                Ok(Some(Purpose {
                    cells: cells.unwrap_or(usual_band(is_corrected)),
                    is_corrected,
                    is_viscous,
                }))
            }
        }
    }

    fn choices<T: Number>(&self) -> Result<Choices<T>> {
        let usual = if self.is_corrected()? { Weights::Corrected } else { Weights::default() };
        let weights = self.weights.as_deref().map(str::parse).transpose()?.unwrap_or(usual);
        if self.dispersion.is_some()
            && (weights == Weights::Corrected) != (usual == Weights::Corrected)
        {
            reject!("--dispersion and --weights disagree on the correction; keep one of them");
        }
        let text = self.tau.as_deref().unwrap_or("1/2");
        let tau = (!text.eq_ignore_ascii_case("runtime")).then(|| constant::<T>(text));
        let tau = tau.transpose().map_err(|error| error.at("tau"))?;
        if tau.as_ref().is_some_and(|tau| *tau < T::decimal("0.5") || !tau.to_f64().is_finite()) {
            reject!(
                "tau = {text}: below 1/2 the energy grows; use a finite tau >= 1/2, or `runtime`"
            );
        }
        Ok(Choices { weights, tau, order: self.order.as_deref().map(str::parse).transpose()? })
    }

    fn options(&self) -> Result<Options> {
        let name = self.name.as_deref().unwrap_or("lee");
        check_name(name)?;
        if self.local && self.model.is_some() {
            reject!("--local is for the isothermal Euler equations; drop it, or --model");
        }
        Ok(Options {
            local: self.local,
            dt: None,
            warp: None,
            name: name.into(),
            command: self.command(),
            languages: list(self.languages.as_deref().unwrap_or("rust,c,cuda"), &Language::ALL)?,
            precisions: list(self.precisions.as_deref().unwrap_or("f64,f32"), &Precision::ALL)?,
        })
    }

    fn flow_flag(&self) -> &'static str {
        if self.flow_is_mach { "--mach" } else { "--u0" }
    }

    /// The equivalent command. It leaves out the folder, so that files do not depend on where they are.
    fn command(&self) -> String {
        // The operator file holds a model that has no file of its own.
        let given = self
            .given_model
            .as_ref()
            .map(|_| format!("{}.json", self.name.as_deref().unwrap_or("lee")));
        let model = given.or(self.model.as_ref().map(|path| path.display().to_string()));
        let flags = [
            (self.flow_flag(), &Some(self.flow.clone()).filter(|flow| !flow.is_empty())),
            ("--sound-speed", &self.sound_speed),
            ("--lattice", &self.lattice),
            ("--order", &self.order),
            ("--cs2", &self.cs2),
            ("--tau", &self.tau),
            ("--weights", &self.weights),
            ("--method", &self.method),
            ("--dispersion", &self.dispersion),
            ("--cells-per-wavelength", &self.cells_per_wavelength),
            ("--dx", &self.dx),
            ("--model", &model),
            ("--lang", &self.languages),
            ("--precision", &self.precisions),
            ("--name", &self.name),
        ];
        let mut words = vec!["stablb gen".to_string()];
        words.extend(
            flags
                .iter()
                .filter_map(|(flag, value)| Some(format!("{flag} {}", quoted(value.as_ref()?)))),
        );
        words.extend(
            self.parameters
                .iter()
                .map(|(name, value)| format!("--param {}", quoted(&format!("{name}={value}")))),
        );
        words.extend(self.local.then(|| "--local".into()));
        words.extend(self.exact.then(|| "--exact".into()));
        words.join(" ")
    }
}

/// The number that is given as `text` for `flag`.
fn number_within(flag: &str, text: &str, limits: RangeInclusive<f64>) -> Result<f64> {
    let value: f64 = constant(text).map_err(|error| error.at(flag))?;
    if !limits.contains(&value) {
        reject!(
            "{flag} {value:?} is out of range; give a number from {:?} to {:?}",
            limits.start(),
            limits.end()
        );
    }
    Ok(value)
}

/// The options named in a comma-separated list, once each and in their own order.
fn list<T: Copy + PartialEq + FromStr<Err = Error>>(
    text: &str,
    options: &[(&str, T)],
) -> Result<Vec<T>> {
    let named = text.split(',').map(str::parse).collect::<Result<Vec<T>>>()?;
    Ok(options.iter().map(|(_, option)| *option).filter(|option| named.contains(option)).collect())
}
