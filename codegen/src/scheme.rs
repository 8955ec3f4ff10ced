//! A derived or loaded operator, ready to be written out or run.

use std::fmt;
use std::path::{Path, PathBuf};
use std::sync::OnceLock;

use serde::de::Error as _;
use serde::{Deserialize, Deserializer, Serialize, Serializer};
use stablb_input::{Locate, reject};
use stablb_lattice::{Basis, Collision, Lattice};

use crate::emit::files::{Source, sources};
use crate::error::Result;
use crate::method::derive::Derivation;
use crate::method::dispersion::Branch;
use crate::method::matrix::rows;
use crate::method::operator::Operator;
use crate::method::viscosity::Viscosity;
use crate::method::warp::Warp;
use crate::method::waves::{PhaseErrors, best_alpha, directions, phase_errors};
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
        if residual > TOLERANCE || (operator.weights.iter().sum::<f64>() - 1.0).abs() > TOLERANCE {
            reject!(
                "the weights do not meet the conditions (residual {residual:.1e}) or do not sum to 1; {remedy}"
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

    /// The weights, which are positive and sum to one.
    pub fn weights(&self) -> &[f64] {
        &self.record.weights
    }

    /// The flow in lattice units.
    pub fn u0(&self) -> &[f64] {
        &self.record.u0
    }

    /// The squared lattice sound speed.
    pub fn cs2(&self) -> f64 {
        self.record.cs2
    }

    /// With corrected weights, the constant of the time dispersion: the scheme does at the
    /// frequency `ω + α ω³/cs²`, in radians a step, what the equations do at `ω`.
    pub fn alpha(&self) -> Option<f64> {
        self.record.alpha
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
        open_flux.into_iter().chain(derived).chain(self.viscosity_warning()).collect()
    }

    #[doc(hidden)]
    pub fn viscosity(&self) -> Option<Viscosity> {
        Viscosity::of(&self.operator)
    }

    /// A warning if the viscosity depends on the direction.
    #[doc(hidden)]
    pub fn viscosity_warning(&self) -> Option<String> {
        let larger = match (self.lattice().dimension, self.lattice().reach(0)) {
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

    #[doc(hidden)]
    pub fn phase_errors(&self) -> Option<PhaseErrors> {
        phase_errors(&self.operator, 0.0)
    }

    /// The errors that are left once the time dispersion is removed, if it has an `alpha`.
    #[doc(hidden)]
    pub fn corrected_phase_errors(&self) -> Option<PhaseErrors> {
        phase_errors(&self.operator, self.alpha()?)
    }

    /// The map that removes the time dispersion. Weights that have no `alpha` get the best one.
    #[doc(hidden)]
    pub fn warp(&self) -> Warp {
        Warp::new(self.alpha().or_else(|| best_alpha(&self.operator)).unwrap_or(0.0), self.cs2())
    }

    /// The error of the frequency of sound along `direction` at each of `wavenumbers`, after `warp` if there is one.
    /// Waves that are too short to follow have none.
    #[doc(hidden)]
    pub fn frequency_errors(
        &self,
        direction: [f64; 3],
        wavenumbers: &[f64],
        warp: Option<Warp>,
    ) -> Vec<Option<f64>> {
        let Operator { moments, weights, lattice, .. } = &self.operator;
        let branch = Branch::new(moments, weights, lattice, direction);
        wavenumbers
            .iter()
            .map(|&wavenumber| Some(branch.as_ref()?.error(wavenumber, warp)?.0))
            .collect()
    }

    /// The cells that a wavelength of sound needs in its worst direction, after `warp`, for its
    /// frequency and its amplitude to be wrong by no more than the share `error`.
    #[doc(hidden)]
    pub fn cells_for(&self, error: f64, warp: Warp) -> f64 {
        let Operator { moments, weights, lattice, .. } = &self.operator;
        let branch = |direction| Branch::new(moments, weights, lattice, direction);
        let branches: Vec<_> =
            directions(lattice.dimension, 100).into_iter().filter_map(branch).collect();
        let is_accurate = |k: &f64| {
            let fits = |(wrong, gain): (f64, f64)| {
                wrong.abs() <= error * k * self.cs2().sqrt() && 1.0 - gain <= error
            };
            branches.iter().all(|branch| branch.error(*k, Some(warp)).is_some_and(fits))
        };
        let wavenumbers = (1..=150).map(|step| 0.01 * f64::from(step));
        std::f64::consts::TAU / wavenumbers.take_while(is_accurate).last().unwrap_or(0.01)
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
