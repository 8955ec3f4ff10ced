//! What the checks found.

use serde::Serialize;

use crate::options::Precision;

/// The largest defect that a floating-point operator may have.
pub const TOLERANCE: f64 = 1e-10;

/// One line of a report.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Check {
    /// The condition.
    pub name: String,
    /// Whether it holds.
    pub passed: bool,
    /// What was found.
    pub detail: String,
}

/// A bound on what rounding the constants does to the energy.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Growth {
    /// The format the constants are rounded to.
    pub precision: Precision,
    /// One step multiplies the energy by at most one plus this.
    pub per_step: f64,
}

/// The outcome of all checks.
#[derive(Clone, Debug, Default, Serialize)]
#[non_exhaustive]
pub struct Verification {
    /// Whether the file claims that no operator exists.
    pub refutation: bool,
    /// The equations that the checks refer to.
    pub equations: &'static str,
    /// Whether the checks were exact. If they also passed, they are a proof.
    pub exact: bool,
    /// The checks, in order. Those that an earlier failure makes meaningless are left out.
    pub checks: Vec<Check>,
    /// For a proven operator, a bound for each precision.
    pub growth: Vec<Growth>,
    /// For a fitted basis, a bound on the residuals of its conditions. They bear on accuracy, not on stability.
    pub flux_residual: Option<f64>,
    /// For a model of equations, what holds of the energy: it "is conserved", "cannot grow", or "grows no faster than" some rate.
    pub energy: Option<String>,
    /// Then no field grows faster than `exp(growth_rate · t)` in the norm of that energy.
    pub growth_rate: Option<f64>,
    /// The kernel files that the checks do not cover, each with the reason.
    pub unchecked: Vec<String>,
}

impl Verification {
    /// Whether every check passed.
    pub fn passed(&self) -> bool {
        self.checks.iter().all(|check| check.passed)
    }

    /// The largest defect that passes: zero if the checks were exact.
    pub fn tolerance(&self) -> f64 {
        if self.exact { 0.0 } else { TOLERANCE }
    }

    /// The names of the conditions that fail.
    pub fn failures(&self) -> Vec<&str> {
        self.checks.iter().filter(|check| !check.passed).map(|check| check.name.as_str()).collect()
    }

    pub(crate) fn add(&mut self, name: &str, passed: bool, detail: impl Into<String>) -> bool {
        self.checks.push(Check { name: name.into(), passed, detail: detail.into() });
        passed
    }
}
