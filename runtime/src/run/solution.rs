//! The results of a run, in memory.

use stablb_analysis::answers::Answers;
use stablb_analysis::arrays::Naming;
use stablb_case::field::{Axis, Field};
use stablb_case::layout::Layout;
use stablb_case::quantity::{Map, Quantity};

use super::summary::Summary;

/// A complex number.
pub type Complex = rustfft::num_complex::Complex64;

/// The name of a transform over the grid, and its values at each frequency.
type Transform = (String, Vec<Vec<Complex>>);

/// The fields where a run ended, and the signals of its probes, in the units of the case. They
/// have the bits that `final.npz` and `probes.csv` would have.
#[derive(Clone, Debug)]
pub struct Solution {
    summary: Summary,
    coordinates: Vec<Vec<f64>>,
    kinds: Vec<Field>,
    /// In the order of those.
    fields: Vec<Vec<f64>>,
    others: Vec<(Quantity, Vec<f64>)>,
    times: Vec<f64>,
    names: Vec<String>,
    /// Each field of each probe.
    signals: Vec<Vec<f64>>,
    frequencies: Vec<f64>,
    transforms: Vec<Transform>,
    answers: Answers,
    naming: Naming,
}

impl Solution {
    /// The bytes that the solution of `layout` takes, if it records so many `columns` for its answers.
    pub(super) fn bytes(layout: &Layout, columns: usize) -> f64 {
        let case = &layout.case;
        let fields = case.fields.len() as f64;
        let steps = layout.steps as f64 + 1.0;
        let transforms =
            2 * case.requests.frequencies.value.len() * (1 + usize::from(case.has_plane_waves()));
        8.0 * ((case.in_results().len() + transforms) as f64 * case.grid.count() as f64
            + (1.0 + fields * case.probes.len() as f64 + 2.0 * columns as f64) * steps)
    }

    /// `fields` has all that `Case::in_results` lists.
    pub(super) fn new(
        layout: &Layout,
        summary: Summary,
        mut fields: Vec<Vec<f64>>,
        signals: Vec<Vec<f64>>,
    ) -> Self {
        let grid = &layout.case.grid;
        let count = layout.case.fields.len();
        let centres = |axis: usize| {
            (0..grid.cells[axis]).map(|index| grid.coordinate(axis, index as f64)).collect()
        };
        Self {
            coordinates: (0..grid.dimension).map(centres).collect(),
            times: (0..=summary.steps).map(|step| layout.time(step)).collect(),
            names: layout.case.probes.iter().map(|probe| probe.name.clone()).collect(),
            others: layout
                .case
                .in_results()
                .into_iter()
                .skip(count)
                .zip(fields.split_off(count))
                .collect(),
            kinds: layout.case.fields.clone(),
            summary,
            fields,
            signals,
            frequencies: layout.case.requests.frequencies.value.clone(),
            transforms: Vec::new(),
            answers: Answers::default(),
            naming: Naming::new(&layout.case),
        }
    }

    pub(super) fn with_answers(self, transforms: Vec<Transform>, answers: Answers) -> Self {
        Self { transforms, answers, ..self }
    }

    /// The signals of the arrays of probes, and the spectra, bands, far field and transmission loss that the case asks for.
    /// A run that was stopped has none.
    pub fn answers(&self) -> &Answers {
        &self.answers
    }

    #[doc(hidden)]
    pub fn naming(&self) -> &Naming {
        &self.naming
    }

    /// Those of `output.frequencies`.
    pub fn frequencies(&self) -> &[f64] {
        &self.frequencies
    }

    /// The integral of the pressure times `exp(−iωt)` in every cell, at the one of those with this `number`. For a model, it is that of the first field.
    pub fn p_hat(&self, number: usize) -> Option<&[Complex]> {
        Some(self.transforms.first()?.1.get(number)?)
    }

    /// The same of the scattered pressure, if there is a plane wave.
    pub fn p_hat_scattered(&self, number: usize) -> Option<&[Complex]> {
        Some(self.transforms.get(1)?.1.get(number)?)
    }

    #[doc(hidden)]
    pub fn transforms(&self) -> &[Transform] {
        &self.transforms
    }

    fn number_of(&self, field: Field) -> Option<usize> {
        self.kinds.iter().position(|other| *other == field)
    }

    /// The names of its fields: those of sound, or those of its model.
    pub fn field_names(&self) -> impl Iterator<Item = &str> {
        self.kinds.iter().map(|field| field.name() as &str)
    }

    /// Whether the run finished, the time that it reached, and the levels at the probes.
    pub fn summary(&self) -> &Summary {
        &self.summary
    }

    /// The centres of the cells along `axis`, if the grid has that axis.
    pub fn coordinates(&self, axis: Axis) -> Option<&[f64]> {
        self.coordinates.get(axis as usize).map(Vec::as_slice)
    }

    /// `field` in every cell, with x running fastest and without the layers, if the case has it.
    pub fn field(&self, field: Field) -> Option<&[f64]> {
        Some(&self.fields[self.number_of(field)?])
    }

    fn map(&self, wanted: Map) -> Option<&[f64]> {
        self.array(Quantity::Map(wanted).name())
    }

    /// The array of `final.npz` that has `name`, such as `fluid`, `sound_speed` or the field of a model, if the case has it.
    pub fn array(&self, name: &str) -> Option<&[f64]> {
        self.arrays().find(|(other, _)| *other == name).map(|(_, values)| values)
    }

    /// Each array that has a value for every cell, with its name.
    pub fn arrays(&self) -> impl Iterator<Item = (&'static str, &[f64])> {
        let fields = self.kinds.iter().map(|field| field.name()).zip(&self.fields);
        fields
            .chain(self.others.iter().map(|(quantity, values)| (quantity.name(), values)))
            .map(|(name, values)| (name, &values[..]))
    }

    /// The root mean square of the pressure in every cell, if `output.maps` has `rms`.
    pub fn rms(&self) -> Option<&[f64]> {
        self.map(Map::Rms)
    }

    /// The largest size of the pressure in every cell, if `output.maps` has `peak`.
    pub fn peak(&self) -> Option<&[f64]> {
        self.map(Map::Peak)
    }

    /// The names of the probes.
    pub fn probe_names(&self) -> &[String] {
        &self.names
    }

    /// The time of each step, from zero on.
    pub fn times(&self) -> &[f64] {
        &self.times
    }

    /// The field that has this `name` at each of these times at a `probe`, if the case has both.
    pub fn signal(&self, probe: &str, name: &str) -> Option<&[f64]> {
        self.probe(probe, *self.kinds.iter().find(|field| field.name() == name)?)
    }

    /// `field` at each of these times at the probe called `name`, if the case has both.
    pub fn probe(&self, name: &str, field: Field) -> Option<&[f64]> {
        let probe = self.names.iter().position(|other| other == name.trim())?;
        Some(&self.signals[probe * self.fields.len() + self.number_of(field)?])
    }
}
