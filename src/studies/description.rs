//! What `stablb gen` says of an operator.

use serde_json::json;
use stablb_codegen::Scheme;
use stablb_number::{least, significant};

use crate::console::Report;

pub fn describe(scheme: &Scheme, operations: usize, report: &mut Report) {
    let lattice = scheme.lattice();
    let smallest = least(scheme.weights());
    report.line("operator", scheme);
    if let Some(derivation) = scheme.derivation() {
        report.line("lattice", format!("{}: {}", lattice, derivation.lattice_reason));
        report.line("weights", format!("{}; smallest weight {smallest:.4e}", derivation.rule));
        let exactly =
            derivation.exact_optimum.as_ref().map_or(String::new(), |text| format!(" = {text}"));
        report.line("paper's LP", format!("min sum {:.9}{exactly}", derivation.optimum));
        report.data(json!({
            "lattice_reason": derivation.lattice_reason, "weights_rule": derivation.rule.to_string(),
            "paper_optimum": derivation.optimum, "paper_optimum_exact": derivation.exact_optimum,
        }));
    }
    match scheme.wave_speeds() {
        Some(speeds) => waves(scheme, speeds, report),
        None => errors(scheme, report),
    }
    viscosity(scheme, report);
    report.line("collision", format!("{operations} floating-point operations"));
    report.data(json!({
        "method": scheme.method(), "lattice": lattice.name, "u0": scheme.u0(), "cs2": scheme.cs2(),
        "smallest_weight": smallest, "operations": operations,
    }));
}

/// For a model of equations, whose fastest and slowest waves have these `speeds` in cells a step.
fn waves(scheme: &Scheme, speeds: [f64; 2], report: &mut Report) {
    let Some((equations, cells)) = scheme.equations().zip(scheme.band()) else { return };
    let [fastest, slowest] = speeds.map(|speed| speed * equations.dx / equations.dt);
    let range = if slowest < 0.999 * fastest {
        format!("{} to ", significant(slowest, 4))
    } else {
        String::new()
    };
    report.line(
        "waves",
        format!(
            "{range}{} fast, which is up to {} cells a step",
            significant(fastest, 4),
            significant(speeds[0], 3)
        ),
    );
    let (error, kind) = (
        scheme.pulse_error(cells, None, scheme.is_corrected()),
        if scheme.is_corrected() { "with" } else { "without" },
    );
    let percent = significant(100.0 * error.unwrap_or(f64::NAN), 2);
    report.line("basis", format!("fitted down to {cells} cells a wavelength, {kind} the correction; such a pulse is about {percent}% wrong after ten half-widths"));
    report.data(json!({
        "fields": scheme.moment_names(), "populations": scheme.lattice().q(), "dx": equations.dx, "dt": equations.dt, "fastest_speed": fastest, "slowest_speed": slowest,
        "cells_per_wavelength": cells, "pulse_error": error, "warp": scheme.fitted_warp(),
    }));
}

fn errors(scheme: &Scheme, report: &mut Report) {
    if let Some(([errors, slower], cells)) = scheme.band_errors().zip(scheme.band()) {
        let percent = |error: f64| significant(100.0 * error, 2);
        let kind = if scheme.fitted_warp().is_some() {
            "with the correction"
        } else {
            "without the correction"
        };
        report.line("basis", format!("fitted down to {cells} cells a wavelength, {kind}"));
        if let Some(family) = scheme.family() {
            report
                .line("range", format!("{}; the errors below are the worst over it", family.range));
            report.data(json!({ "range": family.range.ends }));
        }
        let vortices = match scheme.u0().len() {
            1 => String::new(),
            _ => format!(", and vortices by {}% of the sound speed", percent(slower.phase)),
        };
        let [phase, amplitude] = [errors.phase, errors.amplitude].map(percent);
        report.line("band", format!("sound is wrong by at most {phase}% in its frequency and {amplitude}% in its amplitude{vortices}"));
        report.data(json!({
            "cells_per_wavelength": cells, "band_phase_error": errors.phase, "band_amplitude_error": errors.amplitude,
            "band_slow_phase_error": slower.phase, "warp": scheme.fitted_warp(),
        }));
    }
    if let Some(errors) = scheme.phase_errors().filter(|_| scheme.fitted_warp().is_none()) {
        let (fastest, slower) = (errors.fastest, errors.slower);
        let names = if scheme.is_euler() {
            ["sound", "vortices"]
        } else {
            ["the fastest wave", "slower ones"]
        };
        report.line(
            "phase error",
            format!("max |e| = {fastest:.4} for {}, {slower:.4} for {}", names[0], names[1]),
        );
        report.data(json!({ "phase_error": fastest, "slow_phase_error": slower }));
    }
    if let Some((alpha, left)) = scheme.alpha().zip(scheme.corrected_phase_errors()) {
        let usual = scheme.derivation().and_then(|derivation| derivation.usual_vortex_error);
        let against = usual.filter(|usual| *usual > 1e-6).map_or(String::new(), |usual| {
            format!(", {:.2} times the default scheme's", left.slower / usual)
        });
        report.line(
            "corrected",
            format!(
                "alpha = {alpha} leaves {:.4} for sound, {:.4} for vortices{against}",
                left.fastest, left.slower
            ),
        );
        report.data(json!({
            "alpha": alpha, "corrected_phase_error": left.fastest, "corrected_slow_phase_error": left.slower, "default_slow_phase_error": usual,
        }));
    }
}

fn viscosity(scheme: &Scheme, report: &mut Report) {
    if let Some(viscosity) = scheme.viscosity() {
        // With `omega` as an argument, only the factor on tau - 1/2 is known.
        let (factor, unit) =
            if scheme.tau() > 0.5 { (scheme.tau() - 0.5, "") } else { (1.0, ", times tau - 1/2") };
        let scaled = |range: [f64; 2]| range.map(|end| factor * end);
        let (fastest, shear) = (scaled(viscosity.fastest), viscosity.shear.map(scaled));
        let range = |[least, most]: [f64; 2]| {
            format!("{} to {}", significant(least, 3), significant(most, 3))
        };
        let of_shear = shear.map_or(String::new(), |shear| format!("{} for shear, ", range(shear)));
        let name = if scheme.is_euler() { "sound" } else { "the fastest wave" };
        report.line(
            "viscosity",
            format!("over the directions, {of_shear}{} for {name}{unit}", range(fastest)),
        );
        report.data(json!({ "viscosity": fastest, "shear_viscosity": shear }));
    }
}
