//! Writes the answers, each with its picture.

use std::io::Write;
use std::path::Path;

use stablb_base::error::{Result, writing};
use stablb_case::definition::Case;
use stablb_input::files::write_all;
use stablb_output::draft::Draft;
use stablb_output::names::{BANDS, FAR_FIELD, SPECTRA, TRANSMISSION, picture_of};
use stablb_output::npz::Writer;
use stablb_output::probe_file::quoted;
use stablb_plot::Figure;

use crate::answers::{Answers, Bands, Transmission};
use crate::arrays::{Array, Naming, Values};
use crate::charts;

/// Adds `array` to `archive`, with a `prefix` to its name.
pub fn add(archive: &mut Writer, prefix: &str, Array { name, shape, values }: Array) {
    let name = format!("{prefix}{name}");
    match values {
        Values::Real(values) => archive.add(&name, &shape, values),
        Values::Complex(values) => archive.add(&name, &shape, values),
    }
}

fn table(path: &Path, lines: impl Iterator<Item = String>) -> Result<()> {
    let mut file = Draft::new(path);
    lines.into_iter().try_for_each(|line| writeln!(file, "{line}")).map_err(writing(path))?;
    file.finish()
}

/// A line for each point and band.
fn lines_of(bands: &Bands) -> impl Iterator<Item = String> {
    let Bands { probe, width, frequencies, level, level_a, total_a, t20, edt } = bands;
    let all = (0..level.len())
        .flat_map(move |point| (0..frequencies.len()).map(move |band| (point, band)));
    all.map(move |(point, band)| {
        let times: String = [t20, edt]
            .iter()
            .filter_map(|times| Some(format!(",{:e}", times.get(point)?[band])))
            .collect();
        let name = quoted(&charts::label(probe, point, level.len()));
        format!(
            "{name},{width},{},{:e},{:e},{:e}{times}",
            frequencies[band], level[point][band], level_a[point][band], total_a[point]
        )
    })
}

/// Those of `case` but its signals. The directions of its far field may make an arc in some `plane`.
pub fn write(
    folder: &Path,
    answers: &Answers,
    case: &Case,
    plane: Option<[usize; 2]>,
) -> Result<()> {
    let (Answers { spectra, bands, far_field, transmission, .. }, naming) =
        (answers, Naming::new(case));
    let draw = |name: &str, figure: Figure| -> Result<()> {
        Ok(write_all(folder, &[(picture_of(name), figure.png()?)]).map(drop)?)
    };
    if let Some(first) = spectra.first() {
        let mut archive = Writer::new(&folder.join(SPECTRA), true);
        archive.add("frequencies", &[first.frequencies.len()], first.frequencies.iter().copied());
        for spectrum in spectra {
            naming
                .spectrum(spectrum)
                .into_iter()
                .skip(1)
                .for_each(|array| add(&mut archive, &format!("{}.", spectrum.probe), array));
        }
        archive.finish().and_then(|()| draw(SPECTRA, charts::spectra(spectra, case)))?;
    }
    if let Some(first) = bands.first() {
        let header = format!(
            "probe,width,frequency,level,level_a,total_a{}",
            if first.t20.is_empty() { "" } else { ",t20,edt" }
        );
        table(&folder.join(BANDS), [header].into_iter().chain(bands.iter().flat_map(lines_of)))?;
        draw(BANDS, charts::bands(bands))?;
    }
    if let Some(answer) = far_field {
        let mut archive = Writer::new(&folder.join(FAR_FIELD), true);
        naming.far_field(answer).into_iter().for_each(|array| add(&mut archive, "", array));
        archive.finish().and_then(|()| draw(FAR_FIELD, charts::far_field(answer, plane)))?;
    }
    if let Some(
        answer @ Transmission { frequencies, loss, reflection, transmission, balance, .. },
    ) = transmission
    {
        let line = |at: usize| {
            let values = [
                frequencies[at],
                loss[at],
                reflection[at].re,
                reflection[at].im,
                transmission[at].re,
                transmission[at].im,
                balance[at],
            ];
            values.map(|value| format!("{value:e}")).join(",")
        };
        let header = "frequency,loss,reflection_real,reflection_imag,transmission_real,transmission_imag,balance";
        table(
            &folder.join(TRANSMISSION),
            [header.into()].into_iter().chain((0..frequencies.len()).map(line)),
        )?;
        draw(TRANSMISSION, charts::transmission(answer))?;
    }
    Ok(())
}
