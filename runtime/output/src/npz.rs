//! NumPy archives. Rank 0 writes them, taking a slab at a time from the others.

use std::path::{Path, PathBuf};

use npyz::{AutoSerialize, NpyFile, Order, WriteOptions, WriterBuilder};
use rustfft::num_complex::Complex64;
use stablb_base::error::{Error, Result, writing};
use stablb_case::quantity::Quantity;
use stablb_space::grid::AXES;
use zip::write::SimpleFileOptions;
use zip::{CompressionMethod, ZipArchive, ZipWriter};

use crate::draft::Draft;
use crate::fields::{Fields, slabs, transforms_of};

/// An archive that is being written. Like a `Draft`, it tells of a failure only at the end.
pub struct Writer {
    path: PathBuf,
    /// Nothing on a rank that does not write.
    archive: Option<ZipWriter<Draft>>,
    outcome: std::io::Result<()>,
}

impl Writer {
    pub fn new(path: &Path, writes: bool) -> Self {
        Self {
            path: path.into(),
            archive: writes.then(|| ZipWriter::new(Draft::new(path))),
            outcome: Ok(()),
        }
    }

    /// Adds an array whose first index runs fastest. It takes all `values`, whatever happens.
    pub fn add<V: AutoSerialize>(
        &mut self,
        name: &str,
        shape: &[usize],
        values: impl IntoIterator<Item = V>,
    ) {
        let mut values = values.into_iter();
        if let Some(archive) = self.archive.as_mut().filter(|_| self.outcome.is_ok()) {
            self.outcome = add_array(archive, name, shape, &mut values);
        }
        values.for_each(drop);
    }

    pub fn finish(self) -> Result<()> {
        let failed = writing(&self.path);
        self.outcome.map_err(failed)?;
        self.archive
            .map_or(Ok(()), |archive| archive.finish().map_err(writing(&self.path))?.finish())
    }
}

/// Writes the `quantities`, their coordinates and the time, and any transforms that `fields` has.
pub fn write(path: &Path, fields: &Fields, quantities: &[Quantity]) -> Result<()> {
    let (layout, mut archive) = (fields.layout, Writer::new(path, fields.ranks.leads()));
    let (grid, regions) = (&layout.case.grid, slabs(&layout.stated()));
    let shape = &grid.cells[..grid.dimension];
    for &quantity in quantities {
        let values = regions.iter().flat_map(|slab| fields.gathered(slab, quantity));
        match quantity {
            Quantity::Fluid => {
                archive.add(quantity.name(), shape, values.map(|value| value != 0.0))
            }
            _ => archive.add(quantity.name(), shape, values),
        }
    }
    let frequencies = &layout.case.requests.frequencies.value;
    if fields.has_transforms() {
        for (name, is_scattered) in transforms_of(&layout.case) {
            let values = regions.iter().flat_map(|slab| {
                let all: Vec<_> = (0..frequencies.len())
                    .map(|number| fields.transform(slab, number, is_scattered))
                    .collect();
                (0..all.len() * all[0].len())
                    .map(move |index| all[index % all.len()][index / all.len()])
            });
            archive.add(&name, &[&[frequencies.len()], shape].concat(), values);
        }
        archive.add("frequencies", &[frequencies.len()], frequencies.iter().copied());
    }
    for (axis, name) in AXES.iter().enumerate().take(grid.dimension) {
        archive.add(name, &grid.cells[axis..=axis], grid.centres(axis));
    }
    archive.add("t", &[], [layout.time(fields.step)]);
    fields.check_finite()?;
    fields.ranks.agree(archive.finish())
}

/// Reads back the transform called `name`, of so many `frequencies` and `cells`: one frequency after another, with x running fastest.
pub fn read_transform(
    path: &Path,
    name: &str,
    frequencies: usize,
    cells: usize,
) -> Result<Vec<Vec<Complex64>>> {
    let read = || -> std::result::Result<_, Box<dyn std::error::Error>> {
        let mut archive = ZipArchive::new(std::io::BufReader::new(std::fs::File::open(path)?))?;
        let array = NpyFile::new(archive.by_name(&format!("{name}.npy"))?)?;
        if array.len() != (frequencies * cells) as u64 || array.order() != Order::Fortran {
            return Err(format!("{name} has been changed").into());
        }
        let mut all = vec![Vec::new(); frequencies];
        for (index, value) in array.data::<Complex64>()?.enumerate() {
            all[index % frequencies].push(value?);
        }
        Ok(all)
    };
    read().map_err(|error| {
        Error::Input(format!(
            "cannot read {} back: {error}; restore it, or start again with --overwrite",
            path.display()
        ))
    })
}

fn add_array<V: AutoSerialize>(
    archive: &mut ZipWriter<Draft>,
    name: &str,
    shape: &[usize],
    values: impl Iterator<Item = V>,
) -> std::io::Result<()> {
    let is_large = shape.iter().product::<usize>() * size_of::<V>() >= 1 << 31;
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
