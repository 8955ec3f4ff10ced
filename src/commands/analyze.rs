//! `stablb analyze`.

use std::f64::consts::{PI, TAU};
use std::path::PathBuf;

use indicatif::ProgressBar;
use rayon::prelude::*;
use serde_json::json;
use stablb_codegen::Scheme;
use stablb_codegen::analysis::{Direction, Spectrum, WaveError, directions};
use stablb_input::files::check_writable;
use stablb_number::dot;
use stablb_plot::{Axis, Chart, Figure, Panel, Series, Stroke};

use crate::console::Report;
use crate::failure::{Failure, Outcome};
use crate::figures::write_figure;
use crate::progress::Progress;

/// The cells per wavelength at which errors are drawn against direction.
const SHOWN_RESOLUTION: f64 = 16.0;
/// Growth and damping below this are rounding, and are drawn at this level.
const ROUNDING: f64 = 1e-12;
const PHASE_ERRORS: [f64; 2] = [1e-2, 1e-3];

/// Show an operator's spectral radius and its phase and damping errors, beside the usual BGK scheme
#[derive(clap::Args)]
#[command(after_help = "Example:\n  stablb analyze kernels/lee.json --out pictures")]
pub struct Arguments {
    /// NAME.json, from `stablb gen`
    file: PathBuf,
    /// Wave numbers along each axis [default: 512 in 1D, 64 in 2D, 16 in 3D]
    #[arg(long, value_parser = clap::value_parser!(u32).range(2..=4096))]
    points: Option<u32>,
    /// Folder for the pictures and tables
    #[arg(long, value_name = "DIR", default_value = ".")]
    out: PathBuf,
    /// Report as JSON
    #[arg(long)]
    json: bool,
}

/// What was found for one scheme.
struct Findings<'a> {
    spectrum: &'a Spectrum,
    radii: Vec<([f64; 3], f64)>,
    /// For each number of cells per wavelength, finest first, the error in each direction.
    errors: Vec<(f64, Vec<(Direction, WaveError)>)>,
}

impl<'a> Findings<'a> {
    fn new(
        spectrum: &'a Spectrum,
        wave_vectors: &[[f64; 3]],
        dimension: usize,
        bar: &ProgressBar,
    ) -> Self {
        let radii = wave_vectors
            .par_iter()
            .map(|&k| (k, spectrum.radius(k)))
            .inspect(|_| bar.inc(1))
            .collect();
        let at_resolution =
            |cells: f64| (cells, errors(spectrum, directions(dimension, 200), cells));
        let resolutions = (6..=24).rev().map(|third| 2f64.powf(f64::from(third) / 3.0));
        Self { spectrum, radii, errors: resolutions.map(at_resolution).collect() }
    }

    fn radius(&self) -> f64 {
        self.radii.iter().map(|(_, radius)| *radius).max_by(f64::total_cmp).unwrap_or(f64::NAN)
    }

    /// The largest size of one part of the error over the directions, against the resolution.
    fn worst(&self, part: fn(&WaveError) -> f64) -> Vec<(f64, f64)> {
        self.errors
            .iter()
            .map(|(cells, all)| {
                (*cells, all.iter().map(|(_, error)| part(error).abs()).fold(ROUNDING, f64::max))
            })
            .collect()
    }

    /// The cells per wavelength from which on the phase error stays below `target`, if in the range tried.
    fn needed(&self, target: f64) -> Option<f64> {
        let curve = self.worst(|error| error.phase);
        let Some(first) = curve.iter().position(|point| point.1 > target) else {
            return curve.last().map(|point| point.0);
        };
        let fine = curve[first.checked_sub(1)?];
        let coarse = curve[first];
        Some(fine.0 * (coarse.0 / fine.0).powf((target / fine.1).ln() / (coarse.1 / fine.1).ln()))
    }

    /// The largest growth in a step among wave vectors of about the same length.
    fn growth(&self) -> Vec<(f64, f64)> {
        let mut bins = std::collections::BTreeMap::new();
        for (k, radius) in &self.radii {
            let largest =
                bins.entry((dot(k, k).sqrt() * 8.0 / PI).round() as u32).or_insert(ROUNDING);
            *largest = (radius - 1.0).max(*largest);
        }
        bins.into_iter().map(|(bin, growth)| (f64::from(bin) * PI / 8.0, growth)).collect()
    }
}

fn errors(
    spectrum: &Spectrum,
    directions: Vec<Direction>,
    cells: f64,
) -> Vec<(Direction, WaveError)> {
    directions
        .into_par_iter()
        .filter_map(|direction| Some((direction, spectrum.wave_error(direction, TAU / cells)?)))
        .collect()
}

pub fn execute(arguments: &Arguments) -> Outcome {
    check_writable(&arguments.out)?;
    let scheme = Scheme::load(&arguments.file)?;
    let dimension = scheme.u0().len();
    let points = arguments.points.map_or([512, 64, 16][dimension - 1], |points| points as usize);
    if points.pow(dimension as u32) > 1 << 21 {
        return Err(Failure::input(format!(
            "--points {points} makes more than the limit of 2^21 wave vectors; use fewer"
        )));
    }
    let wave_vector = |index: usize| {
        [1, points, points * points]
            .map(|stride| index / stride % points)
            .map(|k| TAU * (k as f64 / points as f64 - f64::from(2 * k > points)))
    };
    // Opposite wave vectors have conjugate eigenvalues.
    let wave_vectors: Vec<_> =
        (0..points.pow(dimension as u32)).map(wave_vector).filter(|k| k[0] >= 0.0).collect();
    let mut spectra = vec![Spectrum::of(&scheme)];
    spectra.extend(Spectrum::corrected(&scheme));
    spectra.extend(scheme.is_euler().then(|| Spectrum::usual_bgk(&scheme)).into_iter().flatten());
    let bar = Progress::new("eigenvalues", (wave_vectors.len() * spectra.len()) as u64);
    let all: Vec<_> = spectra
        .iter()
        .map(|spectrum| Findings::new(spectrum, &wave_vectors, dimension, &bar))
        .collect();
    drop(bar);

    let mut report = Report::default();
    report.text(format!(
        "{scheme}\n{:<16}{:>18}   cells per wavelength for a phase error of 1%, 0.1%",
        "scheme", "spectral radius"
    ));
    let mut schemes = Vec::new();
    for findings in &all {
        let title = &findings.spectrum.title;
        let needed = PHASE_ERRORS.map(|target| findings.needed(target));
        let shown =
            needed.map(|cells| cells.map_or("over 256".into(), |cells| format!("{cells:.1}")));
        report.text(format!("{title:<16}{:>18.12}   {}", findings.radius(), shown.join(", ")));
        schemes.push(json!({ "scheme": title, "spectral_radius": findings.radius(), "cells_for_1_percent": needed[0], "cells_for_0_1_percent": needed[1] }));
    }
    report.data(json!({ "wave_vectors": wave_vectors.len(), "schemes": schemes }));
    let stem = format!("{}-analysis", scheme.name());
    report.files(&write_figure(&arguments.out, &stem, &figure(&all, dimension), tables(&all))?);
    report.print(arguments.json)
}

fn figure(all: &[Findings], dimension: usize) -> Figure {
    let chart = |title: String, x, y, curve: &dyn Fn(&Findings) -> Vec<(f64, f64)>| {
        let stroke = if dimension == 1 { Stroke::Marked } else { Stroke::Line };
        let series = all.iter().enumerate().map(|(colour, findings)| {
            Series::line(&findings.spectrum.title, colour, curve(findings)).drawn(stroke)
        });
        Panel::Chart(Chart { title, x, y, series: series.collect() })
    };
    let by_angle = |findings: &Findings, part: fn(&WaveError) -> f64| {
        let found = errors(findings.spectrum, directions(dimension.min(2), 180), SHOWN_RESOLUTION);
        found
            .iter()
            .map(|([x, y, _], error)| (y.atan2(*x).to_degrees().rem_euclid(360.0), part(error)))
            .collect()
    };
    let resolution = || Axis::logarithmic("cells per wavelength");
    let angle = || Axis::linear("direction in the xy plane, degrees from x");
    let denoised =
        |error: &WaveError| if error.damping.abs() < ROUNDING { 0.0 } else { error.damping };
    // A panel in which every curve is mere rounding has nothing to show.
    let has = |curve: fn(&Findings) -> Vec<(f64, f64)>| {
        all.iter().flat_map(curve).any(|point| point.1 > 100.0 * ROUNDING)
    };
    let panels = vec![
        chart(
            "Growth in a step (1e-12 is rounding)".into(),
            Axis::linear("|k|, radians a cell"),
            Axis::logarithmic("spectral radius - 1"),
            &|found| if has(|spectrum| spectrum.growth()) { found.growth() } else { vec![] },
        ),
        chart(
            "Phase error, worst direction".into(),
            resolution(),
            Axis::logarithmic("|frequency error| / (k cs)"),
            &|found| found.worst(|error| error.phase),
        ),
        chart(
            "Damping or growth, worst direction".into(),
            resolution(),
            Axis::logarithmic("|rate of decay| / (k cs)"),
            &|found| {
                if has(|spectrum| spectrum.worst(|error| error.damping)) {
                    found.worst(|error| error.damping)
                } else {
                    vec![]
                }
            },
        ),
        chart(
            format!("Phase error at {SHOWN_RESOLUTION} cells per wavelength"),
            angle(),
            Axis::linear("frequency error / (k cs)"),
            &|found| by_angle(found, |error| error.phase),
        ),
        chart(
            format!("Damping at {SHOWN_RESOLUTION} cells per wavelength"),
            angle(),
            Axis::linear("rate of decay / (k cs)"),
            &|found| by_angle(found, denoised),
        ),
    ];
    let panels = Panel::with_contents(panels);
    Figure { columns: if panels.len() > 4 { 3 } else { panels.len().min(2) }, panels }
}

fn tables(all: &[Findings]) -> Vec<(&'static str, String)> {
    let mut radii = String::from("scheme,kx,ky,kz,spectral_radius\n");
    let mut errors = String::from("scheme,cells_per_wavelength,nx,ny,nz,phase_error,damping\n");
    for findings in all {
        let title = &findings.spectrum.title;
        radii.extend(
            findings
                .radii
                .iter()
                .map(|([x, y, z], radius)| format!("{title},{x},{y},{z},{radius}\n")),
        );
        for (cells, found) in &findings.errors {
            errors.extend(found.iter().map(|([x, y, z], error)| {
                format!("{title},{cells},{x},{y},{z},{:e},{:e}\n", error.phase, error.damping)
            }));
        }
    }
    vec![("-radius", radii), ("-errors", errors)]
}
