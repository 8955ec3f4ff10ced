//! The operator file `NAME.json`, and the refutation that shares its form. `docs/proofs.md`
//! describes both.

use std::path::Path;

use serde::{Deserialize, Serialize};
use stablb_fit::system::family::Family;
use stablb_fit::warp::{SLOWEST_SOUND, Warp};
use stablb_input::expression::constant;
use stablb_input::{InputError, Locate, Result, reject, text, velocities};
use stablb_lattice::Lattice;
use stablb_number::{Number, rounded};

use super::equations;
use super::family::Stored;
use crate::limits::OPERATOR_FILE_BYTES;
use crate::method::definition::Definition;
use crate::method::fitted::derive::Fitted;
use crate::method::kind::Method;
use crate::method::matrix::{Matrix, rows};
use crate::method::model::{COMPONENTS, Model, check_one_field};
use crate::method::operator::Operator;
use crate::method::problem::check_ranges;
use crate::method::refutation::Refutation;
use crate::method::waves::{LARGEST_ALPHA, best_alpha};
use crate::options::{Language, Options, Precision, check_name};

/// Format 2 adds the language `opencl`, format 3 `alpha`, format 4 `local`, format 5 fitted bases and `dt`, format 6 `family`, and format 7 `equations`. A file gets the lowest
/// format that holds it, so that earlier releases read what they can.
const LATEST_FORMAT: u64 = 7;

/// The file's contents. Only their shape has been checked, not what they claim.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
#[allow(missing_docs)]
pub struct Record {
    format: serde_json::Number,
    #[serde(default)]
    pub generator: String,
    #[serde(default = "default_name")]
    pub name: String,
    #[serde(default)]
    pub command: String,
    #[serde(default)]
    pub languages: Vec<Language>,
    #[serde(default)]
    pub precisions: Vec<Precision>,
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub local: bool,
    pub lattice: String,
    pub velocities: Vec<Vec<i32>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub model: Option<Definition>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub equations: Option<equations::Stored>,
    pub u0: Vec<f64>,
    pub cs2: f64,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub tau: Option<f64>,
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub runtime_tau: bool,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub weights: Vec<f64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub alpha: Option<f64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub dt: Option<f64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub method: Option<Method>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub basis: Vec<Vec<f64>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub cells_per_wavelength: Option<f64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub warp: Option<[f64; 3]>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub family: Option<Stored>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub exact: Option<Spelled>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub refutation: Option<SpelledRefutation>,
}

fn default_name() -> String {
    "lee".into()
}

/// The numbers of a record as text.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Spelled {
    u0: Vec<String>,
    cs2: String,
    #[serde(skip_serializing_if = "Option::is_none")]
    tau: Option<String>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    weights: Vec<String>,
}

/// A refutation as text.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
#[allow(missing_docs)]
pub struct SpelledRefutation {
    pub polynomial: String,
    pub sum: String,
    pub multipliers: Vec<String>,
}

/// The numbers of a record in one field. A refutation has no weights, and `τ = ½`.
#[derive(Clone, Debug, PartialEq)]
#[allow(missing_docs)]
pub struct Numbers<T> {
    pub u0: Vec<T>,
    pub cs2: T,
    pub tau: T,
    pub weights: Vec<T>,
}

fn spelled<T: Number>(values: &[T]) -> Vec<String> {
    values.iter().map(T::to_string).collect()
}

/// The numbers under `key`.
pub fn parse_all<T: Number>(key: &str, texts: &[String]) -> Result<Vec<T>> {
    texts.iter().map(|text| constant(text).map_err(|error| error.at(format!("`{key}`")))).collect()
}

impl Record {
    fn new<T: Number>(
        model: &Model<T>,
        lattice: &Lattice,
        tau: Option<&T>,
        weights: &[T],
        options: &Options,
    ) -> Self {
        let Options { name, command, languages, precisions, local, dt, warp } = options.clone();
        let local = local && !weights.is_empty();
        let has_opencl = languages.contains(&Language::OpenCl) && !weights.is_empty();
        let format = if local { 4 } else { 1 + u8::from(has_opencl) };
        Self {
            format: format.into(),
            generator: generator(),
            name,
            command,
            languages,
            precisions,
            local,
            lattice: lattice.name.clone(),
            velocities: lattice.list(),
            model: model.definition.clone(),
            equations: None,
            u0: rounded(&model.u0),
            cs2: model.cs2.to_f64(),
            tau: tau.map(T::to_f64),
            runtime_tau: false,
            weights: rounded(weights),
            alpha: None,
            dt,
            method: None,
            basis: Vec::new(),
            cells_per_wavelength: None,
            warp,
            family: None,
            exact: T::EXACT.then(|| Spelled {
                u0: spelled(&model.u0),
                cs2: model.cs2.to_string(),
                tau: tau.map(T::to_string),
                weights: spelled(weights),
            }),
            refutation: None,
        }
    }

    /// The record of an operator.
    pub fn of_operator<T: Number>(operator: &Operator<T>, options: &Options) -> Self {
        let Operator { model, lattice, tau, weights, runtime_tau, .. } = operator;
        Self { runtime_tau: *runtime_tau, ..Self::new(model, lattice, Some(tau), weights, options) }
    }

    /// The same record, with the constant of the time dispersion that suits its weights.
    pub fn with_alpha(self) -> Result<Self> {
        let alpha = best_alpha(&self.operator()?);
        Ok(Self { format: if self.local { 4 } else { 3 }.into(), alpha, ..self })
    }

    /// The record of an operator whose basis was fitted down to so many `cells` a wavelength.
    pub fn of_fitted<T: Number>(fitted: &Fitted<T>, cells: f64, options: &Options) -> Self {
        let basis =
            fitted.operator.fitted_basis.iter().flat_map(rows).map(|row| rounded(&row)).collect();
        let record = Self {
            method: Some(Method::Fitted),
            basis,
            cells_per_wavelength: Some(cells),
            warp: fitted.warp,
            family: fitted.family.as_ref().map(Stored::of),
            ..Self::of_operator(&fitted.operator, options)
        };
        record.with_cell_size(1.0)
    }

    /// The same for a model of equations, whose parameters vary if it has a `family`.
    pub fn of_equations<T: Number>(
        fitted: &Fitted<T>,
        family: Option<Family>,
        cells: f64,
        options: &Options,
    ) -> Self {
        let equations = fitted.operator.model.equations.as_ref();
        Self {
            format: 7.into(),
            dt: equations.map(|equations| equations.dt),
            equations: equations.map(|equations| equations::Stored::of(equations, family)),
            ..Self::of_fitted(fitted, cells, options)
        }
    }

    /// The columns of a fitted basis.
    pub fn fields(&self) -> usize {
        self.equations.as_ref().map_or(self.u0.len() + 1, |stored| stored.model.equations.len())
    }

    pub fn lattice(&self) -> Result<Lattice> {
        if self.equations.is_some() {
            velocities::with_repeats(&self.velocities)
        } else {
            velocities::from_list(&self.velocities)
        }
    }

    /// The same record, with the length of a step for cells of this `size`.
    pub fn with_cell_size(self, size: f64) -> Self {
        Self {
            format: (5 + u8::from(self.family.is_some())).into(),
            method: self.method.or(Some(Method::Paper)),
            dt: Some(size * self.cs2.sqrt()),
            ..self
        }
    }

    pub fn is_fitted(&self) -> bool {
        self.method == Some(Method::Fitted)
    }

    /// Refuses keys that do not go with the method.
    fn check_method(&self) -> Result<()> {
        let fields = self.fields();
        if let Some(equations) = &self.equations {
            equations.check_shape(self.velocities.len(), self.u0.len())?;
            if !self.is_fitted()
                || self.dt.is_none()
                || self.local
                || self.family.is_some()
                || self.u0.iter().any(|&part| part != 0.0)
            {
                reject!(
                    "`equations` go with the method `fitted`, a `dt` and a `u0` of zeros, and with no `family` or `local`; write the file again with `stablb gen`"
                );
            }
        }
        let is_consistent = match self.is_fitted() {
            true => {
                let is_paper =
                    self.model.is_some() || self.alpha.is_some() || self.refutation.is_some();
                !is_paper
                    && self.basis.len() == self.velocities.len()
                    && self.basis.iter().all(|row| row.len() == fields)
            }
            false => {
                self.basis.is_empty()
                    && self.warp.is_none()
                    && self.cells_per_wavelength.is_none()
                    && self.family.is_none()
            }
        };
        if !is_consistent {
            reject!(
                "only the method `fitted` has a `basis`, with a row of {fields} numbers for each velocity, and it has no `model`, \
                 `alpha` or `refutation`; write the file again with `stablb gen`"
            );
        }
        if let Some(family) = &self.family {
            family.check_shape(self.velocities.len(), fields)?;
        }
        let is_usable = |constants| {
            self.cs2.sqrt() >= SLOWEST_SOUND && Warp::fitted(constants, self.cs2).is_mild()
        };
        if !self.warp.is_none_or(is_usable) {
            reject!(
                "`warp` is too far from zero, or `cs2` too small for one; write the file again with `stablb gen`"
            );
        }
        if self.dt.into_iter().chain(self.cells_per_wavelength).any(|value| value <= 0.0) {
            reject!(
                "`dt` and `cells_per_wavelength` must be positive; write the file again with `stablb gen`"
            );
        }
        Ok(())
    }

    /// The record of a refutation.
    pub fn of_refutation<T: Number>(
        proof: &Refutation<T>,
        model: &Model<T>,
        lattice: &Lattice,
        options: &Options,
    ) -> Self {
        let refutation = Some(SpelledRefutation {
            polynomial: proof.polynomial(model).written_in(&COMPONENTS),
            sum: proof.sum.to_string(),
            multipliers: spelled(&proof.multipliers),
        });
        Self {
            refutation,
            languages: vec![],
            precisions: vec![],
            ..Self::new(model, lattice, None, &[], options)
        }
    }

    /// Reads the file at `path`.
    pub fn read(path: &Path) -> Result<Self> {
        Self::parse(&text::read(path, OPERATOR_FILE_BYTES)?)
            .map_err(|error| error.at(path.display()))
    }

    /// Reads a file's text.
    pub fn parse(text: &str) -> Result<Self> {
        #[derive(Deserialize)]
        struct Version {
            format: f64,
        }
        let foreign = |error| {
            InputError(format!(
                "this is not a whole stablb operator file ({error}); write it again with `stablb gen`"
            ))
        };
        let Version { format } = serde_json::from_str(text).map_err(foreign)?;
        check_format(format)?;
        serde_json::from_str::<Self>(text).map_err(foreign)?.checked()
    }

    /// Refuses a record of another format, or one whose lists differ in length.
    pub fn checked(self) -> Result<Self> {
        check_format(self.format.as_f64().unwrap_or(f64::NAN))?;
        check_name(&self.name)?;
        self.check_method()?;
        if self.alpha.is_some_and(|alpha| alpha.abs() > LARGEST_ALPHA) {
            reject!(
                "`alpha` is past the limit of {LARGEST_ALPHA}; write the file again with `stablb gen`"
            );
        }
        if self.local && self.model.is_some() {
            reject!(
                "`local` is for the Euler equations, but the file has a `model`; write it again with `stablb gen`"
            );
        }
        let is_operator = self.refutation.is_none();
        let dimension = self.velocities.first().map_or(0, Vec::len);
        let weights = if is_operator { self.velocities.len() } else { 0 };
        let fits = |flow: usize, has_tau: bool, count: usize| {
            flow == dimension && has_tau == is_operator && count == weights
        };
        let exact_fits = match &self.exact {
            Some(exact) => fits(exact.u0.len(), exact.tau.is_some(), exact.weights.len()),
            None => is_operator,
        };
        if !fits(self.u0.len(), self.tau.is_some(), self.weights.len()) || !exact_fits {
            reject!(
                "an operator needs `tau`, one of `weights` for each velocity and one of `u0` for each component, in \
                 `exact` too; a refutation needs `exact` and no weights; write the file again with `stablb gen`"
            );
        }
        Ok(self)
    }

    /// The file's text.
    pub fn to_json(&self) -> String {
        let text = serde_json::to_string_pretty(self).unwrap_or_default();
        // A velocity or a row of a basis reads best on one line, which the pretty printer does not offer.
        let mut text = on_lines(text, "  ", "velocities", &self.velocities);
        text = on_lines(text, "  ", "basis", &self.basis);
        if let Some(equations::Stored { scaling, term, .. }) = &self.equations {
            text = on_lines(on_lines(text, "    ", "scaling", scaling), "    ", "term", term);
        }
        if let Some(Stored { range, powers, coefficients, .. }) = &self.family {
            text = on_lines(text, "    ", "range", range);
            text = on_lines(text, "    ", "powers", powers);
            text = on_lines(text, "    ", "coefficients", coefficients);
        }
        text + "\n"
    }

    /// What the kernel files were emitted with.
    pub fn options(&self) -> Options {
        let Self { name, command, languages, precisions, local, dt, warp, .. } = self.clone();
        Options { name, command, languages, precisions, local, dt, warp }
    }

    /// The rounded numbers.
    pub fn floats(&self) -> Numbers<f64> {
        Numbers {
            u0: self.u0.clone(),
            cs2: self.cs2,
            tau: self.tau.unwrap_or(0.5),
            weights: self.weights.clone(),
        }
    }

    /// The exact numbers if `T` and the record have them, or else the rounded ones.
    pub fn numbers<T: Number>(&self) -> Result<Numbers<T>> {
        let Some(exact) = self.exact.as_ref().filter(|_| T::EXACT) else {
            let Numbers { u0, cs2, tau, weights } = self.floats();
            let all = |values: Vec<f64>| values.into_iter().map(T::from_f64).collect();
            return Ok(Numbers {
                u0: all(u0),
                cs2: T::from_f64(cs2),
                tau: T::from_f64(tau),
                weights: all(weights),
            });
        };
        let one = |key: &str, text: &str| {
            constant::<T>(text).map_err(|error| error.at(format!("`exact.{key}`")))
        };
        let numbers = Numbers {
            u0: parse_all("exact.u0", &exact.u0)?,
            cs2: one("cs2", &exact.cs2)?,
            tau: one("tau", exact.tau.as_deref().unwrap_or("1/2"))?,
            weights: parse_all("exact.weights", &exact.weights)?,
        };
        check_one_field(
            numbers.u0.iter().chain(&numbers.weights).chain([&numbers.cs2, &numbers.tau]),
        )?;
        Ok(numbers)
    }

    /// The record's model at the flow in `numbers`.
    pub fn model<T: Number>(&self, numbers: &Numbers<T>) -> Result<Model<T>> {
        check_ranges(&numbers.u0, Some(&numbers.cs2))?;
        if let Some((stored, dt)) = self.equations.as_ref().zip(self.dt) {
            return Ok(Model::of_equations(stored.equations(dt)?, numbers.cs2.clone()));
        }
        Model::new(self.model.as_ref(), numbers.u0.clone(), numbers.cs2.clone())
    }

    /// The operator that the record describes.
    pub fn operator<T: Number>(&self) -> Result<Operator<T>> {
        let numbers = self.numbers::<T>()?;
        let model = self.model(&numbers)?;
        check_one_field(model.numbers().chain(&numbers.weights).chain([&numbers.tau]))?;
        let lattice = self.lattice()?;
        if !self.is_fitted() {
            return Operator::new(lattice, model, numbers.weights, numbers.tau, self.runtime_tau);
        }
        if model.is_euler() {
            check_one_field(model.numbers().chain([&numbers.tau, &model.cs2.root()]))?;
        }
        let basis =
            Matrix::from_fn(lattice.q(), self.fields(), |i, k| T::from_f64(self.basis[i][k]));
        Operator::fitted(lattice, model, basis, numbers.tau, self.runtime_tau)
    }
}

/// `text`, with a line for each of the `rows` of its member `key`, which has this `indent`.
fn on_lines(mut text: String, indent: &str, key: &str, rows: &[impl std::fmt::Debug]) -> String {
    let head = format!("\n{indent}\"{key}\": [\n");
    let Some(start) = text.find(&head).map(|place| place + head.len()) else { return text };
    let length = text[start..].find(&format!("\n{indent}]")).unwrap_or(0);
    let lines: Vec<_> = rows.iter().map(|row| format!("{indent}  {row:?}")).collect();
    text.replace_range(start..start + length, &lines.join(",\n"));
    text
}

fn check_format(format: f64) -> Result<()> {
    if !(1..=LATEST_FORMAT).any(|known| format == known as f64) {
        reject!(
            "the file has format {format}, but this release reads formats 1 to {LATEST_FORMAT}; upgrade stablb"
        );
    }
    Ok(())
}

/// This release, as records name it.
pub fn generator() -> String {
    format!("stablb {}", env!("CARGO_PKG_VERSION"))
}
