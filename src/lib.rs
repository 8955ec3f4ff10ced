//! The `stablb` command line. It reads flags and prints; the libraries do the work.
//!
//! It is a library only so that the Python package can be the command too, and changes without notice.
#![doc(hidden)]

mod baked;
mod commands;
mod console;
mod failure;
mod figures;
mod progress;
mod ranks;
mod studies;

use std::ffi::OsString;

use clap::{CommandFactory, Parser, Subcommand};
use commands::{analyze, bench, converge, generate, init, map, run, verify};
use failure::Outcome;
use ranks::among_ranks;

/// Provably stable linear lattice Boltzmann operators for sound in a moving medium
#[derive(Parser)]
#[command(
    version,
    args_override_self = true,
    after_help = "\
Example:
  stablb gen --u0 0.1,0.05,0.2 --out kernels

Exit status: 0 done; 1 a check or a run failed; 2 bad input; 3 no stable operator exists."
)]
struct Arguments {
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
enum Command {
    Gen(Box<generate::Arguments>),
    Verify(verify::Arguments),
    Analyze(analyze::Arguments),
    Map(map::Arguments),
    Converge(converge::Arguments),
    Init(init::Arguments),
    Run(run::Arguments),
    Bench(bench::Arguments),
    /// Print a completion script for a shell
    #[command(after_help = "Example:\n  stablb completions bash > stablb.bash")]
    Completions {
        /// The shell
        shell: clap_complete::Shell,
    },
}

/// Runs the command with these `words`, of which the first is its name, and returns the exit status.
pub fn main(words: impl IntoIterator<Item = OsString>) -> u8 {
    // Past a file size limit, writing then fails with an error, as on a full disk, instead of killing us.
    #[cfg(unix)]
    let _ = signal_hook::flag::register(signal_hook::consts::SIGXFSZ, std::sync::Arc::default());
    stablb_kernels::register_baked(baked::BAKED);
    let outcome = match Arguments::parse_from(words).command {
        Command::Gen(arguments) => generate::execute(&arguments),
        Command::Verify(arguments) => verify::execute(&arguments),
        Command::Analyze(arguments) => analyze::execute(&arguments),
        Command::Map(arguments) => map::execute(&arguments),
        Command::Converge(arguments) => converge::execute(&arguments),
        Command::Init(arguments) => init::execute(&arguments),
        Command::Run(arguments) => among_ranks(|ranks| run::execute(&arguments, ranks)),
        Command::Bench(arguments) => among_ranks(|ranks| bench::execute(&arguments, ranks)),
        Command::Completions { shell } => completions(shell),
    };
    outcome.map_or_else(|failure| console::reported(failure, true).status, |()| 0)
}

fn completions(shell: clap_complete::Shell) -> Outcome {
    let mut script = Vec::new();
    clap_complete::generate(shell, &mut Arguments::command(), "stablb", &mut script);
    console::say(String::from_utf8_lossy(&script).trim_end())
}
