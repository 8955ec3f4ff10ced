//! `stablb map`.

use std::path::PathBuf;

use rayon::prelude::*;
use serde_json::json;
use stablb_codegen::analysis::Feasibility;
use stablb_codegen::{Method, Request};
use stablb_input::expression::{constant, split_list};
use stablb_input::files::check_writable;
use stablb_input::text::choose;
use stablb_input::velocities;
use stablb_plot::{Axis, Figure, Map, Palette, Panel};

use crate::console::Report;
use crate::failure::{Failure, Outcome};
use crate::figures::write_figure;
use crate::progress::Progress;

const COMPONENTS: [&str; 3] = ["u01", "u02", "u03"];
const MOST_PLANES: usize = 12;

/// What the maps of one method show, and their defaults.
struct Shown {
    lattice: &'static str,
    points: u16,
    /// What a flow may have, and the figure that is drawn for it.
    found: &'static str,
    figure: &'static str,
    /// The range of that figure on the colour scale.
    range: f64,
}

const WEIGHTS: Shown = Shown {
    lattice: "D3Q33",
    points: 101,
    found: "weights",
    figure: "smallest weight",
    range: 1e3,
};
const BASES: Shown =
    Shown { lattice: "D3Q19", points: 31, found: "a basis", figure: "phase error", range: 30.0 };

/// Draw the flows for which a lattice has an operator, shaded by its smallest weight or by the error of its fit
#[derive(clap::Args)]
#[command(
    after_help = "Examples:\n  stablb map --out pictures\n  stablb map --lattice D2Q13 --points 51 --out pictures"
)]
pub struct Arguments {
    /// paper or fitted
    #[arg(long, default_value = "paper")]
    method: Method,
    /// A lattice of two or three dimensions: a name, or a file of velocities [default: D3Q33; fitted, D3Q19]
    #[arg(long)]
    lattice: Option<String>,
    /// The components that vary: xy, xz or yz [default: yz in 3D, xy in 2D]
    #[arg(long)]
    plane: Option<String>,
    /// In 3D, the values of the third component, one panel each [default: 1/6,1/3]
    #[arg(long, value_name = "LIST", allow_hyphen_values = true)]
    at: Option<String>,
    /// The components vary from minus to plus this, in lattice units
    #[arg(long, default_value = "1", allow_hyphen_values = true)]
    range: String,
    /// Points along each axis [default: 101; fitted, 31]
    #[arg(long, value_parser = clap::value_parser!(u16).range(2..=601))]
    points: Option<u16>,
    /// Squared lattice sound speed [default: 1/3]
    #[arg(long, allow_hyphen_values = true)]
    cs2: Option<String>,
    /// Another linear system than the isothermal Euler equations
    #[arg(long, value_name = "FILE")]
    model: Option<PathBuf>,
    /// Folder for map.png, map.svg and map.csv
    #[arg(long, value_name = "DIR", default_value = ".")]
    out: PathBuf,
    /// Report as JSON
    #[arg(long)]
    json: bool,
}

pub fn execute(arguments: &Arguments) -> Outcome {
    check_writable(&arguments.out)?;
    let shown = if arguments.method == Method::Paper { WEIGHTS } else { BASES };
    let name = arguments.lattice.as_deref().unwrap_or(shown.lattice);
    let lattice = velocities::find(name, "".as_ref())?;
    let planes = [("xy", [0, 1, 2]), ("xz", [0, 2, 1]), ("yz", [1, 2, 0])];
    let (planes, levels) = match (lattice.dimension, &arguments.at) {
        (1, _) => {
            return Err(Failure::input(format!(
                "a map needs two components, and {lattice} has one; choose a larger lattice"
            )));
        }
        (2, Some(_)) => {
            return Err(Failure::input(format!(
                "--at sets a third component, which {lattice} lacks; leave it out"
            )));
        }
        (2, None) => (&planes[..1], vec!["0"]),
        (_, at) => (&planes[..], split_list(at.as_deref().unwrap_or("1/6,1/3"))),
    };
    let [first, second, third] =
        choose("plane", arguments.plane.as_deref().unwrap_or(planes[planes.len() - 1].0), planes)?;
    let range: f64 = constant(&arguments.range)?;
    let points = usize::from(arguments.points.unwrap_or(shown.points));
    if !(1e-9..=Feasibility::FASTEST).contains(&range) || levels.len() > MOST_PLANES {
        return Err(Failure::input(format!(
            "give a --range from 1e-9 to {} and at most {MOST_PLANES} values for --at",
            Feasibility::FASTEST
        )));
    }
    let request = Request::u0(vec!["0"; lattice.dimension].join(","))
        .lattice(name)
        .with_method(arguments.method);
    let feasibility = Feasibility::new(
        &arguments
            .model
            .iter()
            .fold(arguments.cs2.iter().fold(request, Request::cs2), Request::model),
    )?;

    let bar = Progress::new("flows", (levels.len() * points * points) as u64);
    let mut report = Report::default();
    let mut table = COMPONENTS[..lattice.dimension].join(",")
        + &format!(",{}\n", shown.figure.replace(' ', "_"));
    let mut found = Vec::new();
    let mut shares = Vec::new();
    for level in &levels {
        let fixed = constant(level)?;
        let coordinate =
            |index: usize| range * (2.0 * index as f64 - (points - 1) as f64) / (points - 1) as f64;
        let solve = |index: usize| -> Outcome<(Vec<f64>, Option<f64>)> {
            let mut flow = vec![fixed; lattice.dimension];
            (flow[first], flow[second]) = (coordinate(index % points), coordinate(index / points));
            let figure = feasibility.figure(&lattice, &flow)?;
            bar.inc(1);
            Ok((flow, figure))
        };
        let results =
            (0..points * points).into_par_iter().map(solve).collect::<Outcome<Vec<_>>>()?;
        for (flow, figure) in &results {
            table.extend(flow.iter().map(|component| format!("{component},")));
            table += &figure.map_or("\n".into(), |value| format!("{value:e}\n"));
        }
        let title = if lattice.dimension == 3 {
            format!("{lattice}, {} = {level}", COMPONENTS[third])
        } else {
            lattice.to_string()
        };
        let feasible = results.iter().filter(|(_, figure)| figure.is_some()).count();
        report.text(format!("{title}: {feasible} of {} flows have {}", results.len(), shown.found));
        shares.push(json!({ "at": fixed, "feasible": feasible, "points": results.len() }));
        found.push((
            title,
            results.into_iter().map(|(_, figure)| figure.unwrap_or(f64::NAN)).collect::<Vec<_>>(),
        ));
    }
    drop(bar);

    let highest = found
        .iter()
        .flat_map(|(_, values)| values)
        .fold(1e-12, |highest: f64, &value| highest.max(value));
    // Each point is drawn as a square round it.
    let edge = range * points as f64 / (points - 1) as f64;
    let axis = |component: usize| Axis::linear(COMPONENTS[component]).spanning(-edge, edge);
    let panel = |(title, values)| {
        let scale = Axis::logarithmic(format!("{} (blank: none)", shown.figure))
            .spanning(highest / shown.range, highest);
        Panel::Map(Map {
            title,
            x: axis(first),
            y: axis(second),
            scale,
            palette: Palette::Sequential,
            columns: points,
            values,
            marks: Vec::new(),
        })
    };
    let panels = Panel::with_contents(found.into_iter().map(panel).collect());
    let figure = Figure { columns: panels.len().min(3), panels };
    report.data(json!({ "lattice": lattice.name, "planes": shares }));
    report.files(&write_figure(&arguments.out, "map", &figure, vec![("", table)])?);
    report.print(arguments.json)
}
