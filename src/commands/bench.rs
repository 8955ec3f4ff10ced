//! `stablb bench`.

use std::path::PathBuf;

use serde_json::json;
use stablb_codegen::{Precision, Request, Scheme};
use stablb_input::velocities;
use stablb_runtime::tools::Ranks;

use crate::console::Report;
use crate::failure::Outcome;
use crate::studies::speed::measure;

/// Measure the stepper on a periodic grid, and the memory bandwidth beside it
#[derive(clap::Args)]
#[command(
    after_help = "Example:\n  stablb bench --lattice D3Q33 --precision f64 --size 64 --threads 2 --json"
)]
pub struct Arguments {
    /// A name, or a file of velocities
    #[arg(long, default_value = "D3Q33")]
    lattice: String,
    /// An operator file to step instead, such as one that `cargo xtask gen` has baked in
    #[arg(long, value_name = "FILE", conflicts_with = "lattice")]
    operator: Option<PathBuf>,
    /// f64 or f32
    #[arg(long, default_value = "f64")]
    precision: Precision,
    /// Cells along each axis [default: 192 in 3D, 4096 in 2D, 2^24 in 1D]
    #[arg(long, value_name = "N")]
    size: Option<usize>,
    /// Threads in each process [default: every core]
    #[arg(long)]
    threads: Option<usize>,
    /// Samples to take the medians of
    #[arg(long, default_value_t = 7, value_parser = clap::value_parser!(u16).range(1..=1000))]
    samples: u16,
    /// Report as JSON
    #[arg(long)]
    json: bool,
}

/// An operator on the lattice. The flow does not bear on the speed, so the first that works is taken.
fn scheme(name: &str) -> stablb_codegen::Result<Scheme> {
    let dimension = velocities::find(name, "".as_ref())?.dimension;
    let derive = |mach: [&str; 3], cs2: &str| {
        Request::mach(mach[..dimension].join(",")).lattice(name).cs2(cs2).weights("paper").derive()
    };
    derive(["0.3", "0.2", "0.1"], "1/3")
        .or_else(|_| derive(["0"; 3], "1/3"))
        .or_else(|_| derive(["0"; 3], "1/4"))
}

pub fn execute(arguments: &Arguments, ranks: &dyn Ranks) -> Outcome {
    let scheme = ranks.agree(
        arguments
            .operator
            .as_ref()
            .map_or_else(|| scheme(&arguments.lattice), Scheme::load)
            .map_err(Into::into),
    )?;
    let flags = format!(
        "{:?}",
        (arguments.size, arguments.precision, arguments.samples, scheme.collision().fingerprint)
    );
    ranks.require_alike(&[("their flags".into(), flags)].into())?;
    let size = arguments.size.unwrap_or([1 << 24, 4096, 192][scheme.u0().len() - 1]);
    let found = measure(
        &scheme,
        arguments.precision,
        size,
        arguments.threads,
        arguments.samples.into(),
        ranks,
    )?;
    let spread = |samples: &[f64]| {
        let (low, high) = samples
            .iter()
            .fold((f64::MAX, f64::MIN), |(low, high), &value| (low.min(value), high.max(value)));
        format!("median of {}, from {low:.1} to {high:.1}", samples.len())
    };
    let mut report = Report::default();
    report.line(
        "grid",
        format!(
            "{} {} on {:?} cells, {} bytes moved a cell; ranks: {}",
            found.lattice, found.precision, found.cells, found.bytes_per_cell, found.ranks
        ),
    );
    report.line(
        "kernel",
        format!(
            "{}; tiles of {} steps by {} rows",
            found.setup, found.setup.schedule.tile_steps, found.setup.schedule.tile_rows
        ),
    );
    report.line("speed", format!("{:.1} MLUPS ({})", found.mlups, spread(&found.mlups_samples)));
    report.line(
        "bandwidth",
        format!("{:.1} GB/s in place ({})", found.bandwidth_gbs, spread(&found.bandwidth_samples)),
    );
    report.line(
        "roofline",
        format!(
            "{:.2} of the speed that this bandwidth allows without tiles",
            found.roofline_fraction
        ),
    );
    report.data(json!(found));
    if ranks.leads() { report.print(arguments.json) } else { Ok(()) }
}
