//! `stablb run`.

use std::ops::ControlFlow;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use serde_json::json;
use signal_hook::consts::{SIGINT, SIGTERM};
use stablb_input::files::write_all;
use stablb_runtime::tools::{Ranks, Stage};
use stablb_runtime::{Case, Error, Plan, Run, Summary};

use crate::console::{Report, say, warn};
use crate::failure::{Failure, Outcome};
use crate::progress::Progress;

/// Run an acoustics case, alone or under mpirun
#[derive(clap::Args)]
#[command(
    after_help = "Examples:\n  stablb run case.toml --out result\n  stablb run case.toml --out result --resume"
)]
pub struct Arguments {
    /// The case file; `stablb init` writes one
    case: PathBuf,
    /// Folder for the results
    #[arg(long, value_name = "DIR", required_unless_present = "dry_run")]
    out: Option<PathBuf>,
    /// Threads in each process [default: every core]
    #[arg(long)]
    threads: Option<usize>,
    /// Go on from the folder's checkpoint, or extend its finished run to a later end
    #[arg(long, conflicts_with = "overwrite")]
    resume: bool,
    /// Replace the result that is in the folder
    #[arg(long)]
    overwrite: bool,
    /// Print the plan and stop
    #[arg(long)]
    dry_run: bool,
    /// With --dry-run, draw the medium, the bodies, the sources and the probes to this PNG file
    #[arg(long, value_name = "FILE", requires = "dry_run")]
    picture: Option<PathBuf>,
    /// Under MPI, the number of ranks along each axis [default: the cheapest split]
    #[arg(long, value_name = "X,Y,Z", value_delimiter = ',')]
    split: Vec<usize>,
    /// Report as JSON
    #[arg(long)]
    json: bool,
}

pub fn execute(arguments: &Arguments, ranks: &dyn Ranks) -> Outcome {
    if arguments.split.len() > 3 {
        return Err(Failure::input("--split takes one number for each axis, three at most"));
    }
    let split = arguments
        .split
        .first()
        .map(|_| std::array::from_fn(|axis| arguments.split.get(axis).copied().unwrap_or(1)));
    ranks.require_alike(&[("--dry-run".into(), arguments.dry_run.to_string())].into())?;
    let planning = if ranks.leads() {
        Progress::unknown("reading and planning the case")
    } else {
        Progress::silent()
    };
    let case = Case::load_among(&arguments.case, arguments.threads, ranks)?;
    let folder = arguments.out.clone().unwrap_or_default();
    let run = Run::new(case, &folder).resume(arguments.resume).overwrite(arguments.overwrite);
    let plan = arguments.threads.into_iter().fold(run, Run::threads).plan_among(ranks, split)?;
    drop(planning);
    if ranks.leads() && arguments.json {
        warn(&plan);
    } else if ranks.leads() {
        // If standard output is broken the summary will say so; leaving now would strand the other ranks.
        let _ = say(&plan);
    }
    ranks.lead(|| arguments.picture.as_ref().map_or(Ok(()), |path| draw(&plan, path)))?;
    ranks.agree(plan.check_memory())?;
    let mut report = Report::default();
    report.data(plan.to_json());
    if arguments.dry_run {
        return if arguments.json && ranks.leads() { report.print(true) } else { Ok(()) };
    }

    let summary = step(&plan, ranks)?;
    report.line(
        if summary.finished { "finished" } else { "stopped" },
        format!(
            "{}at step {}, t = {:.6e}",
            if plan.has_finished() { "already, " } else { "" },
            summary.steps,
            summary.time
        ),
    );
    if !plan.has_finished() {
        report.line("speed", format!("{:.0} MLUPS", summary.mlups));
    }
    summary.warnings.iter().for_each(|text| report.line("warning", text));
    // The plan may have scrolled away.
    if !plan.warnings().is_empty() {
        report.line("caution", "the result may be wrong; see the warnings above");
    }
    for level in &summary.levels {
        report.line(
            "probe",
            format!(
                "{}: {:.1} dB, rms {:.4e}, peak {:.4e}",
                level.name, level.decibels, level.rms, level.peak
            ),
        );
    }
    if let Some(scale) = summary.wav_full_scale {
        report.line("sound", format!("full scale in the WAV files is a pressure of {scale}"));
    }
    report.line("results", folder.display());
    report.data(json!(summary));
    if ranks.leads() {
        report.print(arguments.json)?;
    }
    if summary.finished {
        Ok(())
    } else {
        Err(Failure::failed("interrupted; a checkpoint is saved, and --resume goes on from it"))
    }
}

fn draw(plan: &Plan, path: &Path) -> stablb_runtime::Result<()> {
    let name = path
        .file_name()
        .and_then(|text| text.to_str())
        .filter(|text| text.to_lowercase().ends_with(".png"));
    let Some(name) = name else {
        return Err(Error::Input(format!(
            "--picture {}: this is no PNG file; give a name that ends in .png",
            path.display()
        )));
    };
    Ok(write_all(path.parent().unwrap_or(Path::new("")), &[(name.into(), plan.picture()?)])
        .map(drop)?)
}

/// Runs with a display of progress, until the end or a signal.
fn step(plan: &Plan, ranks: &dyn Ranks) -> Outcome<Summary> {
    let stop = Arc::new(AtomicBool::new(false));
    // A second Ctrl-C does not wait for the checkpoint.
    let handlers = signal_hook::flag::register_conditional_default(SIGINT, stop.clone())
        .and_then(|_| signal_hook::flag::register(SIGINT, stop.clone()))
        .and_then(|_| signal_hook::flag::register(SIGTERM, stop.clone()));
    ranks.agree(
        handlers.map_err(|error| Error::Failed(format!("cannot watch for Ctrl-C: {error}"))),
    )?;
    let bar = if ranks.leads() { Progress::new("setting up", 1) } else { Progress::silent() };
    let mut shown = None;
    Ok(plan.execute_among(ranks, &mut |stage, done, all| {
        bar.set_length(all);
        bar.set_position(done);
        if shown.replace(stage) != Some(stage) {
            bar.set_message(match stage {
                Stage::SettingUp => "setting up",
                Stage::Stepping => "stepping",
                Stage::Animating => "making the animation",
            });
            bar.reset_eta();
        }
        if stop.load(Ordering::Relaxed) {
            ControlFlow::Break(())
        } else {
            ControlFlow::Continue(())
        }
    })?)
}
