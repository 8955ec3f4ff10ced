//! A picture of one field or map.

use std::path::Path;

use stablb_base::error::Result;
use stablb_base::partition::rows;
use stablb_case::parts::Slice;
use stablb_case::quantity::Quantity;
use stablb_input::files::write_all;
use stablb_number::shortest_within;
use stablb_plot::{Axis, Figure, Palette};

use crate::fields::{Fields, slabs};
use crate::plane::Plane;

/// A map in decibels shows this much below its highest level.
const DYNAMIC_RANGE: f64 = 50.0;

/// The colour scale and the title of a picture of `values`, which this turns into what is drawn.
fn scale_and_title(
    fields: &Fields,
    quantity: Quantity,
    values: &mut [f64],
) -> (Axis, Palette, String) {
    let (layout, output) = (fields.layout, &fields.layout.case.output);
    let time = |step: u64| shortest_within(layout.time(step), layout.dt / 2.0);
    let peak = values.iter().fold(0.0, |peak: f64, value| peak.max(value.abs()));
    let peak = if peak > 1e-300 { peak } else { 1.0 };
    if let Quantity::Field(field) = quantity {
        let range = output.range.unwrap_or(peak);
        return (
            Axis::linear(field.name()).spanning(-range, range),
            Palette::Diverging,
            format!("{} at t = {}", field.name(), time(fields.step)),
        );
    }
    if !matches!(quantity, Quantity::Map(_)) {
        return (Axis::linear(quantity.name()), Palette::Sequential, quantity.name().into());
    }
    let level = |pressure: f64| 20.0 * (pressure / output.reference_pressure).log10();
    let lowest = level(peak).ceil() - DYNAMIC_RANGE;
    values.iter_mut().for_each(|value| *value = level(*value).max(lowest));
    let scale = Axis::linear(format!("dB re {:e}", output.reference_pressure))
        .spanning(lowest, lowest + DYNAMIC_RANGE);
    (
        scale,
        Palette::Sequential,
        format!(
            "{} from t = {} to {}",
            quantity.name(),
            time(layout.mapped_steps().start),
            time(layout.steps)
        ),
    )
}

/// Writes `stem.png`.
pub fn write(folder: &Path, stem: &str, fields: &Fields, quantity: Quantity) -> Result<()> {
    let layout = fields.layout;
    let output = &fields.layout.case.output;
    let Slice { axis: normal, cell } = output.slice;
    let mut plane = layout.stated();
    plane[normal] = plane[normal].start + cell..plane[normal].start + cell + 1;
    let view = Plane::new(&layout.case);
    let strides = view.strides;
    let mut values: Vec<f64> = Vec::new();
    for slab in slabs(&plane) {
        for ([y, z], row) in rows(&slab).zip(fields.gathered(&slab, quantity).chunks(slab[0].len()))
        {
            if (y - plane[1].start).is_multiple_of(strides[1])
                && (z - plane[2].start).is_multiple_of(strides[2])
            {
                values.extend(row.iter().step_by(strides[0]));
            }
        }
    }
    fields.check_finite()?;
    fields.ranks.lead(|| {
        let (scale, palette, title) = scale_and_title(fields, quantity, &mut values);
        let figure = Figure::row(vec![view.panel(title, scale, palette, values, Vec::new())]);
        Ok(write_all(folder, &[(format!("{stem}.png"), figure.png()?)]).map(drop)?)
    })
}
