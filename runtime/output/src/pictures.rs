//! A picture of one field, map or transform.

use std::path::Path;

use stablb_base::error::Result;
use stablb_base::partition::rows;
use stablb_case::parts::Slice;
use stablb_case::quantity::Quantity;
use stablb_input::files::write_all;
use stablb_number::{shortest_within, significant};
use stablb_plot::{Axis, Figure, Palette};

use crate::fields::{Fields, slabs, transforms_of};
use crate::names::transform_picture;
use crate::plane::Plane;

/// A map in decibels shows this much below its highest level.
const DYNAMIC_RANGE: f64 = 50.0;

/// Turns `values` into levels above `reference`, and returns their colour scale.
fn in_decibels(values: &mut [f64], reference: f64) -> Axis {
    let level = |value: f64| 20.0 * (value / reference).log10();
    let peak = Some(values.iter().copied().fold(0.0, f64::max)).filter(|&peak| peak > 1e-300);
    let lowest = level(peak.unwrap_or(1.0)).ceil() - DYNAMIC_RANGE;
    values.iter_mut().for_each(|value| *value = level(*value).max(lowest));
    Axis::linear(format!("dB re {reference:e}")).spanning(lowest, lowest + DYNAMIC_RANGE)
}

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
    if let Quantity::Field(_) | Quantity::Scattered = quantity {
        let range = output.range.unwrap_or(peak);
        return (
            Axis::linear(quantity.name()).spanning(-range, range),
            Palette::Diverging,
            format!("{} at t = {}", quantity.name(), time(fields.step)),
        );
    }
    if !matches!(quantity, Quantity::Map(_)) {
        return (Axis::linear(quantity.name()), Palette::Sequential, quantity.name().into());
    }
    let scale = in_decibels(values, output.reference_pressure);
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

/// `quantity` in the cells that `view` shows, on rank 0.
fn shown(fields: &Fields, view: &Plane, quantity: Quantity) -> Vec<f64> {
    let layout = fields.layout;
    let output = &fields.layout.case.output;
    let Slice { axis: normal, cell } = output.slice;
    let mut plane = layout.stated();
    plane[normal] = plane[normal].start + cell..plane[normal].start + cell + 1;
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
    values
}

/// Writes `stem.png`.
pub fn write(folder: &Path, stem: &str, fields: &Fields, quantity: Quantity) -> Result<()> {
    let view = Plane::new(&fields.layout.case);
    let mut values = shown(fields, &view, quantity);
    fields.check_finite()?;
    fields.ranks.lead(|| {
        let (scale, palette, title) = scale_and_title(fields, quantity, &mut values);
        let figure = Figure::row(vec![view.panel(title, scale, palette, values, Vec::new())]);
        Ok(write_all(folder, &[(format!("{stem}.png"), figure.png()?)]).map(drop)?)
    })
}

/// Writes the level and the phase of each transform at the frequency with this `number`.
pub fn write_transform(folder: &Path, fields: &Fields, number: usize) -> Result<()> {
    let (case, mut panels) = (&fields.layout.case, Vec::new());
    let (view, frequency) =
        (Plane::new(case), significant(case.requests.frequencies.value[number], 6));
    for (name, is_scattered) in transforms_of(case) {
        let [real, imaginary] = [0, 1].map(|part| {
            shown(fields, &view, Quantity::Transform { part: 2 * number + part, is_scattered })
        });
        let parts = || real.iter().zip(&imaginary);
        let mut levels: Vec<f64> = parts().map(|(re, im)| re.hypot(*im)).collect();
        let phases = parts().map(|(re, im)| im.atan2(*re).to_degrees()).collect();
        if fields.ranks.leads() {
            let (scale, title) = (
                in_decibels(&mut levels, case.output.reference_pressure),
                format!("{name} at f = {frequency}"),
            );
            panels.push(view.panel(title, scale, Palette::Sequential, levels, Vec::new()));
            let scale = Axis::linear("degrees").spanning(-180.0, 180.0);
            panels.push(view.panel(
                "its phase".into(),
                scale,
                Palette::Diverging,
                phases,
                Vec::new(),
            ));
        }
    }
    fields.ranks.lead(|| {
        Ok(write_all(folder, &[(transform_picture(number), Figure { columns: 2, panels }.png()?)])
            .map(drop)?)
    })
}
