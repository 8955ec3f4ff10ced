//! `stablb init`.

use std::path::PathBuf;

use stablb_input::files::write_all;
use stablb_input::text::quoted;

use crate::console::say;
use crate::failure::{Failure, Outcome};

#[derive(Clone, Copy, clap::ValueEnum)]
enum Kind {
    /// An acoustics case for `stablb run`
    Case,
    /// Any linear wave equation, for `stablb gen --model` or for a case
    Equations,
    /// Moments and equilibria for the paper's method, for `stablb gen --model`
    Model,
}

/// Write a commented starter case or model
#[derive(clap::Args)]
#[command(after_help = "Examples:\n  stablb init\n  stablb init equations water.toml")]
pub struct Arguments {
    /// What to write
    #[arg(default_value = "case")]
    kind: Kind,
    /// Where to write it [default: case.toml, equations.toml or model.toml]
    file: Option<PathBuf>,
}

pub fn execute(arguments: &Arguments) -> Outcome {
    let (name, text, next) = match arguments.kind {
        Kind::Case => {
            ("case.toml", include_str!("../starters/case.toml"), "stablb run --out result")
        }
        Kind::Equations => (
            "equations.toml",
            include_str!("../starters/equations.toml"),
            "stablb gen --dx 100 --trial --model",
        ),
        Kind::Model => (
            "model.toml",
            include_str!("../starters/model.toml"),
            "stablb gen --u0 0.1,0.05 --model",
        ),
    };
    let path = arguments.file.clone().unwrap_or(name.into());
    let (Some(folder), Some(file), false) = (path.parent(), path.file_name(), path.exists()) else {
        return Err(Failure::input(format!("{} exists already; name a new file", path.display())));
    };
    write_all(folder, &[(file.to_string_lossy().into(), text)])?;
    say(format!("Wrote {}. Next: {next} {}", path.display(), quoted(&path.to_string_lossy())))
}
