//! `stablb verify`.

use std::path::PathBuf;

use serde_json::json;
use stablb_codegen::verify;

use crate::console::Report;
use crate::failure::{Failure, Outcome};
use crate::progress::while_saying;

/// Recheck an operator file or a refutation, and the kernel files beside it
#[derive(clap::Args)]
#[command(after_help = "Example:\n  stablb verify kernels/lee.json")]
pub struct Arguments {
    /// NAME.json or NAME.refutation.json, from `stablb gen`
    file: PathBuf,
    /// Fail if a kernel file is missing, or its code cannot be compared
    #[arg(long)]
    strict: bool,
    /// Report as JSON
    #[arg(long)]
    json: bool,
}

pub fn execute(arguments: &Arguments) -> Outcome {
    let found = while_saying("checking", || verify(&arguments.file))?;
    let mut report = Report::default();
    let unchecked = found
        .unchecked
        .first()
        .map(|_| format!("{}; `stablb gen` writes the files again", found.unchecked.join(", ")));
    let mut failures: Vec<_> = found.failures().into_iter().map(String::from).collect();
    failures.extend(
        unchecked.iter().filter(|_| arguments.strict).map(|text| format!("unchecked: {text}")),
    );
    report.text(format!("Checking against {}.", found.equations));
    for check in &found.checks {
        report.text(format!(
            "{:<5}{}: {}",
            if check.passed { "ok" } else { "FAIL" },
            check.name,
            check.detail
        ));
    }
    for growth in &found.growth {
        // Raised a little, so that the figure shown is still a bound.
        let bound = growth.per_step * 1.006;
        report.text(format!("With constants rounded to {}, a step raises the energy by a factor of at most 1 + {bound:.2e}.", growth.precision));
    }
    if !found.growth.is_empty() {
        report.text("These bounds leave out the rounding of arithmetic at run time.");
    }
    if failures.is_empty() {
        let verdict: String = match (found.refutation, found.exact) {
            (false, true) if found.energy.is_some() => {
                format!(
                    "Proven: the energy {}, and the operator has the model's coefficients to rounding.",
                    found.energy.as_deref().unwrap_or_default()
                )
            }
            (true, _) => {
                "Refuted: no positive weights meet the conditions for this flow on this lattice."
                    .into()
            }
            (false, true) if found.flux_residual.is_some() => {
                "Proven: the operator is stable, and has the fluxes of the equations to rounding."
                    .into()
            }
            (false, true) => {
                "Proven: the operator is stable and has the model's equilibrium moments.".into()
            }
            (false, false) => format!(
                "Checked in floating point to a tolerance of {:e}. For a proof, use `stablb gen --exact`.",
                found.tolerance()
            ),
        };
        let caveat = unchecked
            .map(|text| format!(" Not checked: {text}, and --strict makes this a failure."));
        report.text(verdict + &caveat.unwrap_or_default());
    }
    report.data(json!(found));
    report.data(json!({ "passed": failures.is_empty(), "tolerance": found.tolerance() }));
    report.print(arguments.json)?;
    if failures.is_empty() {
        Ok(())
    } else {
        Err(Failure::failed(format!("{} fails: {}", arguments.file.display(), failures.join("; "))))
    }
}
