//! A plan in words, and as JSON.

use serde_json::json;
use stablb_base::machine::in_units;
use stablb_case::boundary::unproven;
use stablb_case::layout::Layout;
use stablb_case::survey::findings::{Findings, Wavelength};

use super::correction::open_at;
use super::job::Job;
use super::start::Start;

pub struct Report<'a> {
    pub job: &'a Job,
    pub findings: &'a Findings,
    /// The bytes that the largest rank needs.
    pub memory: f64,
    /// Its bytes for one corrected field.
    pub slot: f64,
}

impl Report<'_> {
    /// What the correction of the time dispersion costs.
    fn correction(&self) -> Option<String> {
        let Job { layout, slots, folder, .. } = self.job;
        layout.warp?;
        let mut text = format!(
            "corrected, for {} more steps and {} of the memory",
            layout.last_step() - layout.steps,
            in_units(*slots as f64 * self.slot)
        );
        let open = open_at(layout, layout.steps).len();
        if folder.is_some() && open > *slots {
            text += &format!(
                "; up to {open} frames are summed at once, which is slow, and takes {} of disk",
                in_units(open as f64 * self.slot)
            );
        }
        Some(text)
    }

    pub fn to_json(&self) -> serde_json::Value {
        let Job { layout, start, partition, tuning, .. } = self.job;
        let Layout { case, cells, dt, steps, layers, .. } = layout;
        let axes = case.grid.dimension;
        let notes: Vec<_> =
            self.findings.notes.iter().map(|(label, text)| format!("{label}: {text}")).collect();
        json!({
            "method": case.scheme.method(), "lattice": case.scheme.lattice().name, "u0": case.scheme.u0(), "cs2": case.scheme.cs2(),
            "precision": case.precision, "kernel": self.job.kernel, "isa": tuning.isa.to_string(),
            "threads": tuning.threads, "split": partition.parts[..axes], "cells": cells[..axes],
            "layers": layers.0[..axes], "dx": case.grid.spacing, "dt": dt, "steps": steps,
            "first_step": self.job.first_step(), "already_finished": matches!(start, Start::Finished(..)),
            "dispersion": if layout.warp.is_some() { "corrected" } else { "plain" }, "extra_steps": layout.last_step() - steps,
            "extra_memory_bytes": self.job.slots as f64 * self.slot,
            "memory_bytes": self.memory.round(), "cells_per_wavelength": self.findings.shortest.map(|shortest| shortest.cells),
            "energy_proof": unproven(case).is_none() && self.findings.growth == 0.0, "growth_bound": self.findings.growth, "echo": self.findings.echo,
            "phase_error": self.findings.phase_error, "vortex_error": self.findings.vortex_error,
            "notes": notes, "warnings": self.findings.warnings,
        })
    }

    /// Each line with its label.
    pub fn lines(&self) -> Vec<(&'static str, String)> {
        let Job { layout, start, partition, tuning, folder, .. } = self.job;
        let Layout { case, cells, dt, steps, layers, .. } = layout;
        let times = |counts: &[usize; 3]| {
            counts[..case.grid.dimension]
                .iter()
                .map(usize::to_string)
                .collect::<Vec<_>>()
                .join(" x ")
        };
        let only_if = |holds: bool, text: String| if holds { text } else { String::new() };
        let mut lines = vec![("scheme", case.scheme.to_string())];
        lines.extend(case.scheme.derivation().map(|derivation| {
            ("", format!("{} weights; lattice: {}", derivation.rule, derivation.lattice_reason))
        }));
        lines.extend(
            case.scheme
                .band()
                .map(|cells| ("", format!("a basis fitted down to {cells} cells per wavelength"))),
        );
        lines.push((
            "kernel",
            format!(
                "{}, {} on {}, threads: {}",
                self.job.kernel, case.precision, tuning.isa, tuning.threads
            ),
        ));
        let padded = only_if(layers.exist(), format!(", {} with the layers", times(cells)));
        lines.push((
            "grid",
            format!("{} cells{padded}; dx = {:.6e}", times(&case.grid.cells), case.grid.spacing),
        ));
        lines.push((
            "time",
            format!("{steps} steps of dt = {dt:.6e}, to t = {:.6e}", layout.time(*steps)),
        ));
        lines.extend(self.correction().map(|text| ("dispersion", text)));
        let resuming = match start {
            Start::Afresh => None,
            Start::Again => Some("from the start, since there is no checkpoint yet".into()),
            Start::Checkpoint(header) => Some(format!("from step {}", header.step)),
            Start::Finished(..) => {
                Some("nothing: the run has already finished; a later `end` would extend it".into())
            }
        };
        lines.extend(resuming.map(|text| ("resuming", text)));
        lines.extend(self.findings.notes.iter().cloned());
        lines.extend(self.findings.shortest.map(|Wavelength { cells, meaning }| {
            (
                "resolution",
                format!(
                    "{} cells per wavelength ({meaning})",
                    stablb_number::significant(cells, 3)
                ),
            )
        }));
        lines.extend(self.findings.phase_error.map(|error| {
            let percent = stablb_number::significant(100.0 * error.min(1.0), 1);
            (
                "phase error",
                format!("roughly {percent}% of the signal, over the way that the sound travels"),
            )
        }));
        let ranks = only_if(
            partition.count() > 1,
            format!(" on each of {} ranks, split {}", partition.count(), times(&partition.parts)),
        );
        lines.push(("memory", in_units(self.memory) + &ranks));
        let state = cells.iter().map(|&count| count as f64).product::<f64>()
            * (case.scheme.weights().len() * case.precision.bytes()) as f64;
        if folder.is_some() && case.output.final_checkpoint && state > 1e8 {
            lines.push(("disk", format!("{} for a last checkpoint, to extend the run from; `final_checkpoint = false` spares it", in_units(state))));
        }
        lines.extend(self.findings.warnings.iter().map(|text| ("warning", text.clone())));
        lines
    }
}
