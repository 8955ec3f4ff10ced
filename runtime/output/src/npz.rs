//! NumPy archives. Rank 0 writes them, taking a slab at a time from the others.

use std::path::Path;

use npyz::{Order, WriteOptions, WriterBuilder};
use stablb_base::error::{Result, writing};
use stablb_case::quantity::Quantity;
use stablb_space::grid::AXES;
use zip::write::SimpleFileOptions;
use zip::{CompressionMethod, ZipWriter};

use crate::draft::Draft;
use crate::fields::{Fields, slabs};

/// Writes the `quantities`, their coordinates and the time.
pub fn write(path: &Path, fields: &Fields, quantities: &[Quantity]) -> Result<()> {
    let layout = fields.layout;
    let grid = &fields.layout.case.grid;
    let mut archive = fields.ranks.leads().then(|| ZipWriter::new(Draft::new(path)));
    let mut outcome = Ok(());
    let mut add = |name: &str, shape: &[usize], parts: &mut dyn Iterator<Item = Vec<f64>>| {
        if let Some(archive) = archive.as_mut().filter(|_| outcome.is_ok()) {
            let values = parts.flatten();
            outcome = match name == Quantity::Fluid.name() {
                true => add_array(archive, name, shape, values.map(|value| value != 0.0)),
                false => add_array(archive, name, shape, values),
            };
        }
        parts.for_each(drop);
    };
    let regions = slabs(&layout.stated());
    for &field in quantities {
        add(
            field.name(),
            &grid.cells[..grid.dimension],
            &mut regions.iter().map(|slab| fields.gathered(slab, field)),
        );
    }
    for (axis, name) in AXES.iter().enumerate().take(grid.dimension) {
        let centres = (0..grid.cells[axis]).map(|index| grid.coordinate(axis, index as f64));
        add(name, &grid.cells[axis..=axis], &mut std::iter::once(centres.collect()));
    }
    add("t", &[], &mut std::iter::once(vec![layout.time(fields.step)]));
    fields.check_finite()?;
    let finish = |archive: ZipWriter<Draft>| archive.finish().map_err(writing(path))?.finish();
    fields.ranks.agree(outcome.map_err(writing(path)).and_then(|()| archive.map_or(Ok(()), finish)))
}

fn add_array<V: npyz::AutoSerialize>(
    archive: &mut ZipWriter<Draft>,
    name: &str,
    shape: &[usize],
    values: impl Iterator<Item = V>,
) -> std::io::Result<()> {
    let is_large = shape.iter().product::<usize>() >= 1 << 28;
    let options = SimpleFileOptions::default()
        .compression_method(CompressionMethod::Stored)
        .large_file(is_large);
    archive.start_file(format!("{name}.npy"), options)?;
    let shape: Vec<u64> = shape.iter().map(|&length| length as u64).collect();
    // Fortran order has x running fastest, as we do, and NumPy still indexes it [x, y, z].
    let mut buffer = std::io::BufWriter::with_capacity(1 << 16, archive);
    let mut array = WriteOptions::<V>::new()
        .default_dtype()
        .order(Order::Fortran)
        .shape(&shape)
        .writer(&mut buffer)
        .begin_nd()?;
    array.extend(values)?;
    array.finish()?;
    std::io::Write::flush(&mut buffer)
}
