//! Pictures of the answers.

use rustfft::num_complex::Complex64;
use stablb_case::definition::Case;
use stablb_number::significant;
use stablb_plot::{Axis, Chart, Figure, Panel, Polar, Series, Stroke};
use stablb_space::grid::AXES;

use crate::answers::{Bands, FarField, Spectrum, Transmission};

/// More curves than this cannot be told apart.
const CURVES: usize = 7;

/// An even choice of `all`, each with the number of its colour.
fn some<T>(all: Vec<T>) -> impl Iterator<Item = (usize, T)> {
    let stride = all.len().div_ceil(CURVES).max(1);
    all.into_iter().step_by(stride).enumerate()
}

/// The name of one of so many `points` of `probe`.
pub fn label(probe: &str, point: usize, points: usize) -> String {
    if points > 1 { format!("{probe}[{point}]") } else { probe.into() }
}

fn curve(
    label: impl Into<String>,
    colour: usize,
    frequencies: &[f64],
    values: impl Iterator<Item = f64>,
) -> Series {
    let stroke = if frequencies.len() < 40 { Stroke::Marked } else { Stroke::Line };
    Series::line(label, colour, frequencies.iter().copied().zip(values)).drawn(stroke)
}

fn chart(title: &str, x: Axis, y: &str, series: Vec<Series>) -> Panel {
    Panel::Chart(Chart { title: title.into(), x, y: Axis::linear(y), series })
}

fn by_frequency(title: &str, y: &str, series: Vec<Series>) -> Panel {
    chart(title, Axis::linear("frequency"), y, series)
}

fn decibels(size: f64) -> f64 {
    20.0 * size.log10()
}

pub fn spectra(all: &[Spectrum], case: &Case) -> Figure {
    let reference = case.output.reference_pressure;
    let curves = |of: fn(&Spectrum) -> &[Vec<Complex64>], reference: f64| {
        let points = all
            .iter()
            .flat_map(|spectrum| (0..of(spectrum).len()).map(move |point| (spectrum, point)));
        let draw = |(colour, (spectrum, point)): (usize, (&Spectrum, usize))| {
            let levels = of(spectrum)[point].iter().map(|value| decibels(value.norm() / reference));
            curve(
                label(&spectrum.probe, point, spectrum.p_hat.len()),
                colour,
                &spectrum.frequencies,
                levels,
            )
        };
        some(points.collect()).map(draw).collect()
    };
    let unit = format!("dB re {reference:e}");
    Figure::row(Panel::with_contents(vec![
        by_frequency("Spectrum", &unit, curves(|spectrum| &spectrum.p_hat, reference)),
        by_frequency("Scattered", &unit, curves(|spectrum| &spectrum.p_hat_scattered, reference)),
        by_frequency("Transfer function", "dB", curves(|spectrum| &spectrum.transfer, 1.0)),
    ]))
}

/// Of two widths, it shows the narrower.
pub fn bands(all: &[Bands]) -> Figure {
    let width = all.last().map_or("", |bands| bands.width);
    let panel = |title: &str, unit: &str, of: fn(&Bands) -> &[Vec<f64>]| {
        let points = all
            .iter()
            .filter(|bands| bands.width == width)
            .flat_map(|bands| (0..of(bands).len()).map(move |point| (bands, point)));
        let draw = |(colour, (bands, point)): (usize, (&Bands, usize))| {
            curve(
                label(&bands.probe, point, bands.level.len()),
                colour,
                &bands.frequencies,
                of(bands)[point].iter().copied(),
            )
        };
        chart(
            &format!("{title} by {width}"),
            Axis::logarithmic("frequency"),
            unit,
            some(points.collect()).map(draw).collect(),
        )
    };
    Figure::row(Panel::with_contents(vec![
        panel("Level", "dB", |bands| &bands.level),
        panel("A-weighted level", "dB(A)", |bands| &bands.level_a),
        panel("T20", "time", |bands| &bands.t20),
    ]))
}

/// If the directions make an arc, it is in this `plane`.
pub fn far_field(answer: &FarField, plane: Option<[usize; 2]>) -> Figure {
    let FarField { frequencies, directions, p, power, cross_section, .. } = answer;
    let angle = |(number, direction): (usize, &[f64; 3])| {
        plane.map_or(number as f64, |[right, up]| direction[up].atan2(direction[right]))
    };
    let mut angles: Vec<f64> = directions.iter().enumerate().map(angle).collect();
    // A whole circle is closed.
    let gap =
        |first: usize, second: usize| stablb_number::dot(&directions[first], &directions[second]);
    angles.extend(
        (plane.is_some()
            && angles.len() > 2
            && (gap(0, angles.len() - 1) - gap(0, 1)).abs() < 1e-9)
            .then_some(angles[0]),
    );
    let draw = |(colour, (frequency, values)): (usize, (&f64, &Vec<Complex64>))| {
        let peak = values.iter().map(|value| value.norm()).fold(0.0, f64::max);
        let levels = values.iter().cycle().map(|value| decibels(value.norm() / peak));
        Series::line(
            format!("f = {}", significant(*frequency, 4)),
            colour,
            angles.iter().copied().zip(levels),
        )
    };
    let (title, series) =
        ("Far field, over its peak", some(frequencies.iter().zip(p).collect()).map(draw).collect());
    let directivity = match plane {
        Some(plane) => {
            Panel::Polar(Polar { title: title.into(), axes: plane.map(|axis| AXES[axis]), series })
        }
        None => chart(title, Axis::linear("number of the direction"), "dB", series),
    };
    let total = match cross_section.is_empty() {
        true => by_frequency(
            "Radiated power",
            "dB re 1e-12",
            vec![curve(
                "",
                0,
                frequencies,
                power.iter().map(|power| 10.0 * (power / 1e-12).log10()),
            )],
        ),
        false => by_frequency(
            "Scattering cross-section",
            "",
            vec![curve("", 0, frequencies, cross_section.iter().copied())],
        ),
    };
    Figure::row([directivity, total].into_iter().take(frequencies.len()).collect())
}

pub fn transmission(
    Transmission { frequencies, loss, reflection, balance, .. }: &Transmission,
) -> Figure {
    let shares = vec![
        curve("reflection", 1, frequencies, reflection.iter().map(|value| value.norm())),
        curve("power out over power in", 2, frequencies, balance.iter().copied()),
    ];
    Figure::row(vec![
        by_frequency(
            "Transmission loss",
            "dB",
            vec![curve("", 0, frequencies, loss.iter().copied())],
        ),
        by_frequency("Reflection and balance", "", shares),
    ])
}
