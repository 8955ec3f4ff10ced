//! Draws one panel.

use plotters::coord::Shift;
use plotters::coord::ranged1d::{Ranged, ValueFormatter};
use plotters::prelude::*;

use crate::axis::Axis;
use crate::panel::{Chart, Map, Palette, Panel, Polar, Series, Stroke};

pub const FONT: &str = "sans-serif";
/// Okabe and Ito's colours, which most colour-blind readers can tell apart, with grey for yellow.
const COLOURS: [(u8, u8, u8); 8] = [
    (0, 114, 178),
    (213, 94, 0),
    (0, 158, 115),
    (204, 121, 167),
    (230, 159, 0),
    (86, 180, 233),
    (130, 130, 130),
    (0, 0, 0),
];
const COLOUR_BAR_WIDTH: u32 = 130;
/// A polar plot has so many rings, 10 dB apart.
const RINGS: i32 = 4;

type Outcome<B> = Result<(), DrawingAreaErrorKind<<B as DrawingBackend>::ErrorType>>;
type Frame<'a, B> = ChartContext<'a, B, Cartesian2d<Axis, Axis>>;

/// The size in pixels. A map keeps its proportions unless it is very slender.
pub fn size(panel: &Panel) -> (u32, u32) {
    let Panel::Map(Map { x, y, .. }) = panel else { return (680, 500) };
    let aspect = (y.range().end - y.range().start) / (x.range().end - x.range().start);
    let width = (520.0 / aspect).clamp(260.0, 720.0);
    (width as u32 + 104 + COLOUR_BAR_WIDTH, (width * aspect).clamp(140.0, 520.0) as u32 + 104)
}

pub fn panel<B: DrawingBackend>(panel: &Panel, area: &DrawingArea<B, Shift>) -> Outcome<B> {
    let (Panel::Chart(Chart { title, .. })
    | Panel::Map(Map { title, .. })
    | Panel::Polar(Polar { title, .. })) = panel;
    let (top, body) = area.split_vertically(30);
    top.margin(10, 0, 0, 0).titled(title, (FONT, 19))?;
    match panel {
        Panel::Chart(chart) => curves(chart, &body),
        Panel::Map(map) => colours(map, &body),
        Panel::Polar(polar) => rings(polar, &body),
    }
}

fn frame<'a, B: DrawingBackend>(
    area: &'a DrawingArea<B, Shift>,
    x: Axis,
    y: Axis,
) -> Result<Frame<'a, B>, DrawingAreaErrorKind<B::ErrorType>> {
    let labels = (x.label.clone(), y.label.clone());
    let mut frame = ChartBuilder::on(area)
        .margin(12)
        .margin_right(20)
        .x_label_area_size(50)
        .y_label_area_size(72)
        .build_cartesian_2d(x, y)?;
    frame
        .configure_mesh()
        .x_desc(labels.0)
        .y_desc(labels.1)
        .label_style((FONT, 15))
        .axis_desc_style((FONT, 17))
        .bold_line_style(BLACK.mix(0.1))
        .draw()?;
    Ok(frame)
}

/// The points of `series` that the axes can show.
fn shown(series: &Series, [x, y]: [&Axis; 2]) -> Vec<(f64, f64)> {
    series
        .points
        .iter()
        .copied()
        .filter(|point| x.can_show(point.0) && y.can_show(point.1))
        .collect()
}

fn curves<B: DrawingBackend>(chart: &Chart, area: &DrawingArea<B, Shift>) -> Outcome<B> {
    let axes = [&chart.x, &chart.y];
    let all: Vec<_> = chart.series.iter().flat_map(|series| shown(series, axes)).collect();
    let entries = chart.series.iter().filter(|series| !series.label.is_empty()).count();
    let x = chart.x.fitted(all.iter().map(|point| point.0), 0.0);
    let y = chart.y.fitted(
        all.iter().map(|point| point.1),
        if entries > 0 { 0.05 + 0.065 * entries as f64 } else { 0.0 },
    );
    with_legend(frame(area, x, y)?, &chart.series, axes)
}

fn rings<B: DrawingBackend>(polar: &Polar, area: &DrawingArea<B, Shift>) -> Outcome<B> {
    let ((width, height), outer) = (area.dim_in_pixel(), f64::from(RINGS));
    let (reach, aspect) = (1.15 * outer, f64::from(width) / f64::from(height));
    // The legend is on the right.
    let x = Axis::linear("").spanning(-reach, reach * (2.0 * aspect - 1.0));
    let y = Axis::linear("").spanning(-reach, reach);
    let mut frame = ChartBuilder::on(area).build_cartesian_2d(x.clone(), y.clone())?;
    let at = |angle: f64, radius: f64| (radius * angle.cos(), radius * angle.sin());
    let turned = |degrees: i32, radius: f64| at(f64::from(degrees).to_radians(), radius);
    let circle = |ring: i32| (0..=360).map(|degrees| turned(degrees, ring.into())).collect();
    let spoke = |number: i32| vec![(0.0, 0.0), turned(30 * number, outer)];
    let lines = (1..=RINGS).map(circle).chain((0..12).map(spoke));
    frame.draw_series(lines.map(|points: Vec<_>| PathElement::new(points, BLACK.mix(0.2))))?;
    let levels =
        (1..=RINGS).map(|ring| (format!("{} dB", 10 * (ring - RINGS)), turned(-75, ring.into())));
    let axes = polar
        .axes
        .map(String::from)
        .into_iter()
        .zip([0, 90].map(|degrees| turned(degrees, 1.09 * outer)));
    frame
        .draw_series(levels.chain(axes).map(|(text, place)| Text::new(text, place, (FONT, 15))))?;
    let placed = |series: &Series| Series {
        label: series.label.clone(),
        points: series
            .points
            .iter()
            .map(|&(angle, level)| at(angle, (outer + 0.1 * level).max(0.0)))
            .collect(),
        ..*series
    };
    with_legend(frame, &polar.series.iter().map(placed).collect::<Vec<_>>(), [&x, &y])
}

/// Draws `all` curves, and the legend of those that have a label.
fn with_legend<'a, B: DrawingBackend + 'a>(
    mut frame: Frame<'a, B>,
    all: &[Series],
    axes: [&Axis; 2],
) -> Outcome<B> {
    for series in all {
        let (red, green, blue) = COLOURS[series.colour % COLOURS.len()];
        let points = shown(series, axes);
        let colour = RGBColor(red, green, blue);
        let dashed = series.stroke == Stroke::Dashed;
        // Thick lines grow spikes at the sharp turns of a dense curve.
        let pen = colour.stroke_width(if points.len() > 1000 || dashed { 1 } else { 2 });
        if series.stroke == Stroke::Marked {
            frame
                .draw_series(points.iter().map(|&point| Circle::new(point, 4, colour.filled())))?;
        }
        let drawn = if dashed {
            frame.draw_series(DashedLineSeries::new(points, 6, 4, pen))?
        } else {
            frame.draw_series(LineSeries::new(points, pen))?
        };
        if !series.label.is_empty() {
            let gap = if dashed { 3 } else { 0 };
            drawn.label(&series.label).legend(move |at| {
                EmptyElement::at(at)
                    + PathElement::new([(0, 0), (11 - gap, 0)], pen)
                    + PathElement::new([(11 + gap, 0), (22, 0)], pen)
            });
        }
    }
    if all.iter().any(|series| !series.label.is_empty()) {
        let mut legend = frame.configure_series_labels();
        legend
            .position(SeriesLabelPosition::UpperRight)
            .label_font((FONT, 15))
            .background_style(WHITE.mix(0.85))
            .border_style(BLACK.mix(0.3))
            .draw()?;
    }
    Ok(())
}

fn shade(palette: Palette, share: f64) -> RGBColor {
    let stops: [[f64; 3]; 5] = match palette {
        Palette::Diverging => [
            [8., 48., 107.],
            [66., 146., 198.],
            [250., 250., 250.],
            [230., 100., 70.],
            [110., 0., 20.],
        ],
        Palette::Sequential => [
            [60., 15., 90.],
            [55., 85., 140.],
            [30., 145., 140.],
            [95., 200., 100.],
            [250., 225., 40.],
        ],
    };
    let lower = ((share * 4.0) as usize).min(3);
    let [red, green, blue] = [0, 1, 2].map(|k| {
        (stops[lower][k] + (stops[lower + 1][k] - stops[lower][k]) * (share * 4.0 - lower as f64))
            as u8
    });
    RGBColor(red, green, blue)
}

fn colours<B: DrawingBackend>(map: &Map, area: &DrawingArea<B, Shift>) -> Outcome<B> {
    let (left, right) = area.split_horizontally(area.dim_in_pixel().0 - COLOUR_BAR_WIDTH);
    let scale = map.scale.fitted(map.values.iter().copied(), 0.0);
    let rows = map.values.len() / map.columns;
    let corner = |column: usize, row: usize| {
        (map.x.value(column as f64 / map.columns as f64), map.y.value(row as f64 / rows as f64))
    };
    let cells = map.values.iter().enumerate().filter(|(_, value)| scale.can_show(**value)).map(
        |(index, &value)| {
            let column = index % map.columns;
            let row = index / map.columns;
            Rectangle::new(
                [corner(column, row), corner(column + 1, row + 1)],
                shade(map.palette, scale.share(value)).filled(),
            )
        },
    );
    let mut field = frame(&left, map.x.clone(), map.y.clone())?;
    field.draw_series(cells)?;
    with_legend(field, &map.marks, [&map.x, &map.y])?;

    // A turned `p` reads as a `d`, so a short label stands upright below the bar.
    let is_short = scale.label.len() <= 3;
    if is_short {
        right.draw_text(
            &scale.label,
            &(FONT, 17).into(),
            (16, right.dim_in_pixel().1 as i32 - 50),
        )?;
    }
    let mut builder = ChartBuilder::on(&right);
    let mut bar = builder
        .margin(12)
        .margin_bottom(62)
        .right_y_label_area_size(86)
        .build_cartesian_2d(Axis::linear(""), scale.clone())?;
    bar.configure_mesh()
        .disable_mesh()
        .y_desc(if is_short { "" } else { &scale.label })
        .y_label_formatter(&|value| format!("  {}", Axis::format(value)))
        .label_style((FONT, 15))
        .axis_desc_style((FONT, 17))
        .draw()?;
    let band = |index: u8| {
        let [low, high] = [0.0, 1.0].map(|end| (f64::from(index) + end) / 128.0);
        Rectangle::new(
            [(0.0, scale.value(low)), (1.0, scale.value(high))],
            shade(map.palette, (low + high) / 2.0).filled(),
        )
    };
    bar.draw_series((0..128).map(band)).map(drop)
}
