//! `stablb converge`.

use std::path::PathBuf;
use std::time::Duration;

use clap::value_parser;
use indicatif::{HumanDuration, ProgressBar};
use serde_json::json;
use stablb_codegen::{Method, Precision, Request, Scheme};
use stablb_input::files::check_writable;
use stablb_plot::{Axis, Chart, Figure, Panel, Series, Stroke};

use crate::console::{Report, warn};
use crate::failure::{Failure, Outcome};
use crate::figures::write_figure;
use crate::progress::{Progress, while_saying};
use crate::studies::paper::{FLOWS, TestCase, largest_error};

/// Cell updates a second, for an estimate before any has been timed.
const USUAL_SPEED: f64 = 1e8;

/// Run the paper's test cases at its flows on finer and finer grids, and show the order of the error
#[derive(clap::Args)]
#[command(
    after_help = "Examples:\n  stablb converge --case 1,2 --out pictures\n  stablb converge --case 3 --flow 1 --sizes 16,32 --fine 64"
)]
pub struct Arguments {
    /// The paper's test cases. Case 3 is three-dimensional: it takes minutes, and 7 GB at 256 cells
    #[arg(long, value_name = "LIST", value_delimiter = ',', default_value = "1,2,3", value_parser = value_parser!(u8).range(1..=3))]
    case: Vec<u8>,
    /// The paper's flows
    #[arg(long, value_name = "LIST", value_delimiter = ',', default_value = "1,2,3,4", value_parser = value_parser!(u8).range(1..=4))]
    flow: Vec<u8>,
    /// Cells along the unit length [default: 16 to 1024 for case 1, 64 to 4096 for 2, 32 to 256 for 3]
    #[arg(long, value_name = "LIST", value_delimiter = ',', value_parser = value_parser!(u32).range(2..=1 << 20))]
    sizes: Vec<u32>,
    /// Compare with a run on N cells, as the paper does for case 3, instead of the exact solution
    #[arg(long, value_name = "N", value_parser = value_parser!(u32).range(4..=1 << 20))]
    fine: Option<u32>,
    /// paper, or fitted, which chooses its own sound speed
    #[arg(long, default_value = "paper")]
    method: Method,
    /// accurate or paper [default: accurate]
    #[arg(long)]
    weights: Option<String>,
    /// auto, a name, or a file of velocities
    #[arg(long, default_value = "auto")]
    lattice: String,
    /// Threads [default: every core]
    #[arg(long)]
    threads: Option<usize>,
    /// Folder for converge.png, converge.svg and converge.csv
    #[arg(long, value_name = "DIR", default_value = ".")]
    out: PathBuf,
    /// Report as JSON
    #[arg(long)]
    json: bool,
}

impl Arguments {
    fn sizes(&self, case: TestCase) -> Outcome<Vec<usize>> {
        let powers = [4..=10, 6..=12, 5..=8][case as usize - 1].clone();
        let mut sizes = self.sizes.clone();
        let divides =
            |size: &u32| self.fine.is_none_or(|fine| fine > *size && fine.is_multiple_of(*size));
        if sizes.is_empty() {
            sizes.extend(powers.map(|power| 1 << power).filter(divides));
        }
        if sizes.is_empty() || !sizes.iter().all(divides) {
            return Err(Failure::input(
                "--fine must be a larger multiple of every size, as in --sizes 32,64 --fine 256",
            ));
        }
        sizes.sort_unstable();
        sizes.dedup();
        Ok(sizes.into_iter().map(|size| size as usize).collect())
    }

    /// The maximum error of the density on each grid.
    fn errors(
        &self,
        case: TestCase,
        scheme: &Scheme,
        bar: &ProgressBar,
    ) -> Outcome<Vec<(f64, f64)>> {
        let run = |n: usize| -> Outcome<Vec<f64>> {
            let stepped = |steps: usize| bar.inc(work(case, n) / n as u64 * steps as u64);
            Ok(case.run(scheme, &cells(case, n), Precision::F64, self.threads, &stepped)?.density)
        };
        let fine = self
            .fine
            .map(|fine| run(fine as usize).map(|density| (fine as usize, density)))
            .transpose()?;
        let error = |n: usize| {
            let found = run(n)?;
            let expected = fine.as_ref().map_or_else(
                || case.exact(scheme, n),
                |(fine, density)| {
                    (0..found.len())
                        .map(|k| {
                            density[(k % n + (k / n % n + k / n / n * fine) * fine) * (fine / n)]
                        })
                        .collect()
                },
            );
            Ok((n as f64, largest_error(&found, &expected)))
        };
        self.sizes(case)?.into_iter().map(error).collect()
    }
}

/// The first two cases vary along x alone, so one cell across gives what a cube would.
fn cells(case: TestCase, n: usize) -> [usize; 3] {
    if case == TestCase::Pulses { [n; 3] } else { [n, 1, 1] }
}

fn work(case: TestCase, n: usize) -> u64 {
    (cells(case, n).iter().map(|&count| count as f64).product::<f64>() * n as f64).min(1e15) as u64
}

pub fn execute(arguments: &Arguments) -> Outcome {
    check_writable(&arguments.out)?;
    let derive = |flow: u8| {
        let request = Request::mach(FLOWS[usize::from(flow) - 1])
            .lattice(&arguments.lattice)
            .with_method(arguments.method);
        let request = if arguments.method == Method::Paper { request.cs2("1/3") } else { request };
        arguments.weights.iter().fold(request, Request::weights).derive()
    };
    let derive_all = || {
        arguments.flow.iter().map(|&flow| Ok((flow, derive(flow)?))).collect::<Outcome<Vec<_>>>()
    };
    let schemes = while_saying("deriving the operators", derive_all)?;
    let cases: Vec<_> =
        TestCase::ALL.into_iter().filter(|case| arguments.case.contains(&(*case as u8))).collect();
    let bar = Progress::new("test cases", 0);
    for &case in &cases {
        let sizes =
            arguments.sizes(case)?.into_iter().chain(arguments.fine.map(|fine| fine as usize));
        bar.inc_length(
            sizes.map(|n| work(case, n)).sum::<u64>().saturating_mul(schemes.len() as u64),
        );
    }

    let updates = bar.length().unwrap_or(0) as f64;
    if updates > 60.0 * USUAL_SPEED {
        let time = HumanDuration(Duration::from_secs_f64(updates / USUAL_SPEED));
        warn(format!(
            "This takes {updates:.1e} cell updates, which is {time} at {} million a second.",
            USUAL_SPEED / 1e6
        ));
    }

    let mut report = Report::default();
    let mut table = String::from("case,flow,lattice,cells,error,order\n");
    let mut rows = Vec::new();
    let mut panels = Vec::new();
    report.text("case  flow  lattice   cells   max error  order");
    for case in cases {
        let number = case as u8;
        let mut series = Vec::new();
        for (flow, scheme) in &schemes {
            let errors = arguments.errors(case, scheme, &bar)?;
            let lattice = &scheme.lattice().name;
            for (index, &(cells, error)) in errors.iter().enumerate() {
                let order = errors[..index]
                    .last()
                    .map(|coarse| (coarse.1 / error).ln() / (cells / coarse.0).ln());
                let shown = order.map_or(String::new(), |order| format!("{order:.3}"));
                report.text(format!(
                    "{number:>4}  {flow:>4}  {lattice:<7} {cells:>7}  {error:>10.3e}  {shown}"
                ));
                table += &format!("{number},{flow},{lattice},{cells},{error:e},{shown}\n");
                rows.push(json!({ "case": number, "flow": flow, "lattice": lattice, "cells": cells as u64, "error": error, "order": order }));
            }
            let label =
                format!("Mach ({}), {lattice}", FLOWS[usize::from(*flow) - 1].replace(',', ", "));
            series.push(Series::line(label, usize::from(*flow) - 1, errors).drawn(Stroke::Marked));
        }
        series.push(guide(&series));
        let reference =
            arguments.fine.map_or("the exact solution".into(), |fine| format!("{fine} cells"));
        let x = Axis::logarithmic("cells along the unit length");
        let y = Axis::logarithmic("maximum error of the density at t = 1");
        panels.push(Panel::Chart(Chart {
            title: format!("Case {number}, against {reference}"),
            x,
            y,
            series,
        }));
    }
    drop(bar);
    report.data(json!({ "runs": rows }));
    report.files(&write_figure(
        &arguments.out,
        "converge",
        &Figure::row(panels),
        vec![("", table)],
    )?);
    report.print(arguments.json)
}

/// A line of slope −2 below the curves.
fn guide(curves: &[Series]) -> Series {
    let constant = curves
        .iter()
        .filter_map(|curve| curve.points.last())
        .map(|(cells, error)| error * cells * cells)
        .fold(f64::MAX, f64::min);
    let points =
        curves[0].points.iter().map(|&(cells, _)| (cells, 0.4 * constant / (cells * cells)));
    Series::line("slope 2", Series::BLACK, points).drawn(Stroke::Dashed)
}
