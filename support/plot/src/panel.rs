//! What one plot shows: curves, or a colour map.

use crate::axis::Axis;

/// One plot.
#[allow(missing_docs)]
pub enum Panel {
    Chart(Chart),
    Map(Map),
    Polar(Polar),
}

impl Panel {
    /// Those of `panels` that have something in them, or else the first.
    pub fn with_contents(mut panels: Vec<Self>) -> Vec<Self> {
        if panels.iter().all(Self::is_empty) {
            panels.truncate(1);
        } else {
            panels.retain(|panel| !panel.is_empty());
        }
        panels
    }

    /// Whether it would show nothing, or only curves that are zero throughout.
    fn is_empty(&self) -> bool {
        match self {
            Self::Chart(Chart { x, y, series, .. }) => {
                let mut points = series.iter().flat_map(|curve| &curve.points);
                !points.any(|point| x.can_show(point.0) && y.can_show(point.1) && point.1 != 0.0)
            }
            Self::Map(map) => map.values.iter().all(|value| value.is_nan()),
            Self::Polar(polar) => polar.series.is_empty(),
        }
    }
}

/// Curves. Points that an axis cannot show are left out.
#[allow(missing_docs)]
pub struct Chart {
    pub title: String,
    pub x: Axis,
    pub y: Axis,
    pub series: Vec<Series>,
}

/// Levels by direction.
#[allow(missing_docs)]
pub struct Polar {
    pub title: String,
    /// The names of the directions to the right and upwards.
    pub axes: [&'static str; 2],
    /// Each point is an angle in radians, and a level in decibels from zero down.
    pub series: Vec<Series>,
}

/// How a curve is drawn.
#[derive(Clone, Copy, PartialEq)]
#[allow(missing_docs)]
pub enum Stroke {
    Line,
    Marked,
    Dashed,
}

/// One curve.
pub struct Series {
    /// Its entry in the legend, unless empty.
    pub label: String,
    /// The number of its colour.
    pub colour: usize,
    /// Its style.
    pub stroke: Stroke,
    /// Its points.
    pub points: Vec<(f64, f64)>,
}

impl Series {
    /// The number of the colour for guides.
    pub const BLACK: usize = 7;

    /// A plain line.
    pub fn line(
        label: impl Into<String>,
        colour: usize,
        points: impl IntoIterator<Item = (f64, f64)>,
    ) -> Self {
        Self {
            label: label.into(),
            colour,
            stroke: Stroke::Line,
            points: points.into_iter().collect(),
        }
    }

    /// The same curve in another style.
    pub fn drawn(self, stroke: Stroke) -> Self {
        Self { stroke, ..self }
    }
}

/// The colours of a map.
#[derive(Clone, Copy)]
pub enum Palette {
    /// Blue through white to red.
    Diverging,
    /// Dark to light.
    Sequential,
}

/// Values on a grid that fills both axes, with a colour bar. NaN is left blank.
#[allow(missing_docs)]
pub struct Map {
    pub title: String,
    pub x: Axis,
    pub y: Axis,
    pub scale: Axis,
    pub palette: Palette,
    pub columns: usize,
    /// Row after row, from the bottom.
    pub values: Vec<f64>,
    /// Curves on top.
    pub marks: Vec<Series>,
}
