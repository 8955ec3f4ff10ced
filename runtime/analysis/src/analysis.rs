//! What a run must record for its answers, and how they are made of that.

use std::ops::Range;
use std::path::Path;

use rustfft::num_complex::Complex64;
use stablb_base::error::Result;
use stablb_base::partition::Block;
use stablb_case::layout::Layout;
use stablb_case::quantity::Quantity;
use stablb_case::survey::findings::Findings;
use stablb_output::names::ARRAYS;
use stablb_output::npz::Writer;
use stablb_physics::observers::taps::Weighted;
use stablb_stepper::domain::Domain;

use crate::answers::{Answers, ProbeSignals, Spectrum};
use crate::arrays::Naming;
use crate::bands::{self, Series};
pub use crate::columns::Histories;
use crate::columns::{self, AtProbes};
use crate::duct::waves::Duct;
use crate::excitation::Excitation;
use crate::far_field::radiation::{Radiation, Shell};
use crate::files;
use crate::spectra::{Spectra, usual_frequencies};
use crate::truncation::{self, Swings};

/// The values of the columns that are worked on at once.
const VALUES_AT_ONCE: usize = 1 << 21;

/// Its columns are those of the probes, then those of the duct, and then the witnesses.
#[derive(Default)]
pub struct Analysis {
    pub(crate) probes: Vec<AtProbes>,
    duct: Option<Duct>,
    /// Cells that tell whether the sound in the grid has ended.
    witnesses: Vec<[usize; 3]>,
    /// Those of the probes' spectra.
    frequencies: Vec<f64>,
    bands: Vec<Series>,
    radiation: Option<Radiation>,
}

impl Analysis {
    /// That of `layout`. It adds to the `findings` of the survey, which it needs.
    pub fn new(layout: &Layout, findings: &mut Findings) -> Result<Self> {
        let (requests, probes) = (&layout.case.requests, columns::at_probes(layout));
        if !requests.are_for_probes()
            && requests.duct.is_none()
            && requests.frequencies.value.is_empty()
        {
            return Ok(Self { probes, ..Self::default() });
        }
        let excitation = Excitation::new(layout, findings)?;
        for stated in requests.spectra.iter().chain([&requests.frequencies]) {
            excitation.survey(
                stated.value.iter().map(|&frequency| (frequency, [frequency; 2])),
                &stated.place,
                findings,
            );
        }
        let frequencies = match requests.spectra.as_ref().map(|stated| &stated.value[..]) {
            Some([]) => usual_frequencies(excitation.range(), layout),
            given => given.unwrap_or_default().into(),
        };
        Ok(Self {
            probes,
            duct: requests
                .duct
                .as_ref()
                .map(|asked| Duct::new(asked, &excitation, layout, findings))
                .transpose()?,
            witnesses: if requests.frequencies.value.is_empty() {
                Vec::new()
            } else {
                truncation::witnesses(layout)
            },
            frequencies,
            bands: requests.bands.as_ref().map_or(Ok(Vec::new()), |asked| {
                bands::series(asked, &excitation, layout, findings)
            })?,
            radiation: requests
                .far_field
                .as_ref()
                .map(|asked| Radiation::new(asked, &layout.case, findings))
                .transpose()?,
        })
    }

    fn of_duct(&self) -> Range<usize> {
        let first = self.probes.last().map_or(0, |last| last.columns().end);
        first..first + self.duct.as_ref().map_or(0, |_| Duct::COLUMNS)
    }

    /// The number of values that are recorded at each step.
    pub fn columns(&self) -> usize {
        self.of_duct().end + self.witnesses.len()
    }

    /// About the cells that those read.
    pub fn cells(&self, layout: &Layout) -> usize {
        self.of_duct().start << (2 * layout.case.grid.dimension)
    }

    /// About the bytes that making the answers takes, unless the signals are kept.
    pub fn bytes(&self, layout: &Layout) -> f64 {
        let (steps, points) = (layout.last_step() as f64 + 1.0, self.of_duct().start as f64);
        let at_once = (self.columns() as f64 * steps).min(steps.max(VALUES_AT_ONCE as f64));
        let of_point =
            48 * self.frequencies.len() + 32 * self.bands.iter().map(Series::count).sum::<usize>();
        let of_transforms = if self.columns() > 0 { 200.0 * steps } else { 0.0 };
        24.0 * at_once + points * of_point as f64 + of_transforms
    }

    /// The terms of a `column` that lie in `domain`.
    pub(crate) fn terms(&self, layout: &Layout, domain: &Domain, column: usize) -> Vec<Weighted> {
        let of_duct = self.of_duct();
        match (
            self.probes.get(self.probes.partition_point(|at| at.columns().end <= column)),
            &self.duct,
        ) {
            (Some(&AtProbes { quantity: Quantity::Field(field), first, ref positions, .. }), _) => {
                columns::of_probe(layout, domain, field, positions[column - first])
            }
            // The recorder works out the scattered pressure.
            (Some(_), _) => Vec::new(),
            (None, Some(duct)) if of_duct.contains(&column) => {
                duct.terms(layout, domain, column - of_duct.start)
            }
            _ => columns::weighted(
                layout,
                domain,
                layout.case.fields[0],
                &[(self.witnesses[column - of_duct.end], 1.0)],
            ),
        }
    }

    /// What a far field needs at each frequency. `pressure` gives the transform with some number in some cells of the stated grid.
    pub fn shells(
        &self,
        layout: &Layout,
        pressure: impl Fn(usize, &Block) -> Vec<Complex64>,
    ) -> Vec<Shell> {
        let Some(radiation) = &self.radiation else { return Vec::new() };
        let numbers = 0..layout.case.requests.frequencies.value.len();
        numbers.map(|number| radiation.shell(|cells| pressure(number, cells))).collect()
    }

    /// The answers of a finished run, and its warnings. They are written to any `folder`, and have the signals only if it `keeps` them.
    pub fn answers(
        &self,
        layout: &Layout,
        histories: Histories,
        shells: &[Shell],
        folder: Option<&Path>,
        keeps: bool,
    ) -> Result<(Answers, Vec<String>)> {
        let (mut answers, swings) = self.at_probes(layout, histories, folder, keeps)?;
        let mut warnings = Vec::from_iter(swings.warning("at a probe", layout));
        let rest = histories(self.of_duct().start..self.columns())?;
        let (of_duct, of_witnesses) = rest.split_at(self.of_duct().len());
        for (signals, stride, place) in
            [(of_duct, 2, "in the duct"), (of_witnesses, 1, "in the grid")]
        {
            let mut swings = Swings::default();
            signals.iter().step_by(stride).for_each(|signal| swings.add(signal));
            warnings.extend(swings.warning(place, layout).filter(|_| warnings.is_empty()));
        }
        warnings
            .extend(self.bands.iter().flat_map(|series| series.warnings(&answers.bands, layout)));
        if let Some((answer, more)) =
            self.duct.as_ref().map(|duct| duct.transmission(of_duct, layout))
        {
            answers.transmission = Some(answer);
            warnings.extend(more);
        }
        answers.far_field =
            self.radiation.as_ref().map(|radiation| radiation.far_field(shells, layout));
        let plane = self.radiation.as_ref().and_then(|radiation| radiation.plane);
        folder.map_or(Ok(()), |folder| files::write(folder, &answers, &layout.case, plane))?;
        Ok((answers, warnings))
    }

    /// The part of those that is made of the probes' signals, a few at a time, and how the signals with spectra swing.
    fn at_probes(
        &self,
        layout: &Layout,
        histories: Histories,
        folder: Option<&Path>,
        keeps: bool,
    ) -> Result<(Answers, Swings)> {
        let (mut answers, mut swings, naming) =
            (Answers::default(), Swings::default(), Naming::new(&layout.case));
        let (steps, spectra) = (
            layout.steps as usize + 1,
            self.frequencies.first().map(|_| Spectra::new(&self.frequencies, layout)),
        );
        let is_stored = |at: &AtProbes| !at.is_single || at.quantity == Quantity::Scattered;
        let mut archive = folder
            .filter(|_| self.probes.iter().any(is_stored))
            .map(|folder| Writer::new(&folder.join(ARRAYS), true));
        archive.iter_mut().for_each(|archive| {
            archive.add("t", &[steps], (0..=layout.steps).map(|step| layout.time(step)))
        });
        for at @ AtProbes { probe, positions, quantity, .. } in &self.probes {
            let (is_first, is_scattered, prefix) = (
                at.first == at.first_of_probe,
                *quantity == Quantity::Scattered,
                format!("{probe}."),
            );
            if is_first {
                let spectrum = || Spectrum {
                    probe: probe.clone(),
                    frequencies: self.frequencies.clone(),
                    ..Spectrum::default()
                };
                answers.spectra.extend(spectra.as_ref().map(|_| spectrum()));
                answers.bands.extend(self.bands.iter().map(|series| series.empty(probe)));
                archive
                    .as_mut()
                    .zip(naming.positions(probe, positions))
                    .into_iter()
                    .for_each(|(archive, array)| files::add(archive, &prefix, array));
            }
            let (mut failure, mut kept, count) =
                (None, Vec::new(), (VALUES_AT_ONCE / steps).max(1));
            let values = at.columns().step_by(count).flat_map(|first| {
                let signals = histories(first..at.columns().end.min(first + count))
                    .map_err(|error| failure = Some(error))
                    .unwrap_or_default();
                if let Some((spectra, spectrum)) = spectra
                    .as_ref()
                    .zip(answers.spectra.last_mut())
                    .filter(|_| is_first || is_scattered)
                {
                    spectra.add(&signals, is_scattered, spectrum);
                    signals.iter().filter(|_| is_first).for_each(|signal| swings.add(signal));
                }
                for (series, bands) in
                    self.bands.iter().rev().zip(answers.bands.iter_mut().rev()).filter(|_| is_first)
                {
                    series.add(&signals, layout, bands);
                }
                kept.extend(signals.iter().filter(|_| keeps && is_stored(at)).cloned());
                signals.into_iter().flatten()
            });
            match archive.as_mut().filter(|_| is_stored(at)) {
                Some(archive) => archive.add(
                    &(prefix + quantity.name()),
                    &[vec![steps], naming.points(probe, positions.len())].concat(),
                    values,
                ),
                None => values.for_each(drop),
            }
            failure.map_or(Ok(()), Err)?;
            if !kept.is_empty() {
                answers.signals.push(ProbeSignals {
                    probe: probe.clone(),
                    field: quantity.name().into(),
                    positions: positions.clone(),
                    values: kept,
                });
            }
        }
        archive.map_or(Ok(()), Writer::finish).map(|()| (answers, swings))
    }
}
