//! `stablb gen`.

use std::path::PathBuf;

use serde_json::json;
use stablb_codegen::analysis::Facts;
use stablb_codegen::{Error, Language, Request, Scheme, write_generated};
use stablb_equations::symmetriser::formula;
use stablb_input::files::{check_writable, write_all};

use crate::console::{Report, say, warn};
use crate::failure::{Failure, Outcome};
use crate::progress::{Progress, while_saying};
use crate::studies::description::describe;
use crate::studies::own_waves;
use crate::studies::paper::{TestCase, largest_error};

/// The grid of the trial. The case varies along x alone; the other axes give threads work.
const TRIAL_CELLS: [&[usize]; 3] = [&[128], &[128, 1024], &[128, 64, 64]];

/// Derive a stable operator for a flow and write its kernels
#[derive(clap::Args)]
#[command(group = clap::ArgGroup::new("flow"), after_help = "\
Examples:
  stablb gen --u0 0.1,0.05,0.2 --out kernels
  stablb gen --mach 0.5,0 --lang c,fortran --order palabos --name duct
  stablb init equations && stablb gen --model equations.toml --dx 100 --trial")]
pub struct Arguments {
    /// Flow in lattice units. One to three expressions, such as 0.1,-1/4,3/20/sqrt(3), set the dimension
    #[arg(long, group = "flow", required_unless_present_any = ["mach", "model"], value_name = "A,B,C", allow_hyphen_values = true)]
    u0: Option<String>,
    /// Flow in units of the sound speed. With --method fitted, a component may be a range LOW:HIGH
    #[arg(long, group = "flow", value_name = "A,B,C", allow_hyphen_values = true)]
    mach: Option<String>,
    /// With --method fitted, the sound speeds of a medium that varies, over a reference among them, such as 0.9:1.1
    #[arg(long, value_name = "LOW:HIGH", allow_hyphen_values = true)]
    sound_speed: Option<String>,
    /// paper (solve for weights) or fitted (fit the whole basis, which puts any flow on a small lattice) [default: paper]
    #[arg(long)]
    method: Option<String>,
    /// plain, or corrected for a host that removes the time dispersion [default: plain]
    #[arg(long)]
    dispersion: Option<String>,
    /// The shortest wavelength that a basis is fitted for [default: 20; corrected, 8; for equations, 36 and 14]
    #[arg(long, value_name = "N", allow_hyphen_values = true)]
    cells_per_wavelength: Option<String>,
    /// Size of a cell, which the constant DT is for [default: 1]
    #[arg(long, allow_hyphen_values = true)]
    dx: Option<String>,
    /// auto, a name such as D3Q33, or a file of velocities in your own order [default: auto]
    #[arg(long)]
    lattice: Option<String>,
    /// Order the velocities as lbmpy, walberla, palabos or fluidx3d does
    #[arg(long, value_name = "CODE")]
    order: Option<String>,
    /// Squared lattice sound speed [default: 1/3; with --mach, what the lattice needs]
    #[arg(long, allow_hyphen_values = true)]
    cs2: Option<String>,
    /// Relaxation time of at least 1/2, or `runtime` to make omega an argument [default: 1/2]
    #[arg(long, allow_hyphen_values = true)]
    tau: Option<String>,
    /// accurate (least phase error), corrected (the same once the time dispersion is removed) or paper (largest smallest weight) [default: accurate]
    #[arg(long)]
    weights: Option<String>,
    /// Other equations than those of sound; `stablb init equations` writes some. They need no flow
    #[arg(long, value_name = "FILE")]
    model: Option<PathBuf>,
    /// Another value for a parameter of the model; may be repeated
    #[arg(long, value_name = "NAME=VALUE")]
    param: Vec<String>,
    /// Derive and prove in exact arithmetic
    #[arg(long)]
    exact: bool,
    /// Also emit collisions with coefficients by cell, for bodies and non-uniform media
    #[arg(long)]
    local: bool,
    /// A list of rust, c, cuda, fortran and opencl [default: rust,c,cuda]
    #[arg(long, value_name = "LIST")]
    lang: Option<String>,
    /// A list of f64 and f32 [default: f64,f32]
    #[arg(long, value_name = "LIST")]
    precision: Option<String>,
    /// Prefix of the symbols and stem of the files [default: lee]
    #[arg(long)]
    name: Option<String>,
    /// Folder for the files
    #[arg(long, value_name = "DIR", default_value = ".")]
    out: PathBuf,
    /// Also write the operator and its Rust file to this folder, for `cargo xtask gen` to compile
    #[arg(long, value_name = "DIR", hide = true)]
    bake: Option<PathBuf>,
    /// Also run the paper's first test case on the operator, or the waves of its own equations
    #[arg(long)]
    trial: bool,
    /// Report as JSON
    #[arg(long)]
    json: bool,
}

impl Arguments {
    fn request(&self) -> Outcome<Request> {
        let flow = self
            .mach
            .as_ref()
            .map_or_else(|| Request::u0(self.u0.clone().unwrap_or_default()), Request::mach);
        type Setter = fn(Request, String) -> Request;
        let flags: [(_, Setter); 13] = [
            (&self.sound_speed, Request::sound_speed),
            (&self.method, Request::method),
            (&self.dispersion, Request::dispersion),
            (&self.cells_per_wavelength, Request::cells_per_wavelength),
            (&self.dx, Request::dx),
            (&self.lattice, Request::lattice),
            (&self.order, Request::order),
            (&self.cs2, Request::cs2),
            (&self.tau, Request::tau),
            (&self.weights, Request::weights),
            (&self.lang, Request::lang),
            (&self.precision, Request::precision),
            (&self.name, Request::name),
        ];
        let request = flags
            .into_iter()
            .fold(flow, |request, (value, set)| value.iter().cloned().fold(request, set));
        self.param.iter().try_fold(
            self.model.iter().fold(request.exact(self.exact).local(self.local), Request::model),
            |request, text| {
                let (name, value) = text.split_once('=').ok_or_else(|| {
                    Failure::input(format!("--param {text}: write it as NAME=VALUE"))
                })?;
                Ok(request.param(name, value))
            },
        )
    }
}

pub fn execute(arguments: &Arguments) -> Outcome {
    let request = arguments.request()?;
    check_writable(&arguments.out)?;
    let scheme = while_saying("deriving the operator", || request.derive())
        .or_else(|error| refuse(error, arguments))?;
    let _progress = Progress::unknown("checking the operator and writing its kernels");
    let checks = scheme.verify()?;
    let facts = Facts::of(&scheme);
    if !checks.passed() {
        let conditions = checks.failures().join(", ");
        return Err(Failure::failed(format!(
            "undecided: the operator fails its own check ({conditions}); try --exact or a nearby flow"
        )));
    }
    let warnings = scheme.warnings();
    warnings.iter().for_each(|text| warn(format!("warning: {text}")));
    let mut report = Report::default();
    report.data(json!({ "warnings": warnings }));
    // That folder is the build's own, so even a damaged file there is replaced.
    if let Some(folder) = &arguments.bake {
        let mut files = vec![(format!("{}.json", scheme.name()), scheme.to_json())];
        files.extend(
            scheme.sources(&[Language::Rust])?.into_iter().map(|file| (file.name, file.text)),
        );
        write_all(folder, &files)?;
    }
    report.files(&scheme.write(&arguments.out)?);
    describe(&scheme, facts.operations, &mut report);
    let standing = if checks.exact {
        "proven in exact arithmetic"
    } else {
        "checked in floating point; --exact proves them"
    };
    let residual = checks.flux_residual.unwrap_or(if checks.exact { 0.0 } else { facts.residual });
    report.line("conditions", format!("residual {residual:.1e}, {standing}"));
    if let Some((equations, energy)) = scheme.equations().zip(checks.energy.as_ref()) {
        let formula = |digits| formula(&equations.energy(), &equations.system.fields(), digits);
        report.line("energy", format!("{} {energy}", formula(4)));
        report.data(json!({ "energy": formula(12), "energy_balance": energy, "growth_rate": checks.growth_rate }));
    }
    report.data(json!({ "residual": residual, "proven": checks.exact }));
    if arguments.trial {
        trial(&scheme, &mut report)?;
    }
    report.print(arguments.json)
}

/// Saves a proof that there is no operator under a name of its own, so earlier output stays whole.
fn refuse(error: Error, arguments: &Arguments) -> Outcome<Scheme> {
    if let Error::NoOperator { reason, refutation, .. } = &error {
        let name = format!("{}.refutation.json", arguments.name.as_deref().unwrap_or("lee"));
        let files = refutation
            .iter()
            .map(|text| write_generated(&arguments.out, &[(name.clone(), text)]))
            .next()
            .transpose()?
            .unwrap_or_default();
        if arguments.json {
            say(format!(
                "{:#}",
                json!({ "operator": null, "reason": reason, "files": files.iter().map(|path| path.to_string_lossy()).collect::<Vec<_>>() })
            ))?;
        }
        files.iter().for_each(|path| {
            warn(format!("The proof is saved in {}, which `stablb verify` checks.", path.display()))
        });
    }
    Err(error.into())
}

fn trial(scheme: &Scheme, report: &mut Report) -> Outcome {
    let precision = scheme.precisions()[0];
    let (what, outcome, error) = match scheme.equations() {
        Some(equations) => {
            let (cells, outcome, errors) = own_waves::run(scheme, equations, precision)?;
            let by_name: serde_json::Map<_, _> = scheme
                .moment_names()
                .iter()
                .cloned()
                .zip(errors.iter().map(|error| json!(error)))
                .collect();
            report.data(json!({ "field_errors": by_name }));
            let what = format!(
                "a slanted plane wave of each kind on {cells:?} cells for {} steps",
                cells[0]
            );
            (what, outcome, errors.into_iter().max_by(f64::total_cmp).unwrap_or(f64::NAN))
        }
        None => {
            let (case, cells) = (TestCase::LongWaves, TRIAL_CELLS[scheme.u0().len() - 1]);
            let outcome = case.run(scheme, cells, precision, None, &|_| ())?;
            let error = largest_error(&outcome.density, &case.exact(scheme, cells[0]));
            (
                format!("the paper's case 1 on {cells:?} cells for {} steps", cells[0]),
                outcome,
                error,
            )
        }
    };
    let viscous = if scheme.tau() > 0.5 { ", which has no viscosity" } else { "" };
    report.line("trial", format!("{what}, in {precision}"));
    report.line("error", format!("{error:.3e} at most, against the exact solution{viscous}"));
    report.line("energy", format!("drift {:+.1e}", outcome.drift));
    report.line("kernel", &outcome.setup);
    report.line("speed", format!("{:.0} MLUPS", outcome.mlups));
    report.data(json!({ "error": error, "energy_drift": outcome.drift, "mlups": outcome.mlups }));
    report.data(json!(outcome.setup));
    Ok(())
}
