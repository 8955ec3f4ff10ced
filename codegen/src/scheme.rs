//! A derived or loaded operator, ready to be written out or run.

use std::fmt;
use std::path::{Path, PathBuf};
use std::sync::OnceLock;

use serde::de::Error as _;
use serde::{Deserialize, Deserializer, Serialize, Serializer};
use stablb_equations::scaled::Equations;
use stablb_fit::family::Family;
use stablb_input::{Locate, reject};
use stablb_lattice::{Basis, Collision, Lattice};

use crate::emit::files::{Source, sources};
use crate::error::Result;
use crate::method::derive::Derivation;
use crate::method::kind::Method;
use crate::method::matrix::{identity, product, rows};
use crate::method::operator::Operator;
use crate::method::viscosity::Viscosity;
use crate::method::weights::rule::Weights;
use crate::options::{Language, Precision};
use crate::proof::check::check;
use crate::proof::record::Record;
use crate::proof::report::{TOLERANCE, Verification};
use crate::write::write_generated;

/// A stable collision operator with its lattice and model.
#[derive(Clone, Debug)]
pub struct Scheme {
    record: Record,
    operator: Operator<f64>,
    collision: Collision,
    derivation: Option<Derivation>,
    /// An exact check takes a moment, so it is made once.
    verification: OnceLock<Verification>,
}

impl Scheme {
    /// Reads an operator file, refusing one whose weights do not meet the conditions in floating
    /// point. Its exact numbers are checked by [`Scheme::verify`], and before any kernel is emitted.
    pub fn load(path: impl AsRef<Path>) -> Result<Self> {
        let path = path.as_ref();
        Self::from_record(Record::read(path)?, None).map_err(|error| error.at(path.display()))
    }

    /// Even a derived operator comes through its record, so it is exactly what its file will hold.
    pub(crate) fn from_record(record: Record, derivation: Option<Derivation>) -> Result<Self> {
        if record.refutation.is_some() {
            reject!(
                "this is a proof that no operator exists; give the NAME.json of a flow that has one"
            );
        }
        let remedy = "`stablb verify` says more, and `stablb gen` writes the file again";
        if record.weights.iter().any(|&weight| weight <= 0.0) || record.floats().tau < 0.5 {
            reject!(
                "the operator is not stable, as a weight is not positive or tau is below 1/2; {remedy}"
            );
        }
        let operator = record.operator::<f64>()?;
        let residual = operator.residual();
        let has_right_weights = match record.is_fitted() {
            true => operator.weights == record.weights,
            false => (operator.weights.iter().sum::<f64>() - 1.0).abs() <= TOLERANCE,
        };
        if residual > TOLERANCE || !has_right_weights {
            reject!(
                "the weights or the basis do not meet the conditions (residual {residual:.1e}), or the weights do not sum to 1; {remedy}"
            );
        }
        Ok(Self {
            record,
            collision: operator.tables(),
            operator,
            derivation,
            verification: OnceLock::new(),
        })
    }

    /// Writes `NAME.json` and the kernel files into `folder`, all or none, and returns their paths.
    /// Exact numbers that prove nothing are refused, as by [`Scheme::sources`]. So is a file of
    /// one of these names that stablb did not generate.
    pub fn write(&self, folder: impl AsRef<Path>) -> Result<Vec<PathBuf>> {
        let mut files = vec![(format!("{}.json", self.name()), self.to_json())];
        let sources = self.sources(&self.record.languages)?;
        files.extend(sources.into_iter().map(|source| (source.name, source.text)));
        write_generated(folder.as_ref(), &files)
    }

    /// The kernel files in `languages`. Those of an exact operator say that it is proven, so the
    /// proof is checked first.
    pub fn sources(&self, languages: &[Language]) -> Result<Vec<Source>> {
        if self.record.exact.is_some() {
            let report = self.verify()?;
            if !report.passed() {
                reject!(
                    "the exact numbers of `{}` are no proof (failed: {}); derive it again with `stablb gen --exact`",
                    self.name(),
                    report.failures().join("; ")
                );
            }
        }
        sources(&self.record, languages)
    }

    /// The text of the operator file.
    pub fn to_json(&self) -> String {
        self.record.to_json()
    }

    /// Rechecks the conditions: exactly if the scheme has exact numbers, or else in floating point.
    pub fn verify(&self) -> Result<Verification> {
        if let Some(report) = self.verification.get() {
            return Ok(report.clone());
        }
        let report = check(&self.record)?;
        Ok(self.verification.get_or_init(|| report).clone())
    }

    /// The prefix of its symbols and the stem of its files.
    pub fn name(&self) -> &str {
        &self.record.name
    }

    /// The relaxation time. If the kernels take it at run time, this is 1/2.
    pub fn tau(&self) -> f64 {
        self.operator.tau
    }

    /// The rows of the collision matrix at [`Scheme::tau`]: a collision multiplies `f` by it.
    pub fn matrix(&self) -> Vec<Vec<f64>> {
        rows(&self.operator.collision(&self.operator.omega()))
    }

    /// The velocities, in the order of the populations.
    pub fn velocities(&self) -> &[Vec<i32>] {
        &self.record.velocities
    }

    /// The weights, which are positive and sum to one. Those of a fitted basis are all one.
    pub fn weights(&self) -> &[f64] {
        &self.record.weights
    }

    /// How it was found.
    pub fn method(&self) -> Method {
        self.record.method.unwrap_or_default()
    }

    /// The cells of the shortest wave that its basis was fitted for.
    #[doc(hidden)]
    pub fn band(&self) -> Option<f64> {
        self.record.cells_per_wavelength
    }

    /// The constants of the warp that were fitted with the basis.
    #[doc(hidden)]
    pub fn fitted_warp(&self) -> Option<[f64; 3]> {
        self.record.warp
    }

    /// The bases of other media than its own, if it was fitted for a range of them.
    #[doc(hidden)]
    pub fn family(&self) -> Option<Family> {
        self.record.family.as_ref().map(|stored| stored.family())
    }

    /// The flow in lattice units. A model of equations has zeros.
    pub fn u0(&self) -> &[f64] {
        &self.record.u0
    }

    /// The squared lattice sound speed, or for a model of equations that of its fastest wave.
    pub fn cs2(&self) -> f64 {
        self.record.cs2
    }

    /// With corrected weights, the constant of the time dispersion: the scheme does at the
    /// frequency `ω + α ω³/cs²`, in radians a step, what the equations do at `ω`.
    pub fn alpha(&self) -> Option<f64> {
        self.record.alpha
    }

    /// Whether it was made for a host that removes the time dispersion.
    #[doc(hidden)]
    pub fn is_corrected(&self) -> bool {
        self.record.alpha.is_some() || self.record.warp.is_some()
    }

    /// The names of the conserved moments, in the order that kernels and the stepper use.
    pub fn moment_names(&self) -> &[String] {
        &self.operator.model.names
    }

    pub(crate) fn operator(&self) -> &Operator<f64> {
        &self.operator
    }

    /// Whether it solves the isothermal Euler equations, whose moments are `ρ′` and `j`.
    #[doc(hidden)]
    pub fn is_euler(&self) -> bool {
        self.operator.model.is_euler()
    }

    #[doc(hidden)]
    pub fn lattice(&self) -> &Lattice {
        &self.operator.lattice
    }

    #[doc(hidden)]
    pub fn basis(&self) -> &Basis {
        &self.collision.basis
    }

    /// The rows of the conserved moments. For a model of equations they are those of its own fields.
    #[doc(hidden)]
    pub fn conserved_moments(&self) -> Vec<Vec<f64>> {
        let moments = &self.operator.moments;
        rows(
            &self
                .operator
                .conversions()
                .map_or(moments.clone(), |[to_fields, _]| product(&to_fields, moments)),
        )
    }

    /// The rows of the matrix from those to the fields `w`.
    #[doc(hidden)]
    pub fn to_solver(&self) -> Vec<Vec<f64>> {
        let mut matrix = self
            .equations()
            .map_or(identity(self.moment_names().len()), |equations| equations.scaling.clone());
        matrix
            .column_iter_mut()
            .for_each(|mut column| self.operator.scaling().to_fields(column.as_mut_slice()));
        rows(&matrix)
    }

    /// Its model, if that is one of equations.
    #[doc(hidden)]
    pub fn equations(&self) -> Option<&Equations> {
        self.operator.model.equations.as_ref()
    }

    /// The bases for other parameters of those, if it was fitted for some that vary.
    #[doc(hidden)]
    pub fn family_of_equations(&self) -> Option<stablb_fit::system::family::Family> {
        self.record.equations.as_ref()?.family()
    }

    /// The length of a step for cells of the size that was asked for, which is 1 by default. Sound has a speed of one there.
    pub fn dt(&self) -> f64 {
        self.record.dt.unwrap_or(self.cs2().sqrt())
    }

    #[doc(hidden)]
    pub fn collision(&self) -> &Collision {
        &self.collision
    }

    #[doc(hidden)]
    pub fn derivation(&self) -> Option<&Derivation> {
        self.derivation.as_ref()
    }

    /// What is likely to make it other than was meant.
    #[doc(hidden)]
    pub fn warnings(&self) -> Vec<String> {
        let open_flux = self.operator.model.open_flux(self.lattice()).map(|(moment, component)| {
            format!("the model leaves the flux of `{moment}` to the weights; give the equilibrium of that moment times {component}")
        });
        let derived = self.derivation.iter().flat_map(|derivation| derivation.warnings.clone());
        open_flux
            .into_iter()
            .chain(self.equations_warnings())
            .chain(derived)
            .chain(self.viscosity_warning())
            .collect()
    }

    #[doc(hidden)]
    pub fn viscosity(&self) -> Option<Viscosity> {
        Viscosity::of(&self.operator)
    }

    /// A warning if the viscosity depends on the direction.
    #[doc(hidden)]
    pub fn viscosity_warning(&self) -> Option<String> {
        let larger = match (self.lattice().dimension, self.lattice().reach(0)) {
            _ if self.equations().is_some() => {
                "write the loss into the equations, and keep tau at 1/2"
            }
            _ if !self.is_euler() => {
                "prescribe the equilibrium of higher moments, or take a larger lattice"
            }
            (2, 1) => "take the lattice D2Q13 or D2Q25",
            (3, 1) => "take the lattice D3Q33 or D3Q45",
            _ => "take a larger lattice, or a slower flow",
        };
        let is_accurate =
            self.derivation.as_ref().is_none_or(|derivation| derivation.rule == Weights::Accurate);
        self.viscosity()?.warning(if is_accurate {
            larger
        } else {
            "take the accurate weights, which make it isotropic where they can"
        })
    }

    #[doc(hidden)]
    pub fn precisions(&self) -> &[Precision] {
        &self.record.precisions
    }
}

/// As the object in its operator file.
impl Serialize for Scheme {
    fn serialize<S: Serializer>(&self, serializer: S) -> std::result::Result<S::Ok, S::Error> {
        self.record.serialize(serializer)
    }
}

/// With the checks of [`Scheme::load`].
impl<'de> Deserialize<'de> for Scheme {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> std::result::Result<Self, D::Error> {
        let record = Record::deserialize(deserializer)?.checked().map_err(D::Error::custom)?;
        Self::from_record(record, None).map_err(D::Error::custom)
    }
}

impl fmt::Display for Scheme {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.operator.fmt(out)
    }
}
