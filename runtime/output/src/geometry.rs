//! A picture of a case before it runs.

use stablb_base::error::Result;
use stablb_case::definition::Case;
use stablb_case::layout::Layout;
use stablb_case::quantity::{Property, Quantity};
use stablb_plot::{Axis, Figure, Palette, Series, Stroke};

use crate::plane::Plane;
use crate::walls;

/// More marks than this would only hide each other.
const MARKS: usize = 1000;

/// The name and the values in these `cells` of what the case shows, or else of what varies in it.
fn background(case: &Case, cells: &[[isize; 3]]) -> Result<(&'static str, Vec<f64>)> {
    if let Some(model) = &case.model {
        let parameter = |quantity| {
            if let Quantity::Parameter(number, name) = quantity {
                Some((number, name))
            } else {
                None
            }
        };
        return Ok(
            match [case.output.field].into_iter().chain(case.in_frames()).find_map(parameter) {
                Some((number, name)) => (
                    name,
                    cells.iter().map(|&cell| model.parameters.values(cell)[number]).collect(),
                ),
                None => ("fastest speed", vec![case.sound_speed; cells.len()]),
            },
        );
    }
    let media = case.look_up(cells)?;
    let values =
        |property: Property| media.iter().map(|medium| property.of(medium)).collect::<Vec<_>>();
    let varies = |property: &Property| values(*property).windows(2).any(|pair| pair[0] != pair[1]);
    let property = match case.output.field {
        Quantity::Medium(property) => property,
        _ => [Property::Mach, Property::SoundSpeed, Property::Density]
            .into_iter()
            .find(varies)
            .unwrap_or(Property::Mach),
    };
    Ok((Quantity::Medium(property).name(), values(property)))
}

/// The medium and the bodies, with the probes and the `sources`, whose places are in cells. Those that
/// lie off the slice are drawn where they would be seen through it. The fits of the walls follow.
pub fn picture(layout: &Layout, sources: &[[f64; 3]]) -> Result<Vec<u8>> {
    let (case, plane) = (&layout.case, Plane::new(&layout.case));
    let (name, values) = background(case, &plane.cells().collect::<Vec<_>>())?;
    let mut marks = Vec::new();
    let probes: Vec<_> = case.probe_positions().collect();
    for (label, colour, points) in [
        ("sources", 1, sources.iter().map(|&place| case.grid.point(place)).collect()),
        ("probes", 3, probes),
    ] {
        let mark = |(number, point): (usize, &[f64; 3])| {
            Series::line(
                if number == 0 { label } else { "" },
                colour,
                [plane.axes.map(|axis| point[axis]).into()],
            )
        };
        marks.extend(
            points
                .iter()
                .step_by(points.len() / MARKS + 1)
                .enumerate()
                .map(|point| mark(point).drawn(Stroke::Marked)),
        );
    }
    let map =
        plane.panel("the case".into(), Axis::linear(name), Palette::Sequential, values, marks);
    let panels: Vec<_> = [map].into_iter().chain(walls::charts(layout)).collect();
    Ok(Figure { columns: if panels.len() == 4 { 2 } else { panels.len().min(3) }, panels }.png()?)
}
