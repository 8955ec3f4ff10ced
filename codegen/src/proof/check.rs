//! Runs the checks that a record calls for.

use stablb_lattice::Lattice;

use super::operator;
use super::record::Record;
use super::report::Verification;
use crate::error::Result;
use crate::method::waves::best_alpha;

/// Checks what a record claims.
pub fn check(record: &Record) -> Result<Verification> {
    let mut report = Verification {
        refutation: record.refutation.is_some(),
        equations: if record.model.is_some() || record.equations.is_some() {
            "the model stated in the file"
        } else {
            "the isothermal linearized Euler equations"
        },
        exact: record.exact.is_some(),
        ..Verification::default()
    };
    let lattice = match record.lattice() {
        Ok(lattice) => lattice,
        Err(error) => {
            report.add("velocities", false, error.to_string());
            return Ok(report);
        }
    };
    let as_named = Lattice::builtin(&record.lattice).is_none_or(|named| named.name == lattice.name);
    let detail = if as_named {
        format!(
            "{}{} ones, {lattice}",
            lattice.q(),
            if lattice.repeats() { " listed" } else { " distinct" }
        )
    } else {
        format!("not those of {}", record.lattice)
    };
    report.add("velocities", as_named, detail);
    if let Some(alpha) = record.alpha {
        let best = record.operator().ok().and_then(|operator| best_alpha(&operator));
        // Releases may sample other directions.
        let fits = best.is_some_and(|best| (best - alpha).abs() < 3e-4);
        let detail = if fits {
            "leaves these weights the least phase error, in floating point"
        } else {
            "does not suit these weights"
        };
        report.add("alpha", fits, detail);
    }
    if let Some(family) = &record.family {
        family.check(&lattice, record.cs2.sqrt(), &mut report);
    }
    if !report.exact {
        operator::check::<f64>(record, &mut report)?;
        return Ok(report);
    }
    #[cfg(feature = "exact")]
    return super::certificate::check(record, &lattice, &mut report).map(|()| report);
    #[cfg(not(feature = "exact"))]
    stablb_input::reject!("the file holds exact numbers, but {}", crate::error::NO_EXACT)
}
